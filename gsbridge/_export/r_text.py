"""Plain values as R source and as CSV, such that R reads back exactly the same values."""

from __future__ import annotations

import math
import re
import textwrap
from decimal import Decimal
from typing import Any

from numpy.typing import NDArray

from gsbridge._plain import Plain

_WIDTH = 100
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_RESERVED = ("if", "else", "repeat", "while", "function", "for", "in", "next", "break")


def assignment(name: str, value: Plain) -> str:
    return f"{name} <- {_source(value, 0, len(name) + 4)}\n"


def csv(columns: dict[str, NDArray[Any]]) -> str:
    """A table of numbers and flags."""
    cells = (map(_scalar, column.tolist()) for column in columns.values())
    return "\n".join(map(",".join, (columns, *zip(*cells, strict=True)))) + "\n"


def _source(value: Plain, indent: int, column: int) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, list):
        return _call(
            "list", [_source(item, indent + 2, indent + 2) for item in value], indent, column
        )
    if isinstance(value, dict):
        items = [
            f"{_name(name)} = {_source(item, indent + 2, indent + len(name) + 5)}"
            for name, item in value.items()
        ]
        return _call("list", items, indent, column)
    if value.ndim == 2:
        return f"matrix({_source(value.ravel('F'), indent, column + 7)}, nrow = {len(value)})"
    items = [_scalar(item) for item in value.tolist()]
    if len(items) <= 1:
        return items[0] if items else "numeric(0)"
    if value.dtype.kind != "O" and column + len(", ".join(items)) + 4 > _WIDTH:
        items = [line.rstrip(",") for line in textwrap.wrap(", ".join(items), _WIDTH - indent - 2)]
    return _call("c", items, indent, column)


def _call(function: str, items: list[str], indent: int, column: int) -> str:
    one_line = f"{function}({', '.join(items)})"
    if column + len(one_line) < _WIDTH and "\n" not in one_line:
        return one_line
    margin = " " * indent
    return f"{function}(\n" + ",\n".join(f"{margin}  {item}" for item in items) + f"\n{margin})"


def _name(name: str) -> str:
    return name if re.fullmatch("[a-z][a-z0-9_]*", name) and name not in _RESERVED else _text(name)


def _scalar(value: bool | float | str) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return _text(value) if isinstance(value, str) else _number(value)


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    shortest = repr(value)
    if shortest.endswith(".0"):
        return shortest[:-2]
    # R rounds twice when it reads, so it can miss a decimal that is nearly midway between doubles.
    safe = abs(float(Decimal(shortest) - Decimal(value))) < 0.49 * math.ulp(value)
    return shortest if safe else f"{value:.17g}"


def _text(text: str) -> str:
    """An ASCII literal, which means the same in every locale."""
    text = re.sub("[\0\ud800-\udfff]", "\ufffd", text)  # R's strings cannot hold these
    return '"' + re.sub(r'[^ -~]|["\\]', _escape, text) + '"'


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    return _ESCAPES.get(match[0]) or (f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}")
