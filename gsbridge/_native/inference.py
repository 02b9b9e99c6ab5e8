"""Inference that allows for the earlier looks: stage-wise results and their relatives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from gsbridge._native.bounds import Bounds
from gsbridge._native.crossing import crossing_for, first_exits, probit
from gsbridge._native.looks import Sequence
from gsbridge._native.recursion import TAIL, Recursion
from gsbridge._native.roots import solve_increasing
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats


@dataclass(frozen=True)
class Outcome:
    """A trial taken to stop at the last look of `sequence`, with statistic z."""

    sequence: Sequence
    lower: Floats  # the earlier looks' continuation intervals
    upper: Floats
    z: float

    @classmethod
    def at(cls, plan: Plan, sequence: Sequence, bounds: Bounds, index: int, z: float) -> Outcome:
        lower = np.full(index, -math.inf)
        if plan.efficacy and plan.efficacy.two_sided:
            lower = bounds.safety[:index]
        elif plan.futility and plan.futility.binding and plan.inference.binding_futility:
            lower = bounds.futility[:index]
        return cls(sequence.first(index + 1), lower, bounds.efficacy[:index], z)

    def tails(self, mean: Floats | float = 0.0) -> tuple[float, float]:
        """Chances of a more and of a less favourable outcome, in the stage-wise ordering."""
        lower, upper = np.append(self.lower, self.z), np.append(self.upper, self.z)
        above, below = first_exits(self.sequence, lower - mean, upper - mean)
        return min(float(above.sum()), 1.0), min(float(below.sum()), 1.0)

    def interval(self, unit: Floats, level: float) -> tuple[float, float, float]:
        """Median-unbiased theta and its limits, when the mean of z is theta times `unit`."""
        shape, quantile = unit / unit[-1], float(ndtri((1 + level) / 2))
        tolerance = 1e-10 if self.sequence.correlation is None else 1e-7

        def root(target: float, start: float) -> float:
            return solve_increasing(
                lambda mean: probit(*self.tails(mean * shape)) - target, start, tolerance=tolerance
            )

        median = root(0.0, self.z)
        means = (median, root(-quantile, median - quantile), root(quantile, median + quantile))
        estimate, lower, upper = (mean / float(unit[-1]) for mean in means)
        return estimate, lower, upper

    def spending_z(self, alpha_left: float) -> float:
        """The bound at this look that would spend all the error left, futility ignored."""
        crossing = crossing_for(self.sequence, np.zeros(0), np.append(self.upper, TAIL))
        for bound in self.upper.tolist():
            crossing.advance(-math.inf, bound)
        return crossing.solve_upper(math.log(alpha_left))

    def rao_blackwell(self, unit: Floats) -> float:
        """E[Z_1 / unit_1 | this outcome], for means proportional to the root of the information."""
        information = self.sequence.information
        bounded = np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper))
        if not len(bounded):
            return self.z / float(unit[-1])
        # The ratio is the same under every drift; this one keeps the paths that matter near 0.
        centre = self.z * np.sqrt(information / information[-1])
        lower, upper = self.lower - centre[:-1], self.upper - centre[:-1]
        # Where z lies far beyond an earlier bound, those paths crowd just inside that bound.
        overshoot = max(float(lower.max()), -float(upper.min()), 0.0)
        spread = math.sqrt(1 - information[bounded[-1]] / information[-1])
        refine = min(max(overshoot / spread / 2, 1.0), 100.0)
        reach = overshoot + TAIL
        plain, weighted = (Recursion(information.tolist(), -reach, reach, refine) for _ in "gh")
        for index, interval in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            plain.advance(*interval)
            weighted.advance(*interval)
            if index == bounded[0]:
                weighted.weights = weighted.weights * (weighted.nodes + centre[index])
        exponent = -0.5 * (plain.nodes / plain.sigma) ** 2
        kernel = np.exp(exponent - exponent.max())
        total = float(plain.weights.dot(kernel))
        first_z = float(weighted.weights.dot(kernel)) / total if total > 0 else math.nan
        return first_z / float(unit[bounded[0]])


def likelihood_ratio_p(sequence: Sequence, bounds: Bounds, z: float) -> float:
    """The null chance of stopping for efficacy, or ending, with a statistic of z or more."""
    thresholds = np.maximum(bounds.efficacy, z)
    if sequence.final:
        thresholds[-1] = z
    crossing, total = crossing_for(sequence, np.zeros(0), thresholds), 0.0
    for threshold, bound in zip(thresholds.tolist(), bounds.efficacy.tolist(), strict=True):
        total += crossing.upper(threshold)
        crossing.advance(-math.inf, bound)
    return min(total, 1.0)


def at_own_end(sequence: Sequence) -> Sequence:
    """At a final look the trial's end values are known: they are that look's."""
    if not sequence.final or sequence.moment is None:
        return sequence
    ends = float(sequence.information[-1]), float(sequence.moment[-1])
    return replace(sequence, maximum=ends[0], max_moment=ends[1])
