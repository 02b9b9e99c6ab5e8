"""The entry and exit columns, read together: as dates if they are, and else as numbers."""

from __future__ import annotations

import re
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from gsbridge._readers.date_text import DAY, ORDERS, Moment, parse_moment
from gsbridge._readers.findings import listed
from gsbridge._readers.numbers import numbers_of, read_numbers
from gsbridge._readers.rows import Rows
from gsbridge._readers.table import Column
from gsbridge._types import Bools, Floats

EPOCH = datetime(1970, 1, 1)
_DAY_ZERO = {
    "spreadsheet": datetime(1899, 12, 30),
    "spreadsheet_1904": datetime(1904, 1, 1),
    "sas": datetime(1960, 1, 1),
    "r": EPOCH,
}
# 1980 to 2064 in a spreadsheet. As SAS or R day numbers these would all lie after 2039.
_SPREADSHEET_DAYS = (29_221, 60_000)
_COMPACT_DATES = (19_010_101, 21_991_231)
_YEARS = (1901, 2200)  # outside lie only slips and placeholders, such as 1900-01-01 and 9999-12-31
_HOUR = DAY // 24
_ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_DATE_LIKE = re.compile(r"\d[-/]\w|[^\W\d_]{3}|\d\.\d{1,2}\. ?\d|\d:\d|年|\d \d\d? \d")
DAY_NUMBER_REMEDY = (
    'set data.date_format to "sas" (days since 1960), "r" (since 1970) or "spreadsheet", or to '
    '"number" if they are times'
)


@dataclass
class _Dates:
    """A column's distinct values. Times are microseconds since 1970, which floats hold exactly."""

    column: Column
    local: Floats  # [value, order]; NaN where the value is no date in that order
    offset: Floats  # NaN without a time zone
    short_year: Bools
    number: Floats  # NaN unless the value is a plain number


def read_calendar(rows: Rows, columns: list[Column]) -> tuple[bool, list[Floats]]:
    """Whether the columns hold dates, and each row's value; NaN if blank or refused."""
    given = rows.spec.date_format
    parsed = [] if given == "number" else [_parse(rows, column) for column in columns]
    written = any(np.isfinite(dates.local).any() for dates in parsed)
    day_zero = _day_zero(rows, parsed, written) if parsed else None
    if not written and day_zero is None:
        if not parsed:
            return False, [read_numbers(rows, column) for column in columns]
        for dates in parsed:
            what, remedy = "is neither a date nor a number", "write dates as 2027-06-30"
            rows.refuse_values(dates.column, np.isnan(dates.number), what, remedy)
        return False, [dates.column.per_row(dates.number, np.nan) for dates in parsed]
    order = _order(rows, parsed)
    moments = [_moments(rows, dates, order, day_zero) for dates in parsed]
    moments = _in_one_zone(rows, moments, [dates.offset for dates in parsed])
    return True, [c.per_row(values, np.nan) for c, values in zip(columns, moments, strict=True)]


def microseconds(moment: datetime) -> float:
    return (moment - EPOCH) / timedelta(microseconds=1)


def as_datetime(moment: float) -> datetime:
    return EPOCH + timedelta(microseconds=int(moment))


def _parse(rows: Rows, column: Column) -> _Dates:
    size = len(column.values)
    blanks = np.full(size, np.nan)
    dates = _Dates(column, np.full((size, 3), np.nan), blanks, np.zeros(size, bool), blanks.copy())
    text = [] if column.numeric else column.values.tolist()
    if text and all(map(_ISO.fullmatch, text)):
        with suppress(ValueError):  # an impossible date, which the general way will name
            dates.local[:] = np.array(text, "datetime64[us]").astype(np.float64)[:, None]
            return dates
    worded = np.zeros(size, bool)
    if not _all_numbers(text):
        worded = np.array([bool(_DATE_LIKE.search(value[:80])) for value in text], bool)
    if not worded.all():
        plain = Column(column.name, column.values[~worded], column.codes)
        dates.number[~worded] = numbers_of(rows, plain)
    year = rows.spec.earliest_year
    _fill(dates, worded, [parse_moment(value, year) for value in column.values[worded]])
    numbers = dates.number[~np.isnan(dates.number)]
    if _within(numbers, _COMPACT_DATES) and not (numbers % 1).any():
        _fill(dates, ~np.isnan(dates.number), [parse_moment(f"{n:.0f}") for n in numbers])
        dates.number[:] = np.nan
    return dates


