"""The volume of objective space that a front dominates, for up to three objectives."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from ..progress import Progress

# Just beyond the worst value of each objective, so that the ends of a front count too.
REFERENCE = 1.1


def hypervolume(points: np.ndarray) -> float:
    """The volume between points (n, up to 3), scaled so that 0 is best and 1 worst, and `REFERENCE`."""
    points = np.asarray(points, float)
    missing = 3 - points.shape[1]
    points = np.hstack([points, np.full((len(points), missing), REFERENCE - 1)])
    x, y, z = points[(points < REFERENCE).all(axis=1)].T
    by_x, by_y = np.argsort(x), np.argsort(y)
    # On the grid that the points' own x and y make, the lowest z that dominates each cell.
    floor = np.full((len(x), len(x)), REFERENCE)
    floor[np.argsort(by_x), np.argsort(by_y)] = z
    floor = np.minimum.accumulate(np.minimum.accumulate(floor, axis=0), axis=1)
    x, y = np.append(x[by_x], REFERENCE), np.append(y[by_y], REFERENCE)
    return float((x[1:] - x[:-1]) @ (REFERENCE - floor) @ (y[1:] - y[:-1]))


def best_subset(
    points: np.ndarray, size: int, required: Sequence[int] = (), progress: Progress | None = None
) -> list[int]:
    """Indices of `size` points: the required ones, then one by one the point that adds the most volume."""
    chosen = list(dict.fromkeys(required))[:size]
    # A point's gain only shrinks as others are chosen, so a stale gain is an upper bound.
    alone = np.prod(np.maximum(REFERENCE - points, 0), axis=1)
    queue = [(-alone[index], index, -1) for index in range(len(points)) if index not in chosen]
    heapq.heapify(queue)
    while queue and len(chosen) < size:
        if progress:
            progress.check()
        _, index, chosen_then = heapq.heappop(queue)
        if chosen_then == len(chosen):
            chosen.append(index)
        else:
            shared = hypervolume(np.maximum(points[chosen], points[index]))
            heapq.heappush(queue, (shared - alone[index], index, len(chosen)))
    return chosen


def share(values: np.ndarray, best_known: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> float:
    """A front's volume over that of the best-known one, in the box from `ideal` to `nadir`. Above 1 beats it.

    A front longer than the best-known one is first thinned to that length.
    """
    if not len(values):
        return 0.0
    points, best = ((np.asarray(front) - ideal) / np.subtract(nadir, ideal) for front in (values, best_known))
    return hypervolume(points[best_subset(points, len(best))]) / hypervolume(best)
