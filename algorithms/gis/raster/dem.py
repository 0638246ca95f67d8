"""The DEM: the metric grid that it gives a job, and its heights on that grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from osgeo import gdal

from ....core.errors import InputError
from ....core.grid import Grid
from ... import parameters as p
from ..compat import tr
from ..grids import TRUE_SCALE, Crs, crs_name, metric_crs, scale_error, spatial_reference, transformed
from ..job import Job
from ..output.geotiff import is_marked_map
from . import resampling
from .grid_reader import Piece, RasterReader
from .pixels import Box, RasterFile
from .undeclared_nodata import MARKERS, rim_of_zeros, undeclared

DEM = "DEM"
CELL_SIZE = "CELL_SIZE"
HEIGHT_UNIT = "HEIGHT_UNIT"
FILL_VOIDS = "FILL_VOIDS"

MOST_MAP_CELLS = 10_000_000_000
MOST_DEM_CELLS = 1_000_000_000_000
MOST_VOID_PIXELS = 500
LOWEST_GROUND_M = -500
HIGHEST_GROUND_M = 9000
_WORST_SCALE = 0.02
_MOST_PIXELS_PER_CELL = 1500
_FOOT_M = 0.3048
_US_FOOT_M = 1200 / 3937
_UNIT_OPTIONS_M = (None, 1.0, _FOOT_M, _US_FOOT_M)
_UNIT_NAMES_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), _FOOT_M),
    **dict.fromkeys(("ussurveyfoot", "ussurveyfeet", "ftus", "usft", "footus", "usfoot", "usfeet"), _US_FOOT_M),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
}
# Feet, or a scale, can bring these into the range of real heights.
_MARKERS = (*MARKERS, -99, 9999, 32767, 65535)
_MARKER_SLACK_M = 2.0
_CLIFF_M = 30.0
_CLIFF_PIXELS = 10


def dem_parameters() -> list[p.Parameter]:
    return [
        p.raster(
            DEM,
            tr("Elevation model"),
            tr("Heights of the bare ground, in any CRS. A line never passes where it has no data."),
        ),
        p.choice(
            HEIGHT_UNIT,
            tr("Unit of the elevation model's heights"),
            tr("Set this where the heights are in feet and the file does not say so. Results are always in metres."),
            [tr("As the file says, or else metres"), tr("Metres"), tr("Feet"), tr("US survey feet")],
            advanced=True,
        ),
        p.distance(
            FILL_VOIDS,
            tr("Fill voids in the elevation model up to this wide"),
            tr("Holes of no data up to this size get heights from their rim. With 0, every hole is closed to a line."),
            0,
            advanced=True,
        ),
    ]


def cell_size_parameter() -> p.Parameter:
    help = tr("Leave it unset, or 0, for the elevation model's own cells. Larger cells are quicker but widen zones.")
    return p.distance(CELL_SIZE, tr("Cell size"), help, advanced=True)


class Dem(RasterReader):
    """A map's `crs` and `grid` depend on the file and CELL_SIZE alone, so all maps made from one DEM line up."""

    def __init__(self, job: Job, layer: Any, crs: Crs, grid: Grid) -> None:
        super().__init__(job, DEM, layer, crs, grid)
        self.crs = crs
        self.grid = grid
        self._unit_m = _UNIT_OPTIONS_M[job.choice(HEIGHT_UNIT)] or self._stated_unit_m()
        self._void_pixels = (job.number(FILL_VOIDS) * self.pixels_per_m + 0.01).astype(int)
        if self._void_pixels.max() > MOST_VOID_PIXELS:
            message = tr("{0} is more than {1} of the DEM's cells. Give at most {2:.0f} m.")
            most_m = math.floor(MOST_VOID_PIXELS / self.pixels_per_m.max())
            raise InputError(message.format(job.label(FILL_VOIDS), MOST_VOID_PIXELS, most_m))

    def ground_m(self, window: Grid) -> np.ndarray:
        """Float32. NaN off the DEM, and in a cell of which any part is a void."""

        def sample(piece: Piece) -> np.ndarray:
            return np.where(piece.within((0, 0)) & ~piece.overlaps(np.isnan(piece.pixels)), piece.smooth(), np.nan)

        return self._read(window, sample)

    def pixels(self, box: Box) -> np.ndarray:
        heights_m = self._heights_m(box)
        if not self._void_pixels.all() or not np.isnan(heights_m).any():
            return heights_m
        wider = self.file.clipped(box.padded(int(self._void_pixels.max()) + 1))
        filled_m = resampling.fill_voids(self._heights_m(wider), *self._void_pixels)
        return filled_m[box.row - wider.row :, box.column - wider.column :][: box.rows, : box.columns]

    def _heights_m(self, box: Box) -> np.ndarray:
        stored = self.file.stored(box)
        slack = _MARKER_SLACK_M / abs(self.file.scale * self._unit_m)
        unreal = undeclared(self.file, box, stored, _MARKERS, slack, self._could_be_ground)
        heights_m = self.file.scaled(stored, self._unit_m)
        if unreal.any():
            message = tr(
                "{0} holds values such as {1:g} that cannot be ground and are not declared as nodata. They are taken "
                "as nodata, so no line passes there. Declare the nodata value; or, if the heights are feet, set {2}."
            )
            self.warn_once("unreal", message.format(self.label, stored[unreal][0], HEIGHT_UNIT))
            heights_m[unreal] = stored[unreal] = np.nan
        self._check_zeros(stored)
        return heights_m

    def _check_zeros(self, stored: np.ndarray) -> None:
        """GDAL fills a mosaic's gaps and a warp's corners with 0. The sea is 0 too, but few coasts are all cliff."""
        steps_m = np.abs(rim_of_zeros(stored) * self.file.scale * self._unit_m)
        step_m = float(np.quantile(steps_m, 0.25)) if len(steps_m) >= _CLIFF_PIXELS else 0.0
        if step_m > _CLIFF_M and step_m * self.pixels_per_m.min() > 0.5:
            message = tr(
                "{0} drops by {1:.0f} m or more to cells of exactly 0, which are taken as ground. If they are not the "
                "sea but a gap in the data, declare 0 as nodata."
            )
            self.warn_once("zeros", message.format(self.label, step_m))

    def _could_be_ground(self, stored: np.ndarray) -> np.ndarray:
        ends = (np.array([LOWEST_GROUND_M, HIGHEST_GROUND_M]) / self._unit_m - self.file.offset) / self.file.scale
        return np.asarray((stored >= ends.min()) & (stored <= ends.max()))

    def _stated_unit_m(self) -> float:
        reference = spatial_reference(self.file.crs)
        stated = self.file.band.GetUnitType() or self.file.band.GetMetadataItem("units") or ""
        unit_m = _UNIT_NAMES_M.get("".join(filter(str.isalpha, stated.lower())))
        if unit_m is None and reference.IsCompound():
            unit_m = reference.GetTargetLinearUnits("VERT_CS")
        if unit_m is None and (stated or (reference.IsProjected() and reference.GetLinearUnits() != 1)):
            cause = tr("its heights are in '{0}'").format(stated) if stated else tr("its CRS is not in metres")
            message = tr("The heights of {0} are taken as metres, though {1}. If they are feet, set {2}.")
            self._job.progress.warn(message.format(self.label, cause, HEIGHT_UNIT))
        elif unit_m not in (None, 1):
            self._job.progress.info(tr("The DEM's unit of height is {0:g} m, as its file says.").format(unit_m))
        return unit_m or 1.0


