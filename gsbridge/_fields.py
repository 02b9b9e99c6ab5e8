"""Checking an engine's answer against the schema, and giving each field its one type."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from gsbridge._schema import (
    FLAG_KINDS,
    MATRICES,
    OPTIONAL_GROUPS,
    RECORD_GROUPS,
    SCHEMAS,
    TEXT_KINDS,
    WHOLE_NUMBER_KINDS,
)
from gsbridge._types import Fields

_DTYPES: dict[str, type] = {
    **dict.fromkeys(WHOLE_NUMBER_KINDS, np.int64),
    **dict.fromkeys(TEXT_KINDS, object),
    **dict.fromkeys(FLAG_KINDS, np.bool_),
}


class SchemaMismatch(Exception):
    """Fields are missing, unknown or of the wrong shape."""


def flatten(fields: Fields, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf with its dotted path."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


@cache
def _layout(operation: str) -> dict[str, dict[str, tuple[type, bool]]]:
    """Per group, each member's type and whether it is required."""
    groups: dict[str, dict[str, tuple[type, bool]]] = {}
    for path, field in SCHEMAS[operation].items():
        group, _, name = path.rpartition(".")
        groups.setdefault(group, {})[name] = (_DTYPES.get(field.kind, np.float64), field.required)
    return groups


def conform(operation: str, fields: Fields, group: str = "") -> Fields:
    """The fields with columns as read-only arrays and single values as Python scalars."""
    layout = _layout(operation)
    members = layout.get(group, {})
    prefix = f"{group}." if group else ""
    result: Fields = {}
    for name, value in fields.items():
        if isinstance(value, dict) and prefix + name in layout:
            result[name] = conform(operation, value, prefix + name)
        elif name not in members or isinstance(value, dict):
            raise SchemaMismatch(f"unknown field {prefix}{name}")
        elif group in RECORD_GROUPS and name not in MATRICES:
            result[name] = np.asarray(value, dtype=members[name][0]).item()
        else:
            result[name] = np.array(value, members[name][0], ndmin=2 if name in MATRICES else 1)
            result[name].flags.writeable = False
    missing = [name for name, (_, required) in members.items() if required and name not in result]
    if not group:
        missing += [g for g in layout if g and g not in OPTIONAL_GROUPS and g not in result]
    if missing:
        raise SchemaMismatch(f"missing {', '.join(prefix + name for name in missing)}")
    if group not in RECORD_GROUPS and len({len(column) for column in result.values()}) > 1:
        raise SchemaMismatch(f"the columns of {group} differ in length")
    return result
