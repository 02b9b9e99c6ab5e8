"""The rows still under consideration, with the columns that the plan names."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, field

import numpy as np

from gsbridge._plan.data_table import DataTable, fold
from gsbridge._readers.findings import Findings, counted, listed, shown
from gsbridge._readers.table import Column, RawTable, column_names
from gsbridge._readers.workbook import UNCALCULATED
from gsbridge._types import Bools, Ints

_NAMED = 5
_SPREADSHEET_ERRORS = {"#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", UNCALCULATED}


@dataclass
class Rows:
    """Columns are keyed by role: "arm", "entry", "strata 0" and so on. An absent one has no key."""

    spec: DataTable
    table: RawTable
    found: Findings
    numbers: Ints
    columns: dict[str, Column] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)  # by reason

    def __len__(self) -> int:
        return len(self.numbers)

    def group(self, role: str) -> list[Column]:
        return [column for key, column in self.columns.items() if key.startswith(f"{role} ")]

    def leave_out(self, rows: Bools, why: str) -> None:
        if rows.any():
            self.left_out[why] = int(rows.sum())
            self.numbers = self.numbers[~rows]
            self.columns = {role: column.take(~rows) for role, column in self.columns.items()}

    def refuse(self, rows: Bools, what: str, remedy: str = "correct or remove these rows") -> None:
        """Record a problem, naming the first few subjects that have it."""
        if rows.any():
            first = [self._name(row) for row in np.flatnonzero(rows)[:_NAMED]]
            who = ", ".join(first) + (", ..." if rows.sum() > _NAMED else "")
            count = counted(int(rows.sum()), "subject")
            self.found.problems.append(f"{what} for {count} ({who}); {remedy}")

    def refuse_values(self, column: Column, bad: Bools, what: str, remedy: str) -> None:
        """The same for the rows that hold some of a column's distinct values."""
        if bad.any():
            values = listed(dict.fromkeys(column.values[bad].tolist()), 3)
            self.refuse(column.per_row(bad, False), f"{column.name} {what} ({values})", remedy)

    def _name(self, row: int) -> str:
        ids = self.columns.get("id")
        if ids is None or ids.codes[row] < 0:
            return f"row {self.numbers[row]}"
        return shown(ids.values[ids.codes[row]])


def bind_columns(table: RawTable, spec: DataTable, found: Findings) -> Rows:
    rows = Rows(spec, table, found, table.row_numbers)
    names = column_names(spec)
    names |= {f"strata {i}": name for i, name in enumerate(spec.strata)}
    names |= {f"population {i}": name for i, name in enumerate(spec.population)}
    optional = _optional_roles(table, spec, names)
    used: dict[int, str] = {}
    for role, name in names.items():
        positions, key = table.find(name), role.split()[0]
        if len(positions) > 1:
            found.problems.append(
                f'{len(positions)} columns are named "{name}"; rename all but one'
            )
        elif not positions:
            if role not in optional:
                found.problems.append(_absent(table, name, key))
        elif used.setdefault(positions[0], role) != role and role not in ("unit", "paramcd"):
            other = used[positions[0]].split()[0]
            found.problems.append(f'data.{other} and data.{key} are both "{name}"; correct one')
        else:
            rows.columns[role] = table.columns[positions[0]].cleaned(_missing(table, spec, key))
            if table.names[positions[0]] != name:
                found.said.append(f'The column "{table.names[positions[0]]}" stands for "{name}".')
    return rows


def refuse_spreadsheet_errors(rows: Rows) -> None:
    """In a column of labels, these would pass for one more arm or stratum."""
    for column in rows.columns.values():
        if not column.numeric and not _SPREADSHEET_ERRORS.isdisjoint(column.values.tolist()):
            bad = np.array([value in _SPREADSHEET_ERRORS for value in column.values])
            remedy = "recalculate or correct the formulas, and save the workbook again"
            rows.refuse_values(column, bad, "holds a formula without a result", remedy)


def _optional_roles(table: RawTable, spec: DataTable, names: dict[str, str]) -> set[str]:
    """ADTTE's standard columns that the file can do without."""
    if spec.layout != "adtte":
        return set()
    dated = all(table.find(names[role]) for role in ("entry", "exit"))
    roles = ("id", "entry", "exit", "paramcd", *(("time",) if dated else ()))
    return {"unit", *(role for role in roles if getattr(spec, role) is None)}


def _missing(table: RawTable, spec: DataTable, key: str) -> list[str]:
    labels = {
        "arm": (spec.treatment, spec.control),
        # Where the format has its own missing value, NA is North America.
        "strata": ("NA",) if table.typed else (),
    }.get(key, ())
    return [word for word in spec.missing if fold(word) not in map(fold, labels)]


def _absent(table: RawTable, name: str, key: str) -> str:
    names = {fold(other): other for other in table.names if other}
    close = difflib.get_close_matches(fold(name), list(names), n=1)
    hint = f'did you mean "{shown(names[close[0]])}"? ' if close else ""
    return f'no column "{name}" (data.{key}); {hint}the columns are {listed(names.values(), 30)}'
