"""Each simulated subject's own hazard, given cure and the first switch of treatment."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gsbridge._native.expected.steps import cumulative, inverse_cumulative, piece_of, values
from gsbridge._plan.scenario import Arm
from gsbridge._plan.tables import Piecewise
from gsbridge._types import Floats, Ints


def _combined(parts: list[Piecewise], operation: Callable[..., Floats]) -> Piecewise:
    at = sorted({start for part in parts for start in part.at})
    heights = operation([values(part, at) for part in parts], axis=0)
    return Piecewise(tuple(at), tuple(heights.tolist()))


class Courses:
    """What befalls each subject of an arm, short of the event.

    `uniform(k)` gives the random numbers for cure (0), the switch's time (1) and its kind (2).
    With a `horizon`, a switch is gradual: the later it comes, the more of the old hazard stays.
    """

    def __init__(
        self,
        arm: Arm,
        horizon: float | None,
        shape: tuple[int, int],
        uniform: Callable[[int], Floats],
    ) -> None:
        self._arm, self._horizon, self._shape = arm, horizon, shape
        self._cured = uniform(0) < arm.cure if arm.cure else None
        if not arm.switches:
            return
        rates = [switch.rate for switch in arm.switches]
        total = _combined(rates, np.sum)
        self._switch_time = inverse_cumulative(total, -np.log(1 - uniform(1)))
        self._kind = np.zeros(shape, bool)
        if len(rates) == 2:
            first, both = values(rates[0], self._switch_time), values(total, self._switch_time)
            self._kind = uniform(2) * both >= first

    def least(self, time: Floats) -> Floats | float:
        """A cumulative hazard below that of every course."""
        if self._cured is not None:
            return 0.0
        hazards = [self._arm.hazard, *(switch.hazard for switch in self._arm.switches)]
        return cumulative(_combined(hazards, np.min), time)

    def cumulative(self, time: Floats) -> Floats:
        """Each subject's cumulative hazard at a time on study, given for each column."""
        time = np.broadcast_to(time, self._shape)
        area = cumulative(self._arm.hazard, time)
        for kind, who, start in self._switched_before(time):
            mixture = self._mixture(kind, start)
            gained = mixture.area(time.flat[who]) - mixture.area(start)
            area.flat[who] = cumulative(self._arm.hazard, start) + gained
        return area if self._cured is None else np.where(self._cured, 0.0, area)

    def time_of(self, area: Floats) -> Floats:
        """When each subject's cumulative hazard reaches `area`."""
        time = inverse_cumulative(self._arm.hazard, area)
        for kind, who, start in self._switched_before(time):
            mixture = self._mixture(kind, start)
            left = area.ravel()[who] - cumulative(self._arm.hazard, start)
            time.ravel()[who] = np.maximum(mixture.time_of(mixture.area(start) + left), start)
        return time if self._cured is None else np.where(self._cured, np.inf, time)

    def _switched_before(self, time: Floats) -> list[tuple[int, Ints, Floats]]:
        """For each kind of switch: who made it (as flat indices), and when."""
        found = []
        for kind in range(len(self._arm.switches)):
            who = np.flatnonzero((self._switch_time < time) & (self._kind == bool(kind)))
            found.append((kind, who, self._switch_time.ravel()[who]))
        return found

    def _mixture(self, kind: int, start: Floats) -> _Mixture:
        switch, kept = self._arm.switches[kind], None
        if self._horizon is not None:
            whole = float(cumulative(switch.rate, self._horizon))
            kept = np.ones(len(start))
            if whole:
                kept = np.minimum(cumulative(switch.rate, start) / whole, 1.0)
        return _Mixture(self._arm.hazard, switch.hazard, kept)


class _Mixture:
    """The hazard kept * old + (1 - kept) * new, with a share `kept` for each subject, or none."""

    def __init__(self, old: Piecewise, new: Piecewise, kept: Floats | None) -> None:
        self._old, self._new, self._kept = old, new, kept

    def _mixed(self, measure: Callable[[Piecewise, Floats], Floats], time: Floats) -> Floats:
        new = measure(self._new, time)
        return new if self._kept is None else new + self._kept * (measure(self._old, time) - new)

    def area(self, time: Floats) -> Floats:
        return self._mixed(cumulative, time)

    def time_of(self, area: Floats) -> Floats:
        if self._kept is None:
            return inverse_cumulative(self._new, area)
        knots = np.union1d(self._old.at, self._new.at)
        # The piece lies between the pieces in which the two pure hazards would get there.
        ends = [piece_of(cumulative(pure, knots), area) for pure in (self._old, self._new)]
        low, high = np.minimum(*ends), np.maximum(*ends)
        while (low < high).any():
            middle = (low + high + 1) // 2
            reached = (self.area(knots[middle]) <= area) | (low == high)
            low, high = np.where(reached, middle, low), np.where(reached, high, middle - 1)
        start = knots[low]
        height = self._mixed(values, start)
        wait = np.full(len(area), np.inf)
        np.divide(area - self.area(start), height, out=wait, where=height > 0)
        return np.asarray(start + wait)
