"""Finding whatever the design scenario leaves open: events, subjects or a duration."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from gsbridge._limits import MAX_ROWS
from gsbridge._native.bounds import Bounds, Exits, exit_probabilities, solve_bounds
from gsbridge._native.expected.events import EventCurve
from gsbridge._native.expected.steps import cumulative, inverse_cumulative
from gsbridge._native.expected.survival import last_event_time
from gsbridge._native.looks import Sequence, planned_sequence
from gsbridge._native.outline import (
    Sized,
    end_time,
    look_times,
    outline,
    outline_of_events,
    scaled,
    with_accrual,
)
from gsbridge._native.power import (
    Assessed,
    assess,
    bounds_ignore_size,
    means,
    null_quantile,
    power_quantile,
    sequence_of,
)
from gsbridge._native.roots import solve_increasing
from gsbridge._native.search import NEAR_ENOUGH, Search
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Scenario
from gsbridge._types import Floats
from gsbridge.errors import PlanError

# A mean of z below this, at the trial size used for scaling, is rounding error.
_NO_BENEFIT = 1e-11
_UNIT_SIZE = 1000.0
_EVENTLESS_WINDOWS = 20
_WORDS = {
    "events": "{:,.6g} events",
    "subjects": "{:,.0f} subjects",
    "accrual_duration": "an accrual duration of {:.6g}",
    "study_duration": "a study duration of {:.6g}",
}


@dataclass(frozen=True)
class _Family:
    """The trials that the scenario allows, by the value x of the quantity left open."""

    plan: Plan
    open: Scenario

    @property
    def is_count(self) -> bool:
        """Whether x only scales the trial."""
        return self.open.solve_for in ("events", "subjects")

    def scenario(self, x: float) -> Scenario:
        if self.open.solve_for == "study_duration":
            return replace(self.open, study_duration=x)
        if self.open.solve_for == "subjects":
            return with_accrual(self.open, x)
        subjects = float(cumulative(self.open.accrual.rate, x))
        if subjects <= 0:
            raise PlanError("nobody enters before the trial ends; check accrual.rate")
        return with_accrual(self.open, subjects, x)

    @cached_property
    def _unit(self) -> Sized:
        scenario = self.scenario(_UNIT_SIZE)
        return outline(self.plan, scenario, look_times(self.plan, scenario))

    def sized(self, x: float) -> Sized:
        if not self.open.timed:
            fractions = np.array(self.plan.looks.fractions or [1.0])
            return outline_of_events(self.plan, self.open, x * fractions)
        if not self.is_count:
            return outline(self.plan, self.scenario(x))
        return self._unit if x == _UNIT_SIZE else scaled(self.plan, self._unit, self.scenario(x))

    def at_end(self, x: float) -> Sized:
        """The last look alone."""
        scenario = self.scenario(x)
        return outline(self.plan, scenario, np.array([end_time(self.plan, scenario)]))

    def events(self, x: float) -> float:
        scenario = self.scenario(x)
        end = end_time(self.plan, scenario) or 0.0
        share = EventCurve(scenario, self.plan.allocation, end)(np.array([end]))[0]
        return float(share) * (scenario.accrual.subjects or 0.0)

    @cached_property
    def limit(self) -> tuple[float, str]:
        """The largest x worth trying, and why."""
        accrual = self.open.accrual
        largest = f"a trial may have at most {MAX_ROWS:,} subjects"
        if self.is_count:
            return MAX_ROWS, largest
        if self.open.solve_for == "study_duration":
            last = max(last_event_time(self.open), self.plan.statistic.tau or 0.0)
            if self.plan.statistic.name == "windowed_rmst":  # windows go on after the last event
                last += _EVENTLESS_WINDOWS * (self.plan.statistic.tau or 0.0)
            return (accrual.duration or 0.0) + last, "longer follow-up does not help"
        limits = [(float(inverse_cumulative(accrual.rate, MAX_ROWS)), largest)]
        if self.open.min_follow_up is None:
            end = end_time(self.plan, self.open) or 0.0
            limits.append((end, f"accrual must stop by the end of the trial at {end:g}"))
        if accrual.rate.value[-1] == 0:
            stop = accrual.rate.at[np.flatnonzero(accrual.rate.value)[-1] + 1]
            limits.append((stop, f"accrual.rate is 0 from time {stop:g} on"))
        return min(limits)

    @property
    def typical(self) -> float:
        """A duration of about the right size."""
        waiting = 1 / max(self.open.control.hazard.value)
        return min(self.open.accrual.duration or waiting, self.limit[0])

    def describe(self, x: float) -> str:
        return _WORDS[self.open.solve_for or ""].format(x)


def solve(plan: Plan, scenario: Scenario) -> Sized | Assessed:
    """The trial that the scenario asks for; assessed too, if finding it needed its power."""
    if not scenario.timed and plan.looks.events:
        return outline_of_events(plan, scenario, np.array(plan.looks.events, dtype=float))
    if scenario.solve_for == "power":
        return outline(plan, scenario)
    family = _Family(plan, scenario)
    if plan.looks.events:
        return outline(plan, family.scenario(_reach_events(family, plan.looks.events[-1])))
    assert scenario.power is not None
    z_beta = float(ndtri(scenario.power))
    if null_quantile(plan) + z_beta <= 1e-9:
        raise PlanError(
            f"scenarios.design.power ({scenario.power:g}) must be above the one-sided alpha, which "
            "a trial of any size has; it is the chance of success, such as 0.9"
        )
    return _reach_by_count(family, z_beta) if family.is_count else _reach_by_time(family, z_beta)


def _reach_events(family: _Family, events: float) -> float:
    high, reason = family.limit
    if family.is_count:
        most = family.events(high)
        if most >= events:
            return high * events / most
    else:
        search = Search(lambda x: family.events(x) / events - 1, high)
        if found := search.least(family.typical):
            return found
        most = family.events(search.best())
    raise PlanError(
        f"the last of looks.events ({events:g}) is never expected by the end of the trial: "
        f"{reason}, which gives at most {most:.6g} events; lower the target or lengthen the trial"
    )


def _check_benefit(family: _Family, mean: Floats, effect: float) -> None:
    plan = family.plan
    if mean.max() <= _NO_BENEFIT:
        assert plan.efficacy is not None
        raise PlanError(
            f"no trial reaches power {family.open.power:g}: the design's effect ({effect:.6g}) is "
            f"no better than the null ({plan.statistic.null_value:g}), so the power cannot be "
            f"raised above alpha ({plan.efficacy.error:g}); check the hazards, and that "
            f'benefit = "{plan.benefit}" is meant'
        )


def _required_drift(
    plan: Plan, sequence: Sequence, shape: Floats, z_beta: float
) -> tuple[float, Bounds, Exits]:
    """The last mean that gives the power, when the means keep this shape and the bounds stay."""
    bounds, exits = solve_bounds(plan, sequence), []

    def excess(drift: float) -> float:
        exits.append(exit_probabilities(sequence, bounds, drift * shape))
        return power_quantile(sequence, exits[-1]) - z_beta

    start = bounds.drift or 1.01 * (null_quantile(plan) + z_beta)
    return solve_increasing(excess, start, tolerance=1e-10, low=0.0, high=1e4), bounds, exits[-1]


def _reach_by_count(family: _Family, z_beta: float) -> Assessed:
    """Means grow as the root of the count, so one solve of the bounds is usually enough."""
    plan, unit = family.plan, family.sized(_UNIT_SIZE)
    _check_benefit(family, unit.mean, unit.effect)
    mean = means(plan, unit, z_beta)
    if bounds_ignore_size(plan) and mean.min() > 0:
        sequence = sequence_of(plan, unit)
        last = float(mean[len(sequence) - 1])
        shape = mean[: len(sequence)] / last
        drift, bounds, exits = _required_drift(plan, sequence, shape, z_beta)
        count = _UNIT_SIZE * (drift / last) ** 2
        if 0 < count <= MAX_ROWS and abs(power_quantile(sequence, exits) - z_beta) <= NEAR_ENOUGH:
            sized = family.sized(count)
            return Assessed(sized, sequence_of(plan, sized), bounds, drift * shape, exits)
    single = null_quantile(plan) + z_beta
    return _reach_power(family, z_beta, _UNIT_SIZE * (single / float(mean.max())) ** 2)


def _reach_by_time(family: _Family, z_beta: float) -> Assessed:
    plan, (high, _) = family.plan, family.limit

    def short_of(drift: float) -> Search:
        return Search(lambda x: float(means(plan, family.at_end(x), z_beta)[-1]) - drift, high)

    if family.open.method != "direct":
        planned = outline_of_events(plan, family.open, np.array(plan.looks.fractions or [1.0]))
        _check_benefit(family, planned.mean, planned.effect)
        by_events = plan.statistic.information == "events" and plan.looks.spend_by != "calendar"
        if by_events and bounds_ignore_size(plan) and not plan.looks.times:
            sequence = planned_sequence(plan, planned.information, events=planned.events)
            drift, bounds, _ = _required_drift(plan, sequence, np.sqrt(planned.events), z_beta)
            if found := short_of(drift).least(family.typical):
                return assess(plan, family.sized(found), bounds, z_beta)
    # Power may rise and fall with time, so start where a single look first has enough of it.
    single = short_of(null_quantile(plan) + z_beta)
    start = single.climb(family.typical / 256, 1.3, 1.005) or single.best()
    best = family.at_end(start)
    _check_benefit(family, best.mean, best.effect)
    return _reach_power(family, z_beta, start)


def _reach_power(family: _Family, z_beta: float, start: float) -> Assessed:
    """Solve the bounds afresh for every trial that is tried."""
    plan, (high, reason), tried = family.plan, family.limit, {}

    def excess(x: float) -> float:
        tried[x] = assess(plan, family.sized(x), z_beta=z_beta)
        return power_quantile(tried[x].sequence, tried[x].exits) - z_beta

    search = Search(excess, high)
    found = search.least(start)
    if found is None:
        best = search.best()
        if obstacle := search.obstacle(best):
            reason = f"a longer or larger trial cannot be run ({obstacle})"
        elif not math.isclose(best, high):
            reason = "going further does not help"
        raise PlanError(
            f"power {family.open.power:g} cannot be reached: {reason}. The most is "
            f"{assess(plan, tried[best].sized).exits.power:.4f}, with {family.describe(best)}; "
            "lower the power, or assume a larger trial or effect"
        )
    if search(found) <= NEAR_ENOUGH:
        return tried[found]
    note = (
        f"No trial has a power of exactly {family.open.power:g}. The one with "
        f"{family.describe(found)} is the least that can be run and has at least that power."
    )
    sized = tried[found].sized
    return assess(plan, replace(sized, notes=(*sized.notes, note)), tried[found].bounds)
