"""The operation `estimate`: the statistic at each look."""

from __future__ import annotations

from gsbridge._data import Cuts, TrialData
from gsbridge._native import statistics
from gsbridge._native.snapshot import take_snapshots
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields


def estimate(plan: Plan, data: TrialData, cuts: Cuts) -> Fields:
    return statistics.estimate(plan, take_snapshots(plan, data, cuts))
