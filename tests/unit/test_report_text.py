"""What the terminal shows, and how decisions are worded."""

from __future__ import annotations

import io
import math
import re
import subprocess
import sys
import unicodedata
from dataclasses import replace

import pytest
from report_samples import NAMES, agreement, sample

import gsbridge as gb
from gsbridge._report import as_notebook_html, as_text, formats
from gsbridge._report.content import describe
from gsbridge._report.document import Column, Document, Section, Statement, Table
from gsbridge._report.render import text
from gsbridge.errors import PlanError

ALPHA = {"alpha": 0.025}


def words(result, **options) -> str:
    return " ".join(as_text(result, **options).split())


def cells(line: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in line)


def table_of(result, title: str) -> dict[str, list[str]]:
    blocks = (block for _, blocks in describe(result).outline() for block in blocks)
    table = next(b for b in blocks if isinstance(b, Table) and b.title.startswith(title))
    headers = [column.full_header for column in table.columns]
    return dict(zip(headers, map(list, zip(*table.rows, strict=True)), strict=True))


def test_udca_shows_the_figures_of_survival_and_gsdesign():
    shown = repr(sample("stopped"))
    for figure in ("2.113606", "3.458304", "2.823273", "2.208483", "0.00248459"):
        assert figure in shown
    assert "hazard ratio 0.427881 (0.248035 to 0.764684)" in " ".join(shown.split())
    assert "stop for efficacy at look 2" in shown
    for estimate in ("Unadjusted log-rank", "Cox model", "Median-unbiased"):
        assert estimate in shown


@pytest.mark.parametrize("name", NAMES)
def test_text_fits_and_shows_no_inf_or_nan(name):
    shown = as_text(sample(name))
    assert max(map(cells, shown.splitlines())) <= 100
    assert not re.search(r"\b(inf|nan|NaN|None)\b", shown)
    assert shown.isascii() or name in ("markup", "long_labels")
    for note in sample(name).notes:
        assert "".join(formats.printable(note).split()) in "".join(shown.split())


@pytest.mark.parametrize(
    ("tables", "z", "expected"),
    [
        ({}, [1], "continue the trial; no bound is crossed at look 1"),
        ({}, [1, 1], "the null hypothesis is not rejected at look 2"),
        ({}, [1, 2.5], "stop for efficacy at look 2, the final analysis"),
        ({}, [4, 0], "stop for efficacy at look 1."),
        ({"futility": {"beta": 0.1}}, [-1], "Advice: consider stopping for futility at look 1"),
        ({"futility": {"beta": 0.1}}, [-1, 2.5], "stop for efficacy at look 2"),
        ({"futility": {"beta": 0.1}}, [1, 1], "not rejected at look 2"),
        ({"futility": {"beta": 0.1, "binding": True}}, [-1], "Recommendation: stop for futility"),
        ({"safety": {"alpha": 0.05}}, [-4], "Advice: consider stopping for safety at look 1"),
        ({"efficacy": {"alpha_two_sided": 0.05}}, [-4], "significant in favour of control"),
        (
            {"statistic": {"name": "logrank", "null_hazard_ratio": 1.3}},
            [4],
            "treatment is non-inferior to control, within the margin (a hazard ratio of 1.3)",
        ),
        (
            {
                "statistic": {"name": "logrank", "null_hazard_ratio": 1.3},
                "benefit": "higher_hazard",
            },
            [4],
            "treatment is superior to control, by more than the margin",
        ),
    ],
)
def test_wording_of_each_decision(tables, z, expected):
    assert expected in words(gb.boundaries(gb.Plan(**{"efficacy": ALPHA} | tables), [40, 80], z=z))


def test_a_z_beside_its_bound_gets_the_digits_that_separate_them():
    plan = gb.Plan(efficacy=ALPHA)
    assert "z = 1.9599, is below the efficacy bound of 1.9600" in words(
        gb.boundaries(plan, [40], z=[1.9599])
    )


def test_a_running_trial_leads_with_the_repeated_interval():
    shown = words(sample("interim"))
    assert shown.index("repeated CI") < shown.index("Median-unbiased")
    assert "Adjusted p" not in shown


def test_a_look_without_events_decides_nothing():
    assert "Look 1 has no events and decides nothing" in words(sample("no_events"))
    assert table_of(sample("no_events"), "Bounds on the z")["Decision"][0] == "none"


def test_without_a_maximum_the_fraction_is_not_called_information():
    shown = words(sample("windows"))
    assert "80.6% of the planned time" in shown
    assert "of the full information" not in shown


