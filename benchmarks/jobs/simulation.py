"""Simulated trials: beside rpact and the cost of drawing them, by statistic, and on two cores."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness.contest import US, Contest, Faster, RScript, Same, Side, Under, Within, Work

import gsbridge as gb
from jobs.trials import ACCRUAL, HAZARD, RATIO, SUBJECTS, TIMES, simulation, three_looks

_FLOOR, _PLAIN = "seeding and drawing", "our plain log-rank"
_STATISTICS: dict[str, dict[str, Any]] = {
    "ramp weight": {"name": "logrank", "weight": {"name": "ramp", "plateau": 1}},
    "Fleming-Harrington weight": {
        "name": "logrank",
        "weight": {"name": "fleming_harrington", "rho": 0, "gamma": 1},
    },
    "hazard rates": {"name": "hazard_difference"},
    "ordinary RMST": {"name": "rmst", "tau": 1.25},
}


def contests(quick: bool) -> Iterator[Contest]:
    trials = 2_000 if quick else 10_000
    yield _beside_rpact(trials)
    yield _by_statistic(trials)


def _beside_rpact(trials: int) -> Contest:
    trial = {"subjects": SUBJECTS, "accrual": ACCRUAL, "hazard": HAZARD, "ratio": RATIO}
    rpact = RScript("rpact_simulation.R", {"trials": trials, **trial, "step": SUBJECTS // 5})
    return Contest(
        f"Simulation, {SUBJECTS} subjects, 3 looks",
        sides=[
            Side(US, partial(simulation, three_looks(), trials), trials),
            Side("rpact", rpact, trials),
            Side(_FLOOR, partial(_draws, trials), trials),
        ],
        # Four Monte Carlo errors of a difference, at most.
        checks=[Same(US, "rpact", "efficacy", 4 * math.sqrt(0.5 / trials))],
        targets=[Faster(US, ["rpact"], 10), Within(US, _FLOOR, 3)],
        rounds=3,
    )


def _draws(trials: int, _: Path) -> Work:
    def draw() -> None:
        for trial in range(trials):
            rng = np.random.default_rng([1, trial])
            rng.random(SUBJECTS)
            rng.standard_exponential(SUBJECTS)

    return Work(draw)


def _by_statistic(trials: int) -> Contest:
    plans = {_PLAIN: three_looks()}
    for name, statistic in _STATISTICS.items():
        plans[name] = three_looks(statistic=statistic)
    # A restricted mean needs follow-up to tau at every look, which only calendar looks promise.
    plans["ordinary RMST"]["looks"] = {"times": TIMES}
    sides, checks = [], []
    for name, tables in plans.items():
        sides.append(Side(name, partial(simulation, tables, trials), trials))
    for name in _STATISTICS:
        sides.append(Side(f"its design ({name})", partial(_design, plans[name]), timed=False))
        # Four Monte Carlo errors, and 0.01 for the design's large-sample approximation.
        checks.append(Same(name, sides[-1].name, "power", 2 / math.sqrt(trials) + 0.01))
    targets = [Within(name, _PLAIN, 3) for name in _STATISTICS]
    return Contest("Simulation", sides, checks, targets)


def _design(tables: dict[str, Any], _: Path) -> Work:
    return Work(lambda: gb.design(gb.Plan(**tables)), lambda design: {"power": design.power})


def on_two_cores(quick: bool) -> Iterator[Contest]:
    trials = 50_000 if quick else 1_000_000
    yield Contest(
        f"{trials:,} trials of {SUBJECTS} subjects",
        sides=[
            Side("one core", partial(simulation, three_looks(), trials)),
            Side("two cores", partial(_with_new_workers, trials)),
        ],
        checks=[Same("two cores", "one core", "efficacy", 0.0)],
        targets=[Faster("two cores", ["one core"], 1.7), Under("one core", megabytes=500)],
        rounds=1 if quick else 3,
        cores=2,
    )


def _with_new_workers(trials: int, folder: Path) -> Work:
    """Starting the workers counts, since the warm-up is too short to need them."""
    from joblib.externals.loky import get_reusable_executor

    work = simulation(three_looks(), trials, folder, jobs=2)

    def call() -> Any:
        result = work.call()
        get_reusable_executor(reuse=True).shutdown()  # their peak memory is known once they end
        return result

    return replace(work, call=call)
