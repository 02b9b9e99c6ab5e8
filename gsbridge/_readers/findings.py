"""What a reading turns up: problems, notes for the result, and how each thing was understood."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

_SHOWN = 5
_LONGEST = 40


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what a reader of the results must know
    said: list[str] = field(default_factory=list)  # interpretations, which `check` lists
    pooled: bool = False  # nothing may be told by arm


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: object) -> str:
    """A cell's value, safe to print on one line."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = "".join(c if c.isprintable() else " " for c in text[: _LONGEST + 1])
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def listed(values: Collection[object], most: int = _SHOWN) -> str:
    """The first few values, in quotes."""
    first = [f'"{shown(value)}"' for value, _ in zip(values, range(most), strict=False)]
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(first) + more
