"""The figures of the routing report."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..line.layout import Layout, values_of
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
    halo,
    legend_below,
    new_figure,
    show_full_numbers,
    style_axes,
)
from .page import number

# The colours of LABELS in order, as in the style of the ROUTES layer.
_COLOURS = (BLUE, GREEN, ORANGE, PURPLE, VERMILION)
_OTHER_ROUTES_COLOUR = "#4d565e"
_MARKERS_PER_ROUTE = 6
_NOT_IN_LEGEND = "_"  # matplotlib leaves out labels that start with an underscore


@dataclass(frozen=True)
class _Highlighted:
    """A route that is drawn in its own style: a labelled route or an initial one."""

    layout: Layout
    name: str
    colour: str
    marker: str
    line_style: str


def front_values(front: Front) -> np.ndarray:
    """The objective values of the routes found, with a row for each route."""
    return values_of([route.layout for route in front.routes], front.objectives)


def route_map(front: Front, site: Site, crs: str) -> Figure:
    """A map of all routes, on which the labelled and the initial routes are highlighted."""
    lines = [route.layout.xy for route in front.routes]
    initial_lines = [layout.xy for layout in front.initial]
    figure, axes, zone_entries = overview_map(site, lines + initial_lines, crs)
    lines_km = [line / 1000 for line in lines]
    axes.add_collection(LineCollection(lines_km, colors=_OTHER_ROUTES_COLOUR, linewidths=0.5, alpha=0.7))
    _draw_highlighted_lines(axes, _highlighted(front))
    for name, point in (("Start", lines_km[0][0]), ("End", lines_km[0][-1])):
        axes.plot(*point, "o", color=INK, markeredgecolor="white", markersize=8)
        axes.annotate(name, point, (0, 9), textcoords="offset points", ha="center", path_effects=halo())

    entries = list(axes.get_legend_handles_labels()[0])
    if not all(route.label for route in front.routes):
        entries.append(Line2D([], [], color=_OTHER_ROUTES_COLOUR, linewidth=0.6, label="Other routes"))
    legend_below(figure, entries + zone_entries)
    return figure


def front_in_pairs(front: Front, titles: list[str]) -> Figure:
    """A scatter plot of the routes for each pair of objectives."""
    values = front_values(front)
    pairs = list(combinations(range(len(titles)), 2))
    figure = new_figure(4.0)
    panels = figure.subplots(1, len(pairs), squeeze=False)[0]
    for axes, pair in zip(panels, pairs):
        axes.scatter(*values[:, pair].T, s=16, color=GREY, label="Other routes")
        _draw_highlighted_points(axes, front, pair)
        style_axes(axes, titles[pair[0]], titles[pair[1]])
        axes.xaxis.set_major_locator(MaxNLocator(4 if len(pairs) > 1 else 8))
    legend_below(figure, panels[-1].get_legend_handles_labels()[0], columns=6)
    return figure


def front_in_3d(front: Front, titles: list[str]) -> Figure:
    """A 3D scatter plot of a front with three objectives."""
    values = front_values(front)
    initial_values = values_of(front.initial, front.objectives)
    # The automatic layout does not see the titles of 3D axes, and cuts them off.
    figure = new_figure(5.6, automatic_layout=False)
    axes = figure.add_axes((0.02, 0.07, 0.72, 0.93), projection="3d")

    # A vertical line under each point shows its position. NaN separates one line from the next.
    stems = np.repeat(values, 3, axis=0)
    stems[1::3, 2] = np.vstack([values, initial_values])[:, 2].min()
    stems[2::3] = np.nan
    axes.plot(*stems.T, color=GREY, linewidth=0.4)
    dots = axes.scatter(*values.T, c=values[:, 2], cmap=RAMP, s=22, depthshade=False)
    entries = _draw_highlighted_points(axes, front, (0, 1, 2))

    for axis, title in zip((axes.xaxis, axes.yaxis, axes.zaxis), titles):
        axis.set_label_text(title)
        axis.labelpad = 9
        axis.set_major_locator(MaxNLocator(5))
        show_full_numbers(axis)
    axes.view_init(elev=22, azim=-48)
    figure.colorbar(dots, cax=figure.add_axes((0.76, 0.14, 0.018, 0.4)), label=titles[2])
    figure.legend(handles=entries, loc="upper right", frameon=False, fontsize=9)
    return figure


def search_history(front: Front, titles: list[str]) -> Figure:
    """Charts by generation of each objective's range in the population, and of the size of the first front."""
    generations = np.arange(len(front.history))
    lowest = np.array([generation.lowest for generation in front.history], dtype=float)
    highest = np.array([generation.highest for generation in front.history], dtype=float)
    front_sizes = [generation.first_front_size for generation in front.history]
    columns = 3 if len(titles) == 2 else 2
    rows = len(titles) // columns + 1
    figure = new_figure(2.6 * rows + 0.4)
    *objective_panels, size_panel = [figure.add_subplot(rows, columns, panel + 1) for panel in range(len(titles) + 1)]
    marker = "o" if len(generations) < 3 else ""

    for axes, title, best, worst in zip(objective_panels, titles, lowest.T, highest.T):
        band = axes.fill_between(generations, best, worst, color=SKY, alpha=0.35, linewidth=0)
        (best_line,) = axes.plot(generations, best, color=BLUE, marker=marker, label="Best")
        style_axes(axes, "Generation", title)
        # The improvement is small compared with the whole range, so the title gives it in numbers.
        decimals = 0 if best[0] >= 1000 else 2
        improvement = f"Best: from {number(best[0], decimals)} to {number(best[-1], decimals)}"
        axes.set_title(improvement, loc="left", fontsize=9)
    band.set_label("Best to worst in the population")

    size_panel.plot(generations, front_sizes, color=INK, marker=marker)
    size_panel.set_ylim(bottom=0)
    size_panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    style_axes(size_panel, "Generation", "First front (routes)")
    for axes in (*objective_panels, size_panel):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(figure, [best_line, band])
    return figure


