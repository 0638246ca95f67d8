"""The ground and the obstacles beside the legs of a profile, as points.

The surface has steps only on the edges of the cells, and kinks only on the lines through their centres. So whatever
comes nearest to a wire lies on one of those lines. They form a net with a *node* at every half cell. A *link* joins
two nodes. Most links are far from the wire, so the caller picks those that may matter, and only they get points.
A DEM whose pixels are not the cells has its kinks elsewhere, and they form a second net.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ...shapes import batches, runs
from .dem_surface import DemSurface
from .ground import ground_at
from .profile import Profile
from .site import Site

# Nodes are taken in batches that can give about so many points, to bound the memory.
_POINTS_AT_ONCE = 400_000
# A point this near a cell touches it.
_CONTACT_M = 1e-4
# Along a link, a wire and smooth ground leave their chords by less than this share of its length.
_BULGE_SHARE = 0.05


class SidePoints(NamedTuple):
    """Points of the surface near some legs."""

    leg: np.ndarray
    along_m: np.ndarray  # may be beyond an end of the leg
    aside_m: np.ndarray  # from the centre line: positive on the left, as seen from the start
    ground_m: np.ndarray  # where it is unknown, that of the centre line
    obstacle_m: np.ndarray  # the height above the ground; on an edge, that of the tallest cell there

    @property
    def top_m(self) -> np.ndarray:
        return self.ground_m + self.obstacle_m

    def take(self, kept: np.ndarray) -> SidePoints:
        return SidePoints(*(values[kept] for values in self))


class Links(NamedTuple):
    """Straight pieces of the surface."""

    first: SidePoints
    last: SidePoints
    bulge_m: np.ndarray  # between its ends, a link may come nearer to a wire by this much


# Which of these links may matter.
LinkTest = Callable[[Links], np.ndarray]


class Swath:
    """The land within `reach_m` (one value for each leg) of the centre line, up to `beyond_m` past each end.

    Its points are `spacing_m` apart.
    """

    def __init__(self, profile: Profile, reach_m: np.ndarray, beyond_m: float, spacing_m: float) -> None:
        self._profile = profile
        self._site = profile.site
        self._reach_m = reach_m
        self._beyond_m = beyond_m
        self._spacing_m = spacing_m
        vector = profile.ends - profile.starts
        self._length_m = profile.length_m
        self._ahead = vector / self._length_m[:, None]
        self._left = self._ahead[:, ::-1] * [-1, 1]
        self._link_m = self._site.grid.cell_m / 2

    def points(self, may_matter: LinkTest) -> Iterator[SidePoints]:
        """Batches of points: across both ends of each leg, and on the links that may matter."""
        yield self._across_ends()
        surface = self._site.dem_surface
        for leg, xy in self._nodes(_POINTS_AT_ONCE * min(self._spacing_m / self._link_m, 1)):
            nodes = self._at(leg, xy)
            if self._link_m <= self._spacing_m:
                yield self._within_swath(nodes)
                continue
            for link in np.eye(2) * self._link_m:
                # A link lies in one cell or on one edge, so it has one height of obstacles.
                obstacle_m = _tallest_m(self._site, xy + link / 2)
                ends = (nodes._replace(obstacle_m=obstacle_m), self._at(leg, xy + link, obstacle_m))
                yield self._on_links(xy, np.broadcast_to(link, xy.shape), *ends, may_matter)
            on_grid = self._site.grid.holds(xy)
            if surface is not None and on_grid.any():
                own_leg, centre, links = _pixel_net(surface, leg[on_grid], xy[on_grid])
                for link in links:
                    ends = (self._at(own_leg, centre), self._at(own_leg, centre + link))
                    yield self._on_links(centre, link, *ends, may_matter)

    def beside(self, leg: np.ndarray, along_m: np.ndarray, aside_m: np.ndarray) -> SidePoints:
        """The points at these distances from the start of their legs."""
        xy = self._profile.starts[leg] + along_m[:, None] * self._ahead[leg] + aside_m[:, None] * self._left[leg]
        return self._at(leg, xy)

    def _on_links(
        self, xy: np.ndarray, link: np.ndarray, first: SidePoints, last: SidePoints, may_matter: LinkTest
    ) -> SidePoints:
        """The points of those links that may matter. They run from `xy` to `xy + link`, which are both (n, 2)."""
        length_m = np.hypot(*link.T)
        bulge_m = _BULGE_SHARE * length_m
        if self._site.dem_surface is not None:
            # The links of each net cross the kinks or the steps of the other.
            middle = self._at(first.leg, xy + link / 2)
            bulge_m += np.maximum(2 * middle.ground_m - first.ground_m - last.ground_m, 0)
            bulge_m += np.ptp([first.obstacle_m, middle.obstacle_m, last.obstacle_m], axis=0)
        # A link that passes an end of its leg cannot be judged by its nodes.
        kept = (first.along_m < 0) != (last.along_m < 0)
        leg_m = self._length_m[first.leg]
        kept |= (first.along_m > leg_m) != (last.along_m > leg_m)
        whole = np.flatnonzero(~kept & (self._is_within(first) | self._is_within(last)))
        kept[whole] = may_matter(Links(first.take(whole), last.take(whole), bulge_m[whole]))
        shares = np.linspace(0, 1, math.ceil(length_m.max(initial=0) / self._spacing_m) + 1)
        points_xy = xy[kept, None] + shares[:, None] * link[kept, None]
        return self._within_swath(self._at(first.leg[kept].repeat(len(shares)), points_xy.reshape(-1, 2)))

    def _across_ends(self) -> SidePoints:
        each_side = np.ceil(self._reach_m / self._spacing_m).astype(np.intp)
        leg, place = runs(2 * each_side + 1)
        aside_m = (place - each_side[leg]) * self._spacing_m
        along_m = np.r_[np.zeros(len(leg)), self._length_m[leg]]
        return self.beside(np.r_[leg, leg], along_m, np.r_[aside_m, aside_m])

    def _nodes(self, batch_size: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The leg and the position of each node in or near the swath. They are found row by row."""
        grid = self._site.grid
        corner = np.array([grid.west_m, grid.north_m])
        # Lengths are in links from here on. Each leg has a rectangle around its middle.
        middle = ((self._profile.starts + self._profile.ends) / 2 - corner) / self._link_m
        margin = 1 if self._site.dem_surface is None else 2
        half_length = (self._length_m / 2 + self._beyond_m) / self._link_m + margin
        half_width = self._reach_m / self._link_m + margin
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
            yield leg[batch][own_row], corner + nodes * self._link_m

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
        return (points.along_m >= -self._beyond_m) & (points.along_m <= self._length_m[points.leg] + self._beyond_m)

    def _within_swath(self, points: SidePoints) -> SidePoints:
        return points.take(self._is_within(points))


