"""Entry and follow-up in data units, from dates or from numbers."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gsbridge._plan.data_table import TIME_UNITS
from gsbridge._plan.plan import Plan
from gsbridge._readers.date_text import DAY
from gsbridge._readers.dates import DAY_NUMBER_REMEDY, as_datetime, microseconds, read_calendar
from gsbridge._readers.numbers import read_numbers
from gsbridge._readers.rows import Rows
from gsbridge._readers.units import check_assumed_unit, require_plan_unit, stated_unit, unit_in_name
from gsbridge._types import Floats

# No trial's own clock starts this late; day numbers since 1960 or 1970 do, from 1974 or 1984 on.
_DAY_NUMBERS_FROM = 5_000
# A date is out on its own when it is further from all the rest than this, and than their range.
_STRAY_DAYS = 5 * 365
_FEW_DATES = 20
_LENGTHS = {"days": (1,), "weeks": (7,), "months": (30.4375, 30.4, 30), "years": (365.25, 365)}


@dataclass(frozen=True)
class Timing:
    """NaN stands for a blank, and for a value that has been refused."""

    entry: Floats
    time: Floats
    scale: float
    origin: datetime | float = 0.0
    extra_time: float = 0.0
    whole_days: bool = False
    has_entry: bool = True


def read_timing(rows: Rows, plan: Plan) -> Timing | None:
    """None if the columns that it needs are absent, which has been reported."""
    roles = [role for role in ("entry", "exit") if role in rows.columns]
    adtte = rows.spec.layout == "adtte"
    if adtte and len(roles) < 2:
        roles = []
    dated, values = read_calendar(rows, [rows.columns[role] for role in roles])
    calendar = dict(zip(roles, values, strict=True))
    time = read_numbers(rows, rows.columns["time"]) if "time" in rows.columns else None
    if time is not None:
        rows.refuse(time < 0, f"{rows.columns['time'].name} is negative")
    if len(calendar) == 2:
        before = f"{rows.columns['exit'].name} is before {rows.columns['entry'].name}"
        rows.refuse(calendar["exit"] < calendar["entry"], before)
    elif time is None:
        return None
    if "entry" not in calendar:
        assert time is not None
        scale = _numeric_scale(rows, plan, "time", time)
        return Timing(np.zeros(len(rows)), time, scale, has_entry=False)
    if np.isnan(calendar["entry"]).all():
        return None
    build = _from_dates if dated else _from_numbers
    return build(rows, plan, calendar["entry"], calendar.get("exit"), time)


def _from_dates(
    rows: Rows, plan: Plan, entry: Floats, exit: Floats | None, time: Floats | None
) -> Timing:
    name = rows.columns["entry"].name
    require_plan_unit(rows, plan, f"{name} holds dates")
    if isinstance(plan.start, float):
        rows.found.problems.append(
            f"{name} holds dates, so start must be a date too; see also data.date_format"
        )
    origin = plan.start if isinstance(plan.start, datetime) else as_datetime(np.nanmin(entry))
    zero = microseconds(origin)
    _refuse_early_entry(rows, entry, zero, written(origin))
    moments = np.concatenate([[zero], entry, [] if exit is None else exit])
    whole_days = not (moments[np.isfinite(moments)] % DAY).any()
    _note_stray_dates(rows, moments[1:])
    days, extra = (entry - zero) / DAY, 0.0
    if exit is None:
        assert time is not None
        follow_up = _follow_up_in_days(rows, plan, time, days)
    else:
        follow_up = (exit - entry) / DAY
        if rows.spec.layout == "adtte":
            extra = _extra_day(rows, follow_up, time)
    return Timing(days, follow_up, plan.days_per(plan.time_unit), origin, extra, whole_days)


def _note_stray_dates(rows: Rows, moments: Floats) -> None:
    """A slip in a year moves calendar time 0, or carries an event past every cut-off."""
    moments = moments[np.isfinite(moments)]
    first, last = moments.min(), moments.max()
    rest = moments[(moments > first) & (moments < last)]
    if len(rest) < _FEW_DATES:
        return
    low, high = rest.min(), rest.max()
    for date, gap, side in ((first, low - first, "before"), (last, last - high, "after")):
        if gap > max(_STRAY_DAYS * DAY, high - low):
            rows.found.notes.append(
                f"The date {written(as_datetime(date))} lies {gap / DAY / 365.25:.0f} years {side} "
                "all the others; check its year."
            )


def written(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds").removesuffix(" 00:00:00")


def _follow_up_in_days(rows: Rows, plan: Plan, time: Floats, entry: Floats) -> Floats:
    column = rows.columns["time"]
    unit = stated_unit(rows, column)
    if unit is None:
        check_assumed_unit(rows, plan, column.name, time, entry)
        if plan.time_unit is None and unit_in_name(column.name) is None:
            rows.found.notes.append(f"{column.name} was read in days; data.time_unit changes that.")
    unit = unit or plan.time_unit or "days"
    rows.found.said.append(f"{column.name} is follow-up in {unit}.")
    days = time * plan.days_per(unit)
    # Days that were divided into years come back a rounding error off the day of a cut-off.
    return np.where(np.abs(days - np.round(days)) < 1e-9, np.round(days), days)


def _from_numbers(
    rows: Rows, plan: Plan, entry: Floats, exit: Floats | None, time: Floats | None
) -> Timing | None:
    name, first = rows.columns["entry"].name, float(np.nanmin(entry))
    adtte, confirmed = rows.spec.layout == "adtte", rows.spec.date_format == "number"
    in_days = (rows.spec.time_unit or plan.time_unit or "days") == "days"
    late = first >= _DAY_NUMBERS_FROM and not isinstance(plan.start, float)
    if not confirmed and (adtte or (late and (plan.start or not in_days))):
        rows.found.problems.append(
            f"{name} holds numbers such as {first:g}, which may be dates counted from a day that "
            f"the file does not give; {DAY_NUMBER_REMEDY}"
        )
        return None
    rows.refuse(entry < 0, f"{name} is negative")
    follow_up = time if exit is None else exit - entry
    assert follow_up is not None
    extra = _extra_day(rows, follow_up, time) if adtte else 0.0
    role = "time" if exit is None else "exit"
    scale = plan.days_per(plan.time_unit) if adtte else _numeric_scale(rows, plan, role, follow_up)
    if scale != 1:
        rows.found.notes.append(
            f"Cut-offs and start are on the scale of {name}; other times are in {plan.time_unit}."
        )
    origin = 0.0
    if isinstance(plan.start, float):
        origin = plan.start
        _refuse_early_entry(rows, entry, origin, f"{origin:g}")
    elif plan.looks.times and first >= plan.looks.times[0] * scale:
        origin = first
        rows.found.notes.append(
            f"Calendar time counts from the first entry, {first:g}, since nobody had entered by "
            "the first planned look; set start in the plan to choose otherwise."
        )
    elif plan.looks.times and first > 0.1 * plan.looks.times[0] * scale:
        rows.found.notes.append(
            f"The planned looks count from time 0, though the first entry is at {first:g}; set "
            "start in the plan to choose otherwise."
        )
    return Timing(entry - origin, follow_up, scale, origin, extra)


def _numeric_scale(rows: Rows, plan: Plan, role: str, follow_up: Floats) -> float:
    column = rows.columns[role]
    unit = stated_unit(rows, column)
    if unit is None:
        check_assumed_unit(rows, plan, column.name, follow_up, None)
    else:
        require_plan_unit(rows, plan, f"{column.name} is in {unit}")
    entry = rows.columns.get("entry")
    if (
        entry
        and unit
        and entry.unit != column.unit
        and unit != (rows.spec.time_unit or plan.time_unit)
    ):
        rows.found.problems.append(
            f"only one of {entry.name} and {column.name} is a duration; give both as numbers"
        )
    rows.found.said.append(
        f"Times are numbers, in {unit or plan.time_unit or 'the unit of the plan'}."
    )
    return plan.days_per(plan.time_unit or unit) / plan.days_per(unit) if unit else 1.0


def _refuse_early_entry(rows: Rows, entry: Floats, zero: float, start: str) -> None:
    what = f"{rows.columns['entry'].name} is before the plan's start, {start},"
    rows.refuse(entry < zero, what, "correct these rows, or start")


def _extra_day(rows: Rows, days: Floats, aval: Floats | None) -> float:
    """ADTTE counts the first day too; AVAL must bear that out, in whatever unit it has."""
    entry, exit = rows.columns["entry"].name, rows.columns["exit"].name
    rule = f"{exit} - {entry} + 1 day"
    if aval is None or np.isnan(aval + days).all():
        rows.found.said.append(f"Follow-up is {rule}.")
        return 1.0
    name, stated = rows.columns["time"].name, stated_unit(rows, rows.columns["time"])
    # Half a unit in the last decimal that AVAL is given to; whole numbers must be exact.
    places = next((n for n in range(6) if not (np.abs(np.round(aval, n) - aval) > 1e-9).any()), 5)
    slack = 0.5 * 10.0**-places * (places > 0) + 1e-9
    misfits = {
        (extra, unit, length): (np.abs((days + extra) / length - aval) > slack) & (days >= 0)
        for extra in (1.0, 0.0)
        for unit in ([stated] if stated else TIME_UNITS)
        for length in _LENGTHS[unit]
    }
    extra, unit, _ = best = min(misfits, key=lambda key: int(misfits[key].sum()))
    rule = rule if extra else f"{exit} - {entry}"
    remedy = "correct these rows, or name the columns in [data] in place of the layout"
    rows.refuse(misfits[best] & ~(aval < 0), f"{name} is not {rule}", remedy)
    if not misfits[best].any():
        rows.found.said.append(f"Follow-up is {rule}, which {name} (in {unit}) bears out.")
    if not extra:
        rows.found.notes.append(f"Follow-up is {rule}, as in {name}, without ADTTE's extra day.")
    return extra
