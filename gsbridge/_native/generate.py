"""Drawing the subjects of simulated trials."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gsbridge._native.expected.accrual import Enrolment
from gsbridge._native.expected.steps import cumulative, inverse_cumulative
from gsbridge._native.snapshot import Snapshot
from gsbridge._native.switching import Courses
from gsbridge._plan.scenario import Arm, Scenario
from gsbridge._types import Bools, Floats, Ints
from gsbridge.errors import PlanError

_MOST_REDRAWS = 2_000


class Purpose(IntEnum):
    """Each has a random stream of its own, so that two scenarios share what they can."""

    ENTRY = 0
    EVENT = 1
    DROPOUT = 2
    STRATUM = 3
    CURE = 4
    SWITCH = 5
    SWITCH_KIND = 6
    SURVIVAL = 7


@dataclass(frozen=True, eq=False)
class Trials:
    """Arrays [trial, subject], uncut; `time` is infinite for a subject who never leaves."""

    entry: Floats
    time: Floats
    event: Bools
    treated: Bools  # [subject]: the same in every trial
    stratum: Ints | None


class _Streams:
    """Uniform numbers. Trial i takes the i-th stretch of a stream, whoever draws it and when."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._open: dict[tuple[int, ...], tuple[np.random.PCG64, int]] = {}

    def uniform(self, key: tuple[int, ...], trials: range, width: int) -> Floats:
        bits, used = self._open.get(key) or (np.random.PCG64([self._seed, *key]), 0)
        bits.advance(((trials.start - 1) * width - used) % 2**128)
        self._open[key] = (bits, (trials.stop - 1) * width)
        return np.random.Generator(bits).random((len(trials), width))

    def exponential(self, key: tuple[int, ...], trials: range, width: int) -> Floats:
        # By inversion, which uses up exactly one number; the ziggurat method uses a random count.
        values = self.uniform(key, trials, width)
        np.log(np.subtract(1.0, values, out=values), out=values)
        return np.subtract(0.0, values, out=values)


@dataclass(frozen=True, eq=False)
class _Group:
    """Neighbouring columns whose follow-up is drawn alike."""

    number: int
    columns: slice
    arm: Arm
    survived: Floats | None  # follow-up so far; None for those who have yet to enter

    @property
    def width(self) -> int:
        return int(self.columns.stop - self.columns.start)


