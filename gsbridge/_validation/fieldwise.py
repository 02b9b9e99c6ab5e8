"""Comparing two results of estimate, boundaries, design or monitor, field by field."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from gsbridge._fields import flatten
from gsbridge._plan.plan import Plan
from gsbridge._schema import SCHEMAS
from gsbridge._types import Fields
from gsbridge._validation.arbiter import why_other_is_wrong
from gsbridge._validation.rows import AGREE, DISAGREE, NEAR_BOUND, R_INACCURATE, Row
from gsbridge._validation.tolerances import TOLERANCES, Accuracy, accuracy

# Made by the shared layer from `time`, which is compared.
_SHARED = ("table.cutoff", "projected.cutoff")
_BOUND_TABLES = ("table", "projected", "planned")
# The third route judges integration alone, so the engines must agree on what was to be integrated.
_PREMISES = ("information", "spending_time", "alpha_spent", "safety_spent")
_ROW_NAMES = ("look", "method", "assumption")


def compare_fields(
    operation: str, plan: Plan, first: Fields, second: Fields, correlated: bool, native: int | None
) -> list[Row]:
    """`native` says which of the two is the native engine's, if the other is R's."""
    looks = sum(len(first[name]["look"]) for name in ("table", "projected") if name in first)
    designed = plan.design_scenario is not None and operation != "estimate"
    reached = accuracy(
        looks if correlated else 0,
        designed and not plan.statistic.independent_increments,
        log_effects=plan.statistic.name == "logrank",
        null_value=plan.statistic.null_value,
    )
    rows = _rows(operation, plan, first, second, reached)
    disputed = {row.quantity.rpartition(".")[2] for row in rows if row.status == DISAGREE}
    if native is not None and not correlated and disputed and disputed.isdisjoint(_PREMISES):
        ours, theirs = (first, second) if native == 0 else (second, first)
        evidence, gap = _arbitrate(plan, ours, theirs, reached.z)
        if evidence:
            # What follows from an inaccurate bound is off by a like amount.
            wider = _rows(operation, plan, first, second, replace(reached, z=reached.z + 3 * gap))
            rows = [_excused(row, other, evidence) for row, other in zip(rows, wider, strict=True)]
    return _flag_near_bounds(rows, first, reached)


def _rows(
    operation: str, plan: Plan, first: Fields, second: Fields, reached: Accuracy
) -> list[Row]:
    left, right = dict(flatten(first)), dict(flatten(second))
    rows = []
    for path in [path for path in left | right if path not in _SHARED]:
        group = path.rpartition(".")[0]
        rule = TOLERANCES[SCHEMAS[operation][path].kind]
        names = _row_names(left if path in left else right, group, path)
        errors = _standard_errors(plan, first, group)
        pairs = zip_longest(_listed(left.get(path)), _listed(right.get(path)))
        for position, pair in enumerate(pairs):
            value = next((x for x in pair if isinstance(x, float) and math.isfinite(x)), 0.0)
            allowed = rule(reached, value, errors[min(position, len(errors) - 1)])
            index = names[position] if position < len(names) else f"row {position + 1}"
            rows.append(Row.judged(path, index, pair, *allowed))
    return rows


def _listed(value: Any) -> list[Any]:
    return [] if value is None else np.ravel(value).tolist()


def _row_names(fields: Fields, group: str, path: str) -> list[str]:
    shape = np.shape(fields[path])
    if len(shape) != 1:
        return [", ".join(str(k + 1) for k in index) for index in np.ndindex(shape)]
    for name in _ROW_NAMES:
        if f"{group}.{name}" in fields:
            labels = fields[f"{group}.{name}"]
            return [f"look {label}" if name == "look" else str(label) for label in labels]
    return []


def _standard_errors(plan: Plan, fields: Fields, group: str) -> list[float]:
    """How far the effect moves for one unit of z, at each row of a group."""
    table = fields.get(group) if group in _BOUND_TABLES else None
    if table is None:
        look = fields.get("inference", {}).get("look", len(fields["table"]["look"]))
        return [_standard_errors(plan, fields, "table")[look - 1]]
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = 1 / np.sqrt(table["information"])
        if plan.statistic.weight and "efficacy" in table:
            # A weight sets the scale of the information; the bound shows the true ratio.
            shown = np.log(table["efficacy_effect"] / plan.statistic.null_value) / table["efficacy"]
            errors = np.where(np.isfinite(shown), np.abs(shown), table.get("se", errors))
    return list(np.where(np.isfinite(errors), errors, 1.0).tolist())


def _arbitrate(
    plan: Plan, ours: Fields, theirs: Fields, tolerance: float
) -> tuple[dict[tuple[str, str], str], float]:
    """The evidence for each bound that R has wrong, and the largest such error."""
    evidence, gap = {}, 0.0
    for group, parts in (("table", ("table", "projected")), ("planned", ("planned",))):
        joined = [_joined(fields, parts) for fields in (ours, theirs)]
        if "efficacy" not in joined[0] or len(joined[0]["look"]) != len(joined[1].get("look", ())):
            continue
        for bound in ("efficacy", "safety"):
            with np.errstate(invalid="ignore"):
                distance = np.nan_to_num(np.abs(joined[0][bound] - joined[1][bound]), posinf=np.inf)
            if distance.max() <= tolerance:
                continue
            for row, why in why_other_is_wrong(plan, joined[0], bound, joined[1][bound]).items():
                held = group == "planned" or row < len(ours["table"]["look"])
                quantity = f"{group if held else 'projected'}.{bound}"
                evidence[quantity, f"look {joined[0]['look'][row]}"] = why
                # A bound so far out that it spends next to nothing affects nothing else.
                gap = max(gap, distance[row] if abs(joined[0][bound][row]) < 6 else 0.0)
    return evidence, gap


def _joined(fields: Fields, parts: tuple[str, ...]) -> Fields:
    tables = [fields[part] for part in parts if part in fields]
    shared = [name for name in (tables[0] if tables else ()) if all(name in t for t in tables)]
    return {name: np.concatenate([table[name] for table in tables]) for name in shared}


def _excused(row: Row, wider: Row, evidence: dict[tuple[str, str], str]) -> Row:
    if row.status != DISAGREE:
        return row
    bound = row.quantity.removesuffix("_p").removesuffix("_effect")
    if (bound, row.index) in evidence:
        return row.marked(R_INACCURATE, evidence[bound, row.index])
    if wider.status == AGREE and not bound.endswith(("efficacy", "safety")):
        return row.marked(R_INACCURATE, "Follows from a bound that R has inaccurately")
    return row


def _flag_near_bounds(rows: list[Row], fields: Fields, reached: Accuracy) -> list[Row]:
    table = fields["table"]
    if "decision" not in table:
        return rows
    bounds = np.array([table[name] for name in ("efficacy", "futility", "safety")])
    near = (np.abs(bounds - table["z"]) < reached.z).any(axis=0)
    flagged = {f"look {look}" for look in table["look"][near].tolist()}
    reason = f"z is within {reached.z:g} of a bound, so this decision rests on the last digits"
    return [
        row.marked(NEAR_BOUND if row.status == AGREE else DISAGREE, reason)
        if row.quantity == "table.decision" and row.index in flagged
        else row
        for row in rows
    ]
