"""A replicate of Izmirlian's study, with five weights on one trial, beside plain NumPy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness.contest import US, Contest, Faster, Same, Side, Under, Work
from peers import plain_weighted as plain

import gsbridge as gb

_PEERS = {"plain NumPy": plain.by_one_order, "tuned NumPy": plain.by_searching}
_STATISTICS: list[dict[str, Any]] = [
    {"name": "logrank", "information": "variance"},
    *({"name": "logrank", "weight": {"name": "ramp", "plateau": x}} for x in plain.PLATEAUS),
]
_TABLES: dict[str, Any] = {
    "looks": {"times": plain.LOOKS},
    "efficacy": {"alpha": 0.05},
    "futility": {"beta": 0.1, "effect": 0.85, "shape": "constant"},
    "scenarios": {
        "design": {
            "accrual": {"duration": plain.ACCRUAL, "subjects": plain.SUBJECTS},
            "control_hazard": plain.HAZARD,
            "hazard_ratio": {"at": plain.KNOTS, "value": plain.RATIOS},
            "dropout_hazard": plain.DROPOUT,
            "crossover": {
                "to_control": {"at": [0, 1], "value": [plain.TO_CONTROL, 0]},
                "to_treatment": {"at": [0, 1], "value": [plain.TO_TREATMENT, 0]},
            },
        }
    },
}


def contests(quick: bool) -> Iterator[Contest]:
    trials = 100 if quick else 500
    peers = [Side(name, partial(_numpy, way, trials), trials) for name, way in _PEERS.items()]
    # Four Monte Carlo errors of a difference.
    tolerances = {"z_of_one_trial": 1e-9, "mean_first_z": 4 * math.sqrt(2 / trials)}
    yield Contest(
        f"Five weights, {plain.SUBJECTS:,} subjects, 4 looks",
        sides=[Side(US, partial(_ours, trials), trials), *peers],
        checks=[Same(US, peer, *check) for peer in _PEERS for check in tolerances.items()],
        targets=[
            Faster(US, ["plain NumPy"], 1),
            Faster(US, ["tuned NumPy"], None),
            Under(US, megabytes=500),
        ],
        rounds=3,
    )


def _run(trials: int, statistics: list[dict[str, Any]], **options: Any) -> gb.results.Simulation:
    options |= {"seed": 1, "keep_trials": True, "progress": False}
    return gb.simulate(gb.Plan(**_TABLES), trials=trials, statistics=statistics, **options)


def _ours(trials: int, _: Path) -> Work:
    def answer(result: gb.results.Simulation) -> dict[str, Any]:
        # Like NumPy, this convention does not merge near ties. Fixed bounds keep z after a stop.
        exact = [{**each, "convention": "pwrgsd"} for each in _STATISTICS]
        first = _run(1, exact, bounds="fixed").trials.filter(regex=r"^z_\d")
        mean = result.trials.groupby("statistic", sort=False)["z_1"].mean()
        return {"z_of_one_trial": first.to_numpy(), "mean_first_z": mean}

    return Work(lambda: _run(trials, _STATISTICS), answer, warm_up=lambda: _run(5, _STATISTICS))


def _numpy(way: plain.Counting, trials: int, _: Path) -> Work:
    def run(count: int) -> list[plain.Floats]:
        streams = (np.random.default_rng([1, trial]) for trial in range(count))
        return [plain.z_values(way, *plain.draw(rng)) for rng in streams]

    def answer(z: list[plain.Floats]) -> dict[str, Any]:
        rows = gb.simulate_trial(gb.Plan(**_TABLES), seed=1)
        entry, time, event, arm = (rows[x].to_numpy() for x in ("entry", "time", "event", "arm"))
        first = plain.z_values(way, entry, time, event == 1, arm == "treatment")
        return {"z_of_one_trial": first, "mean_first_z": np.mean(z, axis=0)[:, 0]}

    return Work(lambda: run(trials), answer, warm_up=lambda: run(5))
