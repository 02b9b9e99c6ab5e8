"""Eight subjects with ties. The working is on the pages in docs/methods."""

from math import exp, sqrt

import numpy as np
import pandas as pd
import pytest

import gsbridge as gb

EIGHT = pd.DataFrame(
    {
        "arm": ["T", "T", "T", "C", "C", "C", "C", "C"],
        "entry": [0, 1, 4, 0, 2, 3, 1, 9],
        "time": [2, 4, 7, 1, 2, 2, 5, 3],
        "event": [1, 1, 1, 1, 1, 0, 1, 1],
        "site": ["a", "b", "b", "a", "a", "b", "b", "a"],
    }
)
COLUMNS = {
    "entry": "entry",
    "time": "time",
    "event": "event",
    "arm": {"column": "arm", "treatment": "T", "control": "C"},
}
# At the event times 1, 2, 4 and 5 of the look at 9.
SCORES = np.array([-3 / 7, 0, 1 / 3, -1 / 2])
VARIANCES = np.array([12 / 49, 2 / 5, 2 / 9, 1 / 4])


def analyse(engine, statistic, cutoffs=(9,), strata=None, **keys):
    plan = gb.Plan(data={**COLUMNS, "strata": strata}, statistic=statistic, **keys)
    return gb.estimate(plan, EIGHT, cutoffs=list(cutoffs), engine=engine)


def exactly(value):
    return pytest.approx(value, rel=1e-11)


def sums(result):
    return result.table.loc[0, ["u", "v", "m"]].tolist()


def test_the_cut(engine):
    arms = analyse(engine, "logrank").arms.iloc[0]
    for column, wanted in {
        "subjects": (3, 4),
        "events": (2, 3),
        "at_risk": (1, 0),
        "exposure": (11, 10),
    }.items():
        assert (arms[f"{column}_treatment"], arms[f"{column}_control"]) == wanted


def test_a_cut_by_events_falls_on_that_event(engine):
    # The events fall at the calendar times 1, 2, 4, 5, 6, 11 and 12.
    result = gb.estimate(gb.Plan(data=COLUMNS), EIGHT, at_events=[3, 5], engine=engine)
    assert result.table["cutoff"].tolist() == [4, 6]
    assert result.subjects.tolist() == [6, 7]
    assert result.events.tolist() == [3, 5]


def test_logrank(engine):
    u, v = -25 / 42, 9853 / 8820
    result = analyse(engine, "logrank")
    assert sums(result) == exactly([u, v, v])
    assert result.z[0] == exactly(-u / sqrt(v))
    assert result.estimate[0] == exactly(exp(u / v))
    assert result.se[0] == exactly(1 / sqrt(v))
    assert result.information[0] == exactly(5 / 4)


def test_direction_and_information(engine):
    result = analyse(engine, "logrank", benefit="higher_hazard", allocation=2)
    assert result.z[0] == exactly(-25 / 42 / sqrt(9853 / 8820))
    assert result.information[0] == exactly(5 * 2 / 9)
    by_variance = analyse(engine, {"name": "logrank", "information": "variance"})
    assert by_variance.information[0] == exactly(9853 / 8820)


def test_stratified_logrank(engine):
    result = analyse(engine, "logrank", strata=["site"])
    assert sums(result) == exactly([-1 / 2, 25 / 36, 25 / 36])
    assert result.z[0] == exactly(3 / 5)


def test_logrank_with_a_margin(engine):
    result = analyse(engine, {"name": "logrank", "null_hazard_ratio": 2})
    assert sums(result) == exactly([-7 / 5, 44 / 45, 44 / 45])
    assert result.estimate[0] == exactly(2 * exp(-7 / 5 * 45 / 44))


