"""The audit record: what was computed, from what, by which software and when."""

from __future__ import annotations

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gsbridge._data import TrialData
from gsbridge._engines import Answer
from gsbridge._plan.plan import Plan
from gsbridge._version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "numba")


def audit_record(
    operation: str,
    answer: Answer,
    plan: Plan,
    arguments: dict[str, Any],
    data: TrialData | None = None,
) -> dict[str, Any]:
    """`arguments` are the call's own, as values that JSON can hold."""
    versions = {"gsbridge": __version__, "python": sys.version.split()[0]}
    for name in _LIBRARIES:
        if version := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = version
    audit: dict[str, Any] = {
        "operation": operation,
        "engine": answer.engine,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "platform": sys.platform,
        "versions": versions | answer.versions,
        "arguments": arguments,
        "plan_sha256": plan.sha256,
    }
    if data is not None:
        audit |= {"data_sha256": data.sha256, "data_source": data.source}
    if answer.sources:
        audit["sources"] = answer.sources
    if answer.fallback_reason:
        audit["fallback_reason"] = answer.fallback_reason
    return audit


def input_files(*paths: Path | None) -> tuple[Path, ...]:
    return tuple(path for path in paths if path is not None)
