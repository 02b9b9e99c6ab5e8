"""The cross-check: two results, quantity by quantity."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from gsbridge import _types
from gsbridge._report import formats as f
from gsbridge._report.content.provenance import compared_results
from gsbridge._report.document import (
    Block,
    Column,
    Document,
    KeyNumber,
    Paragraph,
    Plot,
    Section,
    Statement,
    Table,
    Tone,
)
from gsbridge._results.checks import Agreement, Qualification

# In the order in which rows are listed.
_STATUSES: dict[str, tuple[Tone, str]] = {
    "disagree": ("bad", "the difference exceeds the tolerance, or a value is missing on one side"),
    "near bound": ("warning", "z is closer to its bound than the tolerance"),
    "R inaccurate": ("warning", "the values differ, and a third calculation shows R to be off"),
    "agree": ("neutral", "the difference is within the tolerance"),
}
_MOST_IN_BRIEF = 20
_MOST_PER_QUANTITY = 10
_ABSENT = ("undefined", "unbounded")


def value_text(value: Any) -> str:
    """Undefined and absent are told apart, as one against the other is a disagreement."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if f.present(value):
        return f"{value:z.8g}"
    return "undefined" if value is None or np.isnan(value) else "unbounded"


def gap_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return (f"{value:.1e}" if value else "0") if f.present(value) else ""


def verdict(result: Agreement | Qualification) -> Statement:
    return Statement(result.verdict, "good" if result.passed else "bad")


def _sides(agreement: Agreement) -> tuple[str, str]:
    """The names of the two results: their engines, where the audit record tells them apart."""
    sides = [agreement.audit.get(side) for side in ("first", "second")]
    engines = [side.get("engine") if isinstance(side, dict) else None for side in sides]
    names = {"native": "Python", "r": "R"}
    if set(engines) == set(names):
        return names[str(engines[0])], names[str(engines[1])]
    return "First", "Second"


def _comparison(
    title: str, agreement: Agreement, rows: _types.Ints, reasons: list[str], **options: Any
) -> Table:
    table = {name: np.asarray(values)[rows] for name, values in agreement._fields["table"].items()}
    first, second = _sides(agreement)
    numbers = {reason: reasons.index(reason) + 1 for reason in table["reason"] if reason}
    columns = [
        Column("Quantity", table["quantity"]),
        Column("Index", table["index"]),
        Column(first, table["first"], value_text),
        Column(second, table["second"], value_text),
        Column("Difference", table["difference"], gap_text),
        Column("Tolerance", table["tolerance"], gap_text),
        Column("Reason", map(numbers.get, table["reason"]), f.count),
        Column("Source", table["source"]),
        Column("Status", None if (table["status"] == "agree").all() else table["status"]),
    ]
    if options.get("brief"):
        options["note"] = " ".join(f"Reason {n}: {r.rstrip('.')}." for r, n in numbers.items())
    tones = [_STATUSES[status][0] for status in table["status"]]
    return Table(title, columns, tones=tones, keys=2, **options)


def _is_filler(table: _types.Table) -> _types.Bools:
    """Absent values, and the rows of a long quantity but for the one that differs most."""
    filler = np.array([value_text(value) in _ABSENT for value in table["first"]], dtype=bool)
    gaps = np.array([abs(gap) if f.present(gap) else 0.0 for gap in table["difference"]])
    for quantity, size in Counter(table["quantity"]).items():
        if size > _MOST_PER_QUANTITY:
            rows = np.flatnonzero(table["quantity"] == quantity)
            filler[rows] = rows != rows[gaps[rows].argmax()]
    return filler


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
    order = np.argsort([list(_STATUSES).index(s) for s in table["status"]], kind="stable")
    agrees, filler = table["status"][order] == "agree", _is_filler(table)[order]
    by_ldbounds = np.array([str(s).startswith("ldbounds") for s in table["source"][order]], bool)
    reasons = [str(reason) for reason in dict.fromkeys(table["reason"][order]) if reason]

    def listed(title: str, rows: _types.Ints, **options: Any) -> Table:
        return _comparison(title, agreement, rows, reasons, **options)

    flagged, rest = np.split(order[~agrees], [_MOST_IN_BRIEF])
    folded = order[agrees & filler]
    more = f"The full table has {f.counted(len(rest), 'more such value')}."
    note = (
        f"A quantity with more than {_MOST_PER_QUANTITY} values, such as a curve, is shown by the "
        "one that differs most. Those left out, and values absent on both sides, are listed in the "
        "HTML report and in the comparison's own table."
    )
    legend = [Column("Reason", range(1, len(reasons) + 1), f.count), Column("Explanation", reasons)]
    return [
        listed("Values that need attention", flagged, brief=True),
        Paragraph(more, brief=True) if len(rest) else None,
        listed("Further values that need attention", rest),
        _by_source(table),
        Plot("differences"),
        Table("Reasons for the tolerances", legend),
        listed(
            "Values that agree",
            order[agrees & ~filler & ~by_ldbounds],
            note=note if len(folded) else "",
        ),
        listed("Second opinion from ldbounds", order[agrees & ~filler & by_ldbounds]),
        listed(f"The other {f.counted(len(folded), 'agreeing value')}", folded, folded=True),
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
    caveats = " ".join(note for note in agreement.notes if not note.startswith("ldbounds"))
    statement = Statement(f"Cross-check. {agreement.verdict}", verdict(agreement).tone, caveats)
    prose = [Paragraph(text) for text in (agreement.verdict, *agreement.notes)]
    blocks = [*prose, *_blocks(agreement), *compared_results(agreement.audit)]
    section = Section("Cross-check", blocks)
    return replace(
        document, checks=[*document.checks, statement], sections=[*document.sections, section]
    )
