"""Amendments that cannot be honoured, two-sided wording, and other ways to write an input."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gsbridge as gb
from gsbridge.errors import GsbridgeWarning, PlanError

PLAN = gb.read_plan(Path(__file__).parents[2] / "examples" / "udca.toml")
ONE_SIDED, TWO_SIDED = {"alpha": 0.025}, {"alpha_two_sided": 0.05}
NO_EFFECT = {"accrual": {"duration": 2, "subjects": 200}, "control_hazard": 0.3, "hazard_ratio": 1}


@pytest.fixture
def amend(data_dir):
    def second_look(before, after):
        rows = data_dir / "udca.csv"
        first = gb.monitor(PLAN.replace(**before), rows, cutoffs=["1991-06-30"])
        plan = PLAN.replace(**after)
        return gb.monitor(plan, rows, cutoffs=["1992-06-30"], previous=first, amend="version 2")

    return second_look


@pytest.mark.parametrize(("before", "after"), [(ONE_SIDED, TWO_SIDED), (TWO_SIDED, ONE_SIDED)])
def test_the_number_of_sides_cannot_be_amended(amend, before, after):
    with pytest.raises(PlanError, match=r"alpha_two_sided changed\. No amendment"):
        amend({"efficacy": before}, {"efficacy": after})


def test_a_two_sided_alpha_can_be_amended(amend):
    look = amend({"efficacy": TWO_SIDED}, {"efficacy": {"alpha_two_sided": 0.04}})
    assert look.audit["amendments"][0]["keys"] == ["efficacy.alpha"]


def test_allocation_cannot_be_amended_where_it_scales_information(amend):
    with pytest.raises(PlanError, match=r"allocation changed\. It turns events into information"):
        amend({}, {"allocation": 2})


def test_making_past_futility_bounds_binding_is_a_warning(amend):
    with pytest.warns(GsbridgeWarning, match="past looks binding too"):
        amend({"futility": {"beta": 0.2}}, {"futility": {"beta": 0.2, "binding": True}})


@pytest.mark.parametrize("cutoff", ["19910630", 19910630])
def test_a_date_without_hyphens_is_a_date(data_dir, cutoff):
    look = gb.estimate(PLAN, data_dir / "udca.csv", cutoffs=[cutoff])
    assert look.table["cutoff"].tolist() == ["1991-06-30"]


def test_a_skip_of_the_final_look_is_noted():
    plan = gb.Plan(efficacy=ONE_SIDED | {"skip": [3]})
    assert any("cannot be skipped" in note for note in gb.boundaries(plan, [1, 2, 3]).notes)
    assert not gb.boundaries(plan, [1, 2, 3, 4]).notes


def test_two_sided_results_give_the_other_side_too():
    plan = gb.Plan(efficacy=TWO_SIDED, looks={"times": [3, 5]}, scenarios={"design": NO_EFFECT})
    assert any("in favour of control is 0.0250" in note for note in gb.design(plan).notes)
    result = gb.simulate(plan, trials=1000, seed=1)
    either = result.power + result.summary["safety"][0]
    assert f"{either:.1%} are significant in either direction" in " ".join(str(result).split())


def test_a_plan_takes_a_series_and_fractions_with_rounding_error():
    fractions = pd.Series(np.cumsum([0.1] * 10))
    assert fractions.iloc[-1] < 1
    assert gb.Plan(looks={"fractions": fractions}).looks.fractions[-1] == 1


def test_a_file_appended_to_itself_is_noted_without_ids(data_dir):
    rows = pd.read_csv(data_dir / "udca.csv")
    arm = {"column": "arm", "treatment": "UDCA", "control": "placebo"}
    plan = gb.Plan(data={"time": "time_days", "event": "event", "arm": arm})
    assert not gb.read_data(rows, plan).notes
    assert "identical pairs" in gb.read_data(pd.concat([rows, rows]), plan).notes[0]


@pytest.mark.parametrize(("label", "count"), [("placebo.", 15), ("UCDA", 1)])
def test_a_slip_in_an_arm_label_is_not_left_out_as_a_third_arm(label, count, data_dir):
    rows = pd.read_csv(data_dir / "udca.csv")
    rows.loc[: count - 1, "arm"] = label
    arm = {"column": "arm", "treatment": "UDCA", "control": "placebo"}
    with pytest.raises(gb.errors.DataError, match="misspelt arm"):
        gb.read_data(rows, gb.Plan(data={"time": "time_days", "event": "event", "arm": arm}))
