"""Every format and ordinary spelling gives the same rows; a damaged file gives none."""

import datetime as dt
import gzip
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reading_support import CSV, assert_is_the_trial, frame, plan, save_as, write

import gsbridge as gb
from gsbridge._readers import files, grid, rds, table, workbook
from gsbridge.errors import DataError

ORDINARY = {
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-le"),
    "windows-1252": CSV.replace("site", "région").encode("cp1252"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "titles": "sep=,\nTrial 1, arm by arm\n\n" + CSV,
    "empty rows": CSV.replace("\nc", "\n\n,,,,,\n  \nc") + "\n\n",
    "case and spaces": CSV.upper().replace(",", " , "),
    "quotes": "\n".join('"' + line.replace(",", '" , "') + '"' for line in CSV.split()),
    "trailing separator": CSV.replace("\n", ",\n"),
    "yes and no": CSV.replace(",1,", ",Yes,").replace(",0,", ",no,"),
    "true and false": CSV.replace(",1,", ",TRUE,").replace(",0,", ",FALSE,"),
    "flags as floats": CSV.replace(",1,", ",1.0,").replace(",0,", ",0.0,"),
    "line break in a cell": CSV.replace(",x\n", ',"x,\nz"\n'),
    "footnote": CSV + "\nSource: the trial database\n",
    "gzip": gzip.compress(CSV.encode()),
}
DAMAGED = {
    "cut mid-row": (CSV[:-12], "row 5 has 4 cells.*cut short"),
    "extra cell": (CSV.replace("b,", "b,9,"), "row 3 has 7 cells"),
    "row names": (CSV.replace("id,", ""), "row 2 has 6 cells but the header has 5"),
    "open quote": (CSV.replace(",y\nc", ',"y\nc'), "line 3 .*quote"),
    "two stray quotes": (CSV.replace("a,New", '"a,New').replace("c,", 'c",'), "runs over"),
    "repeated column": (CSV.replace("site", "event"), '2 columns are named "event"'),
    "header sorted down": ("z,New,2021-01-14,2021-03-15,1,x\n" + CSV, "above the header"),
    "text in the middle": (CSV.replace("\nc", "\n# second site\nc"), "row 4 is text"),
    "empty": ("", "holds no table"),
    "header alone": (CSV.split()[0], "no subjects"),
    "binary": (b"\x89PNG\0\0\0\1" * 9, "damaged"),
    "binary that is no text": (b"ARROW1\0\0\x81\xff" * 9, "is not CSV"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "xls"),
    "half a character": (CSV.encode("utf-16")[:-1], "cut short"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, name):
    assert_is_the_trial(gb.read_data(write(tmp_path, ORDINARY[name]), plan()))


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_is_refused(tmp_path, name):
    content, message = DAMAGED[name]
    with pytest.raises(DataError, match=f"trial.csv: .*{message}"):
        gb.read_data(write(tmp_path, content), plan())


def test_a_file_cut_in_its_last_cell_does_not_pass_in_silence(tmp_path):
    timed = plan(id=None, entry=None, exit=None, time="t")
    with pytest.raises(DataError, match="cut short"):
        gb.read_data(write(tmp_path, "t,event,arm\n1,1,New\n2,1,Standard\n3,1,Sta"), timed)
    data = gb.read_data(write(tmp_path, "arm,event,t\nNew,1,120\nStandard,1,240\nNew,1,3"), timed)
    assert "cut short" in data.notes[0]


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".xpt"])
def test_binary_formats_are_read_whole_or_not_at_all(tmp_path, suffix):
    path = save_as(frame(), tmp_path / f"trial{suffix}")
    assert_is_the_trial(gb.read_data(path, plan()))
    content = path.read_bytes()
    for size in (len(content) - 80, len(content) - 7, len(content) // 2):
        with pytest.raises(DataError, match="cut short"):
            gb.read_data(write(tmp_path, content[:size], path.name), plan())


def test_a_sas_data_set(tmp_path):
    """The rows of CSV, written by write_sas of R's haven 2.5.5 and not by SAS itself.

    `entry` is a date and `exit` a datetime; `late` holds the special missing value .A for b.
    """
    path = Path(__file__).parent / "data" / "trial.sas7bdat"
    assert_is_the_trial(gb.read_data(path, plan()))
    sites = {"column": "site", "treatment": "Zürich", "control": "y"}
    assert gb.read_data(path, plan(arm=sites)).treated.tolist() == [True, False, False, True]
    with pytest.raises(DataError, match=r"late is missing for 1 subject \(b\)"):
        gb.read_data(path, plan(event="late"))
    with pytest.raises(DataError, match="cut short"):
        gb.read_data(write(tmp_path, path.read_bytes()[:-7], path.name), plan())


def test_an_rds_file_from_r(tmp_path, rscript):
    write(tmp_path, CSV)
    script = """d <- read.csv("trial.csv", stringsAsFactors = TRUE); d$event <- d$event == 1
        d$entry <- as.Date(d$entry); d$exit <- as.Date(d$exit); d$t <- d$exit - d$entry
        d$both <- cbind(1:4, 1:4); saveRDS(d, "a.rds")
        d$exit <- as.POSIXct(format(d$exit), tz = "Asia/Tokyo")
        saveRDS(d, "b.rds", compress = "xz"); d$event[2] <- NA; saveRDS(d, "c.rds")"""
    rscript("-e", script)
    assert_is_the_trial(gb.read_data(tmp_path / "a.rds", plan()))
    assert_is_the_trial(gb.read_data(tmp_path / "a.rds", plan(exit=None, time="t")))
    assert_is_the_trial(gb.read_data(tmp_path / "b.rds", plan()))
    with pytest.raises(DataError, match=r"event is missing for 1 subject \(b\)"):
        gb.read_data(tmp_path / "c.rds", plan())


FRAMES = {
    "categorical": lambda f: f.astype("category"),
    "nullable": lambda f: f.astype({"event": "boolean", "arm": "string"}),
    "arrow": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "arrow dates": lambda f: f.astype({"entry": "date32[pyarrow]", "exit": "date32[pyarrow]"}),
    "objects": lambda f: f.astype(object),
    "dates": lambda f: f.assign(entry=f.entry.dt.date),
    "bytes": lambda f: f.assign(arm=f.arm.str.encode("ascii")),
    "id in the index": lambda f: f.set_index("id"),
    "local midnight": lambda f: f.assign(
        entry=f.entry.dt.tz_localize("Europe/Berlin"), exit=f.exit.dt.tz_localize("Europe/Berlin")
    ),
    "midnight in UTC": lambda f: f.assign(
        entry=f.entry.dt.tz_localize("UTC").dt.tz_convert("America/New_York")
    ),
}


@pytest.mark.parametrize("name", FRAMES)
def test_any_column_type_is_read_and_left_as_it_was(name):
    given = FRAMES[name](frame())
    before = given.copy(deep=True)
    assert_is_the_trial(gb.read_data(given, plan()))
    pd.testing.assert_frame_equal(given, before)


def test_a_zero_in_a_transport_file_is_an_event(data_dir):
    arm = {"column": "TRTP", "treatment": "experimental", "control": "control"}
    adtte, path = gb.Plan(data={"layout": "adtte", "arm": arm}), data_dir / "xport-zero.xpt"
    for source in (path, pd.read_sas(path, encoding=None)):
        assert gb.read_data(source, adtte).event.sum() == 7  # as in the CSV of the same rows


def test_floats_come_back_to_the_last_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "_MOST_SHARED", 600)  # so that both ways of storing cells are used
    times = np.random.default_rng(1).exponential(size=2000)
    rows = pd.DataFrame({"arm": ["New", "Standard"] * 1000, "t": times, "event": 1})
    for options in ({}, {"sep": ";", "decimal": ","}):
        rows.to_csv(tmp_path / "t.csv", **options)
        data = gb.read_data(tmp_path / "t.csv", plan(id=None, entry=None, exit=None, time="t"))
        assert np.array_equal(data.time, times)


