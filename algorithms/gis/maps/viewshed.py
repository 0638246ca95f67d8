"""Counts the viewpoints that would see a tower in each cell, using GDAL's viewshed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ....core.grid import Grid
from ....core.maps.viewpoints import Viewpoints
from ....core.progress import Progress
from ..output.geotiff import gdal_errors

_EARTH_DIAMETER_M = 2 * 6_371_000.0
# Refraction bends a sight line by a seventh of the Earth's curve.
_CURVATURE = 6 / 7
# Nodata gets a very low elevation, so that it hides nothing.
_VOID_M = -20_000.0


@dataclass(frozen=True)
class Sight:
    """The heights of the eye and the tower above the ground, and the maximum viewing distance."""

    eye_m: float
    tower_m: float
    distance_m: float


def seen_weight(ground_m: np.ndarray, grid: Grid, points: Viewpoints, sight: Sight, progress: Progress) -> np.ndarray:
    """For each cell, add up the weights of the points that see the top of a tower there.

    Every point must be on a cell that has an elevation.
    """
    reach = int(min(sight.distance_m / grid.cell_m, max(grid.shape)))
    total = np.zeros(grid.shape, np.float32)
    for done, (row, column, weight) in enumerate(zip(*grid.cell(points.xy), points.weight)):
        progress.report(done / len(points.xy))
        rows = slice(max(row - reach, 0), min(row + reach + 1, grid.rows))
        columns = slice(max(column - reach, 0), min(column + reach + 1, grid.columns))
        south_m = _offsets_m(rows, row, grid.cell_m)
        east_m = _offsets_m(columns, column, grid.cell_m)
        squared_m2 = south_m[:, None] ** 2 + east_m**2
        # Curvature and distance are applied here, because GDAL's releases treat them differently.
        drop_m = squared_m2 * np.float32(_CURVATURE / _EARTH_DIAMETER_M)
        lowered_m = ground_m[rows, columns] - drop_m
        lowered_m[np.isnan(lowered_m)] = _VOID_M
        eye_row = int(row - rows.start)
        eye_column = int(column - columns.start)
        visible = _visible(lowered_m, eye_row, eye_column, sight, progress)
        in_range = squared_m2 <= sight.distance_m**2
        total[rows, columns] += np.float32(weight) * (visible & in_range)
    return total


def _offsets_m(cells: slice, origin: int, cell_m: float) -> np.ndarray:
    indices = np.arange(cells.start, cells.stop, dtype=np.float32)
    return (indices - np.float32(origin)) * np.float32(cell_m)


def _visible(ground_m: np.ndarray, row: int, column: int, sight: Sight, progress: Progress) -> np.ndarray:
    rows, columns = ground_m.shape
    with gdal_errors():
        source = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float32)
        source.SetGeoTransform((0, 1, 0, 0, 0, -1))
        source.GetRasterBand(1).WriteRaster(0, 0, columns, rows, ground_m.tobytes())
        result = gdal.ViewshedGenerate(
            source.GetRasterBand(1),
            "MEM",
            "",
            [],
            observerX=column + 0.5,
            observerY=-row - 0.5,
            observerHeight=sight.eye_m,
            targetHeight=sight.tower_m,
            visibleVal=1,
            invisibleVal=0,
            outOfRangeVal=0,
            noDataVal=-1,
            dfCurvCoeff=0,
            mode=gdal.GVM_Edge,
            maxDistance=0,
        )
        cells = result.GetRasterBand(1).ReadRaster()
    progress.check()
    return np.frombuffer(cells, np.uint8).reshape(rows, columns) == 1
