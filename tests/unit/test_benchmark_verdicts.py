"""The benchmarks never call a target met without cause. Nothing here is timed."""

import math

import pytest
from harness.contest import ROOT, Contest, Faster, RScript, Same, Side, Under, Within
from harness.measure import Measured, Outcome, measure
from harness.tables import refreshed, tables
from harness.verdicts import DIFFERENT, MET, MISSED, judge
from jobs import JOBS

CONTEST = Contest("Job", [], [Same("us", "peer", "z", 1e-6)], [Faster("us", ["peer"], 5)])


def outcome(peer_z=(1.0,)):
    sides = {
        "us": Measured(10, trials=10, megabytes=100, answer={"z": [1.0]}),
        "peer": Measured(6, trials=1, megabytes=50, answer={"z": list(peer_z)}),
        "quick peer": Measured(4, trials=1, megabytes=50, answer={}),
    }
    return Outcome(CONTEST, sides, missing={"absent": "R is not installed"})


@pytest.mark.parametrize(
    ("target", "status"),
    [
        (Faster("us", ["peer"], 5), MET),
        (Faster("us", ["peer", "quick peer"], 5), MISSED),
        (Faster("us", ["peer", "absent"], 5), "not run: R is not installed"),
        (Within("peer", "us", 7), MET),
        (Within("peer", "us", 5), MISSED),
        (Under("us", seconds=11, megabytes=101), MET),
        (Under("us", seconds=9, megabytes=101), MISSED),
        (Under("us", megabytes=99), MISSED),
    ],
)
def test_targets_are_judged(target, status):
    assert judge(outcome(), target).status == status


@pytest.mark.parametrize("z", [[1.00001], [math.nan], [1.0, 1.0]])
def test_a_different_answer_meets_no_target(z):
    printed = tables([outcome(z)])
    assert DIFFERENT in printed["targets"]
    assert DIFFERENT in printed["answers"]


def test_a_peer_without_r_is_not_run(monkeypatch):
    monkeypatch.setenv("PATH", "")
    found = measure(Contest("Job", [Side("gsDesign", RScript("gsdesign.R"))]), 1)
    assert (found.sides, found.missing) == ({}, {"gsDesign": "R is not installed"})


def test_checks_and_targets_name_sides_of_their_contest():
    for contest in (
        each for job in JOBS.values() for quick in (True, False) for each in job(quick)
    ):
        names = {side.name for side in contest.sides}
        assert (
            tables([Outcome(contest, missing=dict.fromkeys(names, "skipped"))]) or contest.scaling
        )


def test_the_page_is_refreshed_between_its_markers_only():
    page = (ROOT / "docs/benchmarks.md").read_text("utf-8")
    names = ("targets", "answers", "scaling", "machine")
    once = refreshed(page, dict.fromkeys(names, "first"))
    twice = refreshed(once, dict.fromkeys(names, "other"))
    assert twice == once.replace("\nfirst\n", "\nother\n")
    assert twice.count("\nother\n") == len(names)
