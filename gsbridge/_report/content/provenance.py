"""The audit record, and amendments to the plan."""

from __future__ import annotations

from typing import Any

from gsbridge._report import formats as f
from gsbridge._report.document import Column, Facts, Section, Table
from gsbridge._results.base import Result

_NAMES = {
    "created": "Computed (UTC)",
    "plan_sha256": "Plan SHA-256",
    "data_sha256": "Data SHA-256",
    "previous_sha256": "Previous record SHA-256",
    "data_source": "Data",
    "fallback_reason": "Why R stood in",
}
# These have tables of their own, or serve only to continue a record.
_UNLISTED = ("amendments", "sources", "calendar", "fingerprint")
_SIDES = ("first", "second")


def in_words(value: Any) -> str:
    """Any value that JSON can hold."""
    if isinstance(value, dict):
        parts = ((name, in_words(item), isinstance(item, dict)) for name, item in value.items())
        return "; ".join(
            f"{name} ({text})" if nested else f"{name} {text}"
            for name, text, nested in parts
            if text
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value))
    return ("yes" if value else "no") if isinstance(value, bool) else f.label(value)


def _facts(audit: dict[str, Any], title: str = "") -> Facts:
    return Facts(
        title,
        [
            (_NAMES.get(name, f.capital(name.replace("_", " "))), in_words(value))
            for name, value in audit.items()
            if name not in (*_UNLISTED, *_SIDES)
        ],
    )


def compared_results(audit: dict[str, Any]) -> list[Facts]:
    """The records of the two results of a cross-check; nothing for any other result."""
    return [_facts(audit[side], f"The {side} result") for side in _SIDES if side in audit]


def audit_section(result: Result) -> Section:
    amendments, sources = result.audit.get("amendments", ()), result.audit.get("sources", {})
    changes = [
        Column(name.capitalize(), [in_words(amendment.get(name)) for amendment in amendments])
        for name in ("look", "keys", "reason")
    ]
    origins = [Column("Quantity", sources), Column("Source", map(in_words, sources.values()))]
    blocks = [Table("Amendments to the plan", changes), Table("Source of each quantity", origins)]
    return Section("Audit record", [_facts(result.audit), *compared_results(result.audit), *blocks])
