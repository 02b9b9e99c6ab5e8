"""Subject rows after reading, and the cuts that turn them into looks."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class TrialData:
    """One entry per subject, in data units: days for dates, so that the cut is exact."""

    entry: Floats  # since calendar time 0; all 0 without an entry column
    time: Floats  # infinite while in follow-up
    event: Bools
    treated: Bools
    stratum: Ints  # codes from 0
    scale: float = 1.0  # data units per plan time unit
    extra_time: float = 0.0  # added to follow-up after the cut: ADTTE's extra day
    origin: datetime | float = 0.0  # calendar time 0, on the file's own scale
    whole_days: bool = False  # dates without a time of day
    has_entry: bool = True
    ids: NDArray[Any] | None = None
    source: str = "the data"  # for messages: the file's name
    path: Path | None = None
    notes: tuple[str, ...] = ()
    # The plan values that the rows were read under, so that another plan cannot misuse them.
    read_under: dict[str, Any] = field(default_factory=dict)

    @property
    def dated(self) -> bool:
        return isinstance(self.origin, datetime)

    @cached_property
    def sha256(self) -> str:
        """Hash of the values analysed, whatever file format they came from."""
        digest = hashlib.sha256(repr((str(self.origin), self.scale, self.extra_time)).encode())
        entry = self.entry if self.has_entry else self.entry[:0]
        for column in (entry, self.time, self.event, self.treated, self.stratum):
            compact = _compact(column)
            digest.update(f"{len(column)} {compact.dtype.str} {compact.size}".encode())
            digest.update(compact.data)
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<TrialData: {len(self)} subjects, {int(self.event.sum())} events, {self.source}>"


def _compact(column: NDArray[Any]) -> NDArray[Any]:
    """The same values in fewer bytes where that is easy, since hashing costs as much as sorting."""
    column = np.ascontiguousarray(column)
    if column.dtype == np.bool_:
        return np.packbits(column)
    if not (column[:1].any() or column.view(np.uint8).max(initial=0)):  # all zero
        return np.empty(0, np.uint8)
    whole = small_whole_numbers(column)
    return column if whole is None else whole


def small_whole_numbers(values: NDArray[Any]) -> NDArray[np.uint16] | None:
    """The values as 16-bit integers, if that is exact, as it is for times in days."""
    if len(values) and values[0] != np.floor(values[0]):  # settles most cases at once
        return None
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.uint16)
    return whole if (whole == values).all() else None


@dataclass(frozen=True, eq=False)
class Cuts:
    """One entry per look: a calendar time in data units, or else an event count."""

    time: Floats  # NaN where `events` decides
    inclusive: Bools  # whether a subject who enters exactly at the cut is in
    events: Floats  # NaN where `time` decides

    def __len__(self) -> int:
        return len(self.time)
