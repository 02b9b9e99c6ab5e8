"""Dates, numbers, flags, arms and units: read rightly, or refused with the key that settles it."""

import numpy as np
import pandas as pd
import pytest
from reading_support import ARM, CSV, assert_is_the_trial, frame, plan, random_trial, write

import gsbridge as gb
from gsbridge._readers import reading_keys
from gsbridge._readers.date_text import parse_moment
from gsbridge.errors import DataError, PlanError


def with_dates(spell):
    return frame().assign(entry=frame().entry.map(spell), exit=frame().exit.map(spell))


def since(day):
    return with_dates(lambda date: (date - pd.Timestamp(day)).days)


def timed(times, top=None, name="t", **data):
    rows = frame().assign(**{name: times})
    return gb.read_data(rows, plan(top, **{"exit": None, "time": name} | data))


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d%b%Y", "%d%b%Y:00:00:00", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d"),
        *("%d-%b-%Y", "%B %d, %Y", "%a, %d %B %Y", "%m/%d/%Y 12:00 AM", "%Y-%m-%dT00:00:00+09:00"),
    ],
)
def test_date_spellings(pattern):
    assert_is_the_trial(gb.read_data(with_dates(lambda date: date.strftime(pattern)), plan()))


@pytest.mark.parametrize(
    "text",
    ["2021-02-30", "2021-06", "UNJAN2021", "1993-06-3", "13/13/2021", "1 jui 2021", "1/2/021", "²"],
)
def test_what_is_not_a_whole_date(text):
    assert parse_moment(text) is None
    with pytest.raises(DataError, match=r"exit .* 1 subject \(a\)"):
        gb.read_data(frame().assign(exit=[text, *frame().exit[1:]]), plan())


def test_an_open_order_of_day_and_month_is_asked_for():
    rows = frame().assign(entry="03/04/2021", exit="05/06/2021")
    with pytest.raises(DataError, match=r"ambiguous.*data\.date_format"):
        gb.read_data(rows, plan())
    assert gb.read_data(rows, plan(date_format="dmy")).time[0] == 63  # 3 April to 5 June
    assert gb.read_data(rows, plan(date_format="mdy")).time[0] == 63  # 4 March to 6 May
    assert gb.read_data(rows, plan(date_format="mdy")).origin.month == 3
    with pytest.raises(DataError):
        gb.read_data(rows.assign(entry="13/04/2021", exit="05/16/2021"), plan())
    with pytest.raises(DataError, match="does not fit"):
        gb.read_data(rows.assign(exit="25/06/2021"), plan(date_format="mdy"))


def test_two_digit_years_need_a_century():
    rows = with_dates(lambda date: date.strftime("%d/%m/%y"))
    with pytest.raises(DataError, match=r"two-digit years.*data\.earliest_year"):
        gb.read_data(rows, plan())
    assert_is_the_trial(gb.read_data(rows, plan(earliest_year=2000, date_format="dmy")))


def test_day_numbers():
    guessed = gb.read_data(since("1899-12-30"), plan())
    assert_is_the_trial(guessed)
    assert "spreadsheet" in guessed.notes[0]
    with pytest.raises(DataError, match=r"data\.date_format"):
        gb.read_data(since("1960-01-01"), plan({"time_unit": "years"}))
    assert_is_the_trial(gb.read_data(since("1960-01-01"), plan(date_format="sas")))
    assert not gb.read_data(since("1899-12-30"), plan(date_format="number")).dated


def test_time_of_day_and_start():
    rows = frame().assign(entry=frame().entry + pd.Timedelta(hours=6))
    top = {"start": "2021-01-01", "time_unit": "years", "days_per_year": 365}
    data = gb.read_data(rows, plan(top))
    assert (data.entry[0], data.time[0], data.scale, data.whole_days) == (13.25, 59.75, 365, False)
    assert data.read_under == reading_keys(plan(top)) != reading_keys(plan())


