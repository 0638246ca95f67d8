"""The figures of the siting report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Callable

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...planning.siting.problem import COMPROMISE, LABELS, OBJECTIVES
from ...planning.siting.study import Study
from ..figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    legend_below,
    map_height_in,
    new_figure,
    style_axes,
    style_map,
)

_COLOURS = (PURPLE, BLUE, ORANGE, SKY, GREEN)
_STYLES = dict(zip((COMPROMISE, *LABELS), zip(_COLOURS, MARKERS)))  # label: (colour, marker)
_CHARTS_PER_ROW = 3
_MAX_LABELS = 20
_MAX_NAME_LETTERS = 24


@dataclass(frozen=True, eq=False)
class Places:
    """Where the sites, the demands and the links between them are, for the maps."""

    site_xy: np.ndarray
    demand_xy: np.ndarray
    path: Callable[[int, int], np.ndarray]  # the line of the link from a demand to a site
    scale: np.ndarray  # factors that bring x and y to the same unit


def labelled_plans(study: Study) -> list[int]:
    """The rows of the plans that have a label, with the compromise first."""
    rows = [row for row, label in enumerate(study.labels) if label]
    return sorted(rows, key=lambda row: COMPROMISE not in study.labels[row])


def plan_title(study: Study, row: int) -> str:
    return f"Plan {row + 1}: {study.labels[row]}"


def trade_off(study: Study) -> Figure:
    """A scatter plot of the plans for each pair of objectives."""
    pairs = list(combinations(study.problem.contested, 2))
    rows = math.ceil(len(pairs) / _CHARTS_PER_ROW)
    figure = new_figure(3.1 * rows + 0.7)
    panels = figure.subplots(rows, min(len(pairs), _CHARTS_PER_ROW), squeeze=False).ravel()
    for axes, pair in zip(panels, pairs):
        points = study.values[:, pair]
        axes.scatter(*points.T, s=12, color=GREY, alpha=0.7, linewidths=0, label="Other plans")
        for row in reversed(labelled_plans(study)):  # the compromise is drawn on top
            colour, marker = _style(study.labels[row])
            style = {"color": colour, "marker": marker, "markeredgecolor": "white", "markersize": 10}
            axes.plot(*points[row], label=plan_title(study, row), linestyle="", **style)
        style_axes(axes, *(OBJECTIVES[objective].capitalize() for objective in pair))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    legend_below(figure, panels[0].get_legend_handles_labels()[0], columns=3)
    return figure


def plan_map(study: Study, row: int, places: Places) -> Figure:
    """A map of one plan, with its plants, the demands and the links between them."""
    problem = study.problem
    plan = study.plans[row]
    colour, _ = _style(study.labels[row])
    site_xy = places.site_xy * places.scale
    demand_xy = places.demand_xy * places.scale
    all_xy = np.vstack([site_xy, demand_xy])
    width, height = np.nanmax(all_xy, axis=0) - np.nanmin(all_xy, axis=0)
    figure = new_figure(map_height_in(width, height, 5.5) + 0.6)
    axes = figure.add_subplot()

    served = plan != problem.nowhere
    opened = problem.opened(plan)
    links = [places.path(demand, plan[demand]) * places.scale for demand in np.flatnonzero(served)]
    link_width = 1.3 if len(plan) <= 200 else 0.5
    axes.add_collection(LineCollection(links, colors=colour, linewidths=link_width))

    shrink = min(1.0, 60 / len(plan) + 0.05)  # many demands get smaller circles
    demand_sizes = (12 + 90 * problem.amount / (problem.amount.max() or 1.0)) * shrink
    site_size = 70 if len(site_xy) <= 50 else 22
    entries = []
    for xy, size, marker, fill, edge, name in (
        (site_xy[~opened], site_size / 2, "s", "white", GREY, "Site not built"),
        (demand_xy[served], demand_sizes[served], "o", "white", INK, "Demand served"),
        (demand_xy[~served], demand_sizes[~served], "o", VERMILION, INK, "Demand not served"),
        (site_xy[opened], site_size, "s", colour, INK, "Plant"),
    ):
        if len(xy):
            axes.scatter(*xy.T, s=size, c=fill, marker=marker, edgecolors=edge, linewidths=0.7, zorder=3)
            style = {"linestyle": "", "marker": marker, "color": fill, "markeredgecolor": edge}
            entries.append(Line2D([], [], label=name, **style))
    if opened.sum() <= _MAX_LABELS:
        for site in np.flatnonzero(opened & np.isfinite(site_xy[:, 0])):
            _label_plant(axes, problem.sites[site], site_xy[site])
    style_map(axes, margin=0.07)
    legend_below(figure, entries[::-1])
    return figure


def _label_plant(axes: Any, name: str, xy: np.ndarray) -> None:
    style = {"textcoords": "offset points", "fontsize": 9, "in_layout": False}
    axes.annotate(name[:_MAX_NAME_LETTERS], xy, (6, 6), **style)


def _style(label: str) -> tuple[str, str]:
    """The colour and the marker of a plan with this label."""
    return next(style for name, style in _STYLES.items() if name in label)
