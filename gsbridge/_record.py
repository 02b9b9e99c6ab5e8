"""The JSON form of a result."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gsbridge._types import Fields


@dataclass(frozen=True)
class Record:
    result: str  # the result type's name
    plan: dict[str, Any] | None
    fields: Fields
    notes: tuple[str, ...]
    audit: dict[str, Any]