def book_with(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title in sheets:
        sheet = book.create_sheet(title)
        for row in (["Trial 1"], [], list(frame()), *frame().to_numpy().tolist()):
            sheet.append(row)
    return book


def test_the_sheet_is_found_or_asked_for(tmp_path):
    book_with("June").save(tmp_path / "a.xlsx")
    assert_is_the_trial(gb.read_data(tmp_path / "a.xlsx", plan()))
    book_with("June", "July").save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match=r"data\.sheet"):
        gb.read_data(tmp_path / "a.xlsx", plan())
    assert_is_the_trial(gb.read_data(tmp_path / "a.xlsx", plan(sheet="july")))


def test_a_formula_without_its_result_is_not_a_blank_exit(tmp_path):
    book = book_with("June")
    book["June"]["D4"] = "=C4+60"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="exit holds a formula without a result"):
        gb.read_data(tmp_path / "a.xlsx", plan())


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    swapped = ["14/01/2021", "20/01/2021", dt.datetime(2021, 3, 2), dt.datetime(2021, 4, 3)]
    with pytest.raises(DataError, match="swapped day and month"):
        gb.read_data(frame().assign(entry=swapped), plan())


def test_limits_are_enforced(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2000)
    monkeypatch.setattr(workbook, "MAX_EXPANDED_BYTES", 1000)
    monkeypatch.setattr(rds, "MAX_EXPANDED_BYTES", 1000)
    monkeypatch.setattr(files, "MAX_DATA_BYTES", 1000)
    monkeypatch.setattr(table, "MAX_ROWS", 3)
    too_large = (write(tmp_path, gzip.compress(bytes(2000)), "a.gz"), write(tmp_path, CSV * 9, "b"))
    for source in (tmp_path / "a.xlsx", *too_large, write(tmp_path, CSV), frame()):
        with pytest.raises(DataError, match="limit"):
            gb.read_data(source, plan())


@pytest.mark.parametrize("source", ["absent.csv", ".", "a\0b", 3, None, {"arm": []}])
def test_what_is_not_data_is_refused(source):
    with pytest.raises(DataError):
        gb.read_data(source, plan())
