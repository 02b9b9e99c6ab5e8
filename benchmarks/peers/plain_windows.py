"""The windowed restricted mean by its definition: stack every window's records."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def records(time: Floats, event: Bools, spacing: float) -> tuple[Floats, Bools]:
    """The follow-up that is left at each window's start, and whether it ends in an event."""
    starts = np.arange(0, time.max(), spacing)
    lengths = np.concatenate([time[time > start] - start for start in starts])
    return lengths, np.concatenate([event[time > start] for start in starts])


def restricted_mean(lengths: Floats, event: Bools, tau: float) -> float:
    """The area under exp(-Nelson-Aalen), up to tau."""
    times, events = np.unique(lengths[event & (lengths < tau)], return_counts=True)
    at_risk = len(lengths) - np.searchsorted(np.sort(lengths), times)
    survival = np.exp(-np.cumsum(events / at_risk))
    return float(times[0] + survival @ np.diff(times, append=tau))
