"""A sequence of looks: all that the bounds need to know about a trial."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gsbridge._limits import MIN_INFORMATION_GROWTH
from gsbridge._native.scales import to_theta
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats, Ints
from gsbridge.errors import DataError, PlanError

# A share by which a count, a time or a spending time may fall short and still have been reached.
REACHED = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Sequence:
    number: Ints
    information: Floats
    spending_time: Floats
    fraction: Floats
    final: bool  # whether the last look is
    maximum: float | None = None
    max_moment: float | None = None
    moment: Floats | None = None
    correlation: Floats | None = None  # None for independent increments
    design_theta: float | None = None
    futility_mean: Floats | None = None  # given by the user, in place of the design's
    planned_fraction: Floats | None = None  # the schedule that classical bounds were made for

    def __len__(self) -> int:
        return len(self.number)

    def is_final(self, index: int) -> bool:
        return self.final and index == len(self.number) - 1

    def first(self, count: int) -> Sequence:
        if count == len(self):
            return self
        return replace(
            self,
            number=self.number[:count],
            information=self.information[:count],
            spending_time=self.spending_time[:count],
            fraction=self.fraction[:count],
            final=False,
            moment=None if self.moment is None else self.moment[:count],
            correlation=None if self.correlation is None else self.correlation[:count, :count],
            futility_mean=None if self.futility_mean is None else self.futility_mean[:count],
        )


def grows(before: float, after: float) -> bool:
    return after - before >= MIN_INFORMATION_GROWTH * after


def check_growth(number: Ints, information: Floats) -> None:
    values = information.tolist()
    for index in range(1, len(values)):
        before, after = values[index - 1], values[index]
        if not grows(before, after):
            raise DataError(
                f"information {'falls' if after < before else 'does not grow'} from look "
                f"{number[index - 1]} ({before:.8g}) to look {number[index]} ({after:.8g}); check "
                "the data for lost events, or leave out the later look until there is more"
            )


def units(plan: Plan, sequence: Sequence, shape: str) -> Floats:
    """The mean of z at each look per unit of theta."""
    root = np.sqrt(sequence.information)
    if plan.statistic.weight is None:
        return root
    scaled = sequence.maximum is not None and sequence.max_moment is not None
    if sequence.moment is not None and (shape == "constant" or not scaled):
        return sequence.moment / root
    return root * (sequence.max_moment or 1.0) / (sequence.maximum or 1.0) if scaled else root


def futility_theta(plan: Plan) -> float | None:
    """The effect that the plan names for futility, if any."""
    if plan.futility is None or plan.futility.effect is None:
        return None
    return float(to_theta(plan, plan.futility.effect))


def design_means(plan: Plan, sequence: Sequence) -> Floats:
    """The means of z under which futility with `drift = "design"` is judged."""
    if sequence.futility_mean is not None:
        return sequence.futility_mean
    assert plan.futility is not None
    theta, shape = futility_theta(plan), plan.futility.shape
    theta = sequence.design_theta if theta is None else theta
    if theta is None:
        raise PlanError(
            'futility.drift = "design" needs the design\'s effect; add futility.effect or a '
            "[scenarios.design] table"
        )
    if theta <= 0:
        raise PlanError(
            "futility is judged under an effect that is no better than the null; give "
            "futility.effect a value that favours treatment"
        )
    if plan.statistic.weight and shape == "weight" and sequence.max_moment is None:
        raise PlanError(
            'futility.shape = "weight" needs looks.max_moment or a design scenario; for '
            "boundaries, pass moment="
        )
    if plan.statistic.weight and shape == "constant" and sequence.moment is None:
        raise PlanError('futility.shape = "constant" needs the first moments; pass moment=')
    return theta * units(plan, sequence, shape)


def classical_fractions(plan: Plan, information: Floats) -> Floats:
    """The schedule of classical bounds. A restricted mean's information may level off."""
    on_own_scale = plan.looks.planned and not plan.statistic.independent_increments
    scale = np.array(plan.looks.planned) if on_own_scale else information
    return scale / float(scale[-1])


def planned_sequence(
    plan: Plan,
    information: Floats,
    *,
    time: Floats | None = None,
    events: Floats | None = None,
    moment: Floats | None = None,
    correlation: Floats | None = None,
    effect: float | None = None,
) -> Sequence:
    """A whole trial as designed. Looks after one that reaches `max_information` are dropped."""
    maximum = plan.looks.max_information or float(information[-1])
    fraction = information / maximum
    clock = {"information": fraction, "calendar": time, "events": events}[plan.looks.spend_by]
    if clock is None:
        raise PlanError(
            f'looks.spend_by = "{plan.looks.spend_by}" needs the planned '
            f"{'times' if plan.looks.spend_by == 'calendar' else 'events'}; list them in [looks], "
            "or complete the design scenario"
        )
    spending_time = clock if clock is fraction else clock / clock[-1]
    count = next((k + 1 for k, t in enumerate(spending_time.tolist()) if t >= REACHED), len(clock))
    max_moment = plan.looks.max_moment
    if max_moment is None and moment is not None:
        max_moment = maximum * float(moment[-1] / information[-1])
    sequence = Sequence(
        np.arange(1, count + 1),
        information[:count],
        np.append(spending_time[: count - 1], 1.0),
        fraction[:count],
        True,
        maximum,
        max_moment,
        None if moment is None else moment[:count],
        None if correlation is None else correlation[:count, :count],
        None if effect is None else float(to_theta(plan, effect)),
        planned_fraction=classical_fractions(plan, information),
    )
    if correlation is None:
        check_growth(sequence.number, sequence.information)
    return sequence


def extend_correlation(correlation: Floats, information: Floats) -> Floats:
    """Add looks to come, which have independent increments from the last look in the matrix."""
    known = len(correlation)
    later = information[known - 1 :]
    extended = np.empty((len(information), len(information)))
    extended[:known, :known] = correlation
    extended[known - 1 :, known - 1 :] = np.sqrt(
        np.minimum.outer(later, later) / np.maximum.outer(later, later)
    )
    extended[:known, known:] = np.outer(correlation[:, -1], extended[known - 1, known:])
    extended[known:, :known] = extended[:known, known:].T
    return extended
