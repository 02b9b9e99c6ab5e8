"""Subject rows from a file or a DataFrame."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gsbridge._data import TrialData
from gsbridge._files import PathLike
from gsbridge._plan.plan import Plan
from gsbridge._readers.files import open_table, source_path
from gsbridge._readers.findings import Findings, counted
from gsbridge._readers.flags import read_events
from gsbridge._readers.plan_file import read_plan
from gsbridge._readers.rows import Rows, bind_columns
from gsbridge._readers.selection import (
    note_allocation,
    note_doubling,
    ongoing,
    select_rows,
    stratum_codes,
)
from gsbridge._readers.timing import read_timing
from gsbridge.errors import DataError, PlanError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Reading:
    """As far as the reading got. `data` is fit for analysis only if there are no problems."""

    source: str
    found: Findings
    rows: Rows | None = None
    data: TrialData | None = None


def read_data(source: PathLike | pd.DataFrame, plan: Plan | PathLike) -> TrialData:
    """Read and check one row per subject, as the plan's ``[data]`` table describes them.

    Parameters
    ----------
    source : str, path or pandas.DataFrame
        A CSV, TSV, xlsx, SAS transport, sas7bdat, Parquet or RDS file, or a DataFrame, which
        is left as it is.
    plan : Plan, str or path

    Returns
    -------
    TrialData
        For `estimate`, `monitor` and `simulate`. Its ``notes`` count the rows left out.

    Raises
    ------
    DataError
        With every problem found, each naming the column, the subjects and the remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> arm = {"column": "arm", "treatment": "A", "control": "B"}
    >>> plan = Plan(data={"time": "time", "event": "died", "arm": arm})
    >>> read_data(pd.DataFrame({"arm": ["A", "B"], "time": [3, 2], "died": ["no", "yes"]}), plan)
    <TrialData: 2 subjects, 1 events, the data>
    """
    reading = examine(source, plan if isinstance(plan, Plan) else read_plan(plan))
    problems = reading.found.problems
    if len(problems) == 1:
        raise DataError(f"{reading.source}: {problems[0]}")
    if problems:
        raise DataError("\n- ".join([f"{reading.source}: {len(problems)} problems:", *problems]))
    assert reading.data is not None
    return reading.data


def reading_keys(plan: Plan) -> dict[str, Any]:
    """The plan's values that shape a `TrialData`, by key."""
    keys = {f"data.{key}": value for key, value in (asdict(plan.data) if plan.data else {}).items()}
    return keys | {key: getattr(plan, key) for key in ("time_unit", "days_per_year", "start")}


def examine(source: object, plan: Plan, *, pooled: bool = False) -> Reading:
    """Read as much as can be read, gathering problems in place of raising them."""
    if plan.data is None:
        where = f"{plan.path}: " if plan.path else ""
        raise PlanError(f"{where}the plan has no [data] table; add one that names the columns")
    path = source_path(source)
    name, found = path.name if path else "the data", Findings(pooled=pooled)
    try:
        table = open_table(source, plan.data)
    except DataError as problem:
        found.problems.append(str(problem))
        return Reading(name, found)
    found.said += table.said
    found.notes += table.notes
    rows = bind_columns(table, plan.data, found)
    if not rows.columns or not select_rows(rows):
        return Reading(name, found, rows)
    timing, in_follow_up = read_timing(rows, plan), ongoing(rows)
    event, stratum = read_events(rows, in_follow_up), stratum_codes(rows)
    if timing is None or "arm" not in rows.columns:
        return Reading(name, found, rows)
    treated = rows.columns["arm"].holds([plan.data.treatment])
    if in_follow_up.any():
        found.notes.append(
            f"Still in follow-up, with a blank {rows.columns['exit'].name}, whatever the flag: "
            f"{counted(int(in_follow_up.sum()), 'subject')}, censored at each cut-off."
        )
        timing = replace(timing, time=np.where(in_follow_up, np.inf, timing.time))
    if not found.problems:
        note_allocation(rows, treated, plan.allocation)
        note_doubling(rows, timing.time, timing.entry, event, treated)
    ids = rows.columns.get("id")
    data = TrialData(
        **vars(timing),
        event=event,
        treated=treated,
        stratum=stratum,
        ids=ids.values[ids.codes] if ids and not ids.blank.any() else None,
        source=name,
        path=path.absolute() if path else None,
        notes=tuple(found.notes),
        read_under=reading_keys(plan),
    )
    return Reading(name, found, rows, data)
