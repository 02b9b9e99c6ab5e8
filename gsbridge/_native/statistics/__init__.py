"""The statistics. Each has a module with `estimate(plan, snapshots, arms)`."""

from __future__ import annotations

import math

import numpy as np

from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics import hazard_difference, logrank, rmst, windowed_rmst
from gsbridge._native.statistics.summary import ARMS, ratio
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Fields, Floats, Table

_ESTIMATORS = {
    "logrank": logrank.estimate,
    "hazard_difference": hazard_difference.estimate,
    "rmst": rmst.estimate,
    "windowed_rmst": windowed_rmst.estimate,
}


def estimate(plan: Plan, snapshots: list[Snapshot]) -> Fields:
    """The fields `table`, `arms`, `notes` and, without independent increments, `correlation`."""
    arms = _arms(snapshots)
    own = _ESTIMATORS[plan.statistic.name](plan, snapshots, arms)
    table = {
        "look": arms["look"],
        "time": np.array([snapshot.calendar for snapshot in snapshots]),
        "subjects": arms["subjects_treatment"] + arms["subjects_control"],
        "events": arms["events_treatment"] + arms["events_control"],
        **own["table"],
    }
    notes = [*own.get("notes", ()), *_undefined_hazards(arms)]
    return {**own, "table": table, "arms": {**arms, **own.get("arms", {})}, "notes": notes}


def _arms(snapshots: list[Snapshot]) -> Table:
    arms: Table = {"look": np.arange(1, len(snapshots) + 1)}
    for index, name in enumerate(ARMS):
        looks = [(snapshot, snapshot.arms[index]) for snapshot in snapshots]
        events = np.array([np.count_nonzero(look.event & arm) for look, arm in looks])
        exposure = np.array([_total(look.time, arm) for look, arm in looks])
        arms |= {
            f"subjects_{name}": np.array([np.count_nonzero(arm) for _, arm in looks]),
            f"events_{name}": events,
            f"at_risk_{name}": np.array([np.count_nonzero(s.at_risk & arm) for s, arm in looks]),
            f"exposure_{name}": exposure,
            f"hazard_{name}": ratio(events, exposure),
        }
    return arms


def _total(values: Floats, chosen: Bools) -> float:
    """In pieces that stay in cache, and that are too short for BLAS to use threads."""
    ones, step = chosen.view(np.uint8), 8192
    return math.fsum(
        values[i : i + step].dot(ones[i : i + step]) for i in range(0, len(ones), step)
    )


def _undefined_hazards(arms: Table) -> list[str]:
    return [
        f"At look {look} the {name} arm has no follow-up, so its hazard is undefined."
        for name in ARMS
        for look in arms["look"][arms[f"exposure_{name}"] == 0]
    ]
