"""Results as text, plots, reports and tables. The libraries for each format load on first use.

`content` describes a result as a `document.Document`, and each module of `render` turns any
document into one format.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from gsbridge._files import PathLike, as_path, check_writable, write_atomic
from gsbridge._report.content import describe
from gsbridge._report.figures import illustrate
from gsbridge._report.render import text
from gsbridge._results.base import Result
from gsbridge._results.checks import Agreement
from gsbridge.errors import PlanError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_text(result: Result, *, agreement: Agreement | None = None) -> str:
    """What the command line prints and `repr` shows."""
    return text.render(describe(result, agreement))


def as_notebook_html(result: Result) -> str:
    from gsbridge._report.render import html

    return html.fragment(describe(result))


def plot(result: Result, kind: str | None = None) -> Figure:
    from gsbridge._report import plots

    return plots.draw(result, kind)


def _suffix(path: PathLike, what: str, allowed: tuple[str, ...]) -> str:
    suffix = as_path(path, PlanError).suffix.lower()
    if suffix not in allowed:
        raise PlanError(f"{Path(path)}: the name of {what} must end in {' or '.join(allowed)}")
    return suffix


def check_report_path(path: PathLike) -> str:
    return _suffix(path, "a report", (".html", ".htm", ".docx"))


def check_tables_path(path: PathLike) -> str:
    return _suffix(path, "a file of tables", (".xlsx", ".docx", ".csv"))


def write_report(
    result: Result, path: PathLike, *, agreement: Agreement | None = None, overwrite: bool = False
) -> None:
    """Write a result's report: the conclusion, tables, plots, methods and audit record.

    Parameters
    ----------
    result : Result
        From any of gsbridge's functions, or from `read_result`.
    path : str or path
        Ends in ``.html`` for one page that loads nothing from the network, or ``.docx`` for Word.
    agreement : Agreement, optional
        From `compare`. Its verdict goes on the first page, and its table in a section.
    overwrite : bool
        Allow replacing an input file or a saved look. An earlier report is always replaced.

    Examples
    --------
    >>> import gsbridge as gb, pathlib, tempfile
    >>> bounds = gb.boundaries(gb.Plan(efficacy={"alpha": 0.025}), [40, 80])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "bounds.html")
    ...     gb.write_report(bounds, page)
    ...     "Bounds for 2 looks" in page.read_text("utf-8")
    True
    """
    document, suffix = describe(result, agreement), check_report_path(path)
    inputs = (*result._inputs, *(agreement._inputs if agreement else ()))
    check_writable(path, inputs=inputs, overwrite=overwrite)
    content: str | bytes
    if suffix == ".docx":
        from gsbridge._report.render import word

        content = word.as_docx(document, illustrate(result, document, vector=False))
    else:
        from gsbridge._report.render import html

        content = html.page(document, illustrate(result, document, vector=True))
    write_atomic(path, content, inputs=inputs, overwrite=overwrite)


def write_tables(result: Result, path: PathLike, *, overwrite: bool = False) -> None:
    """Write the tables of a result's report.

    Parameters
    ----------
    result : Result
    path : str or path
        Ends in ``.xlsx`` (a sheet per table, numbers at full precision), ``.docx`` (Word tables,
        rounded as in the report) or ``.csv`` (``result.table`` alone). An absent bound is blank.
    overwrite : bool
        Allow replacing an input file or a saved look.

    Examples
    --------
    >>> import gsbridge as gb, pathlib, tempfile
    >>> bounds = gb.boundaries(gb.Plan(efficacy={"alpha": 0.025}), [40, 80])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = pathlib.Path(folder, "bounds.csv")
    ...     gb.write_tables(bounds, table)
    ...     len(table.read_text("utf-8").splitlines())
    3
    """
    from gsbridge._report.render import sheets

    document, suffix = describe(result), check_tables_path(path)
    content: str | bytes
    if suffix == ".docx":
        from gsbridge._report.render import word

        content = word.as_docx(document)
    elif suffix == ".xlsx":
        content = sheets.as_xlsx(document, result._fields["table"])
    else:
        content = sheets.as_csv(result._fields["table"])
    write_atomic(path, content, inputs=result._inputs, overwrite=overwrite)
