"""Writes a GeoTIFF tile by tile, and turns GDAL's failures into exceptions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal

from ...core.grid import Grid
from ...core.progress import Progress
from .grids import Crs, part, slices, spatial_reference

_GDAL_TYPES = {"uint8": gdal.GDT_Byte, "int16": gdal.GDT_Int16, "float32": gdal.GDT_Float32}
_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Raise OSError for a failure, whether or not someone has switched GDAL's exceptions on. For this thread only."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _, message: failures.append(message) if level >= gdal.CE_Failure else None)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0])


def tiles(grid: Grid, size: int = 2048) -> Iterator[Grid]:
    for row in range(0, grid.rows, size):
        for column in range(0, grid.columns, size):
            yield part(grid, row, column, min(size, grid.rows - row), min(size, grid.columns - column))


def write_geotiff(
    path: Path | str,
    crs: Crs,
    grid: Grid,
    tile: Callable[[Grid], np.ndarray],
    dtype: Any,
    progress: Progress,
    nodata: float | None = None,
) -> None:
    """`tile` gives the values of each window of `tiles(grid)`. NaN is written as `nodata`."""
    with gdal_errors():
        kind = _GDAL_TYPES[np.dtype(dtype).name]
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), grid.columns, grid.rows, 1, kind, _OPTIONS)
    try:
        with gdal_errors():
            dataset.SetGeoTransform((grid.west_m, grid.cell_m, 0, grid.north_m, 0, -grid.cell_m))
            dataset.SetSpatialRef(spatial_reference(crs))
            if nodata is not None:
                dataset.GetRasterBand(1).SetNoDataValue(float(nodata))
        windows = list(tiles(grid))
        for done, window in enumerate(windows):
            progress.report(done / len(windows))
            values = tile(window)
            if nodata is not None and values.dtype.kind == "f":
                values = np.where(np.isnan(values), nodata, values)
            rows, columns = slices(grid, window)
            with gdal_errors():
                data = values.astype(dtype, copy=False).tobytes()
                dataset.GetRasterBand(1).WriteRaster(columns.start, rows.start, window.columns, window.rows, data)
                dataset.FlushCache()
    finally:
        # Closing writes too, and Windows cannot delete a file that is open.
        with gdal_errors():
            del dataset
    progress.report(1)
