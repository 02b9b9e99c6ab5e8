"""What `design` solves for, what it refuses, and the examples."""

from pathlib import Path

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._native.expected import restricted
from gsbridge.errors import PlanError

EXAMPLES = Path(__file__).parents[2] / "examples"
DELAYED = {"at": [0, 0.5], "value": [1, 0.55]}
FADING = {"at": [0, 1], "value": [0.5, 1.2]}
KINDS = {
    "schoenfeld": {},
    "lachin_foulkes": {"method": "lachin_foulkes", "tables": {"futility": {"beta": 0.15}}},
    "two_sided": {"tables": {"efficacy": {"alpha_two_sided": 0.05}, "allocation": 2}},
    "fixed_maximum": {"tables": {"looks": {"fractions": [0.6, 1], "max_information": 50}}},
    "ramp": {
        "hazard_ratio": DELAYED,
        "crossover": {"to_control": 0.03},
        "tables": {
            "statistic": {"name": "logrank", "weight": {"name": "ramp", "plateau": 1}},
            "futility": {"beta": 0.1, "drift": "design"},
        },
    },
    "gehan": {"tables": {"statistic": {"name": "logrank", "weight": "gehan"}}},
    "hazard_difference": {"tables": {"statistic": {"name": "hazard_difference"}}},
    "windows": {"tables": {"statistic": {"name": "windowed_rmst", "tau": 0.5}}},
}
OPEN = {
    "subjects": {"accrual": {"duration": 2}, "study_duration": 4},
    "accrual_duration": {"accrual": {"rate": 150}, "min_follow_up": 1},
    "study_duration": {"accrual": {"duration": 2, "subjects": 400}},
}


def design(tables=None, **keys):
    scenario = {"control_hazard": 0.4, "hazard_ratio": 0.6, "power": 0.85, **keys}
    tables = {"looks": {"fractions": [0.6, 1]}, "efficacy": {"alpha": 0.025}, **(tables or {})}
    return gb.design(gb.Plan(scenarios={"design": scenario}, **tables))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("unknown", OPEN)
def test_a_solved_design_has_the_power_it_was_solved_for(kind, unknown):
    solved = design(**KINDS[kind], **OPEN[unknown])
    accrual = {"duration": solved.accrual_duration, "subjects": solved.subjects}
    again = design(**KINDS[kind], accrual=accrual, study_duration=solved.study_duration)
    assert (solved.solved_for, again.solved_for) == (unknown, "power")
    assert (solved.power, again.power) == pytest.approx((0.85, 0.85), abs=1e-7)
    information = again.table["information"]
    assert information[0] / information[1] == pytest.approx(0.6, abs=1e-7)
    # Rounding adds up to an event or a block of subjects; a later interim look can cost a little.
    assert 0.849 < solved.rounded_power < 0.86


@pytest.mark.parametrize("unknown", ["subjects", "accrual_duration"])
def test_planned_events_are_reached_at_the_end(unknown):
    tables = {"looks": {"events": [90, 150]}}
    solved = design(tables, **OPEN[unknown])
    again = design(
        tables, accrual={"duration": solved.accrual_duration, "subjects": solved.subjects}
    )
    assert solved.table["events"].tolist() == [90, 150]
    np.testing.assert_allclose(again.table["time"], solved.table["time"], rtol=1e-9)


def test_a_fading_benefit_gets_the_earlier_of_two_durations():
    def power(end):
        return design({"looks": {}}, **keys, study_duration=end).power

    keys = {"hazard_ratio": FADING, "accrual": {"duration": 0.5, "subjects": 500}}
    end = design({"looks": {}}, **keys).study_duration
    assert power(0.95 * end) < 0.85 < power(1.05 * end)
    assert power(10 * end) < 0.85


def test_null_looks_keep_their_events_and_come_sooner():
    table = design(**OPEN["subjects"]).table
    assert table["events_null"].tolist() == table["events"].tolist()
    assert (table["time_null"] < table["time"]).all()
    assert table["efficacy_null"].sum() == pytest.approx(0.025, rel=1e-9)


