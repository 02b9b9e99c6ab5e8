"""The qualification of an installation: what was checked, against what, and with what result."""

from __future__ import annotations

from collections import Counter
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from gsbridge import _types
from gsbridge._report import formats as f
from gsbridge._report.content.agreement import gap_text, value_text, verdict
from gsbridge._report.document import (
    Block,
    Column,
    Document,
    Facts,
    KeyNumber,
    Paragraph,
    Section,
    Statement,
    Table,
    Tone,
)
from gsbridge._results.checks import (
    FAILED,
    LIVE_R,
    NOT_RUN,
    PASSED,
    PUBLISHED,
    RECORDED_R,
    Qualification,
)

_MARKS = {
    PUBLISHED: "a known answer, which is a figure that others printed, a reference value computed "
    "apart from gsbridge, or behaviour that a method page requires",
    LIVE_R: "R computed the same case on this machine, in this run",
    RECORDED_R: "R's stored answer, whose hashes match the case and the R source",
    NOT_RUN: "no comparison was made, and none is counted as passed",
}
_TONES: dict[str, Tone] = {PASSED: "neutral", FAILED: "bad", NOT_RUN: "warning"}
_MOST_IN_BRIEF = 20
_LONGEST_VALUE = 15
_SCOPE = (
    "This report shows that this installation reproduced the cases listed, within their "
    "tolerances. It certifies nothing. Whether the methods suit a trial, whether its plan and data "
    "are right, and the review and approval of this evidence remain the user's duty."
)


def describe_qualification(result: Qualification) -> Document:
    fields = result._fields
    checks, files = fields["table"], fields["files"]
    counts = Counter(checks["status"])
    numbers = {
        "Cases": len(fields["cases"]["case"]),
        "Values compared": int(checks["compared"].sum()),
        **{f"Checks {status}": counts[status] for status in _TONES},
    }
    tone: Tone = "good" if files["status"] == PASSED else _TONES[files["status"]]
    sections = [
        Section("Summary", [*_failures(checks), _by_mark(checks), Paragraph(_SCOPE, "Scope")]),
        Section("Installation", _installation(result)),
        Section("Traceability", _traceability(fields["requirements"])),
        Section("Cases", _cases(fields["cases"], checks)),
        Section("Sources and checks", _checks(checks)),
    ]
    return Document(
        f"gsbridge {result.audit['versions']['gsbridge']}",
        f"Qualification of the installation, {result.audit['created'][:10]}",
        verdict(result),
        sections,
        [KeyNumber(label, f"{number:,}", f"{number:,}") for label, number in numbers.items()],
        [Statement(f"Check of installed files {files['status']}: {files['detail']}.", tone)],
    )


def _rows(table: _types.Table, rows: Any) -> _types.Table:
    return {name: column[rows] for name, column in table.items()}


