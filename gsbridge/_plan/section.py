"""Typed access to one table of a plan, with errors that name the key."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any, NoReturn

from gsbridge._limits import MAX_PIECES
from gsbridge._plan.tables import Numbers, Piecewise
from gsbridge.errors import PlanError

# Bounds on a number, as (lowest, highest, wording). Nothing real comes near the outer limits.
Range = tuple[float, float, str]
ANY: Range = (-1e15, 1e15, "a finite number")
POSITIVE: Range = (1e-15, 1e15, "a positive number")
NOT_NEGATIVE: Range = (0.0, 1e15, "zero or a positive number")
PROBABILITY: Range = (1e-15, 1 - 1e-15, "a number between 0 and 1")
SHARE: Range = (0.0, 1 - 1e-15, "a number from 0 to below 1")


def suggestion(word: object, known: Collection[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f'did you mean "{close[0]}"?' if close else f"use one of: {', '.join(known)}"


class Section:
    def __init__(self, where: str, table: object, keys: Collection[str]) -> None:
        self.where = where
        if not isinstance(table, Mapping):
            raise PlanError(f"{where} must be a table of keys, not {table!r}")
        self.table: Mapping[str, Any] = table
        for key in table:
            if key not in keys:
                remedy = suggestion(key, keys) if keys else "remove it"
                raise PlanError(f'unknown key "{self.path(key)}"; {remedy}')

    def path(self, key: str) -> str:
        return f"{self.where}.{key}" if self.where else key

    def __contains__(self, key: str) -> bool:
        return key in self.table

    def __getitem__(self, key: str) -> Any:
        if key not in self.table:
            self.fail(key, "is missing; add it")
        return self.table[key]

    def fail(self, key: str, problem: str) -> NoReturn:
        raise PlanError(f"{self.path(key)} {problem}")

    def one_of(self, *keys: str) -> str | None:
        """The one key given out of several that exclude each other."""
        given = [key for key in keys if key in self.table]
        if len(given) > 1:
            self.fail(given[0], f"and {self.path(given[1])} exclude each other; keep one")
        return given[0] if given else None

    def section(self, key: str, keys: Collection[str]) -> Section:
        return Section(self.path(key), self[key], keys)

    def named(
        self, key: str, options: Mapping[str, Collection[str]], default: str | None = None
    ) -> tuple[str, Section]:
        """A value written as "name" or as { name = "name", option = ... }."""
        table = self[key] if isinstance(self[key], Mapping) else {"name": self[key]}
        every_key = {"name"}.union(*options.values())
        name = Section(self.path(key), table, sorted(every_key)).choice("name", options, default)
        for option in table:
            if option != "name" and option not in options[name]:
                self.fail(f"{key}.{option}", f'does not apply to "{name}"; remove it')
        return name, Section(self.path(key), table, every_key)

    def choice(self, key: str, known: Collection[str], default: str | None = None) -> str:
        value = self[key] if default is None else self.table.get(key, default)
        if not isinstance(value, str) or value not in known:
            self.fail(key, f"cannot be {value!r}; {suggestion(value, known)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self.table.get(key, default)
        if not isinstance(value, bool):
            self.fail(key, f"must be true or false, not {value!r}")
        return value

    def text(self, key: str) -> str | None:
        value = self.table.get(key)
        if value is not None and not isinstance(value, str):
            self.fail(key, f"must be text in quotes, not {value!r}")
        return value

    def number(self, key: str, within: Range, default: float | None = None) -> float:
        value = self[key] if default is None else self.table.get(key, default)
        return self._checked(key, value, within)

    def optional(self, key: str, within: Range) -> float | None:
        return self.number(key, within) if key in self.table else None

    def numbers(self, key: str, within: Range, most: int = MAX_PIECES) -> Numbers:
        values = self[key]
        if not isinstance(values, list) or not values:
            self.fail(key, f"must be a list of numbers, not {values!r}")
        if len(values) > most:
            self.fail(key, f"has {len(values)} values; the limit is {most}")
        return tuple(self._checked(key, value, within) for value in values)

    def increasing(self, key: str, within: Range, most: int = MAX_PIECES) -> Numbers:
        values = self.numbers(key, within, most)
        for before, after in pairwise(values):
            if after <= before:
                self.fail(key, f"must increase, but {after:g} follows {before:g}")
        return values

    def piecewise(self, key: str, within: Range) -> Piecewise:
        """A number, or { at = [...], value = [...] }."""
        if not isinstance(self[key], Mapping):
            return Piecewise((0.0,), (self.number(key, within),))
        return self.section(key, ("at", "value")).steps(within)

    def steps(self, within: Range) -> Piecewise:
        at, value = self.increasing("at", NOT_NEGATIVE), self.numbers("value", within)
        if at[0] != 0:
            self.fail("at", "lists where each piece begins, so it must start with 0")
        if len(at) != len(value):
            self.fail("at", f"has {len(at)} entries and value has {len(value)}; give one each")
        return Piecewise(at, value)

    def _checked(self, key: str, value: object, within: Range) -> float:
        low, high, wording = within
        if value in ("inf", "-inf") and math.isinf(high):  # how a record spells infinity
            value = float(str(value))
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.fail(key, f"must be {wording}, not {value!r}")
        if not low <= value <= high or (abs(value) > 1e15 and not isinstance(value, float)):
            self.fail(key, f"must be {wording}, not {value!r}")
        return float(value)
