"""Plain values to and from the built-in types that travel to the R process.

On the wire a value is None or (kind, shape, content). For a "list", shape is its names or None.
For a "double", "logical" or "character" it is the dimensions, and content is in column order.
The R process then needs no numpy, whose C++ runtime can keep R's own from loading.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gsbridge._plain import Plain


def encode(value: Plain) -> Any:
    if value is None:
        return None
    if isinstance(value, dict):
        return "list", list(value), [encode(item) for item in value.values()]
    if isinstance(value, list):
        return "list", None, [encode(item) for item in value]
    if value.dtype.kind == "f":
        return "double", value.shape, value.tobytes("F")
    kind = "logical" if value.dtype.kind == "b" else "character"
    return kind, value.shape, value.ravel("F").tolist()


def decode(value: Any) -> Any:
    kind, shape, content = value
    if kind == "list":
        items = [decode(item) for item in content]
        return items if shape is None else dict(zip(shape, items, strict=True))
    if kind == "double":
        flat = np.frombuffer(content, np.float64)
        # R's NA is a signalling NaN, on which numpy would warn later.
        flat = np.where(np.isnan(flat), np.nan, flat)
    else:
        flat = np.array(content, np.bool_ if kind == "logical" else object)
    return np.ascontiguousarray(flat.reshape(shape, order="F"))
