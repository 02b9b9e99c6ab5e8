"""The bridge to R, driven through a copy of the engine that has a few extra functions."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gsbridge as gb
from gsbridge import _rbridge
from gsbridge._data import TrialData
from gsbridge._engines import r_function, r_versions
from gsbridge._rbridge import client
from gsbridge._resources import bundled
from gsbridge.errors import DataError, EngineError, PlanError

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX processes")

EXTRA_FUNCTIONS = """
echo <- function(value) list(value = value)
evaluate <- function(code, value) list(value = eval(parse(text = code)))
"""


@pytest.fixture(scope="module")
def engine_copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("engine")
    shutil.copy(bundled("r_reference") / "engine.R", folder)
    (folder / "extra.R").write_text(EXTRA_FUNCTIONS)
    _rbridge.stop()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(client, "bundled", lambda name: folder)
        yield folder
    _rbridge.stop()


@pytest.fixture
def in_r(live_r, engine_copy):
    return lambda code, value=None: r_function("evaluate", code=code, value=value)["value"]


@pytest.fixture
def fresh_process():
    """R reads its environment when it starts."""
    _rbridge.stop()
    yield
    _rbridge.stop()


def r_pid(in_r) -> int:
    return int(in_r("Sys.getpid()").item())


def is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    status = Path(f"/proc/{pid}/status")  # a container may have nothing that reaps the dead
    return not (status.exists() and "zombie" in status.read_text())


def wait_until(condition) -> bool:
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_values_survive_the_round_trip(in_r):
    numbers = np.array([0.1, 5e-324, -np.inf, np.nan, 2.0**53])
    matrix = np.arange(6).reshape(2, 3)
    text = ("é\U0001f600", 'a"b\\c\n', "NA")
    sent = {"x": numbers[::-1], "m": matrix, "t": text, "b": (True, False), "no": None, "e": ()}
    back = r_function("echo", value=sent | {"rows": [{"a": 1}, {"a": 2}]})["value"]
    np.testing.assert_array_equal(back["x"], numbers[::-1])
    np.testing.assert_array_equal(back["m"], matrix)
    assert tuple(back["t"]) == text
    assert back["b"].dtype == bool
    assert back["b"].tolist() == [True, False]
    assert "no" not in back
    assert back["e"].shape == (0,)
    assert [row["a"].item() for row in back["rows"]] == [1, 2]
    assert in_r("value[1, 3]", matrix).item() == 2


def test_every_kind_of_na_becomes_nan(in_r):
    table = in_r(
        "data.frame(i = c(1L, NA), l = c(TRUE, NA), d = c(1, NA), f = factor(c('b', 'a')))"
    )
    for column in "ild":
        np.testing.assert_array_equal(table[column] + 0, [1, np.nan])
    assert table["f"].tolist() == ["b", "a"]


def test_r_sees_only_the_fields_of_the_contract(in_r):
    zeros = np.zeros(2)
    data = TrialData(zeros, zeros, zeros > 0, zeros > 0, zeros.astype(int), ids=np.array([7, 8]))
    assert " ".join(in_r("names(value)", data)) == (
        "entry time event treated stratum scale extra_time dated"
    )
    names = set(in_r("names(value)", gb.Plan(title="secret", efficacy={"alpha": 0.025})))
    assert "efficacy" in names
    assert not names & {"title", "futility", "_tables"}


def test_warnings_become_notes_and_printing_is_harmless(in_r, capfd):
    code = "add_note('first'); warning('odd'); cat('noise'); message('more'); readLines(stdin()); 1"
    assert r_function("evaluate", code=code)["notes"] == ["first", "R warned: odd"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("plan_error('bad ', 'plan')", PlanError, "^bad plan$"),
        ("data_error('bad data')", DataError, "^bad data$"),
        ("stop('broken')", EngineError, "R failed in evaluate: broken"),
        ("f <- function() f(); f()", EngineError, "R failed in evaluate"),
        ("absentPackage::f()", EngineError, r'install.packages\("absentPackage"\)'),
    ],
)
def test_errors_keep_their_kind_and_r_stays_usable(in_r, code, error, message):
    before = r_pid(in_r)
    with pytest.raises(error, match=message):
        in_r(code)
    assert r_pid(in_r) == before


def test_a_missing_required_package_is_named(in_r, monkeypatch):
    assert {"R", "survival", "gsDesign", "mvtnorm", "rpy2"} <= set(r_versions())
    monkeypatch.setattr(client, "REQUIRED_PACKAGES", ("survival", "absentPackage"))
    with pytest.raises(EngineError, match="absentPackage is not installed"):
        r_versions()


def test_threads_get_their_own_answers(in_r):
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda n: in_r("sum(value)", np.full(20_000, n)).item(), range(40))
    assert list(answers) == [20_000 * n for n in range(40)]


def test_quit_ends_r_but_not_python(in_r):
    with pytest.raises(EngineError, match="R ended unexpectedly in evaluate"):
        in_r("quit('no')")
    assert in_r("1 + 1").item() == 2


@posix_only
def test_the_time_limit_kills_r(in_r, monkeypatch):
    pid, temporary = r_pid(in_r), Path(in_r("tempdir()").item())
    monkeypatch.setenv("GSBRIDGE_R_TIMEOUT", "0.2")
    with pytest.raises(EngineError, match=r"within 0\.2 seconds.*GSBRIDGE_R_TIMEOUT"):
        in_r("repeat {}")
    assert not is_running(pid)
    assert not temporary.exists()


def test_the_time_limit_covers_start_up(fresh_process, monkeypatch):
    monkeypatch.setenv("GSBRIDGE_R_TIMEOUT", "0.001")
    with pytest.raises(EngineError, match="R did not start within"):
        r_versions()


@pytest.mark.parametrize("text", ["soon", "0", "-1", "nan"])
def test_a_bad_time_limit_is_refused(monkeypatch, text):
    monkeypatch.setenv("GSBRIDGE_R_TIMEOUT", text)
    with pytest.raises(PlanError, match="GSBRIDGE_R_TIMEOUT must be a positive number"):
        r_versions()


@posix_only
def test_ctrl_c_kills_r_and_the_next_answer_is_not_stale(in_r, tmp_path):
    pid, busy, main = r_pid(in_r), tmp_path / "busy", threading.get_ident()

    def interrupt():
        if wait_until(busy.exists):
            signal.pthread_kill(main, signal.SIGINT)

    # A shell starts background jobs with the signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            in_r("file.create(value); Sys.sleep(60); 'stale'", str(busy))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not is_running(pid)
    assert in_r("'fresh'").item() == "fresh"


def python_with_engine(folder: Path, code: str) -> list[str]:
    preamble = f"""
        import os, pathlib
        from gsbridge._rbridge import client
        client.bundled = lambda name: pathlib.Path({str(folder)!r})
        in_r = lambda code, value=None: client.call("evaluate", locals())["value"].item()
    """
    return [sys.executable, "-c", textwrap.dedent(preamble) + textwrap.dedent(code)]


@posix_only
def test_a_fork_has_its_own_r(live_r, engine_copy):
    code = """
        first = in_r("Sys.getpid()")
        if (child := os.fork()) == 0:
            raise SystemExit(in_r("Sys.getpid()") == first)
        assert os.waitpid(child, 0)[1] == 0
        assert in_r("Sys.getpid()") == first
    """
    subprocess.run(python_with_engine(engine_copy, code), check=True, timeout=120)


@posix_only
def test_a_busy_r_does_not_outlive_python(live_r, engine_copy, tmp_path):
    busy = tmp_path / "busy"
    code = f"""
        print(int(in_r("Sys.getpid()")), flush=True)
        in_r("file.create(value); repeat {{}}", {str(busy)!r})
    """
    with subprocess.Popen(python_with_engine(engine_copy, code), stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        wait_until(busy.exists)
        parent.kill()
    assert wait_until(lambda: not is_running(pid))


def test_a_users_r_files_stay_out_but_their_library_is_found(
    in_r, fresh_process, tmp_path, monkeypatch
):
    in_r("pnorm <- function(x) 9; save(pnorm, file = value); 0", str(tmp_path / ".RData"))
    _rbridge.stop()
    (tmp_path / "library").mkdir()
    (tmp_path / ".Rprofile").write_text("options(OutDec = ','); file.create('ran'); stop('no')\n")
    (tmp_path / ".Renviron").write_text("LEAKED=yes\nR_LIBS_USER=~/library\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / ".Rprofile"))
    monkeypatch.delenv("R_ENVIRON_USER", raising=False)
    environment = dict(os.environ)

    assert in_r("c(format(0.5), Sys.getenv('LEAKED'), ls(globalenv()))").tolist() == ["0.5", ""]
    assert tmp_path.resolve() / "library" in map(Path, in_r(".libPaths()"))
    assert not (tmp_path / "ran").exists()
    assert dict(os.environ) == environment


def test_missing_r_says_what_to_install(fresh_process, tmp_path, monkeypatch):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    with pytest.raises(EngineError, match=r"Install R with .*gsDesign.*gsbridge\[r\]"):
        r_function("echo", value=np.zeros(100_000))


def test_missing_rpy2_says_what_to_install(fresh_process, tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise ModuleNotFoundError(name='rpy2')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(EngineError, match=r"needs rpy2.*gsbridge\[r\]"):
        r_versions()
