"""What every result has: a table, notes, an audit record and a JSON form."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from gsbridge import _record
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

T = TypeVar("T")


def frame(table: Table | None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(table or {})


class Value(Generic[T]):
    """An attribute that reads one field, or one column of a table; None where it is absent."""

    def __init__(self, table: str | None = None) -> None:
        self._table = table

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Any, owner: type | None = None) -> T:
        if result is None:
            return self  # type: ignore[return-value]
        fields = result._fields[self._table] if self._table else result._fields
        return fields.get(self._name)  # type: ignore[no-any-return]


class Frame(Value["pd.DataFrame"]):
    """An attribute that gives one table as a new DataFrame; empty where it is absent."""

    def __get__(self, result: Any, owner: type | None = None) -> pd.DataFrame:
        if result is None:
            return self  # type: ignore[return-value]
        return frame(result._fields.get(self._name))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Base of all results.

    Attributes
    ----------
    table : pandas.DataFrame
        The main table.
    plan : Plan or None
        The plan that it was computed under.
    notes : tuple of str
        Everything that a reader should know about these numbers.
    audit : dict
        Engine, versions, time, arguments, and hashes of the plan, data and previous record.
    """

    _fields: Fields
    plan: Plan | None
    notes: tuple[str, ...]
    audit: dict[str, Any]
    # Files that it was computed from, which must not be written over. Not stored.
    _inputs: tuple[Path, ...] = field(default=())

    table = Frame()

    def to_json(
        self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> str:
        """Return the JSON record, and write it atomically to `path` if one is given.

        An input file, or the record of another look, is replaced only with ``overwrite=True``.
        """
        record = self._as_record()
        text = _record.dumps(record)
        if path is not None:
            _record.save(text, record, Path(path), inputs=self._inputs, overwrite=overwrite)
        return text

    def _as_record(self) -> _record.Record:
        plan = self.plan.to_dict() if self.plan else None
        return _record.Record(type(self).__name__, plan, self._fields, self.notes, self.audit)

    def plot(self, kind: str | None = None) -> Figure:
        """Draw the main plot, or the one named, as a matplotlib figure."""
        from gsbridge._report import plot

        return plot(self, kind)

    def __repr__(self) -> str:
        from gsbridge._report import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from gsbridge._report import as_notebook_html

        return as_notebook_html(self)
