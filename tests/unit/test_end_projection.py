"""Refitted hazards, and the projection of a weighted log-rank to the end of its trial."""

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._native.design import size
from gsbridge._native.expected import expected
from gsbridge._native.projection import fitted_multipliers, fitted_scenario, project_end
from gsbridge._native.snapshot import Snapshot
from gsbridge.errors import DataError

STOPPED = {"name": "fleming_harrington", "rho": 0, "gamma": 1, "plateau": 2}
KNOWN = {"cumulative_hazard": {"at": [1], "value": [0.15]}, "loss_ratio": 0.2}
SCENARIO = {"control_hazard": 0.15, "hazard_ratio": 1, "dropout_hazard": 0.03}


def snapshot(time, event):
    time, event = np.array(time, float), np.array(event, bool)
    rows = np.arange(len(time))
    return Snapshot(
        9.0, rows, np.linspace(0, 3, len(time)), time, event, rows % 2 == 0, rows * 0, ~event
    )


def plan(looks, outlook=KNOWN, **tables):
    statistic = {"name": "logrank", "weight": STOPPED}
    return gb.Plan(statistic=statistic, looks=looks, outlook=outlook, **tables)


def test_multipliers_are_observed_over_expected_events():
    scenario = gb.Plan(scenarios={"a": {"control_hazard": 0.5, "hazard_ratio": 0.5}}).scenarios["a"]
    time, treated = np.array([2.0, 6, 1, 2]), np.array([True, True, False, False])
    both = fitted_multipliers(scenario, time, np.array([True, False, True, True]), treated)
    assert both == pytest.approx((1 / 2, 2 / 1.5))
    assert fitted_scenario(scenario, both).treatment.hazard(1) == pytest.approx(1 / 8)
    pooled = fitted_multipliers(scenario, time, ~treated, treated)
    assert pooled == pytest.approx((2 / 3.5, 2 / 3.5))


def test_the_projection_is_exact_for_constant_hazards_and_no_effect():
    scenarios = {"design": {**SCENARIO, "accrual": {"duration": 3, "subjects": 800}}}
    trial = plan({"events": [200, 400]}, scenarios=scenarios, allocation=2)
    end = project_end(trial, snapshot([1, 2], [1, 0]), size(trial))
    assert end["duration"] == pytest.approx(6.657840796, rel=1e-9)  # by gsDesign::eEvents
    direct = expected(trial, trial.design_scenario, [end["duration"]])
    projected = [end[name] for name in ("end_variance", "end_moment", "end_events")]
    assert projected == pytest.approx([*direct.v, *direct.m, 400], rel=1e-9)


def test_a_straight_nelson_aalen_estimate_is_continued_with_its_slope():
    time = np.cumsum(1 / np.arange(40, 20, -1)) / 0.15
    data = snapshot([*time, *[6] * 20], [1] * 20 + [0] * 20)
    given = project_end(plan({"times": [9]}, {**KNOWN, "loss_ratio": 0}), data, None)
    assert project_end(plan({"times": [9]}, None), data, None) == pytest.approx(given, rel=1e-10)


@pytest.mark.parametrize(
    ("looks", "outlook", "time", "message"),
    [
        ({"times": [9]}, None, [1, 1, 2, 2], "needs 3 distinct event times"),
        ({"times": [9]}, None, [0.1, 0.2, 0.3, 8], "not rising"),
        ({"times": [2]}, KNOWN, [1, 1, 2, 2], "to be complete"),
        ({"events": [40]}, KNOWN, [1, 1, 2, 2], "at most 33.3"),
        ({"events": [2]}, KNOWN, [1, 1, 2, 2], "before accrual ends"),
    ],
)
def test_a_projection_that_cannot_be_made_says_why(looks, outlook, time, message):
    with pytest.raises(DataError, match=message):
        project_end(plan(looks, outlook), snapshot([*time, *[9] * 36], [1] * 4 + [0] * 36), None)
