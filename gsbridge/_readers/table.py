"""A file's columns before they are given a meaning, the same for every format."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._limits import MAX_COLUMNS, MAX_ROWS
from gsbridge._plan.data_table import DataTable, fold
from gsbridge._types import Bools, Ints
from gsbridge.errors import DataError

ADTTE_COLUMNS = {
    "id": "USUBJID",
    "entry": "STARTDT",
    "exit": "ADT",
    "time": "AVAL",
    "censored": "CNSR",
    "paramcd": "PARAMCD",
    "unit": "AVALU",
}
# With no more values than this, a pass over the rows for each beats a look-up for each row.
FEW_VALUES = 8


@dataclass(frozen=True)
class Column:
    """Rows may share a value, which is then parsed once. Values need not be distinct."""

    name: str
    values: NDArray[Any]  # numbers, or else text
    codes: NDArray[np.signedinteger[Any]]  # per row, an index into `values`; -1 for a blank
    unit: str | None = None  # of a column of durations
    unshared: bool = False  # the codes are 0, 1, 2 and so on

    @property
    def numeric(self) -> bool:
        return self.values.dtype != object

    @property
    def blank(self) -> Bools:
        return np.zeros(len(self.codes), bool) if self.unshared else self.codes < 0

    def labels(self) -> list[str]:
        return [fold(value) for value in self.values.tolist()]

    def counts(self) -> Ints:
        """How many rows hold each value."""
        if len(self.values) <= FEW_VALUES:
            return np.array(
                [np.count_nonzero(self.codes == i) for i in range(len(self.values))], int
            )
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def per_row(self, per_value: Sequence[Any] | NDArray[Any], blank: Any) -> NDArray[Any]:
        values = np.asarray(per_value, type(blank))
        return values if self.unshared else np.append(values, blank)[self.codes]

    def holds(self, labels: Collection[str]) -> Bools:
        folded = set(map(fold, labels))
        held = [label in folded for label in self.labels()]
        if len(held) > FEW_VALUES:
            return self.per_row(held, False)
        rows = np.zeros(len(self.codes), bool)
        for code in np.flatnonzero(held).tolist():
            rows |= self.codes == code
        return rows

    def take(self, rows: Bools) -> Column:
        if rows.all():
            return self
        taken = replace(self, codes=self.codes[rows], unshared=False)
        return taken._keep(taken.counts() > 0)

    def cleaned(self, missing: Collection[str]) -> Column:
        """With text trimmed, and the words for a missing value made blanks."""
        words = {"", *(word.strip().lower() for word in missing)}
        if self.numeric:
            codes = [float(word) for word in words if re.fullmatch(r"-?\d+(\.\d+)?", word)]
            absent = np.isnan(self.values)
            return self._keep(~(absent | np.isin(self.values, codes) if codes else absent))
        text = list(map(str.strip, self.values.tolist()))
        absent = np.fromiter(map(words.__contains__, map(str.lower, text)), bool, len(text))
        return replace(self, values=text_array(text))._keep(~absent)

    def _keep(self, kept: Bools) -> Column:
        if kept.all():
            return self
        codes = self.per_row(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        return replace(self, values=self.values[kept], codes=codes, unshared=False)


@dataclass
class RawTable:
    names: list[str]  # every column's
    columns: dict[int, Column]  # those that were asked for, by position
    row_numbers: Ints  # as the user's own program shows them
    said: list[str] = field(default_factory=list)  # how the file was read
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    typed: bool = False  # the format has missing values of its own
    date_format: str | None = None  # what the format counts its dates from
    open_end: bool = False  # text without a last line end, which may have been cut short

    def find(self, name: str) -> list[int]:
        """The positions of the closest matches: exact, but for case, or but for punctuation."""
        for form in (str.strip, fold, loose):
            if found := [i for i, other in enumerate(self.names) if form(other) == form(name)]:
                return found
        return []


def loose(name: str) -> str:
    return re.sub(r"[\s_.-]", "", fold(name))


def text_array(text: Collection[str]) -> NDArray[Any]:
    return np.fromiter(text, object, len(text))


def column_names(spec: DataTable) -> dict[str, str]:
    """The name of the column in each role, with ADTTE's standard ones filled in."""
    standard = dict(ADTTE_COLUMNS) if spec.layout == "adtte" else {}
    if spec.event:
        standard.pop("censored", None)
    roles = ("arm", "id", "entry", "exit", "time", "event", "censored")
    return standard | {role: name for role in roles if (name := getattr(spec, role))}


def wanted_names(spec: DataTable) -> set[str]:
    return set(map(loose, (*column_names(spec).values(), *spec.strata, *spec.population)))


def wanted_positions(names: Sequence[str], spec: DataTable | None) -> list[int]:
    """The columns to load: those that the plan may use, or all without a plan."""
    if len(names) > MAX_COLUMNS:
        raise DataError(f"has {len(names):,} columns; the limit is {MAX_COLUMNS:,}")
    wanted = wanted_names(spec) if spec else None
    return [i for i, name in enumerate(names) if wanted is None or loose(name) in wanted]


def check_rows(count: int, limit: int | None = None) -> None:
    limit = limit or MAX_ROWS
    if count > limit:
        raise DataError(f"has more than the limit of {limit:,} rows; export only those needed")


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell)