def _all_numbers(text: list[str]) -> bool:
    try:
        deque(map(float, text), maxlen=0)
    except ValueError:
        return False
    return True


def _fill(dates: _Dates, where: Bools, moments: list[Moment | None]) -> None:
    if moments:
        absent = Moment((None,) * 3, False)
        days, short_year, clock, offset = zip(*(m or absent for m in moments), strict=True)
        dates.local[where] = np.array(days, float) * DAY + np.array(clock, float)[:, None]
        dates.short_year[where], dates.offset[where] = short_year, np.array(offset, float)


def _within(numbers: Floats, limits: tuple[int, int]) -> bool:
    return bool(len(numbers) and limits[0] <= numbers.min() and numbers.max() <= limits[1])


def _day_zero(rows: Rows, parsed: list[_Dates], written: bool) -> datetime | None:
    """The date that plain numbers count from; None if they are not dates."""
    numbers = np.concatenate([dates.number for dates in parsed])
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers):
        return None
    kind, own = rows.spec.date_format, rows.table.date_format
    names = " and ".join(dates.column.name for dates in parsed if np.isfinite(dates.number).any())
    bulk = np.quantile(numbers, [0.1, 0.9])  # so that one slip does not turn dates into numbers
    if kind in _DAY_ZERO:
        told = rows.found.said
    elif own and rows.spec.layout == "adtte":
        kind, told = own, rows.found.said
    elif not own and _within(numbers if written else bulk, _SPREADSHEET_DAYS):
        kind, told = "spreadsheet", rows.found.notes
    else:
        return None
    zero = _DAY_ZERO[str(kind)]
    hint = "; data.date_format confirms or changes this" if told is rows.found.notes else ""
    told.append(f"Numbers in {names} were read as {kind} dates: days since {zero:%Y-%m-%d}{hint}.")
    return zero


def _order(rows: Rows, parsed: list[_Dates]) -> int | None:
    """The index in ORDERS that all dates share; None if that is open or they share none."""
    local = np.concatenate([dates.local for dates in parsed])
    text = np.concatenate([dates.column.values.astype(object) for dates in parsed])
    short = np.concatenate([dates.short_year for dates in parsed])
    valid, given = np.isfinite(local), rows.spec.date_format
    names = " and ".join(dates.column.name for dates in parsed)
    if short.any() and rows.spec.earliest_year is None:
        rows.found.problems.append(
            f"{names}: two-digit years ({listed(text[short], 2)}) leave the century open; write "
            "four digits, or set data.earliest_year to a year just before the trial"
        )
    varies = valid.any(axis=1) & ~(local == local[:, :1]).all(axis=1)
    if not varies.any():
        return 0
    fits = valid[varies].sum(axis=0)
    best = [ORDERS.index(given)] if given in ORDERS else np.flatnonzero(fits == fits.max()).tolist()
    open_ = (valid[:, best] & (local[:, best] != local[:, best[:1]])).any(axis=1)
    if open_.any():
        choices = " or ".join(f'"{ORDERS[i]}" ({_ORDER_NAMES[ORDERS[i]]})' for i in best)
        rows.found.problems.append(
            f"{names}: dates such as {listed(text[open_], 2)} are ambiguous, since day and month "
            f"fit more than one order; set data.date_format to {choices}"
        )
        return None
    rows.found.said.append(f"Dates in {names} are written {_ORDER_NAMES[ORDERS[best[0]]]}.")
    for dates in parsed:
        _refuse_half_converted(rows, dates)
    return int(best[0])


