"""A commented plan to start from, with guesses from the data marked as such."""

from __future__ import annotations

import json
import re
import textwrap
from dataclasses import dataclass, field

from gsbridge._plan.data_table import MISSING, fold
from gsbridge._readers.data import examine
from gsbridge._readers.date_text import parse_moment
from gsbridge._readers.files import open_table, source_path
from gsbridge._readers.findings import listed
from gsbridge._readers.flags import CENSORING_NAME, EVENT_NAME, NO, YES
from gsbridge._readers.plan_file import parse_plan
from gsbridge._readers.table import Column, RawTable, loose
from gsbridge._readers.units import unit_in_name
from gsbridge.errors import DataError

_TEMPLATE = """\
# A gsbridge plan. Settle every line marked CHECK, then run: gsbridge check PLAN DATA
{problems}format = 1
title = "My trial"
time_unit = "{unit}"  # CHECK: the unit of every time in this plan: days, weeks, months or years
benefit = "lower_hazard"  # CHECK: "higher_hazard" if the event is good, such as recovery
allocation = 1  # treatment subjects per control subject

[data]
{data}
# strata = ["region"]  # columns that stratify the log-rank test

[statistic]
name = "logrank"  # or "hazard_difference", "rmst", "windowed_rmst"
# tau = 1  # for the two restricted means: the horizon

[looks]  # give one of these three
events = [100, 200, 300]  # CHECK: an example; give the protocol's event counts
# times = [2, 3, 4]  # since the trial's start, in time_unit; not dates
# fractions = [0.5, 0.75, 1]  # of the information; gsbridge design then finds the events

[efficacy]
alpha = 0.025  # one-sided
spending = "obrien_fleming"  # or "pocock", or {{ name = "hwang_shih_decani", gamma = -4 }}

# [futility]
# beta = 0.10
# spending = "obrien_fleming"
# binding = false

# [scenarios.design]  # for gsbridge design and gsbridge simulate
# hazard_ratio = 0.7
# control_hazard = 0.10  # events per time_unit; or control_median = 7
# accrual = {{ duration = 2 }}  # add subjects = N to find the power in place of the size
# study_duration = 4  # from the first entry to the last look
# power = 0.9  # not used with looks.events, which already fix the power
"""
# Patterns for a column's name without case or punctuation, the surest first.
_NAMES = {
    "arm": ("trt01p", "trtp", r"arm|treatment|group|trt|rx", r".*(arm|treat|trt|group|grp).*"),
    "id": (r"usubjid|subjid|id", r"(subject|patient|participant|subj|pat)(id|no|number)?"),
    "entry": (r"(entry|start|rand|enrol).*", r".*(entry|start|rand|enrol).*"),
    "exit": (r"(end|exit|stop)(date|dt|time)?|adt", r"(end|exit|stop|last|event).*(date|dt)"),
    "time": (r"time|aval|futime", r".*(time|days|weeks|months|years|duration|lenfol|follow).*"),
    "flag": (r"event|status|cnsr", rf".*({EVENT_NAME.pattern}|{CENSORING_NAME.pattern}).*"),
}
_CONTROL = re.compile(r"placebo|pbo|control|ctrl|cntrl|standard|\bsoc\b|usual|observation|^0$")
_MOST_LABELS = 12


@dataclass
class _Draft:
    columns: list[Column]  # those not yet given a role
    lines: list[str] = field(default_factory=list)
    unit: str = "years"

    def pick(self, role: str) -> Column | None:
        for pattern in _NAMES[role]:
            for i, column in enumerate(self.columns):
                if re.fullmatch(pattern, loose(column.name)) and _suits(role, column):
                    return self.columns.pop(i)
        return None

    def add(self, key: str, column: Column | None, meaning: str, needed: bool = True) -> None:
        if column:
            self.lines.append(f"{key} = {_quoted(column.name)}  # {meaning}")
        elif needed:
            self.lines.append(f'{key} = "{key.upper()}_COLUMN"  # CHECK: name it; {meaning}')
        else:
            self.lines.append(f'# {key} = "{key.upper()}_COLUMN"  # {meaning}')


