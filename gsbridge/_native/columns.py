"""Bounds as table columns: on the z, p and effect scales."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from gsbridge._native.bounds import COLUMNS, Bounds
from gsbridge._native.looks import Sequence, units
from gsbridge._native.scales import to_effect
from gsbridge._native.spending import log_cumulative
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats, Table

_SIDES = np.array([[-1.0], [-1.0], [1.0]])  # safety's p-value is a lower tail


def effect_units(plan: Plan, sequence: Sequence) -> Floats:
    """Units for reporting a look's own effects: a final look's own moment is the trial's."""
    unit = units(plan, sequence, plan.inference.shape)
    if sequence.final and plan.statistic.weight:
        unit[-1] = units(plan, sequence, "constant")[-1]
    return unit


def bound_columns(
    plan: Plan, sequence: Sequence, bounds: Bounds, unit: Floats | None = None
) -> Table:
    final = np.zeros(len(sequence), dtype=bool)
    final[-1] = sequence.final
    z = np.array([bounds.efficacy, bounds.futility, bounds.safety])
    z[np.isinf(z)] = np.nan
    p = ndtr(_SIDES * z) * (2 if plan.efficacy and plan.efficacy.two_sided else 1)
    effect = to_effect(plan, z / (effect_units(plan, sequence) if unit is None else unit))
    return {
        "look": sequence.number,
        "information": sequence.information,
        "fraction": sequence.fraction,
        **dict(zip(COLUMNS, bounds.columns, strict=True)),
        "spending_time": sequence.spending_time,
        "final": final,
        **{f"{name}_p": row for name, row in zip(COLUMNS, p, strict=False)},
        **{f"{name}_effect": row for name, row in zip(COLUMNS, effect, strict=False)},
    }


def spending_curve(plan: Plan, first_time: float) -> Table | None:
    time = np.linspace(0, 1, 51)
    table: Table = {}
    for name, rule in (("alpha", plan.efficacy), ("beta", plan.futility), ("safety", plan.safety)):
        if rule and rule.spending and (rule.spending.name != "custom" or rule.spending.at):
            spent = np.exp(log_cumulative(rule, time[1:], np.arange(1, 51), first_time))
            table[name] = np.append(0.0, spent) * (2 if rule.two_sided else 1)
    return {"spending_time": time, **table} if table else None
