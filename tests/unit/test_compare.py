"""What `compare` passes, flags and fails. Results are edited to stand for a faulty engine."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gsbridge as gb
from gsbridge._validation.second_opinion import opinion_rows
from gsbridge._validation.third_route import error_spent
from gsbridge.errors import PlanError

PLAN = gb.Plan(efficacy={"alpha": 0.025})
CLOSE = [50, 50.1, 100]


def edited(result, engine, **changes):
    """The result as if `engine` had given it, with some cells changed: column=(row, value)."""
    table = dict(result._fields["table"])
    for name, (row, value) in changes.items():
        table[name] = table[name].copy()
        table[name][row] = value
    fields = result._fields | {"table": table}
    return replace(result, _fields=fields, audit=result.audit | {"engine": engine})


def flagged(agreement):
    rows = agreement.table.query("status != 'agree' and not source.str.startswith('ldbounds')")
    return set(zip(rows.quantity, rows["index"], rows.status, strict=True))


@pytest.mark.parametrize(
    ("column", "value"),
    [("z", 1.0000001), ("z", math.nan), ("futility", -9.0), ("decision", "efficacy")],
)
def test_one_changed_value_is_found_and_named(column, value):
    result = gb.boundaries(PLAN, [20, 50], z=[1, 1.5])
    agreement = gb.compare(result, edited(result, "native", **{column: (0, value)}))
    assert not agreement.passed
    assert flagged(agreement) == {(f"table.{column}", "look 1", "disagree")}
    assert "DISAGREE" in agreement.verdict


def test_a_field_or_a_look_that_one_side_lacks_is_a_disagreement():
    plain = gb.boundaries(PLAN, [20, 50])
    assert not gb.compare(plain, gb.boundaries(PLAN, [20, 50], drift=2)).passed
    assert not gb.compare(gb.boundaries(PLAN, [20, 50, 70]), plain).passed


def test_a_tiny_p_value_is_held_to_its_own_size():
    result = gb.boundaries(PLAN, [20, 100])
    doubled = edited(result, "native", efficacy_p=(0, 2 * result.table.efficacy_p[0]))
    assert result.table.efficacy_p[0] < 1e-6
    assert not gb.compare(result, doubled).passed


def test_a_z_on_its_bound_is_flagged():
    z = gb.boundaries(PLAN, [20, 50]).efficacy[0] + 1e-7
    result = gb.boundaries(PLAN, [20, 50], z=[z])
    agreement = gb.compare(result, result)
    assert agreement.passed
    assert flagged(agreement) == {("table.decision", "look 1", "near bound")}
    assert any("not an independent check" in note for note in agreement.notes)


def test_the_third_route_excuses_r_only_when_r_is_the_one_that_is_wrong():
    right = gb.boundaries(PLAN, CLOSE)
    coarse = {"efficacy": (2, 1.969025)}  # gsDesign 3.9.0 at its default grid
    excused = gb.compare(right, edited(right, "r", **coarse))
    assert excused.passed
    assert flagged(excused) == {("table.efficacy", "look 3", "R inaccurate")}
    assert "Simpson" in excused.table.query("status == 'R inaccurate'").reason.iloc[0]
    assert not gb.compare(edited(right, "native", **coarse), edited(right, "r")).passed


def test_a_wrong_spending_curve_is_not_excused_by_the_third_route():
    pocock = gb.boundaries(gb.Plan(efficacy={"alpha": 0.025, "spending": "pocock"}), CLOSE)
    assert not gb.compare(pocock, edited(gb.boundaries(PLAN, CLOSE), "r")).passed


def test_the_third_route_matches_a_bivariate_normal():
    spent = error_spent(np.array([1.0, 4]), np.full(2, -math.inf), np.array([2.5, 2.0]))
    both_below = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([2.5, 2.0])
    assert spent == pytest.approx([stats.norm.sf(2.5), stats.norm.cdf(2.5) - both_below], rel=1e-6)


def test_ldbounds_on_close_looks_is_shown_to_be_the_inaccurate_one():
    result = gb.boundaries(PLAN, [0.5, 0.999, 1])
    opinion = {"efficacy": np.array([2.962588, 1.96986, 2.017091]), "version": "2.0.2"}
    rows = opinion_rows(PLAN, result._fields, opinion)
    assert [row.status for row in rows] == ["agree", "agree", "R inaccurate"]


def test_simulations_agree_within_monte_carlo_error_and_no_further():
    scenario = {"accrual": {"duration": 1}, "subjects": 100, "control_hazard": 1}
    plan = PLAN.replace(
        looks={"events": [30, 60]},
        scenarios={"design": scenario | {"hazard_ratio": 0.6}, "weak": {"hazard_ratio": 0.75}},
    )
    first, second = (gb.simulate(plan, trials=1000, seed=seed) for seed in (1, 2))
    assert first.power != second.power
    assert gb.compare(first, second).passed
    assert not gb.compare(first, gb.simulate(plan, "weak", trials=1000, seed=2)).passed


def test_an_agreement_can_be_saved_and_opened(tmp_path):
    result = gb.boundaries(PLAN, [20, 50], z=[1])
    agreement = gb.compare(result, edited(result, "native", z=(0, math.nan)))
    agreement.to_json(tmp_path / "agreement.json")
    assert gb.read_result(tmp_path / "agreement.json").table.equals(agreement.table)


def test_results_of_different_functions_are_refused():
    with pytest.raises(PlanError, match="same function"):
        gb.compare(gb.boundaries(PLAN, [1]), "look.json")
