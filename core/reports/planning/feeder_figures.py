"""The figures of the feeder report."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...planning.feeders.ants import Colony
from ...planning.feeders.model import LOADING_CLASSES, NONE
from ...planning.feeders.study import Study
from ..figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    legend_below,
    loading_colours,
    loading_legend,
    map_height_in,
    new_figure,
    style_axes,
    style_map,
)

_MAX_LABELS = 40
_SMALL_FEEDER_NODES = 1500  # up to this, symbols are drawn large


def feeder_map(study: Study, paths: list[np.ndarray], node_xy: np.ndarray) -> Figure:
    """A map of the feeder, coloured by loading. `paths` are the sections that feed nodes 1, 2 and so on."""
    width, height = np.ptp(np.vstack(paths), axis=0)
    figure = new_figure(map_height_in(width, height, 6.5) + 0.9)
    axes = figure.add_subplot()
    entries = loading_legend(LOADING_CLASSES)
    entries += _draw_sections(axes, study, paths)
    entries += _draw_nodes(axes, study, node_xy)
    style_map(axes, margin=0.06)
    legend_below(figure, entries, columns=5)
    return figure


def voltage_profile(study: Study) -> Figure:
    """A chart of the voltage against the distance from the source, along every branch."""
    chosen = study.chosen
    feeder = study.model.feeder
    distance_km = feeder.sum_from_source(feeder.length_m) / 1000
    # Each node has two points on the chart. They differ by the drop in the node's transformer.
    on_line = np.c_[distance_km, 100 * (1 - chosen.line_drop)]
    at_load = np.c_[distance_km, 100 * (1 - chosen.drop)]
    figure = new_figure(4.4)
    axes = figure.add_subplot()

    def draw(starts: np.ndarray, ends: np.ndarray, **style: object) -> None:
        axes.add_collection(LineCollection(np.stack([starts, ends], axis=1), **style))

    for name, nodes, is_low in _voltage_levels(study):
        parents = feeder.parent[nodes]
        label = f"{name} sections"
        if is_low:
            draw(at_load[parents], on_line[nodes], color=GREEN, linewidth=1.0, label=label)
        else:
            draw(on_line[parents], on_line[nodes], color=BLUE, linewidth=2.0, label=label)
    transformers = chosen.design.transformer != NONE
    dotted = {"color": GREY, "linewidth": 1.0, "linestyle": ":"}
    draw(on_line[transformers], at_load[transformers], label="Transformers", **dotted)

    loads = feeder.load_kva > 0
    axes.plot(*at_load[loads].T, "o", color=INK, markersize=2.5, label="Loads, by linear drop")
    if study.flow is not None:
        by_flow = 100 * (1 - study.flow.drop[loads])
        axes.plot(distance_km[loads], by_flow, "x", color=ORANGE, markersize=4, label="Loads, by load flow")
    max_drop = study.model.terms.max_drop
    if max_drop <= 4 * chosen.drop.max():  # a limit far below the voltages would flatten the chart
        axes.axhline(100 * (1 - max_drop), color=VERMILION, linestyle="--", label="Limit")
    axes.autoscale_view()
    style_axes(axes, "Distance from the source (km)", "Voltage (% of source voltage)")
    legend_below(figure, axes.get_legend_handles_labels()[0], columns=3)
    return figure


def colony_history(colony: Colony, least_cost: float) -> Figure:
    """A chart of the mean and the best cost in each round of the ant colony, relative to `least_cost`."""
    figure = new_figure(3.2)
    axes = figure.add_subplot()
    for costs, colour, label in (
        (colony.mean_cost, GREY, "Mean of the round"),
        (colony.best_cost, BLUE, "Best so far"),
    ):
        rounds = np.arange(len(costs)) + 1
        excess_percent = 100 * (np.array(costs) / (least_cost or 1.0) - 1)
        axes.plot(rounds, excess_percent, color=colour, label=label)
    style_axes(axes, "Round", "Cost above the final design (%)")
    legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure


def _voltage_levels(study: Study) -> list[tuple[str, np.ndarray, bool]]:
    """For each voltage in use: its name, the nodes that are fed at it, and whether it is the low voltage."""
    conductor = study.chosen.design.conductor
    levels = []
    for is_low in (False, True):
        nodes = np.flatnonzero((conductor != NONE) & (study.chosen.is_low == is_low))
        if len(nodes):
            voltage_kv = study.model.conductors.voltage_kv[conductor[nodes[0]]]
            levels.append((f"{voltage_kv:g} kV", nodes, is_low))
    return levels


def _draw_sections(axes: Any, study: Study, paths: list[np.ndarray]) -> list[Line2D]:
    """Draw the sections, and return a legend entry for each voltage."""
    entries = []
    for name, nodes, is_low in _voltage_levels(study):
        lines = [paths[node - 1] for node in nodes]
        width = 1.1 if is_low else 3.4
        colours = loading_colours(study.chosen.sections.loading[nodes], LOADING_CLASSES)
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=width, capstyle="round"))
        entries.append(Line2D([], [], color=GREY, linewidth=width, label=name))
    return entries


def _draw_nodes(axes: Any, study: Study, node_xy: np.ndarray) -> list[Line2D]:
    """Draw the loads, the source and the transformers, and return their legend entries."""
    chosen = study.chosen
    feeder = study.model.feeder
    located = np.isfinite(node_xy[:, 0])
    loads = np.flatnonzero((feeder.load_kva > 0) & located)
    source = np.flatnonzero(located[:1])
    transformers = np.flatnonzero((chosen.design.transformer != NONE) & located)
    transformer_colours = loading_colours(chosen.transformers.loading[transformers], LOADING_CLASSES)
    is_small = len(feeder) <= _SMALL_FEEDER_NODES
    entries = []
    for nodes, size, colour, marker, label in (
        (loads, 12 if is_small else 3, "white", "o", "Load"),
        (source, 170, "white", "s", "Source"),
        (transformers, 80 if is_small else 20, transformer_colours, "^", "Transformer"),
    ):
        if len(nodes):
            outline = {"edgecolors": INK, "linewidths": 0.6}
            axes.scatter(*node_xy[nodes].T, s=size, c=colour, marker=marker, zorder=3, **outline)
            style = {"linestyle": "", "marker": marker, "color": "white", "markeredgecolor": INK}
            entries.append(Line2D([], [], label=label, **style))
    if len(transformers) <= _MAX_LABELS:
        _label_transformers(axes, study, transformers, node_xy)
    return entries


def _label_transformers(axes: Any, study: Study, nodes: np.ndarray, node_xy: np.ndarray) -> None:
    style = {"textcoords": "offset points", "fontsize": 8, "in_layout": False}
    for node in nodes:
        rating_kva = study.model.transformers.rating_kva[study.chosen.design.transformer[node]]
        axes.annotate(f"{rating_kva:g} kVA", node_xy[node], (7, 6), **style)
