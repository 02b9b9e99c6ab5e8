"""Results of compare and validate."""

from __future__ import annotations

from typing import Any

from gsbridge._results.base import Frame, Result, Value

# A qualification's marks and statuses; "not run" is both.
PUBLISHED, LIVE_R, RECORDED_R = "published", "live R", "recorded R"
PASSED, FAILED, NOT_RUN = "passed", "failed", "not run"


class Agreement(Result):
    """Two results, quantity by quantity.

    Attributes
    ----------
    passed : bool
    verdict : str
        One plain sentence.
    table : pandas.DataFrame
        ``quantity``, ``index``, ``first``, ``second``, ``difference``, ``tolerance``, ``reason``,
        ``source`` (the R package, or our own R code), ``status`` and ``agrees``.
    """

    passed = Value[bool]()
    verdict = Value[str]()


class Qualification(Result):
    """The evidence that this installation gives right answers.

    Attributes
    ----------
    passed : bool
        Nothing failed, and every requirement has a check that passed.
    verdict : str
    table : pandas.DataFrame
        A row per check: its ``case``; what it is ``against``; its ``mark`` (published, live R,
        recorded R or not run); ``status`` (passed, failed or not run); ``source``; ``detail``; and
        the number of values ``compared``. Of the value nearest its tolerance: ``quantity``,
        ``obtained``, ``expected``, ``difference``, ``tolerance`` and ``reason``.
    requirements, cases : pandas.DataFrame
        The checks that passed under each mark, that failed and that were not run, by requirement
        (with its method page and cases) and by case.
    files : dict
        The ``status`` and ``detail`` of the check of the installed files' hashes.
    platform, versions : dict
    """

    passed = Value[bool]()
    verdict = Value[str]()
    requirements = Frame()
    cases = Frame()
    files = Value[dict[str, Any]]()
    platform = Value[dict[str, str]]()
    versions = Value[dict[str, dict[str, str]]]()
