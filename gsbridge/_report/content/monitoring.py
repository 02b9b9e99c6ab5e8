"""The reports of monitor, boundaries and estimate."""

from __future__ import annotations

from gsbridge._report import formats as f
from gsbridge._report.content import bounds, descriptives
from gsbridge._report.content.inference import inference_section, outlook_section
from gsbridge._report.content.methods import methods_section, plan_summary
from gsbridge._report.content.recommendation import deciding_look, key_numbers, recommendation
from gsbridge._report.document import Document, KeyNumber, Plot, Section, Statement, Table
from gsbridge._report.looks import Looks
from gsbridge._report.terms import Terms
from gsbridge._results.analysis import Boundaries, Estimates, Monitoring
from gsbridge._types import Fields


def _as_of(terms: Terms, looks: Looks) -> str:
    cutoff = looks.row(looks.latest).get("cutoff")
    if isinstance(cutoff, str):
        return f", data to {cutoff}"
    return (
        f", data to {f.plain(cutoff)} {terms.plan.time_unit or ''}".rstrip()
        if f.present(cutoff)
        else ""
    )


def describe_monitoring(result: Monitoring) -> Document:
    terms, fields = Terms.of(result), result._fields
    looks = Looks.of(fields)
    row = deciding_look(fields, looks)
    data = [
        descriptives.arms_table(terms, fields),
        *(Plot(kind) for kind in ("survival", "accrual")),
        descriptives.statistic_table(terms, looks.held),
        descriptives.score_table(looks.held) if terms.plan.statistic.weight else None,
        *descriptives.correlation_tables(fields),
        *(Plot(kind) for kind in ("weights", "windows")),
    ]
    sections = [
        Section("Bounds", [*bounds.scale_tables(terms, looks), Plot("bounds_time")]),
        inference_section(terms, fields, looks),
        outlook_section(terms, fields),
        Section("Data", data),
        _error_section(terms, fields, looks),
        Section("Plan", [plan_summary(result), *_planned(terms, fields)]),
        methods_section(result),
    ]
    return Document(
        terms.plan.title or "Group-sequential trial",
        f"Monitoring report: look {looks.latest}{_as_of(terms, looks)}; {terms.test}",
        recommendation(terms, row),
        sections,
        key_numbers(terms, fields, row),
        lead_plot="bounds",
    )


def _error_section(terms: Terms, fields: Fields, looks: Looks) -> Section:
    information = descriptives.information_table(terms, fields, looks)
    spending = bounds.spending_tables(terms, looks)
    return Section("Information and error spent", [information, *spending, Plot("spending")])


def _planned(terms: Terms, fields: Fields) -> list[Table | Plot]:
    if "planned" not in fields:
        return []
    planned = Looks.of(fields, "planned")
    return [
        bounds.z_table(terms, planned, "Planned bounds on the z scale", brief=False),
        bounds.p_table(terms, planned, "Planned bounds as nominal p-values"),
        Plot("planned"),
    ]


def describe_boundaries(result: Boundaries) -> Document:
    terms, fields = Terms.of(result), result._fields
    looks = Looks.of(fields)
    if "z" in fields["table"]:
        row = deciding_look(fields, looks)
        headline, keys = recommendation(terms, row), key_numbers(terms, fields, row)
    else:
        headline, keys = _bounds_headline(terms, looks), []
    if f.present(result.power) and "z" not in fields["table"]:
        power = result.power
        drift = f"at a drift of {f.z_value(result.drift)}" if f.present(result.drift) else ""
        label = "Power" if fields["table"]["final"][-1] else "Power by these looks"
        keys.append(KeyNumber(label, f.percent(power), f"{f.precise(power)} {drift}", drift))
    exits = bounds.exit_table(terms, Looks.given(fields), {"_probability": ""})
    sections = [
        Section("Bounds", bounds.scale_tables(terms, looks)),
        inference_section(terms, fields, looks),
        outlook_section(terms, fields),
        Section("Operating characteristics", [exits, Plot("stopping")]),
        _error_section(terms, fields, looks),
        Section("Plan", [plan_summary(result)]),
        methods_section(result),
    ]
    title = terms.plan.title or "Group-sequential bounds"
    subtitle = "Bounds at the information given"
    return Document(title, subtitle, headline, sections, keys, lead_plot="bounds")


def _bounds_headline(terms: Terms, looks: Looks) -> Statement:
    last = looks.row(looks.latest)
    text = (
        f"Bounds for {f.counted(len(looks.held), 'look')}, spending a {terms.sided} alpha of "
        f"{last['alpha_spent']:.4g}."
    )
    if not f.present(last["efficacy"]):
        return Statement(text)
    detail = f"Look {last['look']} shows efficacy if z is {f.short_z(last['efficacy'])} or more."
    return Statement(text, detail=detail)


def describe_estimates(result: Estimates) -> Document:
    terms, fields = Terms.of(result), result._fields
    looks = Looks.of(fields)
    row = looks.row(looks.latest)
    at = f"At look {row['look']} the" if len(looks) > 1 else "The"
    text = f"{at} test statistic is undefined, with {f.counted(row['events'], 'event')}."
    if f.present(row["z"]):
        text = (
            f"{at} {terms.effect} is {f.rounded(row['estimate'])}, with z = {f.short_z(row['z'])}."
        )
    blocks = [
        descriptives.statistic_table(terms, looks, brief=True),
        descriptives.arms_table(terms, fields, brief=True),
        descriptives.score_table(looks),
        *descriptives.correlation_tables(fields),
    ]
    return Document(
        terms.plan.title or "Estimates",
        f"{f.capital(terms.test)}{_as_of(terms, looks)}",
        Statement(text, detail="No bound is applied, and nothing is adjusted for repeated looks."),
        [Section("Estimates", blocks), methods_section(result)],
        lead_plot="estimates",
    )
