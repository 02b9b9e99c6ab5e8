"""Bounds and drift to about 1e-11, slowly: the score's density on a dense grid, and bracketing.

Looks are equally spaced, so time is counted in looks and every increment has variance 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

Floats = NDArray[np.float64]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(400)
_FAR = 12.0


@dataclass(frozen=True)
class _Paths:
    """The trials that are still going on."""

    score: Floats
    mass: Floats
    step: float  # the mean of an increment

    def beyond(self, bound: float, side: int) -> float:
        return float(self.mass @ ndtr(side * (self.score + self.step - bound)))

    def bound(self, spend: float, side: int) -> float:
        if self.mass.sum() <= spend:
            return -side * 100.0
        return float(brentq(lambda x: self.beyond(x, side) / spend - 1, -100, 100, xtol=1e-13))

    def within(self, low: float, high: float) -> _Paths:
        half = max(high - low, 0.0) / 2
        score = low + half * (_NODES + 1)
        kernel = np.exp(-0.5 * (score[:, None] - self.score - self.step) ** 2) / np.sqrt(2 * np.pi)
        return _Paths(score, half * _WEIGHTS * (kernel @ self.mass), self.step)


def bounds_and_drift(looks: int, alpha: float, beta: float, gamma: float | None) -> dict[str, Any]:
    """O'Brien-Fleming-type efficacy; non-binding Hwang-Shih-DeCani futility if `gamma` is given."""
    root = np.sqrt(np.arange(1.0, looks + 1))
    fraction = root**2 / looks
    alphas = np.diff(2 * ndtr(ndtri(alpha / 2) / np.sqrt(fraction)), prepend=0.0)
    paths, upper = _Paths(np.zeros(1), np.ones(1), 0.0), np.empty(looks)
    for look in range(looks):
        upper[look] = paths.bound(alphas[look], 1)
        paths = paths.within(-_FAR * root[look], upper[look])
    lower = -_FAR * root

    def power(drift: float) -> float:
        paths, total = _Paths(np.zeros(1), np.ones(1), drift / root[-1]), 0.0
        for look in range(looks):
            total += paths.beyond(upper[look], 1)
            if gamma is not None:
                spent = beta * np.expm1(-gamma * np.array([look, look + 1]) / looks)
                lower[look] = paths.bound((spent[1] - spent[0]) / np.expm1(-gamma), -1)
            paths = paths.within(lower[look], upper[look])
        return total

    single = -ndtri(alpha) - ndtri(beta)
    drift = brentq(lambda x: power(x) - (1 - beta), single, 1.2 * single, xtol=1e-12)
    power(drift)  # leaves `lower` at the solution
    futility = np.empty(0) if gamma is None else (lower / root)[:-1]
    return {"bounds": np.append(upper / root, futility), "drift": drift}