def _short(value: Any) -> str:
    text = value_text(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


def _values(checks: _types.Table) -> list[Column]:
    return [
        Column("Quantity", checks["quantity"]),
        Column("Obtained", checks["obtained"], _short),
        Column("Expected", checks["expected"], _short),
        Column("Tolerance", checks["tolerance"], gap_text),
    ]


def _failures(checks: _types.Table) -> list[Block | None]:
    failed = np.flatnonzero(checks["status"] == FAILED)
    shown, more = _rows(checks, failed[:_MOST_IN_BRIEF]), len(failed) - _MOST_IN_BRIEF
    compared = _rows(shown, shown["compared"] > 0)
    columns = [Column("Case", compared["case"]), Column("Mark", compared["mark"])]
    # One cause, such as a stale recording, may fail many checks.
    causes: dict[str, list[str]] = {}
    for row in failed[checks["compared"][failed] == 0]:
        causes.setdefault(checks["detail"][row], []).append(checks["case"][row])
    paragraphs = [
        Paragraph(why, names[0] + f" and {len(names) - 1} more" * (len(names) > 1), brief=True)
        for why, names in list(causes.items())[:_MOST_IN_BRIEF]
    ]
    return [
        Table("Checks that failed", [*columns, *_values(compared)], brief=True),
        *paragraphs,
        Paragraph("The full list of checks has every failure.", brief=True) if more > 0 else None,
    ]


def _by_mark(checks: _types.Table) -> Table:
    counts = Counter(zip(checks["against"], checks["mark"], checks["status"], strict=True))
    kinds = sorted({key[:2] for key in counts}, key=lambda key: (list(_MARKS).index(key[1]), key))
    columns = [
        Column("Mark", [mark for _, mark in kinds]),
        Column("Compared with", [against for against, _ in kinds]),
        *(Column(f.capital(s), [counts[*kind, s] for kind in kinds], f.count) for s in _TONES),
    ]
    marks = dict.fromkeys(mark for _, mark in kinds)
    note = " ".join(f"{f.capital(mark)}: {_MARKS[mark]}." for mark in marks)
    return Table("Checks by mark", columns, note=note, keys=2, brief=True)


def _installation(result: Qualification) -> list[Block | None]:
    def listed(name: str) -> str:
        return ", ".join(f"{key} {version}" for key, version in result.versions[name].items())

    facts = [(f.capital(name), value) for name, value in result.platform.items()]
    facts += [
        ("Live R", listed("live_r") or NOT_RUN),
        ("Recordings made with", listed("recorded_r")),
        ("Python packages", listed("python")),
    ]
    return [Facts("", facts)]


def _results(title: str, names: list[Column], table: _types.Table, note: str = "") -> Table:
    passed = {"Published": "published", "Live R": "live_r", "Recorded R": "recorded_r"}
    others = {"Not run": "not_run", "Failed": "failed"}

    def counts(headers: dict[str, str], group: str = "") -> list[Column]:
        given = {header: table[name] for header, name in headers.items() if table[name].any()}
        return [Column(header, column, f.count, group) for header, column in given.items()]

    columns = [
        *names,
        *counts(passed, "Passed"),
        *counts(others),
        Column("Result", table["status"]),
    ]
    return Table(title, columns, tones=[_TONES[status] for status in table["status"]], note=note)


def _traceability(requirements: _types.Table) -> list[Block | None]:
    names = [
        Column("Requirement", requirements["requirement"]),
        Column("What it requires", requirements["text"]),
        Column("Method page", [PurePosixPath(page).stem for page in requirements["page"]]),
        Column("Cases", [len(cases.split()) for cases in requirements["cases"]], f.count),
    ]
    note = "Pages are those of the manual. The next section gives each case's requirements."
    return [_results("Requirements, and the checks of their cases", names, requirements, note)]


def _cases(cases: _types.Table, checks: _types.Table) -> list[Block | None]:
    subjects = np.array([name.partition("/")[0] for name in cases["case"]])
    blocks: list[Block | None] = []
    for subject in dict.fromkeys(subjects.tolist()):
        own = _rows(cases, subjects == subject)
        names = [
            Column("Case", [name.partition("/")[2] for name in own["case"]]),
            Column("What it checks", own["title"]),
            Column("Requirements", own["requirements"]),
        ]
        unrun = checks["detail"][
            (checks["status"] == NOT_RUN) & np.isin(checks["case"], own["case"])
        ]
        reasons = [f"{why.rstrip('.')} ({count})." for why, count in Counter(unrun).items()]
        note = " ".join(["Why not run in R:", *reasons]) if reasons else ""
        blocks.append(_results(f"{subject}.toml", names, own, note))
    return blocks


def _checks(checks: _types.Table) -> list[Block | None]:
    sources, reasons = (Counter(filter(None, checks[name])) for name in ("source", "reason"))
    source_numbers, reason_numbers = (
        {text: number for number, text in enumerate(texts, start=1)} for texts in (sources, reasons)
    )
    source_legend = [
        Column("Source", source_numbers.values(), f.count),
        Column("Where the expected values come from", sources),
        Column("Checks", sources.values(), f.count),
    ]
    reason_legend = [Column("Reason", reason_numbers.values(), f.count), Column("Why", reasons)]
    columns = [
        Column("Case", checks["case"]),
        Column("Mark", checks["mark"]),
        *_values(checks),
        Column("Source", map(source_numbers.get, checks["source"]), f.count),
        Column("Reason", map(reason_numbers.get, checks["reason"]), f.count),
        Column("Result", checks["status"]),
    ]
    note = "Each check shows its value that is nearest to, or furthest beyond, the tolerance."
    tones = [_TONES[status] for status in checks["status"]]
    return [
        Table("Sources", source_legend),
        Table(f"All {len(tones):,} checks", columns, tones=tones, note=note, folded=True),
        Table("Reasons for the tolerances", reason_legend, folded=True),
    ]
