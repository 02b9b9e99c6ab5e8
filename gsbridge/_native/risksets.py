"""Risk sets: the numbers at risk and failing at each event time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._native.snapshot import Snapshot
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Floats, Ints

# Follow-up times this close, as a share of the mean distinct time, are one time.
NEAR_TIE = math.sqrt(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class RiskSets:
    """One entry per event time, in increasing order within each of some consecutive segments.

    A segment is a stratum, or in a simulation one stratum of one look of one trial. None is empty.
    """

    time: Floats
    at_risk: Floats
    at_risk_treated: Floats
    events: Floats
    events_treated: Floats
    starts: Ints  # where each segment begins

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=len(self.time))

    @cached_property
    def survival(self) -> Floats:
        """Each segment's Kaplan-Meier curve, arms pooled, just after each event time."""
        return self.running_product(1 - self.events / self.at_risk)

    @cached_property
    def survival_before(self) -> Floats:
        before = np.roll(self.survival, 1)
        before[self.starts] = 1.0
        return before

    def running_product(self, factors: Floats) -> Floats:
        """The cumulative product, begun afresh in each segment."""
        if len(self.starts) <= 1:
            return np.cumprod(factors)
        product = np.empty_like(factors)
        # Segments of like length are padded to the rows of one matrix, which bounds the waste.
        size_class = np.log2(self.lengths).astype(np.int64) // 2
        for size in np.unique(size_class):
            members = size_class == size
            lengths = self.lengths[members]
            filled = np.arange(lengths.max()) < lengths[:, None]
            places = np.repeat(members, self.lengths)
            padded = np.ones(filled.shape)
            padded[filled] = factors[places]
            product[places] = np.cumprod(padded, axis=1)[filled]
        return product


def tie_tolerance(plan: Plan) -> float:
    return 0.0 if plan.statistic.convention == "pwrgsd" else NEAR_TIE


def opens_run(times: Floats, tolerance: float) -> Bools:
    """Which of some sorted times are not tied with the one before."""
    opens = np.ones(len(times), dtype=bool)
    np.not_equal(times[1:], times[:-1], out=opens[1:])
    if tolerance and len(times) > 1:
        np.greater(np.diff(times), tolerance * times[opens].mean(), out=opens[1:])
    return opens


def merged_order(plan: Plan, time: Floats) -> tuple[Ints, Floats]:
    """The order that sorts follow-up times, and those times with near ties merged."""
    order = np.argsort(time)
    times = time[order]
    opens = opens_run(times, tie_tolerance(plan))
    return order, times[opens][np.cumsum(opens) - 1]


def risk_sets(plan: Plan, snapshot: Snapshot, *, stratified: bool = True) -> RiskSets:
    flags = snapshot.event.view(np.uint8) * np.uint8(2) + snapshot.treated.view(np.uint8)
    if stratified and snapshot.stratum.any():
        order, times = merged_order(plan, snapshot.time)
        stratum = snapshot.stratum[order]
        # The stable sort is a radix sort for 16 bits or fewer.
        by_stratum = np.argsort(stratum.astype(np.min_scalar_type(stratum.max())), kind="stable")
        times, stratum = times[by_stratum], stratum[by_stratum]
        ends = np.append(np.flatnonzero(np.diff(stratum)) + 1, len(times))
        opens = opens_run(times, 0.0)
        opens[ends[:-1]] = True
        return _count(times, opens, flags[order[by_stratum]], ends)
    times, flags = _sort_packed(snapshot.time, flags)
    return _count(times, opens_run(times, tie_tolerance(plan)), flags, np.array([len(times)]))


def event_runs(opens: Bools, event: Bools) -> tuple[Ints, Ints]:
    """For each run of tied times that holds an event: where it begins, and its events."""
    places = np.flatnonzero(event)
    begins = np.maximum.accumulate(np.arange(len(opens)) * opens)[places]
    first = np.flatnonzero(np.diff(begins, prepend=-1))
    return begins[first], np.diff(first, append=len(places))


def _sort_packed(time: Floats, flags: NDArray[np.uint8]) -> tuple[Floats, NDArray[np.uint8]]:
    """Sort times together with two bits of flags, much faster than through an argsort.

    Doubles from 0 to 2 order like their bit patterns, and their top two bits are free.
    """
    scale = math.ldexp(1.0, max(math.frexp(time.max(initial=0.0))[1] - 1, 0))
    keys = (time * (1 / scale)).view(np.uint64)
    keys <<= 2
    keys |= flags
    keys.sort()
    flags = keys.astype(np.uint8) & 3
    keys >>= 2
    times = keys.view(np.float64)
    times *= scale
    return times, flags


def _count(times: Floats, opens: Bools, flags: NDArray[Any], ends: Ints) -> RiskSets:
    """Risk sets of subjects sorted by stratum and time; `ends` closes each stratum."""
    event = flags >= 2
    begins, events = event_runs(opens, event)
    treated = np.concatenate(([0], np.cumsum(flags & 1, dtype=np.int64)))
    failed = np.concatenate(([0], np.cumsum(flags[event] & 1, dtype=np.int64)))
    stratum = np.searchsorted(ends, begins, side="right")
    end = ends[stratum]
    return RiskSets(
        times[begins],
        (end - begins).astype(float),
        (treated[end] - treated[begins]).astype(float),
        events.astype(float),
        np.diff(failed[np.cumsum(events)], prepend=0).astype(float),
        np.flatnonzero(np.diff(stratum, prepend=-1)),
    )