def test_numeric_calendar_time():
    rows = frame().assign(entry=[2020.5, 2021, 2021, 2022], exit=2023)
    assert gb.read_data(rows, plan()).origin == 0
    assert gb.read_data(rows, plan({"start": 2020})).entry.tolist() == [0.5, 1, 1, 2]
    data = gb.read_data(rows, plan({"looks": {"times": [1, 2]}}))
    assert data.origin == 2020.5
    assert "first entry" in data.notes[0]


@pytest.mark.parametrize(
    ("cells", "key", "expected"),
    [
        (["1,5", "1.234,5"], None, [1.5, 1234.5]),
        (["1,250", "2,500"], None, [1.25, 2.5]),
        (["1.250", "0.5"], None, [1.25, 0.5]),
        (["1.250", "900"], ",", [1250, 900]),
        (["1.250", "900"], None, "data.decimal"),
        (["1,5", "2.5"], None, "not a finite number"),
        (["1_0", "2"], None, "not a finite number"),
        (["inf", "2"], None, "not a finite number"),
    ],
)
def test_decimal_marks(tmp_path, cells, key, expected):
    path = write(tmp_path, "arm;event;t\nNew;1;{}\nStandard;1;{}\n".format(*cells))
    numbers = plan(id=None, entry=None, exit=None, time="t", decimal=key)
    if isinstance(expected, list):
        assert gb.read_data(path, numbers).time.tolist() == expected
    else:
        with pytest.raises(DataError, match=expected):
            gb.read_data(path, numbers)


def test_units():
    days, years = np.array([60, 12, 324, 30]), {"time_unit": "years"}
    assert_is_the_trial(timed(days, years, time_unit="days"))
    assert_is_the_trial(timed(days / 365.25, years))
    assert_is_the_trial(timed(pd.to_timedelta(days, "D"), years))
    assert timed(days, years, time_unit="days", entry=None).scale == 365.25
    for times, top, name in [
        (days * 3, years, "t"),
        (days, {"time_unit": "months"}, "os_days"),
        (days / 365.25, {"time_unit": "days"}, "t"),
    ]:
        with pytest.raises(DataError, match=r"data\.time_unit"):
            timed(times, top, name)
    with pytest.raises(DataError, match=r"statistic\.tau; add time_unit"):
        gb.read_data(frame(), plan({"statistic": {"name": "rmst", "tau": 1}}))


def test_flags():
    coded = frame().assign(event=[2, 2, 1, 1])
    with pytest.raises(DataError, match=r"coded 1/2.*data\.event_value"):
        gb.read_data(coded, plan())
    assert_is_the_trial(gb.read_data(coded, plan(event_value=2)))
    assert_is_the_trial(gb.read_data(coded, plan(event=None, censored="event", censored_value=1)))
    words = frame().assign(event=["Dead", "dead", "alive", "lost"])
    with pytest.raises(DataError, match="list every code"):
        gb.read_data(words, plan(event_value="dead"))
    assert_is_the_trial(
        gb.read_data(words, plan(event_value="dead", censored_value=["alive", "lost"]))
    )
    with pytest.raises(DataError, match="1 means censored"):
        gb.read_data(frame().rename(columns={"event": "CNSR"}), plan(event="CNSR"))
    assert "opposite" in gb.read_data(frame(), plan(event=None, censored="event")).notes[0]


