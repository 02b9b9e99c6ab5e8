"""The looks of a trial whose size is known: their times, events, information and means."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gsbridge._native.expected import expected, time_of_events
from gsbridge._native.expected.cohort import Cohort
from gsbridge._native.expected.events import Curve, EventCurve, first_times
from gsbridge._native.expected.restricted import earliest_look, information_alone
from gsbridge._native.looks import grows
from gsbridge._native.scales import to_theta
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Arm, Scenario
from gsbridge._plan.tables import Piecewise
from gsbridge._types import Floats
from gsbridge.errors import PlanError

_COUNTS = ("subjects", "events", "events_treatment", "events_control", "information")


@dataclass(frozen=True, eq=False)
class Sized:
    """Every planned look of a trial. Without a time scale, only events and what they imply."""

    scenario: Scenario  # with its subjects and accrual duration filled in, if it is timed
    events: Floats
    information: Floats
    mean: Floats  # of z; for Lachin-Foulkes, before the allowance for the null variance
    effect: float  # natural scale, at the end
    time: Floats | None = None
    subjects: Floats | None = None
    events_treatment: Floats | None = None
    events_control: Floats | None = None
    v: Floats | None = None
    m: Floats | None = None
    moment: Floats | None = None  # M, for a weighted log-rank only
    correlation: Floats | None = None
    null_spread: float | None = None  # Lachin-Foulkes: sigma_0 / sigma_1
    notes: tuple[str, ...] = ()


def with_accrual(scenario: Scenario, subjects: float, duration: float | None = None) -> Scenario:
    duration = duration or scenario.accrual.duration
    return replace(
        scenario, accrual=replace(scenario.accrual, subjects=subjects, duration=duration)
    )


def end_time(plan: Plan, scenario: Scenario) -> float | None:
    if plan.looks.times:
        return plan.looks.times[-1]
    if scenario.study_duration or scenario.min_follow_up is None:
        return scenario.study_duration
    return (scenario.accrual.duration or 0.0) + scenario.min_follow_up


def null_scenario(plan: Plan, scenario: Scenario) -> Scenario:
    """Treatment has the control arm's hazard, moved by the margin, and nobody switches."""
    control, null = scenario.control, plan.statistic.null_value
    hazard = control.hazard
    if plan.statistic.name == "logrank":
        hazard = hazard.scaled(null)
    elif null:
        hazard = Piecewise(hazard.at, tuple(max(rate + null, 0.0) for rate in hazard.value))
    treatment = Arm(hazard, scenario.treatment.dropout, cure=control.cure)
    control = Arm(control.hazard, control.dropout, cure=control.cure)
    return replace(scenario, treatment=treatment, control=control, gradual=False)


def outline_of_events(plan: Plan, scenario: Scenario, events: Floats) -> Sized:
    """Schoenfeld's formula, which needs no time scale."""
    assert scenario.hazard_ratio is not None
    information = events * plan.information_per_event
    mean = to_theta(plan, scenario.hazard_ratio) * np.sqrt(information)
    return Sized(scenario, events, information, mean, scenario.hazard_ratio)


def outline(
    plan: Plan, scenario: Scenario, times: Floats | None = None, events: Floats | None = None
) -> Sized:
    """The looks at these times, by default those that the plan asks for.

    `events` are the counts that the times were solved for, which then stay exact.
    """
    if times is None:
        times = look_times(plan, scenario)
        events = np.array(plan.looks.events, dtype=float) if plan.looks.events else None
    if scenario.method == "direct" or plan.statistic.information == "variance":
        sized = _by_integration(plan, scenario, times)
    else:
        sized = _by_events(plan, scenario, times)
    if events is not None and plan.statistic.information == "events":
        sized = replace(sized, events=events, information=events * plan.information_per_event)
    elif events is not None:
        sized = replace(sized, events=events)
    _check_information(plan, sized.information, times)
    if scenario.method == "lachin_foulkes":
        return _with_lachin_foulkes(plan, sized, float(times[-1]))
    return sized


def _by_events(plan: Plan, scenario: Scenario, times: Floats) -> Sized:
    subjects, curve = scenario.accrual.subjects or 0.0, EventCurve(scenario, plan.allocation, 0.0)
    treatment, control = subjects * curve.by_arm(times)
    return replace(
        outline_of_events(plan, scenario, treatment + control),
        time=times,
        subjects=subjects * curve.cohort.enrolment.share(times),
        events_treatment=treatment,
        events_control=control,
    )


