"""The best route through each network. Promising legs are priced roughly, and those on a best path closely."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...line.polyline import turn_angles_deg
from ...progress import Progress
from ...shapes import batches, chainages_m
from ..pricing.leg_cache import LegBook, point_keys
from ..pricing.leg_estimates import Shortlist, best_share, through_costs
from ..pricing.leg_prices import Bends
from .candidate import Candidate, Line, Network
from .paths import FAULT, Paths

_BATCH_LEGS = 150_000
_ROUNDS = 4


class _Union(NamedTuple):
    """Networks side by side, each leg once, sorted by tail."""

    xy: np.ndarray
    pinned: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    spine: np.ndarray  # for each leg, whether it is on its network's spine
    network: np.ndarray  # of each leg
    starts: np.ndarray
    ends: np.ndarray


def _union(networks: Sequence[Network]) -> _Union:
    xy = np.vstack([each.xy for each in networks])
    pinned = np.concatenate([each.pinned for each in networks])
    offsets = np.cumsum([0, *(len(each.xy) for each in networks)])
    spines = [each.spine + offset for each, offset in zip(networks, offsets)]
    spine_keys = np.concatenate([path[:-1] * len(xy) + path[1:] for path in spines])
    keys = [(each.tail + offset) * len(xy) + each.head + offset for each, offset in zip(networks, offsets)]
    unique, first = np.unique(np.concatenate([spine_keys, *keys]), return_index=True)
    tail, head = np.divmod(unique, len(xy))
    starts, ends = np.array([path[[0, -1]] for path in spines]).T
    return _Union(
        xy, pinned, tail, head, first < len(spine_keys), offsets.searchsorted(tail, "right") - 1, starts, ends
    )


class Solver:
    def __init__(
        self, book: LegBook, shortlist: Shortlist, bends: Bends, span_m: float, most_bends: int | None
    ) -> None:
        self._book = book
        self._bends = bends
        self._span_m = span_m
        self._most_bends = most_bends
        self._shortlist = shortlist

    def solve(self, networks: Sequence[Network], progress: Progress) -> list[Candidate]:
        """One route for each network: its spine, or one with fewer faults, or as many and a better score."""
        found: list[Candidate] = []
        for batch in batches(np.array([len(network.tail) + 1 for network in networks]), _BATCH_LEGS):
            self._book.tidy()
            found += self._solve(networks[batch], progress)
        return found

    def price(self, lines: Sequence[Line], progress: Progress) -> list[Candidate]:
        """The lines as they are."""
        if not lines:
            return []
        starts = np.vstack([line.xy[:-1] for line in lines])
        ends = np.vstack([line.xy[1:] for line in lines])
        values = self._book.price(starts, ends, progress) + self._bends.values(ends)
        each = np.split(values, np.cumsum([len(line.xy) - 1 for line in lines[:-1]], dtype=int))
        first = self._bends.values(np.array([line.xy[0] for line in lines]))
        return [self._candidate(*parts) for parts in zip(lines, each, first)]

    def _solve(self, networks: Sequence[Network], progress: Progress) -> list[Candidate]:
        union = _union(networks)
        xy = union.xy
        tail = union.tail
        head = union.head
        spine = union.spine
        _, distinct, same = np.unique(point_keys(xy), return_index=True, return_inverse=True)
        towers = self._bends.values(xy[distinct])[same]
        weights = np.array([each.weights for each in networks]).take(union.network, axis=0)
        self._book.price(xy[tail[spine]], xy[head[spine]], progress)
        values, close = self._book.recall(xy.take(tail, axis=0), xy.take(head, axis=0))
        new = self._promising(union, values, towers, weights, np.array([each.priced_share for each in networks]))
        values[new] = self._book.estimate(xy[tail[new]], xy[head[new]], progress)
        kept = spine | np.isfinite(values[:, 0] + towers[head, 0])
        tail, head, spine, values, close, weights = (each[kept] for each in (tail, head, spine, values, close, weights))
        costs = ((values + towers[head]) * weights).sum(axis=1)
        broken = np.isinf(costs)
        costs[broken] = FAULT * (1 + np.hypot(*(xy[head[broken]] - xy[tail[broken]]).T) / self._span_m)

        paths = Paths(xy, tail, head, union.starts, union.ends)
        if self._bends.angle_matters:
            paths.charge_turns(self._bends, weights[:, 0], spine)
        most_legs = None if self._most_bends is None else self._most_bends + 1
        for _ in range(_ROUNDS):
            legs = np.concatenate(paths.cheapest(costs, most_legs, progress))
            legs = legs[~close[legs]]
            if not len(legs):
                break
            priced = self._book.price(xy[tail[legs]], xy[head[legs]], progress)
            costs[legs] = ((priced + towers[head[legs]]) * weights[legs]).sum(axis=1)
            close[legs] = True
        best = paths.cheapest(np.where(close, costs, np.inf), most_legs, progress)
        nodes = [np.r_[tail[legs[0]], head[legs]] for legs in best]
        return self.price([Line(xy[path], union.pinned[path]) for path in nodes], progress)

    def _promising(
        self, union: _Union, values: np.ndarray, towers: np.ndarray, weights: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Of the legs with no `values` yet, those on the paths that look cheapest, up to each network's share."""
        xy = union.xy
        tail = union.tail
        head = union.head
        new = np.flatnonzero(np.isnan(values[:, 0]))
        guessed = values.copy()
        guessed[new] = self._shortlist.guess(xy.take(tail[new], axis=0), xy.take(head[new], axis=0))
        costs = np.einsum("ij,ij->i", guessed + towers.take(head, axis=0), weights)
        new = new[np.isfinite(costs[new])]
        if self._most_bends is not None:
            # The paths that look cheapest may all have too many bends.
            return np.asarray(new)
        scores = through_costs(tail, head, np.minimum(costs, FAULT), union.starts, union.ends, len(xy))[new]
        return np.asarray(
            new[best_share(scores, np.hypot(*(xy[head[new]] - xy[tail[new]]).T), union.network[new], shares)]
        )

    def _candidate(self, line: Line, legs: np.ndarray, first: np.ndarray) -> Candidate:
        xy, pinned = line
        values = legs.sum(axis=0) + first
        broken = np.isinf(legs[:, 0])
        values[0] += 2 * self._bends.terminal_surcharge
        if self._bends.angle_matters:
            surcharges = self._bends.surcharge(turn_angles_deg(xy)[1:-1])
            values[0] += surcharges.sum()
            broken[1:] |= np.isinf(surcharges)
            broken[:-1] |= np.isinf(surcharges)
        shares = self._book.tower_shares(xy)
        vertex_m = chainages_m(xy)
        place = np.repeat(np.arange(len(shares)), [len(each) for each in shares]) + np.concatenate(shares)
        extra_bends = 0 if self._most_bends is None else max(len(xy) - 2 - self._most_bends, 0)
        return Candidate(xy, pinned, values, legs, broken, extra_bends, np.interp(place, np.arange(len(xy)), vertex_m))
