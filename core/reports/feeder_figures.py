"""The figures of the feeder report."""

from __future__ import annotations

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..planning.feeders.ants import Colony
from ..planning.feeders.model import LOADING_CLASSES, NONE
from ..planning.feeders.study import Study
from .figures import BLUE, GREEN, GREY, INK, ORANGE, SKY, VERMILION, legend_below, new_figure, style_axes

_COLOURS = np.array([SKY, BLUE, ORANGE, VERMILION])
_MOST_NAMED = 40


def levels(study: Study) -> list[tuple[str, np.ndarray, bool]]:
    """For each voltage in use: its name, the nodes whose sections have it, and whether it is the low one."""
    wire = study.chosen.design.conductor
    found = []
    for is_low in (False, True):
        nodes = np.flatnonzero((wire != NONE) & (study.chosen.is_low == is_low))
        if len(nodes):
            found.append((f"{study.model.conductors.voltage_kv[wire[nodes[0]]]:g} kV", nodes, is_low))
    return found


def feeder_map(study: Study, paths: list[np.ndarray], node_xy: np.ndarray) -> Figure:
    """`paths` are of the sections that feed nodes 1, 2 and so on."""
    chosen = study.chosen
    feeder = study.model.feeder
    width, height = np.ptp(np.vstack(paths), axis=0)
    figure = new_figure(float(np.clip(9 * height / max(width, 1e-12), 2.5, 6.5)) + 0.9)
    axes = figure.add_subplot()
    handles = [Line2D([], [], color=colour, label=label) for colour, (_, label) in zip(_COLOURS, LOADING_CLASSES)]
    for name, nodes, is_low in levels(study):
        lines = [paths[node - 1] for node in nodes]
        line_width = 1.1 if is_low else 3.4
        colours = _colours(chosen.sections.loading[nodes])
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=line_width, capstyle="round"))
        handles.append(Line2D([], [], color=GREY, linewidth=line_width, label=name))
    placed = np.isfinite(node_xy[:, 0])
    units = np.flatnonzero((chosen.design.transformer != NONE) & placed)
    few = len(feeder) <= 1500
    for nodes, size, colour, marker, label in (
        (np.flatnonzero((feeder.load_kva > 0) & placed), 12 if few else 3, "white", "o", "Load"),
        (np.flatnonzero(placed[:1]), 170, "white", "s", "Source"),
        (units, 80 if few else 20, _colours(chosen.transformers.loading[units]), "^", "Transformer"),
    ):
        if len(nodes):
            axes.scatter(*node_xy[nodes].T, s=size, c=colour, marker=marker, edgecolors=INK, linewidths=0.6, zorder=3)
            style = {"linestyle": "", "marker": marker, "color": "white", "markeredgecolor": INK}
            handles.append(Line2D([], [], label=label, **style))
    for node in units if len(units) <= _MOST_NAMED else ():
        rating = f"{study.model.transformers.rating_kva[chosen.design.transformer[node]]:g} kVA"
        axes.annotate(rating, node_xy[node], (7, 6), textcoords="offset points", fontsize=8, in_layout=False)
    axes.margins(0.06)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    legend_below(figure, handles, 5)
    return figure


def voltage_profile(study: Study) -> Figure:
    chosen = study.chosen
    feeder = study.model.feeder
    distance_km = feeder.sum_from_source(feeder.length_m) / 1000
    on_line = 100 * (1 - chosen.line_drop)
    at_load = 100 * (1 - chosen.drop)
    figure = new_figure(4.4)
    axes = figure.add_subplot()

    def draw(
        start: np.ndarray, start_percent: np.ndarray, end: np.ndarray, end_percent: np.ndarray, **style: object
    ) -> None:
        segments = np.stack(
            [np.c_[distance_km[start], start_percent[start]], np.c_[distance_km[end], end_percent[end]]], 1
        )
        axes.add_collection(LineCollection(segments, **style))

    for name, nodes, is_low in levels(study):
        style = {"color": GREEN if is_low else BLUE, "linewidth": 1.0 if is_low else 2.0, "label": f"{name} sections"}
        draw(feeder.parent[nodes], at_load if is_low else on_line, nodes, on_line, **style)
    units = np.flatnonzero(chosen.design.transformer != NONE)
    draw(units, on_line, units, at_load, color=GREY, linewidth=1.0, linestyle=":", label="Transformers")
    loads = feeder.load_kva > 0
    axes.plot(distance_km[loads], at_load[loads], "o", color=INK, markersize=2.5, label="Loads, linear")
    if study.flow is not None:
        by_flow = 100 * (1 - study.flow.drop[loads])
        axes.plot(distance_km[loads], by_flow, "x", color=ORANGE, markersize=4, label="Loads, by load flow")
    if study.model.terms.max_drop <= 4 * chosen.drop.max():
        axes.axhline(100 * (1 - study.model.terms.max_drop), color=VERMILION, linestyle="--", label="Limit")
    axes.autoscale_view()
    style_axes(axes, "Distance from the source (km)", "Voltage (% of the source's)")
    legend_below(figure, axes.get_legend_handles_labels()[0], 3)
    return figure


def colony_history(colony: Colony, least_cost: float) -> Figure:
    figure = new_figure(3.2)
    axes = figure.add_subplot()
    for costs, colour, label in ((colony.mean_cost, GREY, "The ants' mean"), (colony.best_cost, BLUE, "Best so far")):
        axes.plot(
            np.arange(len(costs)) + 1, 100 * (np.array(costs) / (least_cost or 1.0) - 1), color=colour, label=label
        )
    style_axes(axes, "Round", "Cost above the design's (%)")
    legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure


def _colours(loading: np.ndarray) -> np.ndarray:
    return np.asarray(_COLOURS[np.searchsorted([upper for upper, _ in LOADING_CLASSES], loading)])
