"""Simulated trials as the monitoring rule sees them, and that rule's verdicts.

A verdict is 0 where the trial goes on, and otherwise the code of the decision that ends it.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gsbridge._native.bounds import COLUMNS, Bounds, solve_bounds
from gsbridge._native.looks import REACHED, grows
from gsbridge._native.schedule import Look, Schedule
from gsbridge._native.sequence import Held, Walk
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Floats, Ints, Table
from gsbridge.errors import PlanError

CODES = {"continue": 0, "efficacy": 1, "futility": 2, "safety": 3, "not_rejected": 4}
BOUNDS = ("efficacy", "futility", "safety")
# What a final look's information is taken to grow by, if it does not grow.
_FORCED_GROWTH = 1.0001


def freezing(plan: Plan) -> Plan:
    """The plan with past bounds frozen, as they are in every simulated trial."""
    frozen = copy.copy(plan)
    vars(frozen)["looks"] = replace(plan.looks, past_bounds="frozen")
    return frozen


def crossings(z: Floats, efficacy: Floats, futility: Floats, safety: Floats) -> Bools:
    return np.stack([z >= efficacy, z <= futility, z <= safety])


def verdicts(plan: Plan, crossed: Bools, final: Bools, follow_advice: bool) -> Ints:
    """`decide` and `stops` on arrays; the first axis of `crossed` is that of BOUNDS."""
    efficacy, futility, safety = crossed
    two_sided = plan.efficacy is not None and plan.efficacy.two_sided
    binding = plan.futility is not None and plan.futility.binding
    ends = final | efficacy | safety & (follow_advice or two_sided)
    ends |= futility & (follow_advice or binding)
    return np.where(ends, np.where(efficacy, 1, np.where(safety, 3, np.where(futility, 2, 4))), 0)


def fixed_verdicts(
    plan: Plan, z: Floats, last: Ints, follow_advice: bool, projected: Table | None
) -> tuple[Ints, Ints]:
    """Verdicts against the planned or projected bounds, and the sum of each look's crossings."""
    limits = [(projected or vars(_planned_bounds(plan)))[name] for name in BOUNDS]
    columns = np.arange(z.shape[1])
    if len(limits[0]) != len(columns):
        raise PlanError(
            f"the plan has bounds for {len(limits[0])} looks, not {len(columns)}, since it reaches "
            'looks.max_information early; use bounds="updated"'
        )
    crossed = crossings(z, *limits) & (columns <= last[:, None])
    sums = crossed[0] + 2 * crossed[1] + 4 * crossed[2]
    return verdicts(plan, crossed, columns == last[:, None], follow_advice), sums


@lru_cache(maxsize=32)
def _planned_bounds(plan: Plan) -> Bounds:
    sequence = Schedule(plan).as_planned()
    if sequence is None:
        raise PlanError(
            'bounds="fixed" needs the planned information; add looks.max_information (and '
            'max_moment, for a weight) or a design scenario, or use bounds="updated"'
        )
    return solve_bounds(plan, sequence)


@dataclass(frozen=True, eq=False)
class Observed:
    statistic: Table  # z, information, moment, and perhaps correlation, multipliers and ends
    time: Floats
    events: Ints
    last: Ints  # the column that is final whatever it holds


