"""The figure, its style and its export. Every series differs in shape as well as in colour."""

from __future__ import annotations

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import PercentFormatter

from gsbridge._report.formats import printable

# Blue against orange and rust stays apart under every common colour blindness.
BLUE, ORANGE, RED, INK, GREY = "#0072b2", "#e69f00", "#b8440a", "#1b2430", "#7d8793"
BOUND_STYLES: dict[str, dict[str, Any]] = {
    "efficacy": {"color": BLUE, "marker": "^", "linestyle": "-"},
    "futility": {"color": ORANGE, "marker": "s", "linestyle": "--"},
    "safety": {"color": RED, "marker": "v", "linestyle": "-."},
}
ARM_STYLES: dict[str, dict[str, Any]] = {
    "treatment": {"color": BLUE, "linestyle": "-"},
    "control": {"color": RED, "linestyle": "--"},
}
_STYLE = {
    "figure.figsize": (8, 3.7),
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "lines.linewidth": 1.6,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.4,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_LONGEST_LABEL = 100
_LEGEND_CHARACTERS = 110
# matplotlib's settings belong to the whole process.
_LOCK = threading.RLock()

Entry = tuple[Any, str]  # a drawn thing, and its name in the legend


class Picture(Figure):
    """A figure that Jupyter displays although pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        return as_png(self, dpi=110)


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


@contextmanager
def styled(**settings: Any) -> Iterator[None]:
    """Our style in place of the user's, which is then put back."""
    with _LOCK, matplotlib.style.context(["default", _STYLE, {"font.family": _fonts()}, settings]):
        yield


def wrapped(text: str, width: int = 28) -> str:
    """A user's label, short enough to leave room for the plot."""
    text, most = printable(text), min(_LONGEST_LABEL, 3 * width)
    return textwrap.fill(text if len(text) <= most else f"{text[: most - 3]}...", width)


def label_axes(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(wrapped(x, 100))
    axes.set_ylabel(wrapped(y, 34))


def percent_axis(axes: Axes) -> None:
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def legend(figure: Figure, entries: list[Entry]) -> None:
    """Above the plot, where it hides nothing."""
    labels = [wrapped(label) for _, label in entries]
    if not labels:
        return
    length = sum(max(map(len, label.split("\n"))) + 8 for label in labels)
    rows = -(-length // _LEGEND_CHARACTERS)
    box = figure.legend(
        [handle for handle, _ in entries],
        ["."] * len(labels),  # matplotlib would drop a label that starts with an underscore
        loc="outside upper center",
        ncols=-(-len(labels) // rows),
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


def _save(figure: Figure, settings: dict[str, Any], **options: Any) -> bytes:
    buffer = io.BytesIO()
    with styled(**settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, **options)
    return buffer.getvalue()


def as_png(figure: Figure, dpi: int = 200) -> bytes:
    return _save(figure, {}, format="png", dpi=dpi)


def as_svg(figure: Figure, name: str) -> str:
    """An element to put inside HTML, with its words as text and ids that `name` makes unique."""
    svg = _save(figure, {"svg.fonttype": "none", "svg.hashsalt": name}, format="svg").decode()
    box = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index('<g id="figure_1"') :])
    return f'<svg {box} stroke-linejoin="round">{body}'
