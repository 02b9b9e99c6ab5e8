"""Which looks a call to `monitor` holds: those planned, and those not yet in the record."""

from __future__ import annotations

import math

import numpy as np

from gsbridge._api.cutoffs import Cut, label_at, last_time, require_entry
from gsbridge._data import TrialData
from gsbridge._plan.plan import Plan
from gsbridge._results.analysis import Monitoring
from gsbridge.errors import DataError


def planned_cuts(
    plan: Plan, data: TrialData, record: Monitoring | None, past: list[Cut], notes: list[str]
) -> list[Cut]:
    """The planned looks that the data reach, after any that are recorded."""
    looks = plan.looks
    if not (looks.times or looks.events):
        if record:
            return []
        raise DataError("give cutoffs or at_events; the plan has no look times or event counts")
    require_entry(data)
    if looks.events:
        reached, word = float(data.event.sum()), "events"
    else:
        reached, word = last_time(data) / data.scale * (1 + 1e-9), "times"
    ahead = looks.planned[min(len(past), len(looks.planned) - 1) :]
    cuts, latest = [], past[-1].time if past else -math.inf
    for value in (value for value in ahead if value <= reached):
        cut = Cut(inclusive=data.dated, events=value) if looks.events else Cut(value * data.scale)
        # Tied events can bring two planned looks to one moment, which is then one look.
        if (time := _time(data, cut)) > latest and not _same(time, latest):
            cuts.append((value, cut))
            latest = time
    if record and record._fields["table"]["final"][-1]:
        cuts = []
    if not cuts and not record:
        raise DataError(
            f"{data.source} does not reach the first planned look ({word[:-1]} "
            f"{looks.planned[0]:g}; the data reach {reached:.6g}); give a cut-off for an "
            "unplanned look"
        )
    listed = ", ".join(f"{value:g}" for value, _ in cuts)
    notes.append(
        f"Without cut-offs, the planned looks that the data reach are held: {word} {listed}."
        if cuts
        else "No cut-offs were given, and the data reach no further planned look."
    )
    return [cut for _, cut in cuts]


def unrecorded(
    data: TrialData, cuts: list[Cut], record: Monitoring | None, past: list[Cut]
) -> list[Cut]:
    """The cuts that are new. Repeating a recorded one is harmless; going back is not."""
    if record is None:
        return cuts
    new = []
    for cut in cuts:
        time = _time(data, cut)
        asked_before = cut.events in record.audit["calendar"]["events"]
        if asked_before or any(_same(time, each.time) for each in past):
            continue
        if time < past[-1].time:
            raise DataError(
                f"the cut-off {cut.label or label_at(data, time)} is not in the previous record "
                f"and comes before its last look ({past[-1].label}); a new look must be later"
            )
        new.append(cut)
    return new


def _time(data: TrialData, cut: Cut) -> float:
    """When a cut falls; infinite for an event count that the data do not reach."""
    if math.isnan(cut.events):
        return cut.time
    moments, place = (data.entry + data.time)[data.event], int(cut.events) - 1
    return float(np.partition(moments, place)[place]) if place < len(moments) else math.inf


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-11)
