"""CSV, TSV and their regional forms."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from gsbridge._files import guess_encoding
from gsbridge._limits import MAX_ROWS_ABOVE_HEADER
from gsbridge._plan.data_table import DELIMITERS, DataTable
from gsbridge._readers.grid import Row, find_header, read_grid
from gsbridge._readers.table import RawTable, check_rows
from gsbridge.errors import DataError

_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}
_TOP_BYTES = 1_000_000
_NOT_TEXT = "is damaged, or is not CSV, TSV, xlsx, XPT, sas7bdat, Parquet or RDS"


def read_text_table(content: bytes, spec: DataTable | None) -> RawTable:
    encoding = (spec and spec.encoding) or guess_encoding(content)
    content = _as_utf8(content, encoding)
    check_rows(max(content.count(b"\n"), content.count(b"\r")) - 1)
    delimiters = (spec.delimiter,) if spec and spec.delimiter else DELIMITERS
    headers = {mark: find_header(_top(content, mark), spec) for mark in delimiters}
    delimiter = max(headers, key=lambda mark: headers[mark][0])
    table = read_grid(_rows(content, delimiter), headers[delimiter][1], spec)
    name = encoding.upper().replace("-SIG", " with a byte order mark")
    table.said.insert(0, f"Text in {name}, separated by {_NAMES[delimiter]}.")
    table.delimiter = delimiter
    table.open_end = not content.endswith((b"\n", b"\r", b'"'))
    return table


def _as_utf8(content: bytes, encoding: str) -> bytes:
    try:
        if encoding != "utf-8" or not content.isascii():
            content = content.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError:
        if encoding == "windows-1252" and b"\0" in content:
            raise DataError(_NOT_TEXT) from None
        raise DataError(
            f"is not text in {encoding}, or is cut short; save it as UTF-8, or set data.encoding"
        ) from None
    if b"\0" in content:
        raise DataError(_NOT_TEXT)
    return content.rstrip(b"\x1a")  # the end-of-file mark of old Windows programs


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", "replace", newline="")


def _top(content: bytes, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    reader = csv.reader(_lines(content[:_TOP_BYTES]), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):  # a wrong delimiter may cause it; a real fault is met again later
        rows.extend(islice(reader, MAX_ROWS_ABOVE_HEADER + 1))
    return rows


def _rows(content: bytes, delimiter: str) -> Iterator[Row]:
    mark = re.escape(delimiter).encode()
    if b'" ' in content:  # padding after a closing quote, which the strict reader refuses
        content = re.sub(rb'" +(?=' + mark + rb"|\r|\n|\Z)", b'"', content)
    reader = csv.reader(_lines(content), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 0
    try:
        for row in reader:
            line += 1
            if reader.line_num != line:
                _check_line_breaks(row, delimiter, line)
                line = reader.line_num
            yield row
    except csv.Error as problem:
        raise DataError(
            f"line {line + 1} cannot be read ({problem}); a quote is out of place, or the file is "
            "cut short; correct it or export it again"
        ) from None


def _check_line_breaks(row: Row, delimiter: str, line: int) -> None:
    """Two stray quotes in a column would swallow the subjects between them."""
    for cell in row:
        breaks = max(cell.count("\n"), cell.count("\r"))
        if breaks and len(row) > 2 and cell.count(delimiter) == breaks * (len(row) - 1):
            raise DataError(f"line {line} opens a quote that runs over the next rows; close it")
