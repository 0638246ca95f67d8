"""The figures of the siting report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Callable

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..planning.siting.problem import COMPROMISE, LABELS, OBJECTIVES
from ..planning.siting.study import Study
from .figures import (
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
    new_figure,
    style_axes,
)

_LOOKS = dict(zip((COMPROMISE, *LABELS), zip((PURPLE, BLUE, ORANGE, SKY, GREEN), MARKERS)))
_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Places:
    """`path(demand, site)` is a link's line. Times `scale`, x and y are in the same unit."""

    site_xy: np.ndarray
    demand_xy: np.ndarray
    path: Callable[[int, int], np.ndarray]
    scale: np.ndarray


def labelled(study: Study) -> list[int]:
    """The compromise first."""
    rows = [row for row, label in enumerate(study.labels) if label]
    return sorted(rows, key=lambda row: COMPROMISE not in study.labels[row])


def plan_title(study: Study, row: int) -> str:
    return f"Plan {row + 1}: {study.labels[row]}"


def trade_off(study: Study) -> Figure:
    pairs = list(combinations(study.problem.contested, 2))
    rows = math.ceil(len(pairs) / 3)
    figure = new_figure(3.1 * rows + 0.7)
    for axes, pair in zip(figure.subplots(rows, min(len(pairs), 3), squeeze=False).ravel(), pairs):
        axes.scatter(*study.values[:, pair].T, s=12, color=GREY, alpha=0.7, linewidths=0, label="Other plans")
        for row in labelled(study)[::-1]:
            colour, marker = _look(study.labels[row])
            style = {"color": colour, "marker": marker, "markeredgecolor": "white", "markersize": 10, "linestyle": ""}
            axes.plot(*study.values[row, pair], label=plan_title(study, row), **style)
        style_axes(axes, *(OBJECTIVES[objective].capitalize() for objective in pair))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    legend_below(figure, axes.get_legend_handles_labels()[0], 3)
    return figure


def plan_map(study: Study, row: int, places: Places) -> Figure:
    problem = study.problem
    plan = study.plans[row]
    colour = _look(study.labels[row])[0]
    site_xy = places.site_xy * places.scale
    demand_xy = places.demand_xy * places.scale
    everything = np.vstack([site_xy, demand_xy])
    width, height = np.nanmax(everything, axis=0) - np.nanmin(everything, axis=0)
    figure = new_figure(float(np.clip(9 * height / max(width, 1e-9), 2.5, 5.5)) + 0.6)
    axes = figure.add_subplot()
    served = plan != problem.nowhere
    opened = problem.opened(plan)
    paths = [places.path(demand, plan[demand]) * places.scale for demand in np.flatnonzero(served)]
    axes.add_collection(LineCollection(paths, colors=colour, linewidths=1.3 if len(plan) <= 200 else 0.5))
    sizes = (12 + 90 * problem.amount / (problem.amount.max() or 1.0)) * min(1.0, 60 / len(plan) + 0.05)
    site_size = 70 if len(site_xy) <= 50 else 22
    handles = []
    for xy, size, marker, fill, edge, name in (
        (site_xy[~opened], site_size / 2, "s", "white", GREY, "Site not built"),
        (demand_xy[served], sizes[served], "o", "white", INK, "Demand served"),
        (demand_xy[~served], sizes[~served], "o", VERMILION, INK, "Demand not served"),
        (site_xy[opened], site_size, "s", colour, INK, "Plant"),
    ):
        if len(xy):
            axes.scatter(*xy.T, s=size, c=fill, marker=marker, edgecolors=edge, linewidths=0.7, zorder=3)
            handles.append(Line2D([], [], linestyle="", marker=marker, color=fill, markeredgecolor=edge, label=name))
    if opened.sum() <= _MOST_NAMED:
        for site in np.flatnonzero(opened & np.isfinite(site_xy[:, 0])):
            name = problem.sites[site][:24]
            axes.annotate(name, site_xy[site], (6, 6), textcoords="offset points", fontsize=9, in_layout=False)
    axes.margins(0.07)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    legend_below(figure, handles[::-1])
    return figure


def _look(label: str) -> tuple[str, str]:
    return next(look for name, look in _LOOKS.items() if name in label)
