"""The best route through each network, found while pricing as few legs as possible.

New legs are first estimated. Those on the paths that look best get a rough price, and only those on a shortest path get
a close one. The route returned has close prices throughout.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.objectives import COST_COLUMN
from ...line.polyline import turn_angles_deg
from ...progress import Progress
from ...shapes import batches, chainages_m
from ..pricing.bend_prices import BendPrices
from ..pricing.leg_cache import LegCache, point_keys
from ..pricing.leg_estimates import estimate_legs
from ..pricing.rough_ground import RoughGround
from ..pricing.tuning import BATCHES, PRICING
from .candidate import Candidate, Line, Network
from .paths import PENALTY, Paths, through_scores


class _Legs(NamedTuple):
    """The legs of networks that lie side by side, each once, sorted by tail and then by head."""

    tail: np.ndarray
    head: np.ndarray
    on_base_path: np.ndarray
    network: np.ndarray
    weights: np.ndarray  # a row for each leg: those of its network

    def take(self, chosen: np.ndarray) -> _Legs:
        return _Legs(*(column[chosen] for column in self))


class _Nodes(NamedTuple):
    xy: np.ndarray
    is_terminal: np.ndarray
    values: np.ndarray  # of a bend tower there
    starts: np.ndarray  # one for each network
    ends: np.ndarray


@dataclass(frozen=True, eq=False)
class Solver:
    """Turns networks and lines into priced routes. `most_bends` is the user's limit, if there is one."""

    cache: LegCache
    ground: RoughGround
    design: Design
    bends: BendPrices
    most_bends: int | None

    def solve(self, networks: Sequence[Network], progress: Progress) -> list[Candidate]:
        """One route for each network: its base path, or one that breaks fewer rules, or as many with a better score."""
        routes: list[Candidate] = []
        for batch in batches(np.array([len(network.tail) + 1 for network in networks]), BATCHES.network_legs):
            self.cache.forget_if_full()
            routes += self.price(self._best_lines(networks[batch], progress), progress)
        return routes

    def price(self, lines: Sequence[Line], progress: Progress) -> list[Candidate]:
        """The lines as they are, with close prices."""
        if not lines:
            return []
        starts = np.vstack([line.xy[:-1] for line in lines])
        ends = np.vstack([line.xy[1:] for line in lines])
        priced = self.cache.close_values(starts, ends, progress)
        edges = np.cumsum([len(line.xy) - 1 for line in lines[:-1]], dtype=int)
        leg_values = np.split(priced.values + self.bends.values(ends), edges)
        first_towers = self.bends.values(np.array([line.xy[0] for line in lines]))
        by_line = zip(lines, leg_values, np.split(priced.end_loads_m, edges), first_towers)
        return [self._candidate(*parts) for parts in by_line]

    def _best_lines(self, networks: Sequence[Network], progress: Progress) -> list[Line]:
        nodes, legs = self._side_by_side(networks)
        xy = nodes.xy
        base_legs = legs.take(legs.on_base_path)
        self.cache.close_values(xy[base_legs.tail], xy[base_legs.head], progress)
        priced, is_close = self.cache.recall(xy.take(legs.tail, axis=0), xy.take(legs.head, axis=0))
        promising = self._promising(nodes, legs, priced.values, np.array([each.priced_fraction for each in networks]))
        priced.put(promising, self.cache.rough_values(xy[legs.tail[promising]], xy[legs.head[promising]], progress))

        # Legs that are unpriced or unbuildable are dropped, unless they are on a base path.
        usable = legs.on_base_path | np.isfinite(priced.values[:, COST_COLUMN] + nodes.values[legs.head, COST_COLUMN])
        priced = priced.take(usable)
        legs = legs.take(usable)
        is_close = is_close[usable]
        scores = _scores(nodes, legs, priced.values)
        unbuildable = np.isinf(scores)
        # The penalty grows with length, so that a repair of a part of a leg counts as progress.
        length_m = np.hypot(*(xy[legs.head[unbuildable]] - xy[legs.tail[unbuildable]]).T)
        scores[unbuildable] = PENALTY * (1 + length_m / economic_span_m(self.design))

        paths = Paths(xy, legs.tail, legs.head, nodes.starts, nodes.ends)
        if self.bends.has_surcharges:
            paths.charge_turns(self.bends, legs.weights[:, COST_COLUMN], legs.on_base_path, priced.end_loads_m)
        most_legs = None if self.most_bends is None else self.most_bends + 1
        for _ in range(PRICING.close_rounds):
            on_paths = np.concatenate(paths.shortest(scores, most_legs, progress))
            still_rough = on_paths[~is_close[on_paths]]
            if not len(still_rough):
                break
            repriced = legs.take(still_rough)
            close = self.cache.close_values(xy[repriced.tail], xy[repriced.head], progress)
            scores[still_rough] = _scores(nodes, repriced, close.values)
            is_close[still_rough] = True
        best_paths = paths.shortest(np.where(is_close, scores, np.inf), most_legs, progress)
        node_paths = [np.r_[legs.tail[path[0]], legs.head[path]] for path in best_paths]
        return [Line(xy[path], nodes.is_terminal[path]) for path in node_paths]

    def _side_by_side(self, networks: Sequence[Network]) -> tuple[_Nodes, _Legs]:
        """All the networks as one graph, so that each step is one call for all of them."""
        xy = np.vstack([each.xy for each in networks])
        is_terminal = np.concatenate([each.is_terminal for each in networks])
        offsets = np.cumsum([0, *(len(each.xy) for each in networks)])
        base_paths = [each.base_path + offset for each, offset in zip(networks, offsets)]
        starts, ends = np.array([path[[0, -1]] for path in base_paths]).T
        _, distinct, inverse = np.unique(point_keys(xy), return_index=True, return_inverse=True)
        nodes = _Nodes(xy, is_terminal, self.bends.values(xy[distinct])[inverse], starts, ends)

        base_keys = np.concatenate([path[:-1] * len(xy) + path[1:] for path in base_paths])
        other_keys = [(each.tail + offset) * len(xy) + each.head + offset for each, offset in zip(networks, offsets)]
        keys, first = np.unique(np.concatenate([base_keys, *other_keys]), return_index=True)
        tail, head = np.divmod(keys, len(xy))
        network = offsets.searchsorted(tail, "right") - 1
        weights = np.array([each.weights for each in networks]).take(network, axis=0)
        return nodes, _Legs(tail, head, first < len(base_keys), network, weights)

    def _promising(self, nodes: _Nodes, legs: _Legs, values: np.ndarray, priced_fractions: np.ndarray) -> np.ndarray:
        """Of the legs with no `values` yet, those on the paths that look best, up to each network's share."""
        new = np.flatnonzero(np.isnan(values[:, COST_COLUMN]))
        starts = nodes.xy.take(legs.tail[new], axis=0)
        ends = nodes.xy.take(legs.head[new], axis=0)
        estimates = values.copy()
        estimates[new] = estimate_legs(self.ground, self.design, starts, ends)
        scores = _scores(nodes, legs, estimates)
        possible = np.isfinite(scores[new])
        new = new[possible]
        if self.most_bends is not None:
            # The paths that look best may all have too many bends.
            return new
        through = through_scores(
            legs.tail, legs.head, np.minimum(scores, PENALTY), nodes.starts, nodes.ends, len(nodes.xy)
        )
        length_m = np.hypot(*(ends - starts).T)[possible]
        return new[best_share(through[new], length_m, legs.network[new], priced_fractions)]

    def _candidate(
        self, line: Line, leg_values: np.ndarray, end_loads_m: np.ndarray, first_tower: np.ndarray
    ) -> Candidate:
        """`leg_values` hold each leg with the tower at its end."""
        xy = line.xy
        values = leg_values.sum(axis=0) + first_tower
        at_ends = self.bends.terminal_surcharge(np.array([end_loads_m[0, 0], end_loads_m[-1, 1]]))
        at_bends = self.bends.surcharge(turn_angles_deg(xy)[1:-1], end_loads_m[:-1, 1] + end_loads_m[1:, 0])
        values[COST_COLUMN] += at_ends.sum()
        values[COST_COLUMN] += at_bends.sum()
        has_no_type = np.isinf(np.r_[at_ends[0], at_bends, at_ends[1]])
        unbuildable = np.isinf(leg_values[:, COST_COLUMN]) | has_no_type[:-1] | has_no_type[1:]
        shares = self.cache.tower_fractions(xy)
        tower_leg = np.repeat(np.arange(len(shares)), [len(each) for each in shares])
        tower_m = np.interp(tower_leg + np.concatenate(shares), np.arange(len(xy)), chainages_m(xy))
        extra_bends = 0 if self.most_bends is None else max(len(xy) - 2 - self.most_bends, 0)
        return Candidate(xy, line.is_terminal, values, unbuildable, extra_bends, tower_m)


def _scores(nodes: _Nodes, legs: _Legs, values: np.ndarray) -> np.ndarray:
    """The weighted sum of each leg's values and those of the tower at its head."""
    return np.einsum("ij,ij->i", values + nodes.values.take(legs.head, axis=0), legs.weights)


def best_share(scores: np.ndarray, sizes: np.ndarray, group: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The indices of the items with the least scores in each group, up to that group's share of its total size."""
    order = np.lexsort([scores, group])
    totals = np.bincount(group, sizes, len(shares))
    size_before = np.cumsum(sizes[order]) - sizes[order]
    size_limit = np.cumsum(totals) - totals * (1 - shares)
    return order[size_before <= size_limit[group[order]]]
