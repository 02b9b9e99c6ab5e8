"""What is installed, and whether its files are those that were shipped."""

from __future__ import annotations

import base64
import csv
import hashlib
import platform
from importlib import metadata
from pathlib import Path

from gsbridge._results.checks import FAILED, NOT_RUN, PASSED
from gsbridge._types import Fields

_PACKAGE = Path(__file__).resolve().parents[1]
_MOST_NAMED = 10


def describe_platform() -> dict[str, str]:
    return {
        "system": platform.platform(),
        "machine": platform.machine(),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "location": str(_PACKAGE),
    }


def python_packages() -> dict[str, str]:
    """Every distribution that this Python can import; the first of a name is the one in use."""
    versions: dict[str, str] = {}
    for distribution in metadata.distributions():
        details = distribution.metadata
        if "Name" in details:
            versions.setdefault(details["Name"], details["Version"])
    return dict(sorted(versions.items(), key=lambda item: item[0].lower()))


def check_files(package: Path = _PACKAGE) -> Fields:
    """The package's files against the hashes that its wheel listed in RECORD."""
    shipped = _shipped_hashes(package)
    if not shipped:
        detail = "gsbridge runs from a checkout, not from an installed wheel with a list of hashes"
        return {"status": NOT_RUN, "files": 0, "detail": detail}
    present = {
        path.relative_to(package.parent).as_posix(): path
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    # An added file matters if it would be run or read as a case.
    added = (name for name in present if name.endswith((".py", ".R", ".toml")))
    faults = [f"{name} was added" for name in added if name not in shipped]
    for name, expected in shipped.items():
        if name not in present:
            faults.append(f"{name} is missing")
        elif not _has_hash(present[name], expected):
            faults.append(f"{name} was changed")
    if not faults:
        detail = f"all {len(shipped)} files have the hashes that the wheel listed"
        return {"status": PASSED, "files": len(shipped), "detail": detail}
    more = f"; and {len(faults) - _MOST_NAMED} more" if len(faults) > _MOST_NAMED else ""
    detail = f"{'; '.join(faults[:_MOST_NAMED])}{more}; install gsbridge again"
    return {"status": FAILED, "files": len(shipped), "detail": detail}


def _shipped_hashes(package: Path) -> dict[str, str]:
    # Not Distribution.files, which leaves out the files that are missing.
    beside = metadata.distributions(name=package.name, path=[str(package.parent)])
    lines = next((found.read_text("RECORD") or "" for found in beside), "").splitlines()
    return {
        row[0]: row[1]
        for row in csv.reader(lines)
        if len(row) > 1 and row[1] and row[0].startswith(f"{package.name}/")
        if "__pycache__" not in row[0]
    }


def _has_hash(path: Path, expected: str) -> bool:
    algorithm, _, digest = expected.partition("=")
    actual = hashlib.new(algorithm, path.read_bytes()).digest()
    return base64.urlsafe_b64encode(actual).decode().rstrip("=") == digest
