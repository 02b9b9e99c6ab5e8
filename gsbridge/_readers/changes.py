"""What changed, between two looks, in the data that the earlier one covered.

A record keeps counts in hashed buckets in place of rows. Ids play no part, since they may be
absent or respelt by another file format: a subject is known by entry, and an event by its time too.
"""

from __future__ import annotations

import hashlib
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._data import TrialData
from gsbridge._readers.dates import microseconds
from gsbridge._readers.findings import counted
from gsbridge._types import Floats

_Hashes = NDArray[np.uint64]
_METHOD = 1
_BUCKETS = 256
_TABLES = 2  # changes that cancel in one table seldom do in the other
_CUT_SLACK = 1e-12


def fingerprint(data: TrialData, cut: float) -> dict[str, Any]:
    """A small summary of the data up to `cut`, which is in data units."""
    slack = _CUT_SLACK * max(abs(cut) if np.isfinite(cut) else 0, data.entry.max(initial=0))
    inside = data.entry <= cut + slack if data.dated else data.entry < cut - slack
    ended = data.entry + data.time <= cut + slack
    inside |= ended & data.event
    entry, ended = data.entry[inside], ended[inside]
    subjects = _mix(_rounded(data, entry, since_origin=True))
    # Whoever is followed past the cut looks the same, however much later data are added.
    follow_up = np.where(
        ended & (data.event[inside] | (entry + data.time[inside] < cut - slack)),
        data.time[inside],
        -1.0,
    )
    outcomes = _mix(subjects ^ _rounded(data, follow_up))
    events = outcomes[ended & data.event[inside]]
    strata = np.zeros(data.stratum.max(initial=0) + 1, np.uint64)
    np.add.at(strata, data.stratum[inside], _mix(outcomes + data.treated[inside]))
    return {
        "method": _METHOD,
        "subjects": _buckets(subjects),
        "events": _buckets(events),
        "follow_up_sha256": _digest(outcomes),
        # Sorted sums, so that a stratum that appears later does not renumber the others.
        "content_sha256": _digest(strata[strata != 0]),
    }


def describe_changes(stored: dict[str, Any], data: TrialData, cut: float) -> str | None:
    """A clause that says what differs from the `stored` fingerprint, or None if nothing does."""
    if stored.get("method") != _METHOD:
        return None
    now = fingerprint(data, cut)
    late, withdrawn = _differences(stored["events"], now["events"])
    added, removed = _differences(stored["subjects"], now["subjects"])
    counts = (
        (late, "late-reported event", ""),
        (withdrawn, "withdrawn event", ""),
        (added, "subject", " added"),
        (removed, "subject", " removed"),
    )
    parts = [f"at least {counted(count, noun)}{verb}" for count, noun, verb in counts if count]
    if parts:
        before, after = (sum(_counts(side["events"])[0]) for side in (stored, now))
        moved = "; a corrected date counts both ways" if late * withdrawn + added * removed else ""
        return f"{', '.join(parts)} (events then {before:,}, now {after:,}{moved})"
    if stored["follow_up_sha256"] != now["follow_up_sha256"]:
        return "the same numbers of subjects and events, but the follow-up of some has changed"
    if stored["content_sha256"] != now["content_sha256"]:
        return "the same subjects and events, but the arm or stratum of some has changed"
    return None


def _rounded(data: TrialData, times: Floats, since_origin: bool = False) -> _Hashes:
    """Times on the file's own scale, coarse enough to be the same in any format."""
    if isinstance(data.origin, datetime):
        seconds = times * 86_400 + (microseconds(data.origin) / 1e6 if since_origin else 0)
        return np.round(seconds).astype(np.int64).view(np.uint64)
    times = (times + (data.origin if since_origin else 0)) / data.scale
    return (np.round(times, 10).astype(np.float32) + 0).view(np.uint32).astype(np.uint64)


def _mix(values: _Hashes) -> _Hashes:
    """The output function of the SplitMix64 generator."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))


def _buckets(hashes: _Hashes) -> list[str]:
    tables = ((hashes >> np.uint64(16 * i)) % np.uint64(_BUCKETS) for i in range(_TABLES))
    counts = (np.bincount(table.astype(np.int64), minlength=_BUCKETS) for table in tables)
    return [" ".join(map(str, row.tolist())) for row in counts]


def _counts(buckets: list[str]) -> NDArray[np.int64]:
    return np.array([row.split() for row in buckets], np.int64)


def _differences(before: list[str], after: list[str]) -> tuple[int, int]:
    """Lower bounds on the numbers gained and lost."""
    change = _counts(after) - _counts(before)
    gained, lost = (np.maximum(sign * change, 0).sum(axis=1).max() for sign in (1, -1))
    return int(gained), int(lost)


def _digest(hashes: _Hashes) -> str:
    return hashlib.sha256(np.sort(hashes).astype("<u8").tobytes()).hexdigest()
