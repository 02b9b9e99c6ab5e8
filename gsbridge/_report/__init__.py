"""Results as text, plots, reports and tables. The libraries for each format load on first use."""

from __future__ import annotations

from gsbridge._report.content import describe
from gsbridge._report.render import text
from gsbridge._results.base import Result


def as_text(result: Result) -> str:
    """What the command line prints and `repr` shows."""
    return text.render(describe(result))
