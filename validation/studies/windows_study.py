"""The windowed restricted mean of Xia, Murray and Tayob (2019): error rates, covariance, power.

python validation/studies/windows_study.py --jobs 2

`--trials` is for the type I errors. The null rows and covariances take a fifth as many, and the
powers a tenth. The supplement does not give its null scenario; NULL is our assumption.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from figures import ERRORS, Figure, Options, binomial_se, rate, run_study

import gsbridge as gb

ALPHA, YEARS = 0.025, [1, 2, 3, 4, 5]
ACCRUAL = {"duration": 4, "initial_share": 0.5}
NULL = {
    "accrual": {**ACCRUAL, "subjects": 200},
    "control_hazard": 0.65,
    "hazard_ratio": 1,
    "dropout_hazard": 0.06,
}
ALTERNATIVES = {
    "proportional": {**NULL, "hazard_ratio": 0.63},
    "delayed": {**NULL, "hazard_ratio": {"at": [0, 1], "value": [1, 0.35]}},
    "cure": {**NULL, "cure_fraction": {"control": 0, "treatment": 0.25}},
}
SAFETY = {
    "JT": {"alpha": 0.2, "spending": {"name": "jennison_turnbull", "first": 0.025}},
    "Pocock": {"alpha": ALPHA, "spending": "pocock"},
    "OF": {"alpha": ALPHA, "spending": "obrien_fleming_xmt"},
}
COMPARATORS: dict[str, dict[str, Any]] = {
    "windows": {"name": "windowed_rmst", "tau": 1},
    "first window": {"name": "windowed_rmst", "tau": 1, "spacing": math.inf},
    "RMST": {"name": "rmst", "tau": 1},
    "log-rank": {"name": "logrank"},
    **{
        f"FH({rho}, {gamma})": {
            "name": "logrank",
            "weight": {"name": "fleming_harrington", "rho": rho, "gamma": gamma},
        }
        for rho, gamma in ((1, 0), (0.5, 0.5))
    },
}

# Web Tables S1 and S2 of the supplement, scenario 1, tau = 0.5.
PRINTED_EFFICACY = 0.023
PRINTED = {
    "JT": {"safety": 0.197, "duration": 4.7, "subjects": 195, "events": 156},
    "Pocock": {"safety": 0.024, "duration": 4.9, "subjects": 199, "events": 163},
    "OF": {"safety": 0.023, "duration": 5.0, "subjects": 200, "events": 165},
}
# The same rows under NULL, from 20,000 trials of a separate NumPy program.
SEPARATE_TRIALS = 20_000
SEPARATE_RATES = {
    "xmt": {"efficacy": 0.0266, "JT": 0.187, "Pocock": 0.0276, "OF": 0.0268},
    "exact": {"efficacy": 0.0268, "JT": 0.204, "Pocock": 0.0279, "OF": 0.0269},
}
SEPARATE_JT_MEANS = {
    "xmt": {"duration": 4.64, "subjects": 195.0, "events": 156.8},
    "exact": {"duration": 4.63, "subjects": 194.9, "events": 156.5},
}
ROUNDING = {"duration": 0.005, "subjects": 0.05, "events": 0.05}
# Beyond Monte Carlo error: the type I error with 1,000 subjects, and the power with 200.
ERROR_ALLOWANCE, POWER_ALLOWANCE = 0.001, 0.02


def windows_plan(
    scenario: Mapping[str, Any], tau: float, spacing: float, rule: str = "exact", safety: str = ""
) -> gb.Plan:
    return gb.Plan(
        statistic={"name": "windowed_rmst", "tau": tau, "spacing": spacing},
        looks={"times": YEARS, "spend_by": "calendar"},
        efficacy={"alpha": ALPHA, "spending": "obrien_fleming_xmt", "rule": rule},
        safety={**SAFETY[safety], "rule": rule} if safety else None,
        scenarios={"design": scenario},
    )


def null_rows(options: Options) -> Iterator[Figure]:
    trials = options.trials // 5
    errors = 4 * math.sqrt(1 + trials / SEPARATE_TRIALS)  # both runs have Monte Carlo error

    def share(name: str, value: float, target: float, printed: float) -> Figure:
        tolerance = errors * binomial_se(target, trials)
        return replace(rate(name, value, trials, target), tolerance=tolerance, printed=printed)

    for (rule, rates), (safety, printed) in product(SEPARATE_RATES.items(), PRINTED.items()):
        plan, name = windows_plan(NULL, 0.5, 0.25, rule, safety), f"{rule} rule, {safety}"
        row = gb.simulate(plan, trials=trials, seed=options.seed, jobs=options.jobs).summary.iloc[0]
        yield share(f"{name}: efficacy", row["power"], rates["efficacy"], PRINTED_EFFICACY)
        yield share(f"{name}: safety", row["safety"], rates[safety], printed["safety"])
        for key, rounding in ROUNDING.items():
            figure = Figure(f"{name}: {key}", row[key], row[f"{key}_se"], printed=printed[key])
            if safety == "JT":
                target, tolerance = SEPARATE_JT_MEANS[rule][key], errors * figure.se + rounding
                figure = replace(figure, target=target, tolerance=tolerance)
            yield figure


def covariance(options: Options) -> Iterator[Figure]:
    """Simulated over closed-form covariance of the looks' estimates, with 1,000 subjects."""
    scenarios = {
        "exponential": {"accrual": {"duration": 2, "subjects": 1000}, "control_hazard": 0.5},
        "piecewise": {
            "accrual": {**ACCRUAL, "subjects": 1000},
            "control_hazard": {"at": [0, 1], "value": [0.8, 0.3]},
            "dropout_hazard": 0.1,
        },
    }
    for seed, (name, scenario) in enumerate(scenarios.items(), start=options.seed + 10):
        plan, trials = windows_plan({**scenario, "hazard_ratio": 1}, 1, 0.5), options.trials // 5
        design = gb.design(plan)
        correlation, se = (
            np.asarray(design.correlation),
            design.table.information.to_numpy() ** -0.5,
        )
        # Under fixed bounds, a kept trial has its estimates even after it has stopped.
        kept = gb.simulate(
            plan, trials=trials, seed=seed, jobs=options.jobs, bounds="fixed", keep_trials=True
        ).trials
        simulated = np.cov(kept.filter(regex=r"^estimate_\d").to_numpy(), rowvar=False)
        ratio = simulated / (correlation * np.outer(se, se))
        error = np.sqrt((1 + correlation**-2.0) / (trials - 1))
        for at in combinations_with_replacement(range(len(YEARS)), 2):
            label = f"{name}: looks {at[0] + 1} and {at[1] + 1}"
            yield Figure(label, ratio[at], error[at], 1.0, ERRORS * error[at])


