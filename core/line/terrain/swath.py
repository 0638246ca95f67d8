"""The ground and the obstacles beside the legs of a profile, as points.

The surface has steps only on the edges of the cells, and kinks only on the lines through their centres. So whatever
comes nearest to a wire lies on one of those lines. They form a net with a *node* at every half cell. A *link* joins
two nodes. Most links are far from the wire, so the caller picks those that may matter, and only they get points.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ...shapes import batches, runs
from .ground import ground_at
from .profile import Profile
from .site import Site

# Nodes are taken in batches that can give about so many points, to bound the memory.
_POINTS_AT_ONCE = 400_000
# A point this near a cell touches it.
_CONTACT_M = 1e-4


class SidePoints(NamedTuple):
    """Points of the surface near some legs."""

    leg: np.ndarray
    along_m: np.ndarray
    aside_m: np.ndarray  # from the centre line: positive on the left, as seen from the start
    ground_m: np.ndarray  # where it is unknown, that of the centre line
    obstacle_m: np.ndarray  # the height above the ground; on an edge, that of the tallest cell there

    @property
    def top_m(self) -> np.ndarray:
        return self.ground_m + self.obstacle_m

    def take(self, kept: np.ndarray) -> SidePoints:
        return SidePoints(*(values[kept] for values in self))


# From the two ends of some links, which of them may matter.
LinkTest = Callable[[SidePoints, SidePoints], np.ndarray]


class Swath:
    """The land within `reach_m` (one value for each leg) of the centre line. Its points are `spacing_m` apart."""

    def __init__(self, profile: Profile, reach_m: np.ndarray, spacing_m: float) -> None:
        self._profile = profile
        self._site = profile.site
        self._reach_m = reach_m
        self._spacing_m = spacing_m
        vector = profile.ends - profile.starts
        self._length_m = np.hypot(*vector.T)
        self._ahead = vector / self._length_m[:, None]
        self._left = self._ahead[:, ::-1] * [-1, 1]
        self.link_m = self._site.grid.cell_m / 2

    def points(self, may_matter: LinkTest) -> Iterator[SidePoints]:
        """Batches of points: across both ends of each leg, and on the links that may matter."""
        yield self._across_ends()
        steps = math.ceil(self.link_m / self._spacing_m)
        for leg, xy in self._nodes(_POINTS_AT_ONCE / steps):
            if steps == 1:
                yield self._within_legs(self._at(leg, xy))
                continue
            nodes = self._at(leg, xy)
            for link in np.eye(2) * self.link_m:
                obstacle_m = _tallest_m(self._site, xy + link / 2)
                first = nodes._replace(obstacle_m=obstacle_m)
                last = self._at(leg, xy + link, obstacle_m)
                is_first_within = self._is_within(first)
                is_last_within = self._is_within(last)
                # A link that passes an end of its leg cannot be judged by its nodes.
                kept = is_first_within != is_last_within
                whole = np.flatnonzero(is_first_within & is_last_within)
                kept[whole] = may_matter(first.take(whole), last.take(whole))
                points_xy = xy[kept, None] + np.linspace(0, 1, steps + 1)[:, None] * link
                yield self._within_legs(self._at(leg[kept].repeat(steps + 1), points_xy.reshape(-1, 2)))

    def _across_ends(self) -> SidePoints:
        each_side = np.ceil(self._reach_m / self._spacing_m).astype(np.intp)
        leg, place = runs(2 * each_side + 1)
        aside = ((place - each_side[leg]) * self._spacing_m)[:, None] * self._left[leg]
        points = self._at(np.r_[leg, leg], np.r_[self._profile.starts[leg] + aside, self._profile.ends[leg] + aside])
        return points._replace(along_m=np.r_[np.zeros(len(leg)), self._length_m[leg]])

    def _nodes(self, batch_size: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The leg and the position of each node within a link of the swath. They are found row by row."""
        grid = self._site.grid
        corner = np.array([grid.west_m, grid.north_m])
        # Lengths are in links from here on. Each leg has a rectangle around its middle.
        middle = ((self._profile.starts + self._profile.ends) / 2 - corner) / self.link_m
        half_length = self._length_m / 2 / self.link_m + 1
        half_width = self._reach_m / self.link_m + 1
        half_height = half_length * np.abs(self._ahead[:, 1]) + half_width * np.abs(self._left[:, 1])
        first_row = np.ceil(middle[:, 1] - half_height)
        leg, place = runs((np.floor(middle[:, 1] + half_height) - first_row + 1).astype(np.intp))
        row = first_row[leg] + place

        north = row - middle[leg, 1]
        west = np.full(len(leg), -np.inf)
        east = np.full(len(leg), np.inf)
        for axis, half in ((self._ahead[leg], half_length[leg]), (self._left[leg], half_width[leg])):
            eastward = np.where(np.abs(axis[:, 0]) < 1e-9, 1e-9, axis[:, 0])
            centre = middle[leg, 0] - north * axis[:, 1] / eastward
            west = np.maximum(west, centre - half / np.abs(eastward))
            east = np.minimum(east, centre + half / np.abs(eastward))
        first_column = np.ceil(west)
        counts = np.maximum(np.floor(east) - first_column + 1, 0).astype(np.intp)
        for batch in batches(counts, batch_size):
            own_row, place = runs(counts[batch])
            nodes = np.stack([first_column[batch][own_row] + place, row[batch][own_row]], -1)
            yield leg[batch][own_row], corner + nodes * self.link_m

    def _at(self, leg: np.ndarray, xy: np.ndarray, obstacle_m: np.ndarray | None = None) -> SidePoints:
        if not len(leg):
            return SidePoints(leg, *np.empty((4, 0)))
        east_m, north_m = (xy - self._profile.starts.take(leg, 0)).T
        eastward, northward = self._ahead.take(leg, 0).T
        along_m = east_m * eastward + north_m * northward
        ground_m = ground_at(self._site, xy)
        unknown = np.isnan(ground_m)
        if unknown.any():
            ground_m[unknown] = self._profile.between(self._profile.ground_m, leg[unknown], along_m[unknown])
        if obstacle_m is None:
            obstacle_m = _tallest_m(self._site, xy)
        return SidePoints(leg, along_m, north_m * eastward - east_m * northward, ground_m, obstacle_m)

    def _is_within(self, points: SidePoints) -> np.ndarray:
        return (points.along_m >= 0) & (points.along_m <= self._length_m[points.leg])

    def _within_legs(self, points: SidePoints) -> SidePoints:
        return points.take(self._is_within(points))


def _tallest_m(site: Site, xy: np.ndarray) -> np.ndarray:
    """The height of the tallest obstacle among the cells that each point touches."""
    tallest_m = np.zeros(len(xy))
    if site.obstacles is not None and len(xy):
        south, west = site.grid.cell(xy - _CONTACT_M)
        north, east = site.grid.cell(xy + _CONTACT_M)
        for cell in ((north, west), (north, east), (south, west), (south, east)):
            np.maximum(tallest_m, site.obstacles[cell], out=tallest_m)
    return tallest_m
