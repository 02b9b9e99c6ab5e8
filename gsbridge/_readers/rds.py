"""Data frames saved by R's saveRDS."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gsbridge._limits import MAX_EXPANDED_BYTES
from gsbridge._plan.data_table import DataTable
from gsbridge._readers.frames import read_part
from gsbridge._readers.table import RawTable, wanted_positions
from gsbridge.errors import DataError

COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
RDS_MARKS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}


def expand(content: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz file; any other as it is."""
    for mark, open_compressed in COMPRESSED.items():
        if content.startswith(mark):
            with open_compressed(io.BytesIO(content)) as file:
                content = file.read(MAX_EXPANDED_BYTES + 1)
            if len(content) > MAX_EXPANDED_BYTES:
                raise DataError(f"expands to more than the limit of {MAX_EXPANDED_BYTES:,} bytes")
            break
    return content


def read_rds(content: bytes, spec: DataTable | None) -> RawTable:
    import pandas as pd
    import rdata

    names: list[str] = []

    def wanted_columns(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
        """A column that plays no part may be one that pandas cannot hold, such as a Surv."""
        names[:] = map(str, columns)
        kept = [names[i] for i in wanted_positions(names, spec)] or names[:1]
        flat = {name: columns[name] for name in kept if getattr(columns[name], "ndim", 1) == 1}
        names[:] = [name for name in names if name in flat or name not in kept]
        return rdata.conversion.dataframe_constructor(flat, attributes)

    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        **{"Date": _dates, "POSIXct": _moments, "difftime": _durations},
        "data.frame": wanted_columns,
    }
    parsed = rdata.parser.parse_data(content, extension=".rds")
    encoding = spec.encoding if spec else None
    frame = rdata.conversion.convert(parsed, constructor_dict=classes, default_encoding=encoding)
    if not isinstance(frame, pd.DataFrame):
        raise DataError("does not hold a data frame; save one with saveRDS")
    return read_part(frame, names, spec, "R data frame.")


def _microseconds(values: Any, seconds: int) -> Any:
    numbers = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.round(numbers * seconds * 1e6).astype("timedelta64[us]")


def _dates(values: Any, attributes: Mapping[str, Any]) -> Any:
    # R prints a Date that has a fraction as its whole day.
    return (np.datetime64(0, "us") + _microseconds(values, _SECONDS["days"])).astype("M8[D]")


def _moments(values: Any, attributes: Mapping[str, Any]) -> Any:
    import pandas as pd

    moments = pd.DatetimeIndex(np.datetime64(0, "us") + _microseconds(values, 1), tz="UTC")
    return moments.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC").array


def _durations(values: Any, attributes: Mapping[str, Any]) -> Any:
    import pandas as pd

    return pd.TimedeltaIndex(_microseconds(values, _SECONDS[str(attributes["units"][0])])).array
