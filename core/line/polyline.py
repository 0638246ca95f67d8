"""Where a line turns, and by how much."""

from __future__ import annotations

import heapq

import numpy as np

from ..errors import InputError

IN_LINE_M = 0.01
# Coordinates rounded to a centimetre move an angle by less than this.
ANGLE_TOLERANCE_DEG = 0.02
_ROUNDING_DEG = 1e-7


def turn_angles_deg(line: np.ndarray) -> np.ndarray:
    """The turn at each vertex, from 0 to 180; 0 at the ends."""
    legs = np.diff(line, axis=0)
    cross = legs[:-1, 0] * legs[1:, 1] - legs[:-1, 1] * legs[1:, 0]
    angle_deg = np.zeros(len(line))
    angle_deg[1:-1] = np.degrees(np.arctan2(np.abs(cross), (legs[:-1] * legs[1:]).sum(1)))
    return np.where(angle_deg > _ROUNDING_DEG, angle_deg, 0.0)


def runs_backwards(line: np.ndarray) -> bool:
    """True for exactly one direction of a line. Work done in the other one does not depend on how it was drawn."""
    return bool(line[::-1].tolist() < line.tolist())


def distinct_vertices(line: np.ndarray) -> np.ndarray:
    """Which vertices do not merely repeat the one before."""
    return np.r_[True, np.hypot(*np.diff(line, axis=0).T) > IN_LINE_M / 10]


def require_length(line: np.ndarray) -> None:
    if len(line) < 2 or not np.isfinite(line).all() or np.ptp(line, axis=0).max() <= 2 * IN_LINE_M:
        raise InputError("A line has no length. Remove it, or give it two different ends.")


def turning_points(line: np.ndarray) -> np.ndarray:
    """The ends, and the vertices that lie more than a centimetre off the line between their neighbours.

    The straightest goes first, so points added along the legs of the result are exactly the ones dropped again.
    """
    points = (line[:, 0] + 1j * line[:, 1]).tolist()
    last = len(points) - 1
    before = list(range(-1, last))
    after = list(range(1, last + 2))

    def offset_m(vertex: int) -> float:
        start = points[before[vertex]]
        chord = points[after[vertex]] - start
        reach = points[vertex] - start
        return float(abs(reach - chord * min(max((reach / chord).real, 0), 1)) if chord else abs(reach))

    queue = [(offset, vertex) for vertex in range(1, last) if (offset := offset_m(vertex)) < IN_LINE_M]
    heapq.heapify(queue)
    kept = [True] * len(points)
    while queue:
        offset, vertex = heapq.heappop(queue)
        if kept[vertex] and offset == offset_m(vertex):
            kept[vertex] = False
            after[before[vertex]] = after[vertex]
            before[after[vertex]] = before[vertex]
            for neighbour in (before[vertex], after[vertex]):
                if 0 < neighbour < last and (offset := offset_m(neighbour)) < IN_LINE_M:
                    heapq.heappush(queue, (offset, neighbour))
    return np.asarray(line[np.array(kept)])
