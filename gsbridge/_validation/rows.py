"""One compared value, and the table of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gsbridge._types import Table

AGREE, DISAGREE, NEAR_BOUND, R_INACCURATE = "agree", "disagree", "near bound", "R inaccurate"


@dataclass(frozen=True)
class Row:
    quantity: str
    index: str
    first: Any
    second: Any
    difference: float
    tolerance: float
    reason: str
    source: str
    status: str

    @classmethod
    def judged(
        cls, quantity: str, index: str, values: tuple[Any, Any], tolerance: float, reason: str
    ) -> Row:
        """None stands for a value that one side lacks. Equal infinities agree, as do two NaN."""
        first, second = values
        if isinstance(first, float) and isinstance(second, float):
            same = first == second or (math.isnan(first) and math.isnan(second))
            difference = 0.0 if same else abs(first - second)
        elif type(first) is int and type(second) is int:
            difference = float(abs(first - second))
        else:
            difference = 0.0 if first == second else math.nan
        status = AGREE if difference <= tolerance and difference < math.inf else DISAGREE
        first, second = ("missing" if value is None else value for value in values)
        return cls(quantity, index, first, second, difference, tolerance, reason, "", status)

    def marked(self, status: str, reason: str) -> Row:
        return replace(self, status=status, reason=reason)


def as_table(rows: list[Row]) -> Table:
    table: Table = {
        field.name: np.array(
            [getattr(row, field.name) for row in rows], float if field.type == "float" else object
        )
        for field in fields(Row)
    }
    return table | {"agrees": table["status"] != DISAGREE}
