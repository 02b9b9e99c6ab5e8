"""An operation's inputs as the plain values that R is given, live or in an export."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gsbridge._data import TrialData
from gsbridge._plan.plan import Plan

# An array holds doubles, booleans or (as objects) text. A dict is a named list in R.
Plain: TypeAlias = "dict[str, Plain] | list[Plain] | NDArray[Any] | None"

_DATA_FIELDS = ("entry", "time", "event", "treated", "stratum", "scale", "extra_time", "dated")
_PLAN_FIELDS_FOR_PYTHON = ("title", "start", "data", "path", "_tables")


def plain_inputs(inputs: Mapping[str, Any]) -> dict[str, Plain]:
    """The arguments of a call. An absent one stays, as None; absent fields are left out."""
    return {name: _plain(value) for name, value in inputs.items()}


def _plain(value: Any) -> Plain:
    if value is None:
        return None
    if dataclasses.is_dataclass(value):
        value = {name: getattr(value, name) for name in _field_names(value)}
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return [_plain(item) for item in value]
    return _vector(value)


def _field_names(record: Any) -> tuple[str, ...]:
    if isinstance(record, TrialData):
        return _DATA_FIELDS
    hidden = _PLAN_FIELDS_FOR_PYTHON if isinstance(record, Plan) else ()
    return tuple(field.name for field in dataclasses.fields(record) if field.name not in hidden)


def _vector(value: Any) -> NDArray[Any]:
    array: NDArray[Any] = np.atleast_1d(value)
    if array.dtype.kind == "b":
        return array
    if array.dtype.kind in "iuf":
        return array.astype(np.float64, copy=False)
    if all(isinstance(item, str) for item in array.flat):
        return array.astype(object)
    if all(isinstance(item, int | float) for item in array.flat):
        return array.astype(np.float64)
    raise TypeError(f"R cannot be given this {type(value).__name__}")
