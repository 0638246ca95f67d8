"""Picks the legs of a network that are worth pricing, from a few samples of the ground under each."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m, economic_tower
from .rough_ground import RoughGround

_SAMPLES = 6
# A leg that wins is a lucky one: its spans are longer than usual, and its towers find better sites than the mean.
_LUCKY_SPANS = 1.07
_LUCKY_SITES = 0.7


class Shortlist:
    def __init__(self, ground: RoughGround, design: Design) -> None:
        self._ground = ground
        self._design = design
        self._span_m = economic_span_m(design)
        self._tower_price = economic_tower(design)[0]

    def guess(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(legs, 3), without the towers at the ends. The cost is infinite where a leg is seen to be unbuildable."""
        length_m = np.hypot(*(ends - starts).T)
        blocked, site_cost, impact, access_m = self._ground.sampled(starts, ends, _SAMPLES)
        towers = np.maximum(length_m / (self._span_m * _LUCKY_SPANS) - 1, 0)
        cost = length_m * self._design.conductor_cost_per_m + towers * (self._tower_price + _LUCKY_SITES * site_cost)
        cost[blocked | (length_m < self._design.min_span_m)] = np.inf
        return np.c_[cost, impact * length_m / 1000, towers * _LUCKY_SITES * access_m / 1000]


def through_costs(
    tail: np.ndarray, head: np.ndarray, costs: np.ndarray, starts: np.ndarray, ends: np.ndarray, nodes: int
) -> np.ndarray:
    """The cheapest path over each leg, in networks that lie side by side. The legs are sorted by tail."""
    graph = sparse.csr_matrix((costs, head, np.searchsorted(tail, np.arange(nodes + 1))), (nodes, nodes))
    ahead = csgraph.dijkstra(graph, indices=starts, min_only=True)
    behind = csgraph.dijkstra(graph.T, indices=ends, min_only=True)
    return np.asarray(ahead[tail] + costs + behind[head])


def best_share(scores: np.ndarray, sizes: np.ndarray, group: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Indices of the items with the least scores in each group, up to that group's share of its total size."""
    order = np.lexsort([scores, group])
    totals = np.bincount(group, sizes, len(shares))
    before = np.cumsum(sizes[order]) - sizes[order]
    return np.asarray(order[before <= (np.cumsum(totals) - totals * (1 - shares))[group[order]]])