def _refuse_half_converted(rows: Rows, dates: _Dates) -> None:
    """A spreadsheet set to another country swaps the dates that it can, and leaves the rest."""
    day_first, month_first = dates.local[:, 0], dates.local[:, 1]
    text_only = np.isfinite(day_first) != np.isfinite(month_first)
    converted = day_first[day_first == month_first].astype(np.int64).astype("datetime64[us]")
    day = (converted.astype("M8[D]") - converted.astype("M8[M]")).astype(int) + 1
    either = (np.isfinite(day_first + month_first) & (day_first != month_first)).any()
    if text_only.any() and len(day) > 1 and day.max() <= 12 and not either:
        rows.found.problems.append(
            f"{dates.column.name} mixes converted dates, all on days 1 to 12, with text such as "
            f"{listed(dates.column.values[text_only], 1)}: a spreadsheet has probably swapped day "
            "and month in the converted ones; export the source again with dates as 2027-06-30"
        )


def _moments(rows: Rows, dates: _Dates, order: int | None, day_zero: datetime | None) -> Floats:
    column, numbers = dates.column, np.isfinite(dates.number)
    invalid = ~np.isfinite(dates.local).any(axis=1) & ~numbers
    rows.refuse_values(column, invalid, "is not a whole, valid date", "write it as 2027-06-30")
    if order is None:
        return np.full(len(numbers), np.nan)
    moments = dates.local[:, order].copy()
    what = f"does not fit the order {_ORDER_NAMES[ORDERS[order]]}"
    remedy = "write all dates one way, and check data.date_format"
    rows.refuse_values(column, np.isnan(moments) & ~invalid & ~numbers, what, remedy)
    if day_zero is None:
        remedy = "write dates throughout; a length of follow-up belongs in data.time"
        rows.refuse_values(column, numbers, "is a number among dates", remedy)
    else:
        seconds = np.round(dates.number[numbers] * 86_400)
        moments[numbers] = microseconds(day_zero) + seconds * 1e6
    first, last = (microseconds(datetime(year, 1, 1)) for year in _YEARS)
    outside = (moments < first) | (moments >= last)
    what = f"is not a date from {_YEARS[0]} to {_YEARS[1] - 1}"
    rows.refuse_values(column, outside, what, "correct it, or leave a placeholder blank")
    return np.where(outside, np.nan, moments)


def _in_one_zone(rows: Rows, moments: list[Floats], offsets: list[Floats]) -> list[Floats]:
    """Dates keep the day that they show, unless only UTC makes sense of them."""
    local, offset = np.concatenate(moments), np.concatenate(offsets)
    offset, local = offset[np.isfinite(local)], local[np.isfinite(local)]
    if np.isnan(offset).all():
        return moments
    utc = local - np.nan_to_num(offset)
    several_zones = np.nanmax(offset) - np.nanmin(offset) > _HOUR  # more than summer time
    if (local % DAY).any() and (several_zones or not (utc % DAY).any()):
        rows.found.notes.append("Dates with a time zone were converted to UTC, as are cut-offs.")
        return [m - np.nan_to_num(o) for m, o in zip(moments, offsets, strict=True)]
    rows.found.said.append("Dates with a time zone were read on their own local clock.")
    if not offset.any():
        _check_shifted_midnights(rows, local)
    return moments


def _check_shifted_midnights(rows: Rows, utc: Floats) -> None:
    """Midnight in Berlin is 22:00 or 23:00 of the day before in UTC, and R stores it so."""
    clocks = np.unique(utc % DAY)
    summer_time = len(clocks) == 2 and clocks[1] - clocks[0] in (_HOUR, DAY - _HOUR)
    if not summer_time and (len(clocks) > 1 or clocks[0] == 0):
        return
    shown = " or ".join(f"{as_datetime(clock):%H:%M}" for clock in clocks)
    finding = (
        f"all dates fall at {shown} UTC, as midnights of another time zone would, so they may be "
        "a day out; give plain dates, or their own time zone"
    )
    if summer_time:
        rows.found.problems.append(finding)
    else:
        rows.found.notes.append(f"The data were read in UTC, but {finding}.")
