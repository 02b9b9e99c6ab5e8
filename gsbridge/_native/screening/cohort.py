"""Trials that hold the same looks, and what is known so far of their crossings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsbridge._native.looks import Sequence, classical_fractions
from gsbridge._native.rehearsal import Rehearsal, verdicts
from gsbridge._types import Bools, Floats, Ints

EFFICACY, FUTILITY, SAFETY = range(3)


@dataclass(frozen=True, eq=False)
class Batch:
    """A `Sequence` for each of many trials: the same looks, with arrays [trial, look]."""

    number: Ints
    final: bool
    information: Floats
    spending_time: Floats
    fraction: Floats
    moment: Floats
    ends: Floats  # [trial, 2]: the maximum information and moment
    correlation: Floats | None

    def __len__(self) -> int:
        return len(self.information)

    def take(self, rows: Ints | slice) -> Batch:
        arrays = (self.information, self.spending_time, self.fraction, self.moment, self.ends)
        information, time, fraction, moment, ends = (each[rows] for each in arrays)
        matrix = None if self.correlation is None else self.correlation[rows]
        return Batch(self.number, self.final, information, time, fraction, moment, ends, matrix)


@dataclass(frozen=True, eq=False)
class Cohort:
    rehearsal: Rehearsal
    trials: Ints
    columns: Ints  # of the looks held
    final: bool  # whether the last of them is

    @property
    def recorded(self) -> int:
        return len(self.rehearsal.record.get("look", ()))

    def recorded_values(self, name: str, trials: Ints) -> Floats:
        values = self.rehearsal.record.get(name, np.full(self.recorded, np.nan))
        return np.tile(values, (len(trials), 1))

    def batch(self, trials: Ints, held: int) -> Batch:
        """These trials' recorded looks and their first `held` simulated ones."""
        rehearsal, columns = self.rehearsal, self.columns[:held]
        number = np.append(rehearsal.record.get("look", columns[:0]), rehearsal.number[columns])
        cells, matrix = np.ix_(trials, columns), rehearsal.correlation

        def joined(recorded: str, simulated: Floats) -> Floats:
            return np.hstack([self.recorded_values(recorded, trials), simulated[cells]])

        return Batch(
            number,
            self.final and held == len(self.columns),
            joined("information", rehearsal.information),
            joined("spending_time", rehearsal.spending_time),
            joined("fraction", rehearsal.fraction),
            joined("m", rehearsal.moment),
            rehearsal.ends[trials, columns[-1]],
            None if matrix is None else matrix[np.ix_(trials, number - 1, number - 1)],
        )

    def sequence(self, batch: Batch) -> Sequence:
        """The batch's first trial, for what is the same in all of them."""
        schedule, plan = self.rehearsal.schedule, self.rehearsal.plan
        planned = schedule.planned["fraction"] if plan.looks.planned else None
        return Sequence(
            batch.number,
            batch.information[0],
            batch.spending_time[0],
            batch.fraction[0],
            batch.final,
            design_theta=schedule.design_theta if plan.futility else None,
            planned_fraction=None if planned is None else classical_fractions(plan, planned),
        )


def grouped(keys: Any) -> Iterator[Ints]:
    """The places of each distinct row."""
    keys = np.asarray(keys).reshape(len(keys), -1)
    if (keys == keys[0]).all():
        yield np.arange(len(keys))
        return
    order = np.lexsort(keys.T)
    changes = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    yield from np.split(order, np.flatnonzero(changes) + 1)


def cohorts(rehearsal: Rehearsal) -> Iterator[Cohort]:
    pattern = rehearsal.held * (1 + rehearsal.final)
    for trials in grouped(pattern):
        marks = pattern[trials[0]]
        if marks.any():
            yield Cohort(rehearsal, trials, np.flatnonzero(marks), bool(marks.max() == 2))


class Knowledge:
    """For each bound, trial and look: whether z surely crosses it, and whether it may."""

    def __init__(self, rehearsal: Rehearsal) -> None:
        self._rehearsal, plan = rehearsal, rehearsal.plan
        two_sided = plan.efficacy is not None and plan.efficacy.two_sided
        present = np.array([True, plan.futility is not None, two_sided or plan.safety is not None])
        self.possible = present[:, None, None] & rehearsal.held
        self.sure = np.zeros(self.possible.shape, bool)

    def learn(self, side: int, trials: Ints, columns: Ints, yes: Bools, no: Bools) -> None:
        """Record which looks surely cross, and which surely do not. Others stay as they were."""
        cells = np.ix_(trials, columns)
        unknown = self.sure[side][cells] != self.possible[side][cells]
        self.sure[side][cells] |= unknown & yes
        self.possible[side][cells] &= ~(unknown & no & ~yes)

    def verdicts(self, trials: Ints | slice) -> Ints:
        """Negative where a look that may be reached is in doubt, and 0 after a sure end."""
        rehearsal = self._rehearsal
        final, follow_advice = rehearsal.final[trials], rehearsal.follow_advice
        least = verdicts(rehearsal.plan, self.sure[:, trials], final, follow_advice)
        most = verdicts(rehearsal.plan, self.possible[:, trials], final, follow_advice)
        ends = least > 0
        return np.where(np.cumsum(ends, axis=1) == ends, np.where(least == most, least, -1), 0)

    def wanted(self, sides: list[int], trials: Ints, columns: Ints) -> Bools:
        """The looks whose verdict is in doubt, and for which one of these bounds is too."""
        unknown = self.sure[sides][:, trials] != self.possible[sides][:, trials]
        return np.asarray((unknown.any(axis=0) & (self.verdicts(trials) < 0))[:, columns])
