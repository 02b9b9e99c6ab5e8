"""Comparing two simulations, whose random streams differ."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import Any

from gsbridge._results.base import Result
from gsbridge._types import Table
from gsbridge._validation.rows import Row

# Over a hundred values, chance alone then fails fewer than one comparison in a thousand.
_ERRORS = 4.5
_MEANS = ("time", "duration", "subjects", "events", "events_treatment", "events_control")
_REASON = f"{_ERRORS:g} Monte Carlo errors of the difference, plus the weight of a few trials"


def compare_simulations(first: Result, second: Result) -> list[Row]:
    trials = (first.audit["arguments"]["trials"], second.audit["arguments"]["trials"])
    rows = []
    for group in ("summary", "table"):
        left, right = first._fields[group], second._fields[group]
        names = [name for name in left | right if not name.endswith("_se")]
        for name in names:
            columns: list[Any] = [t[name].tolist() if name in t else [] for t in (left, right)]
            for row, pair in enumerate(zip_longest(*columns)):
                allowed, reason = 0.0, "Labels must match exactly"
                if all(isinstance(value, float) for value in pair):
                    errors = (left[f"{name}_se"][row], right[f"{name}_se"][row])
                    allowed, reason = _allowed(name, pair, errors, trials), _REASON
                rows.append(Row.judged(f"{group}.{name}", _index(left, row), pair, allowed, reason))
    return rows


def _index(table: Table, row: int) -> str:
    if row >= len(table["statistic"]):
        return f"row {row + 1}"
    look = f", look {table['look'][row]}" if "look" in table else ""
    return f"{table['statistic'][row]}{look}"


def _allowed(
    name: str, values: tuple[float, float], errors: tuple[float, float], trials: tuple[int, int]
) -> float:
    """The second term covers what is too rare for the normal approximation."""
    spread = _ERRORS * math.sqrt(1 / trials[0] + 1 / trials[1])
    if name in _MEANS:
        known = [se * math.sqrt(n) for se, n in zip(errors, trials, strict=True) if n > 1]
        return spread * max(known, default=math.inf) + max(values) / min(trials)
    pooled = (values[0] * trials[0] + values[1] * trials[1]) / sum(trials)
    return spread * math.sqrt(max(pooled * (1 - pooled), 0.0)) + 2 / min(trials)
