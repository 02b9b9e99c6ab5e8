"""Simulated subjects against curves worked out by other routes."""

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._native.generate import TrialMaker
from gsbridge._native.snapshot import Snapshot

BASE = {"accrual": {"duration": 2, "subjects": 600}, "control_hazard": 0.5, "hazard_ratio": 0.7}
CROSSOVER = {"crossover": {"to_control": 0.2, "to_treatment": {"at": [0, 1], "value": [0.2, 0]}}}
SWITCH = {"switch": {"treatment": {"switch_hazard": 0.15, "event_hazard": 0.6}}}
DELAY = {"hazard_ratio": {"at": [0, 0.5, 2], "value": [1, 0.4, 0.7]}}
SCENARIOS = {
    "delay and dropout": {**DELAY, "dropout_hazard": {"control": 0.3, "treatment": 0.05}},
    "two switches": {**DELAY, **CROSSOVER, **SWITCH},
    "gradual": {**DELAY, **CROSSOVER, **SWITCH, "gradual": True},
    "cure": {"cure_fraction": {"control": 0.2, "treatment": 0.3}, **CROSSOVER},
    "strata": {"strata": [{"share": 0.3, "hazard_multiplier": 3}, {"share": 0.7}], **CROSSOVER},
    "ramped entry": {
        "accrual": {**BASE["accrual"], "relative_rate": {"at": [0, 1], "value": [1, 4]}}
    },
    "early entry": {"accrual": {**BASE["accrual"], "decay": 1, "initial_share": 0.2}},
}


def plan_for(keys):
    tables = {"looks": {"times": [1.5, 4]}, "efficacy": {"alpha": 0.025}, "allocation": 2}
    return gb.Plan(**tables, scenarios={"design": BASE | keys})


@pytest.mark.parametrize("name", SCENARIOS)
def test_counts_and_power_are_those_that_design_integrates(name):
    plan = plan_for(SCENARIOS[name])
    design, result = gb.design(plan), gb.simulate(plan, trials=2000, seed=1)
    for column in ("subjects", "events_treatment", "events_control"):
        gap = np.abs(result.table[column] - design.table[column])
        assert (gap <= 4 * result.table[f"{column}_se"] + 1e-9).all()
    # The design's normal approximation is itself off by up to 0.02 under unequal arms.
    assert result.power == pytest.approx(design.power, abs=4 * result.power_se + 0.02)


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_trial_depends_on_its_number_alone(name):
    scenario = plan_for(SCENARIOS[name]).scenarios["design"]
    together = TrialMaker(scenario, 2, 7, 4).draw(range(1, 8))
    maker = TrialMaker(scenario, 2, 7, 4)
    for number in (6, 2):
        alone = maker.draw(range(number, number + 1))
        for column in ("entry", "time", "event"):
            assert (getattr(alone, column)[0] == getattr(together, column)[number - 1]).all()
    assert together.treated.sum() == 400


@pytest.mark.parametrize("name", ["delay and dropout", "two switches", "gradual", "cure"])
def test_those_at_risk_go_on_like_whole_subjects_who_got_as_far(name):
    scenario, so_far = plan_for(SCENARIOS[name]).scenarios["design"], 1.5
    whole = TrialMaker(scenario, 1, 1, 4).draw(range(1, 601))
    everyone, treated = np.ones(600, bool), np.arange(600) < 300
    columns = (np.full(600, 0.5), np.full(600, so_far), ~everyone, treated, np.zeros(600, int))
    known = Snapshot(2.0, everyone, *columns, everyone)
    rest = TrialMaker(scenario, 1, 2, 4, known).draw(range(1, 201))
    assert rest.time.shape == (200, 600)
    assert rest.time.min() > so_far
    for arm in (treated, ~treated):
        survivors = whole.time[:, arm] > so_far
        for time in (2, 3):
            expected = (whole.event & (whole.time < time))[:, arm][survivors]
            drawn = (rest.event & (rest.time < time))[:, arm]
            error = np.sqrt(expected.var() / expected.size + drawn.var() / drawn.size)
            assert drawn.mean() == pytest.approx(expected.mean(), abs=4 * error)