@pytest.mark.parametrize(
    ("change", "top", "message"),
    [
        ({"exit": "2021-02-10"}, {}, r"exit is before entry for 1 subject \(d\)"),
        ({"exit": "9999-12-31"}, {}, "not a date from"),
        ({"exit": 30}, {}, "number among dates"),
        ({"id": ["a", "a ", "c", "d"]}, {}, r'id is duplicated for 1 subject \("a"\)'),
        ({"arm": "New"}, {}, 'no subject has the control arm "Standard"'),
        ({"entry": [0, -1, 0, 0], "exit": 9}, {}, r"entry is negative for 1 subject \(b\)"),
        ({"event": [1, 0.5, 0, 0]}, {}, r"event is not a 0/1 flag.*\(b\)"),
        ({}, {"start": "2021-01-15"}, r"before the plan's start.*\(a\)"),
        ({}, {"start": 0}, "start must be a date"),
    ],
)
def test_bad_values_name_column_and_subject(change, top, message):
    with pytest.raises(DataError, match=message):
        gb.read_data(frame().assign(**change), plan(top))


def test_blanks(tmp_path):
    path = write(tmp_path, CSV + "e,,2021-05-01,2021-06-01,1,x\nf,New,2021-05-01,2021-06-01,NA,x\n")
    with pytest.raises(DataError, match=r"(?s)arm is missing.*\(e\).*event is missing.*\(f\)"):
        gb.read_data(path, plan())
    data = gb.read_data(path, plan(incomplete="drop"))
    assert_is_the_trial(data)
    assert "Left out 2 rows" in data.notes[0]


def test_a_blank_exit_is_ongoing_whatever_the_flag():
    rows = frame().assign(exit=[None, None, *frame().exit[2:]], event=[1, None, 0, 0])
    data = gb.read_data(rows, plan())
    assert np.isinf(data.time).tolist() == [True, True, False, False]
    assert not data.event.any()
    assert "2 subjects" in data.notes[0]


def test_na_as_a_stratum(tmp_path):
    path = write(tmp_path, CSV.replace(",x", ",NA"))
    with pytest.raises(DataError, match=r"data\.missing"):
        gb.read_data(path, plan(strata=["site"]))
    assert gb.read_data(path, plan(strata=["site"], missing=[])).stratum.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("label", ["New.", "<b>New</b>", "Standrad", "Stan\ndard"])
def test_a_misspelt_arm_is_not_a_third_arm(label):
    rows = random_trial(1)
    rows.loc[0, "arm"] = label
    with pytest.raises(DataError, match=r"misspelt arm.*\(s0\)"):
        gb.read_data(rows, plan())


@pytest.mark.parametrize("label", ["New low", "New+", "Standard 2", "Other"])
def test_a_third_arm_is_left_out_and_counted(label):
    rows = random_trial(1)
    rows.loc[0, "arm"] = label
    data = gb.read_data(rows, plan())
    assert len(data) == 39
    assert data.notes == (f'Left out 1 row (other arms in arm: "{label}").',)


def test_a_split_beyond_chance_is_noted():
    rows = random_trial(1, 150).assign(arm=["New", "New", "Standard"] * 50)
    assert "allocation" in gb.read_data(rows, plan()).notes[0]
    assert gb.read_data(rows, plan({"allocation": 2})).notes == ()


def adtte(rows=None, **keys):
    names = {"id": "USUBJID", "entry": "STARTDT", "exit": "ADT"}
    base = frame().rename(columns=names)
    base = base.assign(AVAL=[61, 13, 325, 31], CNSR=[0, 0, 1, 2], PARAMCD="OS", ITTFL="Y")
    layout = gb.Plan(time_unit="years", data={"layout": "adtte", "arm": ARM, **keys})
    return gb.read_data(rows(base) if rows else base, layout)


def test_adtte_parameter_population_and_extra_day():
    def more(base):
        return pd.concat([base, base.assign(PARAMCD="PFS"), base[:1].assign(USUBJID=9, ITTFL="N")])

    with pytest.raises(DataError, match=r"several parameters.*data\.paramcd"):
        adtte(more)
    data = adtte(more, paramcd="os", population="ITTFL")
    assert_is_the_trial(data)
    assert (data.extra_time, len(data.notes)) == (1, 2)


