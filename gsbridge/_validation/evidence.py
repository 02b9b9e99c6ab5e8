"""The checks of one case: against its known answers, against R, and against ldbounds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gsbridge._results.base import Result
from gsbridge._results.checks import FAILED, LIVE_R, NOT_RUN, PASSED, PUBLISHED, RECORDED_R
from gsbridge._validation.cases import Case, Known, Outcome
from gsbridge._validation.compare import engine_rows
from gsbridge._validation.quantities import Quantities
from gsbridge._validation.recordings import Recording, Unusable
from gsbridge._validation.rows import DISAGREE, R_INACCURATE, Row
from gsbridge._validation.second_opinion import ask_ldbounds, opinion_notes, opinion_rows
from gsbridge.errors import DataError, EngineError, PlanError

R_ENGINE, LDBOUNDS = "R engine", "ldbounds"
# Every known answer is marked "published", so the first words of its source say what it really is.
_KINDS_OF_SOURCE = {
    "Published": "printed figure",
    "Not published": "reference value",
    "No outside figure": "required behaviour",
}


@dataclass(frozen=True)
class Check:
    """Some values compared. The fields from `quantity` on show the one nearest its tolerance."""

    case: str
    against: str
    mark: str
    status: str
    source: str = ""
    detail: str = ""
    compared: int = 0
    quantity: str = ""
    obtained: Any = ""
    expected: Any = ""
    difference: float = math.nan
    tolerance: float = math.nan
    reason: str = ""


def known_checks(case: Case, native: Outcome) -> Iterator[Check]:
    quantities = Quantities(native) if isinstance(native, Result) else None
    for known in case.known:
        against = _KINDS_OF_SOURCE[known.source.partition(":")[0]]
        check = Check(case.name, against, PUBLISHED, FAILED, known.source)
        try:
            rows = _known_rows(known, _obtained(known, native, quantities))
        except (AttributeError, LookupError, TypeError, ValueError) as problem:
            yield replace(check, quantity=known.quantity, detail=f"no value: {problem}")
        else:
            yield _summary(check, rows)


def _obtained(known: Known, native: Outcome, quantities: Quantities | None) -> Any:
    """A refusal or a note is expected by some words that it must hold."""
    if known.quantity == "refusal":
        text = str(native) if isinstance(native, PlanError | DataError) else ""
    elif quantities is None:
        raise ValueError(native)
    elif known.quantity == "notes":
        text = " ".join(quantities["notes"])
    else:
        return quantities[known.quantity]
    return known.value if known.value in text else text or "nothing"


def _known_rows(known: Known, obtained: Any) -> list[Row]:
    ours, expected = np.ravel(obtained), np.ravel(known.value)
    if len(ours) != len(expected) or not len(ours):
        raise ValueError(f"{len(ours)} values where {len(expected)} are expected")
    allowed = np.broadcast_to(np.asarray(known.absolute, float), len(ours))
    if expected.dtype.kind in "if":
        ours, expected = ours.astype(float), expected.astype(float)
        allowed = allowed + known.relative * np.abs(np.where(np.isfinite(expected), expected, 0))
    indices = [f"value {k + 1}" for k in range(len(ours))] if len(ours) > 1 else [""]
    pairs = zip(ours.tolist(), expected.tolist(), strict=True)
    return [
        Row.judged(known.quantity, index, pair, tolerance, known.reason)
        for index, pair, tolerance in zip(indices, pairs, allowed.tolist(), strict=True)
    ]


def r_checks(
    case: Case, native: Outcome, recording: Recording, live: dict[str, str]
) -> Iterator[Check]:
    """`live` holds the versions of R and its packages, and is empty without R."""
    if case.native_only:
        yield Check(case.name, R_ENGINE, NOT_RUN, NOT_RUN, detail=case.native_only)
        return
    check = Check(case.name, R_ENGINE, RECORDED_R, FAILED, _r_name(recording.versions))
    if live:
        yield _against_r(replace(check, mark=LIVE_R, source=_r_name(live)), native, case.run("r"))
    try:
        # A stale recording fails even beside live R, since others will have to rely on it.
        recording.entry(case)
        if not live:
            yield _against_r(check, native, recording.outcome(case, native))
    except Unusable as problem:
        yield replace(check, detail=str(problem))
    if case.ldbounds:
        yield _against_ldbounds(case, native, None if "ldbounds" in live else recording)


def _r_name(versions: dict[str, str]) -> str:
    return f"The R engine under R {versions['R']}" if "R" in versions else "The R engine"


def _against_r(check: Check, native: Outcome, in_r: Outcome) -> Check:
    if isinstance(native, Result) and isinstance(in_r, Result):
        return _summary(check, engine_rows(native, in_r))
    if isinstance(native, PlanError | DataError) and isinstance(in_r, PlanError | DataError):
        kinds = (type(native).__name__, type(in_r).__name__)
        return _summary(check, [Row.judged("refusal", "", kinds, 0.0, "Both engines must refuse")])
    endings = ["a result" if isinstance(each, Result) else str(each) for each in (native, in_r)]
    return replace(check, detail=f"Python: {endings[0]}. R: {endings[1]}")


def _against_ldbounds(case: Case, native: Outcome, recording: Recording | None) -> Check:
    check = Check(case.name, LDBOUNDS, RECORDED_R if recording else LIVE_R, FAILED)
    if not isinstance(native, Result):
        return replace(check, detail=f"Python gave no result: {native}")
    assert native.plan is not None
    try:
        if recording:
            opinion = recording.opinion(case)
        else:
            opinion = ask_ldbounds(native.plan, native._fields, native.audit["arguments"])
    except (EngineError, Unusable) as problem:
        return replace(check, detail=str(problem))
    rows = opinion_rows(native.plan, native._fields, opinion) if opinion else []
    silences = opinion_notes(opinion) if opinion else ["ldbounds is neither installed nor recorded"]
    if not rows:
        return replace(check, mark=NOT_RUN, status=NOT_RUN, detail=" ".join(silences))
    return _summary(replace(check, source=rows[0].source, detail=" ".join(silences)), rows)


def _summary(check: Check, rows: list[Row]) -> Check:
    counts, worst = Counter(row.status for row in rows), max(rows, key=_severity)
    details = [check.detail]
    if counts[DISAGREE]:
        details.append(f"{counts[DISAGREE]} of {len(rows)} values are beyond their tolerance.")
    if counts[R_INACCURATE]:
        details.append(
            f"For {counts[R_INACCURATE]} values a third calculation shows R to be inaccurate."
        )
    return replace(
        check,
        status=FAILED if counts[DISAGREE] else PASSED,
        detail=" ".join(details).strip(),
        compared=len(rows),
        quantity=f"{worst.quantity}, {worst.index}" if worst.index else worst.quantity,
        obtained=worst.first,
        expected=worst.second,
        difference=worst.difference,
        tolerance=worst.tolerance,
        reason=worst.reason,
    )


def _severity(row: Row) -> tuple[bool, float]:
    share = row.difference / row.tolerance if row.tolerance else 0.0
    return row.status == DISAGREE, 0.0 if math.isnan(share) else share
