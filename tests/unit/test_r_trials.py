"""The R engine's routes that must agree with each other, and its refusals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pytest

import gsbridge as gb
from gsbridge.errors import PlanError

pytestmark = pytest.mark.usefixtures("live_r")

COLUMNS = {
    "entry": "entry",
    "time": "time",
    "event": "event",
    "arm": {"column": "arm", "treatment": "new", "control": "old"},
}
SIZED = {"accrual": {"duration": 2, "subjects": 120}, "control_hazard": 0.5, "hazard_ratio": 0.7}


def plan_with(scenario: dict[str, Any], **tables: Any) -> gb.Plan:
    return gb.Plan(efficacy={"alpha": 0.025}, scenarios={"design": scenario}, **tables)


@pytest.mark.parametrize(
    "statistic",
    [
        {"name": "logrank", "weight": {"name": "fleming_harrington", "rho": 1}},
        {"name": "logrank", "weight": "peto_peto", "null_hazard_ratio": 1.2},
        {"name": "hazard_difference"},
        {"name": "rmst", "tau": 1},
        {"name": "windowed_rmst", "tau": 1},
    ],
)
def test_a_simulated_z_is_what_survival_gives_on_the_same_rows(statistic: dict[str, Any]) -> None:
    plan = plan_with(SIZED, start=0, data=COLUMNS, statistic=statistic, looks={"times": [3]})
    seed = 2**53 - 1
    run = gb.simulate(plan, trials=3, seed=seed, bounds="fixed", keep_trials=True, engine="r")
    rows = gb.simulate_trial(plan, seed=seed, trial=3, engine="r")
    packaged = gb.estimate(plan, rows, cutoffs=[3], engine="r")
    assert packaged.z[0] == pytest.approx(run.trials["z"].iloc[2], rel=1e-10)
    assert run.trials["z"].nunique() == 3


def test_own_quadrature_gives_the_events_of_gsdesign() -> None:
    scenario = {
        "accrual": {
            "duration": 2,
            "subjects": 400,
            "relative_rate": {"at": [0, 1], "value": [1, 3]},
        },
        "control_hazard": {"at": [0, 0.7], "value": [0.5, 0.2]},
        "hazard_ratio": 1,
        "dropout_hazard": 0.1,
    }
    # Between equal hazards a crossover changes nothing, but eEvents cannot take it.
    packaged, own = (
        gb.design(plan_with(scenario | extra, looks={"times": [1.5, 4]}), engine="r").table
        for extra in ({}, {"crossover": {"to_control": 0.3}, "gradual": True})
    )
    np.testing.assert_allclose(own["events"], packaged["events"], rtol=1e-12)


def test_an_event_that_misses_a_knot_by_rounding_takes_its_weight() -> None:
    weight = {"name": "piecewise", "at": [0, 1], "value": [0, 1]}
    plan = gb.Plan(data=COLUMNS, statistic={"name": "logrank", "weight": weight})
    rows = pd.DataFrame(
        {"entry": 0, "time": [2.3 - 1.3, 2], "event": [1, 0], "arm": ["old", "new"]}
    )
    # One event between two subjects: U = -1/2 and V = 1/4.
    assert gb.estimate(plan, rows, engine="r").z[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "looks", "reason"),
    [
        ({"hazard_ratio": 1.3}, {}, "null or favours control"),
        # All 120 events give Phi(ln(1 / 0.7) sqrt(30) - 1.96).
        ({}, {}, "best that can be reached is 0.4975"),
        ({"cure_fraction": 0.5}, {"events": [70]}, "at most 60 are expected"),
    ],
)
def test_an_impossible_design_says_why(
    changes: dict[str, Any], looks: dict[str, Any], reason: str
) -> None:
    with pytest.raises(PlanError, match=reason):
        gb.design(plan_with(SIZED | {"power": 0.9} | changes, looks=looks), engine="r")
