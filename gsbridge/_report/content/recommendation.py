"""The plain sentence that opens the report of a look, and the numbers behind it."""

from __future__ import annotations

from typing import Any

from gsbridge._report import formats as f
from gsbridge._report.document import KeyNumber, Statement
from gsbridge._report.looks import Looks
from gsbridge._report.terms import Terms
from gsbridge._types import Fields

Row = dict[str, Any]


def deciding_look(fields: Fields, looks: Looks) -> Row:
    """The first look that stopped the trial, else the latest."""
    inference = fields.get("inference", {})
    return looks.row(inference["look"] if inference.get("stopped") else looks.latest)


def recommendation(terms: Terms, row: Row) -> Statement:
    look, decision = f"look {row['look']}", row["decision"]
    if not f.present(row["z"]):
        why = "has no events" if row.get("events") == 0 else "has no defined test statistic"
        return Statement(f"{f.capital(look)} {why} and decides nothing: continue the trial.")
    at = f"at {look}, the final analysis" if row["final"] else f"at {look}"
    if decision == "efficacy":
        detail = f"{_crossing(terms, row, 'efficacy')}: {terms.claim}."
        return Statement(f"Recommendation: stop for efficacy {at}.", "good", detail)
    if decision == "safety":
        return _harm(terms, row, at)
    if row["final"]:
        detail = f"{_position(terms, row)}: the trial does not show that {terms.claim}."
        return Statement(
            f"Final analysis: the null hypothesis is not rejected at {look}.", "warning", detail
        )
    if decision == "continue":
        detail = f"{_position(terms, row)}."
        return Statement(
            f"Recommendation: continue the trial; no bound is crossed {at}.", detail=detail
        )
    crossing = _crossing(terms, row, "futility")
    if terms.binding:
        detail = f"{crossing}, which is binding. The trial does not show that {terms.claim}."
        return Statement(f"Recommendation: stop for futility {at}.", "warning", detail)
    detail = f"{crossing}. The bound is non-binding: going on does not raise the type I error."
    return Statement(f"Advice: consider stopping for futility {at}.", "warning", detail)


def _harm(terms: Terms, row: Row, at: str) -> Statement:
    crossing = _crossing(terms, row, "safety")
    if terms.two_sided:
        against = f", against the null value ({terms.margin})" if terms.margin else ""
        return Statement(
            f"Recommendation: stop {at}; the result is significant in favour of control.",
            "bad",
            f"{crossing}: {terms.treatment} does worse than {terms.control}{against}.",
        )
    harm = f"{crossing}, which suggests harm from {terms.treatment}."
    if row["final"]:
        text = f"Final analysis: the safety bound is crossed at look {row['look']}."
        return Statement(text, "bad", f"{harm} The null hypothesis is not rejected.")
    detail = f"{harm} The bound is advice, and does not itself stop the trial."
    return Statement(f"Advice: consider stopping for safety {at}.", "bad", detail)


def _apart(z: float, bound: float) -> tuple[str, str]:
    """Both to three decimals, or as many more as tell them apart."""
    places = next((n for n in range(3, 10) if round(z, n) != round(bound, n)), 3)
    return f.decimals(places)(z), f.decimals(places)(bound)


def _crossing(terms: Terms, row: Row, name: str) -> str:
    z, bound = _apart(row["z"], row[name])
    side = "equals" if z == bound else "is above" if name == "efficacy" else "is below"
    return f"The test statistic, z = {z}, {side} the {terms.bound(name)} bound of {bound}"


def _position(terms: Terms, row: Row) -> str:
    names = ("efficacy",) if row["final"] else ("efficacy", "futility", "safety")
    pairs = {name: _apart(row["z"], row[name]) for name in names if f.present(row[name])}
    if not pairs:
        return f"The test statistic is z = {f.short_z(row['z'])}; this look tests no bound"
    sides = [
        f"{'below' if name == 'efficacy' else 'above'} the {terms.bound(name)} bound of {bound}"
        for name, (_, bound) in pairs.items()
    ]
    z = max((z for z, _ in pairs.values()), key=len)
    return f"The test statistic, z = {z}, is {f.listing(sides)}"


def effect_rows(fields: Fields) -> dict[str, Row]:
    effects = fields.get("effects", {"method": ()})
    return {
        method: {name: column[index] for name, column in effects.items()}
        for index, method in enumerate(effects["method"])
    }


def _estimate(label: str, row: Row, kind: str) -> KeyNumber:
    limits = f.interval(row["lower"], row["upper"])
    exact = f.precise(row["estimate"]) + (f" ({limits})" if limits else "")
    detail = f"{kind} {f.interval(row['lower'], row['upper'], f.rounded)}" if limits else ""
    exact += f", {kind}" if limits else ""
    return KeyNumber(label, f.rounded(row["estimate"]), exact, detail)


def key_numbers(terms: Terms, fields: Fields, row: Row) -> list[KeyNumber]:
    """While the trial goes on the repeated interval leads: stage-wise results assume a stop."""
    inference, effects, keys = fields.get("inference"), effect_rows(fields), []
    effect = f"{terms.effect} ({terms.effect_unit})" if terms.effect_unit else terms.effect
    if inference and inference["stopped"]:
        p = inference["p_value"]
        keys += [
            _estimate(f"Adjusted {effect}", inference, f"{terms.level} CI"),
            KeyNumber("Adjusted p", f.short_p(p), f"{f.p_value(p)}, {terms.sided}", terms.sided),
        ]
    elif inference:
        at = "" if inference["look"] == row["look"] else f" at look {inference['look']}"
        name = f.capital(effect) + at
        # A look without an efficacy bound has a repeated interval without limits.
        if f.present(effects.get("repeated", {}).get("upper")):
            name += " (from z)" if terms.is_ratio else ""
            keys.append(_estimate(name, effects["repeated"], f"{terms.repeated_level} repeated CI"))
        elif "unadjusted" in effects:
            keys.append(_estimate(name, effects["unadjusted"], f"unadjusted {terms.level} CI"))
        keys += _conditional_power(fields)
    if "cox" in effects:
        keys.append(_estimate("Cox hazard ratio, unadjusted", effects["cox"], f"{terms.level} CI"))
    return [key for key in (*keys, _progress(terms, row)) if key.rounded]


def _conditional_power(fields: Fields) -> list[KeyNumber]:
    table = fields.get("outlook", {}).get("table")
    if not table:
        return []
    powers = dict(zip(table["assumption"], table["conditional_power"], strict=True))
    power, detail = f.uncertain(powers.get("observed")), "if the observed trend goes on"
    return [
        KeyNumber("Conditional power", f.percent(power), f"{f.probability(power)} {detail}", detail)
    ]


def _progress(terms: Terms, row: Row) -> KeyNumber:
    share = f"{f.percent(row['fraction'])} of {terms.whole}"
    if row.get("events") is None:
        return KeyNumber("Information", f.percent(row["fraction"]), share, "of the full amount")
    events, detail = f.count(row["events"]), f"in {f.count(row['subjects'])} subjects; {share}"
    return KeyNumber("Events", events, f"{events} {detail}", detail)
