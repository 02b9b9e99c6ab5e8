"""Screening against futility bounds, and against the efficacy bounds that they bind."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from gsbridge._native.looks import design_means
from gsbridge._native.null_bounds import curtailment_bounds
from gsbridge._native.screening.cohort import EFFICACY, FUTILITY, Batch, Cohort, Knowledge
from gsbridge._native.screening.null_rules import (
    Judgement,
    Laid,
    NullSweep,
    cumulative_error,
    given_futility,
    recorded,
)
from gsbridge._native.screening.paths import ALL, NEGLECTED, Rows, Step, roots
from gsbridge._native.screening.to_come import with_looks_to_come
from gsbridge._types import Floats, Ints

_ROUNDING = 1e-9
# A frozen look's values, along the first axis of an array [value, trial, look].
_UPPER, _ALPHA, _LOWER, _DRIFT = range(4)


def screen_futility(cohort: Cohort, knowledge: Knowledge, step: Step) -> None:
    """Walk the trials that are still in doubt, freezing each look's bounds as `Walk` does."""
    rule = cohort.rehearsal.plan.futility
    if rule is None:
        return
    trials, past = cohort.trials, cohort.recorded
    frozen = np.full((4, len(trials), past + len(cohort.columns)), np.nan)
    frozen[[_UPPER, _ALPHA], :, :past] = recorded(cohort, trials, EFFICACY)
    frozen[_LOWER, :, :past] = cohort.recorded_values("futility", trials)
    active = np.arange(len(trials))
    for place, column in enumerate(cohort.columns[:, None]):
        sides = [FUTILITY, EFFICACY] if rule.binding else [FUTILITY]
        active = active[knowledge.wanted(sides, trials[active], cohort.columns[place:]).any(axis=1)]
        if not len(active):
            return
        look = past + place
        for rows, batch in _batches(cohort, trials[active], place, step):
            some = active[rows]
            solver = _Solver(cohort, batch, step, frozen[:, some, :look])
            judged, frozen[:, some, look] = solver.hold(cohort.rehearsal.z[trials[some], column])
            for side, (yes, no) in judged.items():
                knowledge.learn(side, trials[some], column, yes[:, None], no[:, None])
        active = active[~np.isnan(frozen[_LOWER, active, look])]


def _batches(cohort: Cohort, trials: Ints, place: int, step: Step) -> Iterator[tuple[Ints, Batch]]:
    rule, held = cohort.rehearsal.plan.futility, cohort.batch(trials, place + 1)
    assert rule is not None
    groups: Iterator[tuple[Ints, Batch]] = iter([(np.arange(len(trials)), held)])
    looks_ahead = rule.drift == "solved" or rule.kind == "curtailment"
    if looks_ahead and not held.final and given_futility(rule, int(held.number[-1])) is None:
        groups = with_looks_to_come(cohort.rehearsal, trials, int(cohort.columns[place]), held)
    for group, batch in groups:
        for rows in step.parts(batch):
            yield group[rows], batch.take(rows)


@dataclass
class _Swept:
    judged: dict[int, Judgement]
    frozen: list[Floats]  # the last look's, less its drift
    spent: Floats


