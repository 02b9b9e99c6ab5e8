"""The JSON form of a result; docs/records.md describes the format."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge import _files
from gsbridge._limits import MAX_RECORD_BYTES
from gsbridge._types import Fields
from gsbridge.errors import DataError, PlanError

FORMAT = 1
_PARTS = {"result": str, "fields": dict, "notes": list, "audit": dict, "types": dict, "nulls": dict}
_RESTORE = "restore it from a copy"


@dataclass(frozen=True)
class Record:
    result: str  # the result type's name
    plan: dict[str, Any] | None
    fields: Fields
    notes: tuple[str, ...]
    audit: dict[str, Any]


def dumps(record: Record) -> str:
    content = _content(record)
    return _layout({**content, "sha256": _sha256(content)}) + "\n"


def digest(record: Record) -> str:
    """The SHA-256 that the record's file carries."""
    return _sha256(_content(record))


def save(
    text: str, record: Record, path: Path, *, inputs: Iterable[Path] = (), overwrite: bool = False
) -> None:
    """Write `text`, the JSON of `record`; a saved look gives way only to a rerun of itself."""
    _files.check_writable(path, inputs=inputs, overwrite=overwrite, record=True)
    if len(text) > MAX_RECORD_BYTES:
        raise PlanError(
            f"{path}: the record is over the limit of {MAX_RECORD_BYTES:,} bytes and could not be "
            "opened again; keep fewer simulated trials"
        )
    path = _files.as_path(path, PlanError)
    if not overwrite and _files.holds_look_record(path) and not _is_rerun(record, path):
        raise PlanError(
            f"{path}: holds the record of another look, or of other numbers; {_files.OVERWRITE}"
        )
    _files.write_atomic(path, text, overwrite=True)


def load(path: Path) -> Record:
    text = _files.read_text(path, MAX_RECORD_BYTES, DataError)
    try:
        return loads(text)
    except DataError as problem:
        raise DataError(f"{path}: {problem}") from None


def loads(text: str) -> Record:
    content = _parse(text)
    try:
        if content.pop("sha256", None) != _sha256(content):
            raise DataError(
                "the record was edited or damaged after it was saved: its SHA-256 checksum does "
                f"not match its content; {_RESTORE}"
            )
        for part, kind in _PARTS.items():
            if not isinstance(content[part], kind):
                raise TypeError(part)
        codec = _Codec(content["types"], content["nulls"])
        fields, audit = (codec.decode(content[part], part) for part in ("fields", "audit"))
        return Record(content["result"], content["plan"], fields, tuple(content["notes"]), audit)
    except DataError:
        raise
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        raise DataError(f"the record was edited, or not written by gsbridge; {_RESTORE}") from None


def _parse(text: str) -> dict[str, Any]:
    if not text.strip():
        raise DataError(f"the record is empty; {_RESTORE}")
    if not text.lstrip().startswith("{"):
        raise DataError("is not a gsbridge record; give a file saved by to_json (--json)")
    try:
        content: dict[str, Any] = json.loads(text, object_pairs_hook=_without_repeats)
    except (RecursionError, ValueError) as problem:
        raise DataError(f"the record is truncated or damaged ({problem}); {_RESTORE}") from None
    version = content.get("format")
    if type(version) is int and version > FORMAT:
        raise DataError(f"the record has the newer format {version}; upgrade gsbridge to open it")
    if version != FORMAT or not {"result", "sha256"} & content.keys():
        raise DataError("is not a gsbridge record, or was edited; give a file saved by to_json")
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # A repeated key would show a person one value, and the checksum another.
    if len(content := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return content


def _is_rerun(record: Record, path: Path) -> bool:
    with suppress(DataError):
        old, new = _content(load(path)), _content(record)
        return all(old[part] == new[part] for part in ("result", "fields"))
    return False


def _content(record: Record) -> dict[str, Any]:
    codec = _Codec({}, {})
    return {
        "format": FORMAT,
        "result": record.result,
        "plan": record.plan,
        "fields": codec.encode(record.fields, "fields"),
        "notes": list(record.notes),
        "audit": codec.encode(record.audit, "audit"),
        "types": codec.types,
        "nulls": codec.nulls,
    }


def _sha256(content: dict[str, Any]) -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _layout(value: Any, indent: str = "") -> str:
    """JSON with each column on one line, and each sentence on its own."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and len(indent) == 2:
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


@dataclass(frozen=True)
class _Codec:
    """Keeps beside the values, by path, what JSON cannot say: array types, and what a null is."""

    types: dict[str, str]
    nulls: dict[str, str | list[str]]

    def encode(self, value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray) and value.ndim:
            return self._encode_array(value, path)
        if isinstance(value, np.ndarray | np.generic):
            value = value.item()
        if isinstance(value, dict):
            return {str(key): self.encode(item, f"{path}/{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.encode(item, f"{path}/{i}") for i, item in enumerate(value)]
        if isinstance(value, float) and not math.isfinite(value):
            self.nulls[path] = str(value)
            return None
        return value

    def decode(self, value: Any, path: str) -> Any:
        if path in self.types:
            return self._decode_array(value, path)
        if isinstance(value, dict):
            return {key: self.decode(item, f"{path}/{key}") for key, item in value.items()}
        if isinstance(value, list):
            return [self.decode(item, f"{path}/{i}") for i, item in enumerate(value)]
        return float(str(self.nulls[path])) if value is None and path in self.nulls else value

    def _encode_array(self, array: NDArray[Any], path: str) -> Any:
        self.types[path] = "str" if array.dtype.kind == "U" else array.dtype.name
        if array.dtype.kind == "O":
            return self.encode(array.tolist(), path)
        if array.dtype.kind != "f" or np.isfinite(array).all():
            return array.tolist()
        absent = ~np.isfinite(array)
        meanings = [str(value) for value in array[absent].tolist()]
        self.nulls[path] = meanings if len(set(meanings)) > 1 else meanings[0]
        return np.where(absent, np.array(None), array).tolist()

    def _decode_array(self, values: Any, path: str) -> NDArray[Any]:
        dtype = np.dtype(self.types[path])
        if dtype.kind not in "OUbfiu" or self.types[path] not in ("str", dtype.name):
            raise TypeError(path)
        if dtype.kind == "O":
            values = [self.decode(item, f"{path}/{i}") for i, item in enumerate(values)]
        with np.errstate(over="raise"):
            array = np.array(values, dtype)
        if path in self.nulls:
            array[np.isnan(array)] = np.array(self.nulls[path], float)
        array.flags.writeable = False
        return array
