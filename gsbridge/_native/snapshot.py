"""The data as they were known at each look."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsbridge._data import Cuts, TrialData
from gsbridge._limits import MAX_ROWS
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Floats, Ints
from gsbridge.errors import DataError

# Calendar times this close, as a share of their size, differ by rounding alone.
CUT_TOLERANCE = 1e-12
# Every look's snapshot is held at once, at 35 bytes a subject.
MAX_SUBJECT_LOOKS = 5 * MAX_ROWS


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One entry per subject who is in at the look, in the plan's time unit.

    The arrays may be those of the `TrialData` itself, so never write to them.
    """

    calendar: float
    kept: Ints | None  # None is every row, which spares a large analysis an array
    entry: Floats
    time: Floats  # follow-up; near ties are merged later, where risk sets are formed
    event: Bools
    treated: Bools
    stratum: Ints
    at_risk: Bools

    @cached_property
    def rows(self) -> Ints:
        """The subjects' places in the `TrialData`, increasing."""
        return np.arange(len(self.time)) if self.kept is None else self.kept

    @cached_property
    def arms(self) -> tuple[Bools, Bools]:
        """Who is in the treatment arm, and who in the control arm."""
        return self.treated, ~self.treated


def cut_tolerance(plan: Plan) -> float:
    return 0.0 if plan.statistic.convention == "pwrgsd" else CUT_TOLERANCE


def take_snapshots(plan: Plan, data: TrialData, cuts: Cuts) -> list[Snapshot]:
    if len(cuts) * len(data) > MAX_SUBJECT_LOOKS:
        raise DataError(
            f"{data.source}: {len(cuts)} looks at {len(data):,} subjects would exhaust memory; "
            f"ask for at most {MAX_SUBJECT_LOOKS // len(data)} looks"
        )
    by_events = ~np.isnan(cuts.events)
    times = np.array(cuts.time, dtype=float)
    if by_events.any():
        times[by_events] = _times_of_events(data, cuts.events[by_events])
    return [
        _whole(data) if math.isinf(time) else _cut(plan, data, time, inclusive, counted)
        for time, inclusive, counted in zip(
            times.tolist(), cuts.inclusive.tolist(), by_events.tolist(), strict=True
        )
    ]


def _times_of_events(data: TrialData, counts: Floats) -> Floats:
    dates = np.sort((data.entry + data.time)[data.event & np.isfinite(data.time)])
    if counts.max() > len(dates):
        raise DataError(
            f"{data.source}: a look at {counts.max():.0f} events was asked for, but there are only "
            f"{len(dates)} events; ask for at most {len(dates)}, or give a cut-off"
        )
    return dates[counts.astype(np.int64) - 1]


def _whole(data: TrialData) -> Snapshot:
    last = float((data.entry + data.time if data.has_entry else data.time).max(initial=0.0))
    if math.isinf(last):
        raise DataError(
            f"{data.source}: {np.count_nonzero(np.isinf(data.time))} subjects are still in "
            "follow-up (a blank exit), so the analysis needs a cut-off; give one"
        )
    time = data.time + data.extra_time if data.extra_time else data.time
    return Snapshot(
        last / data.scale,
        None,
        _in_plan_units(data, data.entry),
        _in_plan_units(data, time),
        data.event,
        data.treated,
        data.stratum,
        np.zeros(len(data), dtype=bool),
    )


def _cut(plan: Plan, data: TrialData, cut: float, inclusive: bool, by_events: bool) -> Snapshot:
    slack = cut_tolerance(plan) * max(abs(cut), float(np.abs(data.entry).max(initial=0.0)))
    exit_time, available = data.entry + data.time, cut - data.entry
    ended = exit_time <= cut + slack
    # The subtraction may round, which must not lose the event that defines a cut.
    if plan.statistic.convention == "pwrgsd" and not by_events:
        ended = data.time <= available
    event = data.event & ended
    entered = data.entry <= cut + slack if inclusive else data.entry < cut - slack
    rows = np.flatnonzero(entered | event if by_events else entered)
    time = np.where(ended, data.time, np.maximum(available, 0.0))[rows] + data.extra_time
    return Snapshot(
        cut / data.scale,
        rows,
        _in_plan_units(data, data.entry[rows]),
        _in_plan_units(data, time),
        event[rows],
        data.treated[rows],
        data.stratum[rows],
        (~event & (exit_time >= cut - slack))[rows],
    )


def _in_plan_units(data: TrialData, values: Floats) -> Floats:
    return values if data.scale == 1 else values / data.scale
