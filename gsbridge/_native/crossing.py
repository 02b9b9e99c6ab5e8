"""Picks the way to compute crossing probabilities, and applies it to given bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from gsbridge._native.looks import Sequence
from gsbridge._native.mvnormal import CorrelatedLooks
from gsbridge._native.recursion import FARTHEST, TAIL, Recursion
from gsbridge._types import Floats

Crossing = Recursion | CorrelatedLooks
# A probability this far out underflows, so nothing is gained by following paths further.
_UNDERFLOW = 39.0


def start_crossing(sequence: Sequence, lowest: float = 0.0, highest: float = 0.0) -> Crossing:
    """A walk under the null that is accurate for bounds from `lowest` to `highest`."""
    if sequence.correlation is not None:
        return CorrelatedLooks(sequence.correlation)
    low, high = max(min(lowest, 0), -FARTHEST) - TAIL, min(max(highest, 0), FARTHEST) + TAIL
    return Recursion(sequence.information.tolist(), low, high)


def farthest(bounds: Iterable[float]) -> float:
    """The largest of these bounds that can be crossed at all, or 0."""
    return max((bound for bound in bounds if 0 < bound < _UNDERFLOW), default=0.0)


def crossing_for(sequence: Sequence, lower: Floats, upper: Floats) -> Crossing:
    return start_crossing(sequence, -farthest((-lower).tolist()), farthest(upper.tolist()))


def first_exits(sequence: Sequence, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Null chances of first leaving (lower, upper) at each look: above, and below."""
    crossing = crossing_for(sequence, lower, upper)
    above, below = [], []
    for low, high in zip(lower.tolist(), upper.tolist(), strict=True):
        above.append(crossing.upper(high))
        below.append(crossing.lower(low))
        crossing.advance(low, high)
    return np.array(above), np.array(below)


def probit(probability: float, complement: float) -> float:
    """The normal quantile of a probability, from whichever of it and its complement is smaller."""
    if probability <= complement:
        return float(ndtri(probability)) if probability > 0 else -math.inf
    return -probit(complement, probability)
