"""Each faster route gives what the general one gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gsbridge as gb
from gsbridge._data import Cuts, TrialData
from gsbridge._native import risksets
from gsbridge._native.expected.steps import inverse_cumulative
from gsbridge._native.outline import outline, scaled, with_accrual
from gsbridge._native.snapshot import take_snapshots
from gsbridge._native.statistics import logrank
from gsbridge._plan.tables import Piecewise
from gsbridge._readers.units import _median

PLAN = gb.Plan(
    data={"time": "t", "event": "e", "arm": {"column": "arm", "treatment": 1, "control": 0}}
)


def risk_columns(time, event, treated):
    zeros = np.zeros(len(time))
    data = TrialData(zeros, time, event, treated, zeros.astype(np.int64))
    whole = Cuts(np.array([np.inf]), np.array([False]), np.array([np.nan]))
    sets = risksets.risk_sets(PLAN, take_snapshots(PLAN, data, whole)[0])
    return [sets.time, sets.at_risk, sets.at_risk_treated, sets.events, sets.events_treated]


@pytest.mark.parametrize("event_share", [0, 0.01, 0.7])
@pytest.mark.parametrize("kind", ["days", "too many days", "tenths with near ties"])
def test_counting_tied_subjects_gives_the_same_risk_sets(kind, event_share, monkeypatch):
    rng = np.random.default_rng(1)
    days, start = rng.integers(0, 12, 5000).astype(float), rng.integers(0, 2, 5000) * 0.7
    time = {"days": days, "too many days": days * 2**13}.get(kind, (start + days / 10) - start)
    rows = (time, rng.random(5000) < event_share, rng.random(5000) < 0.4)
    wanted = risk_columns(*rows)
    monkeypatch.setattr(risksets, "_PIECE", 100)
    monkeypatch.delattr(risksets, "_in_pieces")
    np.testing.assert_array_equal(risk_columns(*rows), wanted)


@pytest.mark.parametrize("null", [1, 1.3])
def test_the_compiled_scan_gives_the_same_logrank(null, monkeypatch):
    rng = np.random.default_rng(2)
    time, start = rng.exponential(size=3000), rng.random(500)
    time[:500] = (start + time[:500].round(1)) - start  # ties, near ties and zeros
    frame = pd.DataFrame({"t": time, "e": rng.random(3000) < 0.7, "arm": rng.integers(0, 2, 3000)})
    plan = PLAN.replace(statistic={"name": "logrank", "null_hazard_ratio": null})
    wanted = gb.estimate(plan, frame).table
    monkeypatch.setattr(logrank, "_COMPILED_FROM", 1)
    monkeypatch.delattr(logrank, "pooled_pieces")
    pd.testing.assert_frame_equal(gb.estimate(plan, frame).table, wanted, rtol=1e-11, atol=0)


@pytest.mark.parametrize("run", [255, 256, 257])
def test_one_long_tie_among_distinct_times_is_counted_in_full(run):
    time = np.append(np.ones(run), np.arange(2.0, 1000))
    everyone = np.ones(len(time), bool)
    *_, events, events_treated = risk_columns(time, everyone, everyone)
    assert (events[0], events_treated[0]) == (run, run)


@pytest.mark.parametrize("flags", [np.int64, np.uint8, bool])
@pytest.mark.parametrize("times", [np.float64, np.int64])
def test_plain_columns_read_as_nullable_ones_do(flags, times):
    columns = {"t": [3, 0, 5, 3, 9], "e": [0, 1, 1, 0, 1], "arm": [1, 0, 0, 1, 1]}
    frame = pd.DataFrame(columns).astype({"t": times, "e": flags})
    fast, general = gb.read_data(frame, PLAN), gb.read_data(frame.convert_dtypes(), PLAN)
    for name in ("time", "event", "treated"):
        np.testing.assert_array_equal(getattr(fast, name), getattr(general, name), strict=True)
    assert not np.shares_memory(fast.time, frame["t"].to_numpy())


def test_plain_times_may_be_blank_refused_or_the_zero_of_read_sas():
    frame = pd.DataFrame({"t": [16.0**-65, np.nan, 2, 4], "e": [1, 1, 0, 1], "arm": [1, 0, 0, 1]})
    dropping = PLAN.replace(data={**PLAN.to_dict()["data"], "incomplete": "drop"})
    assert gb.read_data(frame, dropping).time.tolist() == [0, 2, 4]
    assert frame["t"][0] > 0
    with pytest.raises(gb.errors.DataError, match=r"t is missing for 1 subject \(row 2\)"):
        gb.read_data(frame, PLAN)
    with pytest.raises(gb.errors.DataError, match=r'\("inf"\) for 2 subjects \(row 2, row 4\)'):
        gb.read_data(frame.assign(t=[1, np.inf, 2, np.inf]), PLAN)


def test_the_hash_notices_a_change_in_any_value():
    flags = np.array([True, False, False])
    data = TrialData(np.zeros(3), np.array([1.0, 2, 3]), flags, flags, np.zeros(3, np.int64))
    times = ([1, 2, 4], [1, 2, 3.5], [1, 2, 3 + 2**16], [1, 2, np.inf], [0, 0, 0])
    others = [
        *(replace(data, time=np.array(time, float)) for time in times),
        replace(data, entry=data.time, time=data.entry),
        replace(data, event=~flags),
        replace(data, treated=~flags),
        replace(data, stratum=np.array([0, 0, 1])),
    ]
    assert len({each.sha256 for each in (data, *others)}) == 1 + len(others)


@pytest.mark.parametrize("size", [1, 2, 7, 10])
def test_the_quick_median_is_numpys(size):
    values = np.random.default_rng(size).random(size)
    assert _median(values) == np.median(values)


@pytest.mark.parametrize("last", [0.0, 0.3])
def test_areas_in_the_last_piece_need_no_search(last):
    steps = Piecewise((0.0, 1.0, 2.0), (0.05, 0.0, last))
    areas = np.append(np.random.default_rng(1).exponential(size=198), [0, 0.05]).reshape(20, 10).T
    one_by_one = [[inverse_cumulative(steps, area) for area in row] for row in areas]
    np.testing.assert_array_equal(inverse_cumulative(steps, areas), one_by_one)


@pytest.mark.parametrize("method", ["schoenfeld", "lachin_foulkes", "direct"])
def test_a_scaled_outline_equals_a_fresh_one(method):
    design = {"accrual": {"duration": 2, "subjects": 100}, "control_hazard": 0.5, "method": method}
    plan = gb.Plan(
        allocation=2,
        looks={"times": [1, 2, 4]},
        efficacy={"alpha": 0.025},
        scenarios={"design": {**design, "hazard_ratio": 0.7}},
    )
    larger = with_accrual(plan.design_scenario, 731.5)
    found = vars(scaled(plan, outline(plan, plan.design_scenario), larger))
    for name, wanted in vars(outline(plan, larger)).items():
        numeric = isinstance(wanted, np.ndarray | float)
        assert found[name] == (pytest.approx(wanted, rel=1e-13) if numeric else wanted), name
