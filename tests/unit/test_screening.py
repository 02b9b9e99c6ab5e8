"""Screening may never change a decision: its verdicts are those of each trial's own walk."""

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._native import screening
from gsbridge._native import simulate as operation
from gsbridge._native.rehearsal import Rehearsal

DATA = {
    "entry": "entry",
    "time": "time",
    "event": "event",
    "arm": {"column": "arm", "treatment": "new", "control": "old"},
}
DESIGN = {
    "accrual": {"duration": 2, "subjects": 160},
    "control_hazard": 0.5,
    "hazard_ratio": 0.6,
    "dropout_hazard": 0.05,
}
POCOCK = {"alpha": 0.025, "spending": "pocock"}
FUTILITY = {"beta": 0.2, "spending": {"name": "hwang_shih_decani", "gamma": 1}}
BINDING = {**FUTILITY, "binding": True}
RAMP = {"name": "logrank", "weight": {"name": "ramp", "plateau": 1}}
RMST = {"name": "rmst", "tau": 1}
JT = {"spending": "jennison_turnbull"}
EVENTS = {"events": [30, 60, 90]}
TIMES = {"times": [1.5, 2.2, 3, 3.6]}
THREE = {"times": [1.5, 2.2, 3]}
RULES = {
    "spending": {},
    "events": {"looks": EVENTS, "futility": FUTILITY},
    "events by calendar": {"looks": {**EVENTS, "spend_by": "calendar"}, "futility": FUTILITY},
    "missed target": {"looks": {"events": [60, 135, 140]}, "futility": FUTILITY},
    "fractions": {"looks": {"fractions": [0.4, 0.7, 1]}, "statistic": RAMP, "futility": FUTILITY},
    "two-sided": {"efficacy": {"alpha_two_sided": 0.2, "spending": "pocock"}},
    "cap and skip": {"efficacy": {"alpha": 0.05, "cap": 2.5, "skip": [2]}},
    "custom": {
        "efficacy": {"alpha": 0.05, "spending": {"name": "custom", "cumulative": [0, 0.4, 0.4, 1]}}
    },
    "values": {"efficacy": {"bounds": [3, 2.5, 2.2, 2]}, "futility": {"bounds": [-0.5, 0, 1]}},
    "binding values": {"futility": {"bounds": [-0.5, 0, 1], "binding": True}},
    "haybittle-peto": {"efficacy": {"alpha": 0.025, "bounds": "haybittle_peto"}},
    "wang-tsiatis": {
        "efficacy": {"alpha": 0.025, "bounds": "pocock_classical"},
        "futility": BINDING,
    },
    "curtailment": {
        "efficacy": {"alpha": 0.025, "bounds": "curtailment"},
        "futility": {"bounds": {"name": "curtailment", "threshold": 0.7}},
        "statistic": RAMP,
    },
    "safety": {"safety": JT, "futility": FUTILITY},
    "solved futility": {"statistic": RAMP, "futility": {**FUTILITY, "skip": [1]}},
    "binding futility": {"futility": BINDING, "statistic": {"name": "hazard_difference"}},
    "design drift": {"statistic": RAMP, "futility": {**BINDING, "drift": "design"}},
    "constant shape": {
        "statistic": RAMP,
        "futility": {**FUTILITY, "drift": "design", "shape": "constant"},
    },
    "early maximum": {"looks": {**TIMES, "max_information": 20}, "futility": FUTILITY},
    "overrun by calendar": {
        "looks": {**TIMES, "max_information": 20, "spend_by": "calendar"},
        "futility": FUTILITY,
    },
    "proportional": {
        "looks": {**EVENTS, "future": "proportional"},
        "statistic": RAMP,
        "futility": FUTILITY,
    },
    "projected maximum": {
        "looks": {"times": [2.5, 3, 4], "max_information": "projected"},
        "statistic": RAMP,
        "futility": {**FUTILITY, "drift": "design"},
    },
    "rmst": {"statistic": RMST, "looks": THREE, "safety": JT},
    "rmst binding": {"statistic": RMST, "looks": {"times": [1.5, 2.2]}, "futility": BINDING},
    "windows xmt": {
        "statistic": {"name": "windowed_rmst", "tau": 1},
        "looks": THREE,
        "efficacy": {**POCOCK, "rule": "xmt"},
        "safety": {**JT, "rule": "xmt"},
    },
}
NEAR_NULL = {"hazard_ratio": 0.85, "control_hazard": 0.5}


def plan_with(rule):
    design = DESIGN | ({"study_duration": 3} if "fractions" in rule.get("looks", ()) else {})
    tables = {"data": DATA, "looks": TIMES, "efficacy": POCOCK, "scenarios": {"design": design}}
    return gb.Plan(**tables | rule)


def rehearsal_of(plan, monkeypatch, scenario="design", **options):
    seen = []

    def spy(rehearsal):
        seen.append(rehearsal)
        return screening.screen(rehearsal)

    with monkeypatch.context() as patch:
        patch.setattr(operation, "screen", spy)
        gb.simulate(plan, scenario, seed=1, **options)
    return seen[0]


