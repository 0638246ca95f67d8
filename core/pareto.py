"""Pareto dominance. Each row of `values` holds the objectives of one solution, and lower is better.

One solution dominates another if it is no worse in any objective, and better in at least one.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def weighted_sum(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """As `values @ weights`, for a vector of weights.

    `@` calls a BLAS library, and QGIS loads another one than plain Python does. They round differently, which is
    enough to lead a search with the same seed to other results.
    """
    return np.einsum("...i,i->...", values, weights)


def no_worse(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """A table [this, that]: whether this solution is at least as good as that one in every objective."""
    return np.all(these[:, None] <= those, axis=2)


def dominates(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """A table [this, that]: whether this solution dominates that one."""
    return no_worse(these, those) & ~no_worse(those, these).T


def nondominated(values: np.ndarray) -> np.ndarray:
    """The indices of the rows that no other dominates, in order of the first objective. Equal rows count once."""
    remaining = np.lexsort(values.T[::-1])
    kept = []
    while len(remaining):
        first = remaining[0]
        kept.append(first)
        remaining = remaining[(values[remaining] < values[first]).any(axis=1)]
    return np.array(kept, np.intp)


def nondominated_in_order(cost: np.ndarray) -> np.ndarray:
    """The fast form of `nondominated` for two objectives, where each row is already sorted by the other one.

    The result is a mask of the finite costs that are lower than all those before them in their row.
    """
    least_before = np.full(cost.shape, np.inf)
    least_before[..., 1:] = np.minimum.accumulate(cost[..., :-1], axis=-1)
    return cost < least_before


def nondominated_in_groups(group: np.ndarray, cost: np.ndarray, margins: Sequence[np.ndarray]) -> np.ndarray:
    """The fast form of `nondominated`, for many small sets at once: an item competes only within its group.

    `group` must be sorted. A lower cost is better, but a higher value of each of the `margins` is better.
    """
    index = np.arange(len(group))
    kept = [np.empty(0, np.intp)]
    while len(index):
        cheapest, group_number = cheapest_in_groups(group, cost)
        kept.append(index[cheapest])
        has_advantage = np.zeros(len(index), bool)
        for margin in margins:
            has_advantage |= margin > margin[cheapest][group_number]
        remaining = has_advantage.nonzero()[0]
        index = index[remaining]
        group = group[remaining]
        cost = cost[remaining]
        margins = [margin[remaining] for margin in margins]
    return np.concatenate(kept)


def group_starts(group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first item of each group, and each item's group numbered from 0. `group` is sorted and not empty."""
    is_first = np.empty(len(group), bool)
    is_first[0] = True
    is_first[1:] = group[1:] != group[:-1]
    return is_first.nonzero()[0], is_first.cumsum() - 1


def cheapest_in_groups(group: np.ndarray, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `group_starts`, but with the cheapest item of each group. Among equals, it is the last."""
    chosen, group_number = group_starts(group)
    least_cost = np.minimum.reduceat(cost, chosen)
    tied = (cost == least_cost[group_number]).nonzero()[0]
    chosen[group_number[tied]] = tied
    return chosen, group_number
