"""Any source of subject rows as a table. A file is known by its content, not by its name."""

from __future__ import annotations

import os
import sys
import warnings
from pathlib import Path

from gsbridge._files import as_path, check_readable, reason
from gsbridge._limits import MAX_DATA_BYTES
from gsbridge._plan.data_table import DataTable
from gsbridge._readers.frames import read_frame, read_parquet
from gsbridge._readers.rds import RDS_MARKS, expand, read_rds
from gsbridge._readers.sas import read_sas
from gsbridge._readers.table import RawTable
from gsbridge._readers.text_file import read_text_table
from gsbridge._readers.workbook import read_workbook
from gsbridge.errors import DataError, GsbridgeError

_TRANSPORT = b"HEADER RECORD*******LIB"
_SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "is an old (xls) or password-protected workbook; save it as plain xlsx",
    b"**COMPRESSED**": "was written by PROC CPORT; write it with the XPORT engine",
    b"RDX": "is an R workspace; save the data frame alone, with saveRDS",
}


def source_path(source: object) -> Path | None:
    """The file that `source` names, or None for a DataFrame."""
    if isinstance(source, str | os.PathLike):
        path = as_path(source, DataError)
        check_readable(path, MAX_DATA_BYTES, DataError)
        return path
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        return None
    raise DataError(f"the data must be a file's path or a DataFrame, not {type(source).__name__}")


def open_table(source: object, spec: DataTable | None) -> RawTable:
    """The columns that `spec` may use. Errors do not name the file; the caller adds that."""
    path = source_path(source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on styles and attributes that play no part here
            return _read_file(path, spec) if path else read_frame(source, spec)  # type: ignore[arg-type]
    except GsbridgeError:
        raise
    except ImportError as problem:
        package = (problem.name or "gsbridge").partition(".")[0]
        raise DataError(f"reading this format needs a package: pip install {package}") from problem
    except Exception as problem:  # each format's library has its own ways to fail on a bad file
        raise DataError(
            f"cannot be read ({reason(problem)[:200]}); it may be damaged or cut short, so copy "
            "or export it again"
        ) from problem


def _read_file(path: Path, spec: DataTable | None) -> RawTable:
    with path.open("rb") as file:
        start = file.read(32)
    if start.startswith((_TRANSPORT, _SAS7BDAT)):
        return read_sas(path, spec, transport=start.startswith(_TRANSPORT))
    if start.startswith(b"PAR1\x15"):
        return read_parquet(path, spec)
    content = expand(path.read_bytes())
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, spec)
    if content.startswith(RDS_MARKS):
        return read_rds(content, spec)
    for mark, problem in _UNSUPPORTED.items():
        if content.startswith(mark):
            raise DataError(problem)
    return read_text_table(content, spec)
