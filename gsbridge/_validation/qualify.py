"""`validate`: run every case on this installation, and trace the results to the requirements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from gsbridge._api.arguments import as_flag
from gsbridge._engines import r_versions
from gsbridge._results.checks import (
    FAILED,
    LIVE_R,
    NOT_RUN,
    PASSED,
    PUBLISHED,
    RECORDED_R,
    Qualification,
)
from gsbridge._types import Fields, Table
from gsbridge._validation.cases import Case, all_cases, requirements, validation_folder
from gsbridge._validation.evidence import LDBOUNDS, Check, known_checks, r_checks
from gsbridge._validation.installation import check_files, describe_platform, python_packages
from gsbridge._validation.recordings import Recording, r_source_sha256, write_recordings
from gsbridge._version import __version__
from gsbridge.errors import EngineError

_MARK_COLUMNS = {"published": PUBLISHED, "live_r": LIVE_R, "recorded_r": RECORDED_R}


def validate(*, require_r: bool = False) -> Qualification:
    """Check that this installation gives the right answers.

    Every bundled case is run through the public functions and compared with its known answers and
    with R: live if R is installed, and otherwise as recorded. The installed files are checked
    against their hashes. It needs no network, and takes about a minute with R.

    Parameters
    ----------
    require_r : bool
        Raise `EngineError` if live R cannot be used.

    Returns
    -------
    Qualification
        Save it with ``to_json`` and `write_report`.

    Examples
    --------
    >>> import gsbridge as gb
    >>> gb.validate().passed  # doctest: +SKIP
    True
    """
    require_r = as_flag("require_r", require_r)
    folder = validation_folder()
    try:
        live = r_versions()
    except EngineError as failure:
        if require_r:
            raise EngineError(f"live R is required, but {failure}") from None
        note = f"Live R did not run, so its recorded answers were used: {failure}."
        return qualify(folder, all_cases(folder), {}, note)
    return qualify(folder, all_cases(folder), live)


def qualify(folder: Path, cases: list[Case], live: dict[str, str], *notes: str) -> Qualification:
    """`live` holds the versions of R and its packages, and is empty without R."""
    files, recordings = check_files(), read_recordings(folder, cases)
    checks = list(run_checks(cases, recordings, live))
    traced = _traceability(folder, cases, checks)
    untested = [row["requirement"] for row in traced if row["status"] == NOT_RUN]
    fields: Fields = {
        **_conclusion(checks, files, untested, bool(live)),
        "table": _table(map(vars, checks)),
        "cases": _table(_case_rows(cases, checks)),
        "requirements": _table(traced),
        "files": files,
        "platform": describe_platform(),
        "versions": {
            "python": python_packages(),
            "live_r": live,
            "recorded_r": next(
                (each.versions for each in recordings.values() if each.versions), {}
            ),
        },
    }
    audit = {
        "operation": "validate",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"gsbridge": __version__},
        "r_source_sha256": r_source_sha256(),
    }
    return Qualification(fields, None, (*notes, *_notes(checks)), audit)


def record() -> None:
    """Refresh all of R's recorded answers."""
    folder = validation_folder()
    write_recordings(folder, all_cases(folder))


def read_recordings(folder: Path, cases: list[Case]) -> dict[str, Recording]:
    subjects = dict.fromkeys(case.subject for case in cases)
    return {subject: Recording.read(folder, subject) for subject in subjects}


def run_checks(
    cases: list[Case], recordings: dict[str, Recording], live: dict[str, str]
) -> Iterator[Check]:
    for case in cases:
        native = case.run("native")
        yield from known_checks(case, native)
        yield from r_checks(case, native, recordings[case.subject], live)


def _table(records: Iterable[dict[str, Any]]) -> Table:
    rows = list(records)
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    return {
        name: np.array(values, object if any(isinstance(v, str) for v in values) else None)
        for name, values in columns.items()
    }


def _tally(checks: list[Check]) -> dict[str, Any]:
    """The checks passed under each mark, the others, and what they come to."""
    statuses = Counter(check.status for check in checks)
    passed = Counter(check.mark for check in checks if check.status == PASSED)
    return {
        **{column: passed[mark] for column, mark in _MARK_COLUMNS.items()},
        "failed": statuses[FAILED],
        "not_run": statuses[NOT_RUN],
        "status": FAILED if statuses[FAILED] else PASSED if statuses[PASSED] else NOT_RUN,
    }


def _case_rows(cases: list[Case], checks: list[Check]) -> Iterator[dict[str, Any]]:
    by_case = {name: list(group) for name, group in groupby(checks, lambda check: check.case)}
    for case in cases:
        row = {"case": case.name, "title": case.title, "operation": case.operation}
        yield row | {"requirements": ", ".join(case.covers)} | _tally(by_case[case.name])


def _traceability(folder: Path, cases: list[Case], checks: list[Check]) -> list[dict[str, Any]]:
    rows = []
    for name, requirement in requirements(folder).items():
        covering = dict.fromkeys(case.name for case in cases if name in case.covers)
        tally = _tally([check for check in checks if check.case in covering])
        rows.append({"requirement": name, **requirement, "cases": ", ".join(covering), **tally})
    return rows


def _conclusion(checks: list[Check], files: Fields, untested: list[str], live: bool) -> Fields:
    counts, faults = Counter(check.status for check in checks), []
    if counts[FAILED]:
        faults.append(f"{counts[FAILED]:,} of {counts[FAILED] + counts[PASSED]:,} checks failed")
    if files["status"] == FAILED:
        faults.append("the installed files are not those that were shipped")
    if untested:
        faults.append(f"no check ran for {', '.join(untested)}")
    if faults:
        verdict = f"Validation FAILED: {'; '.join(faults)}. Do not rely on this installation."
    else:
        how = "live R" if live else "recorded R; live R did not run"
        verdict = (
            f"Validation passed: all {counts[PASSED]:,} checks that ran agree with known answers "
            f"or with {how}."
        )
    return {"passed": not faults, "verdict": verdict}


def _notes(checks: list[Check]) -> Iterator[str]:
    if any(check.against == LDBOUNDS and check.mark == RECORDED_R for check in checks):
        yield (
            "ldbounds did not run, so its recorded answers were used. It is on CRAN, not on "
            'conda-forge: in R, run install.packages("ldbounds").'
        )
    if count := sum(check.status == NOT_RUN for check in checks):
        yield (
            f"{count} comparisons with R were not run, and do not count as passed; the report "
            "gives the reason for each."
        )
