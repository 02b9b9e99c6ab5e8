"""Repeated confidence intervals and p-values, which hold however the trial goes on."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from gsbridge._native.looks import Sequence
from gsbridge._native.null_bounds import walk_null
from gsbridge._native.roots import solve_increasing
from gsbridge._native.scales import to_effect
from gsbridge._plan.plan import Plan
from gsbridge._plan.tables import Rule
from gsbridge._types import Floats, Table

# The quantile of an error of about 1e-300, below which a double cannot follow.
_LEAST = -37.0


def has_repeated_p(plan: Plan) -> bool:
    """Whether the efficacy rule says what its bounds would be at any other alpha."""
    spending = plan.efficacy.spending if plan.efficacy else None
    return spending is not None and spending.name != "jennison_turnbull"


def repeated_columns(
    plan: Plan, sequence: Sequence, z: Floats, efficacy: Floats, unit: Floats, recorded: int = 0
) -> Table:
    """For the held looks; the p-values of the first `recorded` are left for the record to fill."""
    limits = to_effect(plan, np.array([z - efficacy, z + efficacy]) / unit)
    table = {"repeated_lower": limits.min(axis=0), "repeated_upper": limits.max(axis=0)}
    rule = plan.efficacy
    if rule and has_repeated_p(plan):
        table["repeated_p"] = np.array(
            [
                math.nan
                if index < recorded
                else _repeated_p(rule, sequence.first(index + 1), value)
                for index, value in enumerate(z.tolist())
            ]
        )
    return table


def _repeated_p(rule: Rule, sequence: Sequence, z: float) -> float:
    assert rule.spending is not None
    if rule.skips(int(sequence.number[-1])) and not sequence.final:
        return 1.0
    below_half = rule.two_sided or rule.rule == "xmt" or rule.spending.name == "obrien_fleming_xmt"
    most = float(ndtri(0.4999 if below_half else 0.999))
    z = abs(z) if rule.two_sided else z
    margins: list[float] = []

    def margin(quantile: float) -> float:
        at_level = replace(rule, error=float(ndtr(quantile)), cap=None)
        margins.append(z - walk_null(at_level, sequence).bounds[-1])
        return margins[-1]

    steep = rule.spending.name.startswith("obrien_fleming")
    slope = 1 / math.sqrt(sequence.spending_time[-1]) if steep else 1.0
    tolerance = 1e-9 if sequence.correlation is None else 1e-6
    quantile = solve_increasing(
        margin, -z / slope, slope, tolerance=tolerance, low=_LEAST, high=most
    )
    if quantile == most and margins[-1] < 0:
        return 1.0
    return float(ndtr(quantile)) * (2 if rule.two_sided else 1)
