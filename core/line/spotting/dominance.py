"""The best of many ways to reach each tower. `tower` is always sorted."""

from __future__ import annotations

import numpy as np


def groups(tower: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first way of each tower, and for each way the place of its tower among those."""
    new = np.empty(len(tower), bool)
    new[0] = True
    new[1:] = tower[1:] != tower[:-1]
    return new.nonzero()[0], new.cumsum() - 1


def cheapest(tower: np.ndarray, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `groups`, but with the cheapest way of each tower."""
    firsts, group = groups(tower)
    tied = (cost == np.minimum.reduceat(cost, firsts)[group]).nonzero()[0]
    # Among equals the last: it comes from the latest station, so its tension tower is seldom due sooner.
    firsts[group[tied]] = tied
    return firsts, group


def undominated(tower: np.ndarray, cost: np.ndarray, slope: np.ndarray, due_m: np.ndarray) -> np.ndarray:
    """The ways that no other is as good as in low cost, high slope and late due."""
    place = np.arange(len(tower))
    kept = [np.empty(0, np.intp)]
    while len(place):
        winner, group = cheapest(tower, cost)
        kept.append(place[winner])
        left = ((slope > slope[winner][group]) | (due_m > due_m[winner][group])).nonzero()[0]
        place = place[left]
        tower = tower[left]
        cost = cost[left]
        slope = slope[left]
        due_m = due_m[left]
    return np.concatenate(kept)