class _Solver:
    """The bounds of the first look that is not frozen, in each trial of a batch."""

    def __init__(self, cohort: Cohort, batch: Batch, step: Step, frozen: Floats) -> None:
        plan = cohort.rehearsal.plan
        assert plan.efficacy is not None and plan.futility is not None
        self._cohort, self._batch, self._step, self._frozen = cohort, batch, step, frozen
        self._rule, self._efficacy, self._look = plan.futility, plan.efficacy, frozen.shape[2]
        self._total = cumulative_error(self._rule, batch)
        self._laid = Laid(self._efficacy, cohort, batch, self._rule.binding)
        self._upper, self._alpha = np.empty((2, *self._total.shape))
        if not self._rule.binding:
            sweep = self._null_sweep(ALL, batch)
            for look in range(len(batch.number)):
                self._upper[:, look], self._alpha[:, look] = sweep.solve(), sweep.spent
                sweep.advance(self._upper[:, look])

    def _null_sweep(self, rows: Rows, batch: Batch) -> NullSweep:
        kept = (self._frozen[_UPPER, rows], self._frozen[_ALPHA, rows])
        return NullSweep(self._laid.take(rows), batch, self._step, kept)

    def hold(self, z: Floats) -> tuple[dict[int, Judgement], Floats]:
        batch, drift = self._batch, np.full(len(z), np.nan)
        mean = np.zeros(self._total.shape)
        if self._rule.drift == "design":
            mean = self._design_means()
        elif len(batch.number) > self._look + 1:
            drift = self._drift()
            mean = drift[:, None] * np.sqrt(batch.fraction)
        swept = self._sweep(ALL, mean, z)
        return swept.judged, np.array([*swept.frozen, drift])

    def _design_means(self) -> Floats:
        plan, batch = self._cohort.rehearsal.plan, self._batch
        maximum, max_moment = batch.ends.T[:, :, None]
        # With both maxima at 1, each trial's own ratio of them can be applied afterwards.
        sequence = replace(
            self._cohort.sequence(batch),
            information=batch.information,
            moment=batch.moment,
            maximum=1.0,
            max_moment=None if np.isnan(max_moment).any() else 1.0,
        )
        scaled = plan.statistic.weight is not None and self._rule.shape == "weight"
        return design_means(plan, sequence) * (max_moment / maximum if scaled else 1.0)

    def _drift(self) -> Floats:
        root, target = np.sqrt(self._batch.fraction), ndtri(self._rule.error or 0.0)

        def underspent(drift: Floats, rows: Rows) -> Floats:
            spent = self._sweep(rows, drift[:, None] * root[rows], None).spent
            return np.asarray(target - ndtri(np.minimum(spent, 1.0)))

        start = -1.08 * (ndtri(self._efficacy.error or 0.0) + target) / root[:, -1]
        if self._look:
            start = np.where(np.isnan(earlier := self._frozen[_DRIFT, :, -1]), start, earlier)
        limits = (start / 4, start * 4)
        tolerance = self._step.doubt(1) / 100
        drift = roots(underspent, start, 0.55 * root[:, -1], limits, tolerance)
        return np.where((drift > 1.01 * limits[0]) & (drift < 0.99 * limits[1]), drift, np.nan)

    def _sweep(self, rows: Rows, mean: Floats, z: Floats | None) -> _Swept:
        """Pass over every look, or, given z, stop at the look being held and judge it."""
        batch, binding = self._batch.take(rows), self._rule.binding
        null = self._null_sweep(rows, batch) if binding else None
        paths, total = self._step.start(batch, below=True, above=False), self._total[rows]
        swept = _Swept({}, [], np.zeros(len(batch)))
        for look in range(len(batch.number) if z is None else self._look + 1):
            judging, centre = z is not None and look == self._look, mean[:, look]
            if null and z is not None and judging:
                swept.judged[EFFICACY] = null.judge(z)
            upper = null.solve() if null else self._upper[rows, look]
            alpha = null.spent if null else self._alpha[rows, look]
            lower, target = self._fixed(rows, batch, mean, look), total[:, look] - swept.spent
            if z is not None and judging:
                if lower is None:
                    excess = paths.tail(centre - z, -1.0) - target
                    doubt = self._doubt(total[:, look], swept.spent)
                else:
                    excess, doubt = z - lower, np.full(len(z), _ROUNDING)
                swept.judged[FUTILITY] = (excess < -doubt, excess > doubt)
            spent, off_curve = total[:, look].copy(), np.arange(len(batch))
            if lower is None:
                floor = centre - upper
                solved = paths.solve(target, -1.0, floor)
                lower = np.where(solved == floor, upper, centre - solved)
                off_curve = np.flatnonzero(~((solved > floor) & (target > 0)))
            lower = np.minimum(lower, upper)
            if len(off_curve) and self._rule.kind == "spending":
                crossed = paths.tail((centre - lower)[off_curve], -1.0, off_curve)
                spent[off_curve] = swept.spent[off_curve] + crossed
            swept.frozen, swept.spent = [upper, alpha, lower], spent
            paths.advance(lower - centre, upper - centre)
            if null:
                null.advance(upper, lower)
        return swept

    def _doubt(self, total: Floats, spent: Floats) -> Floats:
        """A solved drift carries the error of every look to come, several times over."""
        looks = len(self._batch.number) * (4 if self._rule.drift == "solved" else 1)
        return self._step.doubt(looks) * np.maximum(total, spent) + NEGLECTED

    def _fixed(self, rows: Rows, batch: Batch, mean: Floats, look: int) -> Floats | None:
        """The look's futility bound, unless it is to spend beta."""
        if look < self._look:
            return np.asarray(self._frozen[_LOWER, rows, look])
        given = given_futility(self._rule, int(batch.number[look]))
        if batch.final and look == len(batch.number) - 1:
            given = np.inf
        if given is not None:
            return np.full(len(batch), given)
        if self._rule.kind != "curtailment":
            return None
        score = mean * np.sqrt(batch.fraction)
        gain = score[:, -1] - score[:, look]
        return curtailment_bounds(self._rule, batch.fraction[:, look], -1.0, gain)
