"""Records come back exactly or are refused, and nothing is written over by accident."""

import json
import os

import numpy as np
import pytest
from reading_support import CSV, plan, write

import gsbridge as gb
from gsbridge import _files, _record
from gsbridge._fields import flatten
from gsbridge.errors import DataError, PlanError

PLAN = gb.Plan(title="Étude", efficacy={"alpha": 0.025})
KINDS = ("Estimates", "Boundaries", "Monitoring", "Design", "Simulation", "Agreement")


def result(kind="Monitoring", z=0.1 + 0.2, inputs=()):
    table = {
        "look": np.arange(1, 4),
        "z": np.array([z, np.nan, 5e-324]),
        "efficacy": np.array([np.inf, 2.0, np.inf]),
        "mixed": np.array([np.inf, np.nan, -np.inf]),
        "final": np.array([False, False, True]),
        "label": np.array(["inf", None, np.inf], object),
        "text": np.array(["a", "bc", ""]),
    }
    fields = {"table": table, "correlation": np.eye(2), "none": np.zeros(0), "drift": -np.inf}
    return getattr(gb.results, kind)(fields, PLAN, ("A note.",), {"cut": [np.inf]}, inputs)


@pytest.mark.parametrize("kind", [*KINDS, "Qualification"])
def test_a_record_round_trips(tmp_path, kind):
    saved = result(kind)
    text = saved.to_json(tmp_path / "r.json")
    back = gb.read_result(tmp_path / "r.json")
    assert (type(back), back.plan, back.notes) == (type(saved), PLAN, saved.notes)
    assert (back.audit, back.to_json()) == (saved.audit, text)
    for (_, old), (_, new) in zip(flatten(saved._fields), flatten(back._fields), strict=True):
        np.testing.assert_array_equal(new, old, strict=True)


def test_a_record_is_strict_json_with_null_for_an_absent_bound():
    text = result().to_json()
    content = json.loads(text, parse_constant=pytest.fail)
    assert content["fields"]["table"]["efficacy"] == [None, 2, None]
    assert content["sha256"] == _record.digest(_record.loads(text))


def test_a_reformatted_record_opens(tmp_path):
    text = json.dumps(json.loads(result().to_json()), indent=8, sort_keys=True, ensure_ascii=False)
    (tmp_path / "r.json").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert gb.read_result(tmp_path / "r.json").z[0] == 0.1 + 0.2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text.replace("0.025", "0.05"), "edited"),
        (lambda text: text.replace("2.0", "1e999"), "edited"),
        (lambda text: text.replace('"-inf"', '"inf"'), "edited"),
        (lambda text: text.replace('"drift"', '"drift": 3, "drift"'), "repeated"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "upgrade"),
        (lambda text: "", "empty"),
        (lambda text: '{"a": 1}', "not a gsbridge record"),
        (lambda text: '{"a":' * 100_000, "damaged"),
    ],
)
def test_a_damaged_record_is_refused(tmp_path, damage, message):
    (tmp_path / "r.json").write_text(damage(result().to_json()))
    with pytest.raises(DataError, match=f"r.json: .*{message}"):
        gb.read_result(tmp_path / "r.json")


def test_a_saved_look_gives_way_only_to_its_rerun(tmp_path):
    path = tmp_path / "look.json"
    result().to_json(path)
    text = result().to_json(path)
    for attempt in (result(z=1).to_json, result("Design").to_json):
        with pytest.raises(PlanError, match="overwrite"):
            attempt(path)
    with pytest.raises(PlanError, match="record of a look"):
        _files.write_atomic(path, "<html>")
    assert path.read_text() == text
    result(z=1).to_json(path, overwrite=True)
    assert gb.read_result(path).z[0] == 1


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_inputs_are_safe_through_links_and_modes_are_kept(tmp_path):
    data, link = tmp_path / "data.csv", tmp_path / "link"
    data.write_text("rows")
    link.symlink_to(data)
    with pytest.raises(PlanError, match="is an input"):
        result(inputs=(data,)).to_json(link)
    _files.write_atomic(tmp_path / "new", "text")
    assert (tmp_path / "new").stat().st_mode == data.stat().st_mode
    data.chmod(0o640)
    _files.write_atomic(link, "new", inputs=[data], overwrite=True)
    assert (link.is_symlink(), data.read_text(), data.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_a_failed_write_changes_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PlanError, match="No space"):
        _files.write_atomic(tmp_path / "a", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("name", ["absent/a", ".", "a\0", "a" * 999])
def test_an_impossible_path_is_refused(tmp_path, name):
    with pytest.raises(PlanError):
        _files.write_atomic(tmp_path / name, "text")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_from_a_windows_editor_opens(tmp_path, encoding):
    text = 'title = "Étude"\r\n[efficacy]\r\nalpha = 0.025\r\n'
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    plan = gb.read_plan(tmp_path / "p.toml")
    assert (plan, plan.path) == (PLAN, tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = \u201cA\u201d", "straight quotes"),
        ("allocation = 0,5\n", "with a point"),
        ("time_unit = years", "double quotes"),
        ("alocation = 1", 'did you mean "allocation"'),
        ("# nothing", "empty"),
        ("a = " + "[" * 9999, "nested"),
        ("a." * 9999 + "a = 1", "nested"),
        ("allocation = " + "9" * 9999, "TOML"),
        ("start = 12:30:00", "dates"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_plan_file_is_named(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    with pytest.raises(PlanError, match=f"p.toml: .*{message}"):
        gb.read_plan(tmp_path / "p.toml")


def test_a_reopened_result_does_not_write_over_its_data(tmp_path):
    data = write(tmp_path, CSV)
    gb.estimate(plan(), data).to_json(tmp_path / "saved.json")
    with pytest.raises(PlanError, match="is an input"):
        gb.write_tables(gb.read_result(tmp_path / "saved.json"), data)
    assert data.read_text() == CSV
