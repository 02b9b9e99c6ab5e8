"""Between natural effects and theta, the benefit on the analysis scale (0 under the null)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gsbridge._plan.plan import Plan
from gsbridge._types import Floats


def _direction(plan: Plan) -> int:
    """+1 where a larger estimate is the benefit."""
    return -plan.sign if plan.statistic.independent_increments else plan.sign


def to_theta(plan: Plan, effect: ArrayLike) -> Floats:
    value, null = np.asarray(effect, dtype=float), plan.statistic.null_value
    distance = np.log(value / null) if plan.statistic.name == "logrank" else value - null
    return np.asarray(_direction(plan) * distance)


def to_effect(plan: Plan, theta: ArrayLike) -> Floats:
    distance = _direction(plan) * np.asarray(theta, dtype=float)
    if plan.statistic.name != "logrank":
        return np.asarray(plan.statistic.null_value + distance)
    with np.errstate(over="ignore"):
        return np.asarray(plan.statistic.null_value * np.exp(distance))
