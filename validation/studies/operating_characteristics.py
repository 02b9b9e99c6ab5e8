"""Type I error, power against `design`, and coverage of the stage-wise interval.

python validation/studies/operating_characteristics.py --jobs 2

One figure is known to fall outside its tolerance: coverage under 2:1 allocation, at a hazard
ratio of 0.7. The part `allocation` shows why, and docs/studies.md says what it means for users.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from figures import COLUMNS, Figure, Options, mean, rate, run_study
from interval_coverage import conclusions, misses
from joblib import Parallel, delayed

import gsbridge as gb

ALPHA, LEVEL = 0.025, 0.95
# Beyond Monte Carlo error, what the normal approximation may cost with a few hundred events.
ERROR_ALLOWANCE, POWER_ALLOWANCE, COVERAGE_ALLOWANCE = 0.001, 0.01, 0.005
CONFIRMED = 20  # of each run, this many trials at random and as many of the closest calls

SCENARIO = {
    "accrual": {"duration": 2, "subjects": 510},
    "control_hazard": 0.4,
    "dropout_hazard": 0.02,
}
CALENDAR = {"times": [1.5, 2.5, 3.5, 4.5]}
FUTILITY = {"beta": 0.1, "spending": "obrien_fleming"}


@dataclass(frozen=True)
class Case:
    name: str
    tables: Mapping[str, Any] = field(default_factory=dict)
    null: float = 1.0
    effect: Any = 0.7
    follow_advice: bool = True

    def plan(self) -> gb.Plan:
        tables: dict[str, Any] = {
            "data": COLUMNS,
            "looks": {"events": [85, 170, 255, 340]},
            "efficacy": {"alpha": ALPHA, "spending": "obrien_fleming"},
            "scenarios": {"design": {**SCENARIO, "hazard_ratio": self.effect}},
            **self.tables,
        }
        return gb.Plan(**tables)


LOGRANK = (
    Case("efficacy only"),
    Case("binding futility", {"futility": {**FUTILITY, "binding": True}}),
    Case("non-binding, overruled", {"futility": FUTILITY}, follow_advice=False),
    Case("non-binding, obeyed", {"futility": FUTILITY}),
    Case("calendar looks", {"looks": CALENDAR}),
    Case("allocation 2:1", {"allocation": 2}),
    Case("margin 1.4", {"statistic": {"name": "logrank", "null_hazard_ratio": 1.4}}, 1.4, 1.0),
)
LATE_WEIGHT = {"name": "fleming_harrington", "rho": 0, "gamma": 1}
OTHERS = (
    Case("hazard difference", {"statistic": "hazard_difference", "looks": CALENDAR}),
    Case(
        "Fleming-Harrington (0, 1)",
        {"statistic": {"name": "logrank", "weight": LATE_WEIGHT}, "looks": CALENDAR},
        effect={"at": [0, 0.5], "value": [1.0, 0.62]},
    ),
    Case(
        "RMST",
        {"statistic": {"name": "rmst", "tau": 2}, "looks": {"times": [2.5, 3, 4]}},
        effect=0.65,
    ),
)


def logrank(options: Options) -> Iterator[Figure]:
    for place, case in enumerate(LOGRANK):
        yield from _case(case, options, options.seed + 10 * place, with_coverage=True)


def other_statistics(options: Options) -> Iterator[Figure]:
    for place, case in enumerate(OTHERS, start=len(LOGRANK)):
        yield from _case(case, options, options.seed + 10 * place, with_coverage=False)


def _case(case: Case, options: Options, first_seed: int, with_coverage: bool) -> Iterator[Figure]:
    plan, trials = case.plan(), options.trials
    design = gb.design(plan if case.follow_advice else plan.replace(futility=None))
    runs = (
        ("type I error", case.null, design.table.efficacy_null.sum(), ERROR_ALLOWANCE),
        ("power", case.effect, design.power, POWER_ALLOWANCE),
    )
    for seed, (name, truth, target, allowance) in zip(count(first_seed), runs):
        result = gb.simulate(
            plan,
            {"hazard_ratio": truth},
            trials=trials,
            seed=seed,
            jobs=options.jobs,
            follow_advice=case.follow_advice,
            keep_trials=with_coverage,
        )
        yield rate(f"{case.name}: {name}", result.power, trials, target, allowance)
        if with_coverage:
            yield from _coverage(case, result.trials, truth, seed)


def _coverage(case: Case, trials: pd.DataFrame, truth: float, seed: int) -> Iterator[Figure]:
    plan = case.plan()
    # The ordering leaves out non-binding bounds, so nothing is promised if they are obeyed.
    advised = plan.futility is not None and not plan.futility.binding
    allowance = None if advised and case.follow_advice else COVERAGE_ALLOWANCE
    if not case.follow_advice:
        plan = plan.replace(futility=None)
    found, size = misses(_with_maximum(plan), trials, truth), len(trials)
    covered = 1 - (found.above | found.below).mean()
    yield rate(f"  coverage of hazard ratio {truth:g}", covered, size, LEVEL, allowance)
    yield rate("    interval wholly below it", found.below.mean(), size, (1 - LEVEL) / 2)
    yield rate("    interval wholly above it", found.above.mean(), size, (1 - LEVEL) / 2)
    closest = found.nsmallest(CONFIRMED, "distance")
    others = found.drop(closest.index).sample(CONFIRMED, random_state=seed)
    chosen = pd.concat([closest, others]).to_dict("records")
    wrong = sum(not _monitor_agrees(plan, trial, truth, seed) for trial in chosen)
    yield Figure(f"    of {len(chosen)} trials, monitor differs on", wrong, target=0, tolerance=0)


def _monitor_agrees(plan: gb.Plan, trial: Mapping[Any, Any], truth: float, seed: int) -> bool:
    rows = gb.simulate_trial(plan, {"hazard_ratio": truth}, seed=seed, trial=trial["trial"])
    if plan.looks.events:
        look = gb.monitor(
            plan, rows, at_events=[int(e) for e in plan.looks.events[: trial["look"]]]
        )
    else:
        look = gb.monitor(plan, rows, cutoffs=plan.looks.planned[: trial["look"]])
    interval = look.inference
    assert interval is not None
    # A last look that fails is "futility" or "not_rejected", as the plan has that bound or not.
    same_end = (look.decision == "efficacy") == (trial["decision"] == "efficacy")
    found = (interval.look, interval.lower > truth, interval.upper < truth)
    return same_end and found == (trial["look"], trial["above"], trial["below"])


def _with_maximum(plan: gb.Plan) -> gb.Plan:
    """`boundaries` does not take the maximum from the design, as `monitor` does."""
    maximum = float(gb.design(plan).table.information.iloc[-1])
    return plan.replace(looks={**plan.to_dict()["looks"], "max_information": maximum})


def allocation(options: Options) -> Iterator[Figure]:
    """How far the log-rank's z is from the normal model, with unequal arms and a real effect."""
    size = max(options.trials // 5, 100)
    for seed, ratio in enumerate((2, 1, 0.5), start=options.seed + 200):
        plan, name = Case("", {"allocation": ratio}).plan(), f"allocation {ratio:g}"
        direct = {**plan.to_dict()["scenarios"]["design"], "method": "direct"}
        design = gb.design(plan)
        # Under fixed bounds, a kept trial has its z even after it has stopped.
        result = gb.simulate(
            plan, trials=size, seed=seed, jobs=options.jobs, bounds="fixed", keep_trials=True
        )
        z = result.trials.z_4
        yield replace(mean(f"{name}: mean of the last z", z), target=design.table["mean"].iloc[-1])
        yield Figure(f"{name}: its standard deviation", z.std(), z.std() / (2 * size) ** 0.5, 1)
        yield rate(f"{name}: power, against Schoenfeld's", result.power, size, design.power)
        designed = gb.design(plan.replace(scenarios={"design": direct})).power
        yield rate(f"{name}: power, against the direct method's", result.power, size, designed)


def ncss_example(options: Options) -> Iterator[Figure]:
    """Example 1 of NCSS chapter 721, without futility. Every interval is computed."""
    control, size = 1.4, max(options.trials // 25, 100)
    scenario = {
        "accrual": {"duration": 5, "subjects": 1124},
        "control_hazard": control,
        "treatment_hazard": control,
        "dropout_hazard": 0.03,
    }
    plan = gb.Plan(
        statistic={"name": "hazard_difference", "hypothesis": "non_inferiority", "margin": 0.3},
        looks={"times": [1, 2, 3, 4, 5]},
        efficacy={"alpha": ALPHA, "spending": "obrien_fleming"},
        scenarios={"design": scenario},
    )
    plan, planned = _with_maximum(plan), gb.design(plan).table.information
    for seed, hazard in enumerate((1.4, 1.25, 1.1), start=options.seed):
        varied = {"treatment_hazard": hazard}
        kept = gb.simulate(plan, varied, trials=size, seed=seed, keep_trials=True).trials
        covered = Parallel(options.jobs)(
            delayed(_both_cover)(plan, trial, planned, hazard - control)
            for trial in kept.to_dict("records")
        )
        ours, scaled = np.mean(covered, axis=0)
        name = f"treatment hazard {hazard:g}: coverage"
        yield rate(f"{name}, stage-wise", ours, size, LEVEL, COVERAGE_ALLOWANCE)
        yield rate(f"{name}, NCSS's scaling", scaled, size)


def _both_cover(
    plan: gb.Plan, trial: Mapping[Any, Any], planned: pd.Series[float], truth: float
) -> list[bool]:
    effects = conclusions(plan, trial, planned).effects.set_index("method")
    covers = (effects.lower <= truth) & (truth <= effects.upper)
    return [covers["median_unbiased"], covers["ncss_scaled"]]


if __name__ == "__main__":
    PARTS = {
        "logrank": logrank,
        "others": other_statistics,
        "allocation": allocation,
        "ncss": ncss_example,
    }
    sys.exit(run_study(__doc__, PARTS, trials=100_000))
