"""Shortest paths through many small networks at once, which lie side by side in one graph.

In every function here, the legs are sorted by tail and then by head. `starts` and `ends` hold one node of each network.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...progress import Progress
from ...shapes import runs
from ..pricing.bend_prices import BendPrices

# The score of breaking a rule. Weights are scaled so that a whole route scores about 1, so this outweighs any route.
PENALTY = 1e3


def leg_graph(tail: np.ndarray, head: np.ndarray, scores: np.ndarray, node_count: int) -> sparse.csr_matrix:
    first_legs = np.searchsorted(tail, np.arange(node_count + 1))
    return sparse.csr_matrix((scores, head, first_legs), (node_count, node_count))


def through_scores(
    tail: np.ndarray, head: np.ndarray, scores: np.ndarray, starts: np.ndarray, ends: np.ndarray, node_count: int
) -> np.ndarray:
    """For each leg, the score of the best path from its network's start to its end that uses the leg."""
    graph = leg_graph(tail, head, scores, node_count)
    from_start = csgraph.dijkstra(graph, indices=starts, min_only=True)
    to_end = csgraph.dijkstra(graph.T, indices=ends, min_only=True)
    return from_start[tail] + scores + to_end[head]


class Paths:
    """A graph of states and arcs, in which each arc pays for one leg and perhaps for the turn into it.

    At first a state is a node. The price of a turn depends on the leg before it too, so after `charge_turns` a state
    is the leg by which a node was reached.
    """

    def __init__(
        self, xy: np.ndarray, tail: np.ndarray, head: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> None:
        self._xy = xy
        self._tail = tail
        self._head = head
        self._leg_keys = tail * len(xy) + head
        self._arc_from = tail
        self._arc_to = head
        self._arc_leg = np.arange(len(tail))
        self._arc_turn_score = np.zeros(len(tail))
        self._state_node = np.arange(len(xy))
        self._start_states = starts
        self._end_states = ends

    def charge_turns(
        self, bends: BendPrices, cost_weight: np.ndarray, on_base_path: np.ndarray, end_loads_m: np.ndarray
    ) -> None:
        """Make each turn pay its surcharge. Call it at most once. The arrays have a row for each leg.

        A turn that no tower allows is open only between two legs of a base path, for a `PENALTY`.
        """
        tail = self._tail
        head = self._head
        starts = self._start_states
        ends = self._end_states
        leg_count = len(tail)
        # The states are the legs, and after them the nodes. Only the nodes that are starts or ends are used.
        state_after_leg = np.where(np.isin(head, ends), leg_count + head, np.arange(leg_count))

        # One arc for each leg that leaves a leg's head, and then one for each leg that leaves a start.
        first_leaving = np.searchsorted(tail, np.arange(len(self._xy) + 1))
        reached = np.r_[head, starts]
        arc_from, place = runs(np.diff(first_leaving)[reached])
        arc_leg = first_leaving[reached][arc_from] + place
        turn_count = np.searchsorted(arc_from, leg_count)
        before = arc_from[:turn_count]
        after = arc_leg[:turn_count]
        arc_from[turn_count:] = leg_count + tail[arc_leg[turn_count:]]

        bearing_deg = np.degrees(np.arctan2(*(self._xy[head] - self._xy[tail]).T))
        turn_deg = 180 - np.abs(180 - np.abs(bearing_deg[after] - bearing_deg[before]))
        loads_m = end_loads_m[before, 1] + end_loads_m[after, 0] if bends.loads_matter else None
        surcharge = bends.surcharge(turn_deg, loads_m)
        if_too_sharp = np.where(on_base_path[before] & on_base_path[after], PENALTY, np.inf)
        turn_score = np.zeros(len(arc_leg))
        turn_score[:turn_count] = np.where(np.isinf(surcharge), if_too_sharp, surcharge * cost_weight[after])

        kept = np.isfinite(turn_score)
        self._arc_from = arc_from[kept]
        self._arc_to = state_after_leg[arc_leg[kept]]
        self._arc_leg = arc_leg[kept]
        self._arc_turn_score = turn_score[kept]
        self._state_node = np.r_[head, np.arange(len(self._xy))]
        self._start_states = leg_count + starts
        self._end_states = leg_count + ends

    def shortest(self, leg_scores: np.ndarray, most_legs: int | None, progress: Progress) -> list[np.ndarray]:
        """The legs of each network's best path, in order. Each leg beyond `most_legs` adds a `PENALTY`."""
        progress.check()
        arc_scores = leg_scores[self._arc_leg] + self._arc_turn_score
        if most_legs is None:
            backward_paths = self._dijkstra(arc_scores)
        else:
            backward_paths = self._bellman_ford(arc_scores, most_legs, progress)
        node_paths = [self._state_node[states[::-1]] for states in backward_paths]
        return [np.searchsorted(self._leg_keys, nodes[:-1] * len(self._xy) + nodes[1:]) for nodes in node_paths]

    def _dijkstra(self, arc_scores: np.ndarray) -> list[list[int]]:
        """The states of each path, from its end to its start."""
        graph = leg_graph(self._arc_from, self._arc_to, arc_scores, len(self._state_node))
        found = csgraph.dijkstra(graph, indices=self._start_states, return_predecessors=True, min_only=True)
        predecessor = found[1].tolist()
        paths = [[state] for state in self._end_states.tolist()]
        for path in paths:
            while predecessor[path[-1]] >= 0:
                path.append(predecessor[path[-1]])
        return paths

    def _bellman_ford(self, arc_scores: np.ndarray, most_legs: int, progress: Progress) -> list[list[int]]:
        """As `_dijkstra`, but it counts legs: after n rounds, it has the best way to each state in at most n legs."""
        order = np.argsort(self._arc_to, kind="stable")
        source = self._arc_from[order]
        target = self._arc_to[order]
        arc_scores = arc_scores[order]
        best = np.full(len(self._state_node), np.inf)
        best[self._start_states] = 0
        improved = best == 0
        rounds: list[tuple[np.ndarray, np.ndarray]] = []  # the states that each round improved, and from where
        path_score = np.full(len(self._end_states), np.inf)
        path_legs = np.zeros(len(self._end_states), int)
        # It stops when the penalties of one more leg alone would exceed the worst path's score.
        while improved.any() and path_score.max() > PENALTY * (len(rounds) + 1 - most_legs):
            progress.check()
            arc = np.flatnonzero(improved[source])
            offered = best[source[arc]] + arc_scores[arc]
            is_better = offered < best[target[arc]]
            arc = arc[is_better]
            offered = offered[is_better]
            by_target = np.lexsort([offered, target[arc]])
            states, first = np.unique(target[arc[by_target]], return_index=True)
            winners = by_target[first]
            best[states] = offered[winners]
            improved[:] = False
            improved[states] = True
            rounds.append((states, source[arc[winners]]))
            total = best[self._end_states] + PENALTY * max(len(rounds) - most_legs, 0)
            path_legs[total < path_score] = len(rounds)
            path_score = np.minimum(path_score, total)
        paths = [[state] for state in self._end_states.tolist()]
        for path, leg_count in zip(paths, path_legs):
            for states, sources in rounds[:leg_count][::-1]:
                path.append(int(sources[np.searchsorted(states, path[-1])]))
        return paths
