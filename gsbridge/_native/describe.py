"""What a report draws of the latest look: curves, numbers at risk, enrolment, weights, windows."""

from __future__ import annotations

import math

import numpy as np

from gsbridge._data import TrialData
from gsbridge._native.risksets import event_runs, merged_order, opens_run, risk_sets
from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics.weights import observed_weights
from gsbridge._native.statistics.windowed_rmst import window_means
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Fields, Floats, Ints, Table

_MOST_POINTS = 500
_MOST_WINDOWS = 50
_ENROLMENT_POINTS = 41
_RISK_TABLE_STEPS = 7
_ROUNDING = 1e-9
_Z_95 = 1.959963984540054


def describe(plan: Plan, data: TrialData, snapshot: Snapshot) -> Fields:
    order, times = merged_order(plan, snapshot.time)
    event, treated = snapshot.event[order], snapshot.treated[order]
    curves = [_curve(times[treated == arm], event[treated == arm], arm) for arm in (True, False)]
    fields: Fields = {
        "curves": {name: np.concatenate([curve[name] for curve in curves]) for name in curves[0]},
        "risk_table": _risk_table(times, treated),
        "enrolment": _enrolment(data, snapshot),
    }
    if plan.statistic.weight:
        sets = risk_sets(plan, snapshot, stratified=False)
        kept = _thinned(len(sets.time))
        weights = observed_weights(plan.statistic.weight, plan.statistic.convention, sets)
        fields["weights"] = {"time": sets.time[kept], "weight": weights[kept]}
    if plan.statistic.name == "windowed_rmst":
        fields["windows"] = window_means(plan, snapshot, _MOST_WINDOWS)
    return fields


def _thinned(count: int) -> Ints:
    if count <= _MOST_POINTS:
        return np.arange(count)
    return np.arange(_MOST_POINTS) * (count - 1) // (_MOST_POINTS - 1)


def _curve(times: Floats, event: Bools, treated: bool) -> Table:
    """One arm's Kaplan-Meier curve, from its sorted times."""
    begins, (events,) = event_runs(opens_run(times, 0.0), event)
    at_risk = len(times) - begins
    survival = np.cumprod(1 - events / at_risk)
    # Where nobody is left the curve is 0, and so are its limits, whatever this term is.
    greenwood = np.cumsum(events / at_risk / np.maximum(at_risk - events, 1))
    kept = _thinned(len(begins))
    time, at_risk = np.append(0.0, times[begins[kept]]), np.append(len(times), at_risk[kept])
    survival, greenwood = np.append(1.0, survival[kept]), np.append(0.0, greenwood[kept])
    if len(times) and times[-1] > time[-1]:
        time = np.append(time, times[-1])
        at_risk = np.append(at_risk, np.count_nonzero(times == times[-1]))
        survival, greenwood = np.append(survival, survival[-1]), np.append(greenwood, greenwood[-1])
    factor = np.exp(_Z_95 * np.sqrt(greenwood))
    return {
        "treated": np.full(len(time), treated),
        "time": time,
        "at_risk": at_risk,
        "survival": survival,
        "lower": survival / factor,
        "upper": np.minimum(survival * factor, 1.0),
    }


def _risk_table(times: Floats, treated: Bools) -> Table:
    marks = np.zeros(1)
    if len(times) and times[-1] > 0:
        least = times[-1] / _RISK_TABLE_STEPS * (1 - _ROUNDING)
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= least)
        marks = step * np.arange(math.floor(times[-1] / step * (1 + _ROUNDING)) + 1)
    table: Table = {"time": marks}
    for name, arm in (("treatment", times[treated]), ("control", times[~treated])):
        table[name] = len(arm) - np.searchsorted(arm, marks * (1 - _ROUNDING))
    return table


def _enrolment(data: TrialData, snapshot: Snapshot) -> Table:
    marks = np.linspace(0.0, snapshot.calendar, _ENROLMENT_POINTS)
    reach = marks + _ROUNDING * abs(snapshot.calendar)
    failed = snapshot.rows[snapshot.event]
    event_dates = (data.entry[failed] + data.time[failed]) / data.scale
    return {
        "time": marks,
        "subjects": np.searchsorted(np.sort(snapshot.entry), reach, side="right"),
        "events": np.searchsorted(np.sort(event_dates), reach, side="right"),
    }
