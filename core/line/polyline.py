"""Where a line turns, and by how much."""

from __future__ import annotations

import heapq

import numpy as np

from ..errors import InputError

# A vertex this near to the straight line between its neighbours is no turn.
IN_LINE_M = 0.01
# Coordinates rounded to a centimetre move an angle by less than this.
ANGLE_TOLERANCE_DEG = 0.02
# A smaller turn comes only from the arithmetic, and counts as 0.
_ROUNDING_DEG = 1e-7


def turn_angles_deg(line: np.ndarray) -> np.ndarray:
    """The turn at each vertex, from 0 to 180; 0 at the ends."""
    return np.abs(left_turns_deg(line))


def left_turns_deg(line: np.ndarray) -> np.ndarray:
    """The turn at each vertex, seen from the start: positive to the left, and negative to the right."""
    legs = np.diff(line, axis=0)
    behind = legs[:-1]
    ahead = legs[1:]
    cross = behind[:, 0] * ahead[:, 1] - behind[:, 1] * ahead[:, 0]
    dot = (behind * ahead).sum(axis=1)
    angle_deg = np.zeros(len(line))
    angle_deg[1:-1] = np.degrees(np.arctan2(cross, dot))
    return np.where(np.abs(angle_deg) > _ROUNDING_DEG, angle_deg, 0.0)


def runs_backwards(line: np.ndarray) -> bool:
    """True for exactly one of a line's two directions. Reversing it then makes a result the same for both."""
    return bool(line[::-1].tolist() < line.tolist())


def distinct_vertices(line: np.ndarray) -> np.ndarray:
    """Which vertices do not merely repeat the one before."""
    return np.r_[True, np.hypot(*np.diff(line, axis=0).T) > IN_LINE_M / 10]


def require_length(line: np.ndarray) -> None:
    """Refuse a line that is only a point, or that has a coordinate that is not a number."""
    if len(line) < 2 or not np.isfinite(line).all() or np.ptp(line, axis=0).max() <= 2 * IN_LINE_M:
        raise InputError("A line has no length. Remove it, or give it two different ends.")


def turning_points(line: np.ndarray) -> np.ndarray:
    """The ends, and the vertices that lie more than a centimetre off the line between their neighbours.

    The straightest vertex is dropped first. So if points are added along the legs of the result,
    just those are dropped.
    """
    # The points are complex numbers, and `before` and `after` link those that are left.
    points = (line[:, 0] + 1j * line[:, 1]).tolist()
    last = len(points) - 1
    before = list(range(-1, last))
    after = list(range(1, last + 2))

    def offset_m(vertex: int) -> float:
        start = points[before[vertex]]
        chord = points[after[vertex]] - start
        reach = points[vertex] - start
        share = min(max((reach / chord).real, 0), 1) if chord else 0
        return abs(reach - chord * share)

    queue = [(offset, vertex) for vertex in range(1, last) if (offset := offset_m(vertex)) < IN_LINE_M]
    heapq.heapify(queue)
    kept = [True] * len(points)
    while queue:
        offset, vertex = heapq.heappop(queue)
        # An entry is out of date if a neighbour has been dropped since.
        if kept[vertex] and offset == offset_m(vertex):
            kept[vertex] = False
            after[before[vertex]] = after[vertex]
            before[after[vertex]] = before[vertex]
            for neighbour in (before[vertex], after[vertex]):
                if 0 < neighbour < last and (offset := offset_m(neighbour)) < IN_LINE_M:
                    heapq.heappush(queue, (offset, neighbour))
    return line[np.array(kept)]
