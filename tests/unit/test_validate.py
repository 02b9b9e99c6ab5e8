"""validate itself, on a small copy of its folder: marks, recordings and the installed files."""

import base64
import hashlib
import json
import math
import shutil
from dataclasses import replace

import pytest

import gsbridge as gb
from gsbridge import _record
from gsbridge._validation import installation, qualify, recordings
from gsbridge._validation.cases import Known, read_cases, validation_folder
from gsbridge._validation.evidence import known_checks
from gsbridge.errors import DataError, EngineError, GsbridgeWarning

CASES = """
sources.table = "Published: a normal table"
tolerances.digits = { absolute = 5e-7, reason = "Six decimals" }
defaults = { covers = ["all"], operation = "boundaries", plan.efficacy.alpha = 0.025 }

[[case]]
id = "one-look"
title = "One look"
arguments.information = [1]
ldbounds = true
known = [{ quantity = "efficacy", source = "table", tolerance = "digits", value = 1.959964 }]

[[case]]
id = "rows"
title = "Twelve subjects"
operation = "estimate"
data = "tiny.csv"
plan.data = { time = "time", event = "event", arm = { column = "arm", treatment = 1, control = 0 } }

[[case]]
id = "alone"
title = "Without R"
native_only = "R is not asked"
arguments.information = [1]
known = [{ quantity = "Phi(-efficacy)", source = "table", tolerance = "digits", value = 0.025 }]
"""
VERSIONS = {"R": "0.0", "ldbounds": "0.0"}


