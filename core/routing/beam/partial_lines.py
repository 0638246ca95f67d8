"""Unfinished lines, and the record of their bends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The last station of a leg that is not aimed at a point, and may go on for any distance.
OPEN_ENDED = 1 << 30
NO_BEND = -1


class PartialLines(NamedTuple):
    """Many unfinished lines, one in each row of these arrays. Each ends on a tower, and heads straight on from it.

    Its current leg has stations at even steps, which are those of the close price.
    """

    point: np.ndarray  # of the last tower
    step: np.ndarray  # the vector from one station to the next
    station: np.ndarray  # of the last tower, counted from the start of its leg
    last_station: np.ndarray  # at the point that the leg is aimed at, or OPEN_ENDED
    level: np.ndarray  # of the last tower
    cost: np.ndarray  # so far, with the last tower
    to_go: np.ndarray  # the estimate of the rest
    loads_m: np.ndarray  # [line, load limit]: how much of the last tower's allowance the last span uses
    unchecked_steps: np.ndarray  # of the last span if it passes near a no-line cell and needs the exact test, else 0
    bend: np.ndarray  # the number, in a `BendTree`, of the bend at which the leg starts
    leg: np.ndarray  # a number that all the lines on one leg share

    @property
    def is_aimed(self) -> np.ndarray:
        return self.last_station < OPEN_ENDED

    @property
    def at_leg_end(self) -> np.ndarray:
        """Whether each line has reached the point that its leg is aimed at."""
        return self.station == self.last_station

    def take(self, chosen: np.ndarray | slice) -> PartialLines:
        return PartialLines(*[column[chosen] for column in self])

    def where(self, kept: np.ndarray) -> PartialLines:
        # One list of indices is faster than a mask on each column.
        return self.take(np.flatnonzero(kept))

    def none(self) -> PartialLines:
        """No lines, in arrays of the same types."""
        return self.take(slice(0))


def concatenated(parts: Sequence[PartialLines]) -> PartialLines:
    return PartialLines(*map(np.concatenate, zip(*parts)))


def as_xy(point: np.ndarray) -> np.ndarray:
    """Complex points as an array (n, 2)."""
    return np.ascontiguousarray(point)[:, None].view(float)


class BendTree:
    """The bends of all the lines of a pass, each with the number of the one before it. The start counts as a bend."""

    def __init__(self) -> None:
        self._points: list[np.ndarray] = []
        self._parents: list[np.ndarray] = []
        self._bend_count = 0
        self._leg_count = 0

    def add_bends(self, lines: PartialLines) -> PartialLines:
        """The same lines, each with a new bend at its last tower."""
        self._points.append(lines.point)
        self._parents.append(lines.bend)
        first = self._bend_count
        self._bend_count += len(lines.bend)
        return lines._replace(bend=np.arange(first, self._bend_count))

    def new_leg_numbers(self, count: int) -> np.ndarray:
        first = self._leg_count
        self._leg_count += count
        return np.arange(first, self._leg_count)

    def paths(self, last_bends: np.ndarray) -> list[list[int]]:
        """For each of these bends, all those from the start up to it."""
        parent = np.concatenate(self._parents)
        paths = []
        for bend in last_bends.tolist():
            path = [bend]
            while parent[path[-1]] != NO_BEND:
                path.append(int(parent[path[-1]]))
            paths.append(path[::-1])
        return paths

    def points(self, bends: list[int]) -> np.ndarray:
        return np.concatenate(self._points)[bends]
