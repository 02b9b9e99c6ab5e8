"""The operation `monitor`: from subject rows to a decision."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gsbridge._data import Cuts, TrialData
from gsbridge._native import statistics
from gsbridge._native.bounds import COLUMNS, Bounds, solve_bounds
from gsbridge._native.columns import bound_columns, spending_curve
from gsbridge._native.conclusions import Effect, State, conclusions, wald
from gsbridge._native.cox import cox_log_hazard_ratio
from gsbridge._native.describe import describe
from gsbridge._native.looks import Sequence, units
from gsbridge._native.mvnormal import singular_note
from gsbridge._native.repeated import has_repeated_p
from gsbridge._native.scales import to_theta
from gsbridge._native.schedule import DESCRIBED, Look, Schedule
from gsbridge._native.sequence import Held, Walk
from gsbridge._native.snapshot import Snapshot, take_snapshots
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Table
from gsbridge.errors import DataError


def monitor(
    plan: Plan,
    data: TrialData,
    cuts: Cuts,
    previous: Fields | None = None,
    final: bool = False,
    planned_cuts: bool = False,
) -> Fields:
    schedule = Schedule(plan)
    schedule.check_maximum()
    snapshots = take_snapshots(plan, data, cuts)
    fields = statistics.estimate(plan, snapshots)
    notes = fields["notes"] = [*fields.get("notes", ()), *singular_note(fields.get("correlation"))]
    record = previous["table"] if previous else {}
    if previous:
        fields["table"] = _overlaid(fields["table"], record)
        fields["arms"] = _overlaid(fields["arms"], previous["arms"])
    walk = Walk(schedule, fields.get("correlation"))
    count = _hold_looks(walk, fields["table"], snapshots, record, final)
    if count < len(snapshots):
        _drop_after_final(fields, count, planned_cuts)
    held = _conclude(fields, walk, snapshots, len(record.get("look", ()))) if walk.held else {}
    table = _overlaid(fields["table"] | _spread(plan, fields["table"], held), record)
    if "repeated_p" in table:
        table["sequential_p"] = np.minimum.accumulate(table["repeated_p"])
    fields["table"] = table
    if not fields.get("inference", {}).get("stopped"):
        fields["decision"] = table["decision"][-1]
    if math.isnan(table["z"][-1]):
        fields.pop("outlook", None)
    elif "outlook" in fields:
        fields["outlook"] |= _end_projection(schedule, snapshots[count - 1], notes)
    if curve := spending_curve(plan, walk.held[0].spending_time if walk.held else 1.0):
        fields["spending_curve"] = curve
    return fields | describe(plan, data, snapshots[count - 1]) | _as_planned(schedule)


def _overlaid(table: Table, recorded: Table) -> Table:
    """The table with its first rows as they were recorded."""
    return {
        name: np.append(recorded[name], column[len(recorded[name]) :])
        if name in recorded
        else column
        for name, column in table.items()
    }


def _hold_looks(
    walk: Walk, table: Table, snapshots: list[Snapshot], record: Table, final: bool
) -> int:
    """Put the looks with a defined z on the walk. Returns how many come up to the final one."""
    defined = np.flatnonzero(~np.isnan(table["z"])).tolist()
    recorded = [row for row in defined if row < len(record.get("look", ()))]
    if recorded:
        held = [
            Held(
                _look(table, row),
                float(record["spending_time"][row]),
                float(record["fraction"][row]),
            )
            for row in recorded
        ]
        if len(recorded) == len(defined):  # no new look: the outlook is the latest recorded one's
            look = walk.schedule.with_data(held[-1].look, snapshots[recorded[-1]])
            held[-1] = replace(held[-1], look=look)
        bounds = Bounds.of(record[name][recorded] for name in COLUMNS)
        walk.restore(held, bounds, bool(record["final"][recorded[-1]]))
    for row in defined[len(recorded) :]:
        if not walk.ended:
            look = walk.schedule.with_data(_look(table, row), snapshots[row])
            walk.hold(look, final and row == len(snapshots) - 1)
    return walk.held[-1].look.number if walk.ended else len(snapshots)


def _look(table: Table, row: int) -> Look:
    information, z, time, events = (
        float(table[name][row]) for name in ("information", "z", "time", "events")
    )
    moment = float(table["m"][row]) if "m" in table else None
    return Look(row + 1, information, z, time, events, moment)


def _drop_after_final(fields: Fields, count: int, planned_cuts: bool) -> None:
    if not planned_cuts:
        raise DataError(
            f"look {count} is final, because it reaches the end of the plan, and all the error is "
            "spent; leave out the later cut-offs, or describe them with estimate()"
        )
    for name in ("table", "arms"):
        fields[name] = {column: values[:count] for column, values in fields[name].items()}
    if "correlation" in fields:
        fields["correlation"] = fields["correlation"][:count, :count]
    fields["notes"].append(f"Look {count} is final, so the planned looks after it are not held.")


def _conclude(fields: Fields, walk: Walk, snapshots: list[Snapshot], recorded: int) -> Table:
    """Add what follows from the looks held, and return their bound columns."""
    plan, looks = walk.plan, [held.look for held in walk.held]
    sequence, bounds, come = walk.latest()
    state = State.of(plan, sequence, bounds, np.array([look.z for look in looks]))
    if plan.looks.projected_maximum:
        state = _with_own_maxima(state, looks)
    row = looks[state.deciding].number - 1
    effects = _own_effects(plan, fields["table"], row, snapshots[row], fields["notes"])
    found = conclusions(state, effects, sum(look.number <= recorded for look in looks))
    fields["notes"] += found.pop("notes")
    held: Table = found.pop("table")
    fields |= found
    if bounds.drift is not None:
        fields["drift"] = bounds.drift
    if sequence.maximum is not None:
        fields["max_information"] = sequence.maximum
    if come:
        fields["projected"] |= come.described
        fields["projected"]["look"] += len(fields["table"]["look"]) - looks[-1].number
        fields["notes"] += come.notes
    if come and come.subjects is not None and looks[-1].multipliers:
        treatment, control = looks[-1].multipliers
        fields["outlook"] |= {
            "subjects": come.subjects,
            "hazard_multiplier_treatment": treatment,
            "hazard_multiplier_control": control,
        }
    return held


def _with_own_maxima(state: State, looks: list[Look]) -> State:
    """Scale each look's effects by the end values that were projected at that look."""
    unit, shape = state.unit.copy(), state.plan.inference.shape
    for index, look in enumerate(looks):
        if look.ends and not state.sequence.is_final(index):
            then = replace(state.sequence, maximum=look.ends[0], max_moment=look.ends[1])
            unit[index] = units(state.plan, then, shape)[index]
    return replace(state, unit=unit)


