"""The checked form of a plan's tables, with every default filled in. Engines read these."""

from __future__ import annotations

from dataclasses import dataclass

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class Piecewise:
    """A step function: `value[i]` holds from `at[i]` on, and `at[0]` is 0."""

    at: Numbers
    value: Numbers

    def __call__(self, time: float) -> float:
        return self.value[sum(start <= time for start in self.at) - 1]

    @property
    def constant(self) -> bool:
        return min(self.value) == max(self.value)

    def scaled(self, factor: float) -> Piecewise:
        return Piecewise(self.at, tuple(factor * value for value in self.value))


@dataclass(frozen=True)
class Weight:
    name: str  # fleming_harrington, ramp, gehan, tarone_ware, peto_peto or piecewise
    rho: float = 0.0
    gamma: float = 0.0
    plateau: float | None = None
    steps: Piecewise | None = None

    @property
    def projectable(self) -> bool:
        """Whether Izmirlian's projection of the end-of-trial variance applies."""
        return self.plateau is not None and (
            self.name == "ramp" or (self.rho, self.gamma) == (0, 1)
        )


@dataclass(frozen=True)
class Statistic:
    name: str = "logrank"  # or hazard_difference, rmst, windowed_rmst
    null_value: float = 1.0  # h0 for the log-rank, the signed d0 for a hazard difference, else 0
    weight: Weight | None = None  # None is the unweighted log-rank
    convention: str = "survival"  # or pwrgsd
    information: str = "events"  # or variance; always variance unless the log-rank
    hypothesis: str = "superiority"
    tau: float | None = None
    spacing: float | None = None  # infinite for window 0 alone

    @property
    def independent_increments(self) -> bool:
        return self.name in ("logrank", "hazard_difference")


@dataclass(frozen=True)
class Looks:
    """At most one of `times`, `events` and `fractions` is given."""

    times: Numbers | None = None
    events: Numbers | None = None
    fractions: Numbers | None = None
    spend_by: str = "information"  # or calendar, events
    max_information: float | None = None
    max_moment: float | None = None
    projected_maximum: bool = False
    past_bounds: str = "frozen"  # or recomputed
    future: str = "keep"  # or proportional

    @property
    def planned(self) -> Numbers:
        return self.times or self.events or self.fractions or ()


@dataclass(frozen=True)
class Spending:
    name: str  # one of rules.SPENDING
    parameter: float | None = None  # rho, gamma, or Jennison and Turnbull's first spend
    shares: Numbers | None = None  # custom: cumulative shares of the error, ending at 1
    at: Numbers | None = None  # custom: their spending times, ending at 1


@dataclass(frozen=True)
class Rule:
    """One boundary: efficacy, futility or safety."""

    kind: str  # spending, values, wang_tsiatis, haybittle_peto or curtailment
    error: float | None  # per side; None only for futility that is not spent
    spending: Spending | None = None
    values: Numbers | None = None  # magnitudes for efficacy and safety, signed for futility
    delta: float | None = None
    threshold: float | None = None
    final_z: float | None = None
    cap: float | None = None
    skip: tuple[int, ...] = ()
    skip_interim: bool = False  # every look but the final one is skipped
    rule: str = "exact"  # or xmt
    two_sided: bool = False  # efficacy only
    binding: bool = False  # this and the rest: futility only
    drift: str = "solved"  # or design
    shape: str = "weight"  # or constant
    effect: float | None = None  # natural scale

    def skips(self, look: int) -> bool:
        return self.skip_interim or look in self.skip


@dataclass(frozen=True)
class InferenceOptions:
    level: float = 0.95
    binding_futility: bool = True
    shape: str = "weight"  # or constant


@dataclass(frozen=True)
class Points:
    """A curve through (`at`, `value`)."""

    at: Numbers
    value: Numbers


@dataclass(frozen=True)
class OutlookOptions:
    effects: Numbers = ()  # natural scale
    cumulative_hazard: Points | None = None
    loss_ratio: float | None = None
