"""An expansion plan drawn as a map, or as a diagram where its buses have no place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ..planning.expansion.network import Network
from ..planning.expansion.plan import LOADING_CLASSES, Plan
from ..shapes import chainages_m, points_along
from .figures import BLUE, GREEN, GREY, INK, ORANGE, SKY, VERMILION, legend_below, new_figure

_COLOURS = (SKY, BLUE, ORANGE, VERMILION)
_MOST_NAMED = 120
_MOST_RELAXED = 400
_PIVOTS = 50


@dataclass(frozen=True, eq=False)
class Geography:
    """In any units that are the same along x and y. A bus without a place is NaN, a corridor without a path None."""

    bus_xy: np.ndarray
    paths: Sequence[np.ndarray | None]


def network_figure(plan: Plan, geography: Geography) -> tuple[Figure, bool]:
    """The figure, and whether it is a true map."""
    network = plan.network
    xy = _placed(plan.network, geography)
    is_map = bool(np.isfinite(xy[np.r_[network.start, network.end]]).all())
    xy = xy if is_map else _laid_out(network)
    paths = _paths(plan, xy, geography.paths if is_map else [None] * len(plan.new))
    width, height = np.ptp(np.vstack(paths), axis=0)
    figure = new_figure(float(np.clip(9 * height / max(width, 1e-9), 2.5, 8 if len(xy) > 15 else 5)) + 0.9)
    axes = figure.add_subplot()
    grade = np.searchsorted([upper for upper, _ in LOADING_CLASSES], np.nan_to_num(plan.loading))
    colours = np.array(_COLOURS)[grade]
    for chosen, colour, line_width, style in (
        (plan.circuits == 0, np.full(len(paths), GREY), 0.7, ":"),
        (plan.new > 0, np.full(len(paths), INK), 5.4, "-"),
        (plan.new > 0, colours, 3.2, "-"),
        ((plan.new == 0) & (plan.circuits > 0), colours, 1.4, "-"),
    ):
        lines = [paths[index] for index in np.flatnonzero(chosen)]
        axes.add_collection(LineCollection(lines, colors=colour[chosen], linewidths=line_width, linestyles=style))
    size = 45 if len(xy) <= 50 else 20 if len(xy) <= _MOST_RELAXED else 4
    sheds = plan.shed_mw > 0
    exports = plan.generation_mw > network.load_mw + network.tolerance_mw
    kinds = (~sheds & ~exports, "o", "white", "bus"), (exports, "s", GREEN, "exports"), (sheds, "v", VERMILION, "sheds")
    handles = [Line2D([], [], color=colour, label=label) for colour, (_, label) in zip(_COLOURS, LOADING_CLASSES)]
    handles.append(Line2D([], [], color=INK, linewidth=5, label="new circuits"))
    handles.append(Line2D([], [], color=GREY, linestyle=":", label="candidate, not built"))
    for chosen, marker, colour, label in kinds:
        if chosen.any():
            look = {"s": size, "c": colour, "marker": marker, "edgecolors": INK}
            handles.append(axes.scatter(*xy[chosen].T, zorder=3, label=label, **look))
    if len(xy) <= _MOST_NAMED:
        font = {"fontsize": 9 if len(xy) <= 50 else 7, "xytext": (4, 4), "textcoords": "offset points", "zorder": 5}
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for bus in np.flatnonzero(np.isfinite(xy[:, 0])):
            axes.annotate(network.buses[bus][:24], xy[bus], in_layout=False, path_effects=halo, **font)
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": INK, "linewidth": 0.5}
        for index in np.flatnonzero(plan.new)[:_MOST_NAMED]:
            middle = points_along(paths[index], chainages_m(paths[index])[-1:] / 2)[0]
            axes.text(*middle, f"+{plan.new[index]}", fontsize=7, ha="center", va="center", bbox=box, zorder=4)
    axes.margins(0.08)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    legend_below(figure, handles, 5)
    return figure, is_map


def _placed(network: Network, geography: Geography) -> np.ndarray:
    """A bus with no point of its own lies where its corridors meet, whichever way they were drawn."""
    xy = geography.bus_xy.copy()
    ends: dict[int, list[np.ndarray]] = {}
    for start, end, path in zip(network.start, network.end, geography.paths):
        if path is not None:
            ends.setdefault(start, []).append(path[[0, -1]])
            ends.setdefault(end, []).append(path[[-1, 0]])
    for bus, pairs in ends.items():
        if np.isnan(xy[bus, 0]):
            points = np.vstack(pairs)
            xy[bus] = points[cdist(points, points).reshape(len(points), -1, 2).min(axis=2).sum(axis=1).argmin()]
    return xy


def _laid_out(network: Network) -> np.ndarray:
    """Places whose distances follow the count of corridors between buses: pivot scaling, then stress majorisation."""
    size = len(network.buses)
    ends = network.start.astype(np.int32), network.end.astype(np.int32)
    graph = sparse.csr_matrix((np.ones(len(network.start)), ends), shape=(size, size))
    pivots = np.arange(size) if size <= _MOST_RELAXED else np.linspace(0, size - 1, _PIVOTS).astype(int)
    hops = dijkstra(graph, directed=False, indices=pivots, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2
    left, scale, _ = np.linalg.svd(squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean(), False)
    xy = left[:, :2] * np.sqrt(scale[:2] / 2) + np.random.default_rng(0).normal(0, 0.01, (size, 2))
    if size <= _MOST_RELAXED:
        weight = np.where(hops > 0, np.maximum(hops, 1) ** -2.0, 0.0)
        inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
        for _ in range(60):
            pull = weight * hops / np.maximum(cdist(xy, xy), 1e-9)
            xy = inverse @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return xy


def _paths(plan: Plan, xy: np.ndarray, given: Sequence[np.ndarray | None]) -> list[np.ndarray]:
    """Straight corridors between the same buses bow apart, those that carry nothing the furthest."""
    paths = {}
    seen = dict[tuple[int, int], int]()
    for index in np.argsort(plan.circuits == 0, kind="stable"):
        start = plan.network.start[index]
        end = plan.network.end[index]
        path = given[index]
        if path is None or len(path) == 2:
            pair = min(start, end), max(start, end)
            earlier = seen[pair] = seen.get(pair, -1) + 1
            first, last = xy[list(pair)]
            bow = 0.1 * ((earlier + 1) // 2) * (-1) ** earlier * (last - first)[::-1] * [1, -1]
            path = np.array([first, (first + last) / 2 + bow, last])
        paths[index] = path
    return [paths[index] for index in range(len(paths))]
