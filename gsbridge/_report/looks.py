"""The looks of a result, held and to come, as one table."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsbridge._types import Bools, Fields, Floats, Table


@dataclass(frozen=True)
class Looks:
    columns: dict[str, list[Any]]  # None where a row has no such value
    projected: Bools

    @classmethod
    def of(cls, fields: Fields, name: str = "table") -> Looks:
        """The table `name`; the main table is followed by the looks to come."""
        table: Table = fields[name]
        held = np.ones(len(table["look"]), dtype=bool)
        if "decision" in table:
            held = np.asarray(table["decision"]) != "planned"
        to_come: Table = fields.get("projected", {}) if name == "table" else {}
        # Looks given beyond the last z are in both tables, or replaced by the schedule's.
        kept = held if to_come else np.ones_like(held)
        first, rest = int(kept.sum()), len(to_come.get("look", ()))
        columns = {
            key: (np.asarray(table[key])[kept].tolist() if key in table else [None] * first)
            + (np.asarray(to_come[key]).tolist() if key in to_come else [None] * rest)
            for key in {**table, **to_come}
        }
        return cls(columns, np.concatenate([~held[kept], np.ones(rest, dtype=bool)]))

    @classmethod
    def given(cls, fields: Fields) -> Looks:
        """The main table alone."""
        return cls.of({"table": fields["table"]})

    def __len__(self) -> int:
        return len(self.projected)

    def __getitem__(self, name: str) -> list[Any]:
        return self.columns.get(name, [None] * len(self))

    def floats(self, name: str) -> Floats:
        """A column with NaN wherever there is nothing to show."""
        values = np.array(self[name], dtype=float)
        return np.where(np.isfinite(values), values, math.nan)

    def row(self, look: int) -> dict[str, Any]:
        index = self["look"].index(look)
        return {name: values[index] for name, values in self.columns.items()}

    @property
    def latest(self) -> int:
        """The number of the latest look held."""
        return int(np.asarray(self["look"])[~self.projected][-1])

    @property
    def held(self) -> Looks:
        count = int((~self.projected).sum())
        columns = {name: values[:count] for name, values in self.columns.items()}
        return Looks(columns, self.projected[:count])