@pytest.mark.parametrize(("allocation", "block"), [(1, 2), (3, 4), (0.25, 5), (1.5, 1)])
def test_subjects_are_rounded_up_to_whole_arms(allocation, block):
    result = design({"allocation": allocation}, **OPEN["subjects"])
    assert result.rounded_subjects % block == 0
    assert 0 <= result.rounded_subjects - result.subjects < block
    assert result.rounded["events"].tolist() == np.ceil(result.table["events"]).tolist()


LATE_START = {"duration": 2, "relative_rate": {"at": [0, 1], "value": [0, 1]}}
RMST = {"name": "rmst", "tau": 3}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hazard_ratio": 1}, "no better than the null"),
        ({"hazard_ratio": 1.2, **OPEN["study_duration"]}, "no better than the null"),
        ({"hazard_ratio": 1, "method": "direct", **OPEN["accrual_duration"]}, "no better than"),
        ({"power": 0.02}, "must be above the one-sided alpha"),
        ({"hazard_ratio": 0.9999, **OPEN["subjects"]}, "at most 20,000,000 subjects. The most is"),
        ({"accrual": {"duration": 2, "subjects": 100}}, r"The most is 0\.72"),
        ({"accrual": {"duration": 2, "subjects": 200}, "hazard_ratio": FADING}, "The most is"),
        ({"accrual": {"rate": 10}, "study_duration": 4}, "must stop by the end of the trial"),
        ({"accrual": {"rate": 10}, "study_duration": 4, "tables": {"looks": {"events": [90]}}},
         "never expected by the end"),
        ({"accrual": LATE_START, "tables": {"looks": {"times": [0.5, 4]}}},
         "no information at look 1"),
        ({"accrual": LATE_START, "tables": {"looks": {"times": [3.5, 6]}, "statistic": RMST}},
         "followed for more than 2.5"),
        ({**OPEN["subjects"], "tables": {"looks": {"fractions": [0.1, 1]}, "statistic": RMST}},
         "fraction is already"),
        ({"accrual": {"duration": 2}, "tables": {"looks": {"times": [400, 500]}}},
         "no new information between look 1"),
    ],
)  # fmt: skip
def test_an_impossible_request_says_why(keys, message):
    with pytest.raises(PlanError, match=message):
        design(**keys)


def test_a_search_that_meets_the_limit_on_windows_says_so(monkeypatch):
    monkeypatch.setattr(restricted, "_MOST_ROWS", 20)  # the real limit takes seconds to reach
    tables = {"looks": {}, "statistic": {"name": "windowed_rmst", "tau": 1}}
    with pytest.raises(PlanError, match=r"cannot be run .* windows"):
        design(tables, accrual={"duration": 2, "subjects": 50}, control_hazard=0.01)


def test_a_look_after_the_information_is_complete_is_dropped():
    looks = {"times": [2, 4, 6], "spend_by": "information"}
    result = design({"looks": looks, "statistic": {**RMST, "tau": 1}}, accrual={"duration": 3})
    assert result.table["time"].tolist() == [2, 4]
    assert result.power == pytest.approx(0.85, abs=1e-7)
    assert result.expected_subjects_null <= result.subjects


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"accrual": {"duration": 2}}, "counts events only"),
        ({"tables": {"looks": {"events": [90, 150], "max_information": 20}}}, "are dropped"),
        ({"tables": {"looks": {"events": [90, 150], "max_information": 40}}}, "expects 37.5"),
        ({"accrual": {"duration": 9, "subjects": 4000}}, "before accrual ends"),
    ],
)
def test_a_surprising_design_gets_a_note(keys, note):
    assert any(note in text for text in design(**keys).notes)
    assert not design(**OPEN["subjects"]).notes


@pytest.mark.parametrize("name", ["design", "delayed-effect", "ncss-example-1", "windows"])
def test_the_examples_are_sensible_designs(name):
    assert 0.8 - 1e-9 < gb.design(EXAMPLES / f"{name}.toml").power < 0.95
