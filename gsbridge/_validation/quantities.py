"""Reading a case's quantity, such as ``-log(effects['cox'].estimate)``, from a result.

A name is a public attribute of the result. A table gives its columns as attributes, and a row by
its label. The rest is arithmetic, so that a published figure can be stated just as it is printed.
"""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gsbridge._results.base import Result

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "log", "log10", "sum", "cumsum", "outer")},
    "steps": lambda totals: np.diff(totals, prepend=0),
    "join": lambda *parts: np.hstack(parts),
    "Phi": np.vectorize(lambda z: math.erfc(-z / math.sqrt(2)) / 2),
    "step_at": lambda x, y, at: y[np.searchsorted(x, at, side="right") - 1],
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}
_ROW_LABELS = ("method", "assumption")


class Quantities:
    def __init__(self, result: Result) -> None:
        self._result = result
        self._attributes: dict[str, Any] = {}  # a result builds its table anew at each use

    def __getitem__(self, quantity: str) -> Any:
        with np.errstate(all="ignore"):
            return self._value(ast.parse(quantity, mode="eval").body)

    def _value(self, node: ast.expr | None) -> Any:
        match node:
            case None:
                return None
            case ast.Constant(value):
                return value
            case ast.List(items):
                return np.array([self._value(item) for item in items])
            case ast.Slice(start, stop, None):
                return slice(self._value(start), self._value(stop))
            case ast.Name(name):
                if name not in self._attributes:
                    self._attributes[name] = getattr(self._result, name)
                return self._attributes[name]
            case ast.Attribute(owner, name):
                return _member(self._value(owner), name)
            case ast.Subscript(owner, index):
                return _item(self._value(owner), self._value(index))
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._value(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._value(left), self._value(right))
            case ast.Call(ast.Name(name), arguments, []):
                return _FUNCTIONS[name](*map(self._value, arguments))
        raise ValueError(f"{ast.unparse(node)} is not allowed in a quantity")


def _member(owner: Any, name: str) -> Any:
    if isinstance(owner, pd.DataFrame):
        return owner[name].to_numpy()
    return owner[name] if isinstance(owner, pd.Series) else getattr(owner, name)


def _item(owner: Any, index: Any) -> Any:
    if not isinstance(owner, pd.DataFrame):
        return owner[index]
    column = next(name for name in _ROW_LABELS if name in owner)
    return owner.iloc[list(owner[column]).index(index)]
