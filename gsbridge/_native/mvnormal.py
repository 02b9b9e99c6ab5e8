"""Crossing probabilities for any correlation: Genz's method on fixed Sobol points.

The present look comes first in the integration, so that its small tail is exact. The points never
change, so the same input always gives the same bound.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from gsbridge._native.roots import solve_increasing
from gsbridge._native.spending import log_or_least
from gsbridge._types import Floats

_POINTS = 2**14
_ROUGH_POINTS = 2**9
LEAST_EIGENVALUE = 1e-8


@cache
def sobol_points(dimensions: int, points: int) -> Floats:
    from scipy.stats import qmc

    net = qmc.Sobol(dimensions, scramble=False).random(points) + 0.5 / points
    return np.ascontiguousarray(net.T)


def is_singular(correlation: Floats) -> bool:
    return bool(np.linalg.eigvalsh(correlation)[0] < LEAST_EIGENVALUE)


def singular_note(correlation: Floats | None) -> list[str]:
    if correlation is None or not is_singular(correlation):
        return []
    return [
        "The correlation between looks is singular, as when two looks hold the same data; "
        "its eigenvalues were raised to 1e-8."
    ]


def _positive_definite(correlation: Floats) -> Floats:
    if not is_singular(correlation):
        return correlation
    values, vectors = np.linalg.eigh(correlation)
    raised = (vectors * np.maximum(values, LEAST_EIGENVALUE)) @ vectors.T
    scale = np.sqrt(np.diag(raised))
    return np.asarray(raised / np.outer(scale, scale))


class CorrelatedLooks:
    """Standard normal statistics with this correlation, walked look by look like `Recursion`."""

    def __init__(self, correlation: Floats) -> None:
        self._correlation = correlation
        self._look = 0
        self._bounded: list[tuple[int, float, float]] = []  # latest first
        self._factor: Floats | None = None

    def upper(self, bound: float) -> float:
        return math.exp(self._log_tail(bound, 1.0, _POINTS))

    def lower(self, bound: float) -> float:
        return math.exp(self._log_tail(-bound, -1.0, _POINTS))

    def solve_upper(self, log_target: float) -> float:
        return self._solve(log_target, 1.0)

    def solve_lower(self, log_target: float) -> float:
        return -self._solve(log_target, -1.0)

    def advance(self, lower: float, upper: float) -> None:
        if lower > -math.inf or upper < math.inf:
            self._bounded.insert(0, (self._look, lower, upper))
        self._look += 1
        self._factor = None

    def _solve(self, log_target: float, side: float) -> float:
        if log_target == -math.inf:
            return math.inf
        quantile = -float(ndtri_exp(log_target))
        if not self._bounded:
            return quantile

        def shortfall(bound: float, points: int) -> float:
            return log_target - self._log_tail(bound, side, points)

        # A rough solution first leaves only two or three evaluations at full cost.
        lowest = -9.0
        bound = solve_increasing(
            lambda x: shortfall(x, _ROUGH_POINTS),
            quantile,
            max(quantile, 1.0),
            tolerance=1e-4,
            low=lowest,
            high=quantile,
        )
        rise = shortfall(bound, _ROUGH_POINTS) - shortfall(bound - 1e-3, _ROUGH_POINTS)
        bound = solve_increasing(
            lambda x: shortfall(x, _POINTS),
            bound,
            rise / 1e-3 if 1e-9 < rise < math.inf else 1.0,
            tolerance=1e-9,
            low=lowest,
            high=quantile,
        )
        return bound if bound > lowest else -math.inf

    def _log_tail(self, bound: float, side: float, points: int) -> float:
        """Log chance of staying inside every earlier look and then having side * Z >= bound."""
        log_marginal = float(log_ndtr(-bound))
        if not self._bounded or log_marginal == -math.inf:
            return log_marginal
        if self._factor is None:
            order = [self._look, *(look for look, _, _ in self._bounded)]
            block = _positive_definite(self._correlation[np.ix_(order, order)])
            self._factor = np.linalg.cholesky(block)
        uniform = sobol_points(len(self._bounded), points)
        draws = np.empty_like(uniform)
        if log_marginal > -600:
            draws[0] = -side * ndtri(uniform[0] * math.exp(log_marginal))
        else:
            draws[0] = -side * ndtri_exp(np.log(uniform[0]) + log_marginal)
        inside = np.ones(points)
        for row, (_, lower, upper) in enumerate(self._bounded, start=1):
            spread = self._factor[row, row]
            centre = (self._factor[row, :row] / spread).dot(draws[:row])
            below = ndtr(lower / spread - centre) if lower > -math.inf else 0.0
            width = (ndtr(upper / spread - centre) if upper < math.inf else 1.0) - below
            inside *= width
            if row < len(draws):
                draws[row] = ndtri(np.clip(below + uniform[row] * width, 1e-300, 1 - 1e-16))
        return log_marginal + log_or_least(float(inside.mean()))
