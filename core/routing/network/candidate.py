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
    """A line from the start through each waypoint to the end. A stage is its part from one of those to the next."""

    xy: np.ndarray
    is_terminal: np.ndarray  # for each vertex: whether it is the start, a waypoint or the end, and so cannot move


def through_stages(stages: Sequence[np.ndarray]) -> Line:
    """Join the lines of the stages. Each runs from one terminal to the next, and holds both."""
    xy = np.vstack([stages[0][:1], *(stage[1:] for stage in stages)])
    terminal_vertices = np.cumsum([0, *(len(stage) - 1 for stage in stages)])
    return Line(xy, np.isin(np.arange(len(xy)), terminal_vertices))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A route with the close prices of its legs. It is the genome of NSGA-II."""

    xy: np.ndarray  # the terminals and the bends
    is_terminal: np.ndarray
    values: np.ndarray
    unbuildable: np.ndarray  # for each leg: it cannot be built, or no type of tower fits at one of its ends
    extra_bends: int  # beyond the user's limit
    tower_m: np.ndarray  # the chainages of the towers between the bends

    @property
    def feasible(self) -> bool:
        return not (self.extra_bends or self.unbuildable.any())

    @cached_property
    def vertex_m(self) -> np.ndarray:
        """The chainages of the terminals and the bends."""
        return chainages_m(self.xy)

    def passing(self, xy: np.ndarray, within_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Which of the points have a tower of this route that near, and for those the chainage of the nearest."""
        chainage_m, index = self._all_towers
        nearest = index.query(xy, distance_upper_bound=within_m)[1]
        is_near = nearest < len(chainage_m)
        return is_near, chainage_m[nearest[is_near]]

    @cached_property
    def _all_towers(self) -> tuple[np.ndarray, cKDTree]:
        chainage_m = np.concatenate([self.vertex_m, self.tower_m])
        return chainage_m, cKDTree(points_along(self.xy, chainage_m))


@dataclass(frozen=True, eq=False)
class Network:
    """Possible bends, and directed legs between them from `tail` to `head`. No leg skips a terminal."""

    xy: np.ndarray
    is_terminal: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    # The nodes of one path from the start to the end, usually the parent route. Its legs may be used even if they
    # cannot be built, so that every network has a path.
    base_path: np.ndarray
    weights: np.ndarray  # under which its best route is chosen
    priced_fraction: float = (
        1  # of the length of its new legs; the least promising ones are not priced, and so not used
    )
