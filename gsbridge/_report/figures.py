"""A result's plots, finished for a page."""

from __future__ import annotations

from dataclasses import dataclass

from gsbridge._report.document import Document, Plot
from gsbridge._results.base import Result


@dataclass(frozen=True)
class Illustration:
    title: str
    caption: str
    image: bytes  # an SVG element, or a PNG file


def illustrate(result: Result, document: Document, *, vector: bool) -> dict[str, Illustration]:
    """Each plot that the document asks for and the result has, by kind."""
    from gsbridge._report import plots
    from gsbridge._report.plots.canvas import as_png, as_svg

    blocks = (block for section in document.sections for block in section.blocks)
    asked = {document.lead_plot, *(block.kind for block in blocks if isinstance(block, Plot))}
    illustrations = {}
    for name in filter(asked.__contains__, plots.available(result)):
        figure, kind = plots.draw(result, name), plots.KINDS[name]
        image = as_svg(figure, name).encode() if vector else as_png(figure)
        illustrations[name] = Illustration(kind.title, kind.caption, image)
    return illustrations