def read_dem(job: Job, most_cells: int | None = None, companions: Sequence[str] = ()) -> Dem:
    """With `most_cells` and no CELL_SIZE, a DEM of more cells than that gets coarser ones.

    A DEM that must be resampled anyway goes onto the grid of the first of the `companions` that has a good one. These
    are raster parameters, whose zones and prices then stay exactly where they are.
    """
    layer = job.raster(DEM)
    if layer is None:
        raise InputError(tr("{0} is needed.").format(job.label(DEM)))
    file = RasterFile(layer, job.label(DEM))
    if is_marked_map(layer):
        raise InputError(
            tr("{0} is a map that Towerline made, not heights. Choose the elevation model.").format(file.label)
        )
    _check_is_heights(job, file)
    crs = _grid_crs(job, file)
    outline = transformed(file.spread(2 if crs == file.crs else 21), file.crs, crs, job.context)
    native_m = _native_cell_m(job, file, crs)
    is_map = job.algorithm.parameterDefinition(CELL_SIZE) is not None
    asked_m = job.optional_number(CELL_SIZE) if is_map else None
    grid = _grid_over(outline, asked_m or native_m)
    if not asked_m and most_cells and grid.rows * grid.columns > most_cells:
        grid = _grid_over(outline, native_m * math.ceil(math.sqrt(grid.rows * grid.columns / most_cells)))
        message = tr("The DEM is large, so cells of {0:g} m are used in place of its {1:g} m. Set {2} to choose.")
        job.progress.warn(message.format(grid.cell_m, native_m, CELL_SIZE))
    if is_map:
        _check_size(job, grid, native_m)
    if crs != file.crs or not file.square_side:
        given = (RasterFile(job.raster(name), job.label(name)) for name in companions if job.given(name))
        crs, grid = next(filter(None, (_grid_like(job, other, file, native_m) for other in given)), (crs, grid))
    if grid.rows * grid.columns > MOST_DEM_CELLS:
        message = tr("{0} has {1:,} cells, and the limit is {2:,}. Clip it, or resample it to larger cells.")
        raise InputError(message.format(file.label, grid.rows * grid.columns, MOST_DEM_CELLS))
    dem = Dem(job, layer, crs, grid)
    message = tr("Working in {0} on {1:,} by {2:,} cells of {3:g} m.").format(
        crs_name(crs), grid.columns, grid.rows, grid.cell_m
    )
    how = tr("The DEM is used as it is.") if dem.aligned_box(grid) else tr("The DEM is resampled to this grid.")
    job.progress.info(f"{message} {how}")
    return dem


