"""A contest: some sides that do one job, what must match between them, and the targets."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
US = "gsbridge"


@dataclass(frozen=True)
class Work:
    """`call` is timed; `answer` turns what it returns into named numbers."""

    call: Callable[[], Any]
    answer: Callable[[Any], Mapping[str, Any]] = lambda _: {}
    warm_up: Callable[[], Any] | None = None  # by default, `call` itself


@dataclass(frozen=True)
class RScript:
    """A file in peers/ that defines `packages` and `work(folder, ...)`."""

    name: str
    arguments: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Side:
    """`make` runs in the side's own process, and is given the contest's folder."""

    name: str
    make: Callable[[Path], Work] | RScript
    trials: int = 1  # times are per trial
    timed: bool = True


@dataclass(frozen=True)
class Same:
    """Two sides' answers must agree on a quantity."""

    first: str
    second: str
    quantity: str
    tolerance: float


@dataclass(frozen=True)
class Faster:
    """At least `factor` times faster than the fastest of `peers`."""

    side: str
    peers: Sequence[str]
    factor: float | None  # None shows the ratio without a target


@dataclass(frozen=True)
class Within:
    """At most `factor` times the cost of `floor`."""

    side: str
    floor: str
    factor: float


@dataclass(frozen=True)
class Under:
    """Below a time for one call, a peak memory, or both."""

    side: str
    seconds: float | None = None
    megabytes: float | None = None


Target = Faster | Within | Under


@dataclass(frozen=True)
class Contest:
    title: str
    sides: Sequence[Side]
    checks: Sequence[Same] = ()
    targets: Sequence[Target] = ()
    prepare: Callable[[Path], None] | None = None  # writes the inputs that the sides share
    rounds: int = 7
    cores: int = 1  # with more than one, elapsed time counts in place of CPU time
    scaling: bool = False  # the sides are one job at growing sizes
