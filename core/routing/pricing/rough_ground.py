"""What lies under many legs at once, read fast: in single precision, and without setbacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...grid import FREE, NO_LINE
from ...line.design.line_design import Design
from ...line.objectives import Scoring, SiteTerm
from ...line.spotting.stations import coarse_step_m
from ...line.terrain.ground import bilinear_fast, touches_no_line
from .exact_ground import Stations, has_sides, station_fractions
from .rough_access import RoughAccess
from .rough_sides import RoughSides

# The bits of a cell's flags, so that one look-up answers all three questions.
_NEAR_NO_LINE = 1  # a leg could touch a no-line cell between a station here and the next one
_NO_LINE = 2
_NO_TOWER = 4
# Positions are kept this share of the grid's size from its edge, so that single precision cannot round them out.
_EDGE_MARGIN = 1e-6


class Samples(NamedTuple):
    """Points along legs, as tables [point, leg]."""

    row: np.ndarray  # as `Grid.position` gives it
    column: np.ndarray
    cell: np.ndarray  # an index into a flattened raster
    flags: np.ndarray

    @property
    def no_line(self) -> np.ndarray:
        return self.flags & _NO_LINE > 0

    @property
    def no_tower(self) -> np.ndarray:
        return self.flags >= _NO_TOWER

    def blocked_and_doubtful(self) -> tuple[np.ndarray, np.ndarray]:
        """For each leg: whether a point lies on a no-line cell, and whether one lies near such a cell."""
        flags = np.bitwise_or.reduce(self.flags, axis=0)
        return flags & _NO_LINE > 0, flags & _NEAR_NO_LINE > 0


class RoughGround:
    """The fast form of `ExactGround`, for a site of plain arrays."""

    def __init__(self, scoring: Scoring, design: Design) -> None:
        self.scoring = scoring
        self.site = scoring.site
        self._grid = self.site.grid
        ground_m = _filled(np.asarray(self.site.ground_m, np.float32))
        self._padded_ground_m = np.pad(ground_m, 1, "edge")
        self._sides = RoughSides(self.site, design, ground_m) if has_sides(self.site, design) else None

        zones = np.asarray(self.site.zones)
        no_line = (zones == NO_LINE).view(np.uint8)
        reach_cells = int(coarse_step_m(design) / 2 / self._grid.cell_m) + 1
        flags = ndimage.maximum_filter(no_line, 2 * reach_cells + 1) * np.uint8(_NEAR_NO_LINE)
        flags |= no_line * np.uint8(_NO_LINE)
        flags |= (zones != FREE) * np.uint8(_NO_TOWER)
        self._flags = flags.ravel()

        terms = scoring.tower_terms + scoring.line_terms
        self._rasters = {term.name: np.asarray(term.source).ravel() for term in terms}
        self.access = RoughAccess(self.site)

    def stations(self, starts: np.ndarray, ends: np.ndarray, step_counts: np.ndarray) -> Stations:
        """The legs' ends must lie on the grid. No-line cells are tested exactly, near the stations beside one."""
        samples = self.along(starts, ends, station_fractions(step_counts, np.float32))
        blocked, _ = samples.blocked_and_doubtful()
        station, leg = np.nonzero((samples.flags & _NEAR_NO_LINE).view(bool) & ~blocked)

        def beside_station(steps: float) -> np.ndarray:
            share = np.clip((station + steps) / step_counts[leg], 0, 1)
            return starts[leg] + share[:, None] * (ends - starts)[leg]

        blocked[leg[touches_no_line(self.site, beside_station(-0.5), beside_station(0.5))]] = True
        legs = np.flatnonzero(~blocked)
        if blocked.any():
            samples = Samples(*(table.take(legs, axis=1) for table in samples))
        rasters = {name: raster.take(samples.cell) for name, raster in self._rasters.items()}
        extra_m = self.extra_clearance_m(samples)
        return Stations(legs, self.ground_m(samples), samples.no_tower, extra_m, rasters)

    def access_m(self, xy: np.ndarray) -> np.ndarray:
        return np.abs(self.access.offset_m(xy))

    def along(self, starts: np.ndarray, ends: np.ndarray, share: np.ndarray) -> Samples:
        """The points at each `share` [point, leg] of the way along legs that lie on the grid."""
        first_row, first_column = self._position(starts)
        last_row, last_column = self._position(ends)
        return self.at(_between(first_row, last_row, share), _between(first_column, last_column, share))

    def along_rays(self, starts: np.ndarray, ends: np.ndarray, steps: int) -> Samples:
        """The stations of legs whose ends may lie off the grid. Ground off the grid counts as no-line."""
        grid = self._grid
        share = (np.arange(steps + 1) / steps).astype(np.float32)[:, None]
        first_row, first_column = self._position(starts)
        last_row, last_column = grid.position(ends)
        row = _between(first_row, last_row, share)
        column = _between(first_column, last_column, share)
        outside = np.zeros((), bool)
        for position, size in ((row, grid.rows), (column, grid.columns)):
            if position[-1].min() < 0 or position[-1].max() >= size:
                outside = outside | (position < 0) | (position >= size)
                np.clip(position, 0, size * (1 - _EDGE_MARGIN), out=position)
        samples = self.at(row, column)
        if outside.any():
            samples.flags[outside] = _NO_LINE | _NO_TOWER
        return samples

    def at_points(self, xy: np.ndarray) -> Samples:
        row, column = self._position(xy)
        return self.at(row.astype(np.float32), column.astype(np.float32))

    def at(self, row: np.ndarray, column: np.ndarray) -> Samples:
        """The points at these positions on the grid."""
        cell = (row.astype(np.int32) * np.int32(self._grid.columns) + column.astype(np.int32)).astype(np.intp)
        return Samples(row, column, cell, self._flags.take(cell))

    def ground_m(self, samples: Samples) -> np.ndarray:
        """The ground at these points. It overwrites their `row` and `column`, for speed."""
        return bilinear_fast(self._padded_ground_m, samples.row, samples.column)

    def extra_clearance_m(self, samples: Samples) -> np.ndarray | None:
        """As in `Stations`, at points along legs. Call it before `ground_m`, since it reads `row` and `column`."""
        if self._sides is None:
            return None
        return self._sides.extra_m(
            samples.cell, samples.row[-1] - samples.row[0], samples.column[-1] - samples.column[0]
        )

    def values(self, term: SiteTerm, samples: Samples) -> np.ndarray:
        """The term's raster at these points."""
        return self._rasters[term.name].take(samples.cell)

    def _position(self, xy: np.ndarray) -> list[np.ndarray]:
        return [
            np.minimum(np.maximum(position, size * _EDGE_MARGIN), size * (1 - _EDGE_MARGIN))
            for position, size in zip(self._grid.position(xy), self._grid.shape)
        ]


def _between(first: np.ndarray, last: np.ndarray, share: np.ndarray) -> np.ndarray:
    return first.astype(np.float32) + share * (last - first).astype(np.float32)


def _filled(ground_m: np.ndarray) -> np.ndarray:
    """Each unknown cell takes the highest known level beside it. No line crosses one, but it may pass beside one."""
    unknown = np.isnan(ground_m)
    if not unknown.any():
        return ground_m
    lowest_if_unknown = np.where(unknown, np.nanmin(ground_m), ground_m)
    return np.where(unknown, ndimage.maximum_filter(lowest_if_unknown, 3), ground_m)
