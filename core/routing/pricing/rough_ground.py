"""What lies under the stations of many legs at once: roughly and fast for screening, or as the spotter sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...grid import FREE, NO_LINE
from ...line.design.line_design import Design
from ...line.spotting.stations import coarse_step_m
from ...line.terrain.crossings import in_setback
from ...line.terrain.ground import ground_at, touches_no_line
from ...line.terrain.site import Site

_NEAR_WALL = 1
_WALL = 2
_CLOSED = 4
_ON_ACCESS_M = 1e-6


@dataclass(frozen=True, eq=False)
class Profiles:
    """Tables are [station, leg], for the `legs` that keep off no-line cells. Past its end, a leg repeats that end."""

    legs: np.ndarray
    ground_m: np.ndarray
    closed: np.ndarray  # no tower may stand here
    site_cost: np.ndarray | None
    impact: np.ndarray | None  # also None where it is to be integrated exactly


def _shares(counts: np.ndarray, kind: type) -> np.ndarray:
    return np.minimum(np.arange(counts.max() + 1, dtype=kind)[:, None] / counts.astype(kind), 1)


class ExactGround:
    """The site itself, through the spotter's own look-ups."""

    def __init__(self, site: Site, design: Design) -> None:
        self.site = site
        self._design = design

    def profiles(self, starts: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> Profiles:
        site = self.site
        legs = np.flatnonzero(~touches_no_line(site, starts, ends))
        share = _shares(counts, np.float64)[:, legs]
        xy = np.moveaxis(starts[legs].T[:, None] + share * (ends - starts)[legs].T[:, None], 0, -1)
        cell = site.grid.cell(xy)
        closed = site.zones[cell] != FREE
        if site.crossings:
            closed |= in_setback(site, self._design, xy.reshape(-1, 2)).reshape(closed.shape)
        layers = site.site_cost, site.impact if site.published_impact else None
        site_cost, impact = (None if layer is None else layer[cell] for layer in layers)
        return Profiles(legs, ground_at(site, xy).astype(np.float32), closed, site_cost, impact)

    def access_m(self, xy: np.ndarray) -> np.ndarray:
        return self.site.access_index.distance_m(xy)


class RoughGround:
    """A site of plain arrays, in single precision and without setbacks. No-line cells are still tested exactly."""

    def __init__(self, site: Site, design: Design) -> None:
        self.site = site
        self._grid = site.grid
        ground_m = np.asarray(site.ground_m, np.float32)
        zones = np.asarray(site.zones)
        unknown = np.isnan(ground_m)
        if unknown.any():
            lowest = np.where(unknown, np.nanmin(ground_m), ground_m)
            ground_m = np.where(unknown, ndimage.maximum_filter(lowest, 3), ground_m)
        self._ground_m = np.pad(ground_m, 1, "edge").ravel()
        wall = (zones == NO_LINE).view(np.uint8)
        reach = int(coarse_step_m(design) / 2 / site.grid.cell_m) + 1
        flags = ndimage.maximum_filter(wall, 2 * reach + 1) * np.uint8(_NEAR_WALL) | wall * np.uint8(_WALL)
        self._flags = (flags | (zones != FREE) * np.uint8(_CLOSED)).ravel()
        self._layers = [
            None if layer is None else np.ravel(np.asarray(layer)) for layer in (site.site_cost, site.impact)
        ]
        # From each cell's centre to the access network, filled in on demand; 0 until then.
        self._to_access_m = np.zeros(zones.size if site.access else 0, np.complex64)

    def profiles(self, starts: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> Profiles:
        """The legs' ends lie on the grid."""
        row, column = self._along(starts, ends, _shares(counts, np.float32))
        cell = self._cell(row, column)
        flags = self._flags.take(cell)
        blocked = (np.bitwise_or.reduce(flags, axis=0) & _WALL) > 0
        station, leg = np.nonzero((flags & _NEAR_WALL).view(bool) & ~blocked)
        around = (np.clip((station + half) / counts[leg], 0, 1)[:, None] for half in (-0.5, 0.5))
        blocked[leg[touches_no_line(self.site, *(starts[leg] + at * (ends - starts)[leg] for at in around))]] = True
        legs = np.flatnonzero(~blocked)
        if blocked.any():
            row, column, cell, flags = (table.take(legs, axis=1) for table in (row, column, cell, flags))
        site_cost, impact = (None if layer is None else layer.take(cell) for layer in self._layers)
        return Profiles(legs, self._bilinear(row, column), flags >= _CLOSED, site_cost, impact)

    def under_rays(self, starts: np.ndarray, ends: np.ndarray, steps: int) -> tuple[np.ndarray, ...]:
        """[station, ray]: the ground, walls and cells that take no tower; by ray, a wall near; and the site cost.

        A ray may run off the grid, and meets a wall there.
        """
        grid = self._grid
        share = (np.arange(steps + 1) / steps).astype(np.float32)[:, None]
        row, column = (
            first.astype(np.float32) + share * (last - first).astype(np.float32)
            for first, last in zip(self._position(starts), grid.position(ends))
        )
        outside = np.zeros((), bool)
        for at, size in ((row, grid.rows), (column, grid.columns)):
            if at[-1].min() < 0 or at[-1].max() >= size:
                outside = outside | (at < 0) | (at >= size)
                np.clip(at, 0, size * (1 - 1e-6), out=at)
        cell = self._cell(row, column)
        flags = self._flags.take(cell)
        if outside.any():
            flags[outside] = _WALL | _CLOSED
        site_cost = np.zeros(cell.shape, np.float32) if self._layers[0] is None else self._layers[0].take(cell)
        near_wall = np.bitwise_or.reduce(flags, axis=0) & _NEAR_WALL > 0
        return self._bilinear(row, column), flags & _WALL > 0, flags >= _CLOSED, near_wall, site_cost

    def sampled(self, starts: np.ndarray, ends: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        """From `count` cells under each leg: whether one is a wall, and their mean site cost, impact and access."""
        cell = self._cell(*self._along(starts, ends, ((np.arange(count) + 0.5) / count).astype(np.float32)[:, None]))
        blocked = np.bitwise_or.reduce(self._flags.take(cell), axis=0) & _WALL > 0
        none = np.zeros(len(starts))
        means = (none if layer is None else layer.take(cell).mean(axis=0) for layer in self._layers)
        return blocked, *means, np.abs(self._to_access(cell[1::2])).mean(axis=0) if self.site.access else none

    def sites(self, xy: np.ndarray) -> np.ndarray:
        """The rows, columns, ground and impact of points, for `under_spans`."""
        row, column = (at.astype(np.float32) for at in self._position(xy))
        impact = self._layers[1]
        score = 0 * row if impact is None else impact.take(self._cell(row, column))
        return np.array([row, column, self._bilinear(row.copy(), column.copy()), score])

    def under_spans(
        self, sites: np.ndarray, near: np.ndarray, far: np.ndarray, share: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Length, rise, the ground above the chord at each `share`, mean impact, and whether a sample is on a wall."""
        first = sites.take(near, axis=1)
        last = sites.take(far, axis=1)
        change = last[:3] - first[:3]
        row, column, chord_m = first[:3, None] + share * change[:, None]
        cell = self._cell(row, column)
        impact = self._layers[1]
        score = (first[3] + last[3]) / 2 + (0 if impact is None else impact.take(cell).sum(axis=0))
        flags = np.bitwise_or.reduce(self._flags.take(cell), axis=0)
        length_m = np.sqrt(change[0] ** 2 + change[1] ** 2) * np.float32(self._grid.cell_m)
        return (
            length_m,
            change[2],
            self._bilinear(row, column) - chord_m,
            score / (len(share) + 1),
            flags & _WALL > 0,
            flags & _NEAR_WALL > 0,
        )

    def touches_no_line(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return touches_no_line(self.site, starts, ends)

    def _cell(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return (row.astype(np.int32) * np.int32(self._grid.columns) + column.astype(np.int32)).astype(np.intp)

    def access_m(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(self.to_access_m(xy)))

    def to_access_m(self, xy: np.ndarray) -> np.ndarray:
        """As x + iy. Takes the network as straight where it is nearest to the centre of the point's cell."""
        row, column = self._grid.cell(xy)
        to_access_m = self._to_access(row * self._grid.columns + column)
        offset_m = (xy - self._grid.centre(row, column)).view(complex)[:, 0]
        result = to_access_m * (1 - (offset_m / to_access_m).real)
        # A centre that lies on the network does not tell which way the network runs.
        on = np.flatnonzero(to_access_m == np.float32(_ON_ACCESS_M))
        if len(on):
            result[on] = (self.site.access_index.nearest(xy[on]) - xy[on]).view(complex)[:, 0]
        return np.asarray(result)

    def _to_access(self, cell: np.ndarray) -> np.ndarray:
        known = self._to_access_m.take(cell)
        if not known.all():
            new = np.unique(cell[known == 0])
            centre = self._grid.centre(*np.divmod(new, self._grid.columns))
            to_access_m = (self.site.access_index.nearest(centre) - centre).view(complex)[:, 0]
            self._to_access_m[new] = np.where(np.abs(to_access_m) < _ON_ACCESS_M, 0, to_access_m) + _ON_ACCESS_M
            known = self._to_access_m.take(cell)
        return known

    def _along(self, starts: np.ndarray, ends: np.ndarray, share: np.ndarray) -> list[np.ndarray]:
        """The rows and columns at each `share` of the legs."""
        return [
            first.astype(np.float32) + share * (last - first).astype(np.float32)
            for first, last in zip(self._position(starts), self._position(ends))
        ]

    def _position(self, xy: np.ndarray) -> list[np.ndarray]:
        """Kept far enough inside the grid that single precision cannot round it out."""
        return [
            np.minimum(np.maximum(at, size * 1e-6), size * (1 - 1e-6))
            for at, size in zip(self._grid.position(xy), self._grid.shape)
        ]

    def _bilinear(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        width = self._grid.columns + 2
        ground_m = self._ground_m
        row += 0.5
        column += 0.5
        north = row.astype(np.int32)
        west = column.astype(np.int32)
        row -= north.astype(np.float32)
        column -= west.astype(np.float32)
        corner = (north * np.int32(width) + west).astype(np.intp)
        # All are on the grid, and "wrap" is the quickest way to take them.
        upper, upper_east, lower, lower_east = (
            ground_m[offset:].take(corner, mode="wrap") for offset in (0, 1, width, width + 1)
        )
        return blend(blend(upper, upper_east, column), blend(lower, lower_east, column), row)


def blend(first: np.ndarray, last: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The value this share of the way from `first` to `last`. Overwrites `last`, for speed."""
    last -= first
    last *= share
    last += first
    return last
