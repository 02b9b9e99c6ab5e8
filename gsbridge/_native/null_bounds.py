"""Bounds that spend their error under the null: efficacy, and safety as its mirror image."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from gsbridge._native.crossing import farthest, first_exits, probit, start_crossing
from gsbridge._native.looks import Sequence, grows
from gsbridge._native.roots import solve_increasing
from gsbridge._native.spending import log_cumulative, log_increment, log_or_least, log_sum
from gsbridge._plan.tables import Rule
from gsbridge._types import Floats
from gsbridge.errors import PlanError

# Recorded looks: each one's bound, and the error spent up to it on one side.
Kept = list[tuple[float, float]]


class NullRule:
    """A rule laid over a sequence: at each look, a fixed bound or an error to have spent."""

    def __init__(self, rule: Rule, sequence: Sequence) -> None:
        assert rule.error is not None
        self.rule, self.sequence = rule, sequence
        looks = len(sequence)
        self.fixed: list[float | None] = [None] * looks
        self.log_total = [math.log(rule.error)] * looks
        if rule.kind == "spending":
            time = sequence.spending_time
            self.log_total = log_cumulative(rule, time, sequence.number, float(time[0]))
        else:
            self.fixed = _fixed_bounds(rule, sequence)
        if rule.skip or rule.skip_interim:
            for index, number in enumerate(sequence.number.tolist()):
                if rule.skips(number) and not sequence.is_final(index):
                    self.fixed[index] = math.inf
        self.highest = max(
            tail_reach(self.log_total), farthest(bound or 0.0 for bound in self.fixed)
        )


def tail_reach(log_total: list[float]) -> float:
    """A z near which the most extreme of these cumulative errors is spent."""
    return math.sqrt(-2 * min((value for value in log_total if value > -math.inf), default=0.0))


class NullWalk:
    """Solves a rule's bounds one look at a time, so that binding futility can come between."""

    def __init__(self, laid: NullRule, *, floor: float = -math.inf) -> None:
        self._laid, self._floor = laid, floor
        rule = laid.rule
        self._symmetric = rule.two_sided or rule.rule == "xmt"
        lowest = -laid.highest if self._symmetric else 0.0
        self.crossing = start_crossing(laid.sequence, lowest, laid.highest)
        self._xmt = _XmtLedger(laid) if rule.rule == "xmt" else None
        self._log_spent = -math.inf
        self.bounds: list[float] = []
        self.spent: list[float] = []  # cumulative, on one side

    def keep(self, bound: float, spent: float) -> float:
        """Take this look's bound and error as they were recorded."""
        if self._xmt:
            self._xmt.log_target(len(self.bounds))
        self._log_spent = log_or_least(spent)
        self.bounds.append(bound)
        self.spent.append(spent)
        return bound

    def solve(self) -> float:
        index, rule = len(self.bounds), self._laid.rule
        bound, solved = self._laid.fixed[index], None
        if self._xmt:
            bound = self.crossing.solve_upper(self._xmt.log_target(index))
        elif bound is None:
            log_target = log_increment(self._laid.log_total[index], self._log_spent)
            if log_target == -math.inf and rule.kind == "haybittle_peto":
                raise PlanError(
                    f"the interim {rule.kind} bounds already spend {math.exp(self._log_spent):.4g} "
                    f"of an error of {rule.error:g}; raise them, or plan fewer looks"
                )
            bound = solved = self.crossing.solve_upper(log_target)
        if rule.cap is not None and self._laid.fixed[index] is None:
            bound = min(bound, rule.cap)
        bound = max(bound, 0.0 if self._symmetric else self._floor)
        if bound == solved and bound < math.inf:
            self._log_spent = self._laid.log_total[index]
        else:
            crossed = (self._xmt.one_sided if self._xmt else self.crossing).upper(bound)
            self._log_spent = log_sum(self._log_spent, log_or_least(crossed))
        self.bounds.append(bound)
        self.spent.append(math.exp(self._log_spent))
        return bound

    def advance(self, futility: float = -math.inf) -> None:
        bound = self.bounds[-1]
        self.crossing.advance(-bound if self._symmetric else futility, bound)
        if self._xmt:
            self._xmt.one_sided.advance(-math.inf, bound)


