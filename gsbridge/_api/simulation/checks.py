"""Checks on the arguments of `simulate`."""

from __future__ import annotations

from numbers import Real
from typing import Any

from gsbridge._api.arguments import as_flag
from gsbridge._limits import MAX_ROWS
from gsbridge.errors import PlanError

MAX_TRIALS = 1_000_000_000
# Every whole number up to here is exact as a double, which is how R receives it.
MAX_SEED = 2**53
MAX_JOBS = 1_024
MAX_KEPT_VALUES = 200_000_000


def _whole(name: str, value: Any, low: int, high: int, more: str = "") -> int:
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else None
    if number is None or not low <= number <= high or number != int(number):
        raise PlanError(
            f"{name} must be a whole number from {low} to {high:,}{more}, not {value!r}"
        )
    return int(number)


def trial_count(name: str, value: Any) -> int:
    return _whole(name, value, 1, MAX_TRIALS)


def seed(value: Any) -> int:
    return _whole("seed", value, 0, MAX_SEED)


def jobs(value: Any) -> int:
    if isinstance(value, Real) and value == -1:
        return -1
    return _whole("jobs", value, 1, MAX_JOBS, ", or -1 for every core")


def subjects(value: Any, *, whole: bool) -> float:
    if not whole and isinstance(value, float) and 2 <= value <= MAX_ROWS:
        return float(value)
    return float(_whole("subjects", value, 2, MAX_ROWS))


def _choice(name: str, value: Any, known: tuple[str, str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise PlanError(f'{name} must be "{known[0]}" or "{known[1]}", not {value!r}')
    return value


def rule(bounds: Any, follow_advice: Any, end_values: Any, *, running: bool) -> dict[str, Any]:
    """The engine's inputs that say how each trial is monitored."""
    if bounds is None:
        bounds = "fixed" if running else "updated"
    checked = {
        "bounds": _choice("bounds", bounds, ("updated", "fixed")),
        "follow_advice": as_flag("follow_advice", follow_advice),
        "end_values": _choice("end_values", end_values, ("planned", "own")),
    }
    if end_values == "own" and (running or bounds == "fixed"):
        raise PlanError(
            'end_values="own" applies to whole trials with updated bounds; leave it out'
        )
    return checked


def room_for_rows(rows: int, looks: int) -> None:
    values = rows * (11 + 7 * looks)
    if values > MAX_KEPT_VALUES:
        raise PlanError(
            f"keep_trials would hold {values:,} values, and the limit is {MAX_KEPT_VALUES:,}; "
            "keep fewer trials at a time, with different seeds"
        )
