"""Exports, run under Rscript from another folder."""

import shutil

import numpy as np
import pandas as pd
import pytest

import gsbridge as gb
from gsbridge._export import r_text
from gsbridge._plain import plain_inputs
from gsbridge._resources import bundled
from gsbridge.errors import PlanError

UDCA = bundled("examples") / "udca.toml"
AWKWARD = 'a "b" \\ `c`\n"); file.create("ran"); ("\' é\U0001f600'


def test_a_look_is_reproduced_with_its_frozen_past(rscript, data_dir, tmp_path):
    rows = pd.read_csv(data_dir / "udca.csv").replace({"UDCA": AWKWARD})
    keys = gb.read_plan(UDCA).to_dict()
    keys["title"] = keys["data"]["arm"]["treatment"] = AWKWARD
    plan = gb.Plan(**keys)
    first = gb.monitor(plan, rows, cutoffs=["1991-06-30"])
    script = gb.export_r(
        plan, tmp_path / "a b" / "export", data=rows, cutoffs=["1992-06-30"], previous=first
    )

    assert "Decision: efficacy" in rscript(script)
    assert not list(tmp_path.rglob("ran"))
    # Figures on which gsDesign, rpact and survival agree, to the digits given.
    table = pd.read_csv(script.parent / "results" / "table.csv")
    assert table["z"].tolist() == pytest.approx([2.113606, 3.458304], abs=1e-6)
    assert table["efficacy"].tolist() == pytest.approx([2.823273, 2.208483], abs=1e-6)
    inference = pd.read_csv(script.parent / "results" / "inference.csv")
    assert inference["estimate"].item() == pytest.approx(0.427881, abs=1e-6)
    assert pd.read_csv(script.parent / "results" / "summary.csv")["decision"].item() == "efficacy"


def test_a_design_is_reproduced_by_source(rscript, tmp_path):
    plan = gb.Plan(
        efficacy={"alpha": 0.025}, scenarios={"design": {"hazard_ratio": 0.5, "power": 0.8}}
    )
    script = gb.export_r(plan, tmp_path / "export")
    rscript("-e", "source('export/analysis.R')")
    summary = pd.read_csv(script.parent / "results" / "summary.csv")
    schoenfeld = 4 * ((1.959963985 + 0.841621234) / np.log(0.5)) ** 2
    assert summary["events"].item() == pytest.approx(schoenfeld, rel=1e-5)


def test_r_reads_back_the_same_numbers_and_text(rscript, tmp_path):
    random = np.random.default_rng(1)
    special = [0.0, 0.025, 1e-12, 1e22, 2.0**53, -np.inf]
    numbers = np.concatenate([random.exponential(3, 9000), random.random(9000).round(9), special])
    values = plain_inputs({"text": AWKWARD, "numbers": numbers, "matrix": np.eye(2)[:, :1]})
    (tmp_path / "values.R").write_text(r_text.assignment("values", values), "ascii")
    (tmp_path / "values.csv").write_text(r_text.csv({"x": numbers}))
    code = """source('values.R'); x <- read.csv('values.csv')$x
        read <- c(x, values$numbers, dim(values$matrix), utf8ToInt(values$text))
        writeBin(read, 'read')"""
    rscript("-e", code)
    expected = [*numbers, *numbers, 2, 1, *map(ord, AWKWARD)]
    np.testing.assert_array_equal(np.fromfile(tmp_path / "read"), expected)


def test_existing_files_are_kept_unless_asked(data_dir, tmp_path):
    (tmp_path / "plan.R").write_text("mine")
    with pytest.raises(PlanError, match=r"plan\.R: exists"):
        gb.export_r(UDCA, tmp_path, data=data_dir / "udca.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    gb.export_r(UDCA, tmp_path, data=data_dir / "udca.csv", overwrite=True)
    assert "obrien_fleming" in (tmp_path / "plan.R").read_text()

    (tmp_path / "r_reference" / "old.R").touch()
    with pytest.raises(PlanError, match=r"old\.R: would be loaded"):
        gb.export_r(UDCA, tmp_path, data=data_dir / "udca.csv", overwrite=True)


def test_the_data_file_is_never_replaced(data_dir, tmp_path):
    source = shutil.copy(data_dir / "udca.csv", tmp_path / "data.csv")
    with pytest.raises(PlanError, match="is an input"):
        gb.export_r(UDCA, tmp_path, data=source, overwrite=True)


def test_looks_without_data_are_refused(tmp_path):
    with pytest.raises(PlanError, match="go with data"):
        gb.export_r(UDCA, tmp_path, cutoffs=[1])
