"""Tables 2 to 6 of Izmirlian (2014): 50,000 subjects, and five weights on the same trials.

python validation/studies/izmirlian_tables.py --jobs 2

The paper leaves out some inputs. Those in ASSUMED, the ramp's steps, the futility shape and the
size of the ramped harm were fitted to its tables, so agreement shows consistency and no more.
"""

from __future__ import annotations

import math
import sys
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from figures import COLUMNS, Figure, Options, held, mean, rate, run_study
from joblib import Parallel, delayed

import gsbridge as gb

PRINTED = tomllib.loads(Path(__file__).with_name("izmirlian_printed.toml").read_text("utf-8"))
SUBJECTS = 50_000
STATED = {"accrual": {"duration": 2, "subjects": SUBJECTS}, "control_hazard": 0.0045}
ASSUMED = {
    "dropout_hazard": 0.033,
    "crossover": {
        "to_treatment": {"at": [0, 1], "value": [0.10, 0]},
        "to_control": {"at": [0, 1], "value": [0.15, 0]},
    },
}
YEARS = {"single": [7], "sequential": [4, 5, 6, 7]}
RAMPS: dict[str, dict[str, Any]] = {
    f"Ramp {years}": {"name": "logrank", "weight": {"name": "ramp", "plateau": years}}
    for years in (3, 4, 5, 6)
}
STATISTICS = {**RAMPS, "log-rank": {"name": "logrank", "information": "variance"}}

# The printed figures are means of 1,000 trials, under inputs that we could only fit.
PRINTED_POWER, PRINTED_STOPPING, PRINTED_MOMENT = 0.035, 0.05, 0.015
PRINTED_ESTIMATE = {5: 0.07, 6: 0.02, 7: 0.02}  # few trials stop in year 5
# Simulation against the large-sample design: beyond Monte Carlo error, and relative.
ASYMPTOTIC_RATE, ASYMPTOTIC_MOMENT = 0.005, 0.01
# 1,000 v and 1,000 m projected at year 5 by a separate NumPy program, as means of 300 trials.
PROJECTED = {"v": [3.57, 2.97, 2.32, 1.79], "m": [4.07, 3.62, 3.13, 2.72]}
PROJECTED_TRIALS, PROJECTED_MOMENT = 300, 0.025


def paper_plan(shape: str, effect: str, looks: str, label: str = "Ramp 4") -> gb.Plan:
    sign = -1 if effect == "benefit" else 1
    quarters = np.arange(17) / 4
    ramp = np.exp(sign * 0.33 * np.minimum((quarters + 0.125) / 4, 1))
    ratio = {"at": quarters, "value": ramp} if shape == "ramp" else math.exp(sign * 0.2)
    futility = {"beta": 0.1, "spending": "obrien_fleming", "effect": 0.85, "shape": "constant"}
    return gb.Plan(
        data=COLUMNS,
        statistic=STATISTICS[label],
        looks={"times": YEARS[looks]},
        efficacy={"alpha": 0.05, "spending": "obrien_fleming"},
        futility=futility if looks == "sequential" else None,
        scenarios={"design": {**STATED, **ASSUMED, "hazard_ratio": ratio}},
    )


@cache
def simulated(shape: str, effect: str, looks: str, options: Options) -> dict[Any, pd.DataFrame]:
    """Each statistic's trials. One look and four see the same subjects, since the seed is one."""
    result = gb.simulate(
        paper_plan(shape, effect, looks),
        trials=options.trials,
        seed=options.seed,
        jobs=options.jobs,
        statistics=STATISTICS,
        end_values="own",
        keep_trials=True,
    )
    return {label: rows.set_index("trial") for label, rows in result.trials.groupby("statistic")}


def _share(
    name: str, happened: pd.Series[bool], asymptotic: float, printed: float, allowance: float
) -> Iterator[Figure]:
    yield Figure(f"{name}, asymptotic", asymptotic, target=printed, tolerance=allowance)
    figure = rate(f"{name}, simulated", happened.mean(), len(happened), asymptotic, ASYMPTOTIC_RATE)
    yield replace(figure, printed=printed)


def power(options: Options) -> Iterator[Figure]:
    for looks, shape in product(YEARS, ("ramp", "flat")):
        trials = simulated(shape, "benefit", looks, options)
        for label, printed in zip(STATISTICS, PRINTED["power"][shape][looks], strict=True):
            asymptotic = gb.design(paper_plan(shape, "benefit", looks, label)).power
            name, rejected = (
                f"{shape} benefit, {looks}, {label}",
                trials[label].decision == "efficacy",
            )
            yield from _share(name, rejected, asymptotic, printed, PRINTED_POWER)


