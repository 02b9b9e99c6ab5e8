"""Root finding in one variable, kept here because scipy.optimize takes 0.4 s to import."""

from __future__ import annotations

import math
from collections.abc import Callable

_MOST_STEPS = 200


def solve_increasing(
    f: Callable[[float], float],
    start: float,
    slope: float = 1.0,
    *,
    tolerance: float = 1e-11,
    low: float = -math.inf,
    high: float = math.inf,
) -> float:
    """The root of an increasing, roughly straight f with about this slope.

    Secant steps, kept inside the bracket once there is one. The value returned is the last one
    that f was called with; it is `low` or `high` if f does not change sign between them.
    """
    below, above = -math.inf, math.inf
    x = min(max(start, low), high)
    value = f(x)
    reach, last_step = 8.0 / slope, math.inf
    for _ in range(_MOST_STEPS):
        if math.isnan(value):
            raise ArithmeticError(f"a root search met an undefined value at {x!r}")
        below, above = (x, above) if value < 0 else (below, x)
        step = -value / slope
        if abs(step) <= tolerance or above - below <= tolerance or below >= high or above <= low:
            return x
        if math.isinf(above - below):
            step = math.copysign(min(abs(step), reach), step)
            reach *= 2
        elif not below < x + step < above or abs(step) > 0.75 * last_step:
            step = (below + above) / 2 - x
        next_x = min(max(x + step, low), high)
        if next_x == x:
            return x
        next_value = f(next_x)
        secant = (next_value - value) / (next_x - x)
        if 0 < secant < math.inf:
            slope = secant
        elif secant <= 0:  # a flat stretch: stride out of it
            slope /= 4
        x, value, last_step = next_x, next_value, abs(step)
    raise ArithmeticError(f"a root search did not settle near {x!r}")


def solve_between(
    f: Callable[[float], float], low: float, high: float, tolerance: float = 1e-12
) -> float:
    """The root of f between two points at which its signs differ, to a relative tolerance."""
    at_low, at_high = f(low), f(high)
    if at_low == 0 or at_high == 0:
        return low if at_low == 0 else high
    if (at_low > 0) == (at_high > 0):
        raise ArithmeticError(f"no sign change between {low!r} and {high!r}")
    sign, slope = math.copysign(1, at_high), abs(at_high - at_low) / (high - low)
    if math.isinf(slope):
        start, slope = (low + high) / 2, 1 / (high - low)
    else:
        start = low + abs(at_low) / slope
    scale = max(abs(low), abs(high))
    return solve_increasing(
        lambda x: sign * f(x), start, slope, tolerance=tolerance * scale, low=low, high=high
    )
