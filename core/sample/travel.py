"""Least-effort travel over a small raster, for valleys, roads and railways."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

_STEPS = ((0, 1), (1, -1), (1, 0), (1, 1))  # the graph is undirected, so these reach all eight neighbours


def travel(effort: np.ndarray, source: int, grades: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The least effort from the flat index `source` to each cell, and the cell before it on the way.

    `effort` is per cell of length. `grades` is the ground in such units that a step which climbs 1 in a cell's length
    takes twice the effort of a level one.
    """
    index = np.arange(effort.size).reshape(effort.shape)
    rows, columns = effort.shape
    tails = []
    heads = []
    weights = []
    for down, right in _STEPS:
        tail = index[: rows - down, max(-right, 0) : columns - max(right, 0)].ravel()
        head = tail + down * columns + right
        length = np.hypot(down, right)
        weight = length * (effort.flat[tail] + effort.flat[head]) / 2
        if grades is not None:
            weight *= 1 + ((grades.flat[tail] - grades.flat[head]) / length) ** 2
        tails.append(tail)
        heads.append(head)
        weights.append(weight)
    ends = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
    graph = csr_matrix((np.concatenate(weights), ends), shape=(effort.size, effort.size))
    total, before = dijkstra(graph, directed=False, indices=source, return_predecessors=True)
    return total.reshape(effort.shape), before


def easiest_way(effort: np.ndarray, start: int, end: int, grades: np.ndarray | None = None) -> np.ndarray:
    """The flat indices of the cells from `start` to `end`."""
    _, before = travel(effort, end, grades)
    way = [start]
    while way[-1] != end:
        way.append(before[way[-1]])
    return np.array(way)
