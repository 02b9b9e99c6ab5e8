"""The `design` operation: size the trial, and report its looks, chances and whole-number form."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gsbridge._native.bounds import Exits, exit_probabilities
from gsbridge._native.columns import bound_columns, spending_curve
from gsbridge._native.expected.events import EventCurve, time_of_events, times_reaching
from gsbridge._native.outline import Sized, null_scenario, outline, outline_of_events, with_accrual
from gsbridge._native.power import (
    Assessed,
    assess,
    bounds_ignore_size,
    null_quantile,
    power_quantile,
)
from gsbridge._native.sizing import solve
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import ONE, Accrual, Scenario
from gsbridge._types import Fields, Floats, Table
from gsbridge.errors import PlanError

__all__ = ["Sized", "course", "design", "size"]

_ROUNDING_SLACK = 1e-3
_COURSE = np.arange(41) / 40
_COLUMNS = ("time", "subjects", "events", "events_treatment", "events_control", "v", "m")


def _design_scenario(plan: Plan) -> Scenario:
    assert plan.design_scenario is not None  # callers have checked
    return plan.design_scenario


@lru_cache(maxsize=8)
def size(plan: Plan) -> Sized:
    """The design's planned looks. The result is shared between callers, so it is read-only."""
    solved = solve(plan, _design_scenario(plan))
    sized = solved.sized if isinstance(solved, Assessed) else solved
    for value in vars(sized).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return sized


def design(plan: Plan) -> Fields:
    null_quantile(plan)
    solved = solve(plan, _design_scenario(plan))
    return _fields(plan, solved if isinstance(solved, Assessed) else assess(plan, solved))


def _fields(plan: Plan, trial: Assessed) -> Fields:
    sized, sequence, scenario = trial.sized, trial.sequence, trial.sized.scenario
    notes = [*sized.notes, *_notes(plan, trial)]
    null_exits = exit_probabilities(sequence, trial.bounds, np.zeros(len(sequence)))
    looks = _look_columns(trial)
    null_looks = _null_looks(plan, scenario, looks, notes)
    whole = _whole_number_trial(plan, trial, notes)
    fields: Fields = {
        "table": {
            **looks,
            **bound_columns(plan, sequence, trial.bounds),
            "mean": trial.mean,
            **_exit_columns(trial.exits, "probability"),
            **_exit_columns(null_exits, "null"),
            **{f"{name}_null": column for name, column in null_looks.items()},
        },
        "method": scenario.method,
        "solved_for": scenario.solve_for,
        "power": trial.exits.power,
        "drift": trial.mean[-1],
        "futility_drift": trial.bounds.drift,
        "inflation_factor": _inflation_factor(plan, trial),
        "effect": sized.effect,
        "events": looks["events"][-1],
        "correlation": sequence.correlation,
        **_averages(trial.exits, looks, ""),
        **_averages(null_exits, null_looks, "_null"),
        "rounded": _rounded_table(whole),
        "rounded_power": whole.exits.power,
        "spending_curve": spending_curve(plan, float(sequence.spending_time[0])),
        "notes": notes,
    }
    if scenario.timed:
        fields.update(
            subjects=scenario.accrual.subjects,
            rounded_subjects=whole.sized.scenario.accrual.subjects,
            accrual_duration=scenario.accrual.duration,
            study_duration=looks["time"][-1],
            course=course(plan, sized),
        )
    return {name: value for name, value in fields.items() if value is not None}


def course(plan: Plan, sized: Sized) -> Table | None:
    """Expected subjects and events from the start of the trial to its planned end."""
    if sized.time is None:
        return None
    time, subjects = _COURSE * sized.time[-1], sized.scenario.accrual.subjects or 0.0
    curve = EventCurve(sized.scenario, plan.allocation, float(time[-1]))
    entered = curve.cohort.enrolment.share(time)
    return {"time": time, "subjects": subjects * entered, "events": subjects * curve(time)}


def _look_columns(trial: Assessed, names: tuple[str, ...] = _COLUMNS) -> Table:
    columns = {name: getattr(trial.sized, name) for name in names}
    return {name: x[: len(trial.sequence)] for name, x in columns.items() if x is not None}


def _exit_columns(exits: Exits, suffix: str) -> Table:
    return {f"{name}_{suffix}": getattr(exits, name) for name in ("efficacy", "futility", "safety")}


def _averages(exits: Exits, looks: Table, suffix: str) -> Fields:
    stopping = exits.efficacy + exits.futility + exits.safety
    stopping[-1] = 1 - stopping[:-1].sum()
    names = {"time": "duration", "subjects": "subjects", "events": "events"}
    return {f"expected_{names[x]}{suffix}": stopping @ looks[x] for x in names if x in looks}


