"""The unit of the file's times, and checks that it is believable."""

from __future__ import annotations

import re

import numpy as np

from gsbridge._plan.data_table import TIME_UNITS, fold
from gsbridge._plan.plan import Plan
from gsbridge._readers.findings import listed
from gsbridge._readers.rows import Rows
from gsbridge._readers.table import Column
from gsbridge._types import Floats

_LONGEST_MEDIAN_YEARS = 50
# Beside real dates the unit decides every cut, and months must not pass for years.
_LONGEST_DATED_MEDIAN_YEARS = 15
_UNIT_WORDS = {
    "days": "days?",
    "weeks": "weeks?|wks?",
    "months": "months?|mos",
    "years": "years?|yrs?",
}


def timed_values(plan: Plan) -> list[str]:
    """The plan's keys whose meaning depends on the unit of time."""
    statistic, weight = plan.statistic, plan.statistic.weight
    on_hazards = statistic.name == "hazard_difference"
    given = {
        "looks.times": plan.looks.times,
        "statistic.tau": statistic.tau,
        "statistic.weight": weight and (weight.plateau or weight.steps),
        "statistic.margin": on_hazards and statistic.null_value,
        "looks.max_information": on_hazards and plan.looks.max_information,
        "futility.effect": on_hazards and plan.futility and plan.futility.effect,
        "outlook.effects": on_hazards and any(plan.outlook.effects),
        "outlook.cumulative_hazard": plan.outlook.cumulative_hazard,
        **{f"scenarios.{name}": scenario.timed for name, scenario in plan.scenarios.items()},
    }
    return [key for key, value in given.items() if value]


def require_plan_unit(rows: Rows, plan: Plan, why: str) -> None:
    if plan.time_unit is None and (keys := timed_values(plan)):
        rows.found.problems.append(
            f"{why}, but the plan does not say the unit of {', '.join(keys)}; add time_unit "
            f"({', '.join(TIME_UNITS)}) at the top of the plan"
        )


def unit_in_name(name: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_\d]+", " ", name).lower()
    units = [unit for unit, word in _UNIT_WORDS.items() if re.search(rf"\b(?:{word})\b", words)]
    return units[0] if len(units) == 1 else None


def stated_unit(rows: Rows, column: Column) -> str | None:
    """The unit that the column's type, ADTTE's AVALU or data.time_unit gives it."""
    own = column.unit
    if (units := rows.columns.get("unit")) and len(units.values):
        named = {unit_in_name(label) for label in units.labels()}
        if len(named) == 1 and None not in named:
            own = named.pop()
        elif len(set(units.labels())) > 1 or not rows.spec.time_unit:
            rows.found.problems.append(
                f"{units.name} is {listed(units.values)}, not one of {', '.join(TIME_UNITS)}; "
                "correct it, or set data.time_unit"
            )
    if own and rows.spec.time_unit not in (None, own):
        rows.found.problems.append(
            f"{column.name} is in {own}, but data.time_unit is {rows.spec.time_unit}; remove it"
        )
    return own or rows.spec.time_unit


def check_assumed_unit(
    rows: Rows, plan: Plan, name: str, time: Floats, entry_days: Floats | None
) -> None:
    """Follow-up is about to be read in the plan's unit for want of another: is that plausible?"""
    unit = plan.time_unit or (None if entry_days is None else "days")
    if unit is None:
        return
    time = time[np.isfinite(time)]
    doubt = _doubt(rows, plan, name, time, entry_days) if len(time) else None
    if doubt is None:
        return
    if entry_days is None and not timed_values(plan):  # no number depends on it yet
        rows.found.notes.append(
            f"{name} was read in {unit}, the plan's unit, but {doubt}; data.time_unit settles it."
        )
    else:
        rows.found.problems.append(
            f"{name} would be read in {unit}, but {doubt}; set data.time_unit to the unit that "
            "the file uses"
        )


def _median(values: Floats) -> float:
    """np.median, which partitions at two places, takes five times as long."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return float(parted[middle] + parted[: len(values) - middle].max()) / 2


def _doubt(
    rows: Rows, plan: Plan, name: str, time: Floats, entry_days: Floats | None
) -> str | None:
    unit = plan.time_unit or "days"
    whole = (time == np.floor(time)).all()
    median = _median(time)
    years = median * plan.days_per(unit) / plan.days_per_year
    if (named := unit_in_name(name)) not in (None, unit):
        return f"its name says {named}"
    planned = max(*plan.looks.times or (0,), plan.statistic.tau or 0)
    agrees_with_plan = entry_days is None and planned > median / 4
    longest = _LONGEST_MEDIAN_YEARS if entry_days is None else _LONGEST_DATED_MEDIAN_YEARS
    if years > longest and not agrees_with_plan:
        return f"the median follow-up would then be {years:,.0f} years"
    if fold(name) == "aval" and whole and unit != "days":
        return "whole numbers in AVAL are usually days"
    if entry_days is None or np.isnan(entry_days).all():
        return None
    accrual = np.nanmax(entry_days) - np.nanmin(entry_days)
    if unit == "days" and not whole and (plan.time_unit is None or time.max() < accrual / 10):
        return "it has fractions, as months or years would"
    if unit != "days" and whole and years > 10 and time.max() > 365:
        return f"it has whole numbers up to {time.max():,.0f}, as days would"
    return None
