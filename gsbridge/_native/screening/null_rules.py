"""Screening against efficacy and safety bounds.

z crosses a solved bound exactly when the chance of first crossing at z itself is no more than
the error to be spent there. So the look in question needs one probability, and no root.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from gsbridge._native.null_bounds import NullRule, curtailment_bounds
from gsbridge._native.screening.cohort import (
    EFFICACY,
    FUTILITY,
    SAFETY,
    Batch,
    Cohort,
    Knowledge,
    grouped,
)
from gsbridge._native.screening.paths import NEGLECTED, Rows, Step
from gsbridge._native.spending import log_cumulative
from gsbridge._plan.tables import Rule
from gsbridge._types import Bools, Floats, Ints

Judgement = tuple[Bools, Bools]  # surely crosses, and surely does not
Kept = tuple[Floats, Floats]  # the frozen looks' bounds, and the error that they had spent


def cumulative_error(rule: Rule, batch: Batch) -> Floats:
    time = batch.spending_time
    total = np.full(time.shape, rule.error or 0.0)
    if rule.spending is not None:
        own_power = rule.spending.name == "jennison_turnbull"
        for rows in grouped(time[:, 0] * own_power):
            numbers, first = np.tile(batch.number, len(rows)), float(time[rows[0], 0])
            logs = log_cumulative(rule, time[rows].ravel(), numbers, first)
            total[rows] = np.exp(logs).reshape(len(rows), -1)
    return total


class Laid:
    """A `NullRule` for a batch: at each look a fixed bound, or else an error to have spent."""

    def __init__(self, rule: Rule, cohort: Cohort, batch: Batch, binding: bool = False) -> None:
        self.rule, self.binding, self.total = rule, binding, cumulative_error(rule, batch)
        self.symmetric = rule.two_sided or rule.rule == "xmt"
        self.floor = 0.0 if binding or self.symmetric else -np.inf
        self.cap = np.inf if rule.cap is None else rule.cap
        fixed = NullRule(rule, cohort.sequence(batch)).fixed
        self.solved = np.array([bound is None for bound in fixed])
        self.fixed = np.tile(np.array(fixed, dtype=float), (len(batch), 1))
        if rule.kind == "curtailment":
            own = np.isfinite(self.fixed[0])
            own[-1] &= not batch.final
            self.fixed[:, own] = curtailment_bounds(rule, batch.fraction[:, own], 1.0)
        self.fixed = np.maximum(self.fixed, self.floor)
        self._xmt = self._xmt_targets() if rule.rule == "xmt" else None

    def _xmt_targets(self) -> Floats:
        nominal = np.maximum.accumulate(self.total * self.solved, axis=1)
        step = np.diff(nominal, axis=1, prepend=0.0)
        rate = step / (1 - nominal + step)
        return np.asarray(rate * np.cumprod(1 - 2 * rate, axis=1) / (1 - 2 * rate))

    def take(self, rows: Rows) -> Laid:
        some = copy.copy(self)
        some.total, some.fixed = self.total[rows], self.fixed[rows]
        some._xmt = None if self._xmt is None else self._xmt[rows]
        return some

    def target(self, look: int, spent: Floats) -> Floats:
        return self.total[:, look] - spent if self._xmt is None else self._xmt[:, look]

    def limited(self, z: Floats, yes: Bools, no: Bools, left: Floats) -> Judgement:
        """A judgement against a solved bound, once its cap and floor are applied.

        `left` is the least error that there may be to spend.
        """
        if self.rule.kind == "haybittle_peto":  # with nothing left, the walk must refuse the plan
            no = no & (left > 0)
        capped, low = z >= self.cap, z < self.floor
        return (yes | capped) & ~low, (no & ~capped) | low


class NullSweep:
    """A `NullWalk` for a batch."""

    def __init__(self, laid: Laid, batch: Batch, step: Step, kept: Kept) -> None:
        self._laid, self._kept, self._step = laid, kept, step
        self._paths = step.start(batch, below=False, above=True)
        self._look, self.spent = 0, np.zeros(len(batch))

    def judge(self, z: Floats, side: float = 1.0) -> Judgement:
        """Whether side * z crosses the present look's bound."""
        laid, look, z = self._laid, self._look, side * z
        if not laid.solved[look]:
            return z >= laid.fixed[:, look], z < laid.fixed[:, look]
        target = laid.target(look, self.spent)
        excess = self._paths.tail(z, 1.0) - target
        doubt = self._step.doubt(look + 1) * np.maximum(laid.total[:, look], self.spent) + NEGLECTED
        return laid.limited(z, excess < -doubt, excess > doubt, target - doubt)

    def solve(self) -> Floats:
        laid, look = self._laid, self._look
        if look < self._kept[0].shape[1]:
            self.spent = self._kept[1][:, look]
            return self._kept[0][:, look]
        bound, on_curve = laid.fixed[:, look], np.zeros(len(self.spent), bool)
        if laid.solved[look]:
            floor = np.full(len(bound), laid.floor)
            bound = self._paths.solve(laid.target(look, self.spent), 1.0, floor)
            on_curve = (bound > floor) & (bound < laid.cap)
            bound = np.minimum(bound, laid.cap)
        spent, rows = laid.total[:, look].copy(), np.flatnonzero(~on_curve)
        if len(rows):
            spent[rows] = self.spent[rows] + self._paths.tail(bound[rows], 1.0, rows)
        self.spent = spent
        return bound

    def advance(self, bound: Floats, futility: Floats | None = None) -> None:
        if futility is None:
            futility = -bound if self._laid.symmetric else np.full(len(bound), -np.inf)
        self._paths.advance(futility, bound)
        self._look += 1


