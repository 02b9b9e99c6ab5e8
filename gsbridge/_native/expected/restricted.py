"""The large-sample means and covariance of the restricted means, windowed or ordinary.

Time on study is laid out as rows, one per window start, over one grid of offsets from that start.
Sums over windows are then sums down columns. The ordinary restricted mean is a single row.
The symbols a, b and r are those of docs/methods/design.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gsbridge._native.expected.cohort import Cohort
from gsbridge._native.expected.quadrature import Panels, ratio
from gsbridge._native.expected.survival import Curves, fastest_rate, knots
from gsbridge._plan.tables import Statistic
from gsbridge._types import Floats
from gsbridge.errors import PlanError

_ORDER = 4
_PANELS_PER_TAU = 48
_PANEL_REACH = 0.25  # a panel's width times the fastest rate, for _ORDER nodes
_MOST_NODES = 200_000
_MOST_ROWS = 20_000


class _Grid:
    def __init__(self, statistic: Statistic, cohort: Cohort, times: Floats) -> None:
        assert statistic.tau is not None
        self.tau, end = statistic.tau, float(times.max())
        spacing = min(statistic.spacing or math.inf, 2 * end)
        count = math.ceil(end / spacing * (1 - 1e-12))
        if count > _MOST_ROWS:
            raise PlanError(
                f"a trial that lasts {end:.6g} has {count:,} windows, and a design can take "
                f"{_MOST_ROWS:,}; widen statistic.spacing, or check the time unit"
            )
        self.starts = spacing * np.arange(count)[:, None]
        self.panels = self._offsets(cohort, times, spacing, count)
        self.time = self.starts + self.panels.nodes
        self.in_window = self.time[: math.ceil(self.tau / spacing)] < self.tau
        self.edges = (self.starts + self.panels.edges).ravel()
        self._order = np.argsort(np.append(self.edges, self.time), kind="stable")
        self.points = np.append(self.edges, self.time)[self._order]

    def _offsets(self, cohort: Cohort, times: Floats, spacing: float, rows: int) -> Panels:
        """Panels with an edge wherever, in any row, something jumps or bends."""
        length, most = min(spacing, self.tau), _MOST_NODES // (_ORDER * rows)
        changes = np.array([knot for knot in knots(*cohort.arms) if knot < times.max()], float)
        rate = float(fastest_rate(cohort.scenario, changes).max()) + abs(cohort.enrolment.decay)
        wanted = math.ceil(length * max(_PANELS_PER_TAU / self.tau, rate / _PANEL_REACH))
        points = np.append(np.linspace(0, length, min(wanted, most) + 1), self.tau % spacing)
        entries = cohort.enrolment.knots
        # Jumps come before mere bends. Whatever does not fit meets a grid that is very fine.
        for group in (times, changes, (times[:, None] - entries[1:]).ravel()):
            wider = np.union1d(points, group[group > 0] % spacing)
            points = (
                wider if len(wider) <= 2 * most + 4 else np.union1d(points, _even(length, most))
            )
        return Panels.through(points, length, _ORDER)

    def integral(self, integrand: Floats) -> float:
        return float((integrand @ self.panels.weights).sum())

    def running(self, integrand: Floats) -> tuple[Floats, Floats]:
        """The integral from 0 to each node, and to each of `points` for interpolation."""
        at_nodes, at_edges = self.panels.running(integrand)
        count = len(self.panels.widths)
        places = count * np.arange(len(self.starts))[:, None] + np.arange(count + 1)
        return at_nodes, np.append(at_edges[places], at_nodes)[self._order]


def _even(length: float, panels: int) -> Floats:
    return np.linspace(0, length, panels + 1)


@dataclass(frozen=True, eq=False)
class _Look:
    """One arm at one look, on the grid."""

    calendar: float
    mean: float
    entered: Floats
    a: Floats
    b: Floats
    residual: Floats  # r times the chance of being at risk


def _look(grid: _Grid, cohort: Cohort, curves: Curves, calendar: float) -> _Look:
    entered = cohort.enrolment.share(calendar - grid.time)
    rows = len(grid.in_window)
    at_risk, failing = (
        (entered * curve)[::-1].cumsum(axis=0)[::-1][:rows]
        for curve in (curves.at_risk, curves.failing)
    )
    hazard = ratio(failing, at_risk) * grid.in_window
    survival = np.exp(-np.maximum(grid.panels.running(hazard)[0], 0.0)) * grid.in_window
    # The area to come is summed from the right, so that it stays accurate where it is tiny.
    mirror = Panels(-grid.panels.edges[::-1], _ORDER)
    area, total = mirror.running(survival[::-1, ::-1])
    terms = np.zeros((2, *grid.time.shape))
    terms[0, :rows] = ratio(area[::-1, ::-1], at_risk) * grid.in_window
    terms[1, :rows] = hazard * terms[0, :rows]
    a, b = terms.cumsum(axis=1)
    return _Look(calendar, float(total[-1]), entered, a, b, b * curves.at_risk - a * curves.failing)


def _covariance(grid: _Grid, cohort: Cohort, curves: Curves, looks: list[_Look]) -> Floats:
    """The two double integrals reduce to single ones over running integrals of b."""
    sums = [grid.running(look.b) for look in looks]
    covariance = np.empty((len(looks), len(looks)))
    for k, early in enumerate(looks):
        weighted, weighted_points = grid.running(early.b * early.entered)
        for j, late in enumerate(looks[k:], k):
            # The time on study, at the earlier look, of a subject who is at `time` at the later.
            then = grid.time - (late.calendar - early.calendar)
            before = weighted + late.entered * np.interp(then, grid.points, sums[k][1])
            before -= np.interp(then, grid.points, weighted_points)
            own = early.entered * (early.a * curves.failing * late.a + early.residual * sums[j][0])
            both = own + late.residual * before * (late.entered > 0)
            covariance[k, j] = covariance[j, k] = grid.integral(both)
    return covariance


def earliest_look(statistic: Statistic, cohort: Cohort) -> float:
    """The first calendar time at which someone can have been followed for tau."""
    return cohort.enrolment.first_entry + (statistic.tau or 0.0)


def arm_moments(statistic: Statistic, cohort: Cohort, times: Floats) -> tuple[Floats, Floats]:
    """Means [arm, look], and their covariances [arm, look, look] times the trial's subjects."""
    first = float(times.min())
    if first < earliest_look(statistic, cohort) * (1 - 1e-9):
        raise PlanError(
            f"statistic.tau is {statistic.tau:g}, but at the look at time {first:.6g} nobody can "
            f"have been followed for more than {max(first - cohort.enrolment.first_entry, 0):.6g}; "
            "shorten tau or hold that look later"
        )
    grid = _Grid(statistic, cohort, times)
    means, covariances = [], []
    for flat in cohort.mixed(grid.time.ravel()):
        curves = Curves(*(x.reshape(grid.time.shape) for x in (flat.at_risk, flat.failing)))
        looks = [_look(grid, cohort, curves, calendar) for calendar in times.tolist()]
        means.append([look.mean for look in looks])
        covariances.append(_covariance(grid, cohort, curves, looks))
    return np.array(means), np.array(covariances)


def information_alone(statistic: Statistic, cohort: Cohort, times: Floats) -> Floats:
    """Information per subject at each time, sparing the covariances between them."""
    variances = [arm_moments(statistic, cohort, time)[1].sum() for time in times[:, None]]
    return ratio(np.ones(len(times)), np.array(variances))
