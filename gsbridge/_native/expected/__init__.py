"""What a scenario is expected to give at some calendar times, in large samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gsbridge._native.expected.cohort import Cohort
from gsbridge._native.expected.events import time_of_events
from gsbridge._native.expected.logrank import expected_sums
from gsbridge._native.expected.quadrature import ratio
from gsbridge._native.expected.restricted import arm_moments
from gsbridge._native.scales import to_theta
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Scenario
from gsbridge._types import Floats

__all__ = ["Expected", "expected", "time_of_events"]


@dataclass(frozen=True, eq=False)
class Expected:
    """One value per time. Where there is no information, the mean is 0."""

    subjects: Floats
    events_treatment: Floats
    events_control: Floats
    information: Floats
    mean: Floats  # of z
    effect: Floats  # natural scale
    v: Floats | None = None
    m: Floats | None = None
    correlation: Floats | None = None  # None for independent increments
    notes: tuple[str, ...] = ()

    @property
    def events(self) -> Floats:
        return self.events_treatment + self.events_control


def expected(
    plan: Plan, scenario: Scenario, times: ArrayLike, horizon: float | None = None
) -> Expected:
    """The plan's statistic at increasing times, under a scenario of known size and accrual length.

    The gradual form is complete at `horizon`, by default the last time.
    """
    times = np.atleast_1d(np.asarray(times, dtype=float))
    cohort = Cohort(scenario, plan.allocation, horizon or float(times[-1]))
    subjects = scenario.accrual.subjects
    assert subjects is not None
    if plan.statistic.name == "logrank":
        return _logrank(plan, cohort, subjects, times)
    if plan.statistic.name == "hazard_difference":
        return _hazard_difference(plan, cohort, subjects, times)
    return _restricted_mean(plan, cohort, subjects, times)


def _logrank(plan: Plan, cohort: Cohort, subjects: float, times: Floats) -> Expected:
    sums = expected_sums(plan.statistic, cohort, subjects, np.maximum(times, 1e-100))
    by_events = (sums.events_treatment + sums.events_control) * plan.information_per_event
    result = Expected(
        subjects * cohort.enrolment.share(times),
        sums.events_treatment,
        sums.events_control,
        by_events if plan.statistic.information == "events" else sums.v,
        -plan.sign * ratio(sums.u, np.sqrt(sums.v)),
        np.exp(ratio(sums.log_ratio, sums.m)),
        sums.v,
        sums.m,
    )
    unbounded = sums.m_unbounded > 1e-12 * sums.m
    if not unbounded.any():
        return result
    limit = plan.statistic.null_value * np.exp(np.clip(ratio(sums.u, sums.m), -700, 700))
    note = (
        "One arm's hazard is 0 while the other's is not, so the log hazard ratio has no mean. The "
        "design's effect is instead the expected value of the one-step estimate, exp(U / M)."
    )
    return replace(result, effect=np.where(unbounded, limit, result.effect), notes=(note,))


def _hazard_difference(plan: Plan, cohort: Cohort, subjects: float, times: Floats) -> Expected:
    events, exposure = (subjects * total for total in cohort.totals(times))
    hazard = ratio(events, exposure)
    information = ratio((events > 0).all(axis=0).astype(float), ratio(hazard, exposure).sum(0))
    effect = hazard[0] - hazard[1]
    mean = to_theta(plan, effect) * np.sqrt(information)
    entered = subjects * cohort.enrolment.share(times)
    return Expected(entered, events[0], events[1], information, mean, effect)


def _restricted_mean(plan: Plan, cohort: Cohort, subjects: float, times: Floats) -> Expected:
    means, covariances = arm_moments(plan.statistic, cohort, times)
    covariance = covariances.sum(axis=0) / subjects
    information = ratio(np.ones(len(times)), np.diag(covariance))
    root, effect = np.sqrt(information), means[0] - means[1]
    correlation = np.clip(covariance * np.outer(root, root), -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    events = subjects * cohort.totals(times)[0]
    entered, mean = subjects * cohort.enrolment.share(times), to_theta(plan, effect) * root
    return Expected(
        entered, events[0], events[1], information, mean, effect, correlation=correlation
    )