def test_a_margin_is_shown_both_ways():
    """The figures are those of NCSS chapter 721, example 1, without its scaling."""
    shown = words(sample("margin"))
    assert "Trt is non-inferior to Cntrl" in shown
    assert "(-0.353817 to 0.134912)" in shown
    assert "(-0.653817 to -0.165088)" in shown
    assert "-0.409452" in shown
    assert "99.896%" in shown
    assert "-0.8944" not in shown


def test_projected_rows_are_marked_and_carry_the_reestimated_size():
    table = table_of(sample("margin"), "Information")
    assert table["Look"] == ["1", "2", "3", "4*", "5*"]
    assert table["Subjects: Treatment"] == ["102", "218", "318", "387.6", "484.5"]
    assert table["Hazard: Control"][2:] == ["1.344"] * 3
    assert table["Planned: Information"][0] == "13.1390"


def test_the_p_scale_agrees_with_the_engine_at_a_bound():
    for efficacy, column in (
        (ALPHA, "Efficacy bound"),
        ({"alpha_two_sided": 0.05}, "Either bound"),
    ):
        plan = gb.Plan(efficacy=efficacy)
        at_bound = gb.boundaries(plan, [40, 80], z=gb.boundaries(plan, [40, 80]).efficacy[:1])
        table = table_of(at_bound, "Bounds as nominal")
        assert table["Nominal p"][0] == table[column][0]


def test_a_skipped_bound_is_blank_on_every_scale():
    for title in ("Bounds on the z", "Bounds as nominal", "Bounds on the scale"):
        futility = table_of(sample("design"), title)["Futility bound"]
        assert [bool(cell) for cell in futility] == [True, False, True, True]


@pytest.mark.parametrize(
    ("form", "value", "expected"),
    [
        (formats.p_value, 1.0521071e-12, "1.05211e-12"),
        (formats.p_value, 0.0, "<1e-300"),
        (formats.p_value, math.nan, ""),
        (formats.z_value, -math.inf, ""),
        (formats.z_value, -1e-12, "0.000000"),
        (formats.probability, 1e-9, "<0.0001"),
        (formats.percent, 0.99999, ">99.9%"),
        (formats.precise, 123456.0, "123456"),
    ],
)
def test_extreme_values(form, value, expected):
    assert form(value) == expected


def test_labels_cannot_drive_or_crash_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    shown = as_text(sample("markup"))
    assert shown.isascii()
    assert "\x1b" not in shown
    assert r"\x1b[31m\u2603" in shown


def test_a_table_too_wide_is_split_and_loses_nothing():
    columns = [Column(f"c{n}", [n + 0.5], formats.z_value) for n in range(30)]
    table = Table("Wide", [Column("Key", ["row"]), *columns], brief=True)
    shown = text.render(Document("", "", Statement(""), [Section("", [table])]))
    assert max(map(len, shown.splitlines())) <= 100
    assert all(f"{n}.500000" in shown for n in range(30))
    assert shown.count("row") == shown.count("Key") > 1


def test_disagreements_come_first():
    table = table_of(sample("agreement"), "Values that need attention")
    assert table["Status"] == ["disagree", "near bound", "R inaccurate"]
    assert table_of(sample("agreement"), "Second opinion")["Source"] == ["ldbounds 2.0.2"]
    assert "the grid of the integration" in words(sample("agreement"))


def test_a_cross_check_report_holds_every_value_once():
    check = sample("disagreement")
    blocks = [block for _, blocks in describe(check).outline() for block in blocks]
    tables = [b for b in blocks if isinstance(b, Table) and b.columns[0].header == "Quantity"]
    assert sum(len(table.rows) for table in tables) == len(check.table)
    assert not any("disagree" in row for table in tables if table.folded for row in table.rows)


def test_the_verdict_comes_before_the_tables():
    shown = words(sample("stopped"), agreement=sample("agreement"))
    assert shown.index("Live R disagrees") < shown.index("Bounds on the z scale")


def test_the_cross_check_of_another_look_is_refused():
    audit = {"first": sample("interim").audit, "second": sample("interim").audit}
    check = replace(agreement(["agree"]), audit=audit)
    assert "Live R agrees" in words(sample("interim"), agreement=check)
    with pytest.raises(PlanError, match="another analysis"):
        as_text(sample("stopped"), agreement=check)


def test_notebook_html_escapes_labels():
    html = as_notebook_html(sample("markup"))
    assert "<script" not in html
    assert "&lt;script&gt;" in html


def test_text_loads_no_library_of_another_format():
    code = (
        "import sys, gsbridge as gb; repr(gb.boundaries(gb.Plan(efficacy={'alpha': 0.025}), [1]));"
        "print(*{'matplotlib', 'jinja2', 'openpyxl', 'docx'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""
