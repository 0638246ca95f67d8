"""Reads the DEM: the metric grid that it gives a run, and its heights on that grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.grid import Grid
from ... import parameters as p
from ..compat import tr
from ..grids import Crs, crs_name
from ..job import Job
from ..output.geotiff import is_marked_map
from . import dem_grid, resampling
from .dem_checks import check_is_heights
from .grid_reader import Piece, RasterReader
from .height_units import FOOT_M, US_FOOT_M, doubt_about_metres, stated_unit_m
from .pixels import Box, RasterFile
from .undeclared_nodata import MARKERS, undeclared, values_beside_zeros

DEM = "DEM"
CELL_SIZE = "CELL_SIZE"
HEIGHT_UNIT = "HEIGHT_UNIT"
FILL_VOIDS = "FILL_VOIDS"

MOST_MAP_CELLS = 10_000_000_000
MAX_DEM_CELLS = 1_000_000_000_000
MAX_VOID_PIXELS = 500
LOWEST_GROUND_M = -500
HIGHEST_GROUND_M = 9000
_MAX_PIXELS_PER_CELL = 1500
_UNIT_OPTIONS_M = (None, 1.0, FOOT_M, US_FOOT_M)  # for each choice of HEIGHT_UNIT
# Common nodata values. In feet, or after scaling, some of them could also be real heights.
_MARKERS = (*MARKERS, -99, 9999, 32767, 65535)
_MARKER_TOLERANCE_M = 2.0
# Zeros are suspect if the ground drops to them by this much, along at least this many pixels.
_CLIFF_M = 30.0
_CLIFF_PIXELS = 10


def dem_parameters() -> list[p.Parameter]:
    return [
        p.raster(
            DEM,
            tr("Elevation model"),
            tr("Heights of the bare ground, in any CRS. No line may pass where it has no data."),
        ),
        p.choice(
            HEIGHT_UNIT,
            tr("Unit of the elevation model's heights"),
            tr("Set this if the heights are in feet and the file does not say so. Results are always in metres."),
            [tr("As the file says, or else metres"), tr("Metres"), tr("Feet"), tr("US survey feet")],
            advanced=True,
        ),
        p.distance(
            FILL_VOIDS,
            tr("Widest void to fill in the elevation model"),
            tr(
                "A void is an area of nodata. Voids up to this wide get heights that are "
                "interpolated from their edges. No line may pass over a void that is not filled. 0 "
                "fills none."
            ),
            0,
            advanced=True,
        ),
    ]


def cell_size_parameter() -> p.Parameter:
    help = tr(
        "If not set, or 0, the cell size of the elevation model is used. Larger cells are faster, "
        "but they make zones wider."
    )
    return p.distance(CELL_SIZE, tr("Cell size"), help, advanced=True)


class Dem(RasterReader):
    """The elevation model, with the `crs` and `grid` in which a run works.

    For a map, these depend only on the file and CELL_SIZE, so all maps made from one DEM line up.
    """

    def __init__(self, job: Job, layer: Any, crs: Crs, grid: Grid) -> None:
        super().__init__(job, DEM, layer, crs, grid)
        self.crs = crs
        self.grid = grid
        self.unit_m = _UNIT_OPTIONS_M[job.choice(HEIGHT_UNIT)] or self._stated_unit_m()
        self._void_pixels = (job.number(FILL_VOIDS) * self.pixels_per_m + 0.01).astype(int)
        if self._void_pixels.max() > MAX_VOID_PIXELS:
            message = tr("{0} is more than {1} of the DEM's cells. Give at most {2:.0f} m.")
            max_width_m = math.floor(MAX_VOID_PIXELS / self.pixels_per_m.max())
            raise InputError(message.format(job.label(FILL_VOIDS), MAX_VOID_PIXELS, max_width_m))

    def ground_m(self, window: Grid) -> np.ndarray:
        """Heights as float32. A cell is NaN if it is off the DEM, or if any part of it is a void."""

        def sample(piece: Piece) -> np.ndarray:
            is_known = piece.within((0, 0)) & ~piece.overlaps(np.isnan(piece.pixels))
            return np.where(is_known, piece.smooth(), np.nan)

        return self._read(window, sample)

    def pixels(self, box: Box) -> np.ndarray:
        """The heights in metres, with small voids filled."""
        heights_m = self._heights_m(box)
        if not self._void_pixels.all() or not np.isnan(heights_m).any():
            return heights_m
        wider = self.file.clipped(box.padded(int(self._void_pixels.max()) + 1))
        filled_m = resampling.fill_voids(self._heights_m(wider), *self._void_pixels)
        return filled_m[box.slices_in(wider)]

    def _heights_m(self, box: Box) -> np.ndarray:
        stored = self.file.stored(box)
        tolerance = _MARKER_TOLERANCE_M / abs(self.file.scale * self.unit_m)
        is_nodata = undeclared(self.file, box, stored, _MARKERS, tolerance, self._could_be_ground)
        heights_m = self.file.scaled(stored, self.unit_m)
        if is_nodata.any():
            message = tr(
                "{0} holds values such as {1:g} that cannot be ground and are not declared as "
                "nodata. They are taken as nodata, so no line passes there. Declare the nodata "
                "value. If the heights are in feet, set {2} instead."
            )
            self.warn_once("undeclared nodata", message.format(self.label, stored[is_nodata][0], HEIGHT_UNIT))
            heights_m[is_nodata] = np.nan
            stored[is_nodata] = np.nan
        self._check_zeros(stored)
        return heights_m

    def _check_zeros(self, stored: np.ndarray) -> None:
        """Warn of zeros that are probably gaps in the data.

        GDAL fills the gaps of a mosaic and the corners of a warped raster with 0. The sea is also
        0, but few coasts are cliffs along most of their length.
        """
        steps_m = np.abs(values_beside_zeros(stored) * self.file.scale * self.unit_m)
        step_m = float(np.quantile(steps_m, 0.25)) if len(steps_m) >= _CLIFF_PIXELS else 0.0
        if step_m > _CLIFF_M and step_m * self.pixels_per_m.min() > 0.5:
            message = tr(
                "{0} drops by {1:.0f} m or more to cells of exactly 0, which are taken as ground. "
                "If they are a gap in the data and not the sea, declare 0 as nodata."
            )
            self.warn_once("zeros", message.format(self.label, step_m))

    def _could_be_ground(self, stored: np.ndarray) -> np.ndarray:
        limits = np.array([LOWEST_GROUND_M, HIGHEST_GROUND_M]) / self.unit_m
        ends = (limits - self.file.offset) / self.file.scale
        return (stored >= ends.min()) & (stored <= ends.max())

    def _stated_unit_m(self) -> float:
        """The unit of height that the file states, in metres. It is 1 if the file states none."""
        unit_m = stated_unit_m(self.file)
        if unit_m is None and (doubt := doubt_about_metres(self.file)):
            message = tr("The heights of {0} are taken as metres, though {1}. If they are feet, set {2}.")
            self._job.progress.warn(message.format(self.label, doubt, HEIGHT_UNIT))
        elif unit_m not in (None, 1):
            message = tr("The DEM's unit of height is {0:g} m, as its file says.")
            self._job.progress.info(message.format(unit_m))
        return unit_m or 1.0


def read_dem(job: Job, max_cells: int | None = None, companions: Sequence[str] = ()) -> Dem:
    """Open the DEM and choose the grid.

    If the grid would have more than `max_cells` cells and CELL_SIZE is not set, it gets larger
    cells. `companions` are raster parameters. If the DEM must be resampled anyway, the grid lines
    up with the first of them that is suitable, so that its zones or prices do not move.
    """
    layer = job.raster(DEM)
    if layer is None:
        raise InputError(tr("{0} is needed.").format(job.label(DEM)))
    file = RasterFile(layer, job.label(DEM))
    if is_marked_map(layer):
        message = tr("{0} is a map that Towerline made, not heights. Choose the elevation model.")
        raise InputError(message.format(file.label))
    check_is_heights(job, file)
    crs, grid = _choose_grid(job, file, max_cells, companions)
    if grid.rows * grid.columns > MAX_DEM_CELLS:
        message = tr("{0} has {1:,} cells, and the limit is {2:,}. Clip it, or resample it to larger cells.")
        raise InputError(message.format(file.label, grid.rows * grid.columns, MAX_DEM_CELLS))
    dem = Dem(job, layer, crs, grid)
    message = tr("Working in {0} on {1:,} by {2:,} cells of {3:g} m.")
    message = message.format(crs_name(crs), grid.columns, grid.rows, grid.cell_m)
    is_aligned = dem.aligned_box(grid)
    how = tr("The DEM is used as it is.") if is_aligned else tr("The DEM is resampled to this grid.")
    job.progress.info(f"{message} {how}")
    return dem


def _choose_grid(job: Job, file: RasterFile, max_cells: int | None, companions: Sequence[str]) -> tuple[Crs, Grid]:
    crs = dem_grid.grid_crs(job, file)
    extent = dem_grid.extent_points(job, file, crs)
    native_m = dem_grid.native_cell_m(job, file, crs)
    is_map = job.algorithm.parameterDefinition(CELL_SIZE) is not None
    asked_m = job.optional_number(CELL_SIZE) if is_map else None
    grid = dem_grid.grid_over(extent, asked_m or native_m)
    cell_count = grid.rows * grid.columns
    if not asked_m and max_cells and cell_count > max_cells:
        grid = dem_grid.grid_over(extent, native_m * math.ceil(math.sqrt(cell_count / max_cells)))
        message = tr(
            "The DEM is large, so cells of {0:g} m are used instead of its {1:g} m. To choose the "
            "size yourself, set {2}."
        )
        job.progress.warn(message.format(grid.cell_m, native_m, CELL_SIZE))
    if is_map:
        _check_size(job, grid, native_m)
    if crs != file.crs or not file.square_side:
        for name in filter(job.given, companions):
            other = RasterFile(job.raster(name), job.label(name))
            if aligned := dem_grid.grid_aligned_with(job, other, file, native_m):
                return aligned
    return crs, grid


def _check_size(job: Job, grid: Grid, native_m: float) -> None:
    cells = grid.rows * grid.columns
    if cells > MOST_MAP_CELLS:
        message = tr(
            "With cells of {0:g} m the map has {1:,} cells, and the limit is {2:,}. Set {3} to {4:.3g} m or more."
        )
        min_cell_m = grid.cell_m * math.sqrt(cells / MOST_MAP_CELLS) * 1.01
        raise InputError(message.format(grid.cell_m, cells, MOST_MAP_CELLS, job.label(CELL_SIZE), min_cell_m))
    is_one_large_cell = grid.cell_m > native_m and max(grid.shape) < 2
    if grid.cell_m > native_m * _MAX_PIXELS_PER_CELL or is_one_large_cell:
        message = tr("{0} is {1:g} m, which is too coarse for a DEM with cells of {2:g} m. Give a smaller size.")
        raise InputError(message.format(job.label(CELL_SIZE), grid.cell_m, native_m))
