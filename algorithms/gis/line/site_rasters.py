"""Reads the rasters of a site for any window. Cells without data become forbidden zones."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.grid import FREE, NO_LINE, NO_TOWER, Grid
from ..compat import tr
from ..grids import around, slices
from ..job import Job
from ..raster.dem import Dem
from ..raster.grid_reader import RasterReader
from ..raster.pixels import Box
from ..raster.undeclared_nodata import MARKERS
from .obstacle_rasters import open_obstacles

FORBIDDEN = "FORBIDDEN"
IMPACT = "IMPACT"
SITE_COST = "SITE_COST"
# A larger value is probably undeclared nodata, such as the maximum of float32.
_LARGEST_AMOUNT = 1e35
# Scattered points are looked up in squares of this many cells a side, to keep each read small.
_PATCH_CELLS = 64


class Cells(NamedTuple):
    """The rasters of a site on one grid. Each is an array, or is indexed like one."""

    ground_m: Any
    zones: Any
    impact: Any  # None if not given
    site_cost: Any  # None if not given
    obstacles: Any  # None if not given


class Clearing(NamedTuple):
    """The points around which forbidden zones are removed.

    A cell becomes free if it contains a point, or if its centre is within the radius of one.
    """

    xy: np.ndarray
    radius_m: float


class Amounts(RasterReader):
    """A raster of prices or scores. Pixels are checked before averaging can hide a bad value."""

    def pixels(self, box: Box) -> np.ndarray:
        values = super().pixels(box)
        bad = (values < 0) | (values > _LARGEST_AMOUNT)
        if bad.any():
            message = tr(
                "{0} holds {1:g} at {2:.8g}, {3:.8g}. Its values must be finite and not negative. "
                "If that value means nodata, set it as the raster's nodata value."
            )
            raise InputError(message.format(self.label, values[bad][0], *self.file.first_xy(box, bad)))
        return values


class Zones(RasterReader):
    """A raster of forbidden zones. It warns of a value that looks like undeclared nodata."""

    def pixels(self, box: Box) -> np.ndarray:
        values = super().pixels(box)
        if (lowest := np.fmin.reduce(values, None)) <= max(MARKERS):
            message = tr(
                "{0} holds {1:g}, which is taken as no line. If it means nodata, set it as the "
                "raster's nodata value. Those cells will then be free."
            )
            self.warn_once("marker", message.format(self.label, lowest))
        return values


class CellReader:
    """Reads the DEM, forbidden zones, impact, site cost and obstacles together, onto the DEM's grid."""

    def __init__(self, job: Job, dem: Dem) -> None:
        def opened(name: str, kind: type[RasterReader]) -> RasterReader | None:
            layer = job.raster(name)
            return None if layer is None else kind(job, name, layer, dem.crs, dem.grid)

        self.dem = dem
        self.forbidden = opened(FORBIDDEN, Zones)
        self.impact = opened(IMPACT, Amounts)
        self.site_cost = opened(SITE_COST, Amounts)
        self.obstacles = open_obstacles(job, dem)
        for reader in filter(None, (self.forbidden, self.impact, self.site_cost, self.obstacles)):
            if reader.file.source == dem.file.source:
                message = tr("{0} and {1} are the same file. One of them was probably chosen by mistake.")
                job.progress.warn(message.format(dem.label, reader.label))
        # The rasters in which a cell without data has been read.
        self._with_nodata: set[RasterReader] = set()
        if self.forbidden and not self.forbidden.aligned_box(dem.grid):
            message = tr(
                "{0} is on another grid than the DEM. Each cell of {1:g} m takes the strictest zone that touches it."
            )
            job.progress.info(message.format(self.forbidden.label, dem.grid.cell_m))

    def read(self, window: Grid, clearing: Clearing) -> Cells:
        """Read one window. Cells without data stay forbidden, even inside the clearing."""
        ground_m = self.dem.ground_m(window)
        zones = self.forbidden.zones(window) if self.forbidden else np.full(window.shape, FREE, np.uint8)
        _remove_zones(zones, window, clearing)
        if (void := np.isnan(ground_m)).any():
            self._with_nodata.add(self.dem)
            zones[void] = NO_LINE
        impact = self._read_amounts(self.impact, window, zones, NO_LINE)
        obstacles = self._read_amounts(self.obstacles, window, zones, NO_LINE)
        site_cost = self._read_amounts(self.site_cost, window, zones, NO_TOWER)
        return Cells(ground_m, zones, impact, site_cost, obstacles)

    def unknown(self, reader: RasterReader, xy: np.ndarray) -> np.ndarray:
        """Say for each point (n, 2) whether this raster has no data there.

        The cells under the points must already have been read with `read`.
        """
        unknown = np.zeros(len(xy), bool)
        if reader not in self._with_nodata:
            return unknown
        grid = self.dem.grid
        row, column = grid.cell(xy)
        patches = row // _PATCH_CELLS * grid.columns + column // _PATCH_CELLS
        for patch in np.unique(patches):
            inside = patches == patch
            window = around(grid, xy[inside], 0)
            values = self.dem.ground_m(window) if reader is self.dem else reader.values(window)
            rows, columns = slices(grid, window)
            under_points = values[row[inside] - rows.start, column[inside] - columns.start]
            unknown[inside] = np.isnan(under_points)
        return unknown

    def lacking(self, xy: np.ndarray) -> RasterReader | None:
        """Find the first raster that has no data at this point."""
        readers = filter(None, (self.dem, self.impact, self.obstacles, self.site_cost))
        return next((reader for reader in readers if self.unknown(reader, xy[None])[0]), None)

    def _read_amounts(
        self, reader: RasterReader | None, window: Grid, zones: np.ndarray, zone: int
    ) -> np.ndarray | None:
        """The reader's values, with 0 for nodata. There, `zones` is made at least as strict as `zone`."""
        if reader is None:
            return None
        values = reader.values(window)
        unknown = np.isnan(values)
        if not unknown.any():
            return values
        self._with_nodata.add(reader)
        closed = unknown & (zones != NO_LINE) & (zones != zone)
        if closed.any():
            x, y = window.centre(*np.array(np.unravel_index(closed.argmax(), closed.shape)))
            rules = {NO_LINE: tr("No line may pass there"), NO_TOWER: tr("No tower may stand there")}
            message = tr(
                "{0} has no data in part of the area, such as at {1:.0f}, {2:.0f}. {3}, because "
                "nodata is not treated as zero. To use that part, extend the raster or fill its "
                "nodata."
            )
            reader.warn_once("unknown", message.format(reader.label, x, y, rules[zone]))
            zones[closed] = zone
        values[unknown] = 0
        return values


def _remove_zones(zones: np.ndarray, window: Grid, clearing: Clearing) -> None:
    if not clearing.radius_m:
        return
    south_west, north_east = np.reshape(window.bounds, (2, 2))
    low = south_west - clearing.radius_m
    high = north_east + clearing.radius_m
    near = ((clearing.xy >= low) & (clearing.xy <= high)).all(axis=1)
    for xy in np.unique(clearing.xy[near], axis=0):
        rows, columns = slices(window, around(window, xy[None], clearing.radius_m))
        row, column = window.position(xy)
        down, across = np.ogrid[rows, columns]
        distance_m = np.hypot(down + 0.5 - row, across + 0.5 - column) * window.cell_m
        zones[rows, columns][distance_m <= clearing.radius_m] = FREE
        if window.holds(xy):
            zones[window.cell(xy)] = FREE
