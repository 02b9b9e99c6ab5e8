"""The column that tells events from censored times."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from gsbridge._plan.data_table import DataTable, fold
from gsbridge._readers.findings import listed
from gsbridge._readers.rows import Rows
from gsbridge._types import Bools

# Spreadsheets write TRUE and FALSE in the language of the computer.
YES = {"1", "y", "yes", "t", "true", "ja", "wahr", "oui", "vrai", "verdadero", "vero", "waar"}
NO = {"0", "n", "no", "f", "false", "nein", "falsch", "non", "faux", "falso", "onwaar"}
CENSORING_NAME = re.compile(r"cnsr|cens|alive")
EVENT_NAME = re.compile(r"event|evnt|status|death|dead|died|fstat|observed")


def read_events(rows: Rows, ongoing: Bools) -> Bools:
    """Whether each subject's time ends in an event. The flag of an ongoing subject is ignored."""
    role = "event" if rows.spec.event else "censored"
    if role not in rows.columns:
        return np.zeros(len(rows), bool)
    column = rows.columns[role]
    used = set(column.take(~ongoing).labels())
    events, censored = _meanings(rows.spec, used)
    if unknown := used - events - censored:
        bad = column.holds(unknown) & ~ongoing
        what = f"{column.name} is not a 0/1 flag: it is {listed(sorted(unknown))}"
        rows.refuse(bad, what, _remedy(rows.spec, role, used))
    else:
        parts = (("an event", used & events), ("censored", used & censored))
        meaning = "; ".join(f"{listed(sorted(codes))} is {what}" for what, codes in parts if codes)
        rows.found.said.append(f"{column.name}: {meaning or 'no subject has finished'}.")
        _check_sense(rows, role, used)
    return column.holds(events) & ~ongoing


def _meanings(spec: DataTable, used: set[str]) -> tuple[set[str], set[str]]:
    """The codes of events, and those of censored times."""
    events, censored = set(map(fold, spec.event_value)), set(map(fold, spec.censored_value))
    if events or censored:
        # One other code must be the opposite; with more, one could be a slip or a competing event.
        rest = used - events - censored
        rest = rest if len(rest) == 1 else set()
        return events or rest, censored or rest
    events, censored = (YES, NO) if spec.event else (NO, YES)
    if spec.layout == "adtte" and not spec.event:
        censored = censored | {code for code in used if re.fullmatch(r"[1-9]\d*", code)}
    return events | {"event"}, censored | {"censored"}


def _remedy(spec: DataTable, role: str, used: Collection[str]) -> str:
    if spec.event_value or spec.censored_value:
        return "list every code in data.event_value or data.censored_value"
    if set(used) <= {"1", "2"}:
        return (
            "it is coded 1/2, so set data.event_value to the code of an event (2 in R's survival)"
        )
    return (
        f"correct these rows, check that data.{role} names the right column, or list the codes in "
        "data.event_value and data.censored_value"
    )


def _check_sense(rows: Rows, role: str, used: set[str]) -> None:
    """A flag read the wrong way round gives a confident, wrong answer."""
    spec, name = rows.spec, rows.columns[role].name
    if spec.event_value or spec.censored_value or not used & (YES | NO):
        return
    censoring = CENSORING_NAME.search(fold(name))
    if role == "event" and fold(name) == "cnsr":
        rows.found.problems.append(
            f"data.event names {name}, in which 1 means censored by the CDISC standard; use "
            "data.censored, or set data.event_value = 1 if 1 really is an event"
        )
    elif censoring if role == "event" else EVENT_NAME.search(fold(name)) and not censoring:
        rows.found.notes.append(
            f"1 in {name} was read as {'an event' if role == 'event' else 'censored'}, as the plan "
            "says, though the name suggests the opposite; data.event_value confirms the sense."
        )
    elif spec.layout == "adtte" and "2" in used and "0" not in used:
        rows.found.notes.append(
            f"{name} is never 0, so there are no events; if it is coded 1/2, set data.event_value."
        )
