"""`estimate`: the statistic alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gsbridge._api.arguments import DataLike, PlanLike, as_data, as_plan
from gsbridge._api.cutoffs import Cut, as_cuts, beyond_data, cutoff_column, requested_cuts
from gsbridge._api.notes import undefined_looks, warned
from gsbridge._audit import audit_record, input_files
from gsbridge._engines import run
from gsbridge._results.analysis import Estimates
from gsbridge.errors import DataError


def estimate(
    plan: PlanLike,
    data: DataLike,
    *,
    cutoffs: Sequence[Any] | None = None,
    at_events: Sequence[int] | None = None,
    engine: str | None = None,
) -> Estimates:
    """Compute the plan's statistic at each cut-off, without bounds.

    Parameters
    ----------
    plan : Plan or path
        Needs ``[data]``; the statistic is the log-rank unless ``[statistic]`` says otherwise.
    data : DataFrame, path, or the result of `read_data`
    cutoffs : list of dates or numbers, optional
        A date keeps all that is dated on or before it. A number c keeps subjects who entered
        before c, and events at or before c. Without cut-offs all rows are one analysis.
    at_events : list of int, optional
        Cut at the n-th event, keeping all events tied with it.
    engine : {"native", "r", "fallback"}, optional

    Returns
    -------
    Estimates
        Positive z favours treatment. For the log-rank, z = -U / sqrt(V), with U the observed
        less the expected events on treatment.

    Examples
    --------
    >>> import pandas as pd, gsbridge as gb
    >>> rows = pd.DataFrame({"arm": list("ababab"), "t": [3, 1, 5, 2, 6, 4], "dead": [1] * 6})
    >>> arm = {"column": "arm", "treatment": "a", "control": "b"}
    >>> plan = gb.Plan(data={"time": "t", "event": "dead", "arm": arm})
    >>> round(float(gb.estimate(plan, rows).z[0]), 4)
    1.599
    """
    plan = as_plan(plan)
    data = as_data(data, plan)
    cuts = requested_cuts(data, cutoffs, at_events) or [Cut(math.inf)]
    if cuts[0].time == math.inf and data.time.max() == math.inf:
        raise DataError(
            f"{data.source}: {np.isinf(data.time).sum()} subjects have a blank exit and are still "
            "in follow-up; give a cut-off"
        )
    answer = run("estimate", engine, plan=plan, data=data, cuts=as_cuts(plan, cuts))
    table = answer.fields["table"]
    table = {"look": table["look"], "cutoff": cutoff_column(data, cuts, table["time"]), **table}
    notes = (*data.notes, *warned(beyond_data(data, cuts)), *undefined_looks(table), *answer.notes)
    audit = audit_record("estimate", answer, plan, {"cutoffs": table["cutoff"].tolist()}, data)
    inputs = input_files(plan.path, data.path)
    return Estimates(answer.fields | {"table": table}, plan, notes, audit, inputs)
