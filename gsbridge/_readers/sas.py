"""SAS transport files and data sets."""

from __future__ import annotations

import mmap
import re
from pathlib import Path
from typing import Any

from gsbridge._plan.data_table import DataTable
from gsbridge._readers.frames import read_part
from gsbridge._readers.table import RawTable, check_rows, wanted_positions
from gsbridge.errors import DataError

_CARD = 80  # a transport file is a run of records of this length
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(?:V8|  )   HEADER RECORD")


def read_sas(path: Path, spec: DataTable | None, transport: bool) -> RawTable:
    import pyreadstat

    read: Any = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    encodings = [spec.encoding] if spec and spec.encoding else [None, "windows-1252"]
    for encoding in encodings:
        try:
            about = read(str(path), metadataonly=True, encoding=encoding)[1]
            width = sum(about.variable_storage_width.values())
            check_rows(_transport_rows(path, width) if transport else about.number_rows or 0)
            names = about.column_names
            wanted = [names[i] for i in wanted_positions(names, spec)] or names[:1]
            frame = read(str(path), usecols=wanted, encoding=encoding)[0]
            break
        except UnicodeDecodeError:  # a transport file does not say its encoding
            if encoding == encodings[-1]:
                raise DataError("its text cannot be decoded; set data.encoding") from None
    table = read_part(frame, names, spec, "SAS transport file." if transport else "SAS data set.")
    table.date_format = "sas"
    return table


def _transport_rows(path: Path, width: int) -> int:
    """The format has no row count, but a file that is cut short nearly always ends mid-row."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        starts = [match.start() + _CARD for match in _OBSERVATIONS.finditer(content)]
        if len(starts) > 1:
            raise DataError(f"holds {len(starts)} data sets; export the one to analyse by itself")
        rows, rest = divmod(len(content) - starts[0], width) if starts else (0, _CARD)
        if len(content) % _CARD or rest >= _CARD or content[len(content) - rest :].strip(b" \0"):
            raise DataError("is cut short, or was copied as text; copy or export it again")
    return rows
