"""Designs and expected values against formulas short enough to work on paper."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._native.expected import expected
from gsbridge._native.projection import weight_moments

Z = NormalDist().inv_cdf


def one_look(scenario, **tables):
    return gb.Plan(efficacy={"alpha": 0.025}, scenarios={"design": scenario}, **tables)


def event_chance(hazard, dropout, accrual, end):
    """Under uniform accrual and constant hazards."""
    rate = hazard + dropout
    left = (math.exp(-rate * (end - accrual)) - math.exp(-rate * end)) / (rate * accrual)
    return hazard / rate * (1 - left)


def test_schoenfeld_events_and_subjects(engine):
    scenario = {"control_hazard": 0.1, "hazard_ratio": 0.7, "dropout_hazard": 0.02, "power": 0.9}
    plan = one_look({**scenario, "accrual": {"duration": 3}, "study_duration": 8}, allocation=2)
    design = gb.design(plan, engine=engine)
    events = (Z(0.975) + Z(0.9)) ** 2 / math.log(0.7) ** 2 * 9 / 2
    chance = event_chance(0.1, 0.02, 3, 8) / 3 + event_chance(0.07, 0.02, 3, 8) * 2 / 3
    assert design.events == pytest.approx(events, rel=1e-6)
    assert design.subjects == pytest.approx(events / chance, rel=1e-6)
    assert design.rounded_subjects == 3 * math.ceil(events / chance / 3)
    assert design.inflation_factor == pytest.approx(1, rel=1e-6)


def test_lachin_foulkes_subjects(engine):
    scenario = {"control_hazard": 0.2, "hazard_ratio": 0.5, "method": "lachin_foulkes"}
    plan = one_look({**scenario, "accrual": {"duration": 2}, "min_follow_up": 3, "power": 0.8})
    null = math.sqrt(4 / event_chance(0.15, 0, 2, 5))
    alternative = math.sqrt(2 / event_chance(0.2, 0, 2, 5) + 2 / event_chance(0.1, 0, 2, 5))
    subjects = ((Z(0.975) * null + Z(0.8) * alternative) / math.log(2)) ** 2
    assert gb.design(plan, engine=engine).subjects == pytest.approx(subjects, rel=1e-6)


def test_hazard_difference_power(engine):
    scenario = {"control_hazard": 1.4, "hazard_ratio": 1, "dropout_hazard": 0.03}
    plan = one_look(
        {**scenario, "accrual": {"duration": 5, "subjects": 1124}, "study_duration": 5},
        statistic={"name": "hazard_difference", "hypothesis": "non_inferiority", "margin": 0.3},
    )
    information = 562 * event_chance(1.4, 0.03, 5, 5) / (2 * 1.4**2)
    design = gb.design(plan, engine=engine)
    assert information == pytest.approx(120.7443, abs=5e-5)  # NCSS chapter 721, Example 1
    assert design.table["information"][0] == pytest.approx(information, rel=1e-8)
    assert design.power == pytest.approx(NormalDist().cdf(0.3 * information**0.5 - Z(0.975)))


def test_restricted_mean_without_censoring_has_the_variance_of_a_truncated_time(engine):
    def moments(hazard):  # of min(T, 2)
        mean = -math.expm1(-2 * hazard) / hazard
        return mean, 2 * (mean - 2 * math.exp(-2 * hazard)) / hazard - mean**2

    scenario = {"control_hazard": 0.5, "hazard_ratio": 0.6, "study_duration": 4}
    plan = one_look(
        {**scenario, "accrual": {"duration": 1, "subjects": 200}},
        statistic={"name": "rmst", "tau": 2},
    )
    design = gb.design(plan, engine=engine)
    (treated, treated_variance), (control, control_variance) = moments(0.3), moments(0.5)
    assert design.effect == pytest.approx(treated - control, rel=1e-5)
    information = 100 / (treated_variance + control_variance)
    assert design.table["information"][0] == pytest.approx(information, rel=1e-5)


def test_crossover_is_a_mixture_of_two_exponentials():
    # Treatment (hazard 0.2) moves to control's 0.7 at rate 0.1, so S = 1.25 e^-0.3t - 0.25 e^-0.7t.
    scenario = {"control_hazard": 0.7, "treatment_hazard": 0.2, "crossover": {"to_control": 0.1}}
    accrual = {"duration": 1, "subjects": 200, "initial_share": 1}
    plan = one_look({**scenario, "accrual": accrual, "study_duration": 3})
    survival = 1.25 * math.exp(-0.9) - 0.25 * math.exp(-2.1)
    events = expected(plan, plan.design_scenario, [3.0]).events_treatment
    assert events == pytest.approx([100 * (1 - survival)], rel=1e-12)


def closed_form(power, plateau, complete, end, loss):
    """K_p of Izmirlian (2014), with the appendix's errors corrected."""

    def flat(k, x, y):
        return (math.exp(-k * x) - math.exp(-k * y)) / k if y > x else 0.0

    def sloping(k, x, y):
        ends = (end - x) * math.exp(-k * x) - (end - y) * math.exp(-k * y)
        return (ends - flat(k, x, y)) / k / (end - complete) if y > x else 0.0

    level, k = min(plateau, end), loss + 1
    rising = sum(
        (-1) ** i
        * math.comb(power, i)
        * (flat(k + i, 0, min(level, complete)) + sloping(k + i, complete, level))
        for i in range(power + 1)
    )
    after = flat(k, level, complete) + sloping(k, max(level, complete), end)
    return rising / (-math.expm1(-plateau)) ** power + after


@pytest.mark.parametrize("plateau", [0.3, 0.5, 0.7, 1.2])
@pytest.mark.parametrize(("complete", "end", "loss"), [(0.5, 0.9, 0.5), (0, 0.9, 0), (9, 30, 8)])
def test_the_projection_integrals_equal_their_closed_form(plateau, complete, end, loss):
    by_hand = [closed_form(power, plateau, complete, end, loss) for power in range(3)]
    np.testing.assert_allclose(weight_moments(plateau, complete, end, loss), by_hand, rtol=1e-11)
