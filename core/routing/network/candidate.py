"""A route during the search, and a network of legs to choose one from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...shapes import chainages_m, points_along


class Line(NamedTuple):
    xy: np.ndarray
    pinned: np.ndarray  # for each vertex, whether it is a terminal or a waypoint


def joined(parts: Sequence[np.ndarray]) -> Line:
    """The line through parts that each end on a terminal."""
    return Line(np.vstack(parts), np.concatenate([np.arange(len(part)) == len(part) - 1 for part in parts]))


@dataclass(frozen=True, eq=False)
class Candidate:
    xy: np.ndarray  # the terminals and the bends
    pinned: np.ndarray
    values: np.ndarray  # cost, impact and access_km, as the search prices them
    leg_values: np.ndarray  # those of each leg, with the tower at its end
    broken: np.ndarray  # for each leg: it cannot be built, or turns too sharply
    extra_bends: int  # beyond the limit
    tower_m: np.ndarray  # the chainages of the towers between bends

    @property
    def sound(self) -> bool:
        return not (self.extra_bends or self.broken.any())

    @cached_property
    def vertex_m(self) -> np.ndarray:
        return chainages_m(self.xy)

    def passing(self, xy: np.ndarray, within_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Which of the points have a tower of this route that near, and the chainage of the nearest."""
        along_m, towers = self._towers
        nearest = towers.query(xy, distance_upper_bound=within_m)[1]
        near = nearest < len(along_m)
        return near, along_m[nearest[near]]

    @cached_property
    def _towers(self) -> tuple[np.ndarray, cKDTree]:
        along_m = np.concatenate([self.vertex_m, self.tower_m])
        return along_m, cKDTree(points_along(self.xy, along_m))


@dataclass(frozen=True, eq=False)
class Network:
    """Legs run from `tail` to `head`, which index `xy`. No leg passes over a pinned node."""

    xy: np.ndarray
    pinned: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    spine: np.ndarray  # the nodes of one path from start to end, whose legs may be used even if broken
    weights: np.ndarray  # per unit of cost, impact and access_km
    priced_share: float = 1  # of the length of its new legs; the least promising are left out
