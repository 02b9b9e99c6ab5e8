"""Opening files with clear errors, and writing them so that nothing is lost."""

from __future__ import annotations

import codecs
import os
import re
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gsbridge._limits import MAX_RECORD_BYTES
from gsbridge.errors import DataError, GsbridgeError, PlanError

PathLike = str | os.PathLike[str]
OVERWRITE = "choose another name, or pass overwrite=True (--overwrite)"
_LOOK_RECORD = re.compile(r'"result"\s*:\s*"Monitoring"')
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def as_path(path: object, error: type[GsbridgeError]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise error(f"expected the path of a file, not {type(path).__name__}")
    return Path(os.path.expanduser(path))


def reason(problem: Exception) -> str:
    """What the system said, without its error number."""
    return str(getattr(problem, "strerror", None) or problem).strip() or type(problem).__name__


def check_readable(path: Path, limit: int, error: type[GsbridgeError]) -> None:
    try:
        status = path.stat()
    except FileNotFoundError:
        raise error(f"{path}: no such file; check the name and the working folder") from None
    except (OSError, ValueError) as problem:
        raise error(f"{path}: cannot be opened ({reason(problem)})") from None
    # A pipe or a device could block for ever, and cannot be read twice.
    if not stat.S_ISREG(status.st_mode):
        raise error(f"{path}: is a folder, pipe or device; give the path of a file")
    if status.st_size > limit:
        raise error(f"{path}: has {status.st_size:,} bytes; the limit is {limit:,}")


def read_bytes(path: Path, limit: int, error: type[GsbridgeError]) -> bytes:
    check_readable(path, limit, error)
    try:
        return path.read_bytes()
    except OSError as problem:
        raise error(f"{path}: cannot be opened ({reason(problem)})") from None


def guess_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Mostly-Latin text in UTF-16 has a zero in every other byte.
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > max(len(odd) / 2, 4 * even.count(0)):
        return "utf-16-le"
    if even.count(0) > max(len(even) / 2, 4 * odd.count(0)):
        return "utf-16-be"
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError:
        return "windows-1252"
    return "utf-8"


def read_text(path: Path, limit: int, error: type[GsbridgeError]) -> str:
    """The text of a small file in any encoding that editors save, with plain line ends."""
    content = read_bytes(path, limit, error)
    try:
        text = content.decode(guess_encoding(content))
    except UnicodeDecodeError:
        raise error(f"{path}: is not text, or is cut short; save it as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff")


def holds_look_record(path: Path) -> bool:
    """Whether the file is a saved look, even a damaged one."""
    try:
        content = read_bytes(path, MAX_RECORD_BYTES, DataError)
    except DataError:
        return False
    text = content.decode(guess_encoding(content), "replace")
    return text.lstrip().startswith("{") and _LOOK_RECORD.search(text) is not None


def check_writable(
    path: PathLike,
    *,
    inputs: Iterable[PathLike | None] = (),
    overwrite: bool = False,
    record: bool = False,
) -> None:
    """Refuse a path that cannot or must not be written.

    With `record`, a saved look passes: `_record.save` decides once the numbers are known.
    """
    path = as_path(path, PlanError)
    try:
        target = Path(os.path.realpath(path))
        exists = target.exists()
        if not target.parent.is_dir():
            raise PlanError(f"{path}: the folder {target.parent} does not exist; create it first")
        if exists and not target.is_file():
            raise PlanError(f"{path}: is a folder, pipe or device; give the name of a file")
    except GsbridgeError:
        raise
    except (OSError, ValueError) as problem:
        raise PlanError(f"{path}: cannot be written ({reason(problem)})") from None
    if not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
        raise PlanError(f"{path}: cannot be written (no permission); choose another place")
    if overwrite or not exists:
        return
    if any(other and os.path.exists(other) and target.samefile(other) for other in inputs):
        raise PlanError(f"{path}: is an input of this analysis; {OVERWRITE}")
    if not record and holds_look_record(target):
        raise PlanError(f"{path}: holds the record of a look; {OVERWRITE}")


def write_atomic(
    path: PathLike,
    content: str | bytes,
    *,
    inputs: Iterable[PathLike | None] = (),
    overwrite: bool = False,
) -> None:
    """Write all of `content` or nothing, and never over an input or a saved look unless asked."""
    check_writable(path, inputs=inputs, overwrite=overwrite)
    target = Path(os.path.realpath(as_path(path, PlanError)))
    draft = target.with_name(f".gsbridge-{os.urandom(8).hex()}.tmp")
    try:
        # Unlike tempfile, a plain open gives the permissions of any other new file.
        with draft.open("xb") as file:
            if target.exists():
                with suppress(OSError):  # some network drives have no permissions to keep
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as problem:
        raise PlanError(f"{path}: cannot be written ({reason(problem)}); nothing changed") from None
    finally:
        with suppress(OSError):
            draft.unlink()
