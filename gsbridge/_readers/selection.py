"""Which rows are analysed: one parameter, the population, two arms, and complete rows."""

from __future__ import annotations

import math
import re
from collections import Counter
from difflib import SequenceMatcher
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._plan.data_table import fold
from gsbridge._readers.findings import counted, listed
from gsbridge._readers.flags import NO, YES
from gsbridge._readers.rows import Rows, refuse_spreadsheet_errors
from gsbridge._readers.table import Column
from gsbridge._types import Bools, Ints

_BEYOND_CHANCE = 2.576  # two-sided 1%
_MANY_STRATA = 10
_MOST_ARMS = 1_000
_RARE = 0.05
_TWINS_SOUGHT = 30
_MARKUP = re.compile(r"</?\w+>|\x1b\[[\d;]*m")


def select_rows(rows: Rows) -> bool:
    """Narrow `rows` down; return whether checking them further makes sense."""
    if not len(rows):
        rows.found.problems.append("has a header but no subjects; export it again")
        return False
    if not _select_parameter(rows):
        return False
    refuse_spreadsheet_errors(rows)
    _select_population(rows)
    _refuse_repeated_ids(rows)
    _check_last_cell(rows)
    _select_arms(rows)
    _handle_blanks(rows)
    if not len(rows):
        reasons = "; ".join(f"{why}: {count:,}" for why, count in rows.left_out.items())
        rows.found.problems.append(f"no subjects are left ({reasons}); check the [data] table")
    elif not rows.found.problems:
        _has_both_arms(rows)
    return len(rows) > 0


def ongoing(rows: Rows) -> Bools:
    """Subjects who are still in follow-up."""
    if "exit" in rows.columns and rows.spec.layout != "adtte":
        return rows.columns["exit"].blank
    return np.zeros(len(rows), bool)


def stratum_codes(rows: Rows) -> Ints:
    """Codes in the order of the labels, so that they do not depend on the order of the rows."""
    # Without strata the zeros are narrow, because every analysis scans them.
    codes: NDArray[Any] = np.zeros(len(rows), np.int64 if rows.group("strata") else np.int8)
    strata = 1
    for column in rows.group("strata"):
        labels = column.labels()
        rank = {label: i for i, label in enumerate(sorted(set(labels)))}
        level = column.per_row([rank[label] for label in labels], 0)
        distinct, codes = np.unique(codes * len(rank) + level, return_inverse=True)
        strata = len(distinct)
        rows.found.said.append(f"{column.name} has {counted(len(rank), 'level')}: {listed(rank)}.")
    if strata > max(_MANY_STRATA, len(rows) / 3):
        rows.found.notes.append(
            f"There are {strata:,} strata for {len(rows):,} subjects, so many subjects have "
            "nobody to be compared with; check data.strata."
        )
    return codes


def note_allocation(rows: Rows, treated: Bools, allocation: float) -> None:
    share, size, count = allocation / (1 + allocation), len(treated), int(np.count_nonzero(treated))
    z = (abs(count - size * share) - 0.5) / math.sqrt(size * share * (1 - share))
    if z > _BEYOND_CHANCE and not rows.found.pooled:
        rows.found.notes.append(
            f"The arms have {count:,} (treatment) and {size - count:,} (control) subjects, which "
            f"departs beyond chance from the plan's allocation of {allocation:g} to 1."
        )


def note_doubling(rows: Rows, *columns: NDArray[Any]) -> None:
    """Without ids, a file appended to itself shows only in that every row has one twin."""
    if "id" in rows.columns or len(rows) < 2 * _TWINS_SOUGHT:
        return
    for row in np.linspace(0, len(rows) - 1, _TWINS_SOUGHT, dtype=int):
        alike = np.flatnonzero(columns[0] == columns[0][row])
        for column in columns[1:]:
            alike = alike[column[alike] == column[row]]
        if len(alike) % 2:
            return
    rows.found.notes.append(
        "The rows seem to come in identical pairs, as if each subject were there twice; name "
        "the subjects' column as data.id to have that checked."
    )


def _select_parameter(rows: Rows) -> bool:
    column, wanted = rows.columns.get("paramcd"), rows.spec.paramcd
    if column is None:
        return wanted is None
    labels = set(column.labels())
    if wanted is None and len(labels) > 1:
        problem = f"holds several parameters ({listed(column.values, 20)}); set data.paramcd to one"
    elif wanted is not None and fold(wanted) not in labels:
        problem = f'is never "{wanted}"; set data.paramcd to one of {listed(column.values, 20)}'
    else:
        if wanted is not None:
            _leave_out(rows, ~column.holds([wanted]) & ~column.blank, f"other {column.name}")
        rows.found.said.append(f"The parameter is {listed(rows.columns['paramcd'].values, 1)}.")
        return True
    rows.found.problems.append(f"{column.name} {problem}")
    return False


def _select_population(rows: Rows) -> None:
    for role in [role for role in rows.columns if role.startswith("population ")]:
        column = rows.columns[role]
        unknown = np.array([label not in YES | NO for label in column.labels()], bool)
        rows.refuse_values(column, unknown, "is neither Y nor N", "correct it, or data.population")
        _leave_out(rows, column.holds(NO), f"{column.name} is N")
        _leave_out(rows, rows.columns[role].blank, f"{column.name} is blank, so not Y")


def _select_arms(rows: Rows) -> None:
    column = rows.columns.get("arm")
    if column is None or not _has_both_arms(rows):
        return
    others = ~column.holds((rows.spec.treatment, rows.spec.control)) & ~column.blank
    _refuse_misspelt_arms(rows, column)
    labels = "" if rows.found.pooled else f": {listed(_distinct(column.take(others)))}"
    _leave_out(rows, others, f"other arms in {column.name}{labels}")


