"""Final looks, frozen bounds, records and decisions, on the udca trial."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gsbridge as gb
from gsbridge.errors import DataError, GsbridgeWarning, PlanError

PLAN = gb.read_plan(Path(__file__).parents[2] / "examples" / "udca.toml")
DATES = ["1990-06-30", "1991-06-30", "1992-06-30"]
BOUNDS = ["z", "information", "efficacy", "futility", "safety", "alpha_spent", "beta_spent"]
FUTILITY = {"beta": 0.2, "spending": {"name": "hwang_shih_decani", "gamma": 1}}


@pytest.fixture
def rows(data_dir):
    return pd.read_csv(data_dir / "udca.csv")


def has_note(result, words):
    return any(words in note for note in result.notes)


def unstratified(plan, **tables):
    return plan.replace(data=plan.to_dict()["data"] | {"strata": None}, **tables)


@pytest.mark.parametrize(
    "plan",
    [
        PLAN,
        PLAN.replace(
            futility=FUTILITY | {"binding": True}, safety={"spending": "jennison_turnbull"}
        ),
        unstratified(PLAN, statistic={"name": "windowed_rmst", "tau": 1}),
    ],
)
def test_look_by_look_from_records_equals_one_replay(plan, rows, tmp_path, engine):
    previous = None
    for date in DATES:
        look = gb.monitor(plan, rows, cutoffs=[date], previous=previous, engine=engine)
        previous = tmp_path / f"{date}.json"
        look.to_json(previous)
    replay = gb.monitor(plan, rows, cutoffs=DATES, engine=engine)
    np.testing.assert_allclose(look.table[BOUNDS], replay.table[BOUNDS], atol=1e-7)
    assert look.inference.p_value == pytest.approx(replay.inference.p_value, rel=1e-6)


def test_bounds_of_earlier_looks_do_not_depend_on_later_ones(rows):
    plan = PLAN.replace(futility=FUTILITY)
    early, late = (gb.monitor(plan, rows, cutoffs=DATES[:count]) for count in (2, 3))
    assert late.table[BOUNDS][:2].equals(early.table[BOUNDS])
    moving = plan.replace(looks={"events": [34, 51, 68], "past_bounds": "recomputed"})
    assert gb.monitor(moving, rows, cutoffs=DATES).futility[0] != pytest.approx(early.futility[0])


def test_z_values_from_elsewhere_give_the_same_conclusions(rows):
    plan = PLAN.replace(futility=FUTILITY)
    look = gb.monitor(plan, rows, cutoffs=DATES)
    outside = gb.boundaries(plan, look.information, z=look.z, final=False)
    np.testing.assert_allclose(outside.table[BOUNDS], look.table[BOUNDS], atol=1e-9)
    assert outside.inference.lower == pytest.approx(look.inference.lower)


def test_late_reported_events_leave_the_record_as_it_was(rows):
    early = rows.copy()
    early.loc[early.index[(early.event == 1) & (early.end_date < DATES[1])][:3], "event"] = 0
    first = gb.monitor(PLAN, early, cutoffs=[DATES[1]])
    with pytest.warns(GsbridgeWarning, match="3"):
        second = gb.monitor(PLAN, rows, cutoffs=DATES[1:], previous=first)
    assert second.events.tolist() == [34, 57]
    assert second.table[BOUNDS][:1].equals(first.table[BOUNDS])


def test_a_late_reported_first_subject_does_not_move_the_calendar(rows):
    plan = PLAN.replace(looks={"times": [3, 4, 5], "spend_by": "calendar"})
    first = gb.monitor(plan, rows[rows.entry_date > "1988-06-01"], cutoffs=[DATES[1]])
    with pytest.warns(GsbridgeWarning):
        second = gb.monitor(plan, rows, cutoffs=[DATES[2]], previous=first)
    assert np.diff(second.table.time)[0] == pytest.approx(366 / 365.25)


def test_a_changed_rule_needs_an_amendment_which_then_stays(rows):
    first = gb.monitor(PLAN, rows, cutoffs=DATES[:1])
    changed = PLAN.replace(efficacy={"alpha": 0.02, "spending": "pocock"})
    with pytest.raises(PlanError, match=r"efficacy\.alpha, efficacy\.spending changed"):
        gb.monitor(changed, rows, cutoffs=DATES[1:2], previous=first)
    second = gb.monitor(changed, rows, cutoffs=DATES[1:2], previous=first, amend="Protocol 2")
    third = gb.monitor(changed, rows, cutoffs=DATES[2:], previous=second, final=True)
    assert third.efficacy[0] == first.efficacy[0]
    assert third.alpha_spent[-1] == pytest.approx(0.02)
    assert [each["reason"] for each in third.audit["amendments"]] == ["Protocol 2"]


def test_swapped_arms_cannot_be_amended(rows):
    first = gb.monitor(PLAN, rows, cutoffs=DATES[:1])
    arm = {"column": "arm", "treatment": "placebo", "control": "UDCA"}
    swapped = PLAN.replace(data=PLAN.to_dict()["data"] | {"arm": arm})
    with pytest.raises(PlanError, match=r"data\.arm changed"):
        gb.monitor(swapped, rows, cutoffs=DATES[1:], previous=first, amend="Oops")


def test_a_new_scenario_column_name_or_spelt_out_default_is_no_change(rows):
    first = gb.monitor(PLAN, rows, cutoffs=DATES[:1])
    same = PLAN.replace(
        data=PLAN.to_dict()["data"] | {"event": "failed", "strata": ["grade"]},
        allocation=1,
        scenarios={"design": {"hazard_ratio": 0.5}},
    )
    renamed = rows.rename(columns={"event": "failed", "stage": "grade"})
    assert gb.monitor(same, renamed, cutoffs=DATES[1:], previous=first).decision == "efficacy"


def test_the_number_of_looks_never_makes_one_final(rows, engine):
    look = gb.monitor(PLAN, rows, at_events=[10, 20, 30, 40], engine=engine)
    assert look.alpha_spent[-1] < 0.005
    assert has_note(look, "--final")
    forced = gb.monitor(PLAN, rows, at_events=[10, 20, 30, 40], final=True, engine=engine)
    assert forced.alpha_spent[-1] == pytest.approx(0.025)
    assert forced.outlook is None


def test_without_cutoffs_the_planned_looks_are_held(rows):
    first = gb.monitor(PLAN, rows, at_events=[34])
    look = gb.monitor(PLAN, rows, previous=first)
    assert look.events.tolist() == [34, 52, 68]  # events 51 and 52 share a date
    assert has_note(look, "events 51, 68")


def test_a_look_without_events_decides_nothing(rows, engine):
    empty = gb.monitor(PLAN, rows, cutoffs=["1988-06-30"], engine=engine)
    assert (empty.decision, empty.inference) == ("continue", None)
    assert has_note(empty, "no events")
    later = gb.monitor(PLAN, rows, cutoffs=[DATES[1]], previous=empty, engine=engine)
    assert later.efficacy[1] == pytest.approx(2.823273, abs=1e-6)


def test_advice_is_overridden_by_a_later_look_and_a_binding_stop_is_not(rows, engine):
    futility = {"bounds": [2.5, 0]}
    advised = gb.monitor(PLAN.replace(futility=futility), rows, cutoffs=DATES[1:], engine=engine)
    assert advised.table.decision.tolist() == ["futility", "efficacy"]
    assert advised.decision == "efficacy"
    assert has_note(advised, "override")
    plan = PLAN.replace(futility=futility | {"binding": True})
    bound = gb.monitor(plan, rows, cutoffs=DATES[1:], engine=engine)
    assert (bound.decision, bound.inference.look, bound.inference.stopped) == ("futility", 1, True)


def test_the_other_direction_of_benefit_crosses_the_lower_bound(rows):
    plan = PLAN.replace(efficacy={"alpha_two_sided": 0.05})
    good, bad = (
        gb.monitor(plan.replace(benefit=benefit), rows, cutoffs=DATES[1:])
        for benefit in ("lower_hazard", "higher_hazard")
    )
    assert (good.decision, bad.decision) == ("efficacy", "safety")
    assert bad.inference.p_value == pytest.approx(good.inference.p_value)
    assert bad.inference.estimate == pytest.approx(good.inference.estimate)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cutoffs": DATES[::-1]}, "must increase"),
        ({"cutoffs": ["30/06/1991"]}, "YYYY-MM-DD"),
        ({"cutoffs": []}, "at least one"),
        ({"cutoffs": ["1991-06-29", "1991-06-30"]}, "does not grow"),
        ({"at_events": [500]}, "72"),
        ({"at_events": [68, 70]}, "look 1 is final"),
    ],
)
def test_bad_cutoffs_are_refused(arguments, message, rows):
    with pytest.raises(DataError, match=message):
        gb.monitor(PLAN, rows, **arguments)


def test_a_plan_without_a_maximum_says_which_key_to_add(rows):
    with pytest.raises(PlanError, match="max_information"):
        gb.monitor(PLAN.replace(looks=None), rows, cutoffs=DATES)


def test_a_cutoff_beyond_the_data_warns(rows):
    with pytest.warns(GsbridgeWarning, match="beyond the last date"):
        gb.monitor(PLAN, rows, cutoffs=["1999-01-01"])


def test_data_read_under_another_plan_is_refused(data_dir):
    data = gb.read_data(data_dir / "udca.csv", PLAN)
    with pytest.raises(DataError, match="read it again"):
        gb.monitor(unstratified(PLAN), data, cutoffs=DATES)


def test_a_later_look_held_as_the_first_asks_for_the_record(rows):
    assert has_note(gb.monitor(PLAN, rows, cutoffs=DATES[2:]), "--previous")
    assert not has_note(gb.monitor(PLAN, rows, cutoffs=DATES[1:]), "--previous")


def test_final_is_suggested_only_where_it_would_help(rows):
    two = PLAN.replace(looks={"events": [34, 68]})
    assert has_note(gb.monitor(two, rows, cutoffs=DATES[:2]), "falls short")
    stopped = gb.monitor(two, rows, cutoffs=DATES[1:])
    assert stopped.decision == "efficacy"
    assert not has_note(stopped, "falls short")
    empty = gb.monitor(two, rows.assign(event=0), cutoffs=DATES[:1], final=True)
    assert has_note(empty, "cannot be final")


def test_unequal_allocation_is_noted_where_it_costs_accuracy(rows):
    plan = PLAN.replace(allocation=2, scenarios={"design": {"hazard_ratio": 0.5}})
    assert has_note(gb.design(plan), "Schoenfeld")
    assert has_note(gb.monitor(plan, rows, cutoffs=DATES), "unequal allocation")


def test_bounds_alone_take_a_weighted_moment_from_the_design(engine):
    plan = gb.read_plan(Path(__file__).parents[2] / "examples" / "delayed-effect.toml")
    design = gb.design(plan)
    bounds = gb.boundaries(plan, design.information, engine=engine)
    np.testing.assert_allclose(
        bounds.table.efficacy_effect, design.table.efficacy_effect, rtol=1e-5
    )
