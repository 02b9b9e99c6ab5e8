"""Walking the looks: the one rule that monitoring and simulation both apply."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gsbridge._native.bounds import Bounds, solve_bounds
from gsbridge._native.futility import needs_looks_to_come
from gsbridge._native.looks import Sequence, check_growth, classical_fractions, extend_correlation
from gsbridge._native.schedule import Look, Schedule
from gsbridge._native.to_come import ToCome, looks_to_come
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats


def decide(z: float, efficacy: float, futility: float, safety: float, final: bool) -> str:
    if z >= efficacy:
        return "efficacy"
    if z <= safety:
        return "safety"
    if z <= futility:
        return "futility"
    return "not_rejected" if final else "continue"


def stops(plan: Plan, z: float, efficacy: float, futility: float, safety: float) -> bool:
    """Whether z crosses a bound that ends the trial; the other bounds are advice."""
    two_sided = plan.efficacy is not None and plan.efficacy.two_sided
    binding = plan.futility is not None and plan.futility.binding
    return z >= efficacy or (two_sided and z <= safety) or (binding and z <= futility)


@dataclass(frozen=True)
class Held:
    look: Look
    spending_time: float
    fraction: float


class Walk:
    """The looks held so far, each with a defined z. Bounds are solved only when asked for.

    `correlation` has a row for every look number, held or not.
    """

    def __init__(self, schedule: Schedule, correlation: Floats | None = None) -> None:
        self.schedule, self.plan = schedule, schedule.plan
        self._correlation = correlation
        self.held: list[Held] = []
        self.ended = False  # the latest look is final
        self.futility_mean: Floats | None = None  # per held look, in place of the design's
        self._frozen: Bounds | None = None
        self._latest: tuple[Sequence, Bounds, ToCome | None] | None = None

    def hold(self, look: Look, final: bool = False) -> None:
        assert not self.ended, "no look follows a final one"
        if self.held and self._correlation is None:
            before = self.held[-1].look
            pair = np.array([before.information, look.information])
            check_growth(np.array([before.number, look.number]), pair)
        self.ended = final or self.schedule.is_last(look)
        time = 1.0 if self.ended else self.schedule.spending_time(look)
        maximum = self.schedule.ends(look)[0]
        self.held.append(Held(look, time, look.information / maximum if maximum else time))
        self._latest = None

    def restore(self, held: list[Held], bounds: Bounds, final: bool) -> None:
        """Begin from recorded looks, whose bounds stay as they were."""
        self.held, self._frozen, self.ended = list(held), bounds, final

    def bounds(self) -> Bounds:
        """The bounds of the looks held."""
        count = len(self.held)
        if self._frozen is not None and len(self._frozen) == count:
            return self._frozen
        if needs_looks_to_come(self.plan):
            return self.latest()[1].first(count)
        self._catch_up(count - 1)
        return self._keep(solve_bounds(self.plan, self._sequence(count, None), self._frozen), count)

    def latest(self) -> tuple[Sequence, Bounds, ToCome | None]:
        """The looks held and to come, as seen from the latest."""
        if self._latest is None:
            count = len(self.held)
            self._catch_up(count - 1)
            come = self._to_come(count)
            sequence = self._sequence(count, come)
            self._latest = (sequence, solve_bounds(self.plan, sequence, self._frozen), come)
            self._keep(self._latest[1], count)
        return self._latest

    def decision(self) -> tuple[str, bool]:
        """The latest look's decision, and whether it ends the trial."""
        bounds, z = self.bounds(), self.held[-1].look.z
        limits = (float(bounds.efficacy[-1]), float(bounds.futility[-1]), float(bounds.safety[-1]))
        return decide(z, *limits, self.ended), self.ended or stops(self.plan, z, *limits)

    def _catch_up(self, count: int) -> None:
        """Freeze the first looks one by one, where a later look's view would move their bounds."""
        if self.plan.futility is None or self.plan.looks.past_bounds == "recomputed":
            return
        for upto in range(len(self._frozen or ()) + 1, count + 1):
            come = self._to_come(upto) if needs_looks_to_come(self.plan) else None
            self._keep(solve_bounds(self.plan, self._sequence(upto, come), self._frozen), upto)

    def _keep(self, bounds: Bounds, count: int) -> Bounds:
        held = Bounds.of(column[:count] for column in bounds.columns)
        if self.plan.looks.past_bounds == "frozen":
            self._frozen = held
        return held

    def _to_come(self, count: int) -> ToCome | None:
        look = self.held[count - 1].look
        maximum, max_moment = self.schedule.ends(look)
        if maximum is None or (self.ended and count == len(self.held)):
            return None
        return looks_to_come(self.schedule, look, maximum, max_moment)

    def _sequence(self, count: int, come: ToCome | None) -> Sequence:
        held, schedule = self.held[:count], self.schedule
        looks = [each.look for each in held]
        number = np.array([look.number for look in looks])
        information = np.array([look.information for look in looks])
        maximum, max_moment = schedule.ends(looks[-1])
        final = self.ended and count == len(self.held)
        fraction = np.array([each.fraction for each in held])
        if final and self.plan.looks.past_bounds == "recomputed":
            fraction = information / information[-1]
        matrix, planned = self._correlation, schedule.planned["fraction"]
        known = self.plan.statistic.weight and all(look.moment for look in looks)
        sequence = Sequence(
            number,
            information,
            np.array([each.spending_time for each in held]),
            fraction,
            final,
            maximum,
            max_moment,
            np.array([look.moment for look in looks]) if known else None,
            None if matrix is None else matrix[np.ix_(number - 1, number - 1)],
            schedule.design_theta,
            None if self.futility_mean is None else self.futility_mean[:count],
            classical_fractions(self.plan, planned) if self.plan.looks.planned else None,
        )
        return extended(sequence, come) if come else sequence


def extended(sequence: Sequence, come: ToCome) -> Sequence:
    """The sequence with the looks to come, the last of which is final."""
    information = np.append(sequence.information, come.information)
    growth = come.information / sequence.information[-1]
    moment, mean, matrix = sequence.moment, sequence.futility_mean, sequence.correlation
    return replace(
        sequence,
        number=np.append(sequence.number, sequence.number[-1] + 1 + np.arange(len(growth))),
        information=information,
        spending_time=np.append(sequence.spending_time, come.spending_time),
        fraction=np.append(sequence.fraction, come.information / (sequence.maximum or 1.0)),
        final=True,
        moment=None if moment is None or come.moment is None else np.append(moment, come.moment),
        correlation=None if matrix is None else extend_correlation(matrix, information),
        futility_mean=None if mean is None else np.append(mean, mean[-1] * np.sqrt(growth)),
    )
