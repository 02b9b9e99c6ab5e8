"""Stopping rules, weights and step functions, as phrases."""

from __future__ import annotations

from gsbridge._plan.tables import Piecewise, Rule, Spending, Weight
from gsbridge._report import formats as f

_SPENDING = {
    "obrien_fleming": "Lan-DeMets O'Brien-Fleming-type spending",
    "pocock": "Lan-DeMets Pocock-type spending",
    "power": "power-family spending (rho = {})",
    "hwang_shih_decani": "Hwang-Shih-DeCani spending (gamma = {})",
    "obrien_fleming_xmt": "the O'Brien-Fleming-type spending of Xia, Murray and Tayob",
    "jennison_turnbull": "Jennison-Turnbull power spending ({} at the first look)",
}
_WEIGHTS = {
    "gehan": "Gehan's weight, the number at risk",
    "tarone_ware": "the Tarone-Ware weight, the square root of the number at risk",
    "peto_peto": "the Peto-Peto weight",
}


def steps(values: Piecewise) -> str:
    if values.constant:
        return f.plain(values.value[0])
    pairs = zip(values.at, values.value, strict=True)
    return ", ".join(f"{f.plain(value)} from {f.plain(at)}" for at, value in pairs)


def _spending(spending: Spending) -> str:
    if spending.shares is None:
        return _SPENDING[spending.name].format(f.plain(spending.parameter))
    at = f" at spending times {f.numbers(spending.at)}" if spending.at else ""
    return f"custom spending (cumulative shares {f.numbers(spending.shares)}{at})"


def rule_name(rule: Rule) -> str:
    if rule.spending:
        text = _spending(rule.spending)
    elif rule.kind == "wang_tsiatis":
        family = {0.0: "O'Brien-Fleming", 0.5: "Pocock"}.get(rule.delta or 0.0, "Wang-Tsiatis")
        text = f"the classical {family} shape (delta = {f.plain(rule.delta)})"
    elif rule.kind == "haybittle_peto":
        text = f"the Haybittle-Peto rule (interim z of {f.numbers(rule.values or ())})"
    elif rule.kind == "curtailment":
        text = (
            f"stochastic curtailment (threshold {f.plain(rule.threshold)}, "
            f"final z of {f.plain(rule.final_z)})"
        )
    else:
        values = (f.plain(value) or "none" for value in rule.values or ())
        text = f"z values entered directly ({f.listing(values)})"
    if rule.rule == "xmt":
        text += ", solved by the rule of Xia, Murray and Tayob"
    if f.present(rule.cap):
        text += f", capped at z = {f.plain(rule.cap)}"
    if rule.skip_interim:
        return f"{text}, tested at the final look only"
    looks = "look" if len(rule.skip) == 1 else "looks"
    return f"{text}, not tested at {looks} {f.numbers(rule.skip)}" if rule.skip else text


def weight_name(weight: Weight) -> str:
    if weight.name == "fleming_harrington":
        stop = f", held constant after time {f.plain(weight.plateau)}" if weight.plateau else ""
        return (
            f"the Fleming-Harrington({f.plain(weight.rho)}, {f.plain(weight.gamma)}) weight{stop}"
        )
    if weight.name == "ramp":
        return f"a weight that rises linearly to a plateau at time {f.plain(weight.plateau)}"
    return f"a piecewise weight ({steps(weight.steps)})" if weight.steps else _WEIGHTS[weight.name]
