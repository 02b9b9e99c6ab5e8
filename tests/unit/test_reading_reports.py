"""What check, init and the comparison between looks tell the user."""

import json

import pandas as pd
import pytest
from reading_support import ARM, CSV, assert_is_the_trial, frame, plan, random_trial, write

import gsbridge as gb
from gsbridge._readers.changes import describe_changes, fingerprint
from gsbridge._readers.check import check_data
from gsbridge._readers.plan_file import parse_plan
from gsbridge._readers.starter import starter_plan


def test_check_shows_counts_ranges_and_interpretations(tmp_path):
    path = write(tmp_path, (CSV + "e,Low,2021-05-01,2021-06-01,1,x\n").replace(",", ";"))
    report = check_data(plan(), path)
    assert report.passed
    for part in ("5 read, 1 left out", '"New": 2 subjects, 1 event', "2021-01-14 to 2021-03-04"):
        assert part in report.text
    assert "semicolons" in report.text


def test_check_lists_all_problems():
    rows = frame().assign(id=list("aacd"), event=[1, 7, 0, 0], exit="2021-02-10")
    report = check_data(plan(strata=["sight"]), rows)
    assert not report.passed
    for part in ("duplicated", "0/1 flag", "exit is before", 'did you mean "site"', "4 problems"):
        assert part in report.text


def test_a_pooled_check_does_not_depend_on_who_is_in_which_arm():
    rows = random_trial(1, 100)
    other = rows.assign(arm=["Standard"] * 90 + ["New"] * 10)
    assert check_data(plan(), rows, pooled=True) == check_data(plan(), other, pooled=True)
    assert check_data(plan(), rows) != check_data(plan(), other)
    rows.loc[1, "arm"] = "Standrad"
    assert "stand" not in check_data(plan(), rows, pooled=True).text.lower()


def test_the_starter_plan_opens_and_reads_its_data(tmp_path):
    assert parse_plan(starter_plan()).efficacy.error == 0.025
    path = write(tmp_path, "Trial 1\n\n" + CSV.replace(",", ";"))
    text = starter_plan(path)
    assert_is_the_trial(gb.read_data(path, parse_plan(text)))
    assert "CHECK: which arm is the treatment is a guess" in text
    assert "CHECK: a guess that 1 means an event" in text


def test_the_starter_plan_keeps_labels_as_text_and_lists_what_is_open():
    label = 'N"ew\\\n[x] {y}'
    text = starter_plan(frame().replace("New", label).assign(event=[2, 2, 1, 1]))
    assert parse_plan(text).data.treatment == label
    assert "CHECK: event is not a 0/1 flag" in text


CUT = pd.Timestamp("2021-12-01")


def changes(before, after, **keys):
    old, new = (gb.read_data(rows, plan(**keys)) for rows in (before, after))
    stored = json.loads(json.dumps(fingerprint(old, (CUT - old.origin).days)))
    return describe_changes(stored, new, (CUT - new.origin).days)


@pytest.mark.parametrize("id_column", ["id", None])
def test_late_and_withdrawn_events_are_counted(id_column):
    before = random_trial(2, 200)
    after, covered = before.copy(), before.exit < CUT
    after.loc[before.index[covered & (before.event == 0)][:3], "event"] = 1
    after.loc[before.index[covered & (before.event == 1)][:2], "event"] = 0
    text = changes(before, after, id=id_column)
    assert text.startswith("at least 3 late-reported events, at least 2 withdrawn events (")


def test_later_data_are_no_change():
    after = random_trial(3, 200)
    late = after.exit > CUT
    censored = after.assign(exit=after.exit.mask(late, CUT), event=after.event.mask(late, 0))
    newcomer = after[:1].assign(id="new", entry="2022-01-05", exit="2022-02-01", site="a")
    for before in (censored, after.assign(exit=after.exit.mask(late))):
        assert changes(before, pd.concat([after[::-1], newcomer]), strata=["site"]) is None


def test_other_changes_are_named():
    before = random_trial(4, 200)
    first = before.entry.idxmin()
    assert "at least 1 subject removed" in changes(before, before.drop(first))
    assert "at least 1 subject added" in changes(before.drop(first), before)
    after = before.copy()
    after.loc[first, "arm"] = ({ARM["treatment"], ARM["control"]} - {before.arm[first]}).pop()
    assert "arm or stratum" in changes(before, after)
    after = before.copy()
    after.loc[before.index[(before.exit < CUT) & (before.event == 0)][0], "exit"] = CUT
    assert "follow-up" in changes(before, after)
