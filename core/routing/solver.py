"""The best route through each network. All legs are priced roughly, and only those on a best path closely."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..line.ground import batches
from ..line.polyline import turn_angles_deg
from ..progress import Progress
from ..shapes import chainages_m
from .candidate import Candidate, Line, Network
from .leg_book import LegBook
from .paths import FAULT, Paths
from .pricing import Bends

_BATCH_LEGS = 150_000
_ROUNDS = 4


class Solver:
    def __init__(self, book: LegBook, bends: Bends, span_m: float, most_bends: int | None) -> None:
        self._book, self._bends, self._span_m, self._most_bends = book, bends, span_m, most_bends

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
        starts, ends = np.vstack([line.xy[:-1] for line in lines]), np.vstack([line.xy[1:] for line in lines])
        values = self._book.price(starts, ends, progress) + self._bends.values(ends)
        each = np.split(values, np.cumsum([len(line.xy) - 1 for line in lines[:-1]], dtype=int))
        first = self._bends.values(np.array([line.xy[0] for line in lines]))
        return [self._candidate(*parts) for parts in zip(lines, each, first)]

    def _solve(self, networks: Sequence[Network], progress: Progress) -> list[Candidate]:
        xy, pinned = np.vstack([each.xy for each in networks]), np.concatenate([each.pinned for each in networks])
        offsets = np.cumsum([0, *(len(each.xy) for each in networks)])
        spines = [each.spine + offset for each, offset in zip(networks, offsets)]
        spine_keys = np.concatenate([path[:-1] * len(xy) + path[1:] for path in spines])
        keys = [(each.tail + offset) * len(xy) + each.head + offset for each, offset in zip(networks, offsets)]
        unique, first = np.unique(np.concatenate([spine_keys, *keys]), return_index=True)
        (tail, head), spine = np.divmod(unique, len(xy)), first < len(spine_keys)

        self._book.price(xy[tail[spine]], xy[head[spine]], progress)
        values, close = self._book.estimate(xy[tail], xy[head], progress)
        towers = self._bends.values(xy)
        kept = spine | np.isfinite(values[:, 0] + towers[head, 0])
        tail, head, spine, values, close = (column[kept] for column in (tail, head, spine, values, close))
        weights = np.array([each.weights for each in networks])[np.searchsorted(offsets, tail, "right") - 1]
        costs = ((values + towers[head]) * weights).sum(axis=1)
        broken = np.isinf(costs)
        costs[broken] = FAULT * (1 + np.hypot(*(xy[head[broken]] - xy[tail[broken]]).T) / self._span_m)

        paths = Paths(xy, tail, head, np.array([path[0] for path in spines]), np.array([path[-1] for path in spines]))
        if self._bends.angle_matters:
            paths.charge_turns(self._bends, weights[:, 0], spine)
        most_legs = None if self._most_bends is None else self._most_bends + 1
        for _ in range(_ROUNDS):
            legs = np.concatenate(paths.cheapest(costs, most_legs, progress))
            legs = legs[~close[legs]]
            if not len(legs):
                break
            priced = self._book.price(xy[tail[legs]], xy[head[legs]], progress)
            costs[legs], close[legs] = ((priced + towers[head[legs]]) * weights[legs]).sum(axis=1), True
        best = paths.cheapest(np.where(close, costs, np.inf), most_legs, progress)
        nodes = [np.r_[tail[legs[0]], head[legs]] for legs in best]
        return self.price([Line(xy[path], pinned[path]) for path in nodes], progress)

    def _candidate(self, line: Line, legs: np.ndarray, first: np.ndarray) -> Candidate:
        xy, pinned = line
        values, broken = legs.sum(axis=0) + first, np.isinf(legs[:, 0])
        values[0] += 2 * self._bends.terminal_surcharge
        if self._bends.angle_matters:
            surcharges = self._bends.surcharge(turn_angles_deg(xy)[1:-1])
            values[0] += surcharges.sum()
            broken[1:] |= np.isinf(surcharges)
            broken[:-1] |= np.isinf(surcharges)
        shares, vertex_m = self._book.tower_shares(xy), chainages_m(xy)
        place = np.repeat(np.arange(len(shares)), [len(each) for each in shares]) + np.concatenate(shares)
        extra_bends = 0 if self._most_bends is None else max(len(xy) - 2 - self._most_bends, 0)
        return Candidate(xy, pinned, values, legs, broken, extra_bends, np.interp(place, np.arange(len(xy)), vertex_m))
