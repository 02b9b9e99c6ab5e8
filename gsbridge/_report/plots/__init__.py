"""Which plots a result has, what their captions say, and the functions that draw them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from gsbridge._fields import flatten
from gsbridge._report.plots import bounds, chances, data
from gsbridge._report.plots.canvas import Picture, styled
from gsbridge._report.terms import Terms
from gsbridge._results.base import Result
from gsbridge._types import Fields
from gsbridge.errors import PlanError


@dataclass(frozen=True)
class Kind:
    draw: Callable[[Figure, Terms, Fields], None]
    needs: str  # fields that must all be there; "a|b" is either
    title: str
    caption: str = ""


_REGIONS = "A z in a shaded band crosses that bound. Lines between looks only guide the eye."
# A result's main plot is the first that it has.
KINDS = {
    "bounds": Kind(bounds.against_information, "table.fraction", "Stopping bounds", _REGIONS),
    "bounds_time": Kind(
        bounds.against_time,
        "table.fraction table.time",
        "Stopping bounds against time",
        "A look whose time is not known is left out.",
    ),
    "planned": Kind(bounds.planned, "planned.fraction", "Bounds as planned", _REGIONS),
    "planned_time": Kind(bounds.planned_time, "planned.time", "Bounds as planned, against time"),
    "survival": Kind(
        data.survival,
        "curves.time risk_table.time",
        "Kaplan-Meier curves at the latest look",
        "Bands are pointwise 95% confidence limits, not adjusted for repeated looks.",
    ),
    "accrual": Kind(data.accrual, "enrolment.time|course.time table.time", "Accrual and events"),
    "spending": Kind(bounds.spending, "table.alpha_spent", "Error spent up to each look"),
    "conditional_power": Kind(
        chances.conditional_power,
        "outlook.curve.effect outlook.table.effect",
        "Conditional power",
        "The chance of success given the data so far, for each effect that might hold from now on.",
    ),
    "stopping": Kind(
        chances.stopping,
        "table.efficacy_probability|table.not_rejected",
        "Cumulative stopping probabilities",
    ),
    "weights": Kind(data.weights, "weights.time", "Weight at each event time of the latest look"),
    "windows": Kind(
        data.windows,
        "windows.start",
        "Restricted mean in each follow-up window",
        "Each point uses one window's records alone; late windows hold few subjects.",
    ),
    "estimates": Kind(
        data.statistic, "arms.exposure_control", "Unadjusted estimate and z at each look"
    ),
    "differences": Kind(
        chances.differences,
        "table.difference table.tolerance",
        "The quantities that differ most",
        "Multiples below 1e-9 are drawn at 1e-9. Labels and missing values are not drawn.",
    ),
}


def available(result: Result) -> list[str]:
    filled = {
        path
        for path, value in flatten(result._fields)
        if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).any()
    }
    return [
        name
        for name, kind in KINDS.items()
        if all(filled.intersection(need.split("|")) for need in kind.needs.split())
    ]


def draw(result: Result, kind: str | None) -> Figure:
    kinds = available(result)
    if not kinds:
        raise PlanError(f"this {type(result).__name__} has nothing to plot; see its table")
    if kind is not None and kind not in kinds:
        raise PlanError(
            f"this {type(result).__name__} has no plot {kind!r}; choose from {', '.join(kinds)}"
        )
    with styled():
        figure = Picture()
        KINDS[kind or kinds[0]].draw(figure, Terms.of(result), result._fields)
    return figure
