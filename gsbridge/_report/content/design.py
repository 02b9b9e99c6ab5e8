"""The report of design."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gsbridge._report import formats as f
from gsbridge._report.content import bounds
from gsbridge._report.content.descriptives import correlation_tables
from gsbridge._report.content.methods import methods_section, plan_summary
from gsbridge._report.content.scenario import scenario_facts
from gsbridge._report.document import (
    Block,
    Column,
    Document,
    Facts,
    KeyNumber,
    Paragraph,
    Plot,
    Section,
    Statement,
    Table,
)
from gsbridge._report.looks import Looks
from gsbridge._report.terms import Terms
from gsbridge._results.analysis import Design
from gsbridge._types import Fields

_METHODS = {
    "schoenfeld": "Schoenfeld's formula",
    "lachin_foulkes": "the method of Lachin and Foulkes",
    "direct": "the statistic's large-sample mean and variance under the scenario",
}


def describe_design(result: Design) -> Document:
    terms, fields = Terms.of(result), result._fields
    looks, rounded = Looks.of(fields), Looks.of(fields, "rounded")
    groups = {"_probability": "Design scenario", "_null": "Null hypothesis"}
    chances: list[Block | None] = [
        bounds.exit_table(terms, looks, groups),
        Plot("stopping"),
        _averages(terms, fields),
    ]
    size: list[Block | None] = [
        _rounded_table(terms, fields, rounded),
        _course_table(terms, looks),
        Plot("accrual"),
        _size_facts(terms, fields),
        *correlation_tables(fields),
    ]
    scenario = terms.plan.scenarios.get("design")
    assumptions = scenario_facts(terms, scenario, "Design scenario") if scenario else None
    method = Paragraph(
        f"Power is computed from {_METHODS.get(result.method, result.method)}, and supposes that "
        "every crossing, binding or not, stops the trial. The whole-number design rounds subjects "
        "and target events up, and its bounds and power are computed afresh.",
        "Sample size",
    )
    sections = [
        Section("Bounds", [*bounds.scale_tables(terms, looks), Plot("bounds_time")]),
        Section("Size and timing", size),
        Section("Operating characteristics", chances),
        Section("Error spent", [*bounds.spending_tables(terms, looks), Plot("spending")]),
        Section("Plan", [plan_summary(result), assumptions]),
        methods_section(result, method),
    ]
    return Document(
        terms.plan.title or "Group-sequential trial",
        f"Design report: {f.counted(len(looks), 'look')}; {terms.test}",
        _headline(terms, fields, rounded),
        sections,
        _key_numbers(terms, fields, rounded),
        lead_plot="bounds",
    )


def _headline(terms: Terms, fields: Fields, rounded: Looks) -> Statement:
    events, subjects = rounded["events"][-1], f.count(fields.get("rounded_subjects"))
    size = f"{'' if f.count(events).isdigit() else 'about '}{events:.0f} events"
    size = f"{subjects} subjects and {size}" if subjects else size
    effect = f"{fields['effect']:z.3g} {terms.effect_unit}".rstrip()
    text = (
        f"With {size}, the trial has {f.percent(fields['rounded_power'])} power at a "
        f"{terms.effect} of {effect}."
    )
    duration = terms.duration(rounded["time"][-1])
    margin = f" (margin: {terms.margin})" if terms.margin else ""
    detail = (
        f"It tests for {terms.aim}{margin} at a {terms.sided} alpha of "
        f"{fields['table']['alpha_spent'][-1]:.4g}, in "
        f"{f.counted(len(rounded), 'look')}{f' over {duration}' if duration else ''}."
    )
    return Statement(text, detail=detail)


def _key_numbers(terms: Terms, fields: Fields, rounded: Looks) -> list[KeyNumber]:
    def key(name: str, value: float | None, form: Callable[[Any], str]) -> KeyNumber:
        shown, unrounded = form(value), form(fields.get(name))
        detail = "" if shown == unrounded else f"{unrounded} before rounding"
        return KeyNumber(name.title(), shown, f"{shown} ({detail})" if detail else shown, detail)

    duration = terms.duration(rounded["time"][-1])
    accrual = terms.duration(fields.get("accrual_duration"))
    accrual = f"with accrual over {accrual}" if accrual else ""
    keys = [
        key("subjects", fields.get("rounded_subjects"), f.count),
        key("events", rounded["events"][-1], f.count),
        KeyNumber("Duration", duration, f"{duration} {accrual}", accrual),
        key("power", fields["rounded_power"], f.percent),
    ]
    return [key for key in keys if key.rounded]


def _rounded_table(terms: Terms, fields: Fields, rounded: Looks) -> Table:
    columns = [
        bounds.look_column(rounded),
        *bounds.timing_columns(terms, rounded),
        Column("Information", rounded["information"], f.precise),
        *bounds.bound_columns(terms, rounded),
    ]
    note = (
        f"Its power is {f.precise(fields['rounded_power'])}. The other tables are for the design "
        f"before rounding, whose power is {f.precise(fields['power'])}."
    )
    return Table("Whole-number design", columns, note=note, brief=True)


def _course_table(terms: Terms, looks: Looks) -> Table:
    null = "Null hypothesis"
    columns = [
        bounds.look_column(looks),
        Column("Information", looks["information"], f.precise),
        Column("Mean of z", looks["mean"], f.fraction),
        Column("Treatment", looks["events_treatment"], f.mean_count, "Expected events"),
        Column("Control", looks["events_control"], f.mean_count, "Expected events"),
        Column(terms.timed("Time"), looks["time_null"], f.time, null),
        Column("Subjects", looks["subjects_null"], f.count, null),
        Column("Events", looks["events_null"], f.count, null),
    ]
    return Table("Expected course of the trial", columns)


def _averages(terms: Terms, fields: Fields) -> Table:
    def both(name: str) -> list[float | None]:
        return [fields.get(f"expected_{name}"), fields.get(f"expected_{name}_null")]

    columns = [
        Column("Under", ["Design scenario", "Null hypothesis"]),
        Column(terms.timed("Duration"), both("duration"), f.time),
        Column("Subjects", both("subjects"), f.mean_count),
        Column("Events", both("events"), f.mean_count),
    ]
    return Table("Expected size when the trial stops", columns, brief=True)


def _size_facts(terms: Terms, fields: Fields) -> Facts:
    table = fields["table"]
    items = [
        ("Solved for", f.capital(fields["solved_for"].replace("_", " "))),
        (f"{f.capital(terms.effect)} at the end", f.precise(fields["effect"])),
        ("Drift (mean of the last z)", f.z_value(fields["drift"])),
        ("Drift of the futility bounds", f.z_value(fields.get("futility_drift"))),
        ("Information, relative to a single look", f.precise(fields.get("inflation_factor"))),
        ("Variance V at the end", f.precise(table.get("v", [None])[-1])),
        ("Moment M at the end", f.precise(table.get("m", [None])[-1])),
    ]
    return Facts("Details of the calculation", items)
