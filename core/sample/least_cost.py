"""Least-cost paths over a small raster, for valleys, roads and railways."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..grid import Grid
from .rasters import Window

BARRIER_COST = 1e4  # of a cell that a path enters only if there is no other way
_STEPS = ((0, 1), (1, -1), (1, 0), (1, 1))  # the graph is undirected, so these reach all eight neighbours


def accumulated_cost(cost: np.ndarray, source: int, heights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The least cost from the flat index `source` to each cell, and each cell's predecessor on that path.

    `cost` is for a step of one cell's length. `heights` are scaled so that a climb of 1 in that length doubles it.
    """
    index = np.arange(cost.size).reshape(cost.shape)
    rows, columns = cost.shape
    tails = []
    heads = []
    weights = []
    for down, right in _STEPS:
        tail = index[: rows - down, max(-right, 0) : columns - max(right, 0)].ravel()
        head = tail + down * columns + right
        length = np.hypot(down, right)
        weight = length * (cost.flat[tail] + cost.flat[head]) / 2
        if heights is not None:
            weight *= 1 + ((heights.flat[tail] - heights.flat[head]) / length) ** 2
        tails.append(tail)
        heads.append(head)
        weights.append(weight)
    ends = (np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32))
    graph = csr_matrix((np.concatenate(weights), ends), shape=(cost.size, cost.size))
    total, predecessors = dijkstra(graph, directed=False, indices=source, return_predecessors=True)
    return total.reshape(cost.shape), predecessors


def cheapest_path(cost: np.ndarray, start: int, end: int, heights: np.ndarray | None = None) -> np.ndarray:
    """The flat indices of the cells from `start` to `end`."""
    _, predecessors = accumulated_cost(cost, end, heights)
    path = [start]
    while path[-1] != end:
        path.append(predecessors[path[-1]])
    return np.array(path)


def cheapest_path_within(
    grid: Grid, window: Window, cost: np.ndarray, ends_xy: np.ndarray, heights: np.ndarray | None
) -> np.ndarray:
    """The cheapest path between two points that stays in a window, as flat indices of the whole grid."""
    top = window[0].start
    left = window[1].start
    shape = cost[window].shape
    row, column = grid.cell(ends_xy)
    start, end = np.ravel_multi_index((row - top, column - left), shape)
    path = cheapest_path(cost[window], start, end, None if heights is None else heights[window])
    row, column = np.unravel_index(path, shape)
    return (row + top) * grid.columns + column + left
