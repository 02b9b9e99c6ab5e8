"""The windowed restricted mean: its statistic, its correlated bounds, and its simulation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness.contest import US, Contest, Faster, Same, Side, Under, Within, Work
from peers import plain_windows as plain

import gsbridge as gb
from jobs.trials import COLUMNS, as_frame, subject_rows, three_looks

_TAU, _SPACING = 1.0, 0.5
_STATISTIC = {"name": "windowed_rmst", "tau": _TAU, "spacing": _SPACING}
_CUTOFFS = [1.5, 2.25, 3.0, 4.0, 5.0]  # ten windows at the last
_EFFICACY = {"alpha": 0.025, "spending": "obrien_fleming"}
_SORT, _SCIPY, _EVERY = "np.sort of the records", "scipy", "solving every bound"


def contests(quick: bool) -> Iterator[Contest]:
    size = 20_000 if quick else 100_000
    yield Contest(
        f"Windowed statistic, {size:,} subjects, 5 looks, 10 windows",
        sides=[Side(US, partial(statistic, size)), Side(_SORT, partial(_sorts, size))],
        # The stacked records are not merged where they differ only by rounding.
        checks=[Same(US, _SORT, "estimate", 1e-8)],
        targets=[Within(US, _SORT, 15), Under(US, seconds=1, megabytes=500)],
    )
    yield Contest(
        "Correlated bounds, 5 looks",
        sides=[Side(US, _bounds), Side(_SCIPY, _crossings, timed=False)],
        checks=[Same(US, _SCIPY, "alpha_spent", 1e-5)],  # the accuracy asked of scipy, tenfold
        targets=[Under(US, seconds=0.1)],
    )
    many, few = (2_000, 40) if quick else (10_000, 100)
    yield Contest(
        "Simulation of the windowed test, estimated bounds",
        sides=[
            Side(US, partial(_simulation, many, few), many),
            Side(_EVERY, partial(_unscreened, few), few),
        ],
        checks=[Same(US, _EVERY, "look_and_decision", 0.0)],
        targets=[Faster(US, [_EVERY], 10)],
        rounds=3,
    )


def statistic(size: int, _: Path) -> Work:
    frame = as_frame(subject_rows(size))
    tables = {"data": {**COLUMNS, "entry": "entry"}, "statistic": _STATISTIC}
    return Work(
        lambda: gb.estimate(gb.Plan(**tables), frame, cutoffs=_CUTOFFS),
        lambda result: {"estimate": result.table["estimate"]},
    )


def _sorts(size: int, _: Path) -> Work:
    rows = subject_rows(size)
    looks = []
    for cut in _CUTOFFS:
        time = np.minimum(rows["time"], cut - rows["entry"])
        event = (rows["event"] == 1) & (rows["time"] == time)
        arms = (rows["arm"] == 1, rows["arm"] == 0)
        looks.append([plain.records(time[arm], event[arm], _SPACING) for arm in arms])
    lengths = [np.concatenate([records for records, _ in look]) for look in looks]

    def answer(_: object) -> dict[str, Any]:
        means = np.array([[plain.restricted_mean(*arm, _TAU) for arm in look] for look in looks])
        return {"estimate": means[:, 0] - means[:, 1]}

    return Work(lambda: [np.sort(each) for each in lengths], answer)


def _correlated() -> dict[str, Any]:
    plan = gb.Plan(data={**COLUMNS, "entry": "entry"}, statistic=_STATISTIC)
    found = gb.estimate(plan, as_frame(subject_rows(500)), cutoffs=_CUTOFFS)
    return {"information": found.information, "correlation": found.correlation}


def _bounds(_: Path) -> Work:
    looks = _correlated()
    return Work(
        lambda: gb.boundaries(gb.Plan(efficacy=_EFFICACY), **looks),
        lambda result: {"alpha_spent": result.table["alpha_spent"]},
    )


def _crossings(folder: Path) -> Work:
    """What our bounds really spend."""
    from scipy.stats import multivariate_normal

    bounds, correlation = _bounds(folder).call().efficacy, _correlated()["correlation"]

    def spent(k: int) -> float:
        normal = multivariate_normal(cov=correlation[:k, :k], seed=1, abseps=1e-6, releps=1e-6)
        return float(1 - normal.cdf(bounds[:k]))

    return Work(lambda: {"alpha_spent": [spent(k + 1) for k in range(len(bounds))]}, dict)


def _simulation(trials: int, compared: int, _: Path) -> Work:
    safety = {"alpha": 0.2, "spending": "jennison_turnbull"}
    tables = three_looks(200, statistic=_STATISTIC, looks={"times": [1, 2, 3, 4, 5]}, safety=safety)

    def run(count: int) -> gb.results.Simulation:
        plan = gb.Plan(**tables)
        return gb.simulate(plan, trials=count, seed=1, keep_trials=True, progress=False)

    def answer(result: gb.results.Simulation) -> dict[str, Any]:
        first = result.trials[:compared]
        reasons = [first["decision"] == reason for reason in ("efficacy", "safety")]
        return {"look_and_decision": np.array([first["look"], *reasons])}

    return Work(lambda: run(trials), answer, warm_up=lambda: run(20))


def _unscreened(trials: int, folder: Path) -> Work:
    """The same simulation, with each trial's bounds solved up to the look at which it ends."""
    from unittest.mock import patch

    from gsbridge._native.rehearsal import Rehearsal

    def walk_all(rehearsal: Rehearsal) -> Any:
        verdicts = np.where(rehearsal.held | rehearsal.final, -1, 0)
        for trial, row in enumerate(verdicts):
            rehearsal.settle(trial, row)
        return verdicts

    work = _simulation(trials, trials, folder)
    return replace(work, call=patch("gsbridge._native.simulate.screen", walk_all)(work.call))
