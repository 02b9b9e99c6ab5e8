"""A simulated trial written as the plan's [data] table says that its file will be."""

from __future__ import annotations

import warnings
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from gsbridge._api.simulation.setting import Setting
from gsbridge._plan.data_table import DataTable
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Fields, Floats, Table
from gsbridge.errors import GsbridgeWarning

_DEFAULT = DataTable("arm", "treatment", "control", id="id", time="time", event="event")
_ADTTE = {"id": "USUBJID", "entry": "STARTDT", "exit": "ADT", "time": "AVAL"}
_DEFAULT_START = datetime(2000, 1, 1)
# Follow-up goes on past the last look, so that a dry run can also hold a late one.
_OVERRUN = 1.25
_MICROSECONDS_A_DAY = 86_400e6


def subject_rows(plan: Plan, setting: Setting, rows: Fields) -> pd.DataFrame:
    spec = _named(plan.data or replace(_DEFAULT, strata=("stratum",) * setting.scenario.stratified))
    entry, time, event, treated, stratum = _closed(setting, rows)
    columns: dict[str | None, Any] = {spec.id: np.arange(1, len(entry) + 1)}
    if spec.layout == "adtte":
        columns["PARAMCD"] = spec.paramcd or "TTE"
    columns[spec.arm] = np.where(treated, spec.treatment, spec.control)
    columns.update(_timing(plan, spec, entry, time).items())
    columns[spec.event or spec.censored] = _flags(spec, event)
    # The first of several columns carries the scenario's strata, and the rest are constant.
    columns |= {name: stratum + 1 if i == 0 else 1 for i, name in enumerate(spec.strata)}
    columns |= dict.fromkeys(spec.population, "Y")
    return pd.DataFrame({name: values for name, values in columns.items() if name})


def _named(spec: DataTable) -> DataTable:
    if spec.layout != "adtte":
        return replace(spec, entry=spec.entry or "entry")
    names: dict[str, Any] = {key: getattr(spec, key) or name for key, name in _ADTTE.items()}
    return replace(spec, **names, censored=None if spec.event else spec.censored or "CNSR")


def _closed(setting: Setting, rows: Fields) -> tuple[Floats, Floats, Bools, Bools, Any]:
    """The rows in order of entry, censored when the trial closes."""
    order = np.argsort(rows["entry"], kind="stable")
    entry, time = (np.asarray(rows[name], float)[order] for name in ("entry", "time"))
    event, treated = (np.asarray(rows[name], bool)[order] for name in ("event", "treated"))
    last = float(setting.at[-1])
    if setting.by == "events":
        moments = np.sort((entry + time)[event])[: int(last)]
        last = float(moments[-1] if len(moments) else entry[-1])
    available = _OVERRUN * last - entry
    inside, stratum = available >= 0, np.asarray(rows["stratum"], int)[order]
    time, event = np.minimum(time, available), event & (time <= available)
    return entry[inside], time[inside], event[inside], treated[inside], stratum[inside]


def _timing(plan: Plan, spec: DataTable, entry: Floats, time: Floats) -> Table:
    adtte, start = spec.layout == "adtte", plan.start
    dated = isinstance(start, datetime) or spec.date_format not in (None, "number")
    dated = dated or (adtte and spec.date_format != "number")
    days = plan.days_per(plan.time_unit or spec.time_unit)
    unit = spec.time_unit or ("days" if adtte else plan.time_unit)
    scale = days / plan.days_per(unit)  # the file's units in one of the plan's
    if dated:
        origin = np.datetime64(_origin(plan), "us")
        entered, left = (origin + _as_duration(days * t) for t in (entry, entry + time))
    else:
        zero = start if isinstance(start, float) else 0.0
        per_unit = days if adtte else scale
        entered, left = zero + per_unit * entry, zero + per_unit * (entry + time)
    timing = {spec.entry: entered, spec.exit: left, spec.time: scale * time}
    return {name: values for name, values in timing.items() if name}


def _as_duration(days: Floats) -> Any:
    """To the microsecond: whole days would tie events that the simulation kept apart."""
    return np.round(days * _MICROSECONDS_A_DAY).astype("timedelta64[us]")


def _origin(plan: Plan) -> datetime:
    if isinstance(plan.start, datetime):
        return plan.start
    if plan.looks.times or plan.looks.spend_by == "calendar":
        warnings.warn(
            "The plan has no start, so monitor counts calendar time from the first entry, which is "
            f"just after the simulation's time 0; set start = {_DEFAULT_START.date()} to get the "
            "very looks that were simulated.",
            GsbridgeWarning,
            stacklevel=5,
        )
    return _DEFAULT_START


def _flags(spec: DataTable, event: Bools) -> Any:
    if not (spec.event_value or spec.censored_value):
        return (event if spec.event else ~event).astype(int)
    # Where only one side's codes are listed, any other code is the opposite.
    taken = {*spec.event_value, *spec.censored_value}
    other = next(code for code in map(str, range(len(taken) + 1)) if code not in taken)
    return np.where(event, (*spec.event_value, other)[0], (*spec.censored_value, other)[0])
