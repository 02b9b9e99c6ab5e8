"""Tables of the data behind each look: counts by arm, the statistic and its information."""

from __future__ import annotations

import numpy as np

from gsbridge._report import formats as f
from gsbridge._report.content.bounds import look_column, timing_columns
from gsbridge._report.document import Column, Table
from gsbridge._report.looks import Looks
from gsbridge._report.terms import Terms
from gsbridge._types import Fields

_ROLES = ("treatment", "control")
_LOOKS_ACROSS = 10


def arms_table(terms: Terms, fields: Fields, *, brief: bool = False) -> Table:
    """A row per look and arm, so that long arm labels need no room in the header."""
    arms = fields["arms"]

    def both(name: str) -> list[float] | None:
        if f"{name}_control" not in arms:
            return None
        return list(np.column_stack([arms[f"{name}_{role}"] for role in _ROLES]).ravel())

    columns = [
        Column("Look", np.repeat(arms["look"], 2), f.count),
        Column("Arm", [terms.treatment, terms.control] * len(arms["look"])),
        Column("Subjects", both("subjects"), f.count),
        Column("Events", both("events"), f.count),
        Column("At risk", both("at_risk"), f.count),
        Column(terms.timed("Exposure"), both("exposure"), f.decimals(2)),
        Column("Hazard", both("hazard"), f.precise),
        Column("Restricted mean", both("rmst"), f.precise),
        Column("SE", both("rmst_se"), f.precise),
    ]
    note = (
        "At risk: still followed, without an event, at the cut-off. Hazard: events over exposure."
    )
    return Table("Subjects and events by arm", columns, note=note, keys=2, brief=brief)


def statistic_table(terms: Terms, held: Looks, *, brief: bool = False) -> Table:
    null = terms.plan.statistic.null_value
    less_null = held.floats("estimate") - null if terms.margin and not terms.is_ratio else None
    columns = [
        look_column(held),
        *timing_columns(terms, held),
        Column("Estimate", held["estimate"], f.precise),
        Column("Less null value", less_null, f.precise),
        Column("SE (log scale)" if terms.is_ratio else "SE", held["se"], f.precise),
        Column("z", held["z"], f.z_value),
        Column("Information", held["information"], f.precise),
    ]
    note = (
        f"The estimate is the unadjusted {terms.effect}: {terms.contrast}. "
        f"Positive z {terms.positive_z}."
    )
    return Table("Test statistic at each look", columns, note=note, brief=brief)


def score_table(held: Looks) -> Table | None:
    if "u" not in held.columns:
        return None
    names = {"u": "Score U", "v": "Variance V", "m": "Moment M"}
    columns = [Column(header, held[name], f.precise) for name, header in names.items()]
    note = "U is observed less expected events under treatment, with any weight applied."
    return Table("Log-rank sums", [look_column(held), *columns], note=note)


def correlation_tables(fields: Fields) -> list[Table]:
    """The matrix, in slices narrow enough to print."""
    looks = fields["table"]["look"]
    columns = [
        Column(str(look), values[: len(looks)], f.fraction)
        for look, values in zip(looks, fields.get("correlation", ()), strict=False)
    ]
    return [
        Table(
            "Correlation of z between looks" + (", continued" if start else ""),
            [Column("Look", looks, f.count), *columns[start : start + _LOOKS_ACROSS]],
        )
        for start in range(0, len(columns), _LOOKS_ACROSS)
    ]


def information_table(terms: Terms, fields: Fields, looks: Looks) -> Table:
    """Planned against reached information; look k takes the place of planned look k."""
    planned = Looks.of(fields, "planned") if "planned" in fields else None

    def target(name: str) -> list[float | None] | None:
        if planned is None:
            return None
        values = planned[name]
        interim = dict(zip(planned["look"][:-1], values, strict=False))
        ends = zip(looks["look"], looks["final"], strict=True)
        return [values[-1] if final else interim.get(look) for look, final in ends]

    reached = "Reached or projected" if looks.projected.any() else "Reached"
    columns = [
        look_column(looks),
        Column(terms.timed("Time"), looks["time"], f.time),
        Column("Fraction", target("fraction"), f.fraction, "Planned"),
        Column("Information", target("information"), f.precise, "Planned"),
        Column("Fraction", looks["fraction"], f.fraction, reached),
        Column("Information", looks["information"], f.precise, reached),
        *_subjects_by_arm(terms, fields, looks),
        *_hazards_by_arm(terms, fields, looks),
    ]
    note = ""
    if maximum := f.plain(fields.get("max_information")):
        note = f"The full information is {maximum}."
    elif "arms" in fields:
        note = f"Fraction is the share of {terms.whole}."
    if fields.get("outlook", {}).get("subjects") is not None:
        note += (
            " Projected subjects follow from the re-estimated sample size and planned allocation."
        )
    return Table("Information", columns, note=note.strip(), projected=looks.projected)


def _hazards_by_arm(terms: Terms, fields: Fields, looks: Looks) -> list[Column]:
    """A projection from constant design hazards carries the latest estimates forward."""
    if "arms" not in fields or terms.plan.statistic.name != "hazard_difference":
        return []
    design, columns = terms.plan.design_scenario, []
    fitted = "hazard_multiplier_control" in fields.get("outlook", {})
    for role in _ROLES:
        seen = list(fields["arms"][f"hazard_{role}"])
        carried = seen[-1] if fitted and getattr(design, role).hazard.constant else None
        values = seen + [carried] * int(looks.projected.sum())
        columns.append(Column(role.capitalize(), values, f.amount, "Hazard"))
    return columns


def _subjects_by_arm(terms: Terms, fields: Fields, looks: Looks) -> list[Column]:
    if "arms" not in fields:
        return []
    to_come, ratio = looks.floats("subjects")[looks.projected], terms.plan.allocation
    return [
        Column(
            role.capitalize(),
            [*fields["arms"][f"subjects_{role}"], *(to_come * share / (1 + ratio))],
            f.count,
            "Subjects",
        )
        for role, share in zip(_ROLES, (ratio, 1), strict=True)
    ]
