"""A document as one page that loads nothing, or as a fragment for a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gsbridge._report.document import Document
from gsbridge._report.figures import Illustration
from gsbridge._report.formats import printable

_LONGEST_WORD = 14


def _has_long_word(text: str) -> bool:
    """Such a cell may break anywhere, so that it cannot push its table off the page."""
    return any(len(word) > _LONGEST_WORD for word in text.split())


def _finalize(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("gsbridge._report.render"),
        autoescape=True,
        finalize=_finalize,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["type_name"] = lambda block: type(block).__name__
    environment.tests["long"] = _has_long_word
    return environment


def page(document: Document, plots: Mapping[str, Illustration] | None = None) -> str:
    plots = plots or {}
    outline = document.outline(plots=plots)
    return _templates().get_template("page.html").render(doc=document, outline=outline, plots=plots)


def fragment(document: Document) -> str:
    outline = document.outline(brief=True)
    return _templates().get_template("notebook.html").render(doc=document, outline=outline)
