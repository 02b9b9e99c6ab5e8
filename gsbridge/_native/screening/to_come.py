"""The looks to come of many trials at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from gsbridge._native.expected import expected
from gsbridge._native.looks import REACHED
from gsbridge._native.projection import fitted_scenario
from gsbridge._native.rehearsal import Rehearsal
from gsbridge._native.schedule import Schedule
from gsbridge._native.screening.cohort import Batch, grouped
from gsbridge._native.to_come import looks_to_come
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Floats, Ints

# Looks this far apart are all kept, even if their information is a little off.
_CLEAR = 1.002
# Projected fractions are interpolated on squares of the two log multipliers.
_SQUARE, _NODES, _LAST_TERMS = 1.2, 7, 5e-5


def with_looks_to_come(
    rehearsal: Rehearsal, trials: Ints, column: int, held: Batch
) -> Iterator[tuple[Ints, Batch]]:
    """The batch extended to its final look, in groups with equally many looks to come."""
    usual, come = _usual(rehearsal, trials, column, held)
    if usual.any():
        rows = np.flatnonzero(usual)
        yield rows, _extended(held.take(rows), come[:, rows])
    rest = np.flatnonzero(~usual)
    each = [_of_one(rehearsal, trial, column) for trial in trials[rest].tolist()]
    for group in grouped([one.shape[1] for one in each]) if each else ():
        come = np.stack([each[place] for place in group], axis=1)
        yield rest[group], _extended(held.take(rest[group]), come)


def _of_one(rehearsal: Rehearsal, trial: int, column: int) -> Floats:
    """Information, spending time and moment, by the schedule itself."""
    look = rehearsal.look(trial, column)
    maximum, max_moment = rehearsal.schedule.ends(look)
    come = looks_to_come(rehearsal.schedule, look, maximum or look.information, max_moment)
    moment = come.information * np.nan if come.moment is None else come.moment
    return np.array([come.information, come.spending_time, moment])


def _usual(rehearsal: Rehearsal, trials: Ints, column: int, held: Batch) -> tuple[Bools, Floats]:
    """The trials in which no look to come is dropped, and those looks, as from `_of_one`.

    Of their moments only the last is right, and no bound of a held look uses the others.
    """
    looks, schedule = rehearsal.plan.looks, rehearsal.schedule
    scale = (rehearsal.time if looks.times else rehearsal.events)[trials, column]
    projects = rehearsal.multipliers is not None
    if not (looks.times or looks.events) or (projects and looks.spend_by == "events"):
        return np.zeros(len(trials), bool), np.empty(0)
    maximum, max_moment = held.ends.T[:, :, None]
    reached = held.fraction[:, -1:]
    # With next to no information so far, nothing is overtaken.
    early = replace(rehearsal.look(int(trials[0]), column), information=1e-9, multipliers=None)
    planned = looks_to_come(schedule, replace(early, ends=(1.0, 1.0)), 1.0, 1.0)
    fraction = np.tile(planned.information, (len(trials), 1))
    usual = scale == scale[0]
    if rehearsal.multipliers is not None and len(planned.information) > 1:
        times = (float(scale[0]), *planned.described["time"].tolist())
        shares = _projected(rehearsal.plan, times, rehearsal.multipliers[trials, column])
        now, fraction = shares[:, :1], shares[:, 1:]
        shared_out = reached + (1 - reached) * (fraction - now) / (1 - now)
        fraction = np.where(fraction[:, :1] * _CLEAR <= reached, shared_out, fraction)
        fraction[:, -1] = 1.0
    steps = np.hstack([reached, fraction])
    usual &= (steps[:, 1:] >= _CLEAR * steps[:, :-1]).all(axis=1)
    usual &= len(planned.information) == _count_ahead(schedule, early.number, float(scale[0]))
    time = fraction if looks.spend_by == "information" else planned.spending_time
    moment = np.where(np.isnan(max_moment), held.moment[:, -1:] / reached, max_moment) * fraction
    return usual, np.array([fraction * maximum, np.broadcast_to(time, fraction.shape), moment])


def _count_ahead(schedule: Schedule, number: int, now: float) -> int:
    """How many planned looks follow this one, before any is dropped for being too close."""
    later = np.array(schedule.plan.looks.planned[number:-1])
    moved = schedule.plan.looks.future == "proportional"
    return 1 + (len(later) if moved else int((later * REACHED > now).sum()))


def _projected(plan: Plan, times: tuple[float, ...], multipliers: Floats) -> Floats:
    """The fitted scenarios' shares of their last information; NaN where not interpolated."""
    place = np.log(multipliers) / _SQUARE
    squares, shares = np.round(place), np.full((len(place), len(times)), np.nan)
    for rows in grouped(squares):
        # For fewer trials than nodes, it is quicker to project each.
        series = _series(plan, times, *squares[rows[0]].tolist()) if len(rows) > _NODES else None
        if series is not None:
            across, up = 2 * (place - squares)[rows].T
            shares[rows] = chebyshev.chebval2d(across, up, series).T
    return shares


@lru_cache(maxsize=512)
def _series(plan: Plan, times: tuple[float, ...], across: float, up: float) -> Floats | None:
    """Chebyshev coefficients on one square, unless their last terms show that they are too few."""
    sized, nodes = Schedule(plan).sized, chebyshev.chebpts1(_NODES)
    assert sized is not None
    shares = np.empty((_NODES, _NODES, len(times)))
    for i, j in np.ndindex(_NODES, _NODES):
        treatment, control = np.exp(_SQUARE * (np.array([across, up]) + nodes[[i, j]] / 2)).tolist()
        scenario = fitted_scenario(sized.scenario, (treatment, control))
        information = expected(plan, scenario, np.array(times)).information
        shares[i, j] = information / information[-1]
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    series: Floats = np.einsum("ai,bj,ijt->abt", inverse, inverse, shares)
    last = np.abs(series[-1]).sum(axis=0) + np.abs(series[:, -1]).sum(axis=0)
    return series if last.max() < _LAST_TERMS else None


def _extended(held: Batch, come: Floats) -> Batch:
    information, time, moment = come
    every = np.hstack([held.information, information])
    matrix = held.correlation
    if matrix is not None:
        # Looks to come have independent increments from the last look held.
        known, root = len(held.number), np.sqrt(every[:, len(held.number) - 1 :])
        source = np.minimum(np.arange(every.shape[1]), known - 1)
        onward = root[:, np.maximum(np.arange(every.shape[1]) - known + 1, 0)]
        pair = (onward[:, :, None], onward[:, None, :])
        matrix = matrix[:, source][:, :, source] * np.minimum(*pair) / np.maximum(*pair)
    return Batch(
        np.append(held.number, held.number[-1] + 1 + np.arange(information.shape[1])),
        True,
        every,
        np.hstack([held.spending_time, time]),
        np.hstack([held.fraction, information / held.ends[:, :1]]),
        np.hstack([held.moment, moment]),
        held.ends,
        matrix,
    )
