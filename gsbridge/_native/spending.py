"""Error-spending curves, in logs so that the earliest looks do not underflow."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtri

from gsbridge._plan.tables import Rule
from gsbridge._types import Floats, Ints

# Below this gap in logs a curve counts as flat: it is rounding, not error to be spent.
_FLAT = 1e-12


def log_cumulative(rule: Rule, time: Floats, number: Ints, first_time: float) -> list[float]:
    """Log of the error spent by each spending time; `number` holds the looks' numbers."""
    spending, error = rule.spending, rule.error
    assert spending is not None and error is not None
    parameter = spending.parameter or 0.0
    if spending.name == "obrien_fleming":
        return _floats(math.log(2) + log_ndtr(ndtri(error / 2) / np.sqrt(time)))
    if spending.name == "obrien_fleming_xmt":
        return _floats(log_ndtr(ndtri(error) / np.sqrt(time)))
    if spending.name == "jennison_turnbull":
        parameter = math.log(parameter / error) / math.log(first_time) if first_time < 1 else 1.0
    if spending.name in ("power", "jennison_turnbull"):
        return [math.log(error) + parameter * math.log(t) for t in time.tolist()]
    if spending.name == "pocock":
        share = np.log1p((math.e - 1) * time)
    elif spending.name == "hwang_shih_decani":
        linear = abs(parameter) < 1e-100
        share = time if linear else np.expm1(-parameter * time) / math.expm1(-parameter)
    else:
        share = _custom_share(spending.shares or (), spending.at, time, number)
    return [log_or_least(error * value) for value in share.tolist()]


def _floats(values: Floats) -> list[float]:
    return list(values.tolist())


def _custom_share(
    shares: tuple[float, ...], at: tuple[float, ...] | None, time: Floats, number: Ints
) -> Floats:
    if at:
        return np.interp(time, (0, *at), (0, *shares))
    # The last share is the final look's, however many looks come before it.
    return np.where(time >= 1, 1.0, np.array((0, *shares))[np.minimum(number, len(shares) - 1)])


def log_or_least(probability: float) -> float:
    return math.log(probability) if probability > 0 else -math.inf


def log_increment(log_total: float, log_spent: float) -> float:
    """Log of total - spent, or minus infinity if nothing is left."""
    if not log_total > log_spent + _FLAT:
        return -math.inf
    return log_total + math.log(-math.expm1(log_spent - log_total))


def log_sum(log_a: float, log_b: float) -> float:
    larger, smaller = max(log_a, log_b), min(log_a, log_b)
    return larger if smaller == -math.inf else larger + math.log1p(math.exp(smaller - larger))
