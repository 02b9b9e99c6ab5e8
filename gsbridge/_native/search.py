"""The least size or duration that meets a target, where more need not always be better."""

from __future__ import annotations

import math
from collections.abc import Callable

from gsbridge._native.roots import solve_increasing
from gsbridge.errors import PlanError

_GOLDEN = (math.sqrt(5) - 1) / 2
_SMALLEST_SHARE = 1e-12  # of the start, below which a size is no size
_TOLERANCE = 1e-11
# A miss this small is rounding. A larger one is a jump over the target.
NEAR_ENOUGH = 1e-7


class Search:
    """Remembers the values of `excess`, which is 0 at the target and raises PlanError for a trial
    that cannot be run."""

    def __init__(self, excess: Callable[[float], float], high: float) -> None:
        self._excess, self.high = excess, high
        self.seen: dict[float, float] = {}
        self._refusals: dict[float, PlanError] = {}

    def __call__(self, x: float) -> float:
        if x not in self.seen:
            try:
                self.seen[x] = self._excess(x)
            except PlanError as refusal:
                self.seen[x] = -math.inf
                self._refusals[x] = refusal
        return self.seen[x]

    def best(self) -> float:
        """The least x that came as close as any. If none could be run, the first reason why."""
        top = max(self.seen.values())
        if top == -math.inf and self._refusals:
            raise next(iter(self._refusals.values()))
        return min(x for x, value in self.seen.items() if value >= top - 1e-9)

    def obstacle(self, x: float) -> PlanError | None:
        """Why the next larger trial that was tried could not be run, if it could not."""
        return self._refusals.get(min((other for other in self.seen if other > x), default=x))

    def climb(self, start: float, factor: float, growth: float = 1.0) -> float | None:
        """Step up from `start` to the first x that meets the target, if one does."""
        x = min(start, self.high)
        while self(x) < 0:
            if x >= self.high:
                return None
            x, factor = min(x * factor, self.high), min(factor * growth, 16.0)
        return x

    def least(self, start: float) -> float | None:
        """The root near or above `start`; where the target is jumped over, the point after."""
        above = self.climb(start, 1.2, 1.08) or self._summit()
        if above is None:
            return None
        factor = 1.2
        while not any(x < above for x in self.seen):
            if self(above / factor) >= 0:
                above, factor = above / factor, factor * 1.5
            if above < _SMALLEST_SHARE * start:
                raise PlanError("a trial of any size, however small, meets that target; raise it")
        return self._root(max(x for x in self.seen if x < above), above)

    def _root(self, below: float, above: float) -> float:
        slope = (self(above) - max(self(below), -10.0)) / (above - below)
        slope = slope if 0 < slope < math.inf else 1 / (above - below)
        start = above - min(self(above) / slope, above - below)
        tolerance = _TOLERANCE * above
        root = solve_increasing(
            lambda x: max(self(x), -10.0), start, slope, tolerance=tolerance, low=below, high=above
        )
        if abs(self(root)) <= NEAR_ENOUGH:
            return root
        return min(x for x, value in self.seen.items() if x >= root and value >= 0)

    def _summit(self) -> float | None:
        """Look between the steps around the best one, by golden section."""
        best = self.best()
        low = max((x for x in self.seen if x < best), default=best / 2)
        high = min((x for x in self.seen if x > best), default=best)
        if self(high) >= self(best) - 1e-9:  # still rising at the limit, or level
            return None
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        while high - low > 0.005 * high and max(self(left), self(right)) < 0:
            if self(left) >= self(right):
                high, right, left = right, left, right - _GOLDEN * (right - low)
            else:
                low, left, right = left, right, left + _GOLDEN * (high - left)
        return min((x for x, value in self.seen.items() if value >= 0), default=None)
