"""Bounds with the observed path, and the error that they spend."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from gsbridge._report import formats as f
from gsbridge._report.looks import Looks
from gsbridge._report.plots.canvas import BOUND_STYLES, GREY, INK, Entry, label_axes, legend
from gsbridge._report.terms import BOUNDS, Terms
from gsbridge._types import Fields, Floats

_MOST_LABELLED_LOOKS = 10


def against_information(figure: Figure, terms: Terms, fields: Fields) -> None:
    _bounds(figure, terms, fields, "fraction")


def against_time(figure: Figure, terms: Terms, fields: Fields) -> None:
    _bounds(figure, terms, fields, "time")


def planned(figure: Figure, terms: Terms, fields: Fields) -> None:
    _bounds(figure, terms, {"table": fields["planned"]}, "fraction")


def planned_time(figure: Figure, terms: Terms, fields: Fields) -> None:
    _bounds(figure, terms, {"table": fields["planned"]}, "time")


def _bounds(figure: Figure, terms: Terms, fields: Fields, scale: str) -> None:
    axes, looks = figure.subplots(), Looks.of(fields)
    x = looks.floats(scale)
    axes.axhline(0, color=GREY, linewidth=0.8)
    entries = _observed(axes, looks, x)
    for name in BOUNDS:
        y = looks.floats(name)
        if not np.isnan(x + y).all():
            line = _marked_line(axes, x, y, looks, BOUND_STYLES[name])
            line.set_label(f"{terms.bound(name).capitalize()} bound")
            entries.append((line, str(line.get_label())))
    entries += _projected_entry(looks, x)
    if "planned" in fields:
        entries += _planned_bounds(axes, Looks.of(fields, "planned"), scale)
    axes.margins(y=0.18)
    end = np.fmax.reduce([*x, axes.dataLim.x1 if "planned" in fields else 0, scale == "fraction"])
    axes.set_xlim(0, 1.05 * end or 1)
    _stopping_regions(axes, looks, x)
    _look_numbers(axes, looks, x)
    if scale == "fraction":
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    across = f"Share of {terms.whole}" if scale == "fraction" else terms.timed("Trial time")
    label_axes(axes, across, f"z (above 0 {terms.positive_z})")
    legend(figure, entries)


def _projected_entry(looks: Looks, x: Floats) -> list[Entry]:
    hollow = Line2D([], [], color=GREY, marker="^", markerfacecolor="white", linestyle="")
    return [(hollow, "Projected")] if (looks.projected & ~np.isnan(x)).any() else []


def _marked_line(axes: Axes, x: Floats, y: Floats, looks: Looks, style: dict[str, Any]) -> Line2D:
    """NaN at a skipped look breaks the line; projected looks are hollow."""
    (line,) = axes.plot(x, y, markersize=6.5, **style)
    ahead = looks.projected
    axes.plot(x[ahead], y[ahead], style["marker"], color=style["color"], ms=6.5, mfc="white")
    return line


def _observed(axes: Axes, looks: Looks, x: Floats) -> list[Entry]:
    z = looks.floats("z")
    seen = ~np.isnan(x + z)
    if not seen.any():
        return []
    style: dict[str, Any] = {"color": INK, "markersize": 7, "linewidth": 2, "zorder": 5}
    (line,) = axes.plot(x[seen], z[seen], "o-", label="Observed z", **style)
    if seen.sum() <= _MOST_LABELLED_LOOKS:
        for at, value, bound in zip(x[seen], z[seen], looks.floats("efficacy")[seen], strict=True):
            # On the side away from the efficacy bound, which is usually the nearest line.
            offset = (0, 9) if value >= bound else (0, -16)
            axes.annotate(
                f.decimals(2)(value),
                (at, value),
                offset,
                textcoords="offset points",
                ha="center",
                fontweight="bold",
                zorder=6,
            )
    return [(line, "Observed z")]


def _planned_bounds(axes: Axes, looks: Looks, scale: str) -> list[Entry]:
    x = looks.floats(scale)
    lines = [
        axes.plot(x, looks.floats(name), "x:", color=GREY, linewidth=1.1, markersize=5, zorder=1.8)
        for name in BOUNDS
        if not np.isnan(x + looks.floats(name)).all()
    ]
    return [(lines[0][0], "As planned")] if lines else []


def _stopping_regions(axes: Axes, looks: Looks, x: Floats) -> None:
    """A band beyond each bound, at the look itself: between looks there is no bound."""
    bottom, top = axes.set_ylim(axes.get_ylim())
    width = min(14.0, 150 / len(looks))
    ends: tuple[Any, ...] = (top, np.fmax(looks.floats("safety"), bottom), bottom)
    for name, end in zip(BOUNDS, ends, strict=True):
        colour = BOUND_STYLES[name]["color"]
        axes.vlines(x, looks.floats(name), end, colour, linewidth=width, alpha=0.14, zorder=1)


def _look_numbers(axes: Axes, looks: Looks, x: Floats) -> None:
    span, places, numbers = axes.get_xlim()[1], list[float](), list[int]()
    for at, look in zip(x, looks["look"], strict=True):
        if not np.isnan(at) and all(abs(at - other) > span / 36 for other in places):
            places.append(at)
            numbers.append(look)
    roomy = np.diff(np.sort(places)).min(initial=span) > span / 12
    labels = [f"Look {look}" if roomy else str(look) for look in numbers]
    top = axes.secondary_xaxis("top")
    top.set_xticks(places, labels)
    top.tick_params(length=0, labelcolor="#56616e")
    top.spines["top"].set_visible(False)


def spending(figure: Figure, terms: Terms, fields: Fields) -> None:
    looks, curve, plan = Looks.of(fields), fields.get("spending_curve", {}), terms.plan
    rules = {"alpha": plan.efficacy, "beta": plan.futility, "safety": plan.safety}
    panels = [
        (error, bound)
        for (error, rule), bound in zip(rules.items(), BOUNDS, strict=True)
        if rule and not np.isnan(looks.floats(f"{error}_spent")).all()
    ]
    x, entries = looks.floats("spending_time"), dict[str, Any]()
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (error, bound) in zip(row, panels, strict=True):
        if error in curve:
            (entries["Spending function"],) = axes.plot(
                curve["spending_time"], curve[error], color=GREY, linewidth=1.3
            )
        style = BOUND_STYLES[bound] | {"linestyle": "" if error in curve else ":"}
        name = "Safety error" if error == "safety" else error.capitalize()
        entries[f"{name} spent"] = _marked_line(
            axes, x, looks.floats(f"{error}_spent"), looks, style
        )
        axes.set_xlim(0, 1.04)
        label_axes(axes, "Spending time", f"Cumulative {name.lower()}")
    figure.set_figheight(3.1)
    legend(figure, [*((line, name) for name, line in entries.items()), *_projected_entry(looks, x)])
