import math

import numpy as np
import pytest

import gsbridge as gb
from gsbridge.errors import PlanError

EFFICACY = {"alpha": 0.025}
SCENARIO = {"accrual": {"duration": 2}, "control_hazard": 0.1, "hazard_ratio": 0.7}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"eficacy": {}}, 'did you mean "efficacy"'),
        ({"efficacy": {"alpah": 0.025}}, r'"efficacy.alpah"; did you mean "alpha"'),
        ({"efficacy": {"alpha": 0.025, "spending": "obrien_flemming"}}, 'mean "obrien_fleming"'),
        ({"efficacy": {"alpha": 0.95}}, "one-sided"),
        ({"efficacy": {"alpha": True}}, "efficacy.alpha must be"),
        ({"efficacy": {"alpha": math.nan}}, "efficacy.alpha must be"),
        ({"efficacy": {"alpha": 0.025, "alpha_two_sided": 0.05}}, "exclude each other"),
        ({"efficacy": {"alpha": 0.025, "spending": "power"}}, "rho is missing"),
        ({"efficacy": {"alpha": 0.025, "spending": {"name": "pocock", "rho": 2}}}, "not apply"),
        ({"efficacy": {"bounds": [-3, -2]}}, "positive z favours treatment"),
        ({"efficacy": {"alpha": 0.025, "skip": [2]}, "looks": {"events": [5, 9]}}, "last look"),
        (
            {
                "efficacy": {
                    "alpha": 0.025,
                    "spending": {"name": "custom", "cumulative": [0.01, 0.02]},
                }
            },
            "must end at the whole error",
        ),
        ({"efficacy": {"alpha_two_sided": 0.05}, "futility": {"beta": 0.1}}, "one-sided test"),
        ({"efficacy": {"alpha_two_sided": 0.05}, "safety": {"alpha": 0.1}}, "own lower bound"),
        ({"futility": {"beta": 0.1}}, "needs .efficacy."),
        ({"looks": {"times": [2, 1]}}, "must increase"),
        ({"looks": {"events": [0.5, 1]}}, "use fractions"),
        ({"looks": {"max_information": "projected", "times": [1]}}, "ramp weight"),
        ({"statistic": {"name": "rmst"}}, "tau is missing"),
        ({"statistic": {"name": "hazard_difference", "margin": 0.3}}, "needs hypothesis"),
        (
            {
                "statistic": {
                    "name": "logrank",
                    "weight": {"name": "piecewise", "at": [0], "value": [-1]},
                }
            },
            "zero or a positive",
        ),
        ({"format": 2}, "upgrade gsbridge"),
        ({"efficacy": {"alpha": len}}, "holds numbers"),
        ({"scenarios": {"design": SCENARIO | {"dropout_probability": 0.1}}}, "needs its time"),
        ({"scenarios": {"design": SCENARIO}, "looks": {"times": [1]}}, "beyond the trial's end"),
    ],
)
def test_a_bad_plan_is_refused_with_the_key_and_the_remedy(tables, message):
    with pytest.raises(PlanError, match=message):
        gb.Plan(**tables)


def test_a_plan_keeps_its_own_copy_and_cannot_be_changed():
    looks = {"events": np.array([10, 20])}
    plan = gb.Plan(looks=looks, efficacy=EFFICACY)
    looks["events"][0] = 15
    plan.to_dict()["looks"]["events"][0] = 15
    assert plan == gb.Plan(looks={"events": (10, 20)}, efficacy=EFFICACY)
    with pytest.raises(AttributeError):
        plan.allocation = 2


def test_an_absent_entered_bound_survives_to_dict():
    plan = gb.Plan(efficacy={"bounds": [math.inf, 1.96]})
    assert gb.Plan(**plan.to_dict()).efficacy.values == (math.inf, 1.96)


def test_a_partial_scenario_varies_the_design_and_a_whole_one_stands_alone():
    design = SCENARIO | {"dropout_hazard": 0.02}
    plan = gb.Plan(scenarios={"design": design, "null": {"hazard_ratio": 1}, "own": SCENARIO})
    assert plan.scenarios["null"].control.dropout.value == (0.02,)
    assert plan.scenarios["null"].treatment.hazard.value == (0.1,)
    assert plan.scenarios["own"].control.dropout.value == (0.0,)


@pytest.mark.parametrize(
    ("looks", "keys", "unknown"),
    [
        ({"times": [3, 5]}, {}, "subjects"),
        ({"times": [3, 5]}, {"subjects": 300}, "power"),
        ({"times": [3, 5]}, {"accrual": {"rate": 100}}, "accrual_duration"),
        ({"fractions": [0.5, 1]}, {"subjects": 300}, "study_duration"),
        ({"fractions": [0.5, 1]}, {}, "events"),
        ({"events": [50, 100]}, {"min_follow_up": 2}, "subjects"),
        ({"times": [3, 5]}, {"power": None}, None),
    ],
)
def test_what_the_design_leaves_open(looks, keys, unknown):
    plan = gb.Plan(looks=looks, scenarios={"design": SCENARIO | {"power": 0.9} | keys})
    assert plan.scenarios["design"].solve_for == unknown


def test_a_statistic_without_a_name_is_the_logrank():
    assert gb.Plan(statistic={"weight": "gehan"}).statistic.name == "logrank"
    with pytest.raises(PlanError, match='does not apply to "logrank"'):
        gb.Plan(statistic={"tau": 1})
