"""DataFrames, whatever their column types, and Parquet files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._limits import MAX_EXPANDED_BYTES
from gsbridge._plan.data_table import DataTable
from gsbridge._readers.table import (
    FEW_VALUES,
    Column,
    RawTable,
    cell_text,
    check_rows,
    column_names,
    loose,
    text_array,
    wanted_positions,
)
from gsbridge._types import Ints
from gsbridge.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

    Cells = pd.Series[Any] | pd.Index[Any]

_READ_SAS_ZERO = 16.0**-65  # what pandas.read_sas makes of a zero in a transport file


def read_frame(frame: pd.DataFrame, spec: DataTable | None) -> RawTable:
    check_rows(len(frame))
    levels: list[Any] = [n for n in frame.index.names if n is not None and n not in frame.columns]
    names = [cell_text(name) for name in (*frame.columns, *levels)]
    places = np.arange(len(frame) + 1)
    table = RawTable(names, {}, places[1:], typed=True)
    time = column_names(spec).get("time") if spec else None
    for i in wanted_positions(names, spec):
        level = i - frame.shape[1]
        cells = frame.iloc[:, i] if level < 0 else frame.index.get_level_values(levels[level])
        is_time = time is not None and loose(names[i]) == loose(time)
        column = _as_it_is(names[i], cells, places[:-1]) if is_time else _binary(names[i], cells)
        table.columns[i] = _with_true_zeros(column or _column(names[i], cells), table)
    return table


def read_parquet(path: Path, spec: DataTable | None) -> RawTable:
    import pyarrow.parquet as pq

    with path.open("rb") as handle:
        file = pq.ParquetFile(handle, page_checksum_verification=True)
        check_rows(file.metadata.num_rows)
        names = file.schema_arrow.names
        wanted = list(dict.fromkeys(names[i] for i in wanted_positions(names, spec)))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        parts = (group.column(i) for group in groups for i in range(group.num_columns))
        size = sum(p.total_uncompressed_size for p in parts if p.path_in_schema in wanted)
        if size > MAX_EXPANDED_BYTES:
            raise DataError(f"expands to {size:,} bytes; the limit is {MAX_EXPANDED_BYTES:,}")
        frame = file.read(wanted).to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return read_part(frame, names, spec, "Parquet file.")


def read_part(frame: pd.DataFrame, names: list[str], spec: DataTable | None, kind: str) -> RawTable:
    """The table of a file with the columns `names`, of which `frame` holds those wanted."""
    table = read_frame(frame, spec)
    table.names += [name for name in names if name not in table.names]
    table.said.insert(0, kind)
    return table


def _as_it_is(name: str, cells: Cells, codes: Ints) -> Column | None:
    """Times that are numbers already: finding the distinct ones costs more than all the rest."""
    if cells.dtype not in (np.float64, np.int64):
        return None
    return Column(name, cells.to_numpy(), codes, unshared=True)


def _binary(name: str, cells: Cells) -> Column | None:
    """A column of 0 and 1, or the like, coded as `_column` would but without hashing."""
    if not (isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iub" and len(cells)):
        return None
    numbers = cells.to_numpy()
    low, high, first = int(numbers.min()), int(numbers.max()), int(numbers[0])
    if high != low + 1:
        return None
    values = _plain(np.array([first, low + high - first], numbers.dtype))
    return Column(name, values, (numbers != numbers[0]).view(np.int8))


def _with_true_zeros(column: Column, table: RawTable) -> Column:
    if column.values.dtype != np.float64:
        return column
    tiny = np.flatnonzero(column.values < 2 * _READ_SAS_ZERO)
    zeros = tiny[np.isclose(column.values[tiny], _READ_SAS_ZERO, atol=0)]
    if not len(zeros):
        return column
    values = column.values.copy()  # they may be the caller's
    values[zeros] = 0
    table.date_format = "sas"
    table.said.append(f"{column.name}: 5.4e-79, the zero of pandas.read_sas, was read as 0.")
    return replace(column, values=values)


def _column(name: str, cells: Cells) -> Column:
    import pandas as pd

    distinct: Any
    try:
        codes, distinct = pd.factorize(cells)
    except (TypeError, NotImplementedError):  # cells that hold lists
        codes, distinct = pd.factorize(text_array(list(map(cell_text, cells))))
    values: Any = pd.Index(distinct)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(values.dtype.categories.dtype)
    values = values.infer_objects()
    codes = codes.astype(np.int8 if len(values) <= FEW_VALUES else np.int64, copy=False)
    if values.dtype.kind == "m":
        days = values.to_numpy("timedelta64[us]") / np.timedelta64(1, "D")
        return Column(name, days, codes, unit="days")
    return Column(name, _plain(values), codes)


def _plain(values: Any) -> NDArray[Any]:
    """A new array of numbers or of text."""
    if values.dtype.kind in "iu":
        return np.array(values.tolist())
    if values.dtype.kind == "f":
        numbers = np.array(values, getattr(values.dtype, "numpy_dtype", None))
        # A single-precision 0.1 stands for 0.1, not for 0.10000000149.
        return np.asarray(numbers.astype(str) if numbers.itemsize < 8 else numbers, np.float64)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "M":
        return text_array(np.datetime_as_string(values.to_numpy("datetime64[us]")).tolist())
    return text_array(list(map(cell_text, values.tolist())))
