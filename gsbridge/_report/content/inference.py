"""Sections on the size of the effect, and on what the rest of the trial may bring."""

from __future__ import annotations

import numpy as np

from gsbridge._report import formats as f
from gsbridge._report.content.bounds import look_column
from gsbridge._report.document import Column, Facts, Paragraph, Plot, Section, Table
from gsbridge._report.looks import Looks
from gsbridge._report.terms import ASSUMPTIONS, Terms
from gsbridge._types import Fields

# Each method's name, and whether it allows for the repeated looks.
_METHODS = {
    "unadjusted": ("Unadjusted", "no"),
    "cox": ("Cox model (Efron ties)", "no"),
    "median_unbiased": ("Median-unbiased (stage-wise)", "yes"),
    "repeated": ("From z, with repeated interval", "interval only"),
    "raw_weight": ("Raw, effect shaped as the weight", "no"),
    "stagewise_weight": ("Stage-wise, effect shaped as the weight", "yes"),
    "raw_constant": ("Raw, constant effect", "no"),
    "stagewise_constant": ("Stage-wise, constant effect", "yes"),
    "izmirlian": ("From z, with Izmirlian's interval", "interval only"),
    "rao_blackwell": ("Bias-adjusted (Rao-Blackwell)", "yes"),
}


def inference_section(terms: Terms, fields: Fields, looks: Looks) -> Section:
    inference = fields.get("inference")
    if not inference:
        return Section("Treatment effect", [])
    repeated = _repeated_table(terms, looks, brief=not inference["stopped"])
    adjusted = [_effects_table(terms, fields), _adjusted(terms, inference), _ncss(terms, fields)]
    if inference["stopped"]:
        return Section("Treatment effect", [*adjusted, repeated])
    caution = Paragraph(
        "The trial has not stopped. Repeated intervals hold whatever is decided next; stage-wise "
        f"results hold only if the trial stops at look {inference['look']}.",
        brief=True,
    )
    return Section("Treatment effect", [caution, repeated, *adjusted])


def _effects_table(terms: Terms, fields: Fields) -> Table | None:
    effects = fields.get("effects")
    if not effects:
        return None
    shown = effects["method"] != "ncss_scaled"
    names = dict(_METHODS)
    if terms.is_ratio and "arms" in fields:
        names["unadjusted"] = ("Unadjusted log-rank (one-step)", "no")
    methods = [names.get(method, (method, "")) for method in effects["method"][shown]]
    columns = [
        Column("Method", [name for name, _ in methods]),
        *(
            Column(header, effects[name][shown], f.precise)
            for name, header in (("estimate", "Estimate"), ("lower", "Lower"), ("upper", "Upper"))
        ),
        Column("SE (log scale)" if terms.is_ratio else "SE", effects["se"][shown], f.precise),
        Column("Adjusted for looks", [allows for _, allows in methods]),
    ]
    note = (
        f"{f.capital(terms.effect)}: {terms.contrast}. Limits are {terms.level} confidence limits"
    )
    if "repeated" in effects["method"] and terms.repeated_level != terms.level:
        note += f"; those that come from the bounds are {terms.repeated_level}"
    title = f"Estimates of the {terms.effect} at look {fields['inference']['look']}"
    return Table(title, columns, note=f"{note}.", brief=True)


def _less_null(terms: Terms, value: float) -> float:
    null = terms.plan.statistic.null_value
    return value / null if terms.is_ratio else value - null


def _with_limits(estimate: float, lower: float, upper: float) -> str:
    return f"{f.precise(estimate)} ({f.interval(lower, upper)})" if f.present(estimate) else ""


def _adjusted(terms: Terms, inference: Fields) -> Facts:
    limits = [inference[name] for name in ("estimate", "lower", "upper")]
    shifted = _with_limits(*(_less_null(terms, value) for value in limits)) if terms.margin else ""
    shift = "divided by" if terms.is_ratio else "less"
    null = f.plain(terms.plan.statistic.null_value)
    midpoint = inference["midpoint"]
    items = [
        (f"Adjusted p, {terms.sided}", f.p_value(inference["p_value"])),
        (f"Median-unbiased estimate ({terms.level} CI)", _with_limits(*limits)),
        (f"The same, {shift} the null value of {null}", shifted),
        ("Midpoint of the limits", f.precise(midpoint)),
        (
            f"The midpoint, {shift} the null value",
            f.precise(_less_null(terms, midpoint)) if terms.margin else "",
        ),
        ("Confidence level at which a limit is the null value", _level(inference["zero_level"])),
        (
            "p under the likelihood-ratio ordering" + (", one-sided" if terms.two_sided else ""),
            f.p_value(inference.get("likelihood_ratio_p")),
        ),
    ]
    at = f"at look {inference['look']}"
    title = f"Stage-wise inference {at if inference['stopped'] else f'if the trial stopped {at}'}"
    return Facts(title, items, brief=bool(terms.margin))


