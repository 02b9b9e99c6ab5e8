"""`monitor`: from subject rows to a decision."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gsbridge._api import continuity
from gsbridge._api.arguments import DataLike, PlanLike, as_data, as_flag, as_plan, require_efficacy
from gsbridge._api.cutoffs import Cut, as_cuts, beyond_data, cutoff_column, label_at, requested_cuts
from gsbridge._api.new_looks import planned_cuts, unrecorded
from gsbridge._api.notes import (
    about_decisions,
    about_rules,
    about_schedule,
    undefined_looks,
    warned,
)
from gsbridge._audit import audit_record, input_files
from gsbridge._data import TrialData
from gsbridge._engines import Answer, run
from gsbridge._plan.plan import Plan
from gsbridge._readers.changes import describe_changes, fingerprint
from gsbridge._record import digest
from gsbridge._results.analysis import Monitoring
from gsbridge._types import Fields
from gsbridge.errors import DataError, PlanError

_COLUMN_ORDER = (
    *("look", "cutoff", "subjects", "events", "estimate", "se", "z", "information", "fraction"),
    *("efficacy", "futility", "safety", "alpha_spent", "beta_spent", "decision"),
)


def monitor(
    plan: PlanLike,
    data: DataLike,
    *,
    cutoffs: Sequence[Any] | None = None,
    at_events: Sequence[int] | None = None,
    previous: Monitoring | str | os.PathLike[str] | None = None,
    final: bool = False,
    amend: str | None = None,
    engine: str | None = None,
) -> Monitoring:
    """Hold one or more looks: cut the data, test, compare with the bounds, and infer.

    Bounds are solved at the information actually observed, and those of past looks never move.

    Parameters
    ----------
    plan : Plan or path
    data : DataFrame, path, or the result of `read_data`
    cutoffs : list of dates or numbers, optional
        The looks to hold; with `previous`, the new ones. Without cut-offs, the planned looks
        that the data reach are held.
    at_events : list of int, optional
        Cut at the n-th event, keeping all events tied with it.
    previous : Monitoring or path, optional
        The record of the earlier looks, whose statistics, bounds and decisions are kept.
    final : bool
        Make the latest look final, so that it spends all the error left.
    amend : str, optional
        The reason why the plan's rule differs from the record's.
    engine : {"native", "r", "fallback"}, optional

    Returns
    -------
    Monitoring
        Positive z favours treatment.

    References
    ----------
    Lan and DeMets (1983), Biometrika 70, 659-663. Tsiatis, Rosner and Mehta (1984),
    Biometrics 40, 797-803.

    Examples
    --------
    >>> import gsbridge as gb
    >>> look = gb.monitor(
    ...     "examples/udca.toml", "validation/data/udca.csv", cutoffs=["1991-06-30", "1992-06-30"]
    ... )
    >>> look.decision, round(look.inference.p_value, 6)
    ('efficacy', 0.002485)
    """
    inputs, call = monitor_inputs(
        plan,
        data,
        cutoffs=cutoffs,
        at_events=at_events,
        previous=previous,
        final=final,
        amend=amend,
    )
    answer = run("monitor", engine, **inputs)
    fields = _fields(answer, call)
    notes = [*call.data.notes, *call.notes, *warned(_doubts(call, fields))]
    notes += undefined_looks(fields["table"]) + about_decisions(call.plan, fields)
    notes += about_schedule(call.plan, fields, asked_final=final)
    notes += about_rules(call.plan, fields)
    notes += [
        f"Amended from look {each['look']} ({', '.join(each['keys'])}): {each['reason']}"
        for each in call.amendments
    ]
    record_path = Path(previous) if isinstance(previous, str | os.PathLike) else None
    files = input_files(call.plan.path, call.data.path, record_path)
    audit = _audit(answer, call, fields, final)
    return Monitoring(fields, call.plan, (*notes, *answer.notes), audit, files)


@dataclass(frozen=True)
class Call:
    """A call to `monitor` with its arguments checked."""

    plan: Plan
    data: TrialData
    cuts: list[Cut]  # the recorded ones first
    record: Monitoring | None
    amendments: list[Any]
    notes: list[str]

    @property
    def recorded(self) -> int:
        return len(self.record.z) if self.record else 0


def monitor_inputs(
    plan: PlanLike,
    data: DataLike,
    *,
    cutoffs: Sequence[Any] | None = None,
    at_events: Sequence[int] | None = None,
    previous: Monitoring | str | os.PathLike[str] | None = None,
    final: bool = False,
    amend: str | None = None,
) -> tuple[dict[str, Any], Call]:
    """What an engine's `monitor` takes, and the checked call."""
    plan, final = as_plan(plan), as_flag("final", final)
    require_efficacy(plan, "monitor")
    if amend is not None and (previous is None or not (isinstance(amend, str) and amend.strip())):
        raise PlanError("amend must be the reason, in words, and goes with previous")
    data = as_data(data, plan)
    record, amendments, notes = None, [], []
    past: list[Cut] = []
    if previous is not None:
        if plan.looks.past_bounds == "recomputed":
            raise PlanError('previous freezes past looks; remove past_bounds = "recomputed"')
        record, name = continuity.as_record(previous)
        amendments = continuity.amendments(record, name, plan, amend)
        data, past = continuity.aligned(data, record, name, plan)
        if amend and len(amendments) == len(record.audit.get("amendments", ())):
            notes.append("The plan's rule is unchanged, so no amendment is recorded.")
    asked = requested_cuts(data, cutoffs, at_events)
    cuts = planned_cuts(plan, data, record, past, notes) if asked is None else asked
    new = unrecorded(data, cuts, record, past)
    if not past and not new:
        raise DataError("cutoffs is empty; give at least one")
    if record and not new and final and not record._fields["table"]["final"][-1]:
        raise DataError(
            f"look {len(past)} is recorded as an interim look, and its bounds cannot move; to make "
            "it final, hold it again with final=True from the record before it"
        )
    inputs = {
        "plan": plan,
        "data": data,
        "cuts": as_cuts(plan, past + new),
        "previous": _frozen_rows(record) if record else None,
        "final": final,
        "planned_cuts": asked is None,
    }
    return inputs, Call(plan, data, past + new, record, amendments, notes)


