"""Cut-offs as users write them, and as the engines take them."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from gsbridge._api.arguments import as_numbers
from gsbridge._data import Cuts, TrialData
from gsbridge._limits import MAX_CORRELATED_LOOKS, MAX_LOOKS
from gsbridge._plan.plan import Plan
from gsbridge.errors import DataError

# A day of time-stamped data ends this many days (about 9 ms) before the next begins.
_LAST_INSTANT = 1e-7
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Cut:
    time: float = math.nan  # in data units since calendar time 0
    inclusive: bool = False
    events: float = math.nan
    label: str | float | None = None  # as the user gave it; None where the data decide


def as_cuts(plan: Plan, cuts: list[Cut]) -> Cuts:
    most = MAX_LOOKS if plan.statistic.independent_increments else MAX_CORRELATED_LOOKS
    if len(cuts) > most:
        raise DataError(f"{len(cuts)} looks were asked for; the limit for this statistic is {most}")
    return Cuts(
        np.array([cut.time for cut in cuts]),
        np.array([cut.inclusive for cut in cuts]),
        np.array([cut.events for cut in cuts]),
    )


def requested_cuts(data: TrialData, cutoffs: Any, at_events: Any) -> list[Cut] | None:
    """The cuts that the call names, or None if it names none."""
    if cutoffs is None and at_events is None:
        return None
    if cutoffs is not None and at_events is not None:
        raise DataError("give cutoffs or at_events, not both; previous= joins looks of both kinds")
    require_entry(data)
    if at_events is not None:
        counts = as_numbers("at_events", at_events, positive=True).tolist()
        if any(count != int(count) for count in counts):
            raise DataError(f"at_events must be whole numbers, not {at_events!r}")
        _check_order("at_events", counts, [int(count) for count in counts])
        return [Cut(inclusive=data.dated, events=count) for count in counts]
    single = isinstance(cutoffs, str | date) or not np.iterable(cutoffs)
    cuts = [_cut(data, value) for value in ([cutoffs] if single else cutoffs)]
    _check_order("cut-offs", [cut.time for cut in cuts], [cut.label for cut in cuts])
    return cuts


def require_entry(data: TrialData) -> None:
    if not data.has_entry:
        remedy = "name that column as data.entry"
        if data.read_under.get("data.layout") == "adtte":
            remedy = (
                "ADTTE needs both STARTDT and ADT for that; if they have other names, give them as "
                "data.entry and data.exit"
            )
        raise DataError(f"{data.source}: a cut-off needs each subject's entry; {remedy}")


def _check_order(name: str, values: list[float], labels: list[Any]) -> None:
    for (before, first), (after, second) in pairwise(zip(values, labels, strict=True)):
        if after <= before:
            raise DataError(
                f"{name} must increase, but {second} follows {first}; put them in order"
            )


def _cut(data: TrialData, value: Any) -> Cut:
    parsed = _parsed(value)
    origin = data.origin
    if data.dated and isinstance(parsed, float) and parsed.is_integer():
        with suppress(ValueError):  # 20270630 is a date, not that many time units
            parsed = date.fromisoformat(f"{parsed:.0f}") if 1e7 < parsed < 1e8 else parsed
    if isinstance(parsed, float):
        time = parsed * data.scale if isinstance(origin, datetime) else parsed - origin
        return Cut(time, label=parsed)
    if not isinstance(origin, datetime):
        raise DataError(
            f"the cut-off {value} is a date, but the times in {data.source} are numbers; "
            "give it as a number on their scale"
        )
    # pandas and numpy write a plain date as midnight.
    if isinstance(parsed, datetime) and not (data.whole_days and parsed == _midnight(parsed)):
        time = (parsed - origin) / _DAY
        if not data.whole_days:
            return Cut(time, inclusive=True, label=parsed.isoformat())
    day = _midnight(parsed)
    time = (day - origin) / _DAY + (0.0 if data.whole_days else 1 - _LAST_INSTANT)
    return Cut(time, inclusive=True, label=day.date().isoformat())


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day)


def _parsed(value: Any) -> float | date:
    if isinstance(value, np.datetime64):
        value = str(value)
    if isinstance(value, date) and value == value:  # NaT is not equal to itself
        return value.replace(tzinfo=None) if isinstance(value, datetime) else value
    if not isinstance(value, bool):
        for parse in (float, date.fromisoformat, datetime.fromisoformat):
            try:
                parsed = parse(value.strip() if isinstance(value, str) else value)
            except (TypeError, ValueError, OverflowError):
                continue
            if isinstance(parsed, date):
                return _parsed(parsed)
            if math.isfinite(parsed):
                return parsed
    raise DataError(f"the cut-off {value!r} is neither a finite number nor a date as YYYY-MM-DD")


def last_time(data: TrialData) -> float:
    """The latest entry, event or censoring, in data units."""
    return float((data.entry + np.where(np.isinf(data.time), 0.0, data.time)).max())


def label_at(data: TrialData, time: float, *, day: bool = False) -> str | float:
    """A calendar time in data units, on the file's own scale."""
    if not isinstance(data.origin, datetime):
        return data.origin + time
    try:
        moment = data.origin + timedelta(seconds=round(time * 86400))
    except OverflowError:
        return "after 9999"
    return moment.date().isoformat() if day or data.whole_days else moment.isoformat()


def cutoff_column(data: TrialData, cuts: list[Cut], times: np.ndarray[Any, Any]) -> Any:
    """Each look's cut-off for display; `times` are the engine's, in plan time units."""
    labels = [
        label_at(data, time * data.scale) if cut.label is None else cut.label
        for cut, time in zip(cuts, times.tolist(), strict=False)
    ]
    if all(isinstance(label, float) for label in labels):
        return np.array(labels)
    return np.array(
        [
            label if isinstance(label, str) else label_at(data, label * data.scale)
            for label in labels
        ],
        dtype=object,
    )


def beyond_data(data: TrialData, cuts: list[Cut]) -> list[str]:
    """A note if a cut-off lies after everything in the data, which may then be out of date."""
    if not any(cut.label is not None for cut in cuts):
        return []
    last = last_time(data)
    late = [cut.label for cut in cuts if cut.label is not None and cut.time > last * (1 + 1e-9)]
    if not late:
        return []
    end = label_at(data, last)
    return [
        f"The cut-off {late[0]} lies beyond the last {'date' if data.dated else 'time'} in "
        f"{data.source} ({end if data.dated else format(end, '.6g')}); check that the data are "
        "complete up to the cut-off."
    ]