def scaled(plan: Plan, sized: Sized, scenario: Scenario) -> Sized:
    """The same looks in a scenario that differs only in its number of subjects."""
    if sized.v is not None or plan.statistic.name != "logrank":  # V need not be in proportion
        return outline(plan, scenario, sized.time)
    factor = (scenario.accrual.subjects or 0.0) / (sized.scenario.accrual.subjects or 0.0)
    counts = {name: factor * getattr(sized, name) for name in _COUNTS}
    return replace(sized, scenario=scenario, mean=sized.mean * math.sqrt(factor), **counts)


def _by_integration(plan: Plan, scenario: Scenario, times: Floats) -> Sized:
    looks = expected(plan, scenario, times)
    mean, effect = looks.mean, float(looks.effect[-1])
    if scenario.method != "direct":
        by_events = outline_of_events(plan, scenario, looks.events)
        mean, effect = by_events.mean, by_events.effect
    return Sized(
        scenario,
        looks.events,
        looks.information,
        mean,
        effect,
        times,
        looks.subjects,
        looks.events_treatment,
        looks.events_control,
        looks.v,
        looks.m,
        moment=looks.m if plan.statistic.weight else None,
        correlation=looks.correlation,
        notes=looks.notes,
    )


def _with_lachin_foulkes(plan: Plan, sized: Sized, end: float) -> Sized:
    scenario, r, h0 = sized.scenario, plan.allocation, plan.statistic.null_value
    hazard = scenario.control.hazard.scaled((1 + r * sized.effect) / (1 + r * h0))
    null = null_scenario(plan, replace(scenario, control=replace(scenario.control, hazard=hazard)))
    events = (scenario.accrual.subjects or 0.0) * EventCurve(null, r, end).by_arm(np.array([end]))
    assert sized.events_treatment is not None
    assert sized.events_control is not None
    spread = math.sqrt(1 / sized.events_treatment[-1] + 1 / sized.events_control[-1])
    mean = to_theta(plan, sized.effect) * np.sqrt(sized.events / sized.events[-1]) / spread
    return replace(sized, mean=mean, null_spread=math.sqrt((1 / events).sum()) / spread)


def _check_information(plan: Plan, information: Floats, times: Floats) -> None:
    before = 0.0
    for look, (now, time) in enumerate(zip(information.tolist(), times.tolist(), strict=True), 1):
        if not 1e-100 < now < math.inf:
            raise PlanError(
                f"the design scenario expects no information at look {look} (time {time:.6g}): "
                "too few have entered or can have had an event that counts; hold that look later, "
                "or check the accrual, hazards and weight"
            )
        if plan.statistic.independent_increments and not grows(before, now):
            raise PlanError(
                f"the design scenario expects no new information between look {look - 1} "
                f"({before:.8g}) and look {look} ({now:.8g}, at time {time:.6g}); remove one of "
                "them, or check that the hazards and looks use the same time unit"
            )
        before = now


def look_times(plan: Plan, scenario: Scenario) -> Floats:
    looks, end = plan.looks, end_time(plan, scenario)
    if looks.times:
        return np.array(looks.times, dtype=float)
    if looks.events and end is None:
        return time_of_events(plan, scenario, looks.events)
    assert end is not None
    if len(looks.planned) < 2:
        return np.array([end], dtype=float)
    if looks.events:
        return np.append(time_of_events(plan, scenario, looks.events[:-1], end), end)
    return np.append(_times_of_fractions(plan, scenario, end), end)


def _information(plan: Plan, scenario: Scenario, end: float, times: Floats) -> Floats:
    return expected(plan, scenario, times, end).information


def _times_of_fractions(plan: Plan, scenario: Scenario, end: float) -> Floats:
    curve: Curve
    grid = np.arange(33) / 32 * end
    if plan.statistic.information == "events":
        curve = EventCurve(scenario, plan.allocation, end)
    elif plan.statistic.independent_increments:
        curve = partial(_information, plan, scenario, end)
    else:
        cohort = Cohort(scenario, plan.allocation, end)
        curve = partial(information_alone, plan.statistic, cohort)
        grid = np.linspace(min(earliest_look(plan.statistic, cohort), end), end, 9)
    heights, fractions = curve(grid), plan.looks.planned[:-1]
    if not heights[-1] > 1e-100:
        raise PlanError(
            f"the design scenario expects no information by its end at time {end:.6g}; lengthen "
            "the trial, or check the accrual, hazards and weight"
        )
    if heights[0] > fractions[0] * heights[-1]:
        raise PlanError(
            f"looks.fractions begins at {fractions[0]:g}, but nobody can be followed for "
            f"statistic.tau before time {grid[0]:.6g}, when the information fraction is already "
            f"{heights[0] / heights[-1]:.4g}; raise that fraction or shorten tau"
        )
    return first_times(curve, np.array(fractions) * heights[-1], grid, heights)