def _highlighted(front: Front) -> list[_Highlighted]:
    routes = []
    for route_id, route in enumerate(front.routes, 1):
        if route.label:
            style = next(index for index, label in enumerate(LABELS) if label in route.label) % len(_COLOURS)
            name = f"{route_id}: {route.label}"
            routes.append(_Highlighted(route.layout, name, _COLOURS[style], MARKERS[style], "-"))
    # The initial routes share one entry in the legend.
    shared_name = "Initial route" if len(front.initial) == 1 else "Initial routes"
    for index, layout in enumerate(front.initial):
        name = shared_name if index == 0 else _NOT_IN_LEGEND
        routes.append(_Highlighted(layout, name, INK, "X", "--"))
    return routes


def _draw_highlighted_lines(axes: Any, routes: list[_Highlighted]) -> None:
    # Routes often overlap. So each is thinner than the one under it, and has its markers on other towers.
    for order, route in enumerate(routes):
        marker_step = max(len(route.layout.xy) // _MARKERS_PER_ROUTE, 1)
        first_marker = (order + 1) * marker_step // (len(routes) + 1)
        axes.plot(
            *route.layout.xy.T / 1000,
            color=route.colour,
            linestyle=route.line_style,
            linewidth=max(3.2 - 0.6 * order, 1.2),
            marker=route.marker,
            markevery=(first_marker, marker_step),
            markersize=7,
            markeredgecolor="white",
            label=route.name,
        )


def _draw_highlighted_points(axes: Any, front: Front, objectives: tuple[int, ...]) -> list[Any]:
    """Draw the highlighted routes as points on these objectives, and return their legend entries."""
    entries = []
    for route in _highlighted(front):
        point = values_of([route.layout], front.objectives)[:, objectives]
        (dot,) = axes.plot(
            *point.T,
            linestyle="",
            label=route.name,
            zorder=10,
            marker=route.marker,
            color=route.colour,
            markeredgecolor="white",
            markersize=10,
        )
        if route.name != _NOT_IN_LEGEND:
            entries.append(dot)
    return entries
