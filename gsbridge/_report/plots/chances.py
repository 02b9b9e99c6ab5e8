"""Plots of probabilities, and of a cross-check's differences."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gsbridge._report import formats as f
from gsbridge._report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Entry,
    label_axes,
    legend,
    percent_axis,
    wrapped,
)
from gsbridge._report.terms import ASSUMPTIONS, BOUNDS, Terms
from gsbridge._types import Fields, Floats, Table

_OUTCOMES = {
    "efficacy": (BLUE, ""),
    "futility": (ORANGE, "///"),
    "safety": (RED, "xxx"),
    "not_rejected": ("#c3c9d1", ""),
}
_PANELS_PER_ROW = 3
_MOST_QUANTITIES = 25
_SMALLEST_RATIO = 1e-9


def conditional_power(figure: Figure, terms: Terms, fields: Fields) -> None:
    axes, curve, table = figure.subplots(), fields["outlook"]["curve"], fields["outlook"]["table"]
    # With the table's points, the line reaches an effect that lies beyond the curve's range.
    x, alone, through = (
        np.append(curve[name], table[name])
        for name in ("effect", "conditional_power", "through_looks")
    )
    order = np.argsort(x)
    entries: list[Entry] = [
        (axes.plot(x[order], alone[order], color=BLUE)[0], "Last look alone"),
        (axes.plot(x[order], through[order], "--", color=ORANGE)[0], "Through all looks"),
    ]
    for (assumption, label), marker in zip(ASSUMPTIONS.items(), "DosP", strict=True):
        rows = table["assumption"] == assumption
        if rows.any():
            points = table["effect"][rows], table["conditional_power"][rows]
            entries.append((axes.plot(*points, marker, color=INK, markersize=6)[0], label))
    if terms.is_ratio:
        _ratio_axis(axes)
    axes.set_ylim(-0.03, 1.03)
    percent_axis(axes)
    label_axes(axes, f"True {terms.effect} from now on ({terms.contrast})", "Conditional power")
    legend(figure, entries)


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _ratio_axis(axes: Axes) -> None:
    _log_axis(axes)
    low, high = axes.get_xlim()
    if high < 5 * low:
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    elif high < 100 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7), numticks=12))


def _stopping_panels(fields: Fields) -> dict[str, tuple[Any, dict[str, Floats]]]:
    """Per panel, the look numbers and the chance of each outcome."""
    table: Table = fields["table"]
    if "statistic" in table:
        return {
            name: (table["look"][rows], {outcome: table[outcome][rows] for outcome in _OUTCOMES})
            for name in dict.fromkeys(table["statistic"])
            for rows in [table["statistic"] == name]
        }
    suffixes = {"": "_probability"}
    if "efficacy_null" in table:
        suffixes = {"Design scenario": "_probability", "Null hypothesis": "_null"}
    return {
        title: (table["look"], {name: table[name + suffix] for name in BOUNDS})
        for title, suffix in suffixes.items()
    }


def stopping(figure: Figure, terms: Terms, fields: Fields) -> None:
    panels = _stopping_panels(fields)
    columns, rows = min(len(panels), _PANELS_PER_ROW), -(-len(panels) // _PANELS_PER_ROW)
    figure.set_figheight(0.9 + 2.5 * rows)
    entries: dict[str, Any] = {}
    for index, (title, (looks, chances)) in enumerate(panels.items()):
        axes, bottom = figure.add_subplot(rows, columns, index + 1), np.zeros(len(looks))
        for outcome, chance in chances.items():
            if np.nansum(chance) > 0:
                colour, hatch = _OUTCOMES[outcome]
                height = np.nancumsum(chance)
                entries[outcome] = axes.bar(
                    looks, height, 0.62, bottom, color=colour, hatch=hatch, edgecolor="white", lw=0
                )
                bottom = bottom + height
        axes.set(ylim=(0, 1.02), xlim=(looks[0] - 0.6, looks[-1] + 0.6))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        percent_axis(axes)
        axes.set_title(wrapped(title, 90 // columns) if len(panels) > 1 else "", fontsize=10)
        label_axes(axes, "Look", "" if index % columns else "Stopped by this look")
    legend(figure, [(entries[key], terms.outcome(key)) for key in _OUTCOMES if key in entries])


def differences(figure: Figure, terms: Terms, fields: Fields) -> None:
    table, worst = fields["table"], dict[str, float]()
    rows = zip(table["quantity"], table["difference"], table["tolerance"], strict=True)
    for quantity, difference, tolerance in rows:
        if f.present(difference) and f.present(tolerance) and tolerance > 0:
            ratio = abs(float(difference)) / float(tolerance)
            worst[quantity] = max(ratio, worst.get(quantity, _SMALLEST_RATIO))
    names = sorted(worst, key=worst.__getitem__)[-_MOST_QUANTITIES:]
    ratios, places = np.array([worst[name] for name in names]), np.arange(len(names))
    figure.set_figheight(1.3 + 0.17 * len(names))
    axes, beyond = figure.subplots(), ratios > 1
    entries = [(axes.plot(ratios[~beyond], places[~beyond], "o", color=BLUE)[0], "Within")]
    if beyond.any():
        entries.append((axes.plot(ratios[beyond], places[beyond], "X", color=RED)[0], "Beyond"))
    entries.append((axes.axvline(1, color=GREY, linestyle="--"), "Tolerance"))
    axes.set_xlim(ratios.min(initial=0.1) / 3, ratios.max(initial=1) * 3)
    _log_axis(axes)
    axes.set_ylim(-0.7, max(len(names), 1) - 0.3)
    axes.set_yticks(places, [wrapped(name, 90) for name in names], parse_math=False, fontsize=8.5)
    label_axes(axes, "Largest difference, as a multiple of the tolerance", "")
    legend(figure, entries)
