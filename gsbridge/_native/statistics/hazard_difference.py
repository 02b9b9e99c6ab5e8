"""The difference of two exponential hazard rates."""

from __future__ import annotations

from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics.summary import ARMS, ratio, wald
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Table
from gsbridge.errors import DataError


def estimate(plan: Plan, snapshots: list[Snapshot], arms: Table) -> Fields:
    for index in range(len(snapshots)):
        for name in ARMS:
            for column, lacking in (("events", "events"), ("exposure", "follow-up time")):
                if arms[f"{column}_{name}"][index] == 0:
                    raise DataError(
                        f"look {index + 1}: the {name} arm has no {lacking}, so its hazard has no "
                        "standard error; hold this look later, or use the log-rank test"
                    )
    return {"table": summarise(plan, arms)}


def summarise(plan: Plan, arms: Table) -> Table:
    """The columns, from each arm's events and exposure; undefined if an arm lacks either."""
    events = [arms[f"events_{name}"] for name in ARMS]
    hazards = [ratio(arms[f"events_{name}"], arms[f"exposure_{name}"]) for name in ARMS]
    variance = ratio(hazards[0] ** 2, events[0]) + ratio(hazards[1] ** 2, events[1])
    return wald(plan, hazards[0] - hazards[1], variance)
