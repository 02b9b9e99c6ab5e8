"""The restricted mean over repeated follow-up windows (Xia, Murray and Tayob 2019).

A subject's records have lengths x, x - spacing, x - 2 spacing and so on, down to a remainder.
Those that reach tau are only counted. The others are the remainder plus a few whole spacings,
so one sort of the subjects' remainders puts them all in order.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from gsbridge._limits import MAX_ROWS, MAX_WINDOWS
from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics.restricted import ArmFit, compare_arms, horizon, restricted_mean
from gsbridge._native.statistics.summary import ARMS
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Fields, Floats, Table
from gsbridge.errors import DataError

# Times this close, as a share of tau, are equal.
WINDOW_TIE = 1e-9


def estimate(plan: Plan, snapshots: list[Snapshot], arms: Table) -> Fields:
    tau = horizon(plan)
    notes = []
    for index, snapshot in enumerate(snapshots):
        _check_look(plan, snapshot, index + 1)
        notes += [
            f"At look {index + 1} nobody in the {name} arm has been followed for tau = {tau:g}, "
            "so its curve is carried flat to tau."
            for name, arm in zip(ARMS, snapshot.arms, strict=True)
            if not (arm & (snapshot.time >= tau * (1 - WINDOW_TIE))).any()
        ]
    return {**compare_arms(plan, snapshots, partial(_fit, plan)), "notes": notes}


def window_spacing(plan: Plan) -> float:
    """The spacing, made finite: no second window starts within any follow-up."""
    assert plan.statistic.spacing is not None
    return min(plan.statistic.spacing, 1e300)


def short_records(plan: Plan, longest: float, subjects: int) -> int:
    """The most records below tau that one subject can have. Refuses a size that is too great."""
    tau, spacing = horizon(plan), window_spacing(plan)
    windows = max(math.ceil(min((longest - WINDOW_TIE * tau) / spacing, 1e18)), 1)
    if windows > MAX_WINDOWS:
        raise DataError(
            f"a follow-up of {longest:g} holds {windows:,} windows at a spacing of {spacing:g}, "
            f"and the limit is {MAX_WINDOWS:,}; check that tau and the data have the same time "
            "unit, or raise statistic.spacing"
        )
    depth = min(windows, max(math.ceil(tau / spacing), 1))
    if depth * subjects > MAX_ROWS:
        raise DataError(
            f"{subjects:,} subjects with {depth:,} overlapping windows each are more than the "
            f"limit of {MAX_ROWS:,} records; raise statistic.spacing (tau / 2 is usual)"
        )
    return depth


def window_means(plan: Plan, snapshot: Snapshot, most: int) -> Table:
    """Each arm's restricted mean from the records of one window alone."""
    tau, spacing = horizon(plan), window_spacing(plan)
    counts = record_counts(plan, snapshot.time)
    table = {"start": spacing * np.arange(min(counts.max(initial=1), most))}
    order = np.argsort(snapshot.time)
    for name, arm in zip(ARMS, snapshot.arms, strict=True):
        members = order[arm[order]]
        time, event, records = snapshot.time[members], snapshot.event[members], counts[members]
        table[name] = np.full(len(table["start"]), np.nan)
        for window, start in enumerate(table["start"][: int(records.max(initial=0))]):
            first = np.searchsorted(records, window, side="right")
            last = max(first, np.searchsorted(time, start + tau * (1 - WINDOW_TIE)))
            lengths, complete = time[first:last] - start, int(len(time) - last)
            table[name][window] = _pooled_mean(lengths, event[first:last], tau, complete)[0]
    return table


def _check_look(plan: Plan, snapshot: Snapshot, look: int) -> None:
    tau = horizon(plan)
    longest = float(snapshot.time.max(initial=0.0))
    if tau * (1 - WINDOW_TIE) > max(snapshot.calendar, longest):
        raise DataError(
            f"look {look}: tau = {tau:g} is beyond the time of the look, {snapshot.calendar:g}; "
            "lower statistic.tau to at most that, or hold this look later"
        )
    for name, arm in zip(ARMS, snapshot.arms, strict=True):
        if np.count_nonzero(arm) < 2:
            raise DataError(
                f"look {look}: the {name} arm has fewer than 2 subjects, so its windowed mean "
                "has no variance; hold this look later"
            )
    short_records(plan, longest, len(snapshot.time))


def record_counts(plan: Plan, time: Floats) -> Floats:
    return np.maximum(np.ceil((time - WINDOW_TIE * horizon(plan)) / window_spacing(plan)), 1.0)


def _fit(plan: Plan, snapshot: Snapshot) -> list[ArmFit]:
    tau, spacing = horizon(plan), window_spacing(plan)
    counts = record_counts(plan, snapshot.time)
    remainders = snapshot.time - (counts - 1) * spacing
    depth = short_records(plan, float(snapshot.time.max()), len(counts))
    steps = np.arange(depth)[:, None]
    fits = []
    for arm in snapshot.arms:
        members = np.flatnonzero(arm)
        members = members[np.argsort(remainders[members])]
        records, size = counts[members], len(members)
        lengths = remainders[members] + steps * spacing
        short = np.flatnonzero((lengths < tau * (1 - WINDOW_TIE)) & (steps < records))
        owner = short % size
        mean, influence, of_complete = _pooled_mean(
            lengths.ravel()[short],
            snapshot.event[members][owner],
            tau,
            int(records.sum()) - len(short),
        )
        values = np.bincount(owner, influence - of_complete, size) + records * of_complete
        fits.append((mean, snapshot.rows[members], values * math.sqrt(size / (size - 1))))
    return fits


def _pooled_mean(
    lengths: Floats, event: Bools, tau: float, complete: int
) -> tuple[float, Floats, float]:
    opens = np.diff(lengths, prepend=-np.inf) > WINDOW_TIE * tau
    return restricted_mean(lengths, opens, event, tau, complete=complete, product_limit=False)
