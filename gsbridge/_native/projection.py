"""From the data so far to the end of the trial: refitted hazards, and Izmirlian's projection."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gsbridge._native.expected.quadrature import PANEL_REACH, Panels, doubling
from gsbridge._native.expected.steps import cumulative
from gsbridge._native.outline import Sized
from gsbridge._native.risksets import risk_sets
from gsbridge._native.roots import solve_between
from gsbridge._native.snapshot import Snapshot
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Arm, Scenario, Stratum
from gsbridge._types import Bools, Floats
from gsbridge.errors import DataError

_FEWEST_EVENT_TIMES = 3
# Under every convention: times a rounding error apart would put a cliff in the interpolated hazard.
_MERGES_TIES = Plan()


def fitted_multipliers(
    scenario: Scenario, time: Floats, event: Bools, treated: Bools
) -> tuple[float, float]:
    """Observed over expected events, for treatment and control; 1 while there is nothing to fit."""
    arms = ((scenario.treatment, treated), (scenario.control, ~treated))
    events = [int(np.count_nonzero(event & members)) for _, members in arms]
    exposure = [float(cumulative(arm.hazard, time[members]).sum()) for arm, members in arms]
    if min(events) > 0 and min(exposure) > 0:
        return events[0] / exposure[0], events[1] / exposure[1]
    pooled = sum(events) / sum(exposure) if max(events) and max(exposure) else 1.0
    return pooled, pooled


def fitted_scenario(scenario: Scenario, multipliers: tuple[float, float]) -> Scenario:
    """The scenario with these hazards; the data already show its switching, strata and cure."""
    treatment, control = multipliers
    return replace(
        scenario,
        treatment=Arm(scenario.treatment.hazard.scaled(treatment), scenario.treatment.dropout),
        control=Arm(scenario.control.hazard.scaled(control), scenario.control.dropout),
        hazard_ratio=scenario.hazard_ratio and scenario.hazard_ratio * treatment / control,
        strata=(Stratum(),),
        stratified=False,
        gradual=False,
    )


def weight_moments(plateau: float, complete: float, end: float, loss_ratio: float) -> Floats:
    """K_0, K_1 and K_2 of Izmirlian (2014), with time measured by the cumulative hazard.

    The weight levels off at `plateau`. Everyone can be followed to `complete`, and nobody beyond
    `end`. The closed form cancels badly when events are rare, so this integrates.
    """
    steep = doubling(PANEL_REACH / (loss_ratio + 3), end)
    panels = Panels.through(np.append(steep, [plateau, complete]), end)
    x = panels.nodes
    weight = np.expm1(-np.minimum(x, plateau)) / math.expm1(-plateau)
    followed = np.minimum((end - x) / (end - complete), 1.0) if end > complete else 1.0
    mass = panels.weights * np.exp(-(loss_ratio + 1) * x) * followed
    return np.array([mass.sum(), mass @ weight, mass @ weight**2])


@dataclass(frozen=True, eq=False)
class _CumulativeHazard:
    """Straight lines from (0, 0) through some points, continued with `slope`."""

    time: Floats
    value: Floats
    slope: float

    def __call__(self, time: float) -> float:
        beyond = max(time - float(self.time[-1]), 0.0)
        return float(np.interp(time, self.time, self.value)) + self.slope * beyond


def _cumulative_hazard(plan: Plan, snapshot: Snapshot) -> _CumulativeHazard:
    if given := plan.outlook.cumulative_hazard:
        time, value = np.append(0.0, given.at), np.append(0.0, given.value)
        return _CumulativeHazard(time, value, float(np.diff(value)[-1] / np.diff(time)[-1]))
    remedy = "give outlook.cumulative_hazard, or wait for more events"
    sets = risk_sets(_MERGES_TIES, snapshot, stratified=False) if snapshot.event.any() else None
    if sets is None or len(sets.time) < _FEWEST_EVENT_TIMES:
        raise DataError(
            f"the projection needs {_FEWEST_EVENT_TIMES} distinct event times; {remedy}"
        )
    time, value = sets.time, np.cumsum(sets.events / sets.at_risk)
    span = float(time[-1] - time[0])
    powers = np.vander((time - time[-1]) / span, 3, increasing=True)
    slope = float(np.linalg.lstsq(powers, value)[0][1]) / span
    if slope <= 0:
        raise DataError(
            "a quadratic through the pooled cumulative hazard is not rising at the last event, "
            f"so the hazard cannot be projected; {remedy}"
        )
    if time[0] > 0:
        time, value = np.append(0.0, time), np.append(0.0, value)
    return _CumulativeHazard(time, value, slope)


@dataclass(frozen=True)
class _Projection:
    hazard: _CumulativeHazard
    subjects: float
    accrual: float
    plateau: float  # on the scale of the cumulative hazard
    loss_ratio: float

    def totals(self, end: float) -> Floats:
        """The subjects times K_0, K_1 and K_2, for a trial that ends at this time."""
        complete, last = self.hazard(end - self.accrual), self.hazard(end)
        return self.subjects * weight_moments(self.plateau, complete, last, self.loss_ratio)

    def duration(self, events: float) -> float:
        most = self.subjects / (1 + self.loss_ratio)
        if events >= most * (1 - 1e-10):
            raise DataError(
                f"the planned {events:.6g} events are never expected: at the present rate of loss, "
                f"{self.subjects:.6g} subjects give at most {most:.6g}"
            )
        low, high = self.accrual, 2 * self.accrual
        if self.totals(low)[0] > events:
            raise DataError(
                f"the planned {events:.6g} events are expected before accrual ends at time "
                f"{self.accrual:.6g}, and the projection needs accrual to be complete"
            )
        while self.totals(high)[0] < events:
            low, high = high, 2 * high
        return solve_between(lambda end: float(self.totals(end)[0]) - events, low, high)


def _projection(plan: Plan, snapshot: Snapshot, sized: Sized | None) -> _Projection:
    assert plan.statistic.weight is not None
    hazard, events = _cumulative_hazard(plan, snapshot), np.count_nonzero(snapshot.event)
    loss_ratio = plan.outlook.loss_ratio
    if loss_ratio is None:
        if not events:
            raise DataError("the projection needs an event, or outlook.loss_ratio")
        loss_ratio = float(np.count_nonzero(~snapshot.event & ~snapshot.at_risk) / events)
    subjects, length = float(len(snapshot.time)), float(snapshot.entry.max(initial=0.0))
    if sized and sized.scenario.timed:
        accrual = sized.scenario.accrual
        subjects, length = accrual.subjects or subjects, accrual.duration or length
    if length <= 0:
        raise DataError(
            "the projection needs a period of accrual, but everyone entered at time 0; give the "
            "design scenario an accrual"
        )
    plateau = hazard(plan.statistic.weight.plateau or 0.0)
    return _Projection(hazard, subjects, length, plateau, loss_ratio)


def project_end(plan: Plan, snapshot: Snapshot, sized: Sized | None) -> dict[str, float]:
    """V, M and events at the end of the trial, and the time of its last planned events."""
    looks, weight = plan.looks, plan.statistic.weight
    assert weight is not None
    projection, result = _projection(plan, snapshot, sized), {}
    end = looks.times[-1] if looks.times else None
    events = looks.events[-1] if looks.events else None
    if sized and not events:
        events = float(sized.events[-1])
        end = end or (None if sized.time is None else float(sized.time[-1]))
    if events:
        try:
            result["duration"] = projection.duration(events)
        except DataError:
            if end is None:  # otherwise the trial ends on its date, whatever the events
                raise
    end = end or result.get("duration")
    if end is None:
        raise DataError("the projection needs looks.times or looks.events")
    if end < projection.accrual * (1 - 1e-12):
        raise DataError(
            f"the projection needs accrual (until {projection.accrual:.6g}) to be complete by the "
            f"end of the trial ({end:.6g})"
        )
    end_events, moment, variance = projection.totals(end).tolist()
    # The K_p take the weight as levelling off at 1, as a ramp does.
    height = 1.0 if weight.name == "ramp" else -math.expm1(-projection.plateau)
    return {
        "end_variance": plan.information_per_event * variance * height**2,
        "end_moment": plan.information_per_event * moment * height,
        "end_events": end_events,
        **result,
    }
