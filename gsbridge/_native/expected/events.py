"""Expected events by calendar time, and the times at which targets are reached."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, hyp1f1

from gsbridge._native.expected.cohort import Cohort
from gsbridge._native.expected.steps import totals_before
from gsbridge._native.expected.survival import knots, last_event_time
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Scenario
from gsbridge._types import Floats
from gsbridge.errors import PlanError

Curve = Callable[[Floats], Floats]

# The closed form subtracts terms this much larger than its answer before quadrature takes over.
_MOST_CANCELLATION = 1e4
_SLOPE_STEP = 1e-6
_TIME_TOLERANCE = 1e-12
_LAST_NEWTON_STEP = 1e-6  # the error that it leaves is about its square
_MOST_STEPS = 200
_GRID = np.linspace(0, 1, 33)


class EventCurve:
    """Expected events per subject of the whole trial."""

    def __init__(self, scenario: Scenario, allocation: float, horizon: float) -> None:
        self.cohort = cohort = Cohort(scenario, allocation, horizon)
        simple = not (scenario.accrual.decay or any(arm.switches for arm in cohort.arms))
        self._closed = _PiecewiseExponential(cohort) if simple else None

    def by_arm(self, times: Floats) -> Floats:
        """[arm, time], treatment first."""
        if self._closed and max(times.tolist()) <= self._closed.accurate_until:
            return self._closed.by_arm(times)
        return self.cohort.totals(times)[0]

    def __call__(self, times: Floats) -> Floats:
        treatment, control = self.by_arm(times)
        return np.asarray(treatment + control)


class _PiecewiseExponential:
    """The closed form for stepwise accrual without switching; a row is an arm in a stratum.

    With C the cumulative incidence and G its integral, each jump in the accrual rate adds
    jump * G(time since the jump), and those who enter at 0 add their share * C.
    """

    def __init__(self, cohort: Cohort) -> None:
        starts, enrolment = knots(*cohort.arms), cohort.enrolment
        rows = [
            (arm, stratum.multiplier, share * stratum.share * (1 - arm.cure))
            for arm, share in zip(cohort.arms, cohort.shares, strict=True)
            for stratum in cohort.scenario.strata
        ]
        hazard = np.array([[times * arm.hazard(t) for t in starts] for arm, times, _ in rows])
        rate = hazard + np.array([[arm.dropout(t) for t in starts] for arm, _, _ in rows])
        flux = hazard * np.array([[size] for _, _, size in rows])
        incidence = area = np.zeros(flux.shape)
        self.starts = np.array(starts, dtype=float)
        if len(starts) > 1:
            lengths = np.diff(self.starts)
            reach = rate[:, :-1] * lengths
            flux *= np.exp(-totals_before(reach))
            gain = flux[:, :-1] * lengths
            incidence = totals_before(gain * exprel(-reach))
            area = totals_before(lengths * (incidence[:, :-1] + gain * _second_exprel(reach)))
        self.pieces = np.array([rate, flux, incidence, area])
        density = enrolment.density.tolist()
        jumps = [b - a for a, b in zip([0.0, *density], [*density, 0.0], strict=True)]
        self.jumps, self.jump_times = np.array(jumps), enrolment.knots
        self.initial_share = enrolment.initial_share
        self.accurate_until = _MOST_CANCELLATION / max(sum(map(abs, jumps)), 1e-300)

    def by_arm(self, times: Floats) -> Floats:
        since = np.maximum(times[:, None] - self.jump_times, 0.0)
        piece = self.starts.searchsorted(since, "right") - 1
        rate, flux, incidence, area = self.pieces.take(piece, axis=2)
        elapsed = since - self.starts[piece]
        reach, gain = rate * elapsed, flux * elapsed
        events = (area + elapsed * (incidence + gain * _second_exprel(reach))) @ self.jumps
        if self.initial_share:
            events += self.initial_share * (incidence + gain * exprel(-reach))[:, :, 0]
        return np.asarray(events if len(events) == 2 else events.reshape(2, -1, len(times)).sum(1))


def _second_exprel(x: Floats) -> Floats:
    """(x - 1 + exp(-x)) / x² for x ≥ 0, without the cancellation near 0."""
    return np.asarray(hyp1f1(1.0, 3.0, -x) / 2)


def first_times(curve: Curve, targets: Floats, grid: Floats, heights: Floats) -> Floats:
    """When a curve, which has these heights on a grid, first reaches each target.

    Newton's method for all targets at once, with bisection where a step leaves its bracket.
    """
    cell = np.maximum(np.maximum.accumulate(heights).searchsorted(targets), 1)
    low, high, below, above = grid[cell - 1], grid[cell], heights[cell - 1], heights[cell]
    time = low + (high - low) * (targets - below) / np.maximum(above - below, 1e-300)
    for count in range(_MOST_STEPS):
        nudge = _SLOPE_STEP * time
        height, nudged = curve(np.concatenate([time, time + nudge])).reshape(2, -1)
        short = targets - height
        low, high = np.where(short > 0, time, low), np.where(short > 0, high, time)
        guess = time + nudge * short / np.maximum(nudged - height, 1e-100 * targets)
        trusted = (guess >= low) & (guess <= high) & (count < 10 or count % 2 == 0)
        time, before = np.where(trusted, guess, (low + high) / 2), time
        tolerance = np.where(trusted, _LAST_NEWTON_STEP, _TIME_TOLERANCE)
        if (np.abs(time - before) <= tolerance * time).all():
            return np.asarray(time)
    raise ArithmeticError("the search for the look times did not settle")


def times_reaching(curve: Curve, scenario: Scenario, events: Floats, guess: float = 0.0) -> Floats:
    """The calendar times of these event counts, on a curve of events per subject."""
    subjects, duration = scenario.accrual.subjects, scenario.accrual.duration
    assert subjects is not None and duration is not None
    targets = events / subjects
    grid = _GRID * max(2 * duration, guess)
    heights = curve(grid)
    # The margin keeps rounding from finding a time for a count that is only the limit.
    while heights[-1] <= targets.max() * (1 + 1e-10):
        if grid[-1] >= duration + last_event_time(scenario):
            raise PlanError(
                f"{events.max():.6g} events are never expected: {subjects:.6g} subjects give at "
                f"most {heights[-1] * subjects:.6g}, however long they are followed; lower the "
                "event target or enrol more subjects"
            )
        later = grid[-1] * 16 ** _GRID[2::2]
        grid, heights = np.append(grid, later), np.append(heights, curve(later))
    return first_times(curve, targets, grid, heights)


def time_of_events(
    plan: Plan, scenario: Scenario, events: ArrayLike, horizon: float | None = None
) -> Floats:
    """The calendar times at which these event counts are expected.

    The gradual form is complete at `horizon`, by default the time of the largest count.
    """
    events = np.atleast_1d(np.asarray(events, dtype=float))

    def if_ending_at(times: Floats) -> Floats:
        ends = [EventCurve(scenario, plan.allocation, end)(np.array([end])) for end in times]
        return np.concatenate(ends)

    if horizon is None and scenario.gradual:
        horizon = float(times_reaching(if_ending_at, scenario, events.max(keepdims=True))[0])
    return times_reaching(EventCurve(scenario, plan.allocation, horizon or 0.0), scenario, events)
