"""Crossing probabilities of many trials at once, to a few digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from gsbridge._native.mvnormal import LEAST_EIGENVALUE, sobol_points
from gsbridge._native.screening.cohort import Batch, grouped
from gsbridge._types import Floats, Ints

Rows = Ints | slice
ALL = slice(None)
# Paths are followed this far on a side where crossings are counted, and on one where they are not.
_FAR, _NEAR = 6.5, 4.5
# More than the chance of all the paths beyond _FAR, at any number of looks.
NEGLECTED = 1e-8
# Looks closer than this standard deviation need so many nodes that the exact walk is as quick.
_CLOSEST = 2.0**-5
_CACHED_ENTRIES = 100_000
_MOST_ITERATIONS = 40


@dataclass(frozen=True)
class Step:
    points: int | None  # Sobol points; None is quadrature, for independent increments

    def doubt(self, looks: int) -> float:
        """Far more than a probability can be off by, as a share of all the error to be spent."""
        return 1e-3 if self.points is None else 2.0 * looks / self.points

    def parts(self, batch: Batch) -> Iterator[Ints]:
        """The trials in groups that need about as many nodes; any left out are beyond this step."""
        if self.points is not None:
            size = max(_CACHED_ENTRIES // self.points, 1)
            yield from np.array_split(np.arange(len(batch)), math.ceil(len(batch) / size))
            return
        growth = 1 - batch.information[:, :-1] / batch.information[:, 1:]
        spread = np.sqrt(np.clip(growth.min(axis=1, initial=0.25), 1e-12, None))
        for rows in grouped(np.ceil(np.log2(spread))):
            if spread[rows[0]] > _CLOSEST:
                yield rows

    def start(self, batch: Batch, below: bool, above: bool) -> Paths:
        """A walk under the null, which will be asked for crossings on the sides marked."""
        if self.points is None or batch.correlation is None:
            reach = (-_FAR if below else -_NEAR, _FAR if above else _NEAR)
            return _Quadrature(batch.information, *reach)
        return _Sobol(batch.correlation, self.points)


QUADRATURE = Step(None)
SOBOL_STEPS = (Step(2**6), Step(2**9), Step(2**12))


def roots(
    excess: Callable[[Floats, Rows], Floats],
    start: Floats,
    slope: Floats,
    limits: tuple[Floats, Floats],
    tolerance: float,
) -> Floats:
    """Roots of many increasing functions by guarded secants; NaN where one does not settle.

    `excess(x, rows)` evaluates those of these rows. A root below the lower limit is that limit.
    """
    found, rows = np.full(len(start), np.nan), np.arange(len(start))
    x, (low, high) = start, limits
    untried = np.ones(len(x), bool)  # whether `low` is still only a limit
    before: tuple[Floats, Floats] | None = None
    for _ in range(_MOST_ITERATIONS):
        value = excess(x, ALL if len(rows) == len(found) else rows)
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        untried &= value >= 0
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            slope = slope if before is None else (value - before[1]) / (x - before[0])
            step = x - value / slope
        done = (np.abs(value) < tolerance) | (high - low < tolerance) | np.isnan(value)
        found[rows[done]] = np.where(np.isnan(value), np.nan, x)[done]
        inside = (step > low) & (step < high)
        step = np.where(inside, step, np.where(untried & (step <= low), low, (low + high) / 2))
        if done.all():
            break
        before = (x[~done], value[~done])
        rows, untried = rows[~done], untried[~done]
        x, low, high = step[~done], low[~done], high[~done]
    return found


class Paths:
    """Standard normal statistics of many trials, walked look by look. `side` -1 mirrors them."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._look = tolerance, 0
        self._bounded: list[tuple[int, Floats, Floats]] = []

    def advance(self, lower: Floats, upper: Floats) -> None:
        if not (np.isneginf(lower).all() and np.isposinf(upper).all()):
            self._bounded.append((self._look, lower, upper))
        self._look += 1

    def tail(self, bound: Floats, side: float, rows: Rows = ALL) -> Floats:
        """The chance of reaching this look and having side * Z at or above the bound."""
        return self._tail(bound, side, rows) if self._bounded else ndtr(-bound)

    def solve(self, target: Floats, side: float, floor: Floats) -> Floats:
        """The bound with that chance, or the floor if it is higher; none if nothing is to spend."""
        bound: Floats = np.maximum(-ndtri(np.clip(target, 0.0, 1.0)), floor)
        # Further out, earlier looks change nothing that counts.
        rows = np.flatnonzero((target > NEGLECTED / 100) & (bound > floor))
        if not self._bounded or not len(rows):
            return bound
        start = np.maximum(bound[rows], -_FAR)

        def excess(x: Floats, some: Rows) -> Floats:
            chance = self._tail(x, side, ALL if len(x) == len(bound) else rows[some])
            return np.asarray(-ndtri(np.minimum(chance, 1.0)) - start[some])

        limits = (np.maximum(floor[rows], -_FAR), start)
        bound[rows] = roots(excess, start, np.full(len(rows), 1.2), limits, self._tolerance)
        return bound

    def _tail(self, bound: Floats, side: float, rows: Rows) -> Floats:
        raise NotImplementedError


