"""The [data] table: which columns hold what, and how to settle an ambiguous file."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from gsbridge._plan.section import Section

TIME_UNITS = ("days", "weeks", "months", "years")
DATE_FORMATS = ("dmy", "mdy", "ymd", "spreadsheet", "spreadsheet_1904", "sas", "r", "number")
DELIMITERS = (",", ";", "\t", "|")
MISSING = ("NA", "N/A", "#N/A", "<NA>", "NaN", "NaT", "NULL", ".")
_COLUMNS = ("id", "entry", "exit", "time", "event", "censored")
_KEYS = (
    *_COLUMNS,
    *("layout", "arm", "strata", "paramcd", "population", "event_value", "censored_value"),
    *("time_unit", "incomplete", "date_format", "earliest_year", "decimal", "delimiter"),
    *("encoding", "sheet", "missing"),
)


@dataclass(frozen=True)
class DataTable:
    """Under the ADTTE layout, a column that is None has its standard name."""

    arm: str
    treatment: str
    control: str
    id: str | None = None
    entry: str | None = None
    exit: str | None = None
    time: str | None = None
    event: str | None = None
    censored: str | None = None
    strata: tuple[str, ...] = ()
    layout: str = "columns"  # or adtte
    paramcd: str | None = None
    population: tuple[str, ...] = ()
    event_value: tuple[str, ...] = ()
    censored_value: tuple[str, ...] = ()
    time_unit: str | None = None
    incomplete: str = "refuse"  # or drop
    date_format: str | None = None
    earliest_year: int | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = MISSING  # besides an empty cell


def fold(label: object) -> str:
    """The form in which names and labels compare: "  New " is "new"; 1.0 and 01 are "1"."""
    text = " ".join(unicodedata.normalize("NFKC", str(label)).split()).casefold()
    return re.sub(r"^(-?)0*(0|[1-9]\d*)(?:,00?|\.0+)?$", r"\1\2", text.strip("\ufeff\u200b"))


def parse_data(plan: Section) -> DataTable | None:
    if "data" not in plan:
        return None
    table = plan.section("data", _KEYS)
    layout = table.choice("layout", ("columns", "adtte"), "columns")
    _check_columns(table, layout)
    arm = table.section("arm", ("column", "treatment", "control"))
    event_value, censored_value = _labels(table, "event_value"), _labels(table, "censored_value")
    if set(map(fold, event_value)) & set(map(fold, censored_value)):
        table.fail("event_value", "and data.censored_value share a code; list each code once")
    data = DataTable(
        arm=_label(arm, "column", arm["column"]),
        treatment=_label(arm, "treatment", arm["treatment"]),
        control=_label(arm, "control", arm["control"]),
        **{key: _optional(table, key) for key in _COLUMNS},
        strata=_labels(table, "strata"),
        layout=layout,
        paramcd=_optional(table, "paramcd"),
        population=_labels(table, "population"),
        event_value=event_value,
        censored_value=censored_value,
        time_unit=_choice(table, "time_unit", TIME_UNITS),
        incomplete=table.choice("incomplete", ("refuse", "drop"), "refuse"),
        date_format=_choice(table, "date_format", DATE_FORMATS),
        earliest_year=_year(table),
        decimal=_choice(table, "decimal", (".", ",")),
        delimiter=_choice(table, "delimiter", DELIMITERS),
        encoding=_encoding(table),
        sheet=_optional(table, "sheet"),
        missing=_labels(table, "missing") if "missing" in table else MISSING,
    )
    if fold(data.treatment) == fold(data.control):
        arm.fail("treatment", "and control are the same label; name two different arms")
    _check_distinct(table, data)
    return data


def _check_columns(table: Section, layout: str) -> None:
    flag = table.one_of("event", "censored")
    if layout == "adtte":
        return
    if "paramcd" in table:
        table.fail("paramcd", 'needs layout = "adtte"; add that, or remove it')
    if not table.one_of("exit", "time"):
        table.fail("exit", 'or data.time is missing; name one column, or set layout = "adtte"')
    if "exit" in table and "entry" not in table:
        table.fail("exit", "needs data.entry; for a length of follow-up, use data.time")
    if not flag:
        table.fail("event", "(1 is an event) or data.censored (1 is censored) is missing; add one")


def _check_distinct(table: Section, data: DataTable) -> None:
    roles = [(key, getattr(data, key)) for key in ("arm", *_COLUMNS)]
    seen: dict[str, str] = {}
    for key, column in (*roles, *(("strata", name) for name in data.strata)):
        if column is None:
            continue
        if column in seen:
            table.fail(key, f'repeats the column "{column}" of data.{seen[column]}; correct one')
        seen[column] = key


def _label(table: Section, key: str, value: object) -> str:
    if not isinstance(value, str | int | float) or value != value or not fold(value):
        table.fail(key, f"must be a name or a code, not {value!r}")
    return str(value)


def _optional(table: Section, key: str) -> str | None:
    return _label(table, key, table[key]) if key in table else None


def _labels(table: Section, key: str) -> tuple[str, ...]:
    given = table.table.get(key, [])
    return tuple(_label(table, key, v) for v in (given if isinstance(given, list) else [given]))


def _choice(table: Section, key: str, known: tuple[str, ...]) -> str | None:
    return table.choice(key, known) if key in table else None


def _year(table: Section) -> int | None:
    year = table.optional("earliest_year", (1800, 2200, "a year such as 1980"))
    return None if year is None else int(year)


def _encoding(table: Section) -> str | None:
    name = table.text("encoding")
    try:
        if name is not None:
            "a".encode(name)
    except (LookupError, ValueError):
        table.fail("encoding", f'cannot be {name!r}; use a name such as "utf-8" or "cp1250"')
    return name
