"""R's recorded answers: a record for each file of cases, tied by hashes to what produced them."""

from __future__ import annotations

import hashlib
import math
import warnings
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from gsbridge import _files, _record
from gsbridge._engines import r_versions
from gsbridge._resources import bundled
from gsbridge._results.base import Result
from gsbridge._types import Fields
from gsbridge._validation.cases import Case, Outcome
from gsbridge._validation.second_opinion import ask_ldbounds
from gsbridge.errors import DataError, EngineError, GsbridgeWarning, PlanError

# Far inside every tolerance, and few enough that another machine mostly writes the same file.
_DIGITS = 11
_REFRESH = "refresh it with gsbridge validate --record"
_REFUSALS = {kind.__name__: kind for kind in (PlanError, DataError)}


class Unusable(Exception):
    """A recorded answer is missing, damaged or stale."""


def r_source_sha256(pattern: str = "*.R") -> str:
    digest = hashlib.sha256()
    for path in sorted(bundled("r_reference").glob(pattern), key=lambda path: path.name):
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


@dataclass(frozen=True)
class Recording:
    """The answers to one file of cases."""

    entries: dict[str, Fields]
    versions: dict[str, str]
    fault: str | None  # why none of R's answers can be used
    ldbounds_is_current: bool

    @classmethod
    def read(cls, folder: Path, subject: str) -> Recording:
        try:
            record = _record.load(_path(folder, subject))
        except DataError as problem:
            return cls({}, {}, str(problem), False)
        current = record.audit["r_source_sha256"] == r_source_sha256()
        return cls(
            record.fields,
            record.audit["versions"],
            None if current else f"the recording is stale: the R source has changed; {_REFRESH}",
            record.audit["ldbounds_source_sha256"] == r_source_sha256("ldbounds.R"),
        )

    def entry(self, case: Case) -> Fields:
        if self.fault:
            raise Unusable(self.fault)
        if case.id not in self.entries:
            raise Unusable(f"the recording lacks this case; {_REFRESH}")
        if self.entries[case.id]["case_sha256"] != case.sha256:
            raise Unusable(f"the recording is stale: the case or its data have changed; {_REFRESH}")
        return self.entries[case.id]

    def outcome(self, case: Case, native: Outcome) -> Outcome:
        """R's outcome, in the type and with the call's details of the native one."""
        entry = self.entry(case)
        if "refusal" in entry:
            return _REFUSALS[entry["refusal"]](entry["message"])
        if not isinstance(native, Result):
            raise Unusable(f"R gave a result, but Python did not: {native}")
        arguments = native.audit["arguments"] | ({"trials": case.r_trials} if case.r_trials else {})
        audit = native.audit | {"engine": "r", "arguments": arguments}
        return replace(native, _fields=_restored(entry["fields"]), audit=audit)

    def opinion(self, case: Case) -> Fields | None:
        """The answer of ldbounds; None if it was not installed when this was recorded."""
        entry = self.entry(case)
        return _restored(entry["ldbounds"]) if "ldbounds" in entry else None


def write_recordings(folder: Path, cases: list[Case]) -> None:
    """Run every case in R, and only then replace the files."""
    versions, source = r_versions(), r_source_sha256()
    audit = {
        "versions": {name: versions[name] for name in sorted(versions) if name != "ldbounds"},
        "r_source_sha256": source,
        "ldbounds_source_sha256": r_source_sha256("ldbounds.R"),
    }
    files: dict[Path, Fields] = {}
    for subject, group in groupby((c for c in cases if not c.native_only), lambda c: c.subject):
        old = None if "ldbounds" in versions else Recording.read(folder, subject)
        files[_path(folder, subject)] = {case.id: _entry(case, old) for case in group}
    for path, entries in files.items():
        text = _record.dumps(_record.Record("Recording", None, entries, (), audit))
        _files.write_atomic(path, text, overwrite=True)
    if "ldbounds" not in versions and (asked := sum(case.ldbounds for case in cases)):
        kept = sum("ldbounds" in entry for entries in files.values() for entry in entries.values())
        warnings.warn(
            f"ldbounds is not installed, so its answers were not refreshed: {kept} of {asked} are "
            "still valid and were kept; any others will be marked as not run",
            GsbridgeWarning,
            stacklevel=2,
        )


def _path(folder: Path, subject: str) -> Path:
    return folder / "recorded" / f"{subject}.json"


def _entry(case: Case, old: Recording | None) -> Fields:
    """`old` is given where ldbounds cannot be asked again."""
    entry: Fields = {"case_sha256": case.sha256}
    outcome = case.run("r")
    if isinstance(outcome, PlanError | DataError):
        return entry | {"refusal": type(outcome).__name__, "message": str(outcome)}
    if not isinstance(outcome, Result):
        raise EngineError(f"{case.name} could not be recorded: {outcome}")
    entry["fields"] = _stored(outcome._fields)
    if case.ldbounds and old is None:
        assert outcome.plan is not None
        opinion = ask_ldbounds(outcome.plan, outcome._fields, outcome.audit["arguments"])
        entry["ldbounds"] = _stored(opinion)
    elif old and old.ldbounds_is_current:
        earlier = old.entries.get(case.id, {})
        if "ldbounds" in earlier and earlier["case_sha256"] == case.sha256:
            entry["ldbounds"] = earlier["ldbounds"]
    return entry


def _stored(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _stored(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _stored(value.tolist())
    if isinstance(value, list):
        return [_stored(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else str(value)
    return value


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _restored(item) for name, item in value.items()}
    if isinstance(value, list):
        return np.array([_restored(item) for item in value])
    return float(value) if value in ("nan", "inf", "-inf") else value