def _own_effects(
    plan: Plan, table: Table, row: int, snapshot: Snapshot, notes: list[str]
) -> list[Effect]:
    se = float(table["se"][row])
    effects = [wald(plan, "unadjusted", float(table["z"][row]) * se, se)]
    if plan.statistic.name == "logrank" and plan.statistic.weight is None:
        if cox := cox_log_hazard_ratio(plan, snapshot):
            effects.append(wald(plan, "cox", float(to_theta(plan, math.exp(cox[0]))), cox[1]))
        else:
            notes.append(
                f"The Cox hazard ratio at look {row + 1} has no finite estimate, as when one arm "
                "has no events; the log-rank test still holds."
            )
    return effects


def _spread(plan: Plan, estimates: Table, held: Table) -> Table:
    """The held looks' columns, with rows added for looks that decide nothing."""
    undefined = np.isnan(estimates["z"])
    if not undefined.any():
        return held
    count = len(undefined)
    zeros, nowhere = np.zeros(count), np.full(count, -math.inf)
    idle = Sequence(estimates["look"], estimates["information"], zeros, zeros, False)
    table = bound_columns(
        plan, idle, Bounds(-nowhere, nowhere, nowhere, zeros, zeros, zeros), zeros + 1
    )
    table["decision"] = np.full(count, "continue", dtype=object)
    table |= dict.fromkeys(("repeated_lower", "repeated_upper"), zeros + math.nan)
    if has_repeated_p(plan):
        table["repeated_p"] = zeros + 1
    table = {name: column.copy() for name, column in table.items()}
    for name, column in held.items():
        table[name][~undefined] = column
    for row in np.flatnonzero(undefined[1:]) + 1:
        for name in ("alpha_spent", "beta_spent", "safety_spent"):
            table[name][row] = table[name][row - 1]
    return table


def _end_projection(schedule: Schedule, snapshot: Snapshot, notes: list[str]) -> Fields:
    plan = schedule.plan
    weight = plan.statistic.weight
    if not (weight and weight.projectable and (plan.looks.times or plan.looks.events)):
        return {}
    from gsbridge._native.projection import project_end

    try:
        return dict(project_end(plan, snapshot, schedule.sized))
    except DataError as reason:
        notes.append(f"The end-of-trial variance could not be projected: {reason}.")
        return {}


def _as_planned(schedule: Schedule) -> Fields:
    """The planned looks with their bounds, and the design's course, for comparison."""
    plan, sized, fields = schedule.plan, schedule.sized, {}
    if sized and sized.scenario.timed and sized.time is not None:
        from gsbridge._native.design import course

        fields["course"] = course(plan, sized)
    if sequence := schedule.as_planned():
        described = {
            name: column[: len(sequence)]
            for name, column in schedule.planned.items()
            if name in DESCRIBED
        }
        fields["planned"] = bound_columns(plan, sequence, solve_bounds(plan, sequence)) | described
    return fields
