"""A result from its saved record."""

from __future__ import annotations

from pathlib import Path

from gsbridge import _record, results
from gsbridge._files import PathLike, as_path
from gsbridge._plan.plan import Plan
from gsbridge._results.base import Result
from gsbridge.errors import DataError, PlanError


def read_result(path: PathLike) -> Result:
    """Open a record saved by ``to_json``, as the result that it was.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Result
        Of the type that was saved, with the same numbers to the last bit.

    Raises
    ------
    DataError
        If the record was edited, is truncated, or comes from a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, gsbridge as gb
    >>> bounds = gb.boundaries(gb.Plan(efficacy={"alpha": 0.025}), [10, 20])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bounds.json")
    ...     _ = bounds.to_json(path)
    ...     read_result(path).table.equals(bounds.table)
    True
    """
    path = as_path(path, DataError)
    record = _record.load(path)
    kind = getattr(results, record.result, None)
    if not (isinstance(kind, type) and issubclass(kind, Result)):
        raise DataError(f"{path}: holds an unknown result, {record.result!r}; upgrade gsbridge")
    if not isinstance(record.plan, dict | None):
        raise DataError(f"{path}: the record's plan is damaged; restore the file from a copy")
    try:
        plan = None if record.plan is None else Plan(**record.plan)
    except PlanError as problem:
        raise DataError(
            f"{path}: the record's plan cannot be opened ({problem}); if a newer release wrote "
            "it, upgrade gsbridge"
        ) from None
    inputs = [path.absolute()]
    # A record keeps the data file's name alone, so guard that name where it is likely to be.
    if isinstance(source := record.audit.get("data_source"), str):
        inputs += [path.absolute().parent / source, Path(source).absolute()]
    return kind(record.fields, plan, record.notes, record.audit, tuple(inputs))