def _pixel_net(surface: DemSurface, leg: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pixels under some points: the leg and the centre of each, and the links [2, pixel, 2] to the next two."""
    position = np.stack(surface.position(xy), -1)
    pixel = np.floor(position).astype(np.int64)
    within_leg = np.ravel_multi_index(tuple(pixel.T + 1), np.add(surface.shape, 2), mode="clip")
    _, own = np.unique(leg * (within_leg.max() + 1) + within_leg, return_index=True)
    # [pixel, row or column, east or north].
    per_metre = np.stack([np.stack(surface.position(xy[own] + step), -1) - position[own] for step in np.eye(2)], -1)
    per_pixel = np.linalg.inv(per_metre)
    to_centre = (per_pixel * (pixel[own] + 0.5 - position[own])[:, None]).sum(axis=2)
    return leg[own], xy[own] + to_centre, per_pixel.transpose(2, 0, 1)


def _tallest_m(site: Site, xy: np.ndarray) -> np.ndarray:
    """The height of the tallest obstacle among the cells that each point touches."""
    tallest_m = np.zeros(len(xy))
    if site.obstacles is not None and len(xy):
        south, west = site.grid.cell(xy - _CONTACT_M)
        north, east = site.grid.cell(xy + _CONTACT_M)
        for cell in ((north, west), (north, east), (south, west), (south, east)):
            np.maximum(tallest_m, site.obstacles[cell], out=tallest_m)
    return tallest_m
