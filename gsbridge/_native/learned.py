"""What `Schedule.with_data` takes from the subject rows, for a block of simulated trials."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from gsbridge._data import Cuts, TrialData
from gsbridge._native.expected.steps import cumulative
from gsbridge._native.futility import needs_looks_to_come
from gsbridge._native.generate import Trials
from gsbridge._native.projection import project_end
from gsbridge._native.schedule import Schedule
from gsbridge._native.snapshot import CUT_TOLERANCE, take_snapshots
from gsbridge._types import Floats, Table
from gsbridge.errors import DataError


def learned(schedule: Schedule, trials: Trials, cut: Floats) -> Table:
    """Arrays [trial, look, 2], where the plan's bounds depend on them."""
    table = {}
    if schedule.projects and needs_looks_to_come(schedule.plan):
        table["multipliers"] = _multipliers(schedule, trials, cut)
    if schedule.plan.looks.projected_maximum:
        table["ends"] = np.array([_ends(schedule, trials, i, row) for i, row in enumerate(cut)])
    return table


def _multipliers(schedule: Schedule, trials: Trials, cut: Floats) -> Floats:
    assert schedule.sized is not None
    scenario = schedule.sized.scenario
    events, expected = np.empty((2, *cut.shape, 2))
    for side, arm in enumerate((scenario.treatment, scenario.control)):
        members = np.flatnonzero(trials.treated == (side == 0))
        entry, time, event = (
            x.take(members, axis=1) for x in (trials.entry, trials.time, trials.event)
        )
        moments = np.where(event, entry + time, np.inf)
        for look in range(cut.shape[1]):
            follow_up = np.minimum(np.maximum(cut[:, look, None] - entry, 0.0), time)
            expected[:, look, side] = cumulative(arm.hazard, follow_up).sum(axis=1)
            events[:, look, side] = (moments <= cut[:, look, None] * (1 + CUT_TOLERANCE)).sum(
                axis=1
            )
    pooled = ~((events > 0) & (expected > 0)).all(axis=2, keepdims=True)
    events, expected = (np.where(pooled, x.sum(2, keepdims=True), x) for x in (events, expected))
    multipliers = np.ones(events.shape)
    np.divide(events, expected, out=multipliers, where=events * expected > 0)
    return multipliers


def _ends(schedule: Schedule, trials: Trials, trial: int, cut: Floats) -> Floats:
    stratum = (
        np.zeros(len(trials.treated), int) if trials.stratum is None else trials.stratum[trial]
    )
    rows = (trials.entry[trial], trials.time[trial], trials.event[trial], trials.treated, stratum)
    cuts = Cuts(cut, np.zeros(len(cut), bool), np.full(len(cut), np.nan))
    ends = np.full((len(cut), 2), np.nan)
    for look, snapshot in enumerate(take_snapshots(schedule.plan, TrialData(*rows), cuts)):
        with suppress(DataError):  # monitor would refuse this look, so it is left out
            end = project_end(schedule.plan, snapshot, schedule.sized)
            ends[look] = end["end_variance"], end["end_moment"]
    return ends
