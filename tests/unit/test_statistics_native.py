"""The native cut, statistics and descriptions, against direct sums and at their edges."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from gsbridge._data import Cuts, TrialData
from gsbridge._native import risksets, snapshot
from gsbridge._native.cox import cox_log_hazard_ratio
from gsbridge._native.describe import describe
from gsbridge._native.estimate import estimate
from gsbridge._plan.plan import Plan
from gsbridge.errors import DataError

LOGRANK = Plan()


def trial(time, event, treated, entry=0.0, stratum=0, **keys):
    columns = np.broadcast_arrays(entry, time, event, treated, stratum)
    kinds = (float, float, bool, bool, np.int64)
    return TrialData(*map(np.array, columns, kinds), **keys)


def at(*times, inclusive=False):
    size = len(times)
    return Cuts(np.array(times, float), np.full(size, inclusive), np.full(size, np.nan))


def look(data, cut=math.inf, plan=LOGRANK, **keys):
    return snapshot.take_snapshots(plan, data, at(cut, **keys))[0]


def analyse(statistic, data, *cuts):
    return estimate(Plan(statistic=statistic), data, at(*cuts or [math.inf]))


def random_trial(size, digits, strata=1):
    rng = np.random.default_rng([size, digits])
    time = rng.exponential(size=size).round(digits)
    stratum = np.minimum(rng.geometric(0.15, size) - 1, strata - 1)
    return trial(time, rng.random(size) < 0.7, rng.random(size) < 0.5, stratum=stratum)


def test_the_cut_forgives_rounding_but_pwrgsd_does_not():
    data = trial([0.2, 1, 1], 1, [1, 0, 1], entry=[0.1, 0.7 - 0.4, 0])
    seen = look(data, 0.3)
    assert (seen.rows.tolist(), seen.event.tolist()) == ([0, 2], [True, False])
    assert seen.at_risk.tolist() == [False, True]
    literal = look(data, 0.3, Plan(statistic={"name": "logrank", "convention": "pwrgsd"}))
    assert (literal.rows.tolist(), literal.event.any()) == ([0, 1, 2], False)


def test_dates_are_cut_in_days_before_the_extra_day_is_added():
    data = trial([7, 8, np.inf], [1, 1, 0], [1, 0, 1], entry=[0, 0, 7], scale=7.0, extra_time=1.0)
    seen = look(data, 7, inclusive=True)
    assert (seen.calendar, seen.event.tolist()) == (1, [True, False, False])
    assert seen.time == pytest.approx([8 / 7, 8 / 7, 1 / 7])


def test_cuts_that_cannot_be_made(monkeypatch):
    data = trial([1, 2, np.inf], [1, 1, 0], [1, 0, 1])
    with pytest.raises(DataError, match="only 2 events"):
        estimate(LOGRANK, data, Cuts(np.array([np.nan]), np.array([False]), np.array([3.0])))
    with pytest.raises(DataError, match="needs a cut-off"):
        look(data)
    monkeypatch.setattr(snapshot, "MAX_SUBJECT_LOOKS", 7)
    with pytest.raises(DataError, match="at most 2 looks"):
        analyse("logrank", data, 1, 2, 3)


@pytest.mark.parametrize("strata", [1, 40])
@pytest.mark.parametrize("digits", [1, 2, 3, 9])
def test_risk_sets_equal_direct_counts(digits, strata, monkeypatch):
    monkeypatch.setattr(risksets, "_PIECE", 37)
    data = random_trial(600, digits, strata)
    wanted = []
    for stratum in range(strata):
        own, survival = data.stratum == stratum, 1.0
        for time in np.unique(data.time[own & data.event]):
            risk, fail = own & (data.time >= time), own & data.event & (data.time == time)
            survival *= 1 - fail.sum() / risk.sum()
            counts = [who.sum() for who in (risk, risk & data.treated, fail, fail & data.treated)]
            wanted.append([time, *counts, survival])
    sets = risksets.risk_sets(LOGRANK, look(data))
    found = [sets.time, sets.at_risk, sets.at_risk_treated, sets.events, sets.events_treated]
    np.testing.assert_allclose(np.transpose([*found, sets.survival]), wanted, rtol=1e-13)
    _, _, y1, d, d1, _ = np.transpose(wanted)
    score = (d1 - d * y1 / sets.at_risk).sum()
    assert analyse("logrank", data)["table"]["u"][0] == pytest.approx(score, rel=1e-11)


def test_near_ties_chain_across_strata_to_the_smallest_time():
    data = trial([1 + 2e-8, 1 + 1e-8, 1, 2], 1, [1, 0, 0, 1], stratum=[0, 1, 0, 0])
    sets = risksets.risk_sets(LOGRANK, look(data))
    assert (sets.time.tolist(), sets.events.tolist()) == ([1, 2, 1], [2, 1, 1])


@pytest.mark.parametrize("rounded", [1 - 2e-16, 1 + 3e-16])
@pytest.mark.parametrize(
    "weight",
    [
        {"name": "piecewise", "at": [0, 1], "value": [1, 3]},
        {"name": "fleming_harrington", "gamma": 1, "plateau": 1},
    ],
)
def test_an_event_within_rounding_of_a_knot_is_at_it(weight, rounded):
    def z(time):
        data = trial([0.5, time, 2, 3, 4], 1, [0, 1, 0, 1, 0])
        return analyse({"name": "logrank", "weight": weight}, data)["table"]["z"]

    assert z(rounded) == z(1)


@pytest.mark.parametrize("unit", [1e-12, 1 / 365.25, 1e12])
@pytest.mark.parametrize("name", ["logrank", "hazard_difference", "rmst", "windowed_rmst"])
def test_z_does_not_depend_on_the_time_unit(name, unit):
    data = random_trial(200, 1)
    entry = np.arange(200) % 20 / 10

    def z(scale):
        statistic = {"name": name, "tau": 0.8 * scale if "rmst" in name else None}
        scaled = trial(data.time * scale, data.event, data.treated, entry * scale)
        return analyse(statistic, scaled, 1.5 * scale, 3 * scale)["table"]["z"]

    assert z(unit) == pytest.approx(z(1), rel=1e-10)


@pytest.mark.parametrize(
    ("statistic", "data", "cut"),
    [
        ("logrank", trial([1, 2], 0, [1, 0]), 3),
        ("logrank", trial([1, 2], 1, [1, 0], entry=[0, 5]), 3),
        ("logrank", trial([1, 2], 1, [1, 0], entry=5), 3),
        ({"name": "logrank", "weight": "peto_peto"}, trial([1, 2], 1, [1, 0], 0, [0, 1]), 3),
        ({"name": "rmst", "tau": 1}, trial([2, 3], 1, [1, 0]), 3),
        # Identical subjects: their influence values are 0, but only up to rounding.
        (
            {"name": "windowed_rmst", "tau": 1, "spacing": 0.3},
            trial([1.7] * 7 + [2.3] * 3, 1, [1] * 7 + [0] * 3),
            3,
        ),
    ],
)
def test_z_is_undefined_without_variance(statistic, data, cut):
    fields = analyse(statistic, data, cut, cut + 1)
    assert np.isnan([fields["table"][name] for name in ("z", "estimate", "se")]).all()
    assert not fields["table"]["information"].any()
    assert np.array_equal(fields.get("correlation", np.eye(2)), np.eye(2))


def test_an_overflowing_hazard_ratio_is_explained():
    first = np.arange(2000) == 0
    fields = analyse("logrank", trial(2.0 - first, first, first))
    assert fields["table"]["estimate"][0] == math.inf
    assert fields["table"]["z"][0] == pytest.approx(-math.sqrt(1999))
    assert "too extreme" in fields["notes"][0]


FOUR = trial([1 / 3, 2 / 3, 3, 4], [1, 0, 0, 0], [1, 1, 0, 0], entry=[0, 0, 0, 2])


@pytest.mark.parametrize(
    ("statistic", "cut", "message"),
    [
        ("hazard_difference", 9, "look 1: the control arm has no events"),
        ({"name": "rmst", "tau": 5}, 9, r"treatment arm; the largest usable tau is 0\.6666666\."),
        ({"name": "rmst", "tau": 5}, -1, "no tau is usable"),
        ({"name": "windowed_rmst", "tau": 4}, 3, "beyond the time of the look"),
        ({"name": "windowed_rmst", "tau": 1}, 2, "control arm has fewer than 2 subjects"),
        ({"name": "windowed_rmst", "tau": 0.001}, 9, "8,000 windows"),
    ],
)
def test_refusals(statistic, cut, message):
    with pytest.raises(DataError, match=message):
        analyse(statistic, FOUR, cut)


def test_too_many_window_records_are_refused():
    data = trial(np.full(30_000, 0.9), 1, np.arange(30_000) % 2)
    with pytest.raises(DataError, match=r"raise statistic\.spacing"):
        analyse({"name": "windowed_rmst", "tau": 1, "spacing": 0.001}, data, 2)


def test_a_curve_that_is_carried_flat_is_noted():
    fields = analyse({"name": "windowed_rmst", "tau": 1}, FOUR, 9)
    assert len(fields["notes"]) == 1
    assert "treatment arm" in fields["notes"][0]


def test_cox_solves_efrons_score_equation():
    # One of 3 treated and one of 3 controls fail together; then 1 of 2 treated, against 1 control.
    data = trial([1, 2, 3, 1, 1.5, 3], [1, 1, 0, 1, 0, 0], [1, 1, 1, 0, 0, 0])

    def shares(beta):
        odds = np.array([3 / 3, 2.5 / 2.5, 2 / 1]) * math.exp(beta)
        return odds / (1 + odds)

    beta = brentq(lambda beta: 2 - shares(beta).sum(), -5, 5, xtol=1e-14)
    se = (shares(beta) @ (1 - shares(beta))) ** -0.5
    assert cox_log_hazard_ratio(LOGRANK, look(data)) == pytest.approx((beta, se), rel=1e-9)


@pytest.mark.parametrize("event", [[0, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 1]])
def test_cox_without_a_finite_maximum(event):
    assert cox_log_hazard_ratio(LOGRANK, look(trial([1, 2, 3, 4], event, [1, 1, 0, 0]))) is None


def test_descriptions():
    data = trial([2, 4, 5, 1, 2, 2, 5], [1, 1, 0, 1, 1, 0, 1], [1, 1, 1, 0, 0, 0, 0])
    plan = Plan(statistic={"name": "windowed_rmst", "tau": 4, "spacing": 2})
    fields = describe(plan, data, look(data))
    curves = fields["curves"]
    assert curves["time"].tolist() == [0, 2, 4, 5, 0, 1, 2, 5]
    assert curves["at_risk"].tolist() == [3, 3, 2, 1, 4, 4, 3, 1]
    assert curves["survival"] == pytest.approx([1, 2 / 3, 1 / 3, 1 / 3, 1, 3 / 4, 1 / 2, 0])
    assert curves["lower"][1] == pytest.approx(2 / 3 * math.exp(-1.959964 / math.sqrt(6)))
    assert curves["upper"][[1, -1]].tolist() == [1, 0]
    assert fields["risk_table"]["control"].tolist() == [4, 4, 3, 1, 1, 1]
    assert fields["enrolment"]["events"][[7, 8, 16, 40]].tolist() == [0, 1, 3, 5]
    assert fields["windows"]["start"].tolist() == [0, 2, 4]
    means = [2 + 2 * math.exp(-1 / 3), 2 + 2 * math.exp(-1 / 2), 4]
    assert fields["windows"]["treatment"] == pytest.approx(means)


def test_long_curves_are_thinned_but_keep_their_ends():
    data = trial(np.arange(1.0, 1401), 1, np.arange(1400) % 2)
    plan = Plan(statistic={"name": "logrank", "weight": "gehan"})
    fields = describe(plan, data, look(data))
    assert len(fields["curves"]["time"]) == 2 * 501
    assert len(fields["weights"]["time"]) == 500
    assert fields["weights"]["weight"][[0, -1]].tolist() == [1400, 1]