def starter_plan(source: object = None) -> str:
    """The text of a plan that opens, with columns guessed from `source` if it is given."""
    table = None if source is None else _open(source)
    columns = [column.cleaned(MISSING) for column in table.columns.values()] if table else []
    # A repeated name could not be used, and would keep the plan from opening.
    draft = _Draft([c for c in columns if table and fold(c.name) and len(table.find(c.name)) == 1])
    if table:
        draft.lines += _comment(f"Guessed from the columns {listed(table.names, 40)}.")
    arm = draft.pick("arm")
    if table and table.find("AVAL") and table.find("CNSR"):
        _adtte(draft)
    else:
        _times(draft, guessing=table is not None)
    _arms(draft, arm)
    fields = {"unit": draft.unit, "data": "\n".join(draft.lines)}
    text = _TEMPLATE.format(problems="", **fields)
    problems = examine(source, parse_plan(text)).found.problems if table else []
    lines = [line + "\n" for problem in problems for line in _comment(f"CHECK: {problem}")]
    return _TEMPLATE.format(problems="".join(lines), **fields)


def _open(source: object) -> RawTable:
    path = source_path(source)
    try:
        return open_table(source, None)
    except DataError as problem:
        raise DataError(f"{path.name if path else 'the data'}: {problem}") from None


def _suits(role: str, column: Column) -> bool:
    if role in ("arm", "flag"):
        return (role == "arm") < len(column.values) <= _MOST_LABELS
    if role == "id":
        return True
    first = str(column.values[0]) if len(column.values) else ""
    dated = parse_moment(first) is not None
    return role != "time" if dated else bool(re.fullmatch(r"[\d.,eE+-]+", first))


def _adtte(draft: _Draft) -> None:
    draft.lines.append('layout = "adtte"  # CHECK: by the CDISC standard, CNSR = 0 is an event')
    for column in draft.columns:
        name = column.name.upper()
        if name == "PARAMCD" and len(column.values):
            choices = f"CHECK: one of {listed(column.values, 20)}"
            draft.lines.append(f"paramcd = {_quoted(column.values[0])}  # {choices}")
        elif name in ("ITTFL", "FASFL", "RANDFL", "PPROTFL", "SAFFL"):
            draft.lines.append(f"# population = {_quoted(column.name)}  # keeps rows flagged Y")


def _times(draft: _Draft, guessing: bool) -> None:
    draft.add("id", draft.pick("id"), "one row per subject; optional", needed=False)
    entry, flag = draft.pick("entry"), draft.pick("flag")
    exit = draft.pick("exit") if entry else None
    draft.add("entry", entry, "date or time of randomisation", needed=not guessing)
    if exit or not guessing:
        draft.add("exit", exit, "date or time of the event or of censoring; blank while ongoing")
    else:
        time = draft.pick("time")
        draft.add("time", time, "length of follow-up")
        unit = unit_in_name(time.name) if time else None
        draft.unit = unit or draft.unit
        meaning = "CHECK: the unit of that column, if it is not the plan's"
        draft.lines.append(f'{"" if unit else "# "}time_unit = "{unit or "days"}"  # {meaning}')
    censoring = flag and CENSORING_NAME.search(fold(flag.name))
    key, other = ("censored", "event") if censoring else ("event", "censored")
    sense = "censored" if censoring else "an event"
    guess = "CHECK: a guess that " if flag else ""
    draft.add(key, flag, f"{guess}1 means {sense}; if not, rename this key to {other}")
    if flag and not set(flag.labels()) <= YES | NO:
        codes = listed(sorted(set(flag.labels())), _MOST_LABELS)
        draft.lines.append(f'# event_value = "CODE"  # CHECK: which of {codes} is an event?')


def _arms(draft: _Draft, column: Column | None) -> None:
    labels = dict(zip(column.labels(), column.values.tolist(), strict=True)) if column else {}
    labels.pop("", None)
    if column is None or len(labels) < 2:
        name, treatment, control = "ARM_COLUMN", "New", "Standard"
        draft.lines.append("# CHECK: name the arm column, and the label of each arm in it.")
    else:
        order = sorted(labels, key=lambda label: (not _CONTROL.search(label), label))
        name, control, treatment = column.name, labels[order[0]], labels[order[1]]
        basis = "from the labels" if _CONTROL.search(order[0]) else "with nothing to go on"
        draft.lines += _comment(
            f"CHECK: which arm is the treatment is a guess {basis}; swapping the two reverses "
            f"every result. The labels are {listed(list(labels.values()), _MOST_LABELS)}."
        )
    name, treatment, control = map(_quoted, (name, treatment, control))
    draft.lines.append(f"arm = {{ column = {name}, treatment = {treatment}, control = {control} }}")


def _quoted(value: object) -> str:
    text = fold(value) if isinstance(value, float) else str(value)
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 96)]