def _level(value: float) -> str:
    if not f.present(value):
        return ""
    return ">99.999%" if value > 0.99999 else f"{value:.3%}"


def _ncss(terms: Terms, fields: Fields) -> Facts | None:
    effects = fields.get("effects")
    if not effects or "ncss_scaled" not in effects["method"]:
        return None
    row = list(effects["method"]).index("ncss_scaled")
    limits = [_less_null(terms, effects[name][row]) for name in ("estimate", "lower", "upper")]
    caution = (
        "Only for matching NCSS's output. NCSS divides by the square root of the information "
        "fraction, so before the final look this interval does not have its stated coverage."
    )
    items = [
        ("NCSS-scaled difference less the null value", _with_limits(*limits)),
        ("Use", caution),
    ]
    return Facts("Compatibility output: not for inference", items)


def _repeated_table(terms: Terms, looks: Looks, *, brief: bool) -> Table | None:
    held = looks.held
    group = f"{terms.repeated_level} repeated CI".strip()
    # Without an efficacy bound there are no limits, though a ratio's lower one reads 0.
    lower = np.where(np.isnan(held.floats("repeated_upper")), np.nan, held.floats("repeated_lower"))
    columns = [
        Column("Lower", lower, f.precise, group),
        Column("Upper", held["repeated_upper"], f.precise, group),
        Column("Repeated p", held["repeated_p"], f.p_value),
        Column("Sequential p", held["sequential_p"], f.p_value),
    ]
    if not Table("", columns).rows:
        return None
    note = (
        f"The intervals cover the true {terms.effect} at all looks at once. The repeated p is the "
        f"least {terms.sided} alpha at which the look would cross; the sequential p is the least "
        "so far."
    )
    return Table("Repeated inference", [look_column(held), *columns], note=note, brief=brief)


def outlook_section(terms: Terms, fields: Fields) -> Section:
    outlook = fields.get("outlook")
    if not outlook:
        return Section("Outlook", [])
    stopped = fields.get("inference", {}).get("stopped", False)
    caution = Paragraph(
        "A stopping bound has been crossed. This section supposes that the trial goes on."
    )
    return Section(
        "Outlook",
        [
            caution if stopped else None,
            _power_table(terms, outlook, brief=not stopped),
            Plot("conditional_power"),
            Facts("Projections", _projections(terms, outlook), brief=not stopped),
        ],
    )


def _power_table(terms: Terms, outlook: Fields, *, brief: bool) -> Table | None:
    table = outlook.get("table")
    if not table:
        return None
    group = "Conditional power"
    columns = [
        Column("Effect from now on", [ASSUMPTIONS.get(a, a) for a in table["assumption"]]),
        Column(f.capital(terms.effect), table["effect"], f.precise),
        Column(
            "Last look alone", map(f.uncertain, table["conditional_power"]), f.probability, group
        ),
        Column("Through all looks", map(f.uncertain, table["through_looks"]), f.probability, group),
    ]
    note = (
        "Last look alone: the chance that the last z passes the fixed-sample critical value. "
        "Through all looks: the chance of crossing an efficacy bound at any look to come."
    )
    return Table(group, columns, note=note, brief=brief)


def _projections(terms: Terms, outlook: Fields) -> list[tuple[str, str]]:
    multipliers = [
        (
            f"Hazard so far over the design's, {terms.arm(role)}",
            f.amount(outlook.get(f"hazard_multiplier_{role}")),
        )
        for role in ("treatment", "control")
    ]
    return [
        ("Predictive power", f.probability(f.uncertain(outlook.get("predictive_power")))),
        ("Re-estimated sample size, both arms", f.decimals(2)(outlook.get("subjects"))),
        *multipliers,
        ("Projected variance V at the end", f.amount(outlook.get("end_variance"))),
        ("Projected moment M at the end", f.amount(outlook.get("end_moment"))),
        ("Projected events at the end", f.count(outlook.get("end_events"))),
        ("Projected time of the last planned event", terms.duration(outlook.get("duration"))),
    ]
