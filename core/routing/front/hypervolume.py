"""The volume of objective space that a front dominates, for up to three objectives."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from ...progress import Progress

# Just beyond the worst value of each objective, so that the ends of a front count too.
REFERENCE = 1.1


class _Dominated:
    """What points (n, 3) dominate: on the grid that their own x and y make, the lowest z over each cell."""

    def __init__(self, points: np.ndarray) -> None:
        x, y, z = points[(points < REFERENCE).all(axis=1)].T
        by_x = np.argsort(x)
        by_y = np.argsort(y)
        floor = np.full((len(x), len(x)), REFERENCE)
        floor[np.argsort(by_x), np.argsort(by_y)] = z
        self._floor = np.minimum.accumulate(np.minimum.accumulate(floor, axis=0), axis=1)
        self._x = np.append(x[by_x], REFERENCE)
        self._y = np.append(y[by_y], REFERENCE)

    def volume_beyond(self, x: float, y: float, z: float) -> float:
        """Of the part that this point dominates too."""
        xs = np.maximum(self._x, x)
        ys = np.maximum(self._y, y)
        return float((xs[1:] - xs[:-1]) @ (REFERENCE - np.maximum(self._floor, min(z, REFERENCE))) @ (ys[1:] - ys[:-1]))


def _in_three(points: np.ndarray) -> np.ndarray:
    return np.hstack([points, np.full((len(points), 3 - points.shape[1]), REFERENCE - 1)])


def hypervolume(points: np.ndarray) -> float:
    """The volume between points (n, up to 3), scaled so that 0 is best and 1 worst, and `REFERENCE`."""
    return _Dominated(_in_three(np.asarray(points, float))).volume_beyond(-np.inf, -np.inf, -np.inf)


def best_subset(
    points: np.ndarray, size: int, required: Sequence[int] = (), progress: Progress | None = None
) -> list[int]:
    """Indices of `size` points: the required ones, then one by one the point that adds the most volume."""
    chosen = list(dict.fromkeys(required))[:size]
    points = _in_three(points)
    # A point's gain only shrinks as others are chosen, so a stale gain is an upper bound.
    alone = np.prod(np.maximum(REFERENCE - points, 0), axis=1)
    dominated = _Dominated(points[chosen])
    queue = [(-alone[index], index, -1) for index in range(len(points)) if index not in chosen]
    heapq.heapify(queue)
    while queue and len(chosen) < size:
        if progress:
            progress.check()
        _, index, chosen_then = heapq.heappop(queue)
        if chosen_then == len(chosen):
            chosen.append(index)
            dominated = _Dominated(points[chosen])
        else:
            heapq.heappush(queue, (dominated.volume_beyond(*points[index].tolist()) - alone[index], index, len(chosen)))
    return chosen


def share(values: np.ndarray, best_known: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> float:
    """A front's volume over that of the best-known one, in the box from `ideal` to `nadir`. Above 1 beats it.

    A front longer than the best-known one is first thinned to that length.
    """
    if not len(values):
        return 0.0
    points, best = ((np.asarray(front) - ideal) / np.subtract(nadir, ideal) for front in (values, best_known))
    return hypervolume(points[best_subset(points, len(best))]) / hypervolume(best)