def stopping_year(options: Options) -> Iterator[Figure]:
    for shape, (place, label) in product(("ramp", "flat"), enumerate(STATISTICS)):
        duration = simulated(shape, "harm", "sequential", options)[label].duration
        table = gb.design(paper_plan(shape, "harm", "sequential", label)).table.set_index("time")
        stops = table.efficacy_probability + table.futility_probability
        for year, printed in PRINTED["stopping_year"][shape].items():
            name, stopped = f"{shape} harm, year {year}, {label}", duration == int(year)
            yield from _share(name, stopped, stops[float(year)], printed[place], PRINTED_STOPPING)


def _end_values(shape: str, label: str, options: Options) -> pd.DataFrame:
    """Each trial's V and M at year 7. Its `se` is the root of V, over M."""
    end = simulated(shape, "benefit", "single", options)[label]
    return pd.DataFrame({"v": end.information, "m": np.sqrt(end.information) / end.se})


def moments(options: Options) -> Iterator[Figure]:
    """1,000 v and 1,000 m: V and M for each thousand subjects."""
    scale = 1000 / SUBJECTS
    plans = [paper_plan("ramp", "benefit", "sequential", label) for label in RAMPS]
    numbers = range(1, min(options.trials, PROJECTED_TRIALS) + 1)
    jobs = (delayed(_projected)(plans, options.seed, trial) for trial in numbers)
    projected = scale * np.array(Parallel(options.jobs)(jobs))
    for (column, key), (place, label) in product(enumerate("vm"), enumerate(RAMPS)):
        name, printed = f"1000 {key}, {label}", 1000 * PRINTED[key]["actual"][place]
        asymptotic = scale * gb.design(plans[place]).table[key].iloc[-1]
        yield _within(Figure(f"{name}, asymptotic", asymptotic), printed, PRINTED_MOMENT)
        actual = mean(f"{name}, simulated", scale * _end_values("ramp", label, options)[key])
        yield replace(_within(actual, asymptotic, ASYMPTOTIC_MOMENT), printed=printed)
        figure = mean(f"{name}, projected", projected[:, place, column])
        figure = _within(figure, PROJECTED[key][place], PROJECTED_MOMENT)
        yield replace(figure, printed=1000 * PRINTED[key]["projected"][place])


def _within(figure: Figure, target: float, relative: float) -> Figure:
    return replace(figure, target=target, tolerance=relative * target)


def _projected(plans: list[gb.Plan], seed: int, trial: int) -> list[tuple[Any, Any]]:
    data = gb.read_data(gb.simulate_trial(plans[0], seed=seed, trial=trial), plans[0])
    outlooks = [gb.monitor(plan, data, cutoffs=[5]).outlook for plan in plans]
    return [(outlook.end_variance, outlook.end_moment) for outlook in outlooks if outlook]


def estimates(options: Options) -> Iterator[Figure]:
    """Mean log relative risks: the raw one over all stops, the adjusted over efficacy stops."""
    for shape, (place, label) in product(("ramp", "flat"), enumerate(RAMPS)):
        trials = simulated(shape, "benefit", "sequential", options)[label]
        trials = trials.join(_end_values(shape, label, options)).query("duration > 4")
        jobs = (delayed(_estimates)(label, trial) for trial in trials.to_dict("records"))
        found = pd.DataFrame(Parallel(options.jobs)(jobs), index=trials.index)
        for kind, year in product(("raw", "adjusted"), PRINTED_ESTIMATE):
            chosen = (trials.duration == year) & ((trials.decision == "efficacy") | (kind == "raw"))
            name = f"{shape} benefit, {label}, {kind}, year {year} ({chosen.sum()} trials)"
            printed = PRINTED["estimate"][shape][kind][place][year - 5]
            figure = mean(name, found[kind][chosen])
            yield replace(figure, target=printed, tolerance=PRINTED_ESTIMATE[year])


def _estimates(label: str, trial: Mapping[Any, Any]) -> dict[str, float]:
    plan = gb.Plan(
        statistic=RAMPS[label],
        looks={"max_information": trial["v"], "max_moment": trial["m"]},
        efficacy={"alpha": 0.05, "spending": "obrien_fleming"},
    )
    variance, final = held(trial, "information"), trial["duration"] == 7
    moment = np.sqrt(variance) / held(trial, "se")
    result = gb.boundaries(plan, variance, z=held(trial, "z"), moment=moment, final=final)
    effects = result.effects.set_index("method").estimate
    adjusted = effects["rao_blackwell"] if trial["decision"] == "efficacy" else math.nan
    return {"raw": math.log(effects["raw_weight"]), "adjusted": math.log(adjusted)}


if __name__ == "__main__":
    PARTS = {"table2": power, "table3": stopping_year, "tables4-5": moments, "table6": estimates}
    sys.exit(run_study(__doc__, PARTS, trials=1000))
