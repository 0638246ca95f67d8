"""Chooses the CRS, the cell size and the extent of the metric grid that covers a DEM."""

from __future__ import annotations

import math

import numpy as np

from ....core.errors import InputError
from ....core.grid import Grid
from ..compat import tr
from ..grids import TRUE_SCALE, Crs, crs_name, metric_crs, scale_error, transformed
from ..job import Job
from .pixels import RasterFile

_MAX_SCALE_ERROR = 0.02
# In another CRS the edges of a raster are curved, so its corners alone do not give its extent.
_OUTLINE_POINTS = 21
# An extent that reaches less than this fraction into a cell does not get that cell.
_CELL_TOLERANCE = 1e-4


def grid_crs(job: Job, file: RasterFile) -> Crs:
    """Choose a CRS in which distances over the DEM are true metres, or as near as possible."""
    xy = file.spread(3)
    try:
        crs = metric_crs(file.crs, xy)
    except InputError as error:
        raise InputError(f"{file.label}: {error}") from None
    error_share = scale_error(crs, transformed(xy, file.crs, crs, job.context))
    if error_share > _MAX_SCALE_ERROR:
        message = tr("{0} covers too much of the Earth for one flat grid. Clip it to less than 3,000 km across.")
        raise InputError(message.format(file.label))
    if error_share > TRUE_SCALE:
        message = tr(
            "{0} is so wide that lengths on a flat grid are off by up to {1:.1f} %. Clip it to get "
            "more accurate lengths."
        )
        job.progress.warn(message.format(file.label, 100 * error_share))
    return crs


def extent_points(job: Job, file: RasterFile, crs: Crs) -> np.ndarray:
    """Points (n, 2) in `crs` whose bounding box is that of the file."""
    count = 2 if crs == file.crs else _OUTLINE_POINTS
    return transformed(file.spread(count), file.crs, crs, job.context)


def native_cell_m(job: Job, file: RasterFile, crs: Crs) -> float:
    """The shorter side of a pixel, to keep its detail, but at least half of the longer side."""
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


def grid_aligned_with(job: Job, other: RasterFile, dem: RasterFile, native_m: float) -> tuple[Crs, Grid] | None:
    """A grid over the DEM, with about its cell size, that lines up with the cells of `other`.

    Returns None unless `other` has square, north-up cells in true metres.
    """
    points = transformed(dem.spread(_OUTLINE_POINTS), dem.crs, other.crs, job.context)
    sample = points[:: _OUTLINE_POINTS - 1]
    side_m = other.square_side
    if not side_m or scale_error(other.crs, sample) > TRUE_SCALE or np.isnan(points).any():
        return None
    ratio = side_m / native_m
    cell_m = side_m / round(ratio) if ratio >= 1 else side_m * math.floor(1 / ratio)
    corner = other.xy(np.zeros(2))
    steps = (points - corner) / cell_m
    first = np.floor(steps.min(axis=0) + _CELL_TOLERANCE)
    last = np.ceil(steps.max(axis=0) - _CELL_TOLERANCE)
    snapped = np.array([first, last]) * cell_m + corner
    return metric_crs(other.crs, sample), grid_over(snapped, cell_m)


def grid_over(xy: np.ndarray, cell_m: float) -> Grid:
    """The smallest grid that covers the points (n, 2), starting from their north-west corner."""
    west, south = xy.min(axis=0).tolist()
    east, north = xy.max(axis=0).tolist()
    rows = _cell_count(north - south, cell_m)
    columns = _cell_count(east - west, cell_m)
    return Grid(west, north, cell_m, rows, columns)


def _cell_count(length_m: float, cell_m: float) -> int:
    # Keep the count finite even for a tiny cell size. The caller refuses a grid that is too large.
    cells = min(length_m / cell_m, 1e15)
    return max(math.ceil(cells - _CELL_TOLERANCE), 1)
