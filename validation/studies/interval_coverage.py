"""Which simulated trials' stage-wise intervals miss the truth, without computing every interval.

Among trials that stop at one look with the same information, both limits move one way with z.
So they are sorted by z less its true mean, and bisection finds where a limit passes the truth.
Where information varies between trials the order is only nearly right, so intervals are then
computed outwards from that place until `_SETTLED` in a row fall as the order predicts.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from figures import held
from numpy.typing import NDArray

import gsbridge as gb
from gsbridge.results import Boundaries

_SETTLED = 200


def conclusions(plan: gb.Plan, trial: Mapping[Any, Any], planned: pd.Series[float]) -> Boundaries:
    """The inference for a kept trial. The plan must give `looks.max_information`."""
    information, z = held(trial, "information"), held(trial, "z")
    if plan.looks.events:  # futility bounds depend on the looks to come
        return gb.boundaries(plan, planned, z=z, final=True)
    # As in the simulation, a look whose information did not grow is left out.
    grew = information > np.maximum.accumulate(np.append(0, information[:-1]))
    final = trial["look"] == len(planned)
    return gb.boundaries(plan, information[grew], z=z[grew], final=final)


def misses(plan: gb.Plan, trials: pd.DataFrame, truth: float) -> pd.DataFrame:
    """Log-rank trials, with `above` and `below`: the interval lies wholly that side of the truth.

    `distance` counts the trials between each one and the nearest change from covering to missing.
    """
    null = plan.to_dict().get("statistic", {}).get("null_hazard_ratio", 1.0)
    theta = math.log(null / truth)
    trials = trials.assign(excess=trials.z - theta * np.sqrt(trials.information))
    planned = gb.design(plan).table.information
    groups = trials.sort_values("excess").groupby("look")
    return pd.concat([_at_one_look(plan, group, planned, truth) for _, group in groups])


def _at_one_look(
    plan: gb.Plan, trials: pd.DataFrame, planned: pd.Series[float], truth: float
) -> pd.DataFrame:
    @cache
    def interval(place: int) -> Any:
        return conclusions(plan, trials.iloc[place].to_dict(), planned).inference

    count, settled = len(trials), 0 if plan.looks.events else _SETTLED
    reaches = _threshold(lambda place: interval(place).lower <= truth, count, settled)
    below = _threshold(lambda place: interval(place).upper < truth, count, settled)
    changes = np.flatnonzero(np.diff(reaches) | np.diff(below)) + 0.5
    distance = np.abs(np.arange(count)[:, None] - changes).min(axis=1, initial=np.inf)
    return trials.assign(above=~reaches, below=below, distance=distance)


def _threshold(holds: Callable[[int], bool], count: int, settled: int) -> NDArray[np.bool_]:
    """`holds` at every place, given that it is false at first and true later."""
    edge = bisect_left(range(count), True, key=holds)
    values = np.arange(count) >= edge
    for places in (range(edge, count), range(edge - 1, -1, -1)):
        run = 0
        for place in places:
            if run == settled:
                break
            values[place] = holds(place)
            run = run + 1 if values[place] == (place >= edge) else 0
    return values
