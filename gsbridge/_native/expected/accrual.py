"""When subjects enter the trial."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from gsbridge._native.expected.quadrature import PANEL_REACH, SINGULAR_SHARE, doubling
from gsbridge._native.expected.steps import piece_of, totals_before
from gsbridge._plan.scenario import Accrual
from gsbridge._types import Floats


class Enrolment:
    """The distribution of entry times, for an accrual whose duration is known."""

    def __init__(self, accrual: Accrual) -> None:
        assert accrual.duration is not None
        self.duration, self.decay = accrual.duration, accrual.decay
        self.initial_share = accrual.initial_share
        starts = [start for start in accrual.rate.at if start < self.duration]
        self.knots = np.array([*starts, self.duration], dtype=float)
        density = np.array(accrual.rate.value[: len(starts)], dtype=float)
        lengths = self.knots[1:] - self.knots[:-1]
        if self.decay:
            density *= np.exp(-self.decay * self.knots[:-1])
            lengths *= exprel(-self.decay * lengths)
        mass = totals_before(density * lengths)
        scale = (1 - self.initial_share) / mass[-1]
        self.density = density * scale  # at the start of each piece
        self.entered = self.initial_share + mass * scale  # by each knot
        self.entered[-1] = 1.0

    @property
    def first_entry(self) -> float:
        return 0.0 if self.initial_share else float(self.knots[np.argmax(self.density > 0)])

    def share(self, time: ArrayLike) -> Floats:
        """The share who have entered by each calendar time; 0 before time 0."""
        time = np.asarray(time, dtype=float)
        if not self.decay:
            return np.asarray(np.interp(time, self.knots, self.entered, left=0.0))
        within = np.clip(time, 0.0, self.duration)
        piece = piece_of(self.knots[:-1], within)
        elapsed = within - self.knots[piece]
        share = self.entered[piece] + self.density[piece] * elapsed * exprel(-self.decay * elapsed)
        return np.where(time < 0, 0.0, np.where(time < self.duration, share, 1.0))

    def quantile(self, share: ArrayLike) -> Floats:
        share = np.asarray(share, dtype=float)
        piece = np.searchsorted(self.entered[1:-1], share, side="left")
        density, left = self.density[piece], np.maximum(share - self.entered[piece], 0.0)
        elapsed = np.divide(left, density, out=np.zeros(share.shape), where=density > 0)
        if self.decay:
            with np.errstate(divide="ignore"):
                elapsed = -np.log1p(-np.minimum(self.decay * elapsed, 1.0)) / self.decay
        return np.asarray(np.clip(self.knots[piece] + elapsed, self.first_entry, self.duration))

    def edges(self, *, singular: bool = False) -> Floats:
        """Calendar times between which `share` (or, if `singular`, its root) is smooth and mild."""
        edges = [self.knots]
        if self.decay:
            count = math.ceil(abs(self.decay) * self.duration / PANEL_REACH)
            edges.append(np.linspace(0, self.duration, count + 1)[1:-1])
        if singular:
            length = self.duration - self.first_entry
            edges.append(self.first_entry + doubling(SINGULAR_SHARE * length, length))
        return np.concatenate(edges)


def share_entered(accrual: Accrual, time: ArrayLike) -> Floats:
    """The share of all subjects who have entered by each calendar time."""
    return Enrolment(accrual).share(time)


def entry_quantile(accrual: Accrual, share: ArrayLike) -> Floats:
    """The calendar time by which each share of the subjects has entered."""
    return Enrolment(accrual).quantile(share)
