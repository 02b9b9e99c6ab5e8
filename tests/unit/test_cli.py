"""The command line: what it prints, what it writes and its exit status."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import gsbridge as gb
from gsbridge import _native, _rbridge
from gsbridge._cli import main
from gsbridge._resources import bundled
from gsbridge.errors import DataError, EngineError

FIRST = "monitor udca.toml udca.csv --cutoff 1991-06-30"
BOTH = f"{FIRST} --cutoff 1992-06-30"
DESIGN = """
[data]
entry = "start"
time = "days"
event = "died"
arm = { column = "group", treatment = "new", control = "old" }
[looks]
events = [20, 40]
[efficacy]
alpha = 0.025
[scenarios.design]
accrual = { duration = 1, subjects = 80 }
control_hazard = 1
hazard_ratio = 0.5
"""


@pytest.fixture
def run(tmp_path, data_dir, monkeypatch, capsys):
    """Runs a command in a folder that holds udca.toml, udca.csv and design.toml."""
    shutil.copy(bundled("examples") / "udca.toml", tmp_path)
    shutil.copy(data_dir / "udca.csv", tmp_path)
    (tmp_path / "design.toml").write_text(DESIGN)
    monkeypatch.chdir(tmp_path)

    def run(command: str) -> SimpleNamespace:
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


def fail_with(monkeypatch, engine, error: BaseException) -> None:
    def call(name, inputs):
        raise error

    monkeypatch.setattr(engine, "call", call)


def test_version(run):
    assert run("--version").out.strip() == f"gsbridge {gb.__version__}"


def test_two_looks_through_a_record(run):
    assert run(f"{FIRST} --json 1.json").status == 0
    second = run(
        "monitor udca.toml udca.csv --at-events 57 --previous 1.json --json 2.json --tables 2.csv"
    )
    assert second.status == 0
    assert "efficacy" in second.out
    assert gb.read_result("2.json").decision == "efficacy"
    assert pd.read_csv("2.csv")["events"].tolist() == [37, 57]


def test_final_spends_all_the_error(run):
    assert run(f"{FIRST} --final --json 1.json").status == 0
    assert gb.read_result("1.json").table["efficacy"].item() == pytest.approx(1.959964, abs=1e-6)


def test_a_changed_rule_needs_an_amendment(run):
    run(f"{FIRST} --json 1.json")
    Path("udca.toml").write_text(Path("udca.toml").read_text().replace("obrien_fleming", "pocock"))
    second = "monitor udca.toml udca.csv --cutoff 1992-06-30 --previous 1.json"
    assert run(second).status == 2
    assert "protocol-v2" in run(f"{second} --amend protocol-v2").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("monitor absent.toml udca.csv", "absent.toml: no such file"),
        ("monitor udca.toml udca.csv --cutoff soon", "soon"),
        (f"{FIRST} --at-events 40", "not allowed with"),
        (f"{FIRST} --json udca.csv", "is an input"),
        (f"{FIRST} --json absent/look.json", "does not exist"),
        (f"{FIRST} --report look.pdf", "must end in"),
        (f"{FIRST} --report a.docx --tables ./a.docx --overwrite", "both --report and --tables"),
        ("design udca.toml", "scenarios.design"),
        ("simulate design.toml design --scenario other", "two scenarios"),
        ("simulate design.toml --trials 5 --export-trial 6 trial.csv", "from 1 to 5"),
        ("simulate design.toml --rows design.toml", "is an input"),
        ("simulate design.toml --data udca.csv --export-trial 1 a.csv", "leave out --data"),
        ("init -o udca.toml", "exists"),
    ],
)
def test_bad_input_is_refused_before_computing(run, monkeypatch, command, message):
    fail_with(monkeypatch, _native, AssertionError("computed"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(command)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert "Traceback" not in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_record_gives_way_only_to_its_rerun_or_when_asked(run):
    run(f"{FIRST} --json look.json")
    assert run(f"{FIRST} --json look.json").status == 0
    assert run(f"{BOTH} --json look.json --tables look.csv").status == 2
    assert run("design design.toml --json look.json").status == 2
    assert len(gb.read_result("look.json").table) == 1
    assert not Path("look.csv").exists()
    assert run(f"{BOTH} --json look.json --overwrite").status == 0
    assert len(gb.read_result("look.json").table) == 2


@pytest.mark.parametrize("command", [BOTH, "design design.toml --engine r"])
def test_the_engines_agree(run, live_r, command):
    done = run(f"{command} --cross-check")
    assert done.status == 0
    assert "agree" in done.out


def test_a_fault_in_the_native_engine_fails_the_cross_check(run, live_r, monkeypatch):
    sound = _native.call

    def faulty(name, inputs):
        fields = sound(name, inputs)
        return fields | {"table": fields["table"] | {"z": fields["table"]["z"] + 1e-3}}

    monkeypatch.setattr(_native, "call", faulty)
    assert run(f"{BOTH} --cross-check").status == 1


def test_without_r_the_result_is_kept_and_marked_unchecked(run, monkeypatch):
    fail_with(monkeypatch, _rbridge, EngineError("no R here"))
    done = run(f"{BOTH} --cross-check --json look.json --report look.html")
    assert done.status == 3
    assert "efficacy" in done.out
    assert "no R here" in done.err
    assert gb.read_result("look.json").decision == "efficacy"
    assert "The cross-check did not run" in Path("look.html").read_text("utf-8")


def test_a_refusal_by_one_engine_is_a_disagreement(run, monkeypatch):
    fail_with(monkeypatch, _rbridge, DataError("too few events"))
    done = run(f"{BOTH} --cross-check")
    assert done.status == 1
    assert "disagree" in done.err


def test_a_fallback_is_not_checked_against_itself(run, live_r, monkeypatch):
    fail_with(monkeypatch, _native, OverflowError("two\nlines"))
    done = run(f"{FIRST} --engine fallback --cross-check")
    assert done.status == 3
    assert "cannot check itself" in done.err
    assert done.err.splitlines()[0].startswith("gsbridge: warning: ")
    assert done.err.splitlines()[0].endswith("two lines); R is used instead")


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt(), 130), (EngineError("x"), 3), (KeyError("x"), 4)]
)
def test_failures_have_their_own_status(run, monkeypatch, error, status):
    def read_plan(path):
        raise error

    monkeypatch.setattr(gb, "read_plan", read_plan)
    done = run(FIRST)
    assert done.status == status
    assert ("Traceback" in done.err) == (status == 4)


def test_a_closed_pipe_is_quiet_and_the_files_are_written(run):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "gsbridge", *BOTH.split(), "--json", "look.json"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "gsbridge: wrote look.json\n")


def test_simulate_exports_the_very_trial_that_it_ran(run):
    done = run("simulate design.toml --trials 20 --rows rows.csv --export-trial 7 trial.csv")
    assert done.status == 0
    rows = pd.read_csv("rows.csv")
    assert rows["trial"].tolist() == list(range(1, 21))
    assert run("monitor design.toml trial.csv --json look.json").status == 0
    ended = rows.iloc[6]
    assert gb.read_result("look.json").z[ended["look"] - 1] == pytest.approx(ended["z"], rel=1e-9)


def test_a_simulation_is_checked_on_a_stated_number_of_r_trials(run, live_r, monkeypatch):
    monkeypatch.setattr("gsbridge._cli.simulation.MOST_R_TRIALS", 40)
    done = run("simulate design.toml --trials 300 --seed 1 --bounds fixed --cross-check")
    assert done.status == 0
    assert "40 trials in R" in done.out


def test_check(run):
    assert "UDCA" in run("check udca.toml udca.csv").out
    pooled = run("check udca.toml udca.csv --pooled")
    assert pooled.status == 0
    assert "placebo" not in pooled.out
    assert run("check design.toml udca.csv").status == 2


def test_init_writes_a_plan_that_opens(run):
    assert run("init udca.csv").status == 0
    assert "entry_date" in Path("plan.toml").read_text("utf-8")
    assert run("init").status == 2
    assert run("init --overwrite").status == 0
    assert "efficacy" in gb.read_plan("plan.toml").to_dict()


def test_export_r(run):
    assert run("export-r udca.toml udca.csv --cutoff 1991-06-30 -o out").status == 0
    assert "1991-06-30" in Path("out/plan.R").read_text()
    assert run("export-r design.toml -o out").status == 2


@pytest.mark.parametrize("passed", [True, False])
def test_validate_writes_its_evidence_and_reports_failure(run, monkeypatch, passed):
    # Any result with a verdict will do here; the real qualification has tests of its own.
    monkeypatch.setattr(gb.results.Design, "passed", passed, raising=False)
    asked = []

    def validate(*, require_r):
        asked.append(require_r)
        return gb.design("design.toml")

    monkeypatch.setitem(vars(gb), "validate", validate)
    assert run("validate --require-r").status == (0 if passed else 1)
    assert asked == [True]
    assert Path("gsbridge-validation.html").exists()
    assert "audit" in json.loads(Path("gsbridge-validation.json").read_text("utf-8"))
