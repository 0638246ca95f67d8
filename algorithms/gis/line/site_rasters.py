"""The four rasters of a site, for any window, with what they leave unknown closed to a line."""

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

FORBIDDEN = "FORBIDDEN"
IMPACT = "IMPACT"
SITE_COST = "SITE_COST"
# Above this, a value is float32's usual marker of nodata.
_LARGEST_AMOUNT = 1e35
_PATCH_CELLS = 64


class Cells(NamedTuple):
    ground_m: Any
    zones: Any
    impact: Any
    site_cost: Any


class Clearing(NamedTuple):
    """Zones are lifted in each cell that holds one of these points, or whose centre is within the radius of one."""

    xy: np.ndarray
    radius_m: float


class Amounts(RasterReader):
    """A raster of prices or scores. Its pixels are checked before any mean can hide a bad one."""

    def pixels(self, box: Box) -> np.ndarray:
        values = super().pixels(box)
        bad = (values < 0) | (values > _LARGEST_AMOUNT)
        if bad.any():
            row, column = np.unravel_index(bad.argmax(), bad.shape)
            x, y = self.file.xy(np.array([box.row + row, box.column + column]) + 0.5)
            message = tr(
                "{0} holds {1:g} at {2:.8g}, {3:.8g}. Its values must be finite and not negative. If that value "
                "means nodata, declare it as such."
            )
            raise InputError(message.format(self.label, values[row, column], x, y))
        return values


class Zones(RasterReader):
    def pixels(self, box: Box) -> np.ndarray:
        values = super().pixels(box)
        if (lowest := np.fmin.reduce(values, None)) <= max(MARKERS):
            message = tr(
                "{0} holds {1:g}, which is taken as no line. If it means nodata, and so free, declare it as such."
            )
            self.warn_once("marker", message.format(self.label, lowest))
        return values


class CellReader:
    def __init__(self, job: Job, dem: Dem) -> None:
        def opened(name: str, kind: type[RasterReader]) -> RasterReader | None:
            layer = job.raster(name)
            if layer is not None and layer.source() == dem.file.source:
                message = tr("{0} and {1} are the same file. One of them was probably chosen by mistake.")
                job.progress.warn(message.format(dem.label, job.label(name)))
            return None if layer is None else kind(job, name, layer, dem.crs, dem.grid)

        self.dem = dem
        self.forbidden = opened(FORBIDDEN, Zones)
        self.impact = opened(IMPACT, Amounts)
        self.site_cost = opened(SITE_COST, Amounts)
        self._gappy: set[RasterReader] = set()  # those in which some cell read so far had no value
        if self.forbidden and not self.forbidden.aligned_box(dem.grid):
            message = tr("{0} is on another grid. Each cell of {1:g} m takes the strictest zone that touches it.")
            job.progress.info(message.format(self.forbidden.label, dem.grid.cell_m))

    def read(self, window: Grid, clearing: Clearing) -> Cells:
        ground_m = self.dem.ground_m(window)
        zones = self.forbidden.zones(window) if self.forbidden else np.full(window.shape, FREE, np.uint8)
        _lift(zones, window, clearing)
        if (void := np.isnan(ground_m)).any():
            self._gappy.add(self.dem)
            zones[void] = NO_LINE
        impact = self._known(self.impact, window, zones, NO_LINE)
        site_cost = self._known(self.site_cost, window, zones, NO_TOWER)
        return Cells(ground_m, zones, impact, site_cost)

    def unknown(self, reader: RasterReader, xy: np.ndarray) -> np.ndarray:
        """Whether one of the rasters has no value under each point (n, 2). The site must have read those cells."""
        unknown = np.zeros(len(xy), bool)
        grid = self.dem.grid
        if reader in self._gappy:
            row, column = grid.cell(xy)
            patches = row // _PATCH_CELLS * grid.columns + column // _PATCH_CELLS
            for patch in np.unique(patches):
                window = around(grid, xy[patches == patch], 0)
                values = self.dem.ground_m(window) if reader is self.dem else reader.values(window)
                north, west = (side.start for side in slices(grid, window))
                unknown[patches == patch] = np.isnan(
                    values[row[patches == patch] - north, column[patches == patch] - west]
                )
        return unknown

    def lacking(self, xy: np.ndarray) -> RasterReader | None:
        """The first raster that has no value under one point."""
        readers = filter(None, (self.dem, self.impact, self.site_cost))
        return next((reader for reader in readers if self.unknown(reader, xy[None])[0]), None)

    def _known(self, reader: RasterReader | None, window: Grid, zones: np.ndarray, zone: int) -> np.ndarray | None:
        """The reader's values. Where it has none, `zones` is tightened to `zone`, so the 0 put there is never used."""
        if reader is None:
            return None
        values = reader.values(window)
        unknown = np.isnan(values)
        if not unknown.any():
            return values
        self._gappy.add(reader)
        closed = unknown & (zones != NO_LINE) & (zones != zone)
        if closed.any():
            x, y = window.centre(*np.array(np.unravel_index(closed.argmax(), closed.shape)))
            rule = tr("No line may pass there") if zone == NO_LINE else tr("No tower may stand there")
            message = tr(
                "{0} has no data in part of the area, such as at {1:.0f}, {2:.0f}. {3}, since unknown is not taken as "
                "zero. To open that part, extend the raster or fill its nodata."
            )
            reader.warn_once("unknown", message.format(reader.label, x, y, rule))
            zones[closed] = zone
        values[unknown] = 0
        return values


def _lift(zones: np.ndarray, window: Grid, clearing: Clearing) -> None:
    if not clearing.radius_m:
        return
    bounds = np.reshape(window.bounds, (2, 2))
    near = ((clearing.xy >= bounds[0] - clearing.radius_m) & (clearing.xy <= bounds[1] + clearing.radius_m)).all(axis=1)
    for xy in np.unique(clearing.xy[near], axis=0):
        rows, columns = slices(window, around(window, xy[None], clearing.radius_m))
        row, column = window.position(xy)
        down, across = np.ogrid[rows, columns]
        distance_m = np.hypot(down + 0.5 - row, across + 0.5 - column) * window.cell_m
        zones[rows, columns][distance_m <= clearing.radius_m] = FREE
        if window.holds(xy):
            zones[window.cell(xy)] = FREE
