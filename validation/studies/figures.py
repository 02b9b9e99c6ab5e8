"""What the simulation studies share: their options, a judged figure, and the printed table."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A correct figure falls outside this many Monte Carlo errors once in 2,000 times.
ERRORS = 3.5
_HEADINGS = ("measured", "error", "target", "tolerance", "printed")
COLUMNS = {
    "entry": "entry",
    "time": "time",
    "event": "event",
    "arm": {"column": "arm", "treatment": 1, "control": 0},
}


@dataclass(frozen=True)
class Figure:
    """A measured value. Without a tolerance it is only reported, beside any target."""

    name: str
    value: float
    se: float = math.nan
    target: float = math.nan
    tolerance: float | None = None
    printed: float = math.nan  # in the method's source

    @property
    def failed(self) -> bool:
        return self.tolerance is not None and not abs(self.value - self.target) <= self.tolerance

    def __str__(self) -> str:
        limit = math.nan if self.tolerance is None else self.tolerance
        numbers = (self.value, self.se, self.target, limit, self.printed)
        cells = "".join(" " * 11 if math.isnan(x) else f"{x:11.5f}" for x in numbers)
        verdict = "" if self.tolerance is None else "OUTSIDE" if self.failed else "ok"
        return f"{self.name:66}{cells}  {verdict}".rstrip()


@dataclass(frozen=True)
class Options:
    trials: int
    seed: int
    jobs: int


def binomial_se(chance: float, trials: float) -> float:
    return math.sqrt(chance * (1 - chance) / trials)


def rate(
    name: str, value: float, trials: int, target: float = math.nan, allowance: float | None = None
) -> Figure:
    """A share of trials, judged to Monte Carlo error plus an allowance for approximation."""
    tolerance = None if allowance is None else ERRORS * binomial_se(target, trials) + allowance
    return Figure(name, value, binomial_se(value, trials), target, tolerance)


def mean(name: str, values: ArrayLike) -> Figure:
    numbers = np.asarray(values, dtype=float)
    if len(numbers) < 2:
        return Figure(name, math.nan)
    return Figure(name, numbers.mean(), numbers.std(ddof=1) / math.sqrt(len(numbers)))


def held(trial: Mapping[Any, Any], name: str) -> NDArray[np.float64]:
    """A kept trial's values of one quantity, up to the look at which it ended."""
    return np.array([trial[f"{name}_{look}"] for look in range(1, trial["look"] + 1)])


def run_study(
    description: str | None, parts: Mapping[str, Callable[[Options], Iterable[Figure]]], trials: int
) -> int:
    """Print each part's figures, and return 1 if any is outside its tolerance."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=trials, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=1, help="default: %(default)s")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--part", choices=list(parts), action="append", help="default: all")
    given = parser.parse_args()
    if given.trials < 100:
        parser.error("--trials must be at least 100")
    figures = []
    for part in given.part or parts:
        print(f"\n{part:66}" + "".join(f"{heading:>11}" for heading in _HEADINGS))
        for figure in parts[part](Options(given.trials, given.seed, given.jobs)):
            print(figure, flush=True)
            figures.append(figure)
    judged, failed = sum(f.tolerance is not None for f in figures), sum(f.failed for f in figures)
    print(f"\n{judged} figures judged, {failed} outside their tolerance")
    return 1 if failed else 0
