"""Excel workbooks."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from gsbridge._limits import MAX_EXPANDED_BYTES, MAX_EXPANSION, MAX_ROWS_ABOVE_HEADER
from gsbridge._plan.data_table import DataTable, fold
from gsbridge._readers.findings import listed
from gsbridge._readers.grid import Row, find_header, read_grid
from gsbridge._readers.table import RawTable, cell_text, check_rows
from gsbridge.errors import DataError

_SHEET_ROWS = 1_048_576  # Excel's own limit
_NO_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v ?/>|<v></v>)?\s*</c>")
UNCALCULATED = "#UNCALCULATED!"


def read_workbook(content: bytes, spec: DataTable | None) -> RawTable:
    from openpyxl import load_workbook

    uncalculated = _inspect(content)
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    tops = {s.title: list(islice(_rows(s), MAX_ROWS_ABOVE_HEADER + 1)) for s in book.worksheets}
    title, position = _choose_sheet(tops, spec)
    width = len(tops[title][position]) if tops[title] else 0
    rows = _rows(book[title], width)
    if uncalculated:
        formulas = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        rows = _mark_uncalculated(book[title], formulas[title], width)
    table = read_grid(rows, position, spec)
    table.said.insert(0, f'Excel workbook, sheet "{title}".')
    table.date_format = "spreadsheet_1904" if book.epoch.year == 1904 else None
    return table


def _inspect(content: bytes) -> bool:
    """Check the size; return whether some formula may lack its result."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at a member's declared size, so the declaration can be trusted.
        size = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_EXPANDED_BYTES, max(MAX_EXPANDED_BYTES // 25, MAX_EXPANSION * len(content)))
        if size > limit:
            raise DataError(f"expands to {size:,} bytes; its limit is {limit:,}; save it as CSV")
        if "xl/workbook.xml" not in archive.namelist():
            raise DataError("is a zip archive but not an xlsx workbook; save it as xlsx or CSV")
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(_NO_RESULT.search(archive.read(name)) for name in sheets)


def _choose_sheet(tops: dict[str, list[Row]], spec: DataTable | None) -> tuple[str, int]:
    titles = list(tops)
    if spec and spec.sheet:
        titles = [title for title in tops if fold(title) == fold(spec.sheet)]
        if not titles:
            raise DataError(f'has no sheet "{spec.sheet}"; set data.sheet to {listed(tops)}')
    headers = {title: find_header(tops[title], spec) for title in titles}
    best = max(titles, key=lambda title: headers[title][0])
    rivals = [title for title in titles if headers[title][0][0] == headers[best][0][0] > 0]
    if len(rivals) > 1:
        raise DataError(f"the sheets {listed(rivals)} all fit the plan; set data.sheet to one")
    return best, headers[best][1]


def _cells(sheet: Any, width: int | None, values_only: bool) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers declare too few rows
    for number, row in enumerate(sheet.iter_rows(max_col=width, values_only=values_only), 1):
        check_rows(number, _SHEET_ROWS)
        yield row


def _rows(sheet: Any, width: int | None = None) -> Iterator[Row]:
    return (list(map(cell_text, row)) for row in _cells(sheet, width, values_only=True))


def _mark_uncalculated(values: Any, formulas: Any, width: int) -> Iterator[Row]:
    """Rows in which a formula that was saved without its result does not pass for a blank."""
    for results, sources in zip(
        *(_cells(s, width, False) for s in (values, formulas)), strict=True
    ):
        yield [
            UNCALCULATED
            if source.data_type == "f" and result.value is None and result.data_type != "str"
            else cell_text(result.value)
            for result, source in zip(results, sources, strict=True)
        ]