def recorded(cohort: Cohort, trials: Ints, side: int) -> Kept:
    if side == SAFETY:
        bounds, spent = (cohort.recorded_values(n, trials) for n in ("safety", "safety_spent"))
        return -bounds, spent
    rule = cohort.rehearsal.plan.efficacy
    bounds, spent = (cohort.recorded_values(n, trials) for n in ("efficacy", "alpha_spent"))
    return bounds, spent / (2 if rule and rule.two_sided else 1)


def _rules(cohort: Cohort) -> Iterator[tuple[Rule, list[int], bool]]:
    """Each rule, the bounds that it sets, and whether futility binds it."""
    plan = cohort.rehearsal.plan
    assert plan.efficacy is not None
    sides = [EFFICACY, SAFETY] if plan.efficacy.two_sided else [EFFICACY]
    yield plan.efficacy, sides, plan.futility is not None and plan.futility.binding
    if plan.safety:
        yield plan.safety, [SAFETY], False


def _sign(side: int) -> float:
    return 1.0 if side == EFFICACY else -1.0


def screen_by_margins(cohort: Cohort, knowledge: Knowledge) -> None:
    """Settle what follows from each look's own normal tail, whatever the correlation.

    A first crossing at z is no likelier than Q(z), and less likely by no more than the chance of
    an earlier stop.
    """
    batch = cohort.batch(cohort.trials, len(cohort.columns))
    for rule, sides, binding in _rules(cohort):
        _screen_rule_by_margins(cohort, knowledge, Laid(rule, cohort, batch, binding), sides)
    _screen_given_futility(cohort, knowledge)


def _screen_rule_by_margins(
    cohort: Cohort, knowledge: Knowledge, laid: Laid, sides: list[int]
) -> None:
    trials, rehearsal = cohort.trials, cohort.rehearsal
    # Sobol bounds are themselves a little off the truth, which is what the inequalities hold for.
    slack = 1e-7 if rehearsal.correlation is None else 5e-3
    past, spent = recorded(cohort, trials, sides[0])
    least = most = spent[:, -1] if cohort.recorded else np.zeros(len(trials))  # spent so far
    # At most this has stopped on one side; binding futility may stop any share.
    stopped = ndtr(-past).sum(axis=1) + laid.binding
    for look, column in enumerate(cohort.columns[:, None], start=cohort.recorded):
        total, bound = laid.total[:, look], laid.fixed[:, look]
        low, high = laid.target(look, most) - 1e-7 * total, laid.target(look, least)
        for side in sides:
            z = _sign(side) * rehearsal.z[trials, column]
            yes, no = z >= bound, z < bound
            if laid.solved[look]:
                tail, limit = ndtr(-z), (high + stopped * (1 + laid.symmetric)) * (1 + slack)
                yes, no = laid.limited(z, tail < low, tail > limit + 1e-300, low)
            knowledge.learn(side, trials, column, yes[:, None], no[:, None])
        if laid.solved[look]:
            stopped = stopped + np.maximum(high, 0.0)
            least, most = np.maximum(least, total), np.maximum(most, total)
        off_curve = ndtr(-laid.cap if laid.solved[look] else -bound)
        stopped, most = stopped + off_curve, most + off_curve


def _screen_given_futility(cohort: Cohort, knowledge: Knowledge) -> None:
    rehearsal, trials = cohort.rehearsal, cohort.trials
    rule = rehearsal.plan.futility
    if rule is None:
        return
    for column in cohort.columns[:, None]:
        bound = given_futility(rule, int(rehearsal.number[column[0]]))
        if cohort.final and column == cohort.columns[-1]:
            bound = np.inf  # whatever is not efficacy
        if bound is not None:
            crossed = rehearsal.z[trials, column][:, None] <= bound
            knowledge.learn(FUTILITY, trials, column, crossed, ~crossed)


def given_futility(rule: Rule, number: int) -> float | None:
    """An interim look's futility bound, if it is the same in every trial."""
    if rule.skips(number) or (rule.values is not None and number > len(rule.values)):
        return -np.inf
    return None if rule.values is None else rule.values[number - 1]


def screen_null_rules(cohort: Cohort, knowledge: Knowledge, step: Step) -> None:
    """Settle more by integrating over the earlier looks. Binding futility is dealt with apart."""
    for rule, sides, binding in _rules(cohort):
        if binding:
            continue
        wanted = knowledge.wanted(sides, cohort.trials, cohort.columns)
        depth = (wanted * np.arange(1, wanted.shape[1] + 1)).max(axis=1)
        for group in grouped(depth):
            if held := int(depth[group[0]]):
                whole = cohort.batch(cohort.trials[group], held)
                for rows in step.parts(whole):
                    trials, batch = cohort.trials[group[rows]], whole.take(rows)
                    kept = recorded(cohort, trials, sides[0])
                    sweep = NullSweep(Laid(rule, cohort, batch), batch, step, kept)
                    _judge_looks(
                        cohort, knowledge, sweep, trials, sides, wanted[group[rows], :held]
                    )


def _judge_looks(
    cohort: Cohort,
    knowledge: Knowledge,
    sweep: NullSweep,
    trials: Ints,
    sides: list[int],
    wanted: Bools,
) -> None:
    for place in range(-cohort.recorded, wanted.shape[1]):
        if place >= 0 and wanted[:, place].any():
            column = cohort.columns[place : place + 1]
            for side in sides:
                yes, no = sweep.judge(cohort.rehearsal.z[trials, column], _sign(side))
                knowledge.learn(side, trials, column, yes[:, None], no[:, None])
        if place < wanted.shape[1] - 1:
            sweep.advance(sweep.solve())
