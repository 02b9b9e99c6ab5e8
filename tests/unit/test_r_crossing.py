"""The R engine's three ways to a crossing probability, checked against each other and by hand."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._engines import r_function

pytestmark = pytest.mark.usefixtures("live_r")
PLAN = gb.Plan(efficacy={"alpha": 0.025, "spending": "obrien_fleming"})
SKIPS_SECOND = PLAN.replace(efficacy={"alpha": 0.025, "skip": [2]})


def independent_increments(information: list[float]) -> np.ndarray:
    return np.sqrt(
        np.minimum.outer(information, information) / np.maximum.outer(information, information)
    )


def r_bounds(plan: gb.Plan, information: list[float], **options: object) -> tuple[np.ndarray, str]:
    result = gb.boundaries(plan, information, engine="r", **options)
    return result.efficacy, result.audit["sources"]["table.efficacy"]


def test_gsdesign_own_code_and_mvtnorm_give_the_same_bounds() -> None:
    spaced = [20.0, 45.0, 60.0, 80.0, 100.0]
    packaged, first = r_bounds(PLAN, spaced)
    correlated, second = r_bounds(PLAN, spaced, correlation=independent_increments(spaced))
    # A skipped look changes no bound, but so close a one is beyond gsDesign's grid.
    own, third = r_bounds(SKIPS_SECOND, [20.0, 20.001, *spaced[1:]])
    assert (first, second, third) == ("gsDesign", "mvtnorm", "own R code")
    assert correlated == pytest.approx(packaged, abs=1e-6)
    assert np.delete(own, 1) == pytest.approx(packaged, abs=1e-6)


@pytest.mark.parametrize("information", [[50, 50.1, 100], [50, 99.999, 100], [30, 30.0001, 100]])
def test_close_looks_agree_with_the_trivariate_normal(information: list[float]) -> None:
    own, _ = r_bounds(PLAN, information)
    exact, _ = r_bounds(PLAN, information, correlation=independent_increments(information))
    assert own == pytest.approx(exact, abs=1e-6)


def test_looks_with_the_same_data_have_the_bounds_of_single_tests() -> None:
    plan = PLAN.replace(efficacy={"alpha": 0.025, "spending": {"name": "power", "rho": 1}})
    bounds, _ = r_bounds(plan, [1.0, 2.0, 3.0, 4.0], correlation=np.ones((4, 4)))
    by_hand = [-NormalDist().inv_cdf(0.025 * look / 4) for look in (1, 2, 3, 4)]
    assert bounds == pytest.approx(by_hand, abs=1e-9)


def test_a_spend_too_small_for_a_double_still_has_its_bound() -> None:
    bounds, _ = r_bounds(PLAN, [0.2, 100.0])
    # Q(b) = 2 Q(x), and log Q(x) is -x^2 / 2 - log x + constant, to within 1 / x^2.
    x, b = -NormalDist().inv_cdf(0.0125) / math.sqrt(0.002), bounds[0]
    assert (x**2 - b**2) / 2 + math.log(x / b) == pytest.approx(math.log(2), abs=1e-6)


def test_ldbounds_says_why_it_has_no_opinion_on_correlated_looks() -> None:
    table = gb.boundaries(PLAN, [1.0, 2.0])._fields["table"]
    opinion = r_function("ldbounds_opinion", plan=PLAN, table=table, correlation=np.eye(2))
    assert not opinion["available"][0]
    assert "efficacy" not in opinion
    expected = "independent increments" if "version" in opinion else "not installed"
    assert expected in opinion["reason"][0]
