"""How much dearer than the best path it is to pass through each cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...errors import InputError
from ...progress import Progress
from .guide_graph import Guide

BLOCKS = 150_000
# With no weight on length, any detour over harmless ground would be free.
LEAST_COST_SHARE = 0.01
# Of an objective's value over ordinary ground. Where the best paths all but agree, their spread is only noise.
_LEAST_SPREAD = 0.05

Step = tuple[int, int]

# Each of these steps is the sum of two earlier ones. With their mirror images they make 64 directions.
_SUMS: tuple[tuple[Step, Step], ...] = (
    ((0, 1), (1, 2)),
    ((1, 1), (1, 2)),
    ((0, 1), (1, 3)),
    ((1, 1), (2, 3)),
    ((0, 1), (1, 4)),
    ((0, 1), (1, 5)),
)


@dataclass(frozen=True, eq=False)
class Corridor:
    dearer_percent: np.ndarray  # on the site's grid; NaN where no line can come
    weights: np.ndarray  # per unit of cost, impact and access_km


def find_corridor(guide: Guide, terminals: np.ndarray, shares: np.ndarray, progress: Progress) -> Corridor:
    """100 × (the best path through a cell ÷ the best of all - 1). A path between the terminals must exist."""
    regions = guide.region_at(terminals)
    if not np.ptp(regions):
        side_m = guide.regions.blocks.cell_m
        raise InputError(f"The terminals lie within one square of {side_m:g} m. Clip the DEM to the area round them.")
    if not guide.rates[1:, 0].all():
        raise InputError("The line design's towers and wire cost nothing, so no path is dearer. Give them prices.")
    weights = _weights(guide, terminals, shares, progress.part(0, 0.3))
    graph = _in_more_directions(guide, guide.graph(weights), progress)
    extra = np.full(guide.regions.count, np.inf)
    best = 0.0
    before = None
    for done, region in enumerate(regions):
        progress.report(0.4 + 0.6 * done / len(regions))
        costs = csgraph.dijkstra(graph, directed=False, indices=int(region))
        if before is not None:
            best += before[region]
            np.minimum(extra, before + costs - before[region], out=extra)
        before = costs
    percent = np.where(np.isfinite(extra), (100 * extra / best).round(6).clip(0), np.nan)
    return Corridor(percent.astype(np.float32)[guide.regions.of_cell], weights)


def _weights(guide: Guide, terminals: np.ndarray, shares: np.ndarray, progress: Progress) -> np.ndarray:
    """Each share over its objective's spread among the best paths for each objective, as routes are ranked."""
    if not shares[1:].any():
        return shares
    usual = guide.rates[1:].mean(axis=0) * np.hypot(*np.diff(terminals, axis=0).T).sum()
    per_usual = np.divide(1, usual, out=np.zeros(3), where=usual > 0)
    totals = []
    for objective in np.flatnonzero(usual):
        graph = guide.graph((np.eye(3)[objective] + 1e-3) * per_usual)
        totals.append(np.zeros(3))
        for start, end in zip(terminals[:-1], terminals[1:]):
            progress.report(objective / 3)
            totals[-1] += guide.totals(guide.path(graph, start, end))
    spread = np.maximum(np.ptp(totals, axis=0), _LEAST_SPREAD * usual)
    return np.asarray(
        np.divide(np.maximum(shares, [LEAST_COST_SHARE, 0, 0]), spread, out=np.zeros(3), where=spread > 0)
    )


def _in_more_directions(guide: Guide, graph: sparse.csr_matrix, progress: Progress) -> sparse.csr_matrix:
    """The arcs one way only, and more that each straighten two of them.

    On 16 neighbours a straight line is up to 2.7 % too long, by its bearing. That is as much as a usual tolerance, and
    would make one corridor twice as wide as another on the same ground. A new arc follows two old ones, so it passes
    no wall that they do not.
    """
    count = guide.regions.count
    arcs = sparse.triu(graph, format="coo")
    ends = np.r_[arcs.row, arcs.col], np.r_[arcs.col, arcs.row]
    step = guide.regions.block[ends[1]] - guide.regions.block[ends[0]]
    cost = np.tile(arcs.data, 2)
    code = (5 * step[:, 0] + step[:, 1]).astype(np.int8)
    tails = [arcs.row]
    heads = [arcs.col]
    costs = [arcs.data]
    for turn in ([[1, 0], [0, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1], [1, 0]]):
        progress.check()
        # For each step, where it leads from each region and at what cost. Region 0 leads nowhere.
        leads: dict[Step, tuple[np.ndarray, np.ndarray]] = {}
        for basic in ((0, 1), (1, 1), (1, 2)):
            found = code == np.dot([5, 1], np.dot(turn, basic))
            leads[basic] = head, price = np.zeros(count, np.int32), np.zeros(count)
            head[ends[0][found]] = ends[1][found]
            price[ends[0][found]] = cost[found]
        for first, second in _SUMS:
            both = first[0] + second[0], first[1] + second[1]
            (middle, to_middle) = leads[first]
            (last, to_last) = leads[second]
            straighter = np.hypot(*both) / (np.hypot(*first) + np.hypot(*second))
            leads[both] = head, price = last[middle], (to_middle + to_last[middle]) * straighter
            tails.append(np.flatnonzero(head).astype(np.int32))
            heads.append(head[tails[-1]])
            costs.append(price[tails[-1]])
    return sparse.csr_matrix((np.concatenate(costs), (np.concatenate(tails), np.concatenate(heads))), graph.shape)
