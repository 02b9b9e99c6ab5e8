"""Futility bounds, with the efficacy bounds that go with them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from gsbridge._native.crossing import probit, start_crossing
from gsbridge._native.looks import Sequence, design_means
from gsbridge._native.null_bounds import (
    Kept,
    NullRule,
    NullWalk,
    curtailment_bounds,
    tail_reach,
    walk_null,
)
from gsbridge._native.roots import solve_increasing
from gsbridge._native.spending import log_cumulative, log_increment, log_or_least, log_sum
from gsbridge._plan.plan import Plan
from gsbridge._plan.tables import Rule
from gsbridge._types import Floats


@dataclass
class Sweep:
    """One pass over the looks, under one set of means."""

    efficacy: NullWalk
    mean: Floats | None
    drift: float | None = None
    bounds: list[float] = field(default_factory=list)
    spent: list[float] = field(default_factory=list)  # cumulative


def needs_looks_to_come(plan: Plan) -> bool:
    """Whether a look's bounds depend on the looks after it."""
    rule = plan.futility
    return rule is not None and (rule.drift == "solved" or rule.kind == "curtailment")


def solve_futility(
    plan: Plan, sequence: Sequence, kept_efficacy: Kept, kept_futility: list[float]
) -> Sweep:
    rule = plan.futility
    assert rule is not None and plan.efficacy is not None and plan.efficacy.error is not None
    solver = _Solver(plan.efficacy, rule, sequence, kept_efficacy, kept_futility)
    if rule.drift == "design":
        return solver.sweep(design_means(plan, sequence))
    if rule.error is None:
        sweep = solver.sweep(np.zeros(len(sequence)))
        sweep.mean, sweep.spent = None, [math.nan] * len(sequence)
        return sweep
    assert sequence.final, "the drift is solved where the last bounds meet"
    root, target = np.sqrt(sequence.fraction), float(ndtri(rule.error))
    sweeps: list[Sweep] = []

    def underspent(drift: float) -> float:
        sweeps.append(solver.sweep(drift * root))
        total = sweeps[-1].spent[-1]
        return target - probit(total, 1 - total)

    # A typical inflation of the fixed-sample drift, and the slope that futility leaves.
    start = -1.05 * (float(ndtri(plan.efficacy.error)) + target) / float(root[-1])
    tolerance = 1e-10 if sequence.correlation is None else 1e-7
    drift = solve_increasing(underspent, start, 0.55 * float(root[-1]), tolerance=tolerance)
    sweeps[-1].drift = drift
    return sweeps[-1]


class _Solver:
    def __init__(
        self,
        efficacy: Rule,
        rule: Rule,
        sequence: Sequence,
        kept_efficacy: Kept,
        kept_futility: list[float],
    ) -> None:
        self._rule, self._sequence = rule, sequence
        self._kept, self._kept_efficacy = kept_futility, kept_efficacy
        # Non-binding efficacy bounds are solved once, binding ones in every sweep.
        self._efficacy: NullRule | NullWalk = (
            NullRule(efficacy, sequence)
            if rule.binding
            else walk_null(efficacy, sequence, kept_efficacy)
        )
        self._log_total = [0.0] * len(sequence)
        if rule.kind == "spending":
            time = sequence.spending_time
            self._log_total = log_cumulative(rule, time, sequence.number, float(time[0]))

    def sweep(self, mean: Floats) -> Sweep:
        laid = self._efficacy
        walk = NullWalk(laid, floor=0.0) if isinstance(laid, NullRule) else laid
        sweep, fixed = Sweep(walk, mean), self._fixed_bounds(mean)
        crossing = start_crossing(self._sequence, -tail_reach(self._log_total))
        log_spent = -math.inf
        for index, centre in enumerate(mean.tolist()):
            if self._rule.binding and index < len(self._kept):
                walk.keep(*self._kept_efficacy[index])
            elif self._rule.binding:
                walk.solve()
            upper, bound, solved = walk.bounds[index], fixed[index], None
            if bound is None:
                log_target = log_increment(self._log_total[index], log_spent)
                bound = solved = crossing.solve_lower(log_target) + centre
            bound = min(bound, upper)
            if bound == solved and math.isfinite(bound):
                log_spent = self._log_total[index]
            else:
                log_spent = log_sum(log_spent, log_or_least(crossing.lower(bound - centre)))
            sweep.bounds.append(bound)
            sweep.spent.append(math.exp(log_spent))
            crossing.advance(bound - centre, upper - centre)
            if self._rule.binding:
                walk.advance(bound)
        return sweep

    def _fixed_bounds(self, mean: Floats) -> list[float | None]:
        """None where beta is to be spent; infinity at a final look, to meet the efficacy bound."""
        rule, sequence = self._rule, self._sequence
        numbers, values = sequence.number.tolist(), rule.values or ()
        fixed: list[float | None] = [None] * len(numbers)
        if rule.kind == "values":
            fixed = [values[look - 1] if look <= len(values) else -math.inf for look in numbers]
        elif rule.kind == "curtailment":
            score = mean * np.sqrt(sequence.fraction)
            fixed = curtailment_bounds(rule, sequence.fraction, -1.0, score[-1] - score).tolist()
        for index, number in enumerate(numbers):
            if rule.skips(number):
                fixed[index] = -math.inf
        if sequence.final:
            fixed[-1] = math.inf
        return [*self._kept, *fixed[len(self._kept) :]]