def _inflation_factor(plan: Plan, trial: Assessed) -> float | None:
    assert plan.efficacy is not None
    if not 1.001 * (plan.efficacy.error or 0.0) < trial.exits.power < 0.9999:
        return None
    single = null_quantile(plan) + power_quantile(trial.sequence, trial.exits)
    return (float(trial.mean[-1]) / single) ** 2


def _null_looks(plan: Plan, scenario: Scenario, looks: Table, notes: list[str]) -> Table:
    if not scenario.timed:
        return {"events": looks["events"]}
    null, subjects = null_scenario(plan, scenario), scenario.accrual.subjects or 0.0
    curve, time, events = EventCurve(null, plan.allocation, 0.0), looks["time"], None
    if not plan.looks.times:
        try:
            time = times_reaching(curve, null, looks["events"], float(time[-1]))
            events = looks["events"]
        except PlanError:
            notes.append(
                "Under the null the planned events are never expected, so the null columns keep "
                "the looks at their planned times."
            )
    return {
        "time": time,
        "subjects": subjects * curve.cohort.enrolment.share(time),
        "events": subjects * curve(time) if events is None else events,
    }


def _whole_subjects(plan: Plan, scenario: Scenario) -> float:
    """Rounded up so that the arms can be whole in the planned ratio, where that is simple."""
    subjects = scenario.accrual.subjects or 0.0
    if scenario.subjects_given:
        return subjects
    ratio = max(plan.allocation, 1 / plan.allocation)
    block = 1 + round(ratio) if math.isclose(ratio, round(ratio), rel_tol=1e-9) else 1
    return block * max(math.ceil((subjects - _ROUNDING_SLACK) / block), 1)


def _whole_events(events: Floats) -> Floats:
    """Rounded up, with at least one new event at each look."""
    rank = np.arange(1.0, len(events) + 1)
    spare = np.maximum(np.ceil(events - _ROUNDING_SLACK) - rank, 0)
    return np.asarray(rank + np.maximum.accumulate(spare))


def _whole_number_trial(plan: Plan, trial: Assessed, notes: list[str]) -> Assessed:
    sized, looks = trial.sized, plan.looks
    events = _whole_events(sized.events)
    if sized.time is None:
        return assess(plan, outline_of_events(plan, sized.scenario, events))
    scenario = with_accrual(sized.scenario, _whole_subjects(plan, sized.scenario))
    unchanged = scenario.accrual.subjects == sized.scenario.accrual.subjects
    if looks.events and unchanged:
        return trial
    if looks.events or (not looks.times and plan.statistic.information == "events"):
        try:
            times = time_of_events(plan, scenario, events)
            return assess(plan, outline(plan, scenario, times, events))
        except PlanError as reason:
            notes.append(f"The whole-number design keeps the looks' times, because {reason}.")
    if unchanged:
        return trial
    bounds = trial.bounds if bounds_ignore_size(plan) else None
    return assess(plan, outline(plan, scenario, sized.time), bounds)


def _rounded_table(whole: Assessed) -> Table:
    return {
        "look": whole.sequence.number,
        **_look_columns(whole, ("time", "subjects", "events")),
        "information": whole.sequence.information,
        **{name: getattr(whole.bounds, name) for name in ("efficacy", "futility", "safety")},
    }


def _notes(plan: Plan, trial: Assessed) -> list[str]:
    sized, scenario, notes = trial.sized, trial.sized.scenario, []
    partial = scenario.accrual != Accrual() or scenario.control.hazard != ONE
    if not scenario.timed and (partial or scenario.study_duration or scenario.min_follow_up):
        notes.append(
            "This design counts events only. For calendar times and subjects, scenarios.design "
            f"needs {scenario.lacks}."
        )
    given, own = plan.looks.max_information, float(sized.information[-1])
    if given and abs(given / own - 1) > 0.01:
        notes.append(
            f"looks.max_information is {given:.6g}, but the design scenario expects {own:.6g} at "
            f"its last look. The bounds spend against {given:.6g}."
        )
    if (kept := len(trial.sequence)) < len(sized.events):
        notes.append(
            f"Look {kept} reaches the maximum information, so it is final and the later planned "
            "looks are dropped."
        )
    if sized.correlation is not None:
        repeats = np.flatnonzero(np.diag(sized.correlation, 1)[: kept - 1] > 1 - 1e-6) + 2
        if len(repeats):
            notes.append(
                f"Look {repeats[0]} adds nothing to the look before it, because the follow-up that "
                "the statistic uses is already complete."
            )
    if sized.time is not None and sized.subjects is not None:
        end, accrual = float(sized.time[kept - 1]), scenario.accrual
        if sized.subjects[kept - 1] < (accrual.subjects or 0.0) * (1 - 1e-9):
            notes.append(
                f"The last look is expected at time {end:.6g}, before accrual ends at "
                f"{accrual.duration:.6g}; by then {sized.subjects[kept - 1]:.1f} of the "
                f"{accrual.subjects:.6g} subjects have entered."
            )
    return notes
