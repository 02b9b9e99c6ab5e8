"""Risk sets: the numbers at risk and failing at each event time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gsbridge._data import small_whole_numbers
from gsbridge._native.snapshot import Snapshot
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Floats, Ints

Codes = NDArray[np.uint8]  # 2 for an event, plus 1 if treated
_COLUMNS = ("time", "at_risk", "at_risk_treated", "events", "events_treated")
# Follow-up times this close, as a share of the mean distinct time, are one time.
NEAR_TIE = math.sqrt(np.finfo(float).eps)
# Subjects handled at a time in a large sample, so that the working arrays stay in cache.
_PIECE = 60_000
# Runs of ties are added up one by one if they are this long on average.
_LONG_RUN = 4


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
        if self.lengths.max() * len(self.lengths) <= 4 * len(factors):
            return _padded_product(factors, self.lengths)
        # Segments of like length go together, which bounds the padding.
        product = np.empty_like(factors)
        size_class = np.log2(self.lengths).astype(np.int64) // 2
        for size in np.unique(size_class):
            members = size_class == size
            places = np.repeat(members, self.lengths)
            product[places] = _padded_product(factors[places], self.lengths[members])
        return product


def _padded_product(factors: Floats, lengths: Ints) -> Floats:
    filled = np.arange(lengths.max()) < lengths[:, None]
    padded = np.ones(filled.shape)
    padded[filled] = factors
    return np.cumprod(padded, axis=1, out=padded)[filled]


def tie_tolerance(plan: Plan) -> float:
    return 0.0 if plan.statistic.convention == "pwrgsd" else NEAR_TIE


def opens_run(times: Floats | Ints, tolerance: float) -> Bools:
    """Which of some sorted times are not tied with the one before."""
    opens = np.ones(len(times), dtype=bool)
    np.not_equal(times[1:], times[:-1], out=opens[1:])
    if tolerance and len(times) > 1:
        distinct = np.count_nonzero(opens)
        total = times.sum() if distinct == len(times) else np.einsum("i,i", times, opens)
        slack = tolerance * total / distinct
        for first in range(1, len(times), _PIECE):
            piece = times[first - 1 : first + _PIECE]
            np.greater(piece[1:] - piece[:-1], slack, out=opens[first : first + _PIECE])
    return opens


def merged_order(plan: Plan, time: Floats) -> tuple[Ints, Floats]:
    """The order that sorts follow-up times, and those times with near ties merged."""
    order = np.argsort(time)
    times = time[order]
    opens = opens_run(times, tie_tolerance(plan))
    return order, times[opens][np.cumsum(opens) - 1]


def risk_sets(plan: Plan, snapshot: Snapshot, *, stratified: bool = True) -> RiskSets:
    """The risk sets of a look, a segment for each stratum with an event."""
    if stratified and snapshot.stratum.any():
        return _stratified(plan, snapshot)
    pieces = list(pooled_pieces(plan, snapshot))
    columns = [np.concatenate([getattr(piece, name) for piece in pieces]) for name in _COLUMNS]
    time, at_risk, treated, events, events_treated = columns
    return RiskSets(time, at_risk, treated, events, events_treated, np.arange(min(len(time), 1)))


def pooled_pieces(plan: Plan, snapshot: Snapshot) -> Iterator[RiskSets]:
    """The risk sets of all strata pooled, a stretch of time at a time. There is at least one."""
    flags = codes_of(snapshot)
    if len(flags) > _PIECE and (days := small_whole_numbers(snapshot.time)) is not None:
        counts = _tallied(days, flags)
        keys = np.flatnonzero(counts)
        return iter([_from_counts(plan, (keys >> 2).astype(float), keys & 3, counts[keys])])
    keys, scale = _sorted_keys(snapshot.time, flags)
    if len(keys) > _PIECE and _mostly_tied(keys):
        begins = np.flatnonzero(opens_run(keys, 0.0))
        counts = np.diff(begins, append=len(keys))
        return iter([_from_counts(plan, *_unpacked(keys[begins], scale), counts)])
    return _in_pieces(plan, *_unpacked(keys, scale), int(np.count_nonzero(snapshot.treated)))


def _tallied(days: NDArray[np.uint16], flags: Codes) -> Ints:
    """The number of subjects at each value of 4 * days + flags."""
    counts = np.zeros(4 * (int(days.max()) + 1), np.int64)
    for first in range(0, len(days), _PIECE):
        piece = slice(first, first + _PIECE)
        counts += np.bincount(days[piece] * np.int32(4) + flags[piece], minlength=len(counts))
    return counts


def _mostly_tied(keys: Ints) -> bool:
    """A guess from a sample, on which only the speed depends."""
    return bool((keys[1::100] == keys[:-1:100]).mean() > 0.9)


def _from_counts(plan: Plan, times: Floats, flags: Codes | Ints, counts: Ints) -> RiskSets:
    """The risk sets from the number of subjects with each time and flags, in order of time."""
    begins = np.flatnonzero(opens_run(times, tie_tolerance(plan)))
    kinds = (counts, counts * (flags & 1), counts * (flags > 1), counts * (flags == 3))
    totals = np.add.reduceat(kinds, begins, axis=1).astype(float)
    totals[:2] = np.cumsum(totals[:2, ::-1], axis=1)[:, ::-1]
    kept = np.flatnonzero(totals[2])
    at_risk, treated, events, events_treated = totals[:, kept]
    starts = np.arange(min(len(kept), 1))
    return RiskSets(times[begins[kept]], at_risk, treated, events, events_treated, starts)


def _in_pieces(plan: Plan, times: Floats, flags: Codes, treated: int) -> Iterator[RiskSets]:
    opens, first = opens_run(times, tie_tolerance(plan)), 0
    while True:
        later = opens[first + _PIECE :]
        end = first + _PIECE + int(later.argmax()) if later.any() else len(times)
        begins, events, events_treated, passed = _count_runs(opens[first:end], flags[first:end])
        yield RiskSets(
            times[first:end].take(begins),
            np.subtract(len(times) - first, begins, dtype=float),
            np.subtract(treated, passed.take(begins), dtype=float),
            events,
            events_treated,
            np.arange(min(len(begins), 1)),
        )
        if end == len(times):
            return
        first, treated = end, treated - int(passed[-1])


def event_runs(opens: Bools, event: Bools, *marks: Bools) -> tuple[Ints, list[Floats]]:
    """Where each run of tied times with an event begins; its events, and its count of each mark."""
    if np.count_nonzero(opens) * _LONG_RUN <= len(opens):
        begins = np.flatnonzero(opens)
        totals = [np.add.reduceat(ones, begins, dtype=np.int32) for ones in (event, *marks)]
        kept = np.flatnonzero(totals[0] > 0)
        return begins[kept], [total[kept].astype(float) for total in totals]
    # Most runs hold one subject, so the few later members are moved to their runs' first places.
    later = np.flatnonzero(~opens)
    groups = np.flatnonzero(opens[later - 1])
    heads = later[groups] - 1
    # Narrow counts are quicker to gather.
    width = np.min_scalar_type(np.diff(groups, append=len(later)).max(initial=0) + 1)
    totals = [ones.astype(width) for ones in (event, *marks)]
    for total in totals:
        total[heads] += np.add.reduceat(total[later], groups, dtype=width)
    begins = np.flatnonzero((totals[0] > 0) & opens)
    return begins, [total.take(begins).astype(float) for total in totals]


def _count_runs(opens: Bools, flags: Codes) -> tuple[Ints, Floats, Floats, NDArray[np.int32]]:
    """Runs with an event, their events and treated events; the treated before each place."""
    begins, (events, events_treated) = event_runs(opens, flags > 1, flags == 3)
    passed = np.zeros(len(flags) + 1, np.int32)
    np.cumsum(flags & np.uint8(1), dtype=np.int32, out=passed[1:])
    return begins, events, events_treated, passed


def _stratified(plan: Plan, snapshot: Snapshot) -> RiskSets:
    order, times = merged_order(plan, snapshot.time)
    stratum = snapshot.stratum[order]
    # The stable sort is a radix sort for 16 bits or fewer.
    by_stratum = np.argsort(stratum.astype(np.min_scalar_type(stratum.max())), kind="stable")
    times, opens_stratum = times[by_stratum], opens_run(stratum[by_stratum], 0.0)
    begins, events, events_treated, passed = _count_runs(
        opens_run(times, 0.0) | opens_stratum, codes_of(snapshot)[order[by_stratum]]
    )
    ends = np.append(np.flatnonzero(opens_stratum), len(times))[np.cumsum(opens_stratum)[begins]]
    return RiskSets(
        times[begins],
        (ends - begins).astype(float),
        (passed[ends] - passed[begins]).astype(float),
        events,
        events_treated,
        np.flatnonzero(np.diff(ends, prepend=0)),
    )


def codes_of(snapshot: Snapshot) -> Codes:
    return np.asarray(snapshot.event.view(np.uint8) * 2 + snapshot.treated.view(np.uint8))


def _sorted_keys(time: Floats, flags: Codes) -> tuple[Ints, float]:
    """Sort times together with two bits of flags, much faster than through an argsort.

    Doubles from 0 to 2 order like their bit patterns, and their top two bits are free.
    """
    scale = math.ldexp(1.0, max(math.frexp(time.max(initial=0.0))[1] - 1, 0))
    keys = (time * (1 / scale)).view(np.uint64)
    keys <<= 2
    keys |= flags
    keys.sort()
    return keys.view(np.int64), scale


def _unpacked(keys: Ints, scale: float) -> tuple[Floats, Codes]:
    """The times, which take the keys' place in memory, and the flags."""
    flags, bits = keys.astype(np.uint8) & np.uint8(3), keys.view(np.uint64)
    bits >>= 2
    times = bits.view(np.float64)
    times *= scale
    return times, flags
