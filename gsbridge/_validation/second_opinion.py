"""What the ldbounds package says of an analysis, where it is installed.

Its tolerances come from 377 random designs measured against fine quadrature.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gsbridge._engines import r_function
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Floats
from gsbridge._validation.arbiter import why_other_is_wrong
from gsbridge._validation.rows import DISAGREE, R_INACCURATE, Row

_INPUTS = (
    "information",
    "spending_time",
    "fraction",
    "efficacy",
    "futility",
    "safety",
    "z",
    "events",
)
# The least error that a look spends on one side, and how far ldbounds's bound may then be off.
_TIERS = ((1e-4, 2e-3), (1e-5, 5e-3), (1e-6, 5e-2))


def ask_ldbounds(plan: Plan, fields: Fields, arguments: dict[str, Any]) -> Fields:
    """Its live answer for a result of boundaries, design or monitor."""
    table, power = fields["table"], arguments.get("power")
    drift = None if power else table.get("mean")
    if drift is not None and len(drift) == 1:  # R takes a single number as the drift at the end
        drift = drift / np.sqrt(table["fraction"])
    answer = r_function(
        "ldbounds_opinion",
        plan=plan,
        table={name: table[name] for name in _INPUTS if name in table},
        drift=drift,
        power=power,
        inference_look=fields.get("inference", {}).get("look"),
    )
    return {
        name: value
        for name, value in answer.items()
        if name not in ("notes", "sources", "versions")
    }


def opinion_notes(opinion: Fields) -> list[str]:
    reasons = opinion.get("reasons") or ({"": opinion["reason"]} if "reason" in opinion else {})
    return [
        f"ldbounds gave no second opinion{' on ' + part if part else ''}: {np.ravel(why)[0]}."
        for part, why in reasons.items()
    ]


def opinion_rows(plan: Plan, fields: Fields, opinion: Fields) -> list[Row]:
    """The native result, first, against the answer of ldbounds, second."""
    table, rows = fields["table"], []
    for bound in ("efficacy", "safety"):
        if bound in opinion:
            rows += _bound_rows(plan, table, bound, np.asarray(opinion[bound], dtype=float))
    if "efficacy_probability" in opinion:
        lower = table["futility_probability"] + table["safety_probability"]
        for name, ours in (("efficacy", table["efficacy_probability"]), ("lower", lower)):
            pairs = zip(
                ours.tolist(), np.ravel(opinion[f"{name}_probability"]).tolist(), strict=True
            )
            rows += [
                _row(f"table.{name}_probability", f"look {look}", pair, 3e-4, "a probability")
                for look, pair in enumerate(pairs, start=1)
            ]
    if "drift" in opinion:
        rows.append(_row("drift", "", (fields["drift"], _one(opinion["drift"])), 2e-3, "a drift"))
    if "p_value" in opinion:
        pair = (fields["inference"]["p_value"], _one(opinion["p_value"]))
        rows.append(_row("inference.p_value", "", pair, 3e-4, "a probability"))
    if "mean_lower" in opinion:
        limits = zip(("lower", "upper"), _limits_as_means(plan, fields), strict=True)
        for name, ours in limits:
            pair = (ours, _one(opinion[f"mean_{name}"]))
            rows.append(_row(f"inference.{name}", "as the mean of z", pair, 2e-3, "a drift"))
    source = f"ldbounds {np.ravel(opinion.get('version', ''))[0]}"
    return [replace(row, source=source) for row in rows]


def _one(value: Any) -> float:
    return float(np.ravel(value)[0])


def _row(quantity: str, index: str, pair: tuple[float, float], allowed: float, what: str) -> Row:
    return Row.judged(quantity, index, pair, allowed, f"ldbounds is good to {allowed:g} in {what}")


def _bound_rows(plan: Plan, table: Fields, bound: str, theirs: Floats) -> list[Row]:
    assert plan.efficacy is not None
    spent = np.diff(table["alpha_spent" if bound == "efficacy" else "safety_spent"], prepend=0.0)
    spent /= 2 if plan.efficacy.two_sided and bound == "efficacy" else 1
    rows = {}
    for k in np.flatnonzero(~np.isnan(theirs)).tolist():
        allowed = next((limit for least, limit in _TIERS if spent[k] >= least), _TIERS[-1][1])
        pair = (float(table[bound][k]), float(theirs[k]))
        rows[k] = _row(
            f"table.{bound}", f"look {k + 1}", pair, allowed, "a bound spending this much"
        )
    if any(row.status == DISAGREE for row in rows.values()):
        for k, why in why_other_is_wrong(plan, table, bound, theirs).items():
            if k in rows and rows[k].status == DISAGREE:
                rows[k] = rows[k].marked(R_INACCURATE, why)
    return list(rows.values())


def _limits_as_means(plan: Plan, fields: Fields) -> list[float]:
    """The stage-wise limits on the scale that ldbounds reports: the mean of z at that look."""
    inference, effects, null = fields["inference"], fields["effects"], plan.statistic.null_value
    table, row = fields["table"], inference["look"] - 1
    se = 1 / math.sqrt(table["information"][row])
    if plan.statistic.weight and "raw_weight" in effects["method"]:
        se = float(effects["se"][list(effects["method"]).index("raw_weight")])
    limits = np.array([inference["lower"], inference["upper"]])
    with np.errstate(divide="ignore"):
        distance = np.log(limits / null) if plan.statistic.name == "logrank" else limits - null
    return sorted((-plan.sign * distance / se).tolist())
