"""Expected events and information, each against a second route."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import gsbridge as gb
from gsbridge._native.expected import expected, steps, time_of_events
from gsbridge._native.expected.accrual import entry_quantile, share_entered
from gsbridge._native.expected.events import EventCurve
from gsbridge._plan.tables import Piecewise
from gsbridge.errors import PlanError

STEPS = {"at": [0, 0.7, 1.9], "value": [0.8, 0.0, 0.3]}
SHAPES = [
    {},
    {"decay": 4.0},
    {"decay": -90.0},
    {"initial_share": 0.3},
    {"relative_rate": {"at": [0, 0.2, 0.9, 1.1], "value": [0, 1, 0, 3]}},
]


def trial(statistic=None, shape=None, allocation=1, **keys):
    scenario = {"control_hazard": 0.4, "hazard_ratio": 0.6, "study_duration": 5, **keys}
    scenario["accrual"] = {"duration": 2, "subjects": 100, **(shape or {})}
    plan = gb.Plan(statistic=statistic, allocation=allocation, scenarios={"design": scenario})
    return plan, plan.design_scenario


def integral(f, *edges):
    return sum(quad(f, a, b, epsabs=1e-14, epsrel=1e-11, limit=200)[0] for a, b in pairwise(edges))


def test_the_inverse_cumulative_jumps_flat_pieces_and_ends_at_infinity():
    hazard = Piecewise((0.0, 1.0, 2.0, 3.0), (2.0, 0.0, 1.0, 0.0))
    assert steps.cumulative(hazard, [0.5, 1.5, 2.5, 9]).tolist() == [1, 2, 2.5, 3]
    assert steps.inverse_cumulative(hazard, [1, 2.5, 3.5]).tolist() == [0.5, 2.5, math.inf]


@pytest.mark.parametrize("shape", SHAPES)
def test_entry_quantiles_invert_the_share_entered(shape):
    accrual = trial(shape=shape)[1].accrual
    shares = np.linspace(0.31, 1, 12)
    np.testing.assert_allclose(share_entered(accrual, entry_quantile(accrual, shares)), shares)
    assert share_entered(accrual, [-1, 0, 2, 3]).tolist() == [0, accrual.initial_share, 1, 1]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("hazard", [STEPS, 1e-7, 300.0])
def test_the_closed_form_for_events_equals_the_quadrature(shape, hazard):
    _, scenario = trial(
        shape=shape,
        control_hazard=hazard,
        dropout_hazard={"control": 0.1, "treatment": {"at": [0, 1], "value": [0, 0.3]}},
        cure_fraction={"control": 0.1, "treatment": 0.3},
        strata=[{"share": 0.4}, {"share": 0.6, "hazard_multiplier": 3}],
    )
    curve, times = EventCurve(scenario, 2, 0.0), np.array([0.4, 1.95, 2.5, 6, 900])
    np.testing.assert_allclose(curve.by_arm(times), curve.cohort.totals(times)[0], rtol=1e-10)


@pytest.mark.parametrize("hazard", [0.4, 25.0])
@pytest.mark.parametrize(
    ("weight", "formula"),
    [
        ({"name": "fleming_harrington", "gamma": 0.1}, lambda s, y: (1 - s) ** 0.1),
        ({"name": "fleming_harrington", "rho": 9, "gamma": 2}, lambda s, y: s**9 * (1 - s) ** 2),
        ("tarone_ware", lambda s, y: math.sqrt(y)),
        ("gehan", lambda s, y: y),
    ],
)
def test_weighted_sums_equal_adaptive_quadrature(hazard, weight, formula):
    statistic = {"name": "logrank", "weight": weight, "null_hazard_ratio": 1.2}
    plan, scenario = trial(statistic, allocation=3, control_hazard=hazard)

    def terms(s):
        control, treated = 25 * math.exp(-hazard * s), 75 * math.exp(-0.6 * hazard * s)
        entered = min(1, (5 - s) / 2)
        q = formula((control + treated) / 100, entered * (control + treated))
        e, failing = 1.2 * treated / (control + 1.2 * treated), hazard * (control + 0.6 * treated)
        variance = entered * e * (1 - e) * failing
        return q * entered * (0.6 * hazard * treated - e * failing), q * q * variance, q * variance

    u, v, m = (integral(lambda s, i=i: terms(s)[i], 0, 0.1, 3, 5) for i in range(3))
    got = expected(plan, scenario, [5.0])
    assert [*got.v, *got.m, *got.mean] == pytest.approx([v, m, -u / math.sqrt(v)], rel=1e-9)
    assert got.effect == pytest.approx([0.6], rel=1e-12)


@pytest.mark.parametrize("after", [0.9, 40.0])
def test_gradual_switching_equals_adaptive_quadrature(after):
    switch = {"treatment": {"switch_hazard": 0.3, "event_hazard": after}}
    plan, scenario = trial(shape={"initial_share": 1}, switch=switch, gradual=True)

    def survival(s):
        def switched(u):
            return 0.3 * math.exp(-0.54 * u - (u / 5 * 0.24 + (1 - u / 5) * after) * (s - u))

        return math.exp(-0.54 * s) + integral(switched, 0, s)

    for times in ([2.0, 5.0], np.linspace(0.1, 5, 50)):  # many times are interpolated
        by_quad = [50 * (1 - survival(time)) for time in times]
        assert expected(plan, scenario, times).events_treatment == pytest.approx(by_quad, rel=1e-9)


def test_a_stratified_test_adds_up_its_strata():
    statistic = {"name": "logrank", "weight": "peto_peto"}
    strata = [{"share": 0.25}, {"share": 0.75, "hazard_multiplier": 4}]
    whole = expected(*trial(statistic, strata=strata), [3.0, 5.0])
    low, high = (expected(*trial(statistic, control_hazard=h), [3.0, 5.0]) for h in (0.4, 1.6))
    np.testing.assert_allclose(whole.v, 0.25 * low.v + 0.75 * high.v, rtol=1e-10)


def midpoint_covariance(tau, spacing, looks, step):
    """One arm of 50 under STEPS with dropout 0.1, by the double integrals as documented."""
    t = np.arange(step / 2, looks[-1], step)
    steps_of = Piecewise(tuple(STEPS["at"]), tuple(STEPS["value"]))
    hazard, width = steps.values(steps_of, t), round(tau / step)
    staying = 50 * np.exp(-steps.cumulative(steps_of, t) - 0.1 * t)
    starts = range(0, len(t), round(spacing / step))

    def entered(time):
        return np.where(time < 0, 0, 0.3 + 0.7 * np.minimum(time / 2, 1))

    def pooled(x):
        return sum(np.append(x, np.zeros(width))[j : j + width] for j in starts)

    def spread(x):
        return sum(np.pad(x, (j, len(t)))[: len(t)] for j in starts)

    def terms(look):
        y = staying * entered(look - t)
        rate = pooled(hazard * y) / pooled(y)
        survival = np.exp(-step * (rate.cumsum() - rate / 2))
        area = step * (survival[::-1].cumsum()[::-1] - survival / 2) / pooled(y)
        return y, spread(area), spread(rate * area)

    def covariance(first, second):
        (y, a, b), (_, a2, b2) = terms(first), terms(second)
        both = entered(np.minimum.outer(first - t, second - t))
        later = np.triu(np.ones(both.shape), 1) + np.eye(len(t)) / 2
        inner = later * np.outer(b, (b2 - hazard * a2) * staying)
        inner += later.T * np.outer((b - hazard * a) * staying, b2)
        return step * (a * a2 * hazard * y).sum() + step**2 * (inner * both).sum()

    return np.array([covariance(*pair) for pair in ([looks[0]] * 2, looks, [looks[1]] * 2)])


@pytest.mark.parametrize(("tau", "spacing"), [(0.83, 0.31), (0.83, 1.07), (1.37, 0.05)])
def test_the_windowed_covariance_equals_its_double_integrals(tau, spacing):
    statistic, looks = {"name": "windowed_rmst", "tau": tau, "spacing": spacing}, [1.53, 3.21]
    keys = {"control_hazard": STEPS, "hazard_ratio": 1, "dropout_hazard": 0.1}
    got = expected(*trial(statistic, {"initial_share": 0.3}, **keys), looks)
    coarse, fine = (midpoint_covariance(tau, spacing, looks, step) for step in (0.01, 0.005))
    first, between, second = 2 * (4 * fine - coarse) / 3  # both arms, extrapolated to step 0
    assert 1 / got.information == pytest.approx([first, second], rel=1e-5)
    assert got.correlation[0, 1] == pytest.approx(between / math.sqrt(first * second), abs=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"control_hazard": STEPS},
        {"control_hazard": 1e-9},
        {"crossover": {"to_control": 0.2}, "gradual": True},
    ],
)
def test_event_times_give_their_events_however_late(keys):
    plan, scenario = trial(**keys)
    times = time_of_events(plan, scenario, [0.5, 40, 99])
    assert expected(plan, scenario, times).events == pytest.approx([0.5, 40, 99], rel=1e-9)


@pytest.mark.parametrize(("cure", "most"), [(0, "100"), (0.25, "75")])
def test_an_event_count_that_is_only_a_limit_is_refused(cure, most):
    with pytest.raises(PlanError, match=f"never expected.* at most {most},"):
        time_of_events(*trial(cure_fraction=cure), [float(most)])
