"""Local search for the cheapest way to share the demands among a fixed set of sites.

Capacities are often so tight that no single move keeps them. An overload is therefore allowed at a fine, and each
site's fine rises until its overload is gone.
"""

from __future__ import annotations

import numpy as np

from ...progress import Progress

FINE_GROWTH = 1.7
MAX_RAISES = 30
MAX_SWAPS = 30_000  # looked at in one pass
NEAREST = 10  # among many sites, a demand moves to one of these, or goes unserved


def share_out(
    cost: np.ndarray,
    amount: np.ndarray,
    room: np.ndarray,
    start: np.ndarray,
    fine: float,
    random: np.random.Generator,
    progress: Progress,
) -> np.ndarray | None:
    """Each demand's column of `cost` (infinite where not allowed), or `None` if some column stays overloaded."""
    sharing = _Sharing(cost, amount, room, start, fine)
    for _ in range(MAX_RAISES):
        while sharing.shift() or sharing.swap(random):
            progress.check()
        overloaded = sharing.excess > 0
        if not overloaded.any():
            return sharing.at
        sharing.fine[overloaded] *= FINE_GROWTH
    return None


class _Sharing:
    """A pass prices all moves at once, then makes the best in turn, each only if it still pays."""

    def __init__(self, cost: np.ndarray, amount: np.ndarray, room: np.ndarray, start: np.ndarray, fine: float) -> None:
        self.cost = cost
        self.amount = amount
        self.at = start.copy()
        self.rows = np.arange(len(start))
        self.near = np.broadcast_to(np.arange(len(room)), cost.shape)
        if len(room) > 2 * NEAREST:
            self.near = np.c_[cost[:, :-1].argsort(axis=1, kind="stable")[:, :NEAREST], self.near[:, -1]]
        self.near_cost = np.take_along_axis(cost, self.near, 1)
        self.excess = np.bincount(start, amount, len(room)) - room
        self.fine = np.full(len(room), fine)
        self.noise = 1e-9 * (cost[self.rows, start].mean() + fine * amount.mean())

    def shift(self) -> bool:
        """Move single demands."""
        at = self.at
        over = np.maximum(self.excess, 0)
        relief = self.fine[at] * np.minimum(over[at], self.amount)
        added = np.maximum(np.minimum(self.excess, 0)[self.near] + self.amount[:, None], 0)
        priced = np.where(self.near == at[:, None], np.inf, self.near_cost + self.fine[self.near] * added)
        best = priced.argmin(axis=1)
        target = self.near[self.rows, best]
        dearer = self.cost[self.rows, target] - self.cost[self.rows, at]
        change = priced[self.rows, best] - self.cost[self.rows, at] - relief
        paying = _paying(change, self.noise)
        return self._make(paying, paying, target[paying], dearer[paying], self.amount[paying])

    def swap(self, random: np.random.Generator) -> bool:
        """Exchange two demands. That pays only if one gets a cheaper site or leaves an overloaded one."""
        at = self.at
        over = np.maximum(self.excess, 0)
        paid = self.cost[self.rows, at]
        worth = paid + self.fine[at] * np.minimum(over[at], self.amount)
        mover, target = np.nonzero((self.near_cost < worth[:, None]) & (self.near != at[:, None]))
        target = self.near[mover, target]
        members = np.bincount(at, minlength=len(over))
        if members[target].sum() > MAX_SWAPS:
            some = random.permutation(len(mover))
            some = some[: 1 + np.searchsorted(members[target[some]].cumsum(), MAX_SWAPS)]
            mover = mover[some]
            target = target[some]
        count = members[target]
        place = np.repeat(members.cumsum()[target] - count.cumsum(), count) + np.arange(count.sum())
        mover = mover.repeat(count)
        target = target.repeat(count)
        partner = at.argsort(kind="stable")[place]
        source = at[mover]
        moved = self.amount[mover] - self.amount[partner]
        both = self.cost[mover, target] - paid[mover] + self.cost[partner, source] - paid[partner]
        change = both + self.fine[target] * (np.maximum(self.excess[target] + moved, 0) - over[target])
        change += self.fine[source] * (np.maximum(self.excess[source] - moved, 0) - over[source])
        paying = _paying(change, self.noise)[: len(at)]
        return self._make(mover[paying], partner[paying], target[paying], both[paying], moved[paying])

    def _make(self, *moves: np.ndarray) -> bool:
        """A demand that is its own partner moves alone."""
        if not len(moves[0]):
            return False
        at = self.at
        excess = self.excess.tolist()
        fine = self.fine.tolist()
        done = set[int]()
        for mover, partner, target, dearer, moved in zip(*(column.tolist() for column in moves)):
            if mover in done or partner in done:
                continue
            source = at[mover]
            change = dearer + fine[target] * (max(excess[target] + moved, 0) - max(excess[target], 0))
            change += fine[source] * (max(excess[source] - moved, 0) - max(excess[source], 0))
            if change < -self.noise:
                at[partner] = source
                at[mover] = target
                excess[source] -= moved
                excess[target] += moved
                done.update((mover, partner))
        self.excess = np.array(excess)
        return bool(done)


def _paying(change: np.ndarray, noise: float) -> np.ndarray:
    paying = (change < -noise).nonzero()[0]
    return paying[change[paying].argsort(kind="stable")]
