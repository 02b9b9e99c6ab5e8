"""A document as a Word file, with real tables and styles, ready to paste from."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Cm, Pt, RGBColor

from gsbridge._report.document import Block, Document, Facts, Paragraph, Plot, Table
from gsbridge._report.figures import Illustration
from gsbridge._report.formats import printable

_TEXT_WIDTH_CM = 17.4  # fits both A4 and Letter
_LONGEST_UNBROKEN_TABLE = 16
# Each style's size and the space after it, in points.
_STYLES = {"Normal": (10, 6), "Table text": (8, 1.5), "Table note": (8, 10), "Caption": (9.5, 3)}


def as_docx(document: Document, plots: Mapping[str, Illustration] | None = None) -> bytes:
    plots, file = plots or {}, _blank_file(document.title)
    file.add_heading(printable(document.title), 0)
    file.add_paragraph(printable(document.subtitle))
    for statement in (document.headline, *document.checks):
        _paragraph(file, statement.text, statement.detail)
    for key in document.key_numbers:
        _paragraph(file, f"{key.label}:", key.exact)
    if document.lead_plot and document.lead_plot in plots:
        _block(file, Plot(document.lead_plot), plots)
    for note in document.notes:
        file.add_paragraph(printable(note), "List Bullet")
    for title, blocks in document.outline(plots=plots):
        file.add_heading(title, 1)
        for block in blocks:
            _block(file, block, plots)
    buffer = io.BytesIO()
    file.save(buffer)
    return buffer.getvalue()


def _blank_file(title: str) -> Any:
    file: Any = docx.Document()
    page, about = file.sections[0], file.core_properties
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(1.8)
    about.title, about.author, about.comments = printable(title)[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    for name, (size, after) in _STYLES.items():
        style = file.styles[name] if name in file.styles else file.styles.add_style(name, 1)
        style.font.name, style.font.size = "Calibri", Pt(size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_before = Pt(8 if name == "Caption" else 1.5)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1
    file.styles["Caption"].paragraph_format.keep_with_next = True
    return file


def _paragraph(file: Any, lead: str, text: str) -> None:
    paragraph = file.add_paragraph()
    paragraph.add_run(f"{printable(lead)} " if lead else "").bold = True
    paragraph.add_run(printable(text))


def _block(file: Any, block: Block, plots: Mapping[str, Illustration]) -> None:
    if isinstance(block, Paragraph):
        _paragraph(file, block.lead and f"{block.lead}.", block.text)
    elif isinstance(block, Plot):
        plot = plots[block.kind]
        file.add_paragraph(plot.title, "Caption")
        file.add_picture(io.BytesIO(plot.image), width=Cm(_TEXT_WIDTH_CM))
        file.add_paragraph(plot.caption, "Table note")
    elif isinstance(block, Facts):
        if block.title:
            file.add_paragraph(printable(block.title), "Caption")
        _grid(file, [], block.rows, [True, True])
        file.add_paragraph("", "Table note")
    elif not block.folded:
        file.add_paragraph(printable(block.title), "Caption")
        _table(file, block)
        file.add_paragraph(printable(block.note), "Table note")


def _table(file: Any, table: Table) -> None:
    header = [column.full_header for column in table.columns]
    left = [column.is_text or index == 0 for index, column in enumerate(table.columns)]
    _grid(file, header, table.rows, left)


def _widths(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Cm]:
    """Shares of the page by content; a header may wrap, and so may long text."""
    needs = [min(max(map(len, cells)), 34) for cells in zip(*rows, strict=True)]
    for index, text in enumerate(header):
        needs[index] = max([needs[index], *map(len, text.split())])
    return [Cm(_TEXT_WIDTH_CM * (need + 3) / (sum(needs) + 3 * len(needs))) for need in needs]


def _grid(
    file: Any, header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[bool]
) -> None:
    grid = file.add_table(0, len(left), "Table Grid")
    grid.autofit = False
    for column, width in zip(grid.columns, _widths(header, rows), strict=True):
        column.width = width
    style = file.styles["Table text"].style_id
    for number, texts in enumerate([header, *rows] if header else rows):
        row, is_header = grid.add_row(), bool(header) and number == 0
        # python-docx has no setting for a header that repeats on each page.
        row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader" if is_header else "w:cantSplit"))
        for cell, text, is_left in zip(row.cells, texts, left, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # the public setter searches every style on each call
            paragraph.add_run(printable(text)).bold = is_header or None
            if not is_left:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if is_header or len(rows) <= _LONGEST_UNBROKEN_TABLE:
                paragraph.paragraph_format.keep_with_next = True
