"""The hypervolume of a front: the volume of objective space that it dominates. A larger one is a better front.

Points are scaled so that 0 is each objective's best value, and 1 its worst.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from ...pareto import weighted_sum
from ...progress import Progress

# The volume is measured up to just beyond the worst values, so that the ends of a front count too.
REFERENCE = 1.1


class _Dominated:
    """The space that some points dominate.

    Their values in all but the last objective make a grid, and each cell holds the least last objective that is
    dominated there. So n points of k objectives take n ** (k - 1) numbers.
    """

    def __init__(self, points: np.ndarray) -> None:
        *axes, last = points[(points < REFERENCE).all(axis=1)].T
        self._edges = [np.append(np.sort(values), REFERENCE) for values in axes]
        self._floor = np.full((len(last),) * len(axes), REFERENCE)
        if axes:
            self._floor[tuple(np.argsort(np.argsort(values)) for values in axes)] = last
        else:
            self._floor.fill(last.min(initial=REFERENCE))
        for axis in range(len(axes)):
            np.minimum.accumulate(self._floor, axis=axis, out=self._floor)

    def volume_shared_with(self, point: Sequence[float]) -> float:
        """The volume of the part that this point dominates too."""
        volume = REFERENCE - np.maximum(self._floor, min(point[-1], REFERENCE))
        for edges, value in zip(self._edges[::-1], point[-2::-1]):
            edges = np.maximum(edges, value)
            volume = weighted_sum(volume, edges[1:] - edges[:-1])
        return float(volume)


def hypervolume(points: np.ndarray) -> float:
    return _Dominated(points).volume_shared_with([-np.inf] * points.shape[1])


def own_volumes(points: np.ndarray) -> np.ndarray:
    """The hypervolume of each point alone."""
    return np.prod(np.maximum(REFERENCE - points, 0), axis=1)


def best_subset(
    points: np.ndarray, size: int, required: Sequence[int] = (), progress: Progress | None = None
) -> list[int]:
    """The indices of `size` points: the required ones, then one by one the point that adds the most volume."""
    chosen = list(dict.fromkeys(required))[:size]
    alone = own_volumes(points)
    dominated = _Dominated(points[chosen])
    # A point's gain only shrinks as others are chosen. So an old gain is an upper bound, and only the point at the
    # head of the queue needs a new one. Each entry holds minus the gain, the point, and how many were chosen then.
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
            gain = alone[index] - dominated.volume_shared_with(points[index].tolist())
            heapq.heappush(queue, (-gain, index, len(chosen)))
    return chosen


def share(values: np.ndarray, best_known: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> float:
    """A front's volume over that of the best-known one, in the box from `ideal` to `nadir`. Above 1 is better.

    A front longer than the best-known one is first thinned to that length.
    """
    if not len(values):
        return 0.0
    points = np.subtract(values, ideal) / np.subtract(nadir, ideal)
    best_points = np.subtract(best_known, ideal) / np.subtract(nadir, ideal)
    return hypervolume(points[best_subset(points, len(best_points))]) / hypervolume(best_points)
