"""Checks on the arguments that the computing functions share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gsbridge._data import TrialData
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats
from gsbridge.errors import DataError, GsbridgeError, PlanError

if TYPE_CHECKING:
    import pandas as pd

PlanLike: TypeAlias = "Plan | str | os.PathLike[str]"
DataLike: TypeAlias = "TrialData | pd.DataFrame | str | os.PathLike[str]"


def as_plan(plan: PlanLike) -> Plan:
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, str | os.PathLike):
        from gsbridge._readers import read_plan

        return read_plan(plan)
    hint = "; write Plan(**keys)" if isinstance(plan, Mapping) else ""
    raise PlanError(f"plan must be a Plan or a plan file's path, not {type(plan).__name__}{hint}")


def require_efficacy(plan: Plan, operation: str) -> None:
    if plan.efficacy is None:
        raise PlanError(f"{operation} needs an [efficacy] table in the plan; add one with alpha")


def as_data(data: DataLike, plan: Plan) -> TrialData:
    from gsbridge._readers import read_data, reading_keys

    if not isinstance(data, TrialData):
        return read_data(data, plan)
    now = reading_keys(plan)
    changed = [key for key, value in data.read_under.items() if now.get(key) != value]
    if changed and plan.data is not None:
        raise DataError(
            f"{data.source} was read under a plan that differs in {', '.join(changed)}; "
            "read it again with this plan"
        )
    if plan.statistic.name != "logrank" and data.stratum.any():
        raise DataError(f"{data.source} was read with strata, which only the log-rank can use")
    return data


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise PlanError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_numbers(
    name: str, values: Any, *, positive: bool = False, error: type[GsbridgeError] = DataError
) -> Floats:
    """A finite, non-empty vector; a single number counts as one of length 1."""
    try:
        numbers = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise error(f"{name} must be a list of numbers, not {values!r}") from None
    if numbers.ndim != 1 or not len(numbers):
        raise error(f"{name} must be a flat list of at least one number")
    low, high = (1e-100 if positive else -1e100), 1e100
    for position, number in enumerate(numbers.tolist(), start=1):
        if not low <= number <= high:
            wanted = "positive and finite" if positive else "finite"
            raise error(f"{name} must be {wanted}, but value {position} is {number:g}")
    return numbers
