"""Crossing probabilities under independent increments, by Gauss-Legendre recursion.

What is carried from look to look is g(z), the chance of no earlier stop given Z = z. Unlike the
density it stays near 1 at extreme bounds, and it is the same for every linear drift.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri_exp

from gsbridge._types import Floats

# Twelve nodes on panels three standard deviations wide are right to about 1e-12.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PANEL = 3.0
# Standard deviations beyond which a normal density adds nothing in double precision.
TAIL = 8.0
_DENSE_ENTRIES = 30_000
_CHUNK_ENTRIES = 2_000_000
# Plain sums underflow below this log probability.
_LOG_TINY = -500.0
# Beyond this z no earlier look matters, and a grid that reached it would be vast.
FARTHEST = 200.0
_ROOT_2PI = math.sqrt(2 * math.pi)
_START = (np.zeros(1), np.full(1, _ROOT_2PI))


@lru_cache(maxsize=128)
def _unit_grid(panels: int) -> tuple[Floats, Floats]:
    nodes = (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel() / panels
    return nodes, np.tile(_WEIGHTS / (2 * panels), panels)


class Recursion:
    """Standard normal statistics, walked look by look. For a drift, shift the bounds.

    Paths are followed between `low` and `high`, which must lie TAIL beyond 0 and beyond every
    bound whose crossing probability is wanted to full relative accuracy.
    """

    def __init__(self, information: list[float], low: float, high: float, refine: float = 1.0):
        self._information = information
        self._low, self._high, self._panel = low, high, _PANEL / refine
        self._look = 0
        self._anchor = -1  # the last look that had a bound; the others need no grid
        self._interval = (0.0, 0.0)
        self._stages: list[tuple[Floats, Floats, int, float, float, float, float]] = []
        self.rho, self.sigma = 0.0, 1.0
        self._set_grid(*_START)

    def _set_grid(self, nodes: Floats, weights: Floats) -> None:
        self.nodes, self.weights = nodes, weights  # the weights include g
        self._mass = weights * np.exp(-0.5 * nodes * nodes)  # times the root of 2 pi

    def upper(self, bound: float) -> float:
        """Chance of reaching this look and being at or above `bound`."""
        return self._tail(bound, 1.0)

    def lower(self, bound: float) -> float:
        return self._tail(-bound, -1.0)

    def solve_upper(self, log_target: float) -> float:
        """The bound crossed with this chance; minus infinity if less than that is left."""
        return self._solve(log_target, 1.0)

    def solve_lower(self, log_target: float) -> float:
        return -self._solve(log_target, -1.0)

    def _tail(self, bound: float, side: float) -> float:
        if bound == math.inf:
            return 0.0
        beyond = ndtr(self.nodes * (side * self.rho / self.sigma) - bound / self.sigma)
        return float(self._mass.dot(beyond)) / _ROOT_2PI

    def _solve(self, log_target: float, side: float) -> float:
        if log_target == -math.inf:
            return math.inf
        quantile = -float(ndtri_exp(log_target))
        if self._anchor < 0 or (quantile > FARTHEST and len(self.nodes)):
            return quantile
        if float(self._mass.sum()) <= _ROOT_2PI * math.exp(log_target) * (1 + 1e-12):
            return -math.inf
        # Both starts are at or above the root and the log probability is concave, so Newton's
        # steps descend without overshooting.
        edge = self._interval[1] if side > 0 else -self._interval[0]
        scaled = min(quantile, self.rho * edge + self.sigma * quantile) / self.sigma
        centres = self.nodes * (side * self.rho / self.sigma)
        newton = self._step_in_logs if log_target < _LOG_TINY else self._step
        for _ in range(200):
            step = newton(centres - scaled, log_target)
            scaled += step
            if abs(step) < 1e-6:
                return scaled * self.sigma
        raise ArithmeticError("a bound did not settle")

    def _step(self, distance: Floats, log_target: float) -> float:
        tail = float(self._mass.dot(ndtr(distance))) / _ROOT_2PI
        if tail < 1e-290:
            return self._step_in_logs(distance, log_target)
        density = float(self._mass.dot(np.exp(-0.5 * distance * distance))) / (2 * math.pi)
        return (math.log(tail) - log_target) * tail / density

    def _step_in_logs(self, distance: Floats, log_target: float) -> float:
        log_mass = np.log(np.maximum(self.weights, 1e-300) / _ROOT_2PI) - 0.5 * self.nodes**2
        log_tail = float(logsumexp(log_mass + log_ndtr(distance)))
        log_density = float(logsumexp(log_mass - 0.5 * distance**2)) - math.log(_ROOT_2PI)
        return (log_tail - log_target) * math.exp(log_tail - log_density)

    def advance(self, lower: float, upper: float) -> None:
        """Close this look with its continuation interval, and move to the next."""
        look, information = self._look, self._information
        self._stages.append(
            (self.nodes, self.weights, self._anchor, self.rho, self.sigma, lower, upper)
        )
        self._look += 1
        if self._look == len(information):
            return
        if lower > -math.inf or upper < math.inf:
            self._anchor = look
            self._interval = (max(lower, self._low), min(upper, self._high))
            self._regrid(math.sqrt((information[look + 1] - information[look]) / information[look]))
        if self._anchor >= 0:
            now, then = information[self._look], information[self._anchor]
            self.rho, self.sigma = math.sqrt(then / now), math.sqrt((now - then) / now)

    def _regrid(self, next_width: float) -> None:
        start, length = self._interval[0], self._interval[1] - self._interval[0]
        if length <= 0 or not len(self.nodes):
            self._set_grid(np.zeros(0), np.zeros(0))
            return
        # A panel must resolve both the shoulder that the last bound left and the next kernel.
        panels = math.ceil(length / (self._panel * min(self.sigma, next_width)))
        unit_nodes, unit_weights = _unit_grid(panels)
        nodes = unit_nodes * length + start
        if self.rho == 0:
            self._set_grid(nodes, unit_weights * length)
        elif len(nodes) * len(self.nodes) > _CHUNK_ENTRIES and next_width < self.sigma / 20:
            self._set_grid(nodes, unit_weights * length * self._interpolated(nodes))
        else:
            self._set_grid(nodes, unit_weights * length * self._survival(nodes))

    def _survival(self, z: Floats) -> Floats:
        """g at these values of the present look's statistic."""
        unit = 1 / (math.sqrt(2) * self.sigma)
        sources, centres = self.nodes * unit, z * (self.rho * unit)
        weights = self.weights / (self.sigma * _ROOT_2PI)
        if len(centres) * len(sources) <= _DENSE_ENTRIES:
            return _gaussian(np.subtract.outer(centres, sources)) @ weights
        reach = TAIL / math.sqrt(2)
        first = sources.searchsorted(centres - reach)
        width = max(int((sources.searchsorted(centres + reach) - first).max()), 1)
        first = np.minimum(first, len(sources) - width)
        source_bands = np.lib.stride_tricks.sliding_window_view(sources, width)
        weight_bands = np.lib.stride_tricks.sliding_window_view(weights, width)
        survival, rows = np.empty(len(z)), max(_CHUNK_ENTRIES // width, 1)
        for row in range(0, len(z), rows):
            part = slice(row, row + rows)
            kernel = _gaussian(source_bands[first[part]] - centres[part, None])
            survival[part] = np.einsum("ij,ij->i", kernel, weight_bands[first[part]])
        return survival

    def _interpolated(self, z: Floats) -> Floats:
        """g on a grid far finer than its own scale, where summing at every node would be slow."""
        edges = np.linspace(z[0], z[-1], math.ceil((z[-1] - z[0]) / self.sigma) + 1)
        survival = np.empty(len(z))
        for left, right in pairwise(edges):
            piece = np.polynomial.Chebyshev.interpolate(self._survival, 15, (left, right))
            inside = slice(z.searchsorted(left), z.searchsorted(right, "right"))
            survival[inside] = piece(z[inside])
        return survival

    @cached_property
    def _flat(self) -> tuple[Any, ...]:
        """Every finished look's grid and constants, node by node."""
        nodes, weights, *constants = zip(*self._stages, strict=True)
        look = np.repeat(np.arange(len(nodes)), [len(grid) for grid in nodes])
        by_node = np.array(constants)[:, look]
        return np.concatenate(nodes), np.concatenate(weights) / _ROOT_2PI, look, *by_node

    def exits(self, mean: Floats) -> tuple[Floats, Floats, float]:
        """Upper and lower exits of the finished walk, and the rest, under another drift.

        `mean` must be proportional to the root of the information, and within the grid's reach.
        """
        nodes, weights, look, _, rho, sigma, lower, upper = self._flat
        now = mean[look]
        centred = nodes - rho * now  # rho times this look's mean is the anchor's mean
        mass = weights * np.exp(-0.5 * centred * centred)
        centre = now + rho * centred
        looks, last = len(mean), slice(len(nodes) - len(self.nodes), None)
        above = np.bincount(look, mass * ndtr((centre - upper) / sigma), looks)
        below = np.zeros(looks)
        if lower.max() > -math.inf:
            below += np.bincount(look, mass * ndtr((lower - centre) / sigma), looks)
        short = float(mass[last].dot(ndtr((upper[last] - centre[last]) / self.sigma)))
        return above, below, max(short - below[-1], 0.0)


def _gaussian(distance: Floats) -> Floats:
    """exp(-distance ** 2), in place."""
    np.square(distance, out=distance)
    np.negative(distance, out=distance)
    return np.exp(distance, out=distance)
