"""One date, as text. Where day, month and year could be read in several orders, all are kept."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86_400_000_000  # microseconds
_EPOCH = date(1970, 1, 1).toordinal()
# English, German, French and Spanish; a name may be cut to any start that is one month's alone.
_MONTHS = (
    "january januar janvier enero jänner",
    "february februar février fevrier febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_DATE = re.compile(
    r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?[-/., 年]{0,3}(?<!\d(?=\d))"
    r"(\d{1,2}|[^\W\d_]{3,10})(?:st|nd|rd|th)?[-/., 月]{0,3}(?<!\d(?=\d))(\d{1,4})[.日]?"
)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)? ?"
    r"(z|(?:utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?)"
)
_SPLIT = re.compile(r"(.*?\d[.日]?)(?:t|,? |:)(\d{1,2}:\d\d.*)")
_LONGEST = 64


class Moment(NamedTuple):
    days: tuple[int | None, ...]  # since 1970, under each of ORDERS; None where it is no date
    short_year: bool
    clock: int = 0  # microseconds since midnight
    offset: int | None = None  # microseconds ahead of UTC


def parse_moment(text: str, earliest_year: int | None = None) -> Moment | None:
    """None if `text` is not a whole date in any order."""
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.lower().split())
    split = _SPLIT.fullmatch(text) if ":" in text else None
    day = _parse_day(split[1] if split else text, earliest_year or 1950)
    if day is None or split is None:
        return day
    clock = _parse_clock(split[2])
    return clock and Moment(day.days, day.short_year, *clock)


@lru_cache(maxsize=20_000)
def _parse_day(text: str, earliest_year: int) -> Moment | None:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    match = _DATE.fullmatch(_WEEKDAY.sub("", text))
    if not match:
        return None
    a, b, c = match.groups()
    if len(a) == 4 and a.isdecimal():
        if b.startswith("0") and len(c) == 1:  # 1993-06-3 has lost a digit
            return None
        readings = [(a, b, c)] * 3
    elif not a.isdecimal():
        readings = [(c, a, b)] * 3
    elif not b.isdecimal():
        readings = [(c, b, a), (c, b, a), (a, b, c) if len(c) <= 2 else (c, b, a)]
    else:
        readings = [(c, b, a), (c, a, b), (a, b, c)]
    days = tuple(_day_number(*reading, earliest_year) for reading in readings)
    return None if days == (None,) * 3 else Moment(days, len(readings[0][0]) < 3)


def _day_number(year: str, month: str, day: str, earliest_year: int) -> int | None:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            number = int(year)
            if len(year) == 2:
                number = earliest_year + (number - earliest_year) % 100
            return date(number, _month(month), int(day)).toordinal() - _EPOCH
    return None


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    fits = [i for i, names in enumerate(_MONTHS, 1) if f" {text}" in f" {names}"]
    return fits[0] if len(fits) == 1 else 0


@lru_cache(maxsize=100_000)
def _parse_clock(text: str) -> tuple[int, int | None] | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    fraction, half, zone, sign = match.group(4, 5, 6, 7)
    if hour > (12 if half else 23) or minute > 59 or second > 59 or int(match[8] or 0) > 14:
        return None
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    clock = ((hour * 60 + minute) * 60 + second) * 10**6 + int((fraction or "").ljust(6, "0")[:6])
    offset = (int(match[8] or 0) * 60 + int(match[9] or 0)) * 60 * 10**6
    return clock, (-offset if sign == "-" else offset) if zone else None
