"""The difference in Kaplan-Meier restricted mean survival time."""

from __future__ import annotations

import math
from decimal import ROUND_FLOOR, Context
from functools import partial

import numpy as np

from gsbridge._native.risksets import NEAR_TIE, merged_order, opens_run
from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics.restricted import ArmFit, compare_arms, horizon, restricted_mean
from gsbridge._native.statistics.summary import ARMS
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Fields, Floats, Table
from gsbridge.errors import DataError

# Follow-up that falls short of tau by rounding alone still reaches it.
REACHES = 1 - NEAR_TIE


def estimate(plan: Plan, snapshots: list[Snapshot], arms: Table) -> Fields:
    reach: list[float] = []
    fields = compare_arms(plan, snapshots, partial(_fit, plan, reach))
    shortest = int(np.argmin(reach))
    if reach[shortest] < horizon(plan) * REACHES:
        look, arm = divmod(shortest, 2)
        raise DataError(_too_long(horizon(plan), look + 1, ARMS[arm], reach[shortest]))
    return fields


def _fit(plan: Plan, reach: list[float], snapshot: Snapshot) -> list[ArmFit]:
    """Each arm's fit; also appends to `reach` how far each arm's curve is known."""
    tau = horizon(plan)
    order, merged = merged_order(plan, snapshot.time)
    fits = []
    for arm in snapshot.arms:
        own = np.flatnonzero(arm[order])
        members, times = order[own], merged[own]
        event = snapshot.event[members]
        reach.append(_reach(times, event))
        short = int(np.searchsorted(times, tau))
        complete = len(times) - short
        times, event = times[:short], event[:short]
        mean, influence, of_complete = restricted_mean(
            times, opens_run(times, 0.0), event, tau, complete=complete, product_limit=True
        )
        values = np.append(influence, np.full(complete, of_complete))
        fits.append((mean, snapshot.rows[members], values))
    return fits


def _reach(times: Floats, event: Bools) -> float:
    if not len(times):
        return 0.0
    return math.inf if event[times == times[-1]].all() else float(times[-1])


def _too_long(tau: float, look: int, arm: str, reach: float) -> str:
    if reach == 0:
        return f"look {look}: the {arm} arm has no follow-up, so no tau is usable; hold it later"
    # Rounded down, so that the value shown is itself accepted.
    usable = float(Context(7, ROUND_FLOOR).create_decimal(reach * (1 + 1e-12)))
    return (
        f"look {look}: tau = {tau:.10g} is beyond the longest follow-up in the {arm} arm; the "
        f"largest usable tau is {usable:.7g}. Lower statistic.tau, or hold this look later"
    )
