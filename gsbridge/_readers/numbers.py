"""Numbers from text, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from gsbridge._readers.rows import Rows
from gsbridge._readers.table import Column
from gsbridge._types import Floats

_LARGEST = 1e15
_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 and 1,234 can each be read two ways
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '\u2019\u00a0\u202f]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}


def read_numbers(rows: Rows, column: Column) -> Floats:
    """Each row's number; NaN for a blank, and for a value that has been refused."""
    values = numbers_of(rows, column)
    rows.refuse_values(column, np.isnan(values), "is not a finite number", "correct these rows")
    return column.per_row(values, np.nan)


def numbers_of(rows: Rows, column: Column) -> Floats:
    """The number that each distinct value is, or NaN."""
    if column.numeric:
        values = column.values
    else:
        text = column.values.tolist()
        values = parse_numbers(text, rows.spec.decimal or _decimal_mark(rows, column.name, text))
    numbers: Floats = values + 0.0  # a copy, in which -0 is plain 0
    if not -_LARGEST <= numbers.min(initial=0) <= numbers.max(initial=0) <= _LARGEST:
        numbers[np.abs(numbers) > _LARGEST] = np.nan
    return numbers


def parse_numbers(text: list[str], mark: str) -> Floats:
    whole = "".join(text)
    if _OTHER[mark] not in whole and "_" not in whole:  # Python reads 1_0 as 10
        with suppress(ValueError):
            plain = text if mark == "." else (value.replace(",", ".") for value in text)
            return np.fromiter(map(float, plain), np.float64, len(text))
    return np.array([_parse(value, mark) for value in text], np.float64)


def _parse(text: str, mark: str) -> float:
    text = text.replace("\u2212", "-")
    if not _NUMBER[mark].fullmatch(text):
        return np.nan
    return float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))


def _decimal_mark(rows: Rows, name: str, text: list[str]) -> str:
    """The mark that the column's own values prove, or else the only plausible one."""
    whole = "".join(text)
    marks = [mark for mark in ".," if mark in whole]
    for mark in marks:
        valid = (value for value in text if mark in value and _NUMBER[mark].fullmatch(value))
        if any(not _EITHER.fullmatch(value) for value in valid):
            break
    else:
        example = next(filter(_EITHER.fullmatch, text), None) if marks else None
        if example is None:
            return "."
        mark = example[-4]
        # Grouped thousands come with smaller, plain numbers; 3 decimals are usually on them all.
        plain = any(value.isdigit() for value in text)
        regional = rows.table.delimiter in (";", "\t")
        if len(marks) > 1 or (plain and regional) or (mark == "," and not regional):
            rows.found.problems.append(
                f'{name} is ambiguous: in "{example}" the "{mark}" may mark decimals or '
                'thousands; set data.decimal to "." or ","'
            )
    if mark == ",":
        rows.found.said.append(f"{name} has decimal commas.")
    return mark
