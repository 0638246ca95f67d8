"""Figures for reports, through matplotlib's Figure API: pyplot and rcParams belong to the user's QGIS session."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, ScalarFormatter

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
MARKERS = ("o", "s", "^", "D", "v", "P")
INK = "#1c2329"
GREY = "#7b858e"
PALE = "#e2e6ea"
RAMP = "viridis"
WIDTH_IN = 9.6


def new_figure(height_in: float = 3.6, automatic_layout: bool = True) -> Figure:
    """A figure as wide as the page."""
    figure = Figure(figsize=(WIDTH_IN, height_in), facecolor="white", constrained_layout=automatic_layout)
    FigureCanvasAgg(figure)
    return figure


def halo(width: float = 3) -> list[Any]:
    """Path effects that give text a white outline, so that it can be read on a map."""
    return [withStroke(linewidth=width, foreground="white")]


def style_axes(axes: Any, x_title: str, y_title: str) -> None:
    """Title the axes, units included, and give them the reports' look."""
    axes.set_xlabel(x_title)
    axes.set_ylabel(y_title)
    axes.grid(color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        show_full_numbers(axis)


def legend_below(figure: Figure, handles: Sequence[Any], columns: int = 4) -> None:
    """One legend under all the axes, where it hides no data."""
    columns = min(columns, len(handles))
    figure.legend(handles=handles, loc="lower center", ncol=columns, frameon=False, fontsize=9)
    # Before matplotlib 3.7 the layout leaves no room for a figure's legend, but does for its common title.
    figure.supxlabel(" ", fontsize=15 * math.ceil(len(handles) / columns) + 8)


def show_full_numbers(axis: Any) -> None:
    """No offset in the corner of the axis, where readers miss it."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ScalarFormatter):
        formatter.set_useOffset(False)
        formatter.set_powerlimits((-5, 9))


def to_svg(figure: Figure) -> str:
    """The same figure always gives the same text. Dollar signs are drawn, never read as mathematics."""
    _escape_dollars(figure)
    stream = io.StringIO()
    figure.savefig(stream, format="svg", dpi=110, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = stream.getvalue()
    names: dict[str, int] = {}
    # matplotlib salts the names of clip paths, markers, hatches and images at random.
    return re.sub(
        r'(?:(?<=id=")|(?<=#))(?:image|[a-z]|C[0-9a-f]+_[0-9a-f]+_)[0-9a-f]{10}\b',
        lambda name: f"n{names.setdefault(name.group(), len(names))}",
        svg[svg.index("<svg") :],
    )


def _escape_dollars(figure: Figure) -> None:
    for text in set(figure.findobj(Text)):
        text.set_text(text.get_text().replace("$", r"\$"))
    # Tick labels are written afresh at each draw, so they need fixing at their source.
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            formatter = axis.get_major_formatter()
            if isinstance(formatter, (ScalarFormatter, LogFormatter)):
                continue
            places = list(axis.get_majorticklocs())
            labels = formatter.format_ticks(places)
            if any("$" in label for label in labels):
                axis.set_ticks(places)
                axis.set_ticklabels([label.replace("$", r"\$") for label in labels])