def test_adtte_aval_is_checked_against_the_dates():
    assert adtte(lambda rows: rows.assign(AVAL=(rows.AVAL / 30.4375).round(2))).extra_time == 1
    assert adtte(lambda rows: rows.assign(AVAL=rows.AVAL - 1)).extra_time == 0
    with pytest.raises(DataError, match=r"AVAL is not ADT - STARTDT \+ 1 day for 1 subject \(c\)"):
        adtte(lambda rows: rows.assign(AVAL=[61, 13, 352, 31]))
    with pytest.raises(DataError, match="ADT is missing"):
        adtte(lambda rows: rows.assign(ADT=[None, *rows.ADT[1:]]))
    alone = adtte(lambda rows: rows.drop(columns="STARTDT").assign(AVALU="DAYS"))
    assert (alone.time[0], alone.scale, alone.extra_time, alone.has_entry) == (61, 365.25, 0, False)


def test_the_cdisc_pilot(shared_dir):
    arm = {"column": "TRTP", "treatment": "Xanomeline High Dose", "control": "Placebo"}
    pilot = gb.Plan(data={"layout": "adtte", "arm": arm})
    z = gb.estimate(pilot, shared_dir / "data" / "adtte.xpt").z[0]
    assert z == pytest.approx(-7.233741, abs=5e-7)  # survival::survdiff, to six decimals


@pytest.mark.parametrize(
    "keys",
    [
        *({"time": "t"}, {"exit": None}, {"entry": None}, {"event": None}, {"censored": "c"}),
        *(
            {"paramcd": "OS"},
            {"strata": ["arm"]},
            {"strata": [[]]},
            {"encoding": "hex"},
            {"strata": [np.nan]},
        ),
        *({"arm": ARM | {"control": " new"}}, {"event_value": 1, "censored_value": 1.0}),
    ],
)
def test_a_contradictory_data_table_is_refused(keys):
    with pytest.raises(PlanError, match=r"data\."):
        plan(**keys)


def test_local_midnights_stored_in_utc_do_not_pass_in_silence():
    def stored(zone):
        return with_dates(lambda date: date.tz_localize(zone).tz_convert("UTC"))

    with pytest.raises(DataError, match="22:00 or 23:00 UTC"):
        gb.read_data(stored("Europe/Berlin"), plan())
    assert "15:00 UTC" in gb.read_data(stored("Asia/Tokyo"), plan()).notes[0]
    assert gb.read_data(stored("UTC"), plan()).notes == ()


@pytest.mark.parametrize(("column", "date"), [("entry", "2012-03-01"), ("exit", "2121-03-01")])
def test_a_slip_in_a_year_is_noted(column, date):
    rows = random_trial(1)
    rows.loc[0, column] = pd.Timestamp(date)
    assert f"The date {date} lies" in gb.read_data(rows, plan()).notes[0]


def test_leading_zeros_do_not_split_a_stratum():
    data = gb.read_data(frame().assign(site=["01", "1", "10", "010"]), plan(strata=["site"]))
    assert data.stratum.tolist() == [0, 0, 1, 1]


def test_a_column_named_alive_is_doubted_as_an_event():
    data = gb.read_data(frame().rename(columns={"event": "alive"}), plan(event="alive"))
    assert "suggests the opposite" in data.notes[0]


def test_adtte_without_its_dates_says_what_a_cut_off_needs():
    rows = frame().rename(columns={"entry": "STARTDT", "event": "CNSR"}).assign(AVAL=30)
    with pytest.raises(DataError, match="both STARTDT and ADT"):
        gb.estimate(gb.Plan(data={"layout": "adtte", "arm": ARM}), rows, cutoffs=[9])


def test_months_beside_entry_dates_do_not_pass_for_years():
    months, years = [30.5, 12.2, 41.7, 25.1], {"time_unit": "years"}
    with pytest.raises(DataError, match=r"28 years; set data\.time_unit"):
        timed(months, years)
    assert timed(months, years, time_unit="years").time[0] == 30.5 * 365.25