@pytest.mark.parametrize(
    ("weight", "values"),
    [
        ({"name": "fleming_harrington", "rho": 1}, [1, 6 / 7, 4 / 7, 8 / 21]),
        ({"name": "fleming_harrington", "gamma": 1}, [0, 1 / 7, 3 / 7, 13 / 21]),
        ({"name": "fleming_harrington", "gamma": 1, "plateau": 2}, [0, 1 / 7, 3 / 7, 3 / 7]),
        ({"name": "fleming_harrington", "rho": 1, "plateau": 0.5}, [1, 1, 1, 1]),
        ({"name": "ramp", "plateau": 4}, [1 / 4, 1 / 2, 1, 1]),
        ({"name": "piecewise", "at": [0, 2], "value": [0, 1]}, [0, 1, 1, 1]),
        ("gehan", [7, 6, 3, 2]),
        ("tarone_ware", np.sqrt([7, 6, 3, 2])),
        ("peto_peto", [7 / 8, 5 / 8, 15 / 32, 5 / 16]),
    ],
)
def test_weighted_logrank(engine, weight, values):
    q = np.array(values)
    u, v, m = q @ SCORES, q**2 @ VARIANCES, q @ VARIANCES
    result = analyse(engine, {"name": "logrank", "weight": weight})
    assert sums(result) == exactly([u, v, m])
    assert result.estimate[0] == exactly(exp(u / m))
    assert result.se[0] == exactly(sqrt(v) / m)
    assert result.information[0] == exactly(v)


def test_the_pwrgsd_convention(engine):
    q, binomial = np.array([1 / 7, 3 / 7, 13 / 21, 17 / 21]), [12 / 49, 1 / 2, 2 / 9, 1 / 4]
    weight = {"name": "fleming_harrington", "gamma": 1}
    result = analyse(engine, {"name": "logrank", "weight": weight, "convention": "pwrgsd"})
    assert sums(result) == exactly([q @ SCORES, q**2 @ binomial, q @ binomial])


def test_each_stratum_has_its_own_weights(engine):
    # Only site b's event at 5 has both weight (1/3) and variance (1/4).
    weight = {"name": "fleming_harrington", "gamma": 1}
    result = analyse(engine, {"name": "logrank", "weight": weight}, strata=["site"])
    assert sums(result) == exactly([-1 / 6, 1 / 36, 1 / 12])


@pytest.mark.parametrize(
    ("hypothesis", "benefit", "theta"),
    [
        ("non_inferiority", "lower_hazard", 13 / 110 + 0.1),
        ("superiority_by_margin", "lower_hazard", 13 / 110 - 0.1),
        ("non_inferiority", "higher_hazard", -13 / 110 + 0.1),
    ],
)
def test_hazard_difference(engine, hypothesis, benefit, theta):
    statistic = {"name": "hazard_difference", "hypothesis": hypothesis, "margin": 0.1}
    result = analyse(engine, statistic, benefit=benefit)
    variance = 2 / 121 + 3 / 100
    # R fits the hazards by iteration, which stops short of full precision.
    found = [result.estimate[0], result.z[0], result.information[0]]
    assert found == pytest.approx([-13 / 110, theta / sqrt(variance), 1 / variance], rel=1e-8)


def test_rmst_at_two_looks(engine):
    result = analyse(engine, {"name": "rmst", "tau": 4}, cutoffs=[5.5, 9])
    variance = np.array([1 / 2, 8 / 27]) + 27 / 64
    assert result.estimate == exactly([3 - 11 / 4, 10 / 3 - 11 / 4])
    assert result.se == exactly(np.sqrt(variance))
    assert result.correlation[0, 1] == exactly((1 / 3 + 27 / 64) / sqrt(variance.prod()))


def test_rmst_beyond_follow_up_names_the_largest_tau(engine):
    # The control curve reaches 0 at 5; the treatment curve ends there, censored.
    with pytest.raises(gb.errors.DataError, match=r"largest usable tau is 5\b"):
        analyse(engine, {"name": "rmst", "tau": 6})


def test_windowed_rmst(engine):
    a = 2 * exp(-2 / 5)
    treatment = np.array([3, 1, -4]) * a / 25
    a3 = exp(-13 / 12)
    a2 = exp(-7 / 12) + a3
    a1 = exp(-1 / 3) + a2
    g1, g2, g3 = np.cumsum([a1 / 18, a2 / 16, a3 / 4])
    control = np.array([a1 / 6 - g1, a2 / 4 - g2, -g2, a1 / 6 - g1 + a3 / 2 - 2 * g3])
    result = analyse(engine, {"name": "windowed_rmst", "tau": 4, "spacing": 2})
    assert result.estimate[0] == exactly((2 + a) - (1 + a1))
    assert result.se[0] ** 2 == exactly(3 / 2 * treatment @ treatment + 4 / 3 * control @ control)
