"""Plots, and tables for Excel, Word and CSV."""

from __future__ import annotations

import csv
import subprocess
import sys
from dataclasses import replace

import docx
import matplotlib
import numpy as np
import openpyxl
import pytest
from report_samples import NAMES, sample

import gsbridge as gb
from gsbridge._report.formats import printable
from gsbridge._report.render.sheets import as_csv
from gsbridge.errors import PlanError


def line(figure, label: str):
    return next(line for line in figure.axes[0].lines if line.get_label() == label)


def test_the_main_plot_draws_the_result():
    look = sample("stopped")
    x, z = line(look.plot(), "Observed z").get_data()
    assert np.array_equal(x, look.fraction)
    assert np.array_equal(z, look.z)
    times, bounds = line(look.plot("bounds_time"), "Efficacy bound").get_data()
    assert np.array_equal(times[:2], look.table["time"])
    assert np.array_equal(bounds[:2], look.efficacy)


def test_a_skipped_look_leaves_a_gap():
    futility = line(sample("design").plot(), "Futility bound").get_ydata()
    assert np.isnan(futility).tolist() == [False, True, False, False]


def test_survival_curves_belong_to_their_labels():
    look = sample("stopped")
    figure = look.plot("survival")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["UDCA", "placebo"]
    assert np.array_equal(
        figure.axes[0].lines[0].get_ydata(), look.curves.query("treated").survival
    )
    assert figure.axes[1].texts[0].get_text() == "86"


@pytest.mark.parametrize("kind", ["bounds", "survival", "conditional_power", "spending"])
def test_series_differ_without_colour(kind):
    handles = sample("weighted").plot(kind).legends[0].legend_handles
    shapes = [
        (h.get_marker(), h.get_linestyle(), h.get_markerfacecolor() == "white") for h in handles
    ]
    assert len(set(shapes)) == len(shapes)


def test_an_unknown_plot_lists_the_known_ones():
    with pytest.raises(PlanError, match=r"no plot 'weights'; choose from bounds, .*survival"):
        sample("stopped").plot("weights")


def test_a_label_is_never_mathematics_and_settings_are_kept():
    with matplotlib.rc_context({"text.usetex": True, "font.size": 31}):
        png = sample("markup").plot("survival")._repr_png_()
        assert matplotlib.rcParams["font.size"] == 31
    assert png.startswith(b"\x89PNG")


def test_plots_leave_pyplot_alone():
    code = (
        "import sys, gsbridge as gb; gb.boundaries(gb.Plan(efficacy={'alpha': 0.025}), [1]).plot();"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", NAMES)
def test_every_result_has_a_workbook_without_formulas(name, tmp_path):
    gb.write_tables(sample(name), tmp_path / "tables.xlsx")
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert [cell.value for cell in book["Main table"][1]] == list(sample(name).table)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    assert not {"inf", "-inf", "nan", "None"} & {cell.value for cell in cells}
    assert max(map(len, book.sheetnames)) <= 31


def test_excel_keeps_the_digits_and_the_labels(tmp_path):
    look = sample("markup")
    gb.write_tables(look, tmp_path / "tables.xlsx")
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    header, first, second = list(book["Bounds on the z scale"].values)[1:4]
    assert first[header.index("z")] == pytest.approx(look.z[0], rel=1e-15)
    assert second[0] == "2*"
    assert book["Subjects and events by arm"]["B4"].value == printable(look.plan.data.control)


def test_word_has_real_tables_and_the_report_has_plots_too(tmp_path):
    look = sample("markup")
    gb.write_tables(look, tmp_path / "tables.docx")
    file = docx.Document(tmp_path / "tables.docx")
    texts = {cell.text for table in file.tables for row in table.rows for cell in row.cells}
    assert {"2.113606", "2*", printable(look.plan.data.control)} <= texts
    assert not file.inline_shapes
    gb.write_report(sample("estimates"), tmp_path / "report.docx")
    assert len(docx.Document(tmp_path / "report.docx").inline_shapes) == 1


def test_csv_is_the_main_table_with_absent_bounds_blank(tmp_path):
    look = sample("stopped")
    gb.write_tables(look, tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines()))
    assert [float(row["z"]) for row in rows] == look.z.tolist()
    assert [row["futility"] for row in rows] == ["", ""]


def test_csv_guards_labels_but_not_negative_numbers():
    table = {"label": np.array(["=1+1", " @a", "a\nb"], object), "value": np.array([-1.0, 2, 3])}
    assert as_csv(table).splitlines() == ["label,value", "'=1+1,-1.0", "' @a,2.0", r"a\nb,3.0"]


@pytest.mark.parametrize("write", [gb.write_report, gb.write_tables])
def test_bad_arguments_write_nothing(write, tmp_path):
    with pytest.raises(PlanError, match="must end in"):
        write(sample("estimates"), tmp_path / "out.pdf")
    with pytest.raises(PlanError, match="needs a result"):
        write(sample("estimates").table, tmp_path / "out.docx")
    assert not list(tmp_path.iterdir())


def test_an_input_is_replaced_only_on_request(tmp_path):
    data = tmp_path / "rows.csv"
    data.write_text("the trial's rows")
    result = replace(sample("estimates"), _inputs=(data,))
    with pytest.raises(PlanError, match="is an input"):
        gb.write_tables(result, data)
    assert data.read_text() == "the trial's rows"
    gb.write_tables(result, data, overwrite=True)
    assert data.read_text().startswith("look,")


@pytest.mark.parametrize("name", ["margin", "design", "simulation"])
def test_a_saved_result_gives_the_same_tables(name, tmp_path):
    sample(name).to_json(tmp_path / "result.json")
    assert repr(gb.read_result(tmp_path / "result.json")) == repr(sample(name))
