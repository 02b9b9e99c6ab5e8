"""The looks still to come after a look that is not final."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gsbridge._native.looks import REACHED
from gsbridge._native.schedule import DESCRIBED, Look, Schedule
from gsbridge._types import Floats

Columns = dict[str, Floats]
# Looks to come are only expectations, so those closer than this are not worth telling apart.
_APART = 1.001
_ROOM = 1 + 1e-6


@dataclass(frozen=True)
class ToCome:
    information: Floats
    spending_time: Floats
    moment: Floats | None
    described: Columns = field(default_factory=dict)  # time, events and subjects, where known
    subjects: float | None = None  # re-estimated
    notes: tuple[str, ...] = ()


def looks_to_come(
    schedule: Schedule, look: Look, maximum: float, max_moment: float | None
) -> ToCome:
    columns = _placed(schedule, look, maximum)
    subjects = None
    notes: list[str] = []
    if schedule.projects and look.multipliers and look.time is not None:
        columns, subjects, notes = _projected(schedule, look, columns["time"], maximum)
    information = columns["fraction"] * maximum
    spent = schedule.spending_time(look)
    if maximum < look.information * _ROOM:
        information[-1] = look.information * _growth_to_end(spent)
    spending_time = _spending_time(schedule, look, columns, information, spent)
    kept = _spread_out(information, spending_time, look.information, maximum)
    moment = None
    if max_moment is not None and maximum == information[-1]:
        moment = (columns["moment"] * max_moment)[kept]
    elif look.moment is not None:
        moment = (information * (look.moment / look.information))[kept]
    described = {name: column[kept] for name, column in columns.items() if name in DESCRIBED}
    return ToCome(information[kept], spending_time[kept], moment, described, subjects, tuple(notes))


def only_the_last(look: Look, spent: float) -> ToCome:
    """A single look to come, where nothing is known of the end but the spending time so far."""
    growth = np.array([_growth_to_end(spent)])
    moment = None if look.moment is None else look.moment * growth
    return ToCome(look.information * growth, np.ones(1), moment)


def _growth_to_end(spent: float) -> float:
    return max(1 / spent, _ROOM)


def _placed(schedule: Schedule, look: Look, maximum: float) -> Columns:
    """The planned looks after this one, moved if the plan says so, less those overtaken."""
    planned, looks = schedule.planned, schedule.plan.looks
    name, now = "fraction", look.information / maximum
    if looks.times and look.time is not None:
        name, now = "time", look.time
    elif looks.events and look.events is not None:
        name, now = "events", look.events
    scale, done = planned[name], min(look.number, len(planned[name]) - 1)
    columns = {column: values[done:] for column, values in planned.items()}
    if looks.future == "proportional" and look.number < len(scale) and now < scale[-1]:
        was = scale[done - 1]
        moved = now + (scale[-1] - now) * (scale[done:] - was) / (scale[-1] - was)
        moved[-1] = scale[-1]
        columns = {
            column: np.interp(moved, np.append(0, scale), np.append(0, values))
            for column, values in planned.items()
        }
    ahead = columns[name] * REACHED > now
    ahead[-1] = True
    return {column: values[ahead] for column, values in columns.items()}


def _projected(
    schedule: Schedule, look: Look, times: Floats, maximum: float
) -> tuple[Columns, float, list[str]]:
    """The looks at these times under the hazards seen, with the size that reaches the maximum."""
    from gsbridge._native.expected import expected
    from gsbridge._native.projection import fitted_scenario

    assert schedule.sized is not None and look.multipliers is not None and look.time is not None
    scenario = fitted_scenario(schedule.sized.scenario, look.multipliers)
    course = expected(schedule.plan, scenario, times)
    resize = maximum / float(course.information[-1])
    fraction, notes = course.information / course.information[-1], []
    reached = look.information / maximum
    if len(times) > 1 and fraction[0] <= reached:
        now = expected(schedule.plan, scenario, np.array([look.time])).information[0]
        now /= course.information[-1]
        fraction = reached + (1 - reached) * (fraction - now) / (1 - now)
        fraction[-1] = 1.0
        notes.append(
            "The information projected for the next look is no more than has been reached, so the "
            "looks to come share out what is left in proportion."
        )
    columns = {
        "time": times,
        "fraction": fraction,
        "moment": fraction if course.m is None else course.m / course.m[-1],
        "events": course.events * resize,
        "subjects": course.subjects * resize,
    }
    return columns, (scenario.accrual.subjects or 0.0) * resize, notes


def _spending_time(
    schedule: Schedule, look: Look, columns: Columns, information: Floats, spent: float
) -> Floats:
    spend_by = schedule.plan.looks.spend_by
    if look.spending_time is not None:
        ahead = (information - look.information) / (information[-1] - look.information)
        time: Floats = spent + (1 - spent) * ahead
    elif spend_by == "information" or look.time is None:
        time = columns["fraction"].copy()
    else:
        name = "time" if spend_by == "calendar" else "events"
        time = columns[name] / schedule.planned[name][-1]
    time[-1] = 1.0
    return time


def _spread_out(information: Floats, spending_time: Floats, now: float, end: float) -> list[int]:
    kept = []
    for index, value in enumerate(information[:-1].tolist()):
        if now * _APART <= value <= end / _APART and spending_time[index] < REACHED:
            kept.append(index)
            now = value
    return [*kept, len(information) - 1]
