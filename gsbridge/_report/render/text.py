"""The brief blocks of a document, for a terminal."""

from __future__ import annotations

import sys
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from gsbridge._report.document import Document, Facts, Paragraph, Table
from gsbridge._report.formats import printable

WIDTH = 100
_GAP = "  "
_WIDEST_TEXT = 40
_NARROWEST_TEXT = 22


def render(document: Document) -> str:
    headline = document.headline
    parts = [
        _wrap(document.title) + _wrap(document.subtitle),
        _wrap(headline.text) + _wrap(headline.detail),
        _pairs([(key.label, key.exact) for key in document.key_numbers]),
        *(_wrap(f"{check.text} {check.detail}") for check in document.checks),
    ]
    for _, blocks in document.outline(brief=True):
        for block in blocks:
            if isinstance(block, Table):
                parts.append([*_wrap(block.title), *_table(block), *_wrap(block.note, "  ")])
            elif isinstance(block, Facts):
                parts.append(_wrap(block.title) + _pairs(block.rows))
            elif isinstance(block, Paragraph):
                parts.append(_wrap(f"{block.lead}. {block.text}" if block.lead else block.text))
    if document.notes:
        parts.append(["Notes", *(line for note in document.notes for line in _wrap(note, "- "))])
    return "\n\n".join("\n".join(line.rstrip() for line in part) for part in parts if part)


def _safe(text: str) -> str:
    """Text that this terminal can print, and that cannot drive it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def _width(text: str) -> int:
    """Terminal cells: two for a wide character, none for a combining one."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in spacing)


def _fold(text: str, width: int) -> list[str]:
    text = _safe(text)
    if _width(text) <= width:
        return [text] if text.strip() else []
    characters = width if _width(text) <= len(text) else width // 2
    return textwrap.wrap(text, max(characters, 1), break_on_hyphens=False)


def _wrap(text: str, first: str = "") -> list[str]:
    lines = _fold(text, WIDTH - len(first))
    return [(" " * len(first) if row else first) + line for row, line in enumerate(lines)]


def _pad(text: str, width: int, *, left: bool = True) -> str:
    padding = " " * (width - _width(text))
    return text + padding if left else padding + text


def _pairs(items: Sequence[tuple[str, str]]) -> list[str]:
    width = min(max((_width(_safe(name)) for name, _ in items), default=0), WIDTH // 2 + 2)
    return [
        _GAP + _pad(left, width) + _GAP + right
        for name, value in items
        for left, right in zip_longest(
            _fold(name, width), _fold(value, WIDTH - width - 2 * len(_GAP)), fillvalue=""
        )
    ]


@dataclass
class _Column:
    header: str
    group: str
    cells: list[str]
    left: bool
    width: int


def _columns(table: Table) -> list[_Column]:
    columns = []
    for index, column in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        width = max(_width(_safe(text)) for text in (*cells, *column.header.split()))
        left = column.is_text or index == 0
        columns.append(_Column(column.header, column.group, cells, left, min(width, _WIDEST_TEXT)))
    for group, run in groupby(columns, lambda column: column.group):
        members = list(run)
        members[0].width += max(0, _width(group) - _span(members)) if group else 0
    if _span(columns) > WIDTH - len(_GAP):
        for entry in columns:
            entry.width = min(entry.width, _NARROWEST_TEXT) if entry.left else entry.width
    # Headers stay on one line where there is room for all of them.
    needs = [max(0, _width(_safe(column.header)) - column.width) for column in columns]
    if _span(columns) + sum(needs) <= WIDTH - len(_GAP):
        for entry, need in zip(columns, needs, strict=True):
            entry.width += need
    return columns


def _span(columns: Sequence[_Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns) - len(_GAP)


def _panels(columns: list[_Column], keys: int) -> Iterator[list[_Column]]:
    """Runs of columns that fit the terminal, each led by the key columns."""
    panel = columns[:keys]
    for column in columns[keys:]:
        if len(panel) > keys and _span([*panel, column]) > WIDTH - len(_GAP):
            yield panel
            panel = columns[:keys]
        panel.append(column)
    yield panel


def _lines(panel: list[_Column], cells: Sequence[list[str]]) -> list[str]:
    return [
        "".join(
            _GAP + _pad(text, column.width, left=column.left)
            for column, text in zip(panel, line, strict=True)
        )
        for line in zip_longest(*cells, fillvalue="")
    ]


def _table(table: Table) -> list[str]:
    lines: list[str] = []
    for panel in _panels(_columns(table), table.keys):
        lines += [""] if lines else []
        if any(column.group for column in panel):
            runs = [(name, _span(list(run))) for name, run in groupby(panel, lambda c: c.group)]
            lines.append("".join(_GAP + _safe(name).center(span) for name, span in runs))
        headers = [_fold(column.header, column.width)[::-1] for column in panel]
        lines += _lines(panel, headers)[::-1]
        lines += _lines(panel, [["-" * column.width] for column in panel])
        for row in range(len(table.rows)):
            lines += _lines(panel, [_fold(column.cells[row], column.width) for column in panel])
    return lines
