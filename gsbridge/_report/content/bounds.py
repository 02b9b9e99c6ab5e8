"""Tables of bounds, error spent and exit probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gsbridge._report import formats as f
from gsbridge._report.document import Column, Table, Tone
from gsbridge._report.looks import Looks
from gsbridge._report.terms import BOUNDS, Terms
from gsbridge._types import Floats

TONES: dict[str, Tone] = {"efficacy": "good", "futility": "warning", "safety": "bad"}


def look_column(looks: Looks) -> Column:
    return Column("Look", looks["look"], f.count)


def timing_columns(terms: Terms, looks: Looks) -> list[Column]:
    """When each look falls, and how many subjects and events it has."""
    if any(isinstance(value, str) for value in looks["cutoff"]):
        when = Column("Cut-off", looks["cutoff"], f.cutoff)
    else:
        when = Column(terms.timed("Time"), looks["time"], f.time)
    return [
        when,
        Column("Subjects", looks["subjects"], f.count),
        Column("Events", looks["events"], f.count),
    ]


def _position(terms: Terms, looks: Looks) -> list[Column]:
    return [timing_columns(terms, looks)[0], Column("Fraction", looks["fraction"], f.fraction)]


def _on_scale(looks: Looks, bound: str, suffix: str) -> Floats:
    """A bound on another scale; an absent one is blank, and not a p-value of 0 or 1."""
    return np.where(np.isnan(looks.floats(bound)), math.nan, looks.floats(bound + suffix))


def bound_columns(
    terms: Terms, looks: Looks, suffix: str = "", number: Callable[[Any], str] = f.z_value
) -> list[Column]:
    return [
        Column(f"{terms.bound(name).capitalize()} bound", _on_scale(looks, name, suffix), number)
        for name in BOUNDS
    ]


def _decisions(terms: Terms, looks: Looks) -> Column:
    def word(decision: str | None, z: float | None, final: bool) -> str:
        if decision in (None, "planned"):
            return ""
        return terms.decision(str(decision), final=final) if f.present(z) else "none"

    return Column("Decision", list(map(word, looks["decision"], looks["z"], looks["final"])))


def _look_table(
    title: str, looks: Looks, columns: list[Column], note: str, *, brief: bool = False
) -> Table:
    tones = [TONES.get(decision, "neutral") for decision in looks["decision"]]
    columns = [look_column(looks), *columns]
    return Table(title, columns, note=note, projected=looks.projected, tones=tones, brief=brief)


def z_table(
    terms: Terms, looks: Looks, title: str = "Bounds on the z scale", *, brief: bool = True
) -> Table:
    columns = [
        *timing_columns(terms, looks),
        Column(
            "Information", None if "events" in looks.columns else looks["information"], f.amount
        ),
        Column("Fraction", looks["fraction"], f.fraction),
        Column("z", looks["z"], f.z_value),
        *bound_columns(terms, looks),
        _decisions(terms, looks),
    ]
    note = f"Positive z {terms.positive_z}. Fraction is the share of {terms.whole}."
    used = [np.isnan(looks.floats(name)) for name in BOUNDS]
    if any(blank.any() and not blank.all() for blank in used):
        note += " A blank bound is not tested at that look."
    return _look_table(title, looks, columns, note, brief=brief)


def _nominal_p(terms: Terms, z: float | None) -> float | None:
    """The same z, read on the p scale."""
    if z is None:
        return None
    return math.erfc(abs(z) / math.sqrt(2)) if terms.two_sided else math.erfc(z / math.sqrt(2)) / 2


def p_table(terms: Terms, looks: Looks, title: str = "Bounds as nominal p-values") -> Table:
    bounds = bound_columns(terms, looks, "_p", f.p_value)
    if terms.two_sided:
        bounds = [Column("Either bound", bounds[0].values, f.p_value), bounds[1]]
    observed = Column("Nominal p", [_nominal_p(terms, z) for z in looks["z"]], f.p_value)
    note = f"{terms.sided.capitalize()}, and not adjusted for repeated looks."
    if terms.plan.safety:
        note += " The safety bound is a p-value in the direction of harm."
    return _look_table(
        title, looks, [*_position(terms, looks), observed, *bounds, _decisions(terms, looks)], note
    )


def effect_table(terms: Terms, looks: Looks) -> Table | None:
    bounds = bound_columns(terms, looks, "_effect", f.precise)
    if all(np.isnan(looks.floats(f"{name}_effect")).all() for name in BOUNDS):
        return None
    return _look_table(
        f"Bounds on the scale of the {terms.effect}",
        looks,
        [*_position(terms, looks), Column("Estimate", looks["estimate"], f.precise), *bounds],
        f"The {terms.effect} is {terms.contrast}. These bounds are a guide: z decides.",
    )


def scale_tables(terms: Terms, looks: Looks) -> list[Table | None]:
    return [z_table(terms, looks), p_table(terms, looks), effect_table(terms, looks)]


def spending_tables(terms: Terms, looks: Looks) -> list[Table]:
    plan = terms.plan
    rules = (
        ("alpha", "efficacy", plan.efficacy, f"Alpha spent ({terms.sided})"),
        ("beta", "futility", plan.futility, "Beta spent"),
        ("safety", "safety", plan.safety, "Safety error spent"),
    )
    tables = []
    for error, bound, rule, title in rules:
        spent = looks.floats(f"{error}_spent")
        if rule is None or np.isnan(spent).all():
            continue
        total = rule.error * (1 + rule.two_sided) if rule.error else math.nan
        step = np.diff(spent, prepend=0)
        differs = looks["spending_time"] != looks["fraction"]
        columns = [
            look_column(looks),
            Column("Fraction", looks["fraction"], f.fraction),
            Column("Spending time", looks["spending_time"] if differs else None, f.fraction),
            Column("Nominal level", _on_scale(looks, bound, "_p"), f.p_value),
            Column("Amount", step, f.precise, "At this look"),
            Column("Share", step / total, f.percent, "At this look"),
            Column("Amount", spent, f.precise, "Cumulative"),
            Column("Share", spent / total, f.percent, "Cumulative"),
        ]
        note = f"Shares are of the planned total, {f.plain(total)}." if rule.error else ""
        tables.append(Table(title, columns, note=note, projected=looks.projected))
    return tables


def exit_table(terms: Terms, looks: Looks, groups: dict[str, str]) -> Table | None:
    """The chance of each first crossing; `groups` gives a heading to each column suffix."""
    used = [name for name in BOUNDS if not np.isnan(looks.floats(name)).all()]
    held = ~np.isnan(looks.floats("efficacy_probability"))
    if not held.any():
        return None
    columns = [Column("Look", [*np.asarray(looks["look"])[held].tolist(), "Total"])]
    for suffix, group in groups.items():
        for name in used:
            chances = looks.floats(name + suffix)[held]
            shown = np.where(np.isnan(looks.floats(name)[held]), math.nan, chances)
            columns.append(
                Column(terms.outcome(name), [*shown, chances.sum()], f.probability, group)
            )
    note = "The chance that each bound is the first one crossed, if every crossing stops the trial."
    if "futility" in used:
        note += " At the last look, futility means that the null hypothesis is not rejected."
    return Table("Stopping probabilities", columns, note=note, brief=True)
