"""One result of every kind that a report has to show."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import gsbridge as gb
from gsbridge._validation.cases import read_cases
from gsbridge._validation.qualify import qualify
from gsbridge.errors import GsbridgeWarning
from gsbridge.results import Agreement

DATA = Path(__file__).resolve().parents[1] / "validation" / "data"
UDCA = gb.read_plan(DATA.parents[1] / "examples" / "udca.toml")
LOOKS = ["1991-06-30", "1992-06-30"]
# Example 1 of NCSS chapter 721.
MARGIN = gb.Plan(
    title="Two hazard rates, non-inferiority",
    time_unit="years",
    data={
        "entry": "Start",
        "exit": "End",
        "censored": "Censor",
        "arm": {"column": "Group", "treatment": "Trt", "control": "Cntrl"},
    },
    statistic={"name": "hazard_difference", "hypothesis": "non_inferiority", "margin": 0.3},
    looks={"times": [1, 2, 3, 4, 5], "past_bounds": "recomputed"},
    efficacy={"alpha": 0.025},
    futility={"beta": 0.1, "spending": {"name": "hwang_shih_decani", "gamma": 1.5}},
    outlook={"effects": [0.1]},
    scenarios={
        "design": {
            "accrual": {"duration": 5, "subjects": 1124},
            "control_hazard": 1.4,
            "hazard_ratio": 1,
            "dropout_hazard": 0.03,
        }
    },
)
DELAYED = gb.Plan(
    title="A delayed effect",
    time_unit="years",
    data={
        "entry": "entry",
        "time": "time",
        "event": "event",
        "arm": {"column": "arm", "treatment": 1, "control": 0},
    },
    statistic={"name": "logrank", "weight": {"name": "ramp", "plateau": 4}},
    looks={"times": [4, 5, 6, 7]},
    efficacy={"alpha": 0.025},
    futility={"beta": 0.1, "skip": [2]},
    safety={"alpha": 0.05, "spending": "pocock"},
    scenarios={
        "design": {
            "accrual": {"duration": 2},
            "control_hazard": 0.1,
            "hazard_ratio": {"at": [0, 2], "value": [1, 0.7]},
            "crossover": {"to_control": 0.02, "to_treatment": 0.01},
        }
    },
)
MARKUP = "<script>document.title='run'</script>"
FORMULA = "=$x$ \\frac{ \x1b[31m\u2603"


def _udca(cutoffs=LOOKS, **tables):
    return gb.monitor(UDCA.replace(**tables), DATA / "udca.csv", cutoffs=cutoffs)


def labelled(treatment: str, control: str, title: str | None = None):
    """The first udca look, with the arms renamed."""
    rows = pd.read_csv(DATA / "udca.csv").replace({"UDCA": treatment, "placebo": control})
    arm = {"column": "arm", "treatment": treatment, "control": control}
    plan = UDCA.replace(title=title, data=UDCA.to_dict()["data"] | {"arm": arm})
    return gb.monitor(plan, rows, cutoffs=LOOKS[:1])


def _windows():
    data = {key: value for key, value in UDCA.to_dict()["data"].items() if key != "strata"}
    statistic = {"name": "windowed_rmst", "tau": 1}
    return _udca(data=data, statistic=statistic, looks={"times": [3.2, 4.2, 5.2]})


def agreement(statuses=("agree", "R inaccurate", "agree", "disagree", "near bound")):
    """A cross-check with one row of each status, and then one from ldbounds."""
    statuses = [*statuses, "agree"]
    count = len(statuses)
    gaps = np.array([1e-12 if status == "agree" else 0.01 for status in statuses])
    table = {
        "quantity": np.array(
            [f"outlook.table.conditional_power_{row}" for row in range(count)], dtype=object
        ),
        "index": np.full(count, "median_unbiased", dtype=object),
        "first": np.full(count, -0.000123456789),
        "second": gaps - 0.000123456789,
        "difference": gaps,
        "tolerance": np.full(count, 1e-6),
        "reason": np.full(count, "the grid of the integration", dtype=object),
        "source": np.array(["survival::survdiff"] * (count - 1) + ["ldbounds 2.0.2"], dtype=object),
        "status": np.array(statuses, dtype=object),
        "agrees": np.array(statuses) != "disagree",
    }
    passed = "disagree" not in statuses
    verdict = "Live R agrees." if passed else "Live R disagrees on 1 value."
    return Agreement({"table": table, "passed": passed, "verdict": verdict}, UDCA, (), {})


def _qualification():
    """Some cases without R: most pass, one has a wrong answer and one has a stale recording."""
    wrong, stale, *others = read_cases(DATA.parent / "cases" / "boundaries.toml", DATA)[:5]
    wrong = replace(wrong, known=[replace(wrong.known[0], value=[3, 2, 1])])
    return qualify(DATA.parent, [wrong, replace(stale, text=""), *others], {})


_BUILDERS = {
    "stopped": _udca,
    "interim": lambda: _udca(LOOKS[:1]),
    "no_events": lambda: _udca(["1988-06-30"]),
    "margin": lambda: gb.monitor(MARGIN, DATA / "ni_stage3.csv", cutoffs=[1, 2, 3]),
    "weighted": lambda: gb.monitor(DELAYED, DATA / "delayed.csv", cutoffs=[4, 5]),
    "windows": _windows,
    "markup": lambda: labelled(MARKUP, FORMULA, MARKUP),
    "long_labels": lambda: labelled("_" + "Ursodeoxycholic" * 8, "治疗组 " * 12, "T" * 150),
    "estimates": lambda: gb.estimate(UDCA, DATA / "udca.csv", cutoffs=["1988-06-30", *LOOKS]),
    "bounds": lambda: gb.boundaries(
        gb.Plan(efficacy={"alpha_two_sided": 0.05, "skip": [3]}), range(5, 105, 5), power=0.9
    ),
    "design": lambda: gb.design(DELAYED),
    "events_design": lambda: gb.design(
        UDCA.replace(looks=None, scenarios={"design": {"hazard_ratio": 0.5, "power": 0.8}})
    ),
    "simulation": lambda: gb.simulate(
        DELAYED,
        trials=20,
        seed=1,
        subjects=600,
        statistics={MARKUP: "logrank", "$x$ ramp": DELAYED.to_dict()["statistic"]},
    ),
    "rest_of_trial": lambda: gb.simulate(
        MARGIN, data=DATA / "ni_stage3.csv", cutoffs=[1, 2], trials=20, seed=1, bounds="fixed"
    ),
    "agreement": agreement,
    "qualification": _qualification,
    "disagreement": lambda: gb.compare(sample("interim"), _udca(LOOKS[:1], futility={"beta": 0.1})),
}
NAMES = tuple(_BUILDERS)


@cache
def sample(name: str):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GsbridgeWarning)
        return _BUILDERS[name]()
