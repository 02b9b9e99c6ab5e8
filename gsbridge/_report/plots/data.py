"""Plots of the data: survival, accrual, weights, windows and the statistic."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gsbridge._report import formats as f
from gsbridge._report.plots.canvas import (
    ARM_STYLES,
    BLUE,
    GREY,
    INK,
    RED,
    label_axes,
    legend,
    percent_axis,
    wrapped,
)
from gsbridge._report.terms import Terms
from gsbridge._types import Fields, Table


def survival(figure: Figure, terms: Terms, fields: Fields) -> None:
    names = [wrapped(terms.arm(role), 20) for role in ARM_STYLES]
    table_height = 0.1 + 0.3 * max(name.count("\n") + 1 for name in names)
    figure.set_figheight(3.9 + table_height)
    axes, below = figure.subplots(2, 1, height_ratios=(2.7, table_height))
    curves, entries = fields["curves"], []
    for role, style in ARM_STYLES.items():
        rows = curves["treated"] == (role == "treatment")
        time, value, lower, upper = (
            curves[n][rows] for n in ("time", "survival", "lower", "upper")
        )
        axes.fill_between(time, lower, upper, step="post", color=style["color"], alpha=0.13, lw=0)
        (line,) = axes.step(time, value, where="post", **style)
        entries.append((line, terms.arm(role)))
    times, longest = fields["risk_table"]["time"], float(curves["time"].max()) or 1.0
    axes.set_xticks(times, [f.plain(time) for time in times])
    axes.set(xlim=(-0.03 * longest, 1.03 * longest), ylim=(0, 1.02))
    percent_axis(axes)
    label_axes(axes, terms.timed("Time since entry"), "Free of the event")
    below.set_xlim(axes.get_xlim())
    _numbers_at_risk(below, names, fields["risk_table"])
    legend(figure, entries)


def _numbers_at_risk(axes: Axes, names: list[str], table: Table) -> None:
    for row, role in enumerate(ARM_STYLES):
        for time, number in zip(table["time"], table[role], strict=True):
            axes.text(time, row, str(number), ha="center", va="center")
    axes.set_yticks([0, 1], names, parse_math=False, usetex=False)
    axes.set(ylim=(1.5, -0.5), xticks=[], frame_on=False)
    axes.tick_params(length=0, pad=8)
    axes.grid(False)
    for label, style in zip(axes.get_yticklabels(), ARM_STYLES.values(), strict=True):
        label.set_color(style["color"])
    axes.set_title("Number at risk", loc="left", fontsize=9.5, fontweight="bold", pad=3)


def accrual(figure: Figure, terms: Terms, fields: Fields) -> None:
    figure.set_figheight(3.1)
    seen, expected = fields.get("enrolment"), fields.get("course")
    table, entries = fields["table"], dict[str, Any]()
    for axes, name in zip(figure.subplots(1, 2), ("subjects", "events"), strict=True):
        if seen:
            (entries["Observed"],) = axes.plot(seen["time"], seen[name], color=BLUE)
        if expected:
            label, colour, dashes = ("As planned", GREY, "--") if seen else ("Expected", BLUE, "-")
            (entries[label],) = axes.plot(expected["time"], expected[name], dashes, color=colour)
        (entries["Looks"],) = axes.plot(table["time"], table[name], "o", color=INK, markersize=5)
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        label_axes(axes, terms.timed("Trial time"), name.capitalize())
    legend(figure, [(line, name) for name, line in entries.items()])


def weights(figure: Figure, terms: Terms, fields: Fields) -> None:
    figure.set_figheight(2.8)
    axes, table = figure.subplots(), fields["weights"]
    axes.plot(table["time"], table["weight"], ".-", color=BLUE, markersize=4, linewidth=1)
    axes.set(xlim=(0, None), ylim=(0, 1.06 * np.max(table["weight"], initial=0) or 1))
    label_axes(axes, terms.timed("Time since entry"), "Weight")


def windows(figure: Figure, terms: Terms, fields: Fields) -> None:
    figure.set_figheight(3.2)
    axes, table, entries = figure.subplots(), fields["windows"], []
    for (role, style), marker in zip(ARM_STYLES.items(), "os", strict=True):
        (line,) = axes.plot(table["start"], table[role], marker=marker, markersize=5, **style)
        entries.append((line, terms.arm(role)))
    label_axes(axes, terms.timed("Start of the window"), terms.timed("Restricted mean"))
    legend(figure, entries)


def statistic(figure: Figure, terms: Terms, fields: Fields) -> None:
    figure.set_figheight(3.1)
    table = fields["table"]
    panels = (
        ("estimate", f.capital(terms.effect), terms.plan.statistic.null_value),
        ("z", f"z (above 0 {terms.positive_z})", 0),
    )
    for axes, (name, label, null) in zip(figure.subplots(1, 2), panels, strict=True):
        values = np.where(np.isfinite(table[name]), table[name], np.nan)
        (path,) = axes.plot(table["look"], values, "o-", color=INK)
        reference = axes.axhline(null, color=RED, linestyle="--", linewidth=1)
        axes.set_xlim(table["look"][0] - 0.5, table["look"][-1] + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.margins(y=0.15)
        label_axes(axes, "Look", label)
    legend(figure, [(path, "Observed"), (reference, "Null value")])
