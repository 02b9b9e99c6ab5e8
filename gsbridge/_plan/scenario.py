"""The checked form of a [scenarios.*] table. Engines read these."""

from __future__ import annotations

from dataclasses import dataclass

from gsbridge._plan.tables import Piecewise

ZERO = Piecewise((0.0,), (0.0,))
ONE = Piecewise((0.0,), (1.0,))


@dataclass(frozen=True)
class Accrual:
    duration: float | None = None  # None while it is left for `design` to find
    subjects: float | None = None  # likewise
    rate: Piecewise = ONE  # on calendar time
    absolute: bool = False  # whether `rate` is subjects per time unit, or only a shape
    decay: float = 0.0  # the density is also proportional to exp(-decay t)
    initial_share: float = 0.0  # enters at time 0


@dataclass(frozen=True)
class Switch:
    """One kind of non-compliance; only a subject's first switch counts."""

    rate: Piecewise  # hazard of switching
    hazard: Piecewise  # event hazard afterwards, on time on study


@dataclass(frozen=True)
class Arm:
    hazard: Piecewise
    dropout: Piecewise = ZERO
    switches: tuple[Switch, ...] = ()
    cure: float = 0.0


@dataclass(frozen=True)
class Stratum:
    share: float = 1.0
    multiplier: float = 1.0  # of every event hazard


@dataclass(frozen=True)
class Scenario:
    accrual: Accrual
    control: Arm
    treatment: Arm
    hazard_ratio: float | None = None  # set when it is the same at all times
    strata: tuple[Stratum, ...] = (Stratum(),)
    stratified: bool = False  # whether the test is stratified by `strata`
    gradual: bool = False
    timed: bool = True  # False if only `hazard_ratio` means anything
    study_duration: float | None = None
    min_follow_up: float | None = None
    power: float | None = None  # the target
    method: str = "direct"  # or schoenfeld, lachin_foulkes
    # power, subjects, accrual_duration, study_duration or events; None if too much is open
    solve_for: str | None = None
    lacks: str | None = None  # what to add when `solve_for` is None
    subjects_given: bool = False  # the plan states the number itself