def ending(verdicts):
    look = (verdicts > 0).argmax(axis=1)
    return look.tolist(), verdicts[np.arange(len(look)), look].tolist()


def walked(rehearsal):
    verdicts = np.where(rehearsal.held, -1, 4 * rehearsal.final)
    for trial, row in enumerate(verdicts):
        rehearsal.settle(trial, row)
    return verdicts


def move_to_the_bounds(rehearsal, rng):
    """Put each z a hair or a little more from one of its own exact bounds."""
    for trial in range(len(rehearsal.z)):
        walk = rehearsal.walk(trial)
        columns = np.flatnonzero(rehearsal.held[trial])
        target = rng.choice(columns) if len(columns) else -1
        for column in columns[columns <= target]:
            walk.hold(rehearsal.look(trial, column), bool(rehearsal.final[trial, column]))
            bounds = walk.bounds()
            limits = np.array([bounds.efficacy[-1], bounds.futility[-1], bounds.safety[-1]])
            rehearsal.z[trial, column] = (min(limits[0], 4) + max(*limits[1:], -1)) / 2
            if column == target and np.isfinite(limits).any():
                gap = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, -1)
                rehearsal.z[trial, column] = rng.choice(limits[np.isfinite(limits)]) + gap


@pytest.mark.parametrize("name", RULES)
def test_verdicts_are_the_walks_even_beside_the_bounds(name, monkeypatch):
    plan = plan_with(RULES[name])
    trials = 30 if plan.statistic.independent_increments else 10
    rehearsal = rehearsal_of(plan, monkeypatch, trials=trials)
    move_to_the_bounds(rehearsal, np.random.default_rng(1))
    assert ending(screening.screen(rehearsal)) == ending(walked(rehearsal))


@pytest.mark.parametrize("options", [{"end_values": "own"}, {"follow_advice": False}])
def test_options_are_screened_like_the_walk(options, monkeypatch):
    plan = plan_with({"statistic": RAMP, "futility": {**BINDING, "drift": "design"}, "safety": JT})
    rehearsal = rehearsal_of(plan, monkeypatch, trials=30, **options)
    move_to_the_bounds(rehearsal, np.random.default_rng(2))
    assert ending(screening.screen(rehearsal)) == ending(walked(rehearsal))


@pytest.mark.parametrize("name", ["two-sided", "events", "binding futility", "rmst"])
def test_a_running_trial_is_screened_like_the_walk(name, monkeypatch):
    plan = plan_with(RULES[name])
    running = {"data": gb.simulate_trial(plan, seed=3), "cutoffs": [1.3], "bounds": "updated"}
    rehearsal = rehearsal_of(plan, monkeypatch, trials=15, subjects=160, **running)
    move_to_the_bounds(rehearsal, np.random.default_rng(3))
    assert ending(screening.screen(rehearsal)) == ending(walked(rehearsal))


@pytest.mark.parametrize("name", ["spending", "solved futility", "binding futility", "rmst"])
def test_few_trials_need_their_own_walk(name, monkeypatch):
    walks = []
    settle = Rehearsal.settle
    monkeypatch.setattr(Rehearsal, "settle", lambda *args: walks.append(settle(*args)))
    gb.simulate(plan_with(RULES[name]), NEAR_NULL, trials=250, seed=1)
    assert len(walks) <= 5


@pytest.mark.filterwarnings("ignore::gsbridge.errors.GsbridgeWarning")
@pytest.mark.parametrize("name", RULES)
def test_monitor_reproduces_an_exported_trial(name):
    plan = plan_with(RULES[name])
    rows = gb.simulate(plan, NEAR_NULL, trials=40, seed=5, keep_trials=True).trials
    for _, row in rows.drop_duplicates("decision").iterrows():
        looks = range(1, row["look"] + 1)
        data = gb.simulate_trial(plan, NEAR_NULL, seed=5, trial=row["trial"])
        cutoffs = [row[f"time_{look}"] for look in looks]
        short = bool(plan.looks.events) and row["events"] < plan.looks.events[row["look"] - 1]
        final = short or row["look"] == len(plan.looks.planned)
        table = gb.monitor(plan, data, cutoffs=cutoffs, final=final).table
        assert table["z"].tolist() == pytest.approx([row[f"z_{k}"] for k in looks], abs=1e-9)
        assert table["decision"].tolist() == ["continue"] * (len(looks) - 1) + [row["decision"]]


def test_a_plan_that_monitor_would_refuse_is_refused():
    efficacy = {"alpha": 0.025, "bounds": {"name": "haybittle_peto", "z": 2}}
    with pytest.raises(gb.errors.PlanError, match="already spend"):
        gb.simulate(plan_with({"efficacy": efficacy}), {"hazard_ratio": 3}, trials=20, seed=1)