def type_one_error(options: Options) -> Iterator[Figure]:
    """No safety bound. The level is promised only in large samples, so only 1,000 is judged."""
    plan, trials = windows_plan(NULL, 0.5, 0.25), options.trials
    for seed, subjects in enumerate((100, 200, 1000), start=options.seed + 20):
        result = gb.simulate(plan, subjects=subjects, trials=trials, seed=seed, jobs=options.jobs)
        allowance = ERROR_ALLOWANCE if subjects == 1000 else None
        yield rate(f"{subjects} subjects", result.power, trials, ALPHA, allowance)


def comparators(options: Options) -> Iterator[Figure]:
    """Every test on the same trials, with the Jennison-Turnbull safety bound."""
    for seed, (name, scenario) in enumerate(ALTERNATIVES.items(), start=options.seed + 30):
        plan, trials = windows_plan(scenario, 1, 0.5, safety="JT"), options.trials // 10
        result = gb.simulate(
            plan, trials=trials, seed=seed, jobs=options.jobs, statistics=COMPARATORS
        )
        for row in result.summary.to_dict("records"):
            label = f"{name}, {row['statistic']}"
            designed = gb.design(plan.replace(statistic=COMPARATORS[row["statistic"]])).power
            yield rate(f"{label}: power", row["power"], trials, designed, POWER_ALLOWANCE)
            for key in ("safety", "duration", "subjects", "events"):
                yield Figure(f"{label}: {key}", row[key], row[f"{key}_se"])


def spacing(options: Options) -> Iterator[Figure]:
    """Windows of a year: power with 200 subjects, and the subjects for a power of 0.9."""
    trials, gaps = options.trials // 10, (1, 0.5, 0.25, 0.125)
    for seed, (name, scenario) in enumerate(ALTERNATIVES.items(), start=options.seed + 40):
        for gap in gaps:
            plan, label = windows_plan(scenario, 1, gap), f"{name}, spacing {gap}"
            power = gb.simulate(plan, trials=trials, seed=seed, jobs=options.jobs).power
            yield rate(f"{label}: power", power, trials, gb.design(plan).power, POWER_ALLOWANCE)
            sized = gb.design(windows_plan({**scenario, "accrual": ACCRUAL, "power": 0.9}, 1, gap))
            yield Figure(f"{label}: subjects", sized.rounded_subjects or math.nan)


if __name__ == "__main__":
    PARTS = {
        "null": null_rows,
        "covariance": covariance,
        "type1": type_one_error,
        "comparators": comparators,
        "spacing": spacing,
    }
    sys.exit(run_study(__doc__, PARTS, trials=100_000))
