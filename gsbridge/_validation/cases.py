"""Validation cases: reading their files, and running one through the public functions.

docs/validation.md describes the format.
"""

from __future__ import annotations

import hashlib
import json
import tomllib
import warnings
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from gsbridge._plan.plan import Plan
from gsbridge._resources import bundled
from gsbridge._results.base import Result
from gsbridge.errors import DataError, GsbridgeError, GsbridgeWarning

_REQUIREMENTS = "requirements.toml"
# A case that gives no result has the error that it ended with.
Outcome = Result | GsbridgeError


@dataclass(frozen=True)
class Known:
    """An expected value, which must be met within `absolute` + `relative` times its size."""

    quantity: str
    value: Any
    source: str
    reason: str
    absolute: float | list[float] = 0.0
    relative: float = 0.0


@dataclass(frozen=True)
class Case:
    subject: str  # the name of its file
    id: str
    title: str
    covers: list[str]
    operation: str
    plan: dict[str, Any]
    data: Path | None
    known: list[Known]
    text: str  # all that its file says of it, in one canonical form
    arguments: dict[str, Any] = field(default_factory=dict)
    previous: Case | None = None  # the look whose record this one continues
    r_trials: int | None = None
    native_only: str | None = None
    ldbounds: bool = False

    @property
    def name(self) -> str:
        return f"{self.subject}/{self.id}"

    @property
    def sha256(self) -> str:
        rows = self.data.read_bytes() if self.data and self.data.is_file() else b""
        earlier = self.previous.sha256 if self.previous else ""
        return hashlib.sha256((self.text + earlier).encode() + rows).hexdigest()

    def run(self, engine: str) -> Outcome:
        """Its outcome on one engine. What a warning says is in the result's notes as well."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GsbridgeWarning)
            try:
                return self._call(engine)
            except GsbridgeError as error:
                return error

    def _call(self, engine: str) -> Result:
        arguments = self.arguments | ({"data": self.data} if self.data else {})
        if self.operation == "simulate":
            arguments["progress"] = False
        if engine == "r" and self.r_trials:
            arguments["trials"] = self.r_trials
        if self.previous:
            arguments["previous"] = self.previous._call(engine)
        function = getattr(import_module("gsbridge"), self.operation)
        result: Result = function(Plan(**self.plan), **arguments, engine=engine)
        return result


def validation_folder() -> Path:
    return bundled("validation")


def requirements(folder: Path) -> dict[str, dict[str, str]]:
    """By name, each requirement's `text` and method `page`."""
    return _read(folder / "cases" / _REQUIREMENTS)


def all_cases(folder: Path) -> list[Case]:
    paths = sorted(path for path in (folder / "cases").glob("*.toml") if path.name != _REQUIREMENTS)
    return [case for path in paths for case in read_cases(path, folder / "data")]


def read_cases(path: Path, data_folder: Path) -> list[Case]:
    file = _read(path)
    try:
        tables = [_overlaid(file.get("defaults", {}), own) for own in file["case"]]
        return [_case(path.stem, file, table, data_folder) for table in tables]
    except (KeyError, TypeError) as problem:
        raise DataError(f"{path}: a case has a missing or unknown key ({problem})") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as problem:
        raise DataError(f"{path}: cannot be read ({problem}); install gsbridge again") from None


def _case(subject: str, file: dict[str, Any], table: dict[str, Any], data_folder: Path) -> Case:
    keys = dict(table)
    keys["known"] = [_known(file, **item) for item in table.get("known", [])]
    keys["data"] = data_folder / table["data"] if "data" in table else None
    if "previous" in table:
        earlier = _overlaid(table, table["previous"])
        del earlier["previous"]
        keys["previous"] = _case(subject, file, earlier, data_folder)
    return Case(subject=subject, text=json.dumps(table, sort_keys=True), **keys)


def _overlaid(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """`own` replaces the keys of `base`, and its plan replaces whole tables of that plan."""
    return base | own | {"plan": base.get("plan", {}) | own.get("plan", {})}


def _known(file: dict[str, Any], /, source: str, tolerance: str, **own: Any) -> Known:
    return Known(source=file["sources"][source], **file["tolerances"][tolerance], **own)
