"""Tables for a spreadsheet. Numbers keep every digit, and a label never becomes a formula."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gsbridge import _types
from gsbridge._report.document import Document, Facts, Paragraph, Table
from gsbridge._report.formats import printable

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 70


def _plain_rows(table: _types.Table) -> Iterator[list[Any]]:
    """The header, then each row as Python values, with None where a number is not finite."""
    yield list(table)
    for row in zip(*(np.asarray(column).tolist() for column in table.values()), strict=True):
        yield [None if isinstance(v, float) and not math.isfinite(v) else v for v in row]


def as_csv(table: _types.Table) -> str:
    """CSV has no types, so an apostrophe is the only way to keep a label from being run."""

    def guarded(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        is_number = re.fullmatch(r"-\d[\d.]*(e[-+]?\d+)?", value)
        is_formula = value.lstrip().startswith(_FORMULA_STARTS) and not is_number
        return "'" * is_formula + printable(value)

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(guarded, r) for r in _plain_rows(table))
    return buffer.getvalue()


def as_xlsx(document: Document, main_table: _types.Table | None = None) -> bytes:
    """A summary with a list of the sheets, the main table as it is, then a sheet per table."""
    from openpyxl import Workbook

    book = Workbook()
    summary = book.worksheets[0]
    summary.title = "Summary"
    contents, prose = [], []
    if main_table is not None:
        rows = list(_plain_rows(main_table))
        _fill(_new_sheet(book, "Main table"), rows, header=1)
        contents.append(("Main table", "The result's own table, with its column names"))
    for title, blocks in document.outline():
        for block in blocks:
            if isinstance(block, Paragraph):
                prose.append((block.lead or title, block.text))
            elif isinstance(block, Table | Facts):
                sheet = _new_sheet(book, block.title or title)
                contents.append((sheet.title, block.title or title))
                _write_block(sheet, block, block.title or title)
    _fill(summary, [*_opening(document), (), ("Sheet", "Holds"), *contents, (), *prose])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _opening(document: Document) -> list[tuple[str, str]]:
    statements = (document.headline, *document.checks)
    return [
        ("Title", document.title),
        ("Report", document.subtitle),
        *(("Result", f"{item.text} {item.detail}".strip()) for item in statements),
        *((key.label, key.exact) for key in document.key_numbers),
        *(("Note", note) for note in document.notes),
    ]


def _new_sheet(book: Workbook, title: str) -> Worksheet:
    name = " ".join(re.sub(r"[^\w ,()-]", " ", title).split()) or "Table"
    if len(name) > _LONGEST_SHEET_NAME:
        name = name[: _LONGEST_SHEET_NAME - 2].rsplit(" ", 1)[0]
    taken = {existing.lower() for existing in book.sheetnames}
    copies = (f"{name[: _LONGEST_SHEET_NAME - 4]} {n}" for n in range(2, len(taken) + 3))
    sheet: Worksheet = book.create_sheet(next(n for n in (name, *copies) if n.lower() not in taken))
    return sheet


def _number_format(shown: str) -> str:
    """Excel's code for the digits that the report shows."""
    match = re.fullmatch(r"-?\d+(?:\.(\d+))?(e[-+]\d+|%)?", shown)
    if not match:
        return "0.00%" if shown.endswith("%") and shown[0] == ">" else "General"
    digits = "0." + "0" * len(match[1]) if match[1] else "0"
    return digits + {"": "", "%": "%", "e": "E+00"}[(match[2] or "")[:1]]


def _cell_value(value: Any, shown: str) -> Any:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if not is_number or not shown or shown.endswith("*") or (value == 0 and shown[0] == "<"):
        return shown or None
    return np.asarray(value).item()


def _write_block(sheet: Worksheet, block: Table | Facts, title: str) -> None:
    from openpyxl.styles import Font

    if isinstance(block, Facts):
        _fill(sheet, [(), *block.rows])
    else:
        pairs = zip(block.values, block.rows, strict=True)
        rows = [list(map(_cell_value, values, shown)) for values, shown in pairs]
        _fill(sheet, [(), [column.full_header for column in block.columns], *rows], header=2)
        for number, row in enumerate(block.rows, start=3):
            for column, shown in enumerate(row, start=1):
                if sheet.cell(number, column).data_type == "n":
                    sheet.cell(number, column).number_format = _number_format(shown)
        _put(sheet, len(rows) + 4, 1, block.note)
    _put(sheet, 1, 1, title).font = Font(bold=True, size=12)


def _put(sheet: Worksheet, row: int, column: int, value: Any) -> Any:
    cell: Any = sheet.cell(
        row, column, printable(value) or None if isinstance(value, str) else value
    )
    if value and isinstance(value, str):
        cell.data_type = "s"
        if value.startswith(_FORMULA_STARTS):
            cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell


def _fill(sheet: Worksheet, rows: Iterable[Sequence[Any]], header: int = 0) -> None:
    from openpyxl.styles import Alignment, Font

    widths: dict[str, int] = {}
    wrapped, bold = Alignment(wrap_text=True, vertical="top"), Font(bold=True)
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = _put(sheet, number, column, value)
            length = len(value) if isinstance(value, str) else 12
            widths[cell.column_letter] = max(widths.get(cell.column_letter, 0), length)
            if length > _WIDEST_COLUMN:
                cell.alignment = wrapped
            if number == header:
                cell.font = bold
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, _WIDEST_COLUMN) + 2
    if header:
        sheet.freeze_panes = f"A{header + 1}"
