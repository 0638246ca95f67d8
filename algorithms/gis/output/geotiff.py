"""Writes a raster window by window, and converts it to the format that the user asked for."""

from __future__ import annotations

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterFileWriter

from ....core.grid import Grid
from ..compat import tr

_MAP_MARK = "TOWERLINE_MAP"
_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]


@contextmanager
def geotiff(
    path: Path | None,
    grid: Grid,
    crs: QgsCoordinateReferenceSystem,
    dtype: Any,
    nodata: float | None = None,
    *,
    is_map: bool = False,
    metadata: Mapping[str, str] | None = None,
) -> Iterator[Callable[[Grid, np.ndarray], None]]:
    """Create a GeoTIFF, and yield a function `write(window, values)` for windows of `grid`.

    NaN becomes `nodata`. With no path, nothing is written.

    `is_map` marks the file so that it is never accepted as a DEM. This is needed because the dialog
    offers the most recent result as the DEM.
    """
    if path is None:
        yield lambda window, values: None
        return
    kind = gdal.GetDataTypeByName("Byte" if np.dtype(dtype) == np.uint8 else np.dtype(dtype).name)
    driver = gdal.GetDriverByName("GTiff")
    with _checked(path):
        # GDAL closes the file when the last reference is gone. A list lets us remove the reference
        # that `write` uses too.
        datasets = [driver.Create(str(path), grid.columns, grid.rows, 1, kind, _OPTIONS)]

    def write(window: Grid, values: np.ndarray) -> None:
        if nodata is not None and values.dtype.kind == "f":
            values = np.where(np.isnan(values), nodata, values)
        column = round((window.west_m - grid.west_m) / grid.cell_m)
        row = round((grid.north_m - window.north_m) / grid.cell_m)
        with _checked(path):
            cells = values.astype(dtype, copy=False).tobytes()
            rows, columns = values.shape
            datasets[0].GetRasterBand(1).WriteRaster(column, row, columns, rows, cells)

    try:
        datasets[0].SetGeoTransform((grid.west_m, grid.cell_m, 0, grid.north_m, 0, -grid.cell_m))
        wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
        datasets[0].SetProjection(wkt)
        if is_map:
            datasets[0].SetMetadataItem(_MAP_MARK, "1")
        for key, value in (metadata or {}).items():
            datasets[0].SetMetadataItem(key, value)
        if nodata is not None:
            datasets[0].GetRasterBand(1).SetNoDataValue(float(nodata))
        yield write
        with _checked(path):
            datasets[0].FlushCache()
            datasets.clear()
    finally:
        datasets.clear()


def is_marked_map(layer: Any) -> bool:
    """Whether a raster layer's file was written with `is_map`."""
    with suppress(RuntimeError):
        dataset = gdal.Open(layer.source().split("|")[0]) if layer.providerType() == "gdal" else None
        return dataset is not None and dataset.GetMetadataItem(_MAP_MARK) is not None
    return False


def raster_driver(path: Path) -> str:
    """GDAL's name for the file's format. It is empty if the format cannot hold the cell values."""
    driver = QgsRasterFileWriter.driverForExtension(path.suffix)
    return "" if driver in ("VRT", "PNG", "JPEG", "GIF", "BMP", "PDF", "WEBP") else str(driver)


def convert(source: Path, target: Path) -> None:
    with _checked(target):
        original = gdal.Open(str(source))
        driver = gdal.GetDriverByName(raster_driver(target))
        copy = driver.CreateCopy(str(target), original, strict=1)
        if copy is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        # SAGA's driver does not copy the metadata, though it can keep it in a file beside the raster.
        if not copy.GetMetadata():
            copy.SetMetadata(original.GetMetadata())
        del copy  # closes the file, so that a failure to finish it is seen


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Raise RuntimeError for any GDAL failure.

    GDAL either raises an error or only records it, depending on what other plugins have set.
    """
    gdal.ErrorReset()
    yield
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise RuntimeError(gdal.GetLastErrorMsg())


@contextmanager
def _checked(path: Path) -> Iterator[None]:
    try:
        with gdal_errors():
            yield
    except RuntimeError as error:
        message = tr("GDAL could not write it ({0})").format(error)
        raise OSError(errno.EIO, message, path.name) from None