def _frozen_rows(record: Monitoring) -> Fields:
    table = {name: column for name, column in record._fields["table"].items() if name != "cutoff"}
    return {"table": table, "arms": record._fields["arms"]}


def _fields(answer: Answer, call: Call) -> Fields:
    fields, data = dict(answer.fields), call.data
    table = fields["table"] | {"cutoff": cutoff_column(data, call.cuts, fields["table"]["time"])}
    fields["table"] = {name: table[name] for name in _COLUMN_ORDER} | table
    if data.dated and "time" in fields.get("projected", {}):
        dates = [
            label_at(data, time * data.scale, day=True) for time in fields["projected"]["time"]
        ]
        fields["projected"] = fields["projected"] | {"cutoff": np.array(dates, dtype=object)}
    # Inference at a recorded look is the record's, whatever has been reported since.
    past = call.record._fields if call.record else {}
    now, then = fields.get("inference"), past.get("inference")
    if now and then and now["look"] == then["look"] and now["level"] == then["level"]:
        fields |= {"inference": then, "effects": past["effects"]}
    return fields


def _doubts(call: Call, fields: Fields) -> list[str]:
    """Reasons to check the data or the plan before acting on this look."""
    doubts = beyond_data(call.data, call.cuts[call.recorded : len(fields["table"]["look"])])
    if call.record is None:
        return doubts
    doubts += continuity.newly_binding(call.record, call.plan)
    cut = call.cuts[call.recorded - 1].time
    if changes := describe_changes(call.record.audit["fingerprint"], call.data, cut):
        doubts.append(
            f"The data up to look {call.recorded} have changed since it was recorded: {changes}. "
            "Its statistics and bounds stay as they were."
        )
    return doubts


def _audit(answer: Answer, call: Call, fields: Fields, final: bool) -> dict[str, Any]:
    table, data = fields["table"], call.data
    cuts = call.cuts[: len(table["look"])]
    times = [
        time * data.scale if math.isnan(cut.time) else cut.time
        for cut, time in zip(cuts, table["time"].tolist(), strict=True)
    ]
    arguments = {"cutoffs": table["cutoff"].tolist(), "final": bool(final)}
    audit = audit_record("monitor", answer, call.plan, arguments, data)
    counts = []  # the event counts at which looks were cut
    if call.record:
        audit["previous_sha256"] = digest(call.record._as_record())
        counts = call.record.audit["calendar"]["events"]
    return audit | {
        "amendments": call.amendments,
        "calendar": {
            "origin": continuity.origin_value(data),
            "scale": data.scale,
            "cuts": times,
            "inclusive": [cut.inclusive for cut in cuts],
            "events": counts + [cut.events for cut in cuts if not math.isnan(cut.events)],
        },
        "fingerprint": fingerprint(data, times[-1]),
    }