def _refuse_misspelt_arms(rows: Rows, column: Column) -> None:
    """A rare label that is nearly an arm's is a slip, not a third arm to be left out."""
    sizes = Counter[str]()
    for label, size in zip(column.labels(), column.counts().tolist(), strict=True):
        sizes[label] += size
    arms = (fold(rows.spec.treatment), fold(rows.spec.control))
    others = [label for label in sizes if label and label not in arms][:_MOST_ARMS]
    slips = {
        label
        for label in others
        for arm in arms
        if label.rstrip(".,;: ") == arm
        or (sizes[label] <= max(1, _RARE * sizes[arm]) < sizes[arm] and _nearly(label, arm))
    }
    if slips:
        labels = "" if rows.found.pooled else f" ({listed(sorted(slips))})"
        rows.refuse(column.holds(slips), f"{column.name} looks like a misspelt arm{labels}")


def _nearly(label: str, arm: str) -> bool:
    """Alike but for punctuation and markup, or for a slip within one long word."""
    first, second = (re.findall(r"[^\W_]+|\+", _MARKUP.sub("", text)) for text in (label, arm))
    if not any(map(str.isalpha, arm)):  # codes such as 1 and -1
        return False
    if "".join(first) == "".join(second):
        return True
    pairs = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) != len(second) or len(pairs) != 1 or not "".join(pairs[0]).isalpha():
        return False
    word, other = pairs[0]
    if len(other) > 3 and sorted(word) == sorted(other):  # letters swapped
        return True
    lettered = other[:-1] == word[:-1] or other == word[:-1]  # such as GroupA and GroupC
    return len(other) > 4 and not lettered and SequenceMatcher(None, word, other).ratio() > 0.82


def _has_both_arms(rows: Rows) -> bool:
    column = rows.columns["arm"]
    labels = set(column.labels())
    arms = {"treatment": rows.spec.treatment, "control": rows.spec.control}
    absent = {key: label for key, label in arms.items() if fold(label) not in labels}
    for key, label in absent.items():
        rows.found.problems.append(
            f'no subject has the {key} arm "{label}" in {column.name}, which holds '
            f"{listed(_distinct(column), 10) or 'nothing'}; correct data.arm.{key}"
        )
    return not absent


def _distinct(column: Column) -> list[object]:
    return [
        value for _, value in sorted(dict(zip(column.labels(), column.values, strict=True)).items())
    ]


def _leave_out(rows: Rows, which: Bools, why: str) -> None:
    if which.any():
        rows.found.notes.append(f"Left out {counted(int(which.sum()), 'row')} ({why}).")
        rows.leave_out(which, why)


def _refuse_repeated_ids(rows: Rows) -> None:
    ids = rows.columns.get("id")
    if ids is None:
        return
    values = ids.values.tolist()
    times = ids.counts()
    if len(set(values)) < len(values):  # ids that differed only by spaces
        spellings = Counter(values)
        times *= np.array([spellings[value] for value in values])
    if (times > 1).any():
        repeated = list(dict.fromkeys(ids.values[times > 1].tolist()))
        rows.found.problems.append(
            f"{ids.name} is duplicated for {counted(len(repeated), 'subject')} "
            f"({listed(repeated)}); keep one row per subject"
        )


def _check_last_cell(rows: Rows) -> None:
    """A file that is cut inside its very last cell still has whole rows."""
    table = rows.table
    last = table.columns.get(len(table.names) - 1)
    if not (table.open_end and last and len(rows) and rows.numbers[-1] == table.row_numbers[-1]):
        return
    cell, arm = last.values[last.codes[-1]].strip(), rows.columns.get("arm")
    arms = [fold(rows.spec.treatment), fold(rows.spec.control)]
    if arm and arm.name == last.name:
        if cell and fold(cell) not in arms and (last.codes == last.codes[-1]).sum() == 1:
            rows.found.problems.append(
                "the file ends at an arm that no other row has, so it may be cut short; export it "
                "again, or end its last line"
            )
    elif len(cell) < np.median(last.per_row(list(map(len, last.values)), 0)):
        rows.found.notes.append(
            f"The file's last line has no line end and a short {last.name}; check that the file "
            "was not cut short."
        )


def _handle_blanks(rows: Rows) -> None:
    spec, in_follow_up = rows.spec, ongoing(rows)
    dated = {"entry", "exit"} <= rows.columns.keys()
    unneeded = {"unit", "exit"}
    if spec.layout == "adtte":
        unneeded = {"unit", "time"} if dated else {"unit", "entry", "exit"}
    blanks = {
        role: column.blank & ~in_follow_up if role in ("event", "censored") else column.blank
        for role, column in rows.columns.items()
        if role not in unneeded and column.blank.any()
    }
    blanks = {role: blank for role, blank in blanks.items() if blank.any()}
    if blanks and spec.incomplete == "drop":
        names = ", ".join(rows.columns[role].name for role in blanks)
        _leave_out(rows, np.any(list(blanks.values()), axis=0), f"incomplete: missing {names}")
        return
    for role, blank in blanks.items():
        remedy = 'fill it in, or set data.incomplete = "drop" to leave such rows out'
        if role.startswith("strata ") and not rows.table.typed:
            remedy += "; if NA is a label, set data.missing = []"
        rows.refuse(blank, f"{rows.columns[role].name} is missing", remedy)
