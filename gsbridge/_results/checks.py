"""Results of compare and validate."""

from __future__ import annotations

from gsbridge._results.base import Result, Value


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
    """The evidence that this installation gives right answers."""

    passed = Value[bool]()
    verdict = Value[str]()
