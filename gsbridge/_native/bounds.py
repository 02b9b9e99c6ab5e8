"""All of a plan's bounds over a sequence of looks, and the chances of crossing them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from gsbridge._native.crossing import crossing_for, probit
from gsbridge._native.futility import solve_futility
from gsbridge._native.looks import Sequence
from gsbridge._native.null_bounds import Kept, walk_null
from gsbridge._native.recursion import Recursion
from gsbridge._native.roots import solve_increasing
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats
from gsbridge.errors import PlanError

COLUMNS = ("efficacy", "futility", "safety", "alpha_spent", "beta_spent", "safety_spent")


@dataclass(frozen=True, eq=False)
class Bounds:
    efficacy: Floats
    futility: Floats
    safety: Floats
    alpha_spent: Floats
    beta_spent: Floats
    safety_spent: Floats
    drift: float | None = None  # the solved futility drift
    futility_mean: Floats | None = None
    # The null walk, if it obeyed every bound; it then serves for any positive linear drift.
    paths: Recursion | None = None

    @classmethod
    def of(cls, columns: Iterable[Floats]) -> Bounds:
        """From arrays in the order of COLUMNS."""
        efficacy, futility, safety, alpha_spent, beta_spent, safety_spent = columns
        return cls(efficacy, futility, safety, alpha_spent, beta_spent, safety_spent)

    @property
    def columns(self) -> list[Floats]:
        return [getattr(self, name) for name in COLUMNS]

    def __len__(self) -> int:
        return len(self.efficacy)

    def first(self, count: int) -> Bounds:
        if count == len(self):
            return self
        mean = None if self.futility_mean is None else self.futility_mean[:count]
        cut = Bounds.of(column[:count] for column in self.columns)
        return replace(cut, drift=self.drift, futility_mean=mean)


@dataclass(frozen=True, eq=False)
class Exits:
    efficacy: Floats
    futility: Floats
    safety: Floats
    none: float  # the chance of crossing nothing at any look

    @property
    def power(self) -> float:
        return float(self.efficacy.sum())

    @property
    def power_probit(self) -> float:
        """The normal quantile of the power, accurate also where the power is nearly 1."""
        return probit(self.power, float(self.futility.sum() + self.safety.sum()) + self.none)


def solve_bounds(plan: Plan, sequence: Sequence, frozen: Bounds | None = None) -> Bounds:
    """`frozen` holds the first looks, whose bounds and error spent stay as they are."""
    assert plan.efficacy is not None
    sides = 2 if plan.efficacy.two_sided else 1
    kept = kept_bounds(frozen.efficacy, frozen.alpha_spent / sides) if frozen else []
    absent, nothing = np.full(len(sequence), -math.inf), np.zeros(len(sequence))
    futility, beta_spent, drift, mean = absent, nothing, None, None
    if plan.futility:
        sweep = solve_futility(plan, sequence, kept, frozen.futility.tolist() if frozen else [])
        walk, drift, mean = sweep.efficacy, sweep.drift, sweep.mean
        futility, beta_spent = np.array(sweep.bounds), np.array(sweep.spent)
    else:
        walk = walk_null(plan.efficacy, sequence, kept)
    efficacy, spent = np.array(walk.bounds), np.array(walk.spent)
    safety, safety_spent = (-efficacy, spent) if sides == 2 else (absent, nothing)
    if plan.safety:
        kept = kept_bounds(-frozen.safety, frozen.safety_spent) if frozen else []
        harm = walk_null(plan.safety, sequence, kept)
        safety, safety_spent = -np.array(harm.bounds), np.array(harm.spent)
    alpha_spent = sides * spent
    if frozen:  # an amendment may have removed a rule, and past looks keep their bounds even so
        solved = (efficacy, futility, safety, alpha_spent, beta_spent, safety_spent)
        joined = Bounds.of(
            np.concatenate([past, column[len(frozen) :]])
            for past, column in zip(frozen.columns, solved, strict=True)
        )
        return replace(joined, drift=drift, futility_mean=mean)
    alone = not (plan.futility or plan.safety) and plan.efficacy.kind == "spending"
    paths = None
    if alone and plan.efficacy.rule == "exact" and isinstance(walk.crossing, Recursion):
        paths = walk.crossing
    return Bounds(
        efficacy, futility, safety, alpha_spent, beta_spent, safety_spent, drift, mean, paths
    )


def kept_bounds(bounds: Floats, spent: Floats) -> Kept:
    return list(zip(bounds.tolist(), spent.tolist(), strict=True))


def exit_probabilities(sequence: Sequence, bounds: Bounds, mean: Floats) -> Exits:
    """Chances of each first crossing when z has these means and every bound is obeyed."""
    if bounds.paths is not None and _is_positive_linear_drift(sequence, mean):
        above, below, rest = bounds.paths.exits(mean)
        return Exits(above, np.zeros(len(mean)), below, rest)
    upper = bounds.efficacy - mean
    safety = np.minimum(bounds.safety - mean, upper)
    lower = np.maximum(bounds.futility - mean, safety)
    crossing = crossing_for(sequence, lower, upper)
    rows, rest = [], 0.0
    for index, (harm, low, high) in enumerate(np.transpose([safety, lower, upper]).tolist()):
        unsafe = crossing.lower(harm)
        stopped = crossing.lower(low) if low > harm else unsafe
        rows.append((crossing.upper(high), max(stopped - unsafe, 0.0), unsafe))
        if index == len(mean) - 1 and high > low:
            rest = max(crossing.lower(high) - stopped, 0.0)
        crossing.advance(low, high)
    by_efficacy, by_futility, by_safety = np.array(rows).T
    return Exits(by_efficacy, by_futility, by_safety, rest)


def _is_positive_linear_drift(sequence: Sequence, mean: Floats) -> bool:
    slopes: list[float] = (mean / np.sqrt(sequence.information)).tolist()
    # Far above the bounds the null grid still holds all the paths that continue.
    return min(slopes) >= 0 and max(slopes) - min(slopes) <= 1e-14 * slopes[0]


def solve_drift(sequence: Sequence, bounds: Bounds, power: float) -> tuple[float, Exits]:
    """The mean of z at full information at which efficacy is crossed first with this chance."""
    root, target = np.sqrt(sequence.fraction), float(ndtri(power))
    reachable = [(b, t) for b, t in zip(bounds.efficacy, root, strict=True) if b < math.inf]
    if not reachable:
        raise PlanError("no look has an efficacy bound, so no drift gives that power")
    bound, scale = map(float, reachable[-1])
    exits: list[Exits] = []

    def excess(drift: float) -> float:
        exits.append(exit_probabilities(sequence, bounds, drift * root))
        return exits[-1].power_probit - target

    drift = solve_increasing(excess, (bound + target) / scale, scale, tolerance=1e-10)
    return drift, exits[-1]
