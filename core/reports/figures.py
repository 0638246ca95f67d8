"""The colours and style that all report figures share, and their conversion to SVG.

Only matplotlib's Figure API is used, because pyplot and rcParams belong to the user's QGIS session.
"""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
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
MARKERS = ("o", "s", "^", "D", "v", "P")
INK = "#1c2329"
GREY = "#7b858e"
PALE = "#e2e6ea"
RAMP = "viridis"
WIDTH_IN = 9.6
# For the four loading classes of a network, from lightly loaded to heavily loaded.
LOADING_COLOURS = (SKY, BLUE, ORANGE, VERMILION)
# The ids of clip paths, markers, hatches and images in an SVG file, which matplotlib makes random.
_RANDOM_ID = re.compile(r'(?:(?<=id=")|(?<=#))(?:image|[a-z]|C[0-9a-f]+_[0-9a-f]+_)[0-9a-f]{10}\b')


def new_figure(height_in: float = 3.6, automatic_layout: bool = True) -> Figure:
    """A figure as wide as the page."""
    figure = Figure(figsize=(WIDTH_IN, height_in), facecolor="white", constrained_layout=automatic_layout)
    FigureCanvasAgg(figure)
    return figure


def map_height_in(width: float, height: float, max_height_in: float) -> float:
    """The height on the page of a map that shows an area of this width and height."""
    return float(np.clip(9 * height / max(width, 1e-12), 2.5, max_height_in))


def style_map(axes: Any, margin: float) -> None:
    """Give both axes the same scale, and hide them. `margin` is a fraction of the drawing's size."""
    axes.margins(margin)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def loading_colours(loading: np.ndarray, classes: Sequence[tuple[float, str]]) -> np.ndarray:
    """The colour of each loading. `classes` holds the upper limit and the label of each class."""
    upper_limits = [upper for upper, _ in classes]
    return np.array(LOADING_COLOURS)[np.searchsorted(upper_limits, loading)]


def loading_legend(classes: Sequence[tuple[float, str]]) -> list[Any]:
    """The legend entries that explain `loading_colours`."""
    labels = [label for _, label in classes]
    return [Line2D([], [], color=colour, label=label) for colour, label in zip(LOADING_COLOURS, labels)]


def halo(width: float = 3) -> list[Any]:
    """Path effects that give text a white outline, so that it can be read on a map."""
    return [withStroke(linewidth=width, foreground="white")]


def style_axes(axes: Any, x_title: str, y_title: str) -> None:
    """Set the axis titles, which should include the units, and apply the reports' style."""
    axes.set_xlabel(x_title)
    axes.set_ylabel(y_title)
    axes.grid(color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        show_full_numbers(axis)


def legend_below(figure: Figure, handles: Sequence[Any], columns: int = 4) -> None:
    """Add one legend under all the axes, where it hides no data."""
    columns = min(columns, len(handles))
    figure.legend(handles=handles, loc="lower center", ncol=columns, frameon=False, fontsize=9)
    # Before matplotlib 3.7 the layout leaves no room for a figure's legend. A blank axis title makes room.
    figure.supxlabel(" ", fontsize=15 * math.ceil(len(handles) / columns) + 8)


class _WholeValues(ScalarFormatter):
    """Writes 16,000,000 as "16 M", because such prices in full overlap on an axis."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not self._in_millions():
            return str(super().__call__(x, pos))
        return f"{x / 1e6:.10g} M" if x else "0"

    def get_offset(self) -> str:
        return "" if self._in_millions() else str(super().get_offset())

    def _in_millions(self) -> bool:
        return bool(np.abs(self.axis.get_view_interval()).max() >= 1e6)


def show_full_numbers(axis: Any) -> None:
    """Show whole values at the ticks, with no offset in the corner, which readers often miss."""
    if isinstance(axis.get_major_formatter(), ScalarFormatter):
        formatter = _WholeValues(useOffset=False)
        formatter.set_powerlimits((-5, 9))
        axis.set_major_formatter(formatter)


def to_svg(figure: Figure) -> str:
    """Convert a figure to SVG. The same figure always gives the same text."""
    _escape_dollars(figure)
    stream = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(stream, format="svg", dpi=110, metadata=no_metadata)
    svg = stream.getvalue()
    numbers: dict[str, int] = {}

    def repeatable_id(random_id: re.Match[str]) -> str:
        return f"n{numbers.setdefault(random_id.group(), len(numbers))}"

    return _RANDOM_ID.sub(repeatable_id, svg[svg.index("<svg") :])


def _escape_dollars(figure: Figure) -> None:
    """Stop matplotlib from reading text between dollar signs as a formula."""
    for text in set(figure.findobj(Text)):
        text.set_text(text.get_text().replace("$", r"\$"))
    # The formatter writes new tick labels at each draw, so it is replaced by fixed labels.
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
