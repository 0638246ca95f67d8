"""Cheapest paths through many small networks at once, which lie side by side in one graph."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...progress import Progress
from ...shapes import runs
from ..pricing.leg_prices import Bends

# Costs are scaled so that a whole route costs about 1. This outweighs any of them.
FAULT = 1e3


class Paths:
    """The legs are sorted by tail, then head. Where the angle sets a tower's price, the graph's states are legs."""

    def __init__(
        self, xy: np.ndarray, tail: np.ndarray, head: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> None:
        self._xy = xy
        self._tail = tail
        self._head = head
        self._starts = starts
        self._ends = ends
        self._keys = tail * len(xy) + head
        # Each arc pays for one leg, and perhaps for the turn into it.
        self._from = tail
        self._to = head
        self._leg = np.arange(len(tail))
        self._turn = np.zeros(1)
        self._node = np.arange(len(xy))
        self._first = starts
        self._last = ends

    def charge_turns(self, bends: Bends, cost_weight: np.ndarray, spine: np.ndarray) -> None:
        """`cost_weight` and `spine` are by leg. A turn that no tower allows is a fault, and open only on a spine."""
        xy = self._xy
        tail = self._tail
        head = self._head
        # The states are the legs and then the nodes; a leg into an end leads to that node.
        state = np.where(np.isin(head, self._ends), len(tail) + head, np.arange(len(tail)))
        leaving = np.searchsorted(tail, np.arange(len(xy) + 1))
        source, place = runs(np.diff(leaving)[np.r_[head, self._starts]])
        leg = leaving[np.r_[head, self._starts]][source] + place
        turning = np.searchsorted(source, len(tail))
        before = source[:turning]
        after = leg[:turning]
        bearing_deg = np.degrees(np.arctan2(*(xy[head] - xy[tail]).T))
        surcharge = bends.surcharge(180 - np.abs(180 - np.abs(bearing_deg[after] - bearing_deg[before])))
        turn = np.zeros(len(leg))
        turn[:turning] = np.where(
            np.isinf(surcharge), np.where(spine[before] & spine[after], FAULT, np.inf), surcharge * cost_weight[after]
        )
        source[turning:] = len(tail) + tail[leg[turning:]]
        kept = np.isfinite(turn)
        self._from = source[kept]
        self._to = state[leg[kept]]
        self._leg = leg[kept]
        self._turn = turn[kept]
        self._node = np.r_[head, np.arange(len(xy))]
        self._first = len(tail) + self._starts
        self._last = len(tail) + self._ends

    def cheapest(self, costs: np.ndarray, most_legs: int | None, progress: Progress) -> list[np.ndarray]:
        """The legs of each network's path. Each leg beyond `most_legs` costs a `FAULT`."""
        progress.check()
        arc_costs = costs[self._leg] + self._turn
        chains = self._unlimited(arc_costs) if most_legs is None else self._limited(arc_costs, most_legs, progress)
        nodes = [self._node[chain[::-1]] for chain in chains]
        return [np.searchsorted(self._keys, path[:-1] * len(self._xy) + path[1:]) for path in nodes]

    def _unlimited(self, arc_costs: np.ndarray) -> list[list[int]]:
        count = len(self._node)
        rows = np.searchsorted(self._from, np.arange(count + 1))
        graph = sparse.csr_matrix((arc_costs, self._to, rows), (count, count))
        before = csgraph.dijkstra(graph, indices=self._first, return_predecessors=True, min_only=True)[1].tolist()
        chains = [[last] for last in self._last.tolist()]
        for chain in chains:
            while before[chain[-1]] >= 0:
                chain.append(before[chain[-1]])
        return chains

    def _limited(self, arc_costs: np.ndarray, most_legs: int, progress: Progress) -> list[list[int]]:
        """Bellman and Ford's method: after n rounds, the cheapest way to each state in at most n legs."""
        order = np.argsort(self._to, kind="stable")
        source = self._from[order]
        target = self._to[order]
        arc_costs = arc_costs[order]
        best = np.full(len(self._node), np.inf)
        best[self._first] = 0
        changed = best == 0
        rounds: list[tuple[np.ndarray, np.ndarray]] = []  # the states that a round improved, and from where
        score = np.full(len(self._last), np.inf)
        legs = np.zeros(len(self._last), int)
        while changed.any() and score.max() > FAULT * (len(rounds) + 1 - most_legs):
            progress.check()
            arc = np.flatnonzero(changed[source])
            offer = best[source[arc]] + arc_costs[arc]
            better = offer < best[target[arc]]
            arc = arc[better]
            offer = offer[better]
            by_offer = np.lexsort([offer, target[arc]])
            states, first = np.unique(target[arc[by_offer]], return_index=True)
            best[states] = offer[by_offer[first]]
            changed[:] = False
            changed[states] = True
            rounds.append((states, source[arc[by_offer[first]]]))
            total = best[self._last] + FAULT * max(len(rounds) - most_legs, 0)
            legs[total < score] = len(rounds)
            score = np.minimum(score, total)
        chains = [[last] for last in self._last.tolist()]
        for chain, count in zip(chains, legs):
            for states, sources in rounds[:count][::-1]:
                chain.append(int(sources[np.searchsorted(states, chain[-1])]))
        return chains
