"""Step functions of time, such as piecewise-constant hazards, on arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gsbridge._plan.tables import Piecewise
from gsbridge._types import Floats, Ints


def piece_of(starts: ArrayLike, time: ArrayLike) -> Ints:
    """The piece that holds each time, which must not be negative."""
    return np.asarray(np.searchsorted(starts, time, side="right") - 1)


def values(steps: Piecewise, time: ArrayLike) -> Floats:
    return np.asarray(np.array(steps.value, dtype=float)[piece_of(steps.at, time)])


def totals_before(amounts: Floats) -> Floats:
    """0 and then the running totals, along the last axis."""
    totals = np.zeros((*amounts.shape[:-1], amounts.shape[-1] + 1))
    amounts.cumsum(axis=-1, out=totals[..., 1:])
    return totals


def _pieces(steps: Piecewise) -> tuple[Floats, Floats, Floats]:
    starts, heights = np.array(steps.at, dtype=float), np.array(steps.value, dtype=float)
    return starts, heights, totals_before(heights[:-1] * (starts[1:] - starts[:-1]))


def cumulative(steps: Piecewise, time: ArrayLike) -> Floats:
    """The area from 0 to each finite time."""
    time = np.asarray(time, dtype=float)
    if len(steps.at) == 1:
        return np.asarray(steps.value[0] * time)
    starts, heights, areas = _pieces(steps)
    piece = piece_of(starts, time)
    return np.asarray(areas[piece] + heights[piece] * (time - starts[piece]))


def inverse_cumulative(steps: Piecewise, area: ArrayLike) -> Floats:
    """The time from which the area exceeds each value; infinite if it never does."""
    area = np.asarray(area, dtype=float)
    if len(steps.at) == 1 and steps.value[0] > 0:
        return np.asarray(area / steps.value[0])
    starts, heights, areas = _pieces(steps)
    early = area < areas[-1]
    if 4 * np.count_nonzero(early) >= area.size or not area.ndim:
        return _searched(starts, heights, areas, area)
    # Rare events and switches mostly fall in the last piece, which needs no search.
    time = (area - areas[-1]) / heights[-1] + starts[-1] if heights[-1] else area + np.inf
    places = np.flatnonzero(early)
    time.put(places, _searched(starts, heights, areas, area.take(places)))
    return np.asarray(time)


def _searched(starts: Floats, heights: Floats, areas: Floats, area: Floats) -> Floats:
    piece = piece_of(areas, area)
    height = heights[piece]
    wait = np.divide(area - areas[piece], height, out=np.full(area.shape, np.inf), where=height > 0)
    return np.asarray(starts[piece] + wait)
