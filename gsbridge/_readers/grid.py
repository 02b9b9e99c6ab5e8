"""Rows of text cells, from a text file or a worksheet, into a table."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, islice
from operator import itemgetter

import numpy as np

from gsbridge._plan.data_table import DataTable, fold
from gsbridge._readers.findings import counted
from gsbridge._readers.table import (
    Column,
    RawTable,
    check_rows,
    loose,
    text_array,
    wanted_names,
    wanted_positions,
)
from gsbridge._types import Ints
from gsbridge.errors import DataError

Row = list[str]
_CHUNK = 500  # few enough live rows that the garbage collector stays idle
_MOST_SHARED = 50_000


def find_header(top: Sequence[Row], spec: DataTable | None) -> tuple[tuple[int, int], int]:
    """How good the best candidate for the header is, and its index."""
    wanted = wanted_names(spec) if spec else set()
    filled = [_filled(row) for row in top]
    matches = [len(wanted.intersection(map(loose, filter(None, row)))) for row in top]
    if any(matches):
        scores = list(zip(matches, filled, strict=True))
        return max(scores), scores.index(max(scores))
    # Without a name to go by, it is the first row that is nearly as full as the usual one.
    usual = int(np.median([size for size in filled if size] or [0]))
    first = next((i for i, size in enumerate(filled) if size > 2 * usual / 3), None)
    return ((0, 0), 0) if first is None else ((0, min(filled[first], usual)), first)


def read_grid(rows: Iterator[Row], position: int, spec: DataTable | None) -> RawTable:
    """The table whose header is row `position`, counted from 0."""
    above, header = list(islice(rows, position)), next(rows, [])
    if not _filled(header):
        raise DataError("holds no table; give a file with a header and one row per subject")
    names = [name.strip() for name in header]
    if spec:
        _check_above(above, names, spec)
    body = _Body(names, wanted_positions(names, spec), position + 1)
    while chunk := list(islice(rows, _CHUNK)):
        body.add(chunk)
    table = body.table()
    if position:
        table.said.append(f"The header is row {position + 1}; the rows above it were passed over.")
    return table


def _filled(row: Row) -> int:
    return sum(map(bool, map(str.strip, row)))


def _check_above(above: list[Row], names: Row, spec: DataTable) -> None:
    arms = {fold(spec.treatment), fold(spec.control)}
    columns = [i for i, name in enumerate(names) if loose(name) == loose(spec.arm)]
    for number, row in enumerate(above, 1):
        if _filled(row) > 2 and any(fold(row[i]) in arms for i in columns if i < len(row)):
            raise DataError(f"row {number} holds a subject above the header; move the header up")


class _Cells:
    """One column's cells. Repeats share a value, until the column proves to have few of them."""

    def __init__(self) -> None:
        self.shared: dict[str, int] = defaultdict(count().__next__)
        self.others = [text_array([])]
        self.size = 0
        self.codes: list[Ints] = [np.zeros(0, np.int64)]

    def add(self, cells: Iterator[str], rows: int) -> None:
        if len(self.shared) < _MOST_SHARED:
            self.codes.append(np.fromiter(map(self.shared.__getitem__, cells), np.int64, rows))
            self.size = len(self.shared)
        else:
            self.others.append(np.fromiter(cells, object, rows))
            self.codes.append(np.arange(self.size, self.size + rows))
            self.size += rows

    def column(self, name: str) -> Column:
        values = np.concatenate([text_array(self.shared), *self.others])
        return Column(name, values, np.concatenate(self.codes))


class _Body:
    """The rows under the header, gathered a chunk at a time."""

    def __init__(self, names: Row, wanted: list[int], rows_before: int) -> None:
        self.names = names
        self.named = max(i for i, name in enumerate(names) if name) + 1
        self.width: int | None = None
        self.seen = rows_before
        self.last_subject = rows_before
        self.empty = 0
        self.footnotes: list[int] = []
        self.numbers: list[Ints] = [np.zeros(0, np.int64)]
        wanted = [i for i in wanted if names[i]]
        self.cells = {i: _Cells() for i in wanted}

    def add(self, chunk: list[Row]) -> None:
        numbers = np.arange(self.seen + 1, self.seen + 1 + len(chunk))
        self.seen += len(chunk)
        check_rows(self.seen - 1)
        if self._regular(chunk):
            self.last_subject = self.seen
        else:
            kept = list(map(self._is_subject, chunk, numbers.tolist()))
            chunk, numbers = [r for r, keep in zip(chunk, kept, strict=True) if keep], numbers[kept]
        self.numbers.append(numbers)
        for i, cells in self.cells.items():
            cells.add(map(itemgetter(i), chunk), len(chunk))

    def table(self) -> RawTable:
        columns = {i: cells.column(self.names[i]) for i, cells in self.cells.items()}
        table = RawTable(self.names[: self.named], columns, np.concatenate(self.numbers))
        if self.empty:
            table.said.append(f"Passed over {counted(self.empty, 'empty row')}.")
        if self.footnotes:
            lines = counted(len(self.footnotes), "line")
            table.notes.append(f"Passed over {lines} of text below the table.")
        return table

    def _regular(self, chunk: list[Row]) -> bool:
        """A quick test that every row is a subject's."""
        if self.footnotes or set(map(len, chunk)) != {self.width}:
            return False
        if not 1 < self.named == self.width:
            return False
        return all(all(map(str.strip, map(itemgetter(i), chunk))) for i in (0, 1))

    def _is_subject(self, row: Row, number: int) -> bool:
        filled = _filled(row)
        if not filled:
            self.empty += 1
            return False
        if filled == 1 and self._is_footnote("".join(row), number):
            self.footnotes.append(number)
            return False
        if self.footnotes:
            raise DataError(f"row {self.footnotes[0]} is text in among the subjects; remove it")
        self.width = self.width or len(row)
        if not self.named <= len(row) == self.width or _filled(row[len(self.names) :]):
            raise DataError(self._ragged(row, number))
        self.last_subject = number
        return True

    def _is_footnote(self, text: str, number: int) -> bool:
        apart = number > self.last_subject + 1
        prose = r"\s*[#(*].*" + (r"|.*\w\W* \w.*" if apart else r"|\s*\S+ \S+ \S.*")
        text = text[:200]
        return bool(re.search("[A-Za-z]{3}", text) and re.match(prose, text))

    def _ragged(self, row: Row, number: int) -> str:
        if len(row) == len(self.names):
            number, cells = number - 1, self.width or 0
        else:
            cells = len(row)
        cause = (
            "the file may be cut short, or the row broken; export it again"
            if cells < len(self.names)
            else "put quotes round values that hold the separator, and name every column"
        )
        found = counted(cells, "cell")
        return f"row {number} has {found} but the header has {len(self.names)}; {cause}"
