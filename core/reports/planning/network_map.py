"""An expansion plan drawn as a map, or as a diagram if some buses have no coordinates."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ...planning.expansion.network import Network
from ...planning.expansion.plan import LOADING_CLASSES, Plan
from ...shapes import chainages_m, points_along
from ..figures import (
    GREEN,
    GREY,
    INK,
    VERMILION,
    halo,
    legend_below,
    loading_colours,
    loading_legend,
    map_height_in,
    new_figure,
    style_map,
)

_MAX_LABELS = 120
_MAX_NAME_LETTERS = 24
_SMALL_NETWORK_BUSES = 50  # up to this, symbols and names are drawn large
_MAX_REFINED_BUSES = 400  # refining a diagram needs the distance between every two buses
_REFINING_STEPS = 60
_PIVOT_COUNT = 50  # a larger diagram is laid out from the distances to this many buses


@dataclass(frozen=True, eq=False)
class Geography:
    """Where the buses and corridors are, in any unit that is the same along x and y."""

    bus_xy: np.ndarray  # NaN for a bus without coordinates
    paths: Sequence[np.ndarray | None]  # None for a corridor without a line


def network_figure(plan: Plan, geography: Geography) -> tuple[Figure, bool]:
    """Draw the network with the plan built. Returns the figure, and whether it is a map rather than a diagram."""
    network = plan.network
    xy = _bus_positions(network, geography)
    connected = np.r_[network.start, network.end]
    is_map = bool(np.isfinite(xy[connected]).all())
    if is_map:
        paths = _corridor_paths(plan, xy, geography.paths)
    else:
        xy = _diagram_positions(network)
        paths = _corridor_paths(plan, xy, [None] * len(plan.new))

    width, height = np.ptp(np.vstack(paths), axis=0)
    figure = new_figure(map_height_in(width, height, 8 if len(xy) > 15 else 5) + 0.9)
    axes = figure.add_subplot()
    entries = _draw_corridors(axes, plan, paths)
    entries += _draw_buses(axes, plan, xy)
    if len(xy) <= _MAX_LABELS:
        _label_buses(axes, network, xy)
        _label_new_circuits(axes, plan, paths)
    style_map(axes, margin=0.08)
    legend_below(figure, entries, columns=5)
    return figure, is_map


def _draw_corridors(axes: Any, plan: Plan, paths: list[np.ndarray]) -> list[Any]:
    """Draw the corridors in the colours of their loading, and return the legend entries."""
    by_loading = loading_colours(np.nan_to_num(plan.loading), LOADING_CLASSES)
    is_new = plan.new > 0
    in_service = plan.circuits > 0
    for chosen, colours, width, style in (
        (~in_service, np.full(len(paths), GREY), 0.7, ":"),
        (is_new, np.full(len(paths), INK), 5.4, "-"),  # an outline for the next row
        (is_new, by_loading, 3.2, "-"),
        (in_service & ~is_new, by_loading, 1.4, "-"),
    ):
        lines = [paths[index] for index in np.flatnonzero(chosen)]
        axes.add_collection(LineCollection(lines, colors=colours[chosen], linewidths=width, linestyles=style))
    return [
        *loading_legend(LOADING_CLASSES),
        Line2D([], [], color=INK, linewidth=5, label="new circuits"),
        Line2D([], [], color=GREY, linestyle=":", label="candidate, not built"),
    ]


def _draw_buses(axes: Any, plan: Plan, xy: np.ndarray) -> list[Any]:
    """Draw the buses, and return the legend entries."""
    network = plan.network
    size = 45 if len(xy) <= _SMALL_NETWORK_BUSES else 20 if len(xy) <= 400 else 4
    sheds = plan.shed_mw > 0
    exports = plan.generation_mw > network.load_mw + network.tolerance_mw
    entries = []
    for chosen, marker, colour, label in (
        (~sheds & ~exports, "o", "white", "bus"),
        (exports, "s", GREEN, "bus that exports"),
        (sheds, "v", VERMILION, "bus that sheds load"),
    ):
        if chosen.any():
            style = {"s": size, "c": colour, "marker": marker, "edgecolors": INK}
            entries.append(axes.scatter(*xy[chosen].T, zorder=3, label=label, **style))
    return entries


def _label_buses(axes: Any, network: Network, xy: np.ndarray) -> None:
    for bus in np.flatnonzero(np.isfinite(xy[:, 0])):
        axes.annotate(
            network.buses[bus][:_MAX_NAME_LETTERS],
            xy[bus],
            xytext=(4, 4),
            textcoords="offset points",
            fontsize=9 if len(xy) <= _SMALL_NETWORK_BUSES else 7,
            path_effects=halo(2.5),
            in_layout=False,
            zorder=5,
        )


def _label_new_circuits(axes: Any, plan: Plan, paths: list[np.ndarray]) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": INK, "linewidth": 0.5}
    style = {"fontsize": 7, "ha": "center", "va": "center", "bbox": box, "zorder": 4}
    for corridor in np.flatnonzero(plan.new)[:_MAX_LABELS]:
        path = paths[corridor]
        (middle,) = points_along(path, chainages_m(path)[-1:] / 2)
        axes.text(*middle, f"+{plan.new[corridor]}", **style)


def _bus_positions(network: Network, geography: Geography) -> np.ndarray:
    """The position of each bus. A bus without coordinates is put where its corridors meet."""
    xy = geography.bus_xy.copy()
    corridor_ends: dict[int, list[np.ndarray]] = defaultdict(list)
    for start, end, path in zip(network.start, network.end, geography.paths):
        if path is not None:
            # A line may be drawn in either direction, so both ends are candidates. The likelier is first.
            corridor_ends[start].append(path[[0, -1]])
            corridor_ends[end].append(path[[-1, 0]])
    for bus, pairs in corridor_ends.items():
        if np.isnan(xy[bus, 0]):
            candidates = np.vstack(pairs)
            to_ends = cdist(candidates, candidates).reshape(len(candidates), -1, 2)
            to_nearer_ends = to_ends.min(axis=2)
            xy[bus] = candidates[to_nearer_ends.sum(axis=1).argmin()]
    return xy


def _diagram_positions(network: Network) -> np.ndarray:
    """Positions whose distances follow the number of corridors between the buses.

    Multidimensional scaling from a few pivot buses gives a first layout. Stress majorisation then refines it.
    """
    count = len(network.buses)
    ends = (network.start.astype(np.int32), network.end.astype(np.int32))
    graph = sparse.csr_matrix((np.ones(len(network.start)), ends), shape=(count, count))
    refine = count <= _MAX_REFINED_BUSES
    pivots = np.arange(count) if refine else np.linspace(0, count - 1, _PIVOT_COUNT).astype(int)
    hops = dijkstra(graph, directed=False, indices=pivots, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1

    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, singular_values, _ = np.linalg.svd(centred, full_matrices=False)
    jitter = np.random.default_rng(0).normal(0, 0.01, (count, 2))  # separates buses at the same position
    xy = vectors[:, :2] * np.sqrt(singular_values[:2] / 2) + jitter
    return _reduce_stress(xy, hops) if refine else xy


def _reduce_stress(xy: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """Move the points so that their distances come closer to `hops`. Near pairs count most."""
    weight = np.where(hops > 0, np.maximum(hops, 1) ** -2.0, 0.0)
    laplacian = np.diag(weight.sum(axis=1)) - weight
    inverse = np.linalg.pinv(laplacian, hermitian=True)
    for _ in range(_REFINING_STEPS):
        pull = weight * hops / np.maximum(cdist(xy, xy), 1e-9)
        xy = inverse @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return xy


def _corridor_paths(plan: Plan, xy: np.ndarray, given: Sequence[np.ndarray | None]) -> list[np.ndarray]:
    """The line to draw for each corridor.

    Straight corridors between the same two buses are bent to alternate sides, so that all can be seen.
    Those without a circuit are bent most.
    """
    paths = {}
    drawn_between: Counter[tuple[int, int]] = Counter()
    for corridor in np.argsort(plan.circuits == 0, kind="stable"):
        path = given[corridor]
        if path is None or len(path) == 2:
            low_bus, high_bus = sorted([plan.network.start[corridor], plan.network.end[corridor]])
            earlier = drawn_between[low_bus, high_bus]
            drawn_between[low_bus, high_bus] += 1
            first, last = xy[[low_bus, high_bus]]
            sideways = (last - first)[::-1] * [1, -1]
            steps = (earlier + 1) // 2 * (-1) ** earlier  # 0, -1, 1, -2, 2, ...
            path = np.array([first, (first + last) / 2 + 0.1 * steps * sideways, last])
        paths[corridor] = path
    return [paths[corridor] for corridor in range(len(paths))]
