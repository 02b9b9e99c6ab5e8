"""A replicate of Izmirlian's screening study in plain NumPy: the data and z values, no bounds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Events = tuple[Floats, Bools, Floats]  # each event's time, its arm, and the treated share at risk
Counting = Callable[[Floats, Bools, Bools], Events]

SUBJECTS, ACCRUAL, HAZARD, DROPOUT = 50_000, 2.0, 0.0045, 0.033
LOOKS, PLATEAUS = (4, 5, 6, 7), (3, 4, 5, 6)
# The log hazard ratio falls in a line for four years, in quarterly steps.
KNOTS = np.arange(17) / 4
RATIOS = np.exp(-0.33 * np.minimum((KNOTS + 0.125) / 4, 1))
# The hazards of crossing over, which happens in the first year only.
TO_CONTROL, TO_TREATMENT = 0.15, 0.10

_EDGES = np.append(KNOTS, 1e6)
_TREATED_AREA = HAZARD * np.append(0.0, np.cumsum(RATIOS * np.diff(_EDGES)))


def draw(rng: np.random.Generator) -> tuple[Floats, Floats, Bools, Bools]:
    """Entry, follow-up, event and arm."""
    half = SUBJECTS // 2
    treated = np.arange(SUBJECTS) < half
    entry = rng.uniform(0, ACCRUAL, SUBJECTS)
    area = rng.standard_exponential(SUBJECTS)
    switch = rng.standard_exponential(SUBJECTS) / np.where(treated, TO_CONTROL, TO_TREATMENT)
    onset = np.where(treated, np.interp(area, _TREATED_AREA, _EDGES), area / HAZARD)
    crossers = np.flatnonzero((switch < 1) & (switch < onset))
    when = switch[crossers]
    gap = np.interp(when, _EDGES, _TREATED_AREA) - HAZARD * when
    onset[crossers] = np.where(
        treated[crossers],
        (area[crossers] - gap) / HAZARD,
        np.interp(area[crossers] + gap, _TREATED_AREA, _EDGES),
    )
    dropout = rng.standard_exponential(SUBJECTS) / DROPOUT
    return entry, np.minimum(onset, dropout), onset < dropout, treated


def by_one_order(follow_up: Floats, failed: Bools, treated: Bools) -> Events:
    """The usual way: order the subjects, and count from the longest time down."""
    order = np.argsort(-follow_up)
    places = np.flatnonzero(failed[order])
    share = np.cumsum(treated[order])[places] / (places + 1)
    return follow_up[order[places]], treated[order[places]], share


def by_searching(follow_up: Floats, failed: Bools, treated: Bools) -> Events:
    """Tuned for rare events: sort each arm's values, and look the event times up in them."""
    who = np.flatnonzero(failed)
    arms = (np.sort(follow_up[arm]) for arm in (treated, ~treated))
    ones, zeros = (len(times) - np.searchsorted(times, follow_up[who]) for times in arms)
    return follow_up[who], treated[who], ones / (ones + zeros)


def z_values(count: Counting, entry: Floats, time: Floats, event: Bools, treated: Bools) -> Floats:
    """A row for the plain log-rank and for each ramp, and a column for each look. No ties."""
    z = np.empty((1 + len(PLATEAUS), len(LOOKS)))
    for column, cut in enumerate(LOOKS):
        available = cut - entry
        when, arm, share = count(np.minimum(time, available), event & (time <= available), treated)
        weights = np.array([np.ones(len(when)), *(np.minimum(when / x, 1) for x in PLATEAUS)])
        z[:, column] = weights @ (share - arm) / np.sqrt(weights**2 @ (share * (1 - share)))
    return z
