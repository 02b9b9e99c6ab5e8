"""A report as plain blocks. Text, HTML, Excel and Word all render the same description.

A block marked `brief` also appears in the terminal and in a notebook. Renderers escape every
string, so a block may hold a user's text as it came.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from gsbridge._report import formats

Tone = Literal["good", "bad", "warning", "neutral"]


@dataclass(frozen=True)
class Column:
    """`group` is a heading shared with the neighbouring columns that have the same one."""

    header: str
    values: Iterable[Any] | None
    format: Callable[[Any], str] = formats.label
    group: str = ""

    @property
    def is_text(self) -> bool:
        return self.format is formats.label

    @property
    def full_header(self) -> str:
        return f"{self.group}: {self.header}" if self.group else self.header


class Table:
    """Columns that are absent, or blank throughout, are left out.

    `projected` flags the rows that are forecasts and `tones` colours rows. The first `keys` columns
    name a row, and are repeated when a terminal has to split the table. A `folded` table is too
    long to print: it is closed in HTML, left out of Word, and whole in Excel.
    """

    def __init__(
        self,
        title: str,
        columns: Iterable[Column],
        *,
        note: str = "",
        projected: Iterable[bool] = (),
        tones: Iterable[Tone] = (),
        keys: int = 1,
        brief: bool = False,
        folded: bool = False,
    ) -> None:
        given = [(column, list(column.values)) for column in columns if column.values is not None]
        shown = [(c, values, [c.format(value) for value in values]) for c, values in given]
        shown = [entry for entry in shown if any(entry[2])]
        self.title, self.keys, self.brief, self.folded = title, keys, brief, folded
        self.columns = [column for column, _, _ in shown]
        self.values = list(zip(*(values for _, values, _ in shown), strict=True))
        self.rows = [list(row) for row in zip(*(cells for _, _, cells in shown), strict=True)]
        self.projected = list(projected) or [False] * len(self.rows)
        self.tones: list[Tone] = list(tones) or ["neutral"] * len(self.rows)
        self.note = f"* Projected. {note}".strip() if any(self.projected) else note
        for row, is_projected in zip(self.rows, self.projected, strict=False):
            row[0] += "*" * bool(is_projected)

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each shared heading with the number of columns under it; empty if there is none."""
        runs = [(name, len(list(run))) for name, run in groupby(c.group for c in self.columns)]
        return runs if any(name for name, _ in runs) else []


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""  # a few words in bold before the text
    brief: bool = False


@dataclass(frozen=True)
class Facts:
    """Names with their values; a blank value drops its row."""

    title: str
    items: Sequence[tuple[str, str]]
    brief: bool = False

    @property
    def rows(self) -> list[tuple[str, str]]:
        return [(name, value) for name, value in self.items if value]


@dataclass(frozen=True)
class Plot:
    """One of the result's plots, by kind; left out where the result has no such plot."""

    kind: str


Block = Table | Paragraph | Facts | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class KeyNumber:
    """A headline figure: rounded with a `detail` line on a page, and `exact` in a terminal."""

    label: str
    rounded: str
    exact: str
    detail: str = ""


@dataclass(frozen=True)
class Statement:
    text: str
    tone: Tone = "neutral"
    detail: str = ""


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    headline: Statement
    sections: Sequence[Section]
    key_numbers: Sequence[KeyNumber] = ()
    checks: Sequence[Statement] = ()  # such as the cross-check's verdict
    notes: Sequence[str] = ()
    lead_plot: str | None = None

    def outline(
        self, *, brief: bool = False, plots: Container[str] = ()
    ) -> list[tuple[str, list[Block]]]:
        """Each section that has something to show, with its blocks."""

        def is_shown(block: Block) -> bool:
            if isinstance(block, Plot):
                return block.kind in plots
            return (block.brief or not brief) and (isinstance(block, Paragraph) or bool(block.rows))

        sections = [
            (section.title, [block for block in section.blocks if block and is_shown(block)])
            for section in self.sections
        ]
        return [(title, blocks) for title, blocks in sections if blocks]