class TrialMaker:
    """Trials under a scenario: whole ones, or the rest of one whose subjects so far are `known`."""

    def __init__(
        self,
        scenario: Scenario,
        allocation: float,
        seed: int,
        horizon: float,
        known: Snapshot | None = None,
    ) -> None:
        self._scenario, self._horizon, self._known = scenario, horizon, known
        self._streams, self._enrolment = _Streams(seed), Enrolment(scenario.accrual)
        self._entered = float(self._enrolment.share(known.calendar)) if known else 0.0
        # Columns: those who have left, those at risk, then those to come; treatment first in each.
        self._rows = np.lexsort((~known.treated, known.at_risk)) if known else np.zeros(0, int)
        treated = [known.treated[self._rows] if known else np.zeros(0, bool)]
        self._groups: list[_Group] = []
        arms = (scenario.treatment, scenario.control)
        column = int((~known.at_risk).sum()) if known else 0
        so_far = [known.time[known.at_risk & arm] for arm in known.arms] if known else []
        for arm, survived in zip(arms, so_far, strict=False):
            column = self._add_group(column, len(survived), arm, survived)
        for arm, count in zip(arms, self._to_come(allocation), strict=True):
            column = self._add_group(column, count, arm, None)
            treated.append(np.full(count, len(treated) == 1))
        self.treated = np.concatenate(treated)

    def _add_group(self, column: int, count: int, arm: Arm, survived: Floats | None) -> int:
        self._groups.append(_Group(len(self._groups), slice(column, column + count), arm, survived))
        return column + count

    def _to_come(self, allocation: float) -> list[int]:
        subjects = self._scenario.accrual.subjects or 0.0
        treated = subjects * allocation / (1 + allocation)
        if self._known is None:
            return [math.floor(treated + 0.5), round(subjects) - math.floor(treated + 0.5)]
        if self._entered >= 1:
            return [0, 0]
        wanted = zip((treated, subjects - treated), self._known.arms, strict=True)
        return [max(math.ceil(size - 1e-9) - int(arm.sum()), 0) for size, arm in wanted]

    def draw(self, trials: range) -> Trials:
        shape, old = (len(trials), len(self.treated)), len(self._rows)
        share = self._streams.uniform((Purpose.ENTRY,), trials, shape[1] - old)
        entry = self._entry_times(share)
        stratum = self._strata(trials, shape[1] - old)
        time, event = np.empty(shape), np.empty(shape, bool)
        if known := self._known:
            time[:, :old], event[:, :old] = known.time[self._rows], known.event[self._rows]
            entry = np.hstack([np.broadcast_to(known.entry[self._rows], (shape[0], old)), entry])
        multipliers = np.array([each.multiplier for each in self._scenario.strata])
        for group in self._groups:
            varies = len(multipliers) > 1 and stratum is not None
            frailty = multipliers[stratum[:, group.columns]] if varies else multipliers[0]  # type: ignore[index]
            onset = self._event_times(group, trials, frailty)
            dropout = self._dropout_times(group, trials)
            np.less(onset, dropout, out=event[:, group.columns])
            np.minimum(onset, dropout, out=time[:, group.columns])
        return Trials(entry, time, event, self.treated, stratum)

    def _entry_times(self, share: Floats) -> Floats:
        if self._entered:
            share = 1 - share * (1 - self._entered)
        accrual = self._scenario.accrual
        if accrual.rate.constant and not (accrual.decay or accrual.initial_share):
            return np.multiply(share, self._enrolment.duration, out=share)
        return self._enrolment.quantile(share)

    def _strata(self, trials: range, width: int) -> Ints | None:
        if self._known is not None:
            codes = self._known.stratum[self._rows]
            if not codes.any():
                return None
            picks = self._streams.uniform((Purpose.STRATUM,), trials, width) * len(codes)
            kept = np.broadcast_to(codes, (len(trials), len(codes)))
            return np.hstack([kept, codes[picks.astype(np.int64)]])
        edges = np.cumsum([each.share for each in self._scenario.strata])[:-1]
        if not len(edges):
            return None
        picks = self._streams.uniform((Purpose.STRATUM,), trials, width)
        return np.searchsorted(edges, picks, side="right")

    def _dropout_times(self, group: _Group, trials: range) -> Floats | float:
        hazard = group.arm.dropout
        if not max(hazard.value):
            return math.inf
        area = self._streams.exponential((Purpose.DROPOUT, group.number), trials, group.width)
        if group.survived is not None:
            area += cumulative(hazard, group.survived)
        return inverse_cumulative(hazard, area)

    def _event_times(self, group: _Group, trials: range, frailty: Floats | float) -> Floats:
        arm = group.arm
        area = self._streams.exponential((Purpose.EVENT, group.number), trials, group.width)
        area /= frailty
        if not (arm.switches or arm.cure):
            if group.survived is not None:
                area += cumulative(arm.hazard, group.survived)
            return inverse_cumulative(arm.hazard, area)
        if group.survived is None:
            return self._courses(group, trials, 0).time_of(area)
        return self._given_survival(group, trials, area, frailty)

    def _courses(self, group: _Group, trials: range, attempt: int) -> Courses:
        def uniform(purpose: Purpose) -> Floats:
            return self._streams.uniform((purpose, group.number, attempt), trials, group.width)

        horizon = self._horizon if self._scenario.gradual else None
        draws = (Purpose.CURE, Purpose.SWITCH, Purpose.SWITCH_KIND)
        return Courses(group.arm, horizon, (len(trials), group.width), lambda k: uniform(draws[k]))

    def _given_survival(
        self, group: _Group, trials: range, area: Floats, frailty: Floats | float
    ) -> Floats:
        """Cure and switches are unseen, so they are redrawn until they fit the survival so far."""
        assert group.survived is not None
        time, pending = np.empty(area.shape), np.ones(area.shape, bool)
        for attempt in range(_MOST_REDRAWS):
            courses = self._courses(group, trials, attempt)
            used = courses.cumulative(group.survived)
            key = (Purpose.SURVIVAL, group.number, attempt)
            luck = self._streams.exponential(key, trials, group.width)
            fits = pending & (luck >= frailty * (used - courses.least(group.survived)))
            time[fits] = courses.time_of(area + used)[fits]
            pending &= ~fits
            if not pending.any():
                return time
        raise PlanError(
            "under this scenario the subjects still at risk could hardly have got this far "
            "without an event; check its hazards and their time unit"
        )
