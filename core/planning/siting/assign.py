"""Local search for the cheapest way to assign the demands to a fixed set of sites.

Capacities are often so tight that no single move stays within them. An overload is therefore
allowed with a penalty, and each site's penalty rises until its overload is gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...progress import Progress

_PENALTY_GROWTH = 1.7
_MAX_PENALTY_RISES = 30
_MAX_SWAPS = 30_000  # priced in one pass
_NEAREST = 10  # among many sites, a demand moves only to one of its cheapest few, or is not served


def assign(
    cost: np.ndarray,
    amount: np.ndarray,
    room: np.ndarray,
    start: np.ndarray,
    penalty: float,
    random: np.random.Generator,
    progress: Progress,
) -> np.ndarray | None:
    """Each demand's column, improved from `start`, or None if some column stays overloaded.

    `cost` is (demands, columns), and infinite where a choice is not allowed. `penalty` is the first
    price of one unit of overload.
    """
    assignment = _Assignment(cost, amount, room, start, penalty)
    for _ in range(_MAX_PENALTY_RISES):
        while assignment.shift() or assignment.swap(random):
            progress.check()
        overloaded = assignment.excess > 0
        if not overloaded.any():
            return assignment.column
        assignment.penalty[overloaded] *= _PENALTY_GROWTH
    return None


class _Moves(NamedTuple):
    """In each move, `mover` goes to the column `target`, and `partner` takes its place.

    A demand that is its own partner moves alone.
    """

    mover: np.ndarray
    partner: np.ndarray
    target: np.ndarray
    added_cost: np.ndarray  # without penalties
    moved_amount: np.ndarray  # the net amount that enters the target


class _Assignment:
    """An assignment under local search.

    A pass prices all moves at once. It then makes them, best first, if they still lower the cost.
    """

    def __init__(
        self, cost: np.ndarray, amount: np.ndarray, room: np.ndarray, start: np.ndarray, penalty: float
    ) -> None:
        self.cost = cost
        self.amount = amount
        self.column = start.copy()
        self.demands = np.arange(len(start))
        # The columns to which each demand may move.
        self.near = np.broadcast_to(np.arange(len(room)), cost.shape)
        if len(room) > 2 * _NEAREST:
            cheapest_sites = cost[:, :-1].argsort(axis=1, kind="stable")[:, :_NEAREST]
            self.near = np.c_[cheapest_sites, self.near[:, -1]]
        self.near_cost = np.take_along_axis(cost, self.near, 1)
        self.excess = np.bincount(start, amount, len(room)) - room  # negative where room is left
        self.penalty = np.full(len(room), penalty)
        self.tolerance = 1e-9 * (cost[self.demands, start].mean() + penalty * amount.mean())

    def shift(self) -> bool:
        """Move single demands. True if any moved."""
        demands = self.demands
        spare = np.maximum(-self.excess, 0)
        added_overload = np.maximum(self.amount[:, None] - spare[self.near], 0)
        price = self.near_cost + self.penalty[self.near] * added_overload
        price[self.near == self.column[:, None]] = np.inf
        best = price.argmin(axis=1)
        target = self.near[demands, best]
        present_cost = self.cost[demands, self.column]
        added_cost = self.cost[demands, target] - present_cost
        change = price[demands, best] - present_cost - self._penalty_saved_by_leaving()
        moves = _Moves(demands, demands, target, added_cost, self.amount)
        return self._make(moves, change)

    def swap(self, random: np.random.Generator) -> bool:
        """Exchange pairs of demands. True if any moved."""
        present_cost = self.cost[self.demands, self.column]
        mover, partner = self._swap_candidates(present_cost, random)
        source = self.column[mover]
        target = self.column[partner]
        moved = self.amount[mover] - self.amount[partner]
        added_cost = self.cost[mover, target] - present_cost[mover]
        added_cost += self.cost[partner, source]
        added_cost -= present_cost[partner]
        change = added_cost + self._added_penalty(target, moved) + self._added_penalty(source, -moved)
        return self._make(_Moves(mover, partner, target, added_cost, moved), change)

    def _swap_candidates(self, present_cost: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The pairs in which the first demand gets a cheaper column, or leaves an overloaded one."""
        price_of_staying = present_cost + self._penalty_saved_by_leaving()
        is_other = self.near != self.column[:, None]
        mover, place = np.nonzero((self.near_cost < price_of_staying[:, None]) & is_other)
        target = self.near[mover, place]
        members = np.bincount(self.column, minlength=len(self.excess))
        if members[target].sum() > _MAX_SWAPS:
            sample = random.permutation(len(mover))
            sample = sample[: 1 + np.searchsorted(members[target[sample]].cumsum(), _MAX_SWAPS)]
            mover = mover[sample]
            target = target[sample]
        # Pair each mover with every demand in its target column.
        by_column = self.column.argsort(kind="stable")
        count = members[target]
        offset = np.repeat(members.cumsum()[target] - count.cumsum(), count)
        return mover.repeat(count), by_column[offset + np.arange(count.sum())]

    def _penalty_saved_by_leaving(self) -> np.ndarray:
        overload = np.maximum(self.excess, 0)
        return self.penalty[self.column] * np.minimum(overload[self.column], self.amount)

    def _added_penalty(self, columns: np.ndarray, added_amount: np.ndarray) -> np.ndarray:
        excess = self.excess[columns]
        return self.penalty[columns] * (np.maximum(excess + added_amount, 0) - np.maximum(excess, 0))

    def _make(self, moves: _Moves, change: np.ndarray) -> bool:
        """Make the moves whose `change` in penalised cost is negative. True if any was made."""
        improving = (change < -self.tolerance).nonzero()[0]
        if not len(improving):
            return False
        best_first = improving[change[improving].argsort(kind="stable")][: len(self.column)]
        # Earlier moves change the overloads, so each is priced again. Lists are faster for that.
        excess = self.excess.tolist()
        penalty = self.penalty.tolist()
        done: set[int] = set()
        rows = zip(*(values[best_first].tolist() for values in moves))
        for mover, partner, target, added_cost, moved in rows:
            if mover in done or partner in done:
                continue
            source = self.column[mover]
            at_target = penalty[target] * (max(excess[target] + moved, 0) - max(excess[target], 0))
            at_source = penalty[source] * (max(excess[source] - moved, 0) - max(excess[source], 0))
            if added_cost + at_target + at_source < -self.tolerance:
                self.column[partner] = source
                self.column[mover] = target
                excess[source] -= moved
                excess[target] += moved
                done.update((mover, partner))
        self.excess = np.array(excess)
        return bool(done)
