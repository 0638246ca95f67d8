"""The figures of the routing report."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..line.layout import Layout
from ..line.terrain.site import Site
from ..routing.front.result import LABELS, Front
from .backdrop import overview_map
from .figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PURPLE,
    RAMP,
    SKY,
    VERMILION,
    dress,
    legend_below,
    new_figure,
    write_numbers_out,
)
from .shell import number

_COLOURS = (BLUE, GREEN, ORANGE, PURPLE, VERMILION)  # of LABELS as the layer is styled, then of any other
_HALO = [withStroke(linewidth=3, foreground="white")]


@dataclass(frozen=True)
class _Marked:
    """A route that the figures single out."""

    layout: Layout
    name: str
    colour: str
    marker: str
    dashes: str


def objective_values(layouts: list[Layout], objectives: tuple[str, ...]) -> np.ndarray:
    rows = [[getattr(layout, name) for name in objectives] for layout in layouts]
    return np.array(rows, dtype=float).reshape(len(layouts), len(objectives))


def route_map(front: Front, site: Site, crs: str) -> Figure:
    lines = [route.layout.xy for route in front.routes]
    figure, axes, zones = overview_map(site, lines + [layout.xy for layout in front.initial], crs)
    axes.add_collection(LineCollection([line / 1000 for line in lines], colors="#4d565e", linewidths=0.5, alpha=0.7))
    marked = _marked(front)
    for order, route in enumerate(marked):
        # Routes share stretches, so each is thinner than the one beneath and marks other towers.
        every = max(len(route.layout.xy) // 6, 1)
        axes.plot(
            *route.layout.xy.T / 1000,
            color=route.colour,
            linestyle=route.dashes,
            linewidth=max(3.2 - 0.6 * order, 1.2),
            marker=route.marker,
            markevery=((order + 1) * every // (len(marked) + 1), every),
            markersize=7,
            markeredgecolor="white",
            label=route.name,
        )
    for name, point in (("Start", lines[0][0] / 1000), ("End", lines[0][-1] / 1000)):
        axes.plot(*point, "o", color=INK, markeredgecolor="white", markersize=8)
        axes.annotate(name, point, (0, 9), textcoords="offset points", ha="center", path_effects=_HALO)
    others = [Line2D([], [], color="#4d565e", linewidth=0.6, label="Other routes")]
    if all(route.label for route in front.routes):
        others = []
    legend_below(figure, [*axes.get_legend_handles_labels()[0], *others, *zones])
    return figure


def front_in_pairs(front: Front, titles: list[str]) -> Figure:
    values = objective_values([route.layout for route in front.routes], front.objectives)
    pairs = list(combinations(range(len(titles)), 2))
    figure = new_figure(4.0)
    for axes, pair in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs):
        axes.scatter(*values[:, pair].T, s=16, color=GREY, label="Other routes")
        _mark(axes, front, pair)
        dress(axes, titles[pair[0]], titles[pair[1]])
        axes.xaxis.set_major_locator(MaxNLocator(4 if len(pairs) > 1 else 8))
    legend_below(figure, axes.get_legend_handles_labels()[0], 6)
    return figure


def front_in_3d(front: Front, titles: list[str]) -> Figure:
    values = objective_values([route.layout for route in front.routes], front.objectives)
    figure = new_figure(5.6, automatic_layout=False)
    # Automatic layout does not see a 3D axis' titles, and cuts them off.
    axes = figure.add_axes((0.02, 0.07, 0.72, 0.93), projection="3d")
    floor = objective_values([route.layout for route in front.routes] + front.initial, front.objectives)[:, 2].min()
    stems = np.repeat(values, 3, axis=0)
    stems[1::3, 2] = floor
    stems[2::3] = np.nan
    axes.plot(*stems.T, color=GREY, linewidth=0.4)
    dots = axes.scatter(*values.T, c=values[:, 2], cmap=RAMP, s=22, depthshade=False)
    marked = _mark(axes, front, (0, 1, 2))
    for axis, title in zip((axes.xaxis, axes.yaxis, axes.zaxis), titles):
        axis.set_label_text(title)
        axis.labelpad = 9
        axis.set_major_locator(MaxNLocator(5))
        write_numbers_out(axis)
    axes.view_init(elev=22, azim=-48)
    figure.colorbar(dots, cax=figure.add_axes((0.76, 0.14, 0.018, 0.4)), label=titles[2])
    figure.legend(handles=marked, loc="upper right", frameon=False, fontsize=9)
    return figure


def search_history(front: Front, titles: list[str]) -> Figure:
    """Each objective's range in the population, and the size of the first front, by generation."""
    generations = np.arange(len(front.history))
    lowest = np.array([generation.lowest for generation in front.history], dtype=float)
    highest = np.array([generation.highest for generation in front.history], dtype=float)
    columns = 3 if len(titles) == 2 else 2
    rows = 2 if len(titles) == 3 else 1
    figure = new_figure(2.6 * rows + 0.4)
    *ranges, sizes = figure.subplots(rows, columns).ravel()
    marker = "o" if len(generations) < 3 else ""
    for index, (axes, title) in enumerate(zip(ranges, titles)):
        band = axes.fill_between(generations, lowest[:, index], highest[:, index], color=SKY, alpha=0.35, linewidth=0)
        (best,) = axes.plot(generations, lowest[:, index], color=BLUE, marker=marker, label="Best")
        dress(axes, "Generation", title)
        # Beside the whole range, the gain is too small to read off the line.
        first, last = (number(value, 0 if lowest[0, index] >= 1000 else 2) for value in lowest[[0, -1], index])
        axes.set_title(f"Best: from {first} to {last}", loc="left", fontsize=9)
    band.set_label("Best to worst in the population")
    sizes.plot(generations, [generation.first_front_size for generation in front.history], color=INK, marker=marker)
    sizes.set_ylim(bottom=0)
    sizes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    dress(sizes, "Generation", "First front (routes)")
    for axes in (*ranges, sizes):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(figure, [best, band])
    return figure


def _marked(front: Front) -> list[_Marked]:
    marked = []
    for route_id, route in enumerate(front.routes, 1):
        if route.label:
            style = next((index for index, label in enumerate(LABELS) if label in route.label), len(LABELS))
            marked.append(_Marked(route.layout, f"{route_id}: {route.label}", _COLOURS[style], MARKERS[style], "-"))
    for place, layout in enumerate(front.initial):
        name = "Initial route" if len(front.initial) == 1 else "Initial routes" if place == 0 else "_"
        marked.append(_Marked(layout, name, INK, "X", "--"))
    return marked


def _mark(axes: Any, front: Front, objectives: tuple[int, ...]) -> list[Any]:
    """Draw the marked routes as points on these objectives, and return those that the legend names."""
    named = []
    for route in _marked(front):
        point = objective_values([route.layout], front.objectives)[:, objectives]
        style = {"marker": route.marker, "color": route.colour, "markeredgecolor": "white", "markersize": 10}
        (dot,) = axes.plot(*point.T, linestyle="", label=route.name, zorder=10, **style)
        if route.name != "_":
            named.append(dot)
    return named