def _check_is_heights(job: Job, file: RasterFile) -> None:
    colours = {
        file.dataset.GetRasterBand(band + 1).GetColorInterpretation() for band in range(file.dataset.RasterCount)
    }
    is_bytes = file.band.DataType == gdal.GDT_Byte
    if file.is_picture():
        message = tr("{0} is a colour picture, not heights. Give the elevation model that it was drawn from.")
        raise InputError(message.format(file.label))
    if is_bytes and file.scale == 1:
        message = tr(
            "{0} holds only whole numbers up to 255, as a hillshade or a picture does. Check that it is heights."
        )
        job.progress.warn(message.format(file.label))
    elif _looks_shaded(file):
        message = tr(
            "{0} varies about one shade of grey between 0 and 255, as a hillshade does. Check that it is heights."
        )
        job.progress.warn(message.format(file.label))
    elif len(colours - {gdal.GCI_AlphaBand}) > 1 or file.dataset.RasterCount > 2:
        job.progress.warn(tr("{0} has several bands. The first is taken as the heights.").format(file.label))


def _looks_shaded(file: RasterFile) -> bool:
    """A hillshade lies within 0 to 255. Either each part has the mean of level ground, or slopes reach full light."""
    box = file.clipped(Box(file.rows // 2 - 128, file.columns // 2 - 128, 256, 256))
    values = file.scaled(file.stored(box))
    known = values[~np.isnan(values)]
    if len(known) < 1000 or known.min() < 0 or known.max() > 255 or not 120 < known.mean() < 215:
        return False
    means = resampling.block_means(values, math.ceil(box.rows / 3), math.ceil(box.columns / 3))
    return bool(known.std() > 1 and (np.nanstd(means) < known.std() / 2 or known.max() > 254.9))


def _grid_crs(job: Job, file: RasterFile) -> Crs:
    xy = file.spread(3)
    try:
        crs = metric_crs(file.crs, xy)
    except InputError as error:
        raise InputError(f"{file.label}: {error}") from None
    error_share = scale_error(crs, transformed(xy, file.crs, crs, job.context))
    if error_share > _WORST_SCALE:
        message = tr("{0} covers too much of the Earth for one flat grid. Clip it to under 3,000 km across.")
        raise InputError(message.format(file.label))
    if error_share > TRUE_SCALE:
        message = tr("{0} is so wide that lengths on a flat grid are off by up to {1:.1f} %. Clip it for truer ones.")
        job.progress.warn(message.format(file.label, 100 * error_share))
    return crs


def _native_cell_m(job: Job, file: RasterFile, crs: Crs) -> float:
    """The shorter side of a pixel, which keeps its detail; but no less than half of the longer side."""
    if crs == file.crs:
        sides_m = np.hypot(*file.axes.T)
    else:
        middle = np.array([file.rows, file.columns]) / 2 + [[0, 0], [1, 0], [0, 1]]
        xy = transformed(file.xy(middle), file.crs, crs, job.context)
        sides_m = np.hypot(*(xy[1:] - xy[0]).T)
    cell_m = float(max(sides_m.min(), sides_m.max() / 2))
    if cell_m < 0.01:
        message = tr("{0} has cells of {1:.2g} m in {2}. Its CRS is probably wrong: are its coordinates degrees?")
        raise InputError(message.format(file.label, cell_m, crs_name(file.crs)))
    return cell_m if crs == file.crs else float(f"{cell_m:.3g}")


def _grid_like(job: Job, other: RasterFile, dem: RasterFile, native_m: float) -> tuple[Crs, Grid] | None:
    """Cells over the DEM, of about its own size, whose edges lie on those of another raster."""
    outline = transformed(dem.spread(21), dem.crs, other.crs, job.context)
    if not other.square_side or scale_error(other.crs, outline[::20]) > TRUE_SCALE or np.isnan(outline).any():
        return None
    ratio = other.square_side / native_m
    cell_m = other.square_side / round(ratio) if ratio >= 1 else other.square_side * math.floor(1 / ratio)
    corner = other.xy(np.zeros(2))
    steps = (outline - corner) / cell_m
    snapped = np.array([np.floor(steps.min(axis=0) + 1e-4), np.ceil(steps.max(axis=0) - 1e-4)]) * cell_m + corner
    return metric_crs(other.crs, outline[::20]), _grid_over(snapped, cell_m)


def _grid_over(xy: np.ndarray, cell_m: float) -> Grid:
    (west, south) = xy.min(axis=0).tolist()
    (east, north) = xy.max(axis=0).tolist()
    rows, columns = (max(math.ceil(min(side_m / cell_m, 1e15) - 1e-4), 1) for side_m in (north - south, east - west))
    return Grid(west, north, cell_m, rows, columns)


def _check_size(job: Job, grid: Grid, native_m: float) -> None:
    cells = grid.rows * grid.columns
    if cells > MOST_MAP_CELLS:
        message = tr("Cells of {0:g} m make {1:,} of them, and the limit is {2:,}. Set {3} to {4:.3g} m or more.")
        least_m = grid.cell_m * math.sqrt(cells / MOST_MAP_CELLS) * 1.01
        raise InputError(message.format(grid.cell_m, cells, MOST_MAP_CELLS, job.label(CELL_SIZE), least_m))
    if grid.cell_m > native_m * _MOST_PIXELS_PER_CELL or (grid.cell_m > native_m and max(grid.shape) < 2):
        message = tr("{0} is {1:g} m, which is too coarse for a DEM with cells of {2:g} m. Give a smaller size.")
        raise InputError(message.format(job.label(CELL_SIZE), grid.cell_m, native_m))
