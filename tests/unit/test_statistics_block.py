"""A block of trials gives what `estimate` gives for each trial alone."""

import numpy as np
import pytest

from gsbridge._data import Cuts, TrialData
from gsbridge._native.estimate import estimate
from gsbridge._native.statistics import block
from gsbridge._plan.plan import Plan
from gsbridge.errors import DataError

WEIGHTS = [
    {"name": "fleming_harrington", "rho": 0.5, "gamma": 0.5},
    {"name": "fleming_harrington", "gamma": 1, "plateau": 1},
    {"name": "ramp", "plateau": 1.5},
    {"name": "piecewise", "at": [0, 0.5], "value": [0, 2]},
    "gehan",
    "tarone_ware",
    "peto_peto",
]
STATISTICS = [
    {"name": "logrank"},
    {"name": "logrank", "null_hazard_ratio": 1.3, "information": "variance"},
    *({"name": "logrank", "weight": weight} for weight in WEIGHTS),
    {"name": "logrank", "weight": WEIGHTS[1], "convention": "pwrgsd"},
    {"name": "hazard_difference", "hypothesis": "non_inferiority", "margin": 0.2},
    {"name": "rmst", "tau": 1},
    {"name": "windowed_rmst", "tau": 1},
    {"name": "windowed_rmst", "tau": 1, "spacing": 0.3},
    {"name": "windowed_rmst", "tau": 0.5, "spacing": 0.75},
    {"name": "windowed_rmst", "tau": 1, "spacing": float("inf")},
]
PLANS = [Plan(statistic=statistic) for statistic in STATISTICS]
# The two routes add the same terms in a different order.
ROUNDING = {"rtol": 1e-10, "atol": 1e-12}


def trials(subjects, grid, strata, count=8):
    """Trials with dropout, cured subjects, and times on a grid if one is given."""
    rng = np.random.default_rng([subjects, strata])
    shape = (count, subjects)
    entry, time = rng.uniform(0, 2, shape), rng.exponential(1.2, shape)
    if grid:
        entry, time = np.round(entry / grid) * grid, np.round(time / grid) * grid
        time = (entry + time) - entry  # ties become near ties, unless the grid is binary
    time[rng.random(shape) < 0.1] = np.inf
    event = (rng.random(shape) < 0.8) & np.isfinite(time)
    return entry, time, event, rng.random(shape) < 0.55, rng.integers(strata, size=shape)


def one_by_one(plan, columns, looks):
    """`estimate` at the looks that it does not refuse, and which those are."""
    data = TrialData(*columns)

    def run(times):
        size = len(times)
        return estimate(plan, data, Cuts(times, np.zeros(size, bool), np.full(size, np.nan)))

    held = []
    for look, time in enumerate(looks):
        try:
            run(np.array([time]))
        except DataError:
            continue
        held.append(look)
    return run(looks[held]) if held else None, held


@pytest.mark.parametrize(
    ("subjects", "grid", "strata"),
    [
        (60, 0, 1),
        (70, 0.25, 1),
        (66, 0.1, 1),
        (64, 0.1, 3),
        (40, 0.25, 20),
        (5, 0.25, 1),
        (3, 0, 2),
    ],
)
def test_a_block_equals_estimate(subjects, grid, strata, monkeypatch):
    monkeypatch.setattr(block, "_PASS_SIZE", 12 * subjects)  # three passes, the last one short
    columns = trials(subjects, grid, strata)
    cut = np.tile([0.3125, 1.0625, 2.25, 6.0], (8, 1))
    compared = 0
    together = zip(PLANS, block.estimate_blocks(PLANS, *columns, cut), strict=True)
    alone = [(plan, block.estimate_block(plan, *columns, cut)) for plan in PLANS[:2]]
    for plan, found in (*together, *alone):
        for trial, looks in enumerate(cut):
            wanted, held = one_by_one(plan, [column[trial] for column in columns], looks)
            assert np.isnan(np.delete(found.z[trial], held)).all()
            assert not np.delete(found.information[trial], held).any()
            if wanted is None:
                continue
            known = {**wanted["arms"], **wanted["table"], "moment": wanted["table"].get("m")}
            for name, values in vars(found).items():
                if known.get(name) is not None:
                    np.testing.assert_allclose(values[trial, held], known[name], **ROUNDING)
            if "correlation" in wanted:
                own = found.correlation[trial][np.ix_(held, held)]
                np.testing.assert_allclose(own, wanted["correlation"], **ROUNDING)
            compared += np.isfinite(wanted["table"]["z"]).sum()
    assert compared > 50


@pytest.mark.parametrize("convention", ["survival", "pwrgsd"])
def test_a_cut_at_an_event_counts_that_event(convention):
    plan = Plan(statistic={"name": "logrank", "convention": convention})
    columns = trials(80, 0, 1, count=20)
    entry, time, event = columns[:3]
    targets = np.array([5, 20, 35])
    cut = np.sort(np.where(event, entry + time, np.inf), axis=1)[:, targets - 1]
    found = block.estimate_block(plan, *columns, cut)
    assert (found.events_treatment + found.events_control == targets).all()
    cuts = Cuts(np.full(3, np.nan), np.zeros(3, bool), targets.astype(float))
    for trial in range(20):
        table = estimate(plan, TrialData(*(column[trial] for column in columns)), cuts)["table"]
        assert (table["events"] == targets).all()
        np.testing.assert_allclose(found.z[trial], table["z"], **ROUNDING)


def test_arms_may_be_shared_and_strata_absent():
    entry, time, event, treated, stratum = trials(30, 0, 1)
    cut = np.full((8, 1), 3.0)
    short = block.estimate_block(PLANS[0], entry, time, event, treated[0], None, cut)
    tiled = np.tile(treated[0], (8, 1))
    full = block.estimate_block(PLANS[0], entry, time, event, tiled, stratum, cut)
    assert np.isfinite(short.z).all()
    np.testing.assert_array_equal(short.z, full.z)
