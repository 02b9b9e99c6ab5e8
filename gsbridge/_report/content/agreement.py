"""The cross-check: two results, quantity by quantity."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from gsbridge import _types
from gsbridge._report import formats as f
from gsbridge._report.document import (
    Block,
    Column,
    Document,
    KeyNumber,
    Paragraph,
    Section,
    Statement,
    Table,
    Tone,
)
from gsbridge._results.checks import Agreement, Qualification
from gsbridge.errors import PlanError

# In the order in which rows are listed.
_STATUSES: dict[str, tuple[Tone, str]] = {
    "disagree": ("bad", "the difference exceeds the tolerance, or a value is missing on one side"),
    "near bound": ("warning", "z is closer to its bound than the tolerance"),
    "R inaccurate": ("warning", "the values differ, and a third calculation shows R to be off"),
    "agree": ("neutral", "the difference is within the tolerance"),
}
_MOST_IN_BRIEF = 20


def _value(value: Any) -> str:
    """Ten digits, as the differences that matter here are small."""
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    return f"{value:z.10g}" if f.present(value) else ""


def _gap(value: Any) -> str:
    if isinstance(value, str):
        return value
    return (f"{value:.1e}" if value else "0") if f.present(value) else ""


def plain_table(title: str, table: _types.Table) -> Table:
    """Any table, with its own column names."""
    columns = [
        Column(f.capital(name.replace("_", " ")), values, f.label if textual else f.plain)
        for name, values in table.items()
        for textual in [np.asarray(values).dtype.kind not in "fiu"]
    ]
    return Table(title, columns, brief=True)


def verdict(result: Agreement | Qualification) -> Statement:
    return Statement(result.verdict, "good" if result.passed else "bad")


def describe_verdict(result: Qualification) -> Document:
    table = plain_table("Checks", result._fields["table"])
    return Document("Qualification", "", verdict(result), [Section("Checks", [table])])


def _sides(agreement: Agreement) -> tuple[str, str]:
    """The names of the two results: their engines, where the audit record tells them apart."""
    sides = [agreement.audit.get(side) for side in ("first", "second")]
    engines = [side.get("engine") if isinstance(side, dict) else None for side in sides]
    names = {"native": "Python", "r": "R"}
    if set(engines) == set(names):
        return names[str(engines[0])], names[str(engines[1])]
    return "First", "Second"


def _comparison(
    title: str, agreement: Agreement, rows: _types.Ints, reasons: list[str], *, brief: bool = False
) -> Table:
    table = {name: np.asarray(values)[rows] for name, values in agreement._fields["table"].items()}
    first, second = _sides(agreement)
    columns = [
        Column("Quantity", table["quantity"]),
        Column("Index", table["index"]),
        Column(first, table["first"], _value),
        Column(second, table["second"], _value),
        Column("Difference", table["difference"], _gap),
        Column("Tolerance", table["tolerance"], _gap),
        Column("Reason", [reasons.index(r) + 1 if r else None for r in table["reason"]], f.count),
        Column("Source", table["source"]),
        Column("Status", table["status"]),
    ]
    if brief:
        del columns[6]
    tones = [_STATUSES[status][0] for status in table["status"]]
    return Table(title, columns, tones=tones, keys=2, brief=brief)


def _by_source(table: _types.Table) -> Table:
    counts = Counter(zip(table["source"], table["status"], strict=True))
    sources = list(dict.fromkeys(table["source"]))
    found = [status for status in _STATUSES if status in table["status"]]
    columns = [
        Column(f.capital(s), [counts[source, s] for source in sources], f.count) for s in found
    ]
    note = " ".join(f"{f.capital(status)}: {_STATUSES[status][1]}." for status in found)
    names = Column("Source", [source or "not stated" for source in sources])
    return Table("Values compared, by source", [names, *columns], note=note, brief=True)


def _blocks(agreement: Agreement) -> list[Block | None]:
    table = {name: np.asarray(values) for name, values in agreement._fields["table"].items()}
    rank = np.array([list(_STATUSES).index(status) for status in table["status"]], dtype=int)
    order = np.argsort(rank, kind="stable")
    agrees = table["status"][order] == "agree"
    second_opinion = np.array([str(s).startswith("ldbounds") for s in table["source"][order]], bool)
    reasons = [str(reason) for reason in dict.fromkeys(table["reason"][order]) if reason]
    flagged, rest = order[~agrees][:_MOST_IN_BRIEF], order[~agrees][_MOST_IN_BRIEF:]
    more = f"{f.counted(len(rest), 'more value')} to look at: see the full table or report."
    legend = [
        Column("Reason", range(1, len(reasons) + 1), f.count),
        Column("Why the tolerance is what it is", reasons),
    ]
    return [
        _comparison("Values that need attention", agreement, flagged, reasons, brief=True),
        Paragraph(more, brief=True) if len(rest) else None,
        _comparison("Further values that need attention", agreement, rest, reasons),
        _by_source(table),
        Table("Reasons for the tolerances", legend),
        _comparison("Values that agree", agreement, order[agrees & ~second_opinion], reasons),
        _comparison(
            "Second opinion from ldbounds", agreement, order[agrees & second_opinion], reasons
        ),
    ]


def describe_agreement(agreement: Agreement) -> Document:
    counts = Counter(agreement._fields["table"]["status"])
    numbers = {"Values compared": counts.total(), "Agree": counts["agree"], "Disagree": 0}
    numbers |= {f.capital(status): counts[status] for status in _STATUSES if counts[status]}
    return Document(
        (agreement.plan and agreement.plan.title) or "Cross-check",
        "Cross-check report",
        verdict(agreement),
        [Section("Comparison", _blocks(agreement))],
        [KeyNumber(label, f"{number:,}", f"{number:,}") for label, number in numbers.items()],
    )


def embed(document: Document, agreement: Agreement) -> Document:
    """The report with the verdict on its first page, and the comparison as a further section."""
    if not isinstance(agreement, Agreement):
        raise PlanError(f"agreement must be the result of compare, not {type(agreement).__name__}")
    statement = replace(verdict(agreement), text=f"Cross-check: {agreement.verdict}")
    notes = [Paragraph(note) for note in agreement.notes]
    section = Section("Cross-check", [Paragraph(agreement.verdict), *notes, *_blocks(agreement)])
    return replace(
        document, checks=[*document.checks, statement], sections=[*document.sections, section]
    )
