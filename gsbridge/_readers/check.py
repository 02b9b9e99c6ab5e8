"""What was read from a data file, for a person to confirm."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from gsbridge._data import TrialData
from gsbridge._plan.plan import Plan
from gsbridge._readers.data import Reading, examine
from gsbridge._readers.findings import counted, shown
from gsbridge._readers.rows import Rows
from gsbridge._readers.timing import written
from gsbridge._types import Bools, Floats


@dataclass(frozen=True)
class CheckReport:
    text: str
    passed: bool


def check_data(plan: Plan, source: object, *, pooled: bool = False) -> CheckReport:
    """Counts, ranges, interpretations and all problems; with `pooled`, nothing by arm."""
    reading = examine(source, plan, pooled=pooled)
    found, rows = reading.found, reading.rows
    # Counts from rows that were refused would mislead.
    data = None if found.problems else reading.data
    sections = {
        "Rows": _rows(rows, data) if rows is not None else [],
        "Subjects": _subjects(data, plan, pooled) + _ranges(data, plan) if data else [],
        "Columns": _columns(rows) if rows is not None else [],
        "How it was read": found.said,
        "Notes": found.notes,
        "Problems": found.problems,
    }
    lines = [reading.source + (" (pooled: nothing is shown by arm)" if pooled else "")]
    for title, items in sections.items():
        if items:
            lines += ["", title, *(f"  {item}" for item in items)]
    return CheckReport("\n".join([*lines, "", _verdict(reading)]), not found.problems)


def _verdict(reading: Reading) -> str:
    if problems := reading.found.problems:
        return f"{counted(len(problems), 'problem')} to correct before an analysis."
    return "No problems found."


def _rows(rows: Rows, data: TrialData | None) -> list[str]:
    lines = [f"{len(rows.table.row_numbers):,} read, {sum(rows.left_out.values()):,} left out"]
    lines += [f"{count:,} left out: {why}" for why, count in rows.left_out.items()]
    return [*lines, f"{len(data):,} to analyse"] if data else lines


def _columns(rows: Rows) -> list[str]:
    return [f"{role.split()[0]}: {shown(column.name)}" for role, column in rows.columns.items()]


def _subjects(data: TrialData, plan: Plan, pooled: bool) -> list[str]:
    groups = {"All": np.ones(len(data), bool)}
    if plan.data and not pooled:
        groups[f'Treatment, "{shown(plan.data.treatment)}"'] = data.treated
        groups[f'Control, "{shown(plan.data.control)}"'] = ~data.treated
    return [f"{name}: {_outcomes(data, members)}" for name, members in groups.items()]


def _outcomes(data: TrialData, members: Bools) -> str:
    size, events = int(members.sum()), int(data.event[members].sum())
    ongoing = int(np.isinf(data.time[members]).sum())
    text = f"{counted(size, 'subject')}, {counted(events, 'event')}, "
    return (
        text + f"{size - events - ongoing:,} censored" + (f", {ongoing:,} ongoing" * bool(ongoing))
    )


def _ranges(data: TrialData, plan: Plan) -> list[str]:
    ended, end = np.isfinite(data.time), data.entry + data.time
    calendar = {"Entry": data.entry, "Events": end[data.event], "End of follow-up": end[ended]}
    lines = []
    if data.has_entry:
        lines += [f"{name}: {_span(data, times)}" for name, times in calendar.items() if len(times)]
        lines.append(f"Calendar time 0: {_moment(data, 0)}")
    if ended.any():
        time = (data.time[ended] + data.extra_time) / data.scale
        unit = plan.time_unit or ("days" if data.dated else "time units")
        low, median, high = np.quantile(time, [0, 0.5, 1])
        lines.append(f"Follow-up: {low:.6g} to {high:.6g} {unit}, median {median:.6g}")
    return lines


def _span(data: TrialData, times: Floats) -> str:
    return f"{_moment(data, times.min())} to {_moment(data, times.max())}"


def _moment(data: TrialData, time: float) -> str:
    if not isinstance(data.origin, datetime):
        return f"{data.origin + time:.10g}"
    try:
        return written(data.origin + timedelta(seconds=round(time * 86_400)))
    except OverflowError:
        return f"day {time:.6g}"
