"""The error that bounds really spend, by a route that neither engine takes.

Simpson's rule on the density of the score, on a grid that narrows with the gap between looks.
"""

from __future__ import annotations

import math

import numpy as np

from gsbridge._types import Floats

_STEPS_PER_SD = 16
_REACH = 9.0
_ROWS_AT_ONCE = 256
_erfc = np.vectorize(math.erfc, otypes=[float])


def error_spent(information: Floats, lower: Floats, upper: Floats) -> Floats:
    """The null chance of crossing `upper` first at each look, under independent increments."""
    sd = np.sqrt(information / information[-1])
    step_sd = np.sqrt(np.diff(sd**2, prepend=0.0))
    highest = min(max(upper[np.isfinite(upper)], default=0.0), 38.0) + _REACH
    score, mass, spent = np.zeros(1), np.ones(1), []
    for look, bound in enumerate(upper.tolist()):
        beyond = _erfc((bound * sd[look] - score) / (step_sd[look] * math.sqrt(2))) / 2
        spent.append(float(mass @ beyond))
        low, high = max(lower[look], -_REACH) * sd[look], min(bound, highest) * sd[look]
        if look == len(upper) - 1 or low >= high:
            break
        step = min(step_sd[look], step_sd[look + 1]) / _STEPS_PER_SD
        grid, width = np.linspace(
            low, high, 2 * math.ceil((high - low) / step / 2) + 1, retstep=True
        )
        simpson = np.resize([2.0, 4.0], len(grid))
        simpson[[0, -1]] = 1.0
        score, mass = grid, _density(grid, score, mass, step_sd[look]) * simpson * width / 3
    return np.pad(spent, (0, len(upper) - len(spent)))


def _density(grid: Floats, score: Floats, mass: Floats, sd: float) -> Floats:
    density = np.empty(len(grid))
    for start in range(0, len(grid), _ROWS_AT_ONCE):
        part = grid[start : start + _ROWS_AT_ONCE]
        # The normal density underflows 39 standard deviations out.
        near = slice(*score.searchsorted([part[0] - 39 * sd, part[-1] + 39 * sd]))
        kernel = np.exp(-0.5 * (np.subtract.outer(part, score[near]) / sd) ** 2)
        density[start : start + _ROWS_AT_ONCE] = kernel @ mass[near]
    return density / (sd * math.sqrt(2 * math.pi))
