"""Every kind of report, in real Chromium."""

from __future__ import annotations

import os
import re
import shutil
from dataclasses import dataclass, replace
from functools import cache

import pytest
from report_samples import FORMULA, MARKUP, NAMES, sample

import gsbridge as gb
from gsbridge._report.formats import printable

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)
A4_TEXT_WIDTH = 680  # 180 mm, in CSS pixels
CLIPPED = """() => {
  const page = document.querySelector("main").getBoundingClientRect();
  const beyond = (inner, outer) => inner.left < outer.left - 1 || inner.right > outer.right + 1;
  const boxes = [...document.querySelectorAll("html, table, .scroll, td, th, .keys div, h1, p")]
    .filter(e => e.scrollWidth > e.clientWidth + 1
      || (e.tagName == "TABLE" && beyond(e.getBoundingClientRect(), page)));
  const labels = [...document.querySelectorAll("svg text")].filter(e => {
    const inner = e.getBoundingClientRect(), outer = e.closest("svg").getBoundingClientRect();
    return beyond(inner, outer) || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1;
  });
  return [...boxes, ...labels].map(e => e.tagName + " " + e.textContent.trim().slice(0, 50));
}"""


def unavailable(reason: str):
    (pytest.fail if os.environ.get("GSBRIDGE_REQUIRE_BROWSER") else pytest.skip)(reason)


@dataclass
class Tab:
    page: object
    messages: list[str]
    requests: list[str]

    def open(self, path):
        self.messages.clear()
        self.requests.clear()
        self.lay_out("screen", 1280)
        self.page.goto(path.as_uri())
        return self.page

    def lay_out(self, media: str, width: int):
        self.page.emulate_media(media=media)
        self.page.set_viewport_size({"width": width, "height": 900})


@pytest.fixture(scope="module")
def tab():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        unavailable("Chromium is not on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        tab = Tab(browser.new_page(offline=True), [], [])
        tab.page.on("console", lambda message: tab.messages.append(message.text))
        tab.page.on("pageerror", lambda error: tab.messages.append(str(error)))
        tab.page.on("request", lambda request: tab.requests.append(request.url))
        yield tab
        browser.close()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")

    @cache
    def write(name: str):
        check = sample("agreement") if name == "stopped" else None
        gb.write_report(sample(name), folder / f"{name}.html", agreement=check)
        return folder / f"{name}.html"

    return write


@pytest.mark.parametrize("name", NAMES)
def test_report_loads_nothing_and_clips_nothing(name, tab, report):
    page = tab.open(report(name))
    assert tab.messages == []
    assert tab.requests == [report(name).as_uri()]
    assert page.locator("figure svg").count() > 0 or name == "qualification"
    assert not re.search(r"\b(inf|nan|NaN|None)\b", page.inner_text("body"))
    for media, width in (("screen", 1280), ("screen", 768), ("print", A4_TEXT_WIDTH)):
        tab.lay_out(media, width)
        assert page.evaluate(CLIPPED) == [], f"{media} at {width} px"


def test_the_check_for_clipping_can_fail(tab, report):
    page = tab.open(report("estimates"))
    page.evaluate("document.querySelector('td.number').textContent = '1'.repeat(300)")
    assert page.evaluate(CLIPPED)


def test_labels_stay_text_in_tables_and_plots(tab, report):
    page = tab.open(report("markup"))
    assert page.locator("script").count() == 0
    assert page.title().startswith(MARKUP)
    assert {MARKUP, printable(FORMULA)} <= set(page.locator("td").all_inner_texts())
    drawn = "".join(page.locator("svg text").all_text_contents()).replace(" ", "")
    assert MARKUP in drawn
    assert printable(FORMULA).replace(" ", "") in drawn


def test_the_first_screen_has_the_recommendation_and_the_verdict(tab, report):
    page = tab.open(report("stopped"))
    for words in ("stop for efficacy at look 2", "0.428", "Cross-check. Live R disagrees"):
        assert page.get_by_text(words).first.bounding_box()["y"] < 500
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_the_ncss_interval_is_labelled_as_compatibility_output(tab, report):
    page = tab.open(report("margin"))
    tables = page.locator("table", has_text="-0.894463 to -0.225851").all_inner_texts()
    assert [text.startswith("Compatibility output") for text in tables] == [True]


def test_the_audit_record_shows_hashes_and_amendments(tab, tmp_path):
    change = {"look": 2, "keys": ["efficacy.spending"], "reason": "<b>asked for</b>"}
    result = sample("estimates")
    gb.write_report(
        replace(result, audit=result.audit | {"amendments": [change]}), tmp_path / "a.htm"
    )
    shown = tab.open(tmp_path / "a.htm").inner_text("section:last-of-type")
    for expected in (result.audit["data_sha256"], "efficacy.spending", "<b>asked for</b>"):
        assert expected in shown
