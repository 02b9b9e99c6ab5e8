"""Subject rows from a file or a DataFrame."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gsbridge._data import TrialData
from gsbridge._plan.data_table import fold
from gsbridge._plan.plan import Plan
from gsbridge.errors import PlanError


def reading_keys(plan: Plan) -> dict[str, Any]:
    keys = {f"data.{k}": v for k, v in (asdict(plan.data) if plan.data else {}).items()}
    return keys | {k: getattr(plan, k) for k in ("time_unit", "days_per_year", "start")}


def read_data(source: Any, plan: Plan) -> TrialData:
    import pandas as pd

    spec = plan.data
    if spec is None:
        raise PlanError("the plan has no [data] table; add one")
    path = None if isinstance(source, pd.DataFrame) else Path(source)
    rows = source if path is None else pd.read_csv(path, float_precision="round_trip")
    rows = rows[rows[spec.arm].map(fold).isin([fold(spec.treatment), fold(spec.control)])]
    origin: Any = plan.start or 0.0
    dated = bool(spec.entry) and rows[spec.entry].dtype.kind not in "fiu"
    if dated:
        origin = plan.start or pd.to_datetime(rows[spec.entry]).min().to_pydatetime()

    def since(name: Any) -> Any:
        if dated:
            return ((pd.to_datetime(rows[name]) - origin) / pd.Timedelta(days=1)).to_numpy(float)
        return rows[name].to_numpy(float) - origin

    entry = since(spec.entry) if spec.entry else np.zeros(len(rows))
    scale = plan.days_per(plan.time_unit) if dated else 1.0
    time = since(spec.exit) - entry if spec.exit else rows[spec.time].to_numpy(float) * scale
    event = (rows[spec.event or spec.censored].to_numpy() == bool(spec.event)) & ~np.isnan(time)
    strata = rows.groupby(list(spec.strata)).ngroup() if spec.strata else np.zeros(len(rows))
    return TrialData(
        entry,
        np.where(np.isnan(time), np.inf, time),
        event,
        (rows[spec.arm].map(fold) == fold(spec.treatment)).to_numpy(),
        np.asarray(strata, np.int64),
        scale,
        origin=origin,
        whole_days=dated and not (entry % 1).any(),
        has_entry=bool(spec.entry),
        source=path.name if path else "the data",
        path=path,
        read_under=reading_keys(plan),
    )
