"""The seam: the one door through which the native engine and R are reached."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, field
from typing import Any

from gsbridge._fields import SchemaMismatch, conform
from gsbridge._schema import SCHEMAS
from gsbridge._types import Fields
from gsbridge.errors import DataError, EngineError, GsbridgeWarning, PlanError

OPERATIONS = ("estimate", "boundaries", "design", "monitor", "simulate")
ENGINES = ("native", "r", "fallback")


@dataclass(frozen=True)
class Answer:
    fields: Fields
    engine: str  # the one that did the work: native or r
    notes: tuple[str, ...] = ()
    sources: dict[str, str] = field(default_factory=dict)  # R: field or prefix -> package
    versions: dict[str, str] = field(default_factory=dict)  # R and its packages
    fallback_reason: str | None = None


def choose(engine: str | None) -> str:
    """The engine asked for, else the site's default."""
    name = engine if engine is not None else os.environ.get("GSBRIDGE_ENGINE") or "native"
    if name not in ENGINES:
        where = "engine" if engine is not None else "GSBRIDGE_ENGINE"
        raise PlanError(f"{where} cannot be {name!r}; use one of: {', '.join(ENGINES)}")
    return name


def run(name: str, engine: str | None, /, **inputs: Any) -> Answer:
    engine = choose(engine)
    if engine != "fallback":
        return _run_on(engine, name, inputs)
    try:
        return _run_on("native", name, inputs)
    except EngineError as failure:
        reason = str(failure)
    warnings.warn(f"{reason}; R is used instead", GsbridgeWarning, stacklevel=3)
    try:
        answer = _run_on("r", name, inputs)
    except EngineError as failure:
        raise EngineError(f"{reason}. R could not stand in: {failure}") from failure
    notes = (f"R computed this result, because {reason}.", *answer.notes)
    return Answer(answer.fields, "r", notes, answer.sources, answer.versions, reason)


def r_function(name: str, /, **inputs: Any) -> Fields:
    """Call a function of the R engine that is not an operation, such as a second opinion."""
    return _call_r(name, inputs)


def r_versions() -> dict[str, str]:
    """Versions of R, its packages and rpy2; an EngineError if the R engine cannot be used."""
    from gsbridge import _rbridge

    return _rbridge.versions()


def _run_on(engine: str, name: str, inputs: dict[str, Any]) -> Answer:
    fields = dict(_call_r(name, inputs) if engine == "r" else _call_native(name, inputs))
    notes = fields.pop("notes", ())
    notes = (notes,) if isinstance(notes, str) else tuple(dict.fromkeys(map(str, notes)))
    sources, versions = fields.pop("sources", {}), fields.pop("versions", {})
    try:
        if name in SCHEMAS:
            fields = conform(name, fields)
    except (SchemaMismatch, TypeError, ValueError) as mismatch:
        raise EngineError(
            f"the {engine} engine's answer to {name} is malformed: {mismatch}"
        ) from None
    return Answer(fields, engine, notes, sources, versions)


def _call_native(name: str, inputs: dict[str, Any]) -> Fields:
    try:
        from gsbridge import _native

        return _native.call(name, inputs)
    except (PlanError, DataError):
        raise
    except Exception as failure:
        raise EngineError(
            f"the native engine failed in {name} ({type(failure).__name__}: {failure})"
        ) from failure


def _call_r(name: str, inputs: dict[str, Any]) -> Fields:
    from gsbridge import _rbridge

    return _rbridge.call(name, inputs)