@cache
def _unit_rule(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


class _Quadrature(Paths):
    """Carries the paths that continue as masses on Gauss-Legendre nodes."""

    def __init__(self, information: Floats, low: float, high: float) -> None:
        super().__init__(1e-6)
        self._information, self._low, self._high = information, low, high
        self._gridded, self._anchor = 0, -1
        self._nodes, self._mass = np.zeros((len(information), 1)), np.ones((len(information), 1))

    def _link(self, earlier: int, later: int) -> tuple[Floats, Floats]:
        """The correlation of two looks, and the later one's spread given the earlier."""
        share = self._information[:, earlier, None] / self._information[:, later, None]
        share = share if earlier >= 0 else np.zeros(share.shape)
        return np.sqrt(share), np.sqrt(1 - share)

    def _move_to(self, look: int, lower: Floats, upper: Floats) -> None:
        rho, sigma = self._link(self._anchor, look)
        next_rho, next_sigma = self._link(look, look + 1)
        low = np.clip(lower, self._low, self._high)[:, None]
        width = np.maximum(np.minimum(upper, self._high)[:, None] - low, 0.0)
        spans = np.nan_to_num(width / np.minimum(sigma, next_sigma / next_rho))
        # Two nodes to a standard deviation are right to about 1e-6.
        unit, weights = _unit_rule(4 * math.ceil(float(spans.max()) / 2 + 1))
        nodes, scale = low + width * unit, 1 / (math.sqrt(2) * sigma)
        to, origin = (nodes * scale).astype("f4"), (self._nodes * rho * scale).astype("f4")
        density, mass = np.empty(nodes.shape), self._mass.astype("f4")[:, :, None]
        size = max(_CACHED_ENTRIES // (to.shape[1] * origin.shape[1]), 1)
        for first in range(0, len(nodes), size):
            part = slice(first, first + size)
            gap = to[part, :, None] - origin[part, None, :]
            np.minimum(np.square(gap, out=gap), 40, out=gap)  # subnormal numbers are slow
            density[part] = (np.exp(np.negative(gap, out=gap), out=gap) @ mass[part])[..., 0]
        self._mass = density * weights * (width * scale / math.sqrt(math.pi))
        self._mass[self._mass < 1e-18] = 0.0
        self._nodes, self._anchor = nodes, look

    def _tail(self, bound: Floats, side: float, rows: Rows) -> Floats:
        for look, lower, upper in self._bounded[self._gridded :]:
            self._move_to(look, lower, upper)
        self._gridded = len(self._bounded)
        rho, sigma = (each[rows] for each in self._link(self._anchor, self._look))
        above = ndtr(self._nodes[rows] * (side * rho / sigma) - bound[:, None] / sigma)
        return np.asarray(np.einsum("tn,tn->t", above, self._mass[rows]))


class _Sobol(Paths):
    """The integration of `CorrelatedLooks`, on fewer points."""

    def __init__(self, correlation: Floats, points: int) -> None:
        super().__init__(0.02 / points)
        self._correlation, self._points = correlation, points
        self._factors: dict[int, Floats] = {}

    def _factor(self) -> Floats:
        if self._look not in self._factors:
            order = [self._look, *(look for look, _, _ in reversed(self._bounded))]
            values, vectors = np.linalg.eigh(self._correlation[:, order][:, :, order])
            raised = (vectors * np.maximum(values, LEAST_EIGENVALUE)[:, None]) @ vectors.mT
            self._factors[self._look] = np.linalg.cholesky(raised)
        return self._factors[self._look]

    def _tail(self, bound: Floats, side: float, rows: Rows) -> Floats:
        factor, uniform = self._factor()[rows], sobol_points(len(self._bounded), self._points)
        marginal = ndtr(-bound)
        draws = np.empty((len(bound), *uniform.shape))
        draws[:, 0] = -side * ndtri(np.maximum(uniform[0] * marginal[:, None], 1e-300))
        inside = np.ones((len(bound), self._points))
        for row, (_, lower, upper) in enumerate(reversed(self._bounded), start=1):
            centre = (factor[:, row, None, :row] @ draws[:, :row])[:, 0]
            spread, below = factor[:, row, row, None], 0.0
            if not np.isneginf(lower).all():
                below = ndtr((lower[rows, None] - centre) / spread)
            width = ndtr((upper[rows, None] - centre) / spread) - below
            inside *= width
            if row < len(uniform):
                draws[:, row] = ndtri(np.clip(below + uniform[row] * width, 1e-300, 1 - 1e-16))
        return np.asarray(marginal * inside.mean(axis=1))
