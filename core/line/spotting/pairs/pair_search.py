"""The cheapest row of spans, by dynamic programming over the pairs of spans that meet at a tower.

A tower's loads are known once both its spans are. So a *state* is a span, and it holds the least
cost of a row up to the end of that span, without the tower there. A step joins a span that arrives
at a node to one that leaves it, by the cheapest type that carries both. That is exact for the load
limits. The section limit is one more of them, for suspension types only. But a state remembers only
the section of its cheapest row, so a tension tower is added no earlier than it must be.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....progress import Progress
from ...rules.breach import ROUNDING_M
from ..model import SpottingModel
from .offers import Offer
from .span_graph import SpanGraph, Spans
from .surveyed_line import Row

# The size of the table of pairs, in values. It bounds the memory, and does not change the result.
_PAIRS_AT_ONCE = 60_000
# What the filler state uses: more than any finite allowance.
_FILLER_M = 1e30


class Found(NamedTuple):
    """The result of a pass."""

    row: Row
    breach_count: int  # under the wires that the pass assumed


def cheapest_row(model: SpottingModel, offer: Offer, graph: SpanGraph, progress: Progress) -> Found | None:
    """None if the spans do not reach from one end of the line to the other."""
    if graph.spans is None:
        return None
    return _PairSearch(model, offer, graph.spans, graph.allowances_m).solve(progress)


class _Groups:
    """For each node, the states that have one end there."""

    def __init__(self, node: np.ndarray, node_count: int) -> None:
        """A state whose node is `node_count` is in no group. The last state is the filler."""
        self.sizes = np.bincount(node, minlength=node_count + 1)[:-1]
        self._firsts = np.cumsum(self.sizes) - self.sizes
        self._states = np.argsort(node, kind="stable")

    def table(self, nodes: np.ndarray) -> np.ndarray:
        """[node, place in its group], filled up with the filler."""
        sizes = self.sizes[nodes, None]
        place = np.arange(sizes.max())
        return self._states[np.where(place < sizes, self._firsts[nodes, None] + place, -1)]


class _PairSearch:
    """The states are the spans, one that arrives at each first node, one that leaves each last node, and a filler."""

    def __init__(self, model: SpottingModel, offer: Offer, spans: Spans, allowances_m: np.ndarray) -> None:
        self._penalties = model.penalties
        self._is_tension = model.family.is_tension
        self._station = offer.station
        self._level_count = offer.prices.shape[1]
        self._prices = offer.prices.reshape(-1, offer.prices.shape[2])  # [node, type]
        node_count = len(self._prices)
        levels = np.arange(self._level_count)
        nowhere = np.full(self._level_count, node_count)
        self._near = np.r_[spans.near, nowhere, node_count - self._level_count + levels, node_count]
        self._far = np.r_[spans.far, levels, nowhere, node_count]
        self._starts = len(spans.near) + levels
        self._ends = self._starts + self._level_count
        self._leaving = _Groups(self._near, node_count)
        self._arriving = _Groups(self._far, node_count)

        # The last limit is the section's. A span uses its own length at its near end, and the whole
        # section so far at its far end.
        longest_section_m = np.where(self._is_tension, np.inf, model.design.max_section_m + ROUNDING_M)
        self._allowances_m = np.c_[allowances_m, longest_section_m].astype(np.float32)
        self._near_used_m = self._for_all_states(spans.near_used_m, spans.length_m)
        self._far_used_m = self._for_all_states(spans.far_used_m, spans.length_m)
        self._span_cost = np.r_[spans.cost, np.zeros(2 * self._level_count), np.inf]

        self._cost = np.full(len(self._near), np.inf)
        self._cost[self._starts] = 0
        # The state before, and the type of the tower between the two.
        self._parent = np.zeros(len(self._near), np.intp)
        self._type = np.zeros(len(self._near), np.intp)

    def _for_all_states(self, used_m: np.ndarray, length_m: np.ndarray) -> np.ndarray:
        table_m = np.zeros((len(used_m) + 1, len(self._near)), np.float32)
        table_m[:-1, : len(length_m)] = used_m
        table_m[-1, : len(length_m)] = length_m
        table_m[:, -1] = _FILLER_M
        return table_m

    def solve(self, progress: Progress) -> Found | None:
        for nodes in self._blocks():
            progress.check()
            self._step(nodes)
        state = self._ends[self._cost[self._ends].argmin()]
        if self._cost[state] == np.inf:
            return None
        states = []
        while state not in self._starts:
            states.append(state)
            state = self._parent[state]
        states.reverse()
        place, level = np.divmod(self._near[states], self._level_count)
        breach_count = round(self._cost[states[-1]] / self._penalties.per_breach)
        return Found(Row(self._station[place], level, self._type[states]), breach_count)

    def _blocks(self) -> list[np.ndarray]:
        """The nodes in order, in groups of which no span joins two."""
        node_count = len(self._prices)
        nodes = np.flatnonzero((self._arriving.sizes > 0) & (self._leaving.sizes > 0))
        # For each node, the first that any span from it or from a later node reaches.
        reached = np.full(node_count + 1, node_count)
        np.minimum.at(reached, self._near, self._far)
        stops = np.searchsorted(nodes, np.minimum.accumulate(reached[-2::-1])[::-1][nodes])
        pairs = np.cumsum(self._arriving.sizes[nodes] * self._leaving.sizes[nodes])
        stops = np.minimum(stops, np.searchsorted(pairs, pairs + _PAIRS_AT_ONCE, "right")).tolist()
        blocks = []
        first = 0
        while first < len(nodes):
            blocks.append(nodes[first : stops[first]])
            first = stops[first]
        return blocks

    def _step(self, nodes: np.ndarray) -> None:
        """Find the cost of each state that leaves these nodes."""
        arriving = self._cheapest_first(self._arriving.table(nodes))
        if not arriving.size:
            return
        leaving = self._leaving.table(nodes)
        prices = self._prices[nodes].T
        types = np.flatnonzero(prices.min(axis=1) < np.inf)
        prices = prices[types, :, None]
        allowances_m = self._allowances_m[types]

        # [limit, node, leaving, arriving]
        loads_m = self._near_used_m.take(leaving, 1)[..., None] + self._far_used_m.take(arriving, 1)[:, :, None]
        # [type, node, leaving, arriving]
        carries = np.ones((len(types), *loads_m.shape[1:]), bool)
        for of_type, type_allowances_m in zip(carries, allowances_m):
            for load_m, allowance_m in zip(loads_m, type_allowances_m):
                if allowance_m < np.inf:
                    of_type &= load_m <= allowance_m
        # [type, node, leaving]: the cheapest arrival that the type carries, or else the cheapest of all.
        first = carries.argmax(axis=3)
        parent = arriving[np.arange(len(nodes))[:, None], first]
        costs = self._cost[parent] + prices
        is_carried = (first > 0) | carries[..., 0]
        carried_costs = np.where(is_carried, costs, np.inf)

        # Overloads are priced only where no type carries the span after any arrival.
        node, place = np.nonzero((carried_costs.min(axis=0) == np.inf) & (leaving < len(self._cost) - 1))
        if len(node):
            excess_m = loads_m[:, None, node, place, 0] - allowances_m.T[:, :, None]
            carried_costs[:, node, place] = costs[:, node, place] + self._penalties.for_overload(excess_m)

        leaving = leaving.ravel()
        best = carried_costs.reshape(len(types), -1).argmin(axis=0)
        chosen = best * len(leaving) + np.arange(len(leaving))
        parent = parent.take(chosen)
        tower_type = types[best]
        self._cost[leaving] = carried_costs.take(chosen) + self._span_cost[leaving]
        self._parent[leaving] = parent
        self._type[leaving] = tower_type
        section_m = self._far_used_m[-1]
        section_m[leaving] += np.where(self._is_tension[tower_type], 0, section_m[parent])
        section_m[-1] = _FILLER_M

    def _cheapest_first(self, arriving: np.ndarray) -> np.ndarray:
        """Each node's arrivals in order of cost, without those that have more breaches than its best."""
        cost = self._cost[arriving]
        order = (np.arange(len(cost))[:, None], cost.argsort(axis=1, kind="stable"))
        cost = cost[order]
        is_kept = cost < cost[:, :1] + self._penalties.per_breach / 2
        return np.where(is_kept, arriving[order], len(self._cost) - 1)[:, : is_kept.any(axis=0).sum()]
