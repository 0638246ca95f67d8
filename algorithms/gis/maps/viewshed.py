"""How many places would see a tower in each cell, by GDAL's viewshed."""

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
# A void hides nothing.
_VOID_M = -20_000.0


@dataclass(frozen=True)
class Sight:
    eye_m: float
    tower_m: float
    distance_m: float


def seen_weight(ground_m: np.ndarray, grid: Grid, points: Viewpoints, sight: Sight, progress: Progress) -> np.ndarray:
    """In each cell, the total weight of the points that see a tower's top there. Each stands on known ground."""
    reach = int(min(sight.distance_m / grid.cell_m, max(grid.shape)))
    total = np.zeros(grid.shape, np.float32)
    for done, (row, column, weight) in enumerate(zip(*grid.cell(points.xy), points.weight)):
        progress.report(done / len(points.xy))
        rows = slice(max(row - reach, 0), min(row + reach + 1, grid.rows))
        columns = slice(max(column - reach, 0), min(column + reach + 1, grid.columns))
        south_m, east_m = (
            (np.arange(cells.start, cells.stop, dtype=np.float32) - np.float32(at)) * np.float32(grid.cell_m)
            for cells, at in ((rows, row), (columns, column))
        )
        squared_m2 = south_m[:, None] ** 2 + east_m**2
        # The curve and the range are applied here, since GDAL's releases differ in how they treat both.
        lowered_m = ground_m[rows, columns] - squared_m2 * np.float32(_CURVATURE / _EARTH_DIAMETER_M)
        lowered_m[np.isnan(lowered_m)] = _VOID_M
        visible = _visible(lowered_m, int(row - rows.start), int(column - columns.start), sight, progress)
        total[rows, columns] += np.float32(weight) * (visible & (squared_m2 <= sight.distance_m**2))
    return total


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
