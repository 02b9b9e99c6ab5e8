"""Fixtures for the two engines and the data, and the summary of whether live R ran."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from gsbridge._engines import r_versions
from gsbridge.errors import EngineError

ROOT = Path(__file__).resolve().parents[1]


def pytest_addoption(parser):
    parser.addoption("--require-r", action="store_true", help="fail, not skip, without live R")


def _r_is_required(config) -> bool:
    return config.getoption("--require-r") or os.environ.get("GSBRIDGE_REQUIRE_R") == "1"


@cache
def _why_r_is_unusable() -> str | None:
    try:
        r_versions()
    except EngineError as failure:
        return str(failure)
    return None


def pytest_sessionstart(session):
    if _r_is_required(session.config) and (reason := _why_r_is_unusable()):
        pytest.exit(f"live R is required, but {reason}", returncode=1)


def pytest_terminal_summary(terminalreporter):
    # Read from the reports, which also arrive from pytest-xdist's workers.
    skips = [str(report.longrepr) for report in terminalreporter.stats.get("skipped", [])]
    if count := sum("live R did not run" in reason for reason in skips):
        terminalreporter.section("live R did not run", yellow=True, bold=True)
        terminalreporter.line(
            f"Live R did not run: {count} tests that need it were skipped, and the native engine "
            f"was checked against recorded R answers only. The reason: {_why_r_is_unusable()}"
        )


@pytest.fixture(scope="session", autouse=True)
def _no_site_default_engine():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("GSBRIDGE_ENGINE", raising=False)
        yield


@pytest.fixture(scope="session")
def live_r() -> None:
    """Skips the test without R. Where R is required, the run has already failed."""
    if reason := _why_r_is_unusable():
        pytest.skip(f"live R did not run: {reason}")


@pytest.fixture
def rscript(live_r, tmp_path):
    """Runs Rscript in the test's folder, and returns what it prints."""
    folders = (Path(os.environ.get("R_HOME", sys.prefix), "bin"), os.environ.get("PATH", ""))
    program = shutil.which("Rscript", path=os.pathsep.join(map(str, folders)))

    def run(*arguments) -> str:
        done = subprocess.run(
            [program, "--vanilla", *arguments], cwd=tmp_path, capture_output=True, timeout=300
        )
        assert done.returncode == 0, done.stderr.decode(errors="replace")
        return done.stdout.decode(errors="replace")

    return run


@pytest.fixture(params=["native", "r"])
def engine(request) -> str:
    if request.param == "r":
        request.getfixturevalue("live_r")
    return request.param


@pytest.fixture(scope="session")
def data_dir() -> Path:
    return ROOT / "validation" / "data"


@pytest.fixture(scope="session")
def shared_dir() -> Path:
    """Data that may be used in place, but not distributed with the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs data that are not distributed with gsbridge")
    return folder