class Rehearsal:
    """Many trials under one plan, with arrays [trial, look] for the looks simulated.

    `held` marks the looks that go on the walk. A running trial's `record` comes before them.
    """

    def __init__(
        self,
        schedule: Schedule,
        observed: Observed,
        record: Table | None,
        follow_advice: bool,
        own_ends: bool,
    ) -> None:
        schedule.check_maximum()
        self.schedule, self.plan, self.follow_advice = schedule, schedule.plan, follow_advice
        statistic, self.time, self.events = observed.statistic, observed.time, observed.events
        self.z, self.moment = statistic["z"], statistic["moment"]
        self.information = statistic["information"].copy()
        self.correlation = statistic.get("correlation")
        self.multipliers = statistic.get("multipliers")
        self.number = (len(record["look"]) if record else 0) + np.arange(1, self.z.shape[1] + 1)
        self.record = (
            {name: x[~np.isnan(record["z"])] for name, x in record.items()} if record else {}
        )
        self.ends = self._ends(statistic.get("ends"), observed.last, own_ends)
        self._hold(observed.last)

    def _ends(self, projected: Floats | None, last: Ints, own_ends: bool) -> Floats:
        """The maximum information and moment in force at each look; NaN where there is none."""
        planned = np.array([self.schedule.maximum, self.schedule.max_moment], dtype=float)
        ends = np.tile(planned, (*self.z.shape, 1)) if projected is None else projected
        rows = np.arange(len(last))
        own = np.stack([self.information[rows, last], self.moment[rows, last]], axis=1)
        known = ~np.isnan(self.z[rows, last])
        if own_ends:
            ends[known] = own[known, None]
        elif projected is not None:
            lacking = known & np.isnan(ends[rows, last, 0])
            ends[lacking, last[lacking]] = own[lacking]
        return ends

    def _hold(self, last: Ints) -> None:
        """`Walk.hold` on arrays, but leaving out the looks that it would refuse."""
        maximum, looks = self.ends[..., 0], self.plan.looks
        usable = ~np.isnan(self.z) & ~(np.isnan(maximum) & looks.projected_maximum)
        clock = self._spending_time(maximum)
        reached = clock >= REACHED
        if looks.times or looks.events:
            reached |= (self.time if looks.times else self.events) >= REACHED * looks.planned[-1]
        final = (usable & reached) | (np.arange(len(self.number)) == last[:, None])
        self.final = final & (np.cumsum(final, axis=1) == 1)
        self.held = usable & (np.cumsum(final, axis=1) == final)
        before = np.full(len(last), self.record["information"][-1] if self.record else 0.0)
        for look in range(len(self.number) if self.correlation is None else 0):
            now = self.information[:, look]
            stalled = np.logical_not(grows(before, now))  # type: ignore[arg-type]
            now[stalled] = _FORCED_GROWTH * before[stalled]
            self.held[:, look] &= ~stalled | self.final[:, look]
            before = np.where(self.held[:, look], now, before)
        self.spending_time = np.where(self.final, 1.0, clock)
        self.fraction = np.where(np.isnan(maximum), self.spending_time, self.information / maximum)

    def _spending_time(self, maximum: Floats) -> Floats:
        spend_by = self.plan.looks.spend_by
        if spend_by == "information":
            return np.minimum(self.information / maximum, 1.0)
        self.schedule.spending_time(self.look(0, 0))  # refuses a scale whose end is unknown
        name, clock = ("time", self.time) if spend_by == "calendar" else ("events", self.events)
        return np.asarray(np.clip(clock / self.schedule.planned[name][-1], 1e-9, 1.0))

    def look(self, trial: int, column: int) -> Look:
        at = (trial, column)
        seen = (self.information, self.z, self.time, self.events)
        information, z, time, events = (float(values[at]) for values in seen)
        moment = float(self.moment[at]) if self.plan.statistic.name == "logrank" else None
        look = Look(int(self.number[column]), information, z, time, events, moment)
        if self.multipliers is not None:
            look = replace(look, multipliers=tuple(self.multipliers[at].tolist()))
        ends: Any = tuple(None if math.isnan(end) else end for end in self.ends[at].tolist())
        return replace(look, ends=ends) if ends[0] else look

    def walk(self, trial: int) -> Walk:
        """The trial's walk before its first simulated look."""
        walk = Walk(self.schedule, None if self.correlation is None else self.correlation[trial])
        if record := self.record:
            # Only the latest look's time and events bear on the bounds.
            names = ("look", "information", "z", "spending_time", "fraction")
            moments = record["m"].tolist() if "m" in record else [None] * len(record["look"])
            rows = zip(*(record[name].tolist() for name in names), moments, strict=True)
            held = [Held(Look(k, i, z, moment=m), t, f) for k, i, z, t, f, m in rows]
            walk.restore(held, Bounds.of(record[name] for name in COLUMNS), final=False)
        return walk

    def settle(self, trial: int, row: Ints) -> None:
        """Fill in the trial's unknown (negative) verdicts from its own walk, up to its end."""
        walk = self.walk(trial)
        for column in range(len(row)):
            if self.held[trial, column]:
                walk.hold(self.look(trial, column), bool(self.final[trial, column]))
                if row[column] < 0:
                    decision, stop = walk.decision()
                    row[column] = CODES[decision] if stop or self.follow_advice else 0
            if row[column] > 0:
                return
