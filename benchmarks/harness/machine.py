"""The hardware and software of a run, and the environment that every side is given."""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
from datetime import date
from importlib import metadata
from pathlib import Path

from harness.tables import markdown

_PYTHON_PACKAGES = ("gsbridge", "numpy", "scipy", "pandas", "numba", "statsmodels")
_R_VERSIONS = """
found <- Filter(function(x) nzchar(system.file(package = x)), c("gsDesign", "rpact", "survival"))
versions <- vapply(found, function(x) packageDescription(x)$Version, "")
cat(format(getRversion()), paste(found, versions), sep = ", ")
"""
# These would change the engine, the BLAS kernel or the caching that an installation has.
_UNSET = ("GSBRIDGE_ENGINE", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE")
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
# glibc keeps freed memory, so that no side is timed on the system's erratic page faults.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**30)}


def set_environment(bytecode: Path) -> None:
    """One thread for all, and compiled bytecode even in a checkout."""
    for name in _UNSET:
        os.environ.pop(name, None)
    os.environ.update(_ALLOCATOR)
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"), PYTHONPYCACHEPREFIX=str(bytecode))


def describe(command: str) -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = ", ".join(filter(None, map(_version, _PYTHON_PACKAGES)))
    rows = [
        ("Hardware", f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB"),
        ("System", f"{platform.system()} {platform.machine()}"),
        ("Load average at the start", f"{os.getloadavg()[0]:.1f}"),
        ("Python", f"{platform.python_version()}, {packages}"),
        ("R", _r_versions()),
    ]
    return markdown(("Run", f"`{command}`, {date.today()}"), rows)


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return name[1] if name else platform.processor()


def _version(package: str) -> str | None:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return None


def _r_versions() -> str:
    if shutil.which("Rscript") is None:
        return "not installed"
    return subprocess.check_output(["Rscript", "-e", _R_VERSIONS], text=True).strip()