class _XmtLedger:
    """Xia, Murray and Tayob's targets: a conditional rate, applied to a two-sided region."""

    def __init__(self, laid: NullRule) -> None:
        self._laid = laid
        self._log_nominal, self._log_continuing = -math.inf, 0.0
        self.one_sided = start_crossing(laid.sequence, 0.0, laid.highest)

    def log_target(self, index: int) -> float:
        if self._laid.fixed[index] is not None:
            return -math.inf
        log_total = max(self._laid.log_total[index], self._log_nominal)
        log_rate = log_increment(log_total, self._log_nominal)
        log_rate -= math.log1p(-math.exp(self._log_nominal))
        log_target = log_rate + self._log_continuing
        self._log_nominal = log_total
        self._log_continuing += math.log1p(-2 * math.exp(log_rate))
        return log_target


def walk_null(rule: Rule, sequence: Sequence, kept: Kept | None = None) -> NullWalk:
    """Every look's bound without futility; the first ones may be kept as recorded."""
    walk = NullWalk(NullRule(rule, sequence))
    for bound, spent in kept or ():
        walk.keep(bound, spent)
        walk.advance()
    for _ in range(len(walk.bounds), len(sequence)):
        walk.solve()
        walk.advance()
    return walk


def _fixed_bounds(rule: Rule, sequence: Sequence) -> list[float | None]:
    """Bounds that do not come from spending; None for a final look that spends what is left."""
    numbers, values = sequence.number.tolist(), rule.values or ()
    last: float | None = None
    if rule.kind == "curtailment":
        interim, last = curtailment_bounds(rule, sequence.fraction, 1.0).tolist(), rule.final_z
    elif rule.kind == "haybittle_peto":
        interim = [values[min(number, len(values)) - 1] for number in numbers]
    else:
        if rule.kind == "wang_tsiatis":
            values = _wang_tsiatis(rule, sequence)
        else:
            last = values[-1]
        interim = [values[number - 1] if number < len(values) else math.inf for number in numbers]
    return [*interim[:-1], last] if sequence.final else list(interim)


def curtailment_bounds(
    rule: Rule, fraction: Floats, side: float, gain: Floats | float = 0.0
) -> Floats:
    """The z at which conditional power reaches the threshold; `gain` is the drift still to come."""
    assert rule.final_z is not None and rule.threshold is not None
    reached = np.minimum(fraction, 1.0)
    margin = side * float(ndtri(rule.threshold)) * np.sqrt(1 - reached)
    return (rule.final_z - gain + margin) / np.sqrt(reached)


def _wang_tsiatis(rule: Rule, sequence: Sequence) -> tuple[float, ...]:
    """The bounds at the planned looks."""
    planned = sequence.planned_fraction
    assert rule.error is not None and rule.delta is not None
    if planned is None:
        raise PlanError("classical bounds need planned looks; add looks.events, times or fractions")
    if not all(grows(*pair) for pair in pairwise(planned.tolist())):
        raise PlanError("classical bounds need growing information; use a spending function")
    number = np.arange(1, len(planned) + 1)
    shape = planned ** (rule.delta - 0.5)
    shape[[rule.skips(look) and look < len(planned) for look in number.tolist()]] = math.inf
    # An estimated correlation changes from look to look, and interim bounds must not.
    schedule = replace(sequence, number=number, information=planned, correlation=None)
    target = probit(rule.error, 1 - rule.error)

    def underspent(constant: float) -> float:
        upper = constant * shape
        lower = -upper if rule.two_sided else np.full(len(upper), -math.inf)
        spent = float(first_exits(schedule, lower, upper)[0].sum())
        return target - probit(spent, 1 - spent)

    return tuple((solve_increasing(underspent, -target, low=1e-9) * shape).tolist())