def without_r():
    raise EngineError("R is not installed")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The cases above, recorded with the native engine standing in for R, which is then removed."""
    for name in ("cases", "data", "recorded", "r"):
        (tmp_path / name).mkdir()
    (tmp_path / "cases" / "small.toml").write_text(CASES)
    (tmp_path / "cases" / "requirements.toml").write_text('all = { text = "All", page = "a.md" }')
    for name in ("engine.R", "ldbounds.R"):
        (tmp_path / "r" / name).write_text("1")
    shutil.copy(validation_folder() / "data" / "tiny.csv", tmp_path / "data")
    opinion = {"efficacy": [1.95996], "version": "0.0"}
    monkeypatch.setattr(recordings, "bundled", lambda name: tmp_path / "r")
    monkeypatch.setattr(recordings, "r_versions", lambda: VERSIONS)
    monkeypatch.setattr(recordings, "ask_ldbounds", lambda *inputs: opinion)
    monkeypatch.setattr(gb._engines, "_call_r", gb._engines._call_native)
    monkeypatch.setattr(qualify, "validation_folder", lambda: tmp_path)
    monkeypatch.setattr(qualify, "r_versions", without_r)
    qualify.record()
    return tmp_path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def failures(result):
    assert not result.passed
    assert "FAILED" in result.verdict
    return result.table[result.table["status"] == "failed"]


def test_without_r_checks_are_marked_and_those_not_run_do_not_pass(folder):
    result = gb.validate()
    assert result.passed
    assert "all 5 checks" in result.verdict
    assert "live R did not run" in result.verdict
    assert result.table[["mark", "status"]].to_numpy().tolist() == [
        *(["published", "passed"], *[["recorded R", "passed"]] * 3),
        *(["published", "passed"], ["not run", "not run"]),
    ]
    counts = result.requirements[["published", "live_r", "recorded_r", "not_run", "failed"]]
    assert counts.to_numpy().tolist() == [[2, 0, 3, 1, 0]]
    result.to_json(folder / "result.json")
    assert repr(gb.read_result(folder / "result.json")) == repr(result)


def test_require_r_fails_without_r(folder):
    with pytest.raises(EngineError, match="live R is required, but R is not installed"):
        gb.validate(require_r=True)


def test_a_requirement_without_a_check_fails(folder):
    edit(folder / "cases" / "requirements.toml", "all =", 'more = { text = "", page = "" }\nall =')
    result = gb.validate()
    assert not result.passed
    assert "no check ran for more" in result.verdict


@pytest.mark.parametrize(
    ("file", "old", "new", "why"),
    [
        ("r/engine.R", "1", "2", "stale: the R source has changed"),
        ("data/tiny.csv", "0,1,1,0", "0,1.5,1,0", "stale: the case or its data"),
        ("cases/small.toml", "information = [1]", "information = [2]", "stale: the case"),
        ("cases/small.toml", '"rows"', '"other"', "lacks this case"),
        ("recorded/small.json", "1.95996398", "1.95996399", "edited or damaged"),
    ],
)
@pytest.mark.parametrize("live", [False, True])
def test_a_stale_or_tampered_recording_fails(folder, monkeypatch, file, old, new, why, live):
    if live:
        monkeypatch.setattr(qualify, "r_versions", lambda: {"R": "0.0"})
    edit(folder / file, old, new)
    result = gb.validate()
    assert failures(result)["detail"].str.contains(why).all()
    assert ("live R" in set(result.table["mark"])) == live
    qualify.record()
    assert gb.validate().passed


def test_a_forged_recording_fails_by_its_values(folder):
    path = folder / "recorded" / "small.json"
    record = _record.load(path)
    record.fields["rows"]["fields"]["table"]["z"][0] += 1e-6
    path.write_text(_record.dumps(record))
    assert failures(gb.validate())["quantity"].tolist() == ["table.z, look 1"]


def test_a_missing_recording_fails(folder):
    (folder / "recorded" / "small.json").unlink()
    assert len(failures(gb.validate())) == 3


@pytest.mark.parametrize(
    ("edited", "mark"), [("engine.R", "recorded R"), ("ldbounds.R", "not run")]
)
def test_recording_without_ldbounds_keeps_only_valid_answers(folder, monkeypatch, edited, mark):
    monkeypatch.setattr(recordings, "r_versions", lambda: {"R": "0.0"})
    edit(folder / "r" / edited, "1", "2")
    with pytest.warns(GsbridgeWarning, match=f"{int(mark != 'not run')} of 1 are still valid"):
        qualify.record()
    assert gb.validate().table.query("against == 'ldbounds'")["mark"].tolist() == [mark]


def test_recording_again_changes_nothing(folder):
    before = (folder / "recorded" / "small.json").read_text()
    qualify.record()
    assert (folder / "recorded" / "small.json").read_text() == before
    assert json.loads(before)["audit"]["versions"] == {"R": "0.0"}


@pytest.mark.parametrize(
    ("quantity", "value"),
    [
        *(("efficacy", 1.959966), ("efficacy", [1.959964] * 2), ("efficacy[1:]", [])),
        *(("efficacy", math.nan), ("efficacy", math.inf), ("log(-efficacy)", 1), ("drift", 1)),
        *(("table.absent", 1), ("refusal", "no"), ("notes", "no"), ("efficacy.sum()", 1.959964)),
    ],
)
def test_a_wrong_or_absent_value_fails(folder, quantity, value):
    case = read_cases(folder / "cases" / "small.toml", folder)[0]
    case = replace(case, known=[Known(quantity, value, "Published", "", absolute=5e-7)])
    assert [check.status for check in known_checks(case, case.run("native"))] == ["failed"]


def test_a_misspelt_key_in_a_case_is_refused(folder):
    edit(folder / "cases" / "small.toml", "known =", "knwon =")
    with pytest.raises(DataError, match="knwon"):
        gb.validate()


@pytest.mark.parametrize(
    ("change", "status", "detail"),
    [
        (lambda package: None, "passed", "all 1 files"),
        (lambda package: (package / "a.py").write_text("2"), "failed", "a.py was changed"),
        (lambda package: (package / "a.py").unlink(), "failed", "a.py is missing"),
        (lambda package: (package / "b.R").write_text(""), "failed", "b.R was added"),
        (lambda package: shutil.rmtree(f"{package}-1.dist-info"), "not run", "checkout"),
    ],
)
def test_installed_files_are_held_to_their_hashes(folder, monkeypatch, change, status, detail):
    package, details = folder / "gsbridge", folder / "gsbridge-1.dist-info"
    package.mkdir()
    details.mkdir()
    (package / "a.py").write_text("1")
    digest = base64.urlsafe_b64encode(hashlib.sha256(b"1").digest()).decode().rstrip("=")
    (details / "RECORD").write_text(f"gsbridge/a.py,sha256={digest},1\n{details.name}/RECORD,,\n")
    change(package)
    monkeypatch.setattr(qualify, "check_files", lambda: installation.check_files(package))
    result = gb.validate()
    assert (result.files["status"], result.passed) == (status, status != "failed")
    assert detail in result.files["detail"]
