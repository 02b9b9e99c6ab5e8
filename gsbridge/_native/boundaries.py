"""The operation `boundaries`: bounds from information alone, and conclusions from z values."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gsbridge._native.bounds import Bounds, exit_probabilities, solve_bounds, solve_drift
from gsbridge._native.columns import bound_columns
from gsbridge._native.futility import needs_looks_to_come
from gsbridge._native.looks import REACHED, Sequence, check_growth, classical_fractions
from gsbridge._native.mvnormal import singular_note
from gsbridge._native.schedule import Look, Schedule
from gsbridge._native.sequence import Walk, extended
from gsbridge._native.to_come import looks_to_come, only_the_last
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Floats
from gsbridge.errors import DataError


def boundaries(
    plan: Plan,
    information: Floats,
    spending_time: Floats | None = None,
    final: bool | None = None,
    correlation: Floats | None = None,
    z: Floats | None = None,
    drift: Floats | float | None = None,
    power: float | None = None,
    moment: Floats | None = None,
) -> Fields:
    schedule = Schedule(plan)
    scheduled = plan.looks.max_information is not None or final is False
    given = _given(schedule, scheduled, information, spending_time, final, moment, correlation)
    all_held = z is None or len(z) == len(given)
    if given.final and all_held and plan.looks.past_bounds == "recomputed":
        given = replace(given, fraction=information / information[-1])
    steady = drift is not None and np.ndim(drift) == 0
    mean = None if drift is None else np.asarray(drift * (np.sqrt(given.fraction) if steady else 1))
    by_design = plan.futility is not None and plan.futility.drift == "design"
    if z is not None or (by_design and mean is None):
        given = replace(given, design_theta=schedule.design_theta)
    if by_design and mean is not None:
        given = replace(given, futility_mean=mean)
    if scheduled and z is not None and all_held and len(plan.looks.planned) > 1:
        sequence, bounds = _walked(schedule, given, z, spending_time)
    else:
        sequence = given
        if not given.final and (z is not None or needs_looks_to_come(plan)):
            sequence = _with_looks_to_come(schedule, scheduled, given, spending_time)
        bounds = solve_bounds(plan, sequence)
    fields: Fields = {"notes": singular_note(correlation)}
    if z is None:
        fields["table"] = bound_columns(plan, sequence.first(len(given)), bounds.first(len(given)))
    else:
        _conclude(fields, plan, sequence, bounds, z, len(given))
    _add_exits(fields, sequence.first(len(given)), bounds.first(len(given)), mean, power)
    if steady:
        fields["drift"] = drift
    return fields


def _given(
    schedule: Schedule,
    scheduled: bool,
    information: Floats,
    spending_time: Floats | None,
    final: bool | None,
    moment: Floats | None,
    correlation: Floats | None,
) -> Sequence:
    plan, number = schedule.plan, np.arange(1, len(information) + 1)
    if correlation is None:
        check_growth(number, information)
    if scheduled:
        maximum, max_moment = schedule.required_maximum(), schedule.max_moment
    else:
        maximum = float(information[-1])
        max_moment = schedule.moment_at(maximum) if moment is None else float(moment[-1])
    fraction = information / maximum
    time = np.minimum(fraction if spending_time is None else spending_time, 1.0)
    if len(time) > 1 and time[:-1].max() >= REACHED:
        raise DataError(
            f"look {np.argmax(time >= REACHED) + 1} reaches the maximum information, or a spending "
            "time of 1, so it is final; leave out the later looks"
        )
    final = bool(final or time[-1] >= REACHED)
    if final:
        time[-1] = 1.0
    planned = fraction if final or fraction[-1] >= REACHED else np.append(fraction, 1.0)
    if scheduled and len(plan.looks.planned) > 1:
        planned = classical_fractions(plan, schedule.planned["fraction"])
    return Sequence(
        *(number, information, time, fraction, final, maximum, max_moment, moment, correlation),
        planned_fraction=planned,
    )


def _look(given: Sequence, index: int, z: float, spending_time: Floats | None) -> Look:
    return Look(
        index + 1,
        float(given.information[index]),
        z,
        moment=None if given.moment is None else float(given.moment[index]),
        spending_time=None if spending_time is None else float(given.spending_time[index]),
    )


def _walked(
    schedule: Schedule, given: Sequence, z: Floats, spending_time: Floats | None
) -> tuple[Sequence, Bounds]:
    """Each look as `monitor` would have seen it, with the plan's looks still to come."""
    walk = Walk(schedule, given.correlation)
    walk.futility_mean = given.futility_mean
    for index, value in enumerate(z.tolist()):
        walk.hold(_look(given, index, value, spending_time), given.is_final(index))
    return walk.latest()[:2]


def _with_looks_to_come(
    schedule: Schedule, scheduled: bool, given: Sequence, spending_time: Floats | None
) -> Sequence:
    assert given.maximum is not None
    last = _look(given, len(given) - 1, math.nan, spending_time)
    if scheduled:
        return extended(given, looks_to_come(schedule, last, given.maximum, given.max_moment))
    spent = float(given.spending_time[-1])
    return extended(given, only_the_last(last, spent))


def _conclude(
    fields: Fields, plan: Plan, sequence: Sequence, bounds: Bounds, z: Floats, count: int
) -> None:
    from gsbridge._native.conclusions import State, conclusions

    found = conclusions(State.of(plan, sequence, bounds, z))
    table, waiting = found["table"] | {"z": z}, count - len(z)
    if "repeated_p" in table:
        table["sequential_p"] = np.minimum.accumulate(table["repeated_p"])
    if waiting:
        filler = {name: np.full(waiting, math.nan) for name in table}
        filler |= {"decision": np.full(waiting, "planned", dtype=object), **found["projected"]}
        table = {name: np.append(table[name], filler[name][:waiting]) for name in table}
    fields |= found | {"table": table, "notes": fields["notes"] + found["notes"]}


def _add_exits(
    fields: Fields, sequence: Sequence, bounds: Bounds, mean: Floats | None, power: float | None
) -> None:
    if power is not None:
        fields["drift"], exits = solve_drift(sequence, bounds, power)
        mean = fields["drift"] * np.sqrt(sequence.fraction)
    else:
        if mean is None and bounds.drift is not None:
            fields["drift"] = bounds.drift
        mean = bounds.futility_mean if mean is None else mean
        if mean is None:
            return
        exits = exit_probabilities(sequence, bounds, mean)
    fields["power"] = exits.power
    fields["table"] |= {
        "mean": mean,
        "efficacy_probability": exits.efficacy,
        "futility_probability": exits.futility,
        "safety_probability": exits.safety,
    }
