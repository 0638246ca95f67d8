"""A raster layer's own pixels, as float32 with NaN for every form of nodata."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ....core.errors import InputError
from ..compat import tr
from ..grids import lattice, require_crs
from ..output.geotiff import gdal_errors

_EXACT_IN_FLOAT32 = 2**24


class Box(NamedTuple):
    """Pixels of a file. The box may reach past its edges."""

    row: int
    column: int
    rows: int
    columns: int

    def padded(self, pixels: int) -> Box:
        return Box(self.row - pixels, self.column - pixels, self.rows + 2 * pixels, self.columns + 2 * pixels)


class RasterFile:
    """Has a GDAL handle of its own, since the layer's belongs to the thread that draws the map."""

    def __init__(self, layer: Any, parameter_label: str) -> None:
        self.label = f"{parameter_label} '{layer.name()}'"
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            raise InputError(tr("{0} is not a raster file. Export it as a GeoTIFF first.").format(self.label))
        self.source = layer.source()
        self.crs = require_crs(layer.crs(), self.label)
        with self._reading():
            self.dataset = gdal.Open(layer.source().split("|")[0])
        geotransform = self.dataset.GetGeoTransform(can_return_null=True)
        if not self.dataset.RasterCount or not geotransform or not gdal.InvGeoTransform(geotransform):
            message = tr("{0} has no band on a regular grid. Save one band as a GeoTIFF with 'Warp (reproject)'.")
            raise InputError(message.format(self.label))
        self.band = self.dataset.GetRasterBand(1)
        self.rows = self.dataset.RasterYSize
        self.columns = self.dataset.RasterXSize
        self.scale = self.band.GetScale() or 1.0
        self.offset = self.band.GetOffset() or 0.0
        x, x_per_column, x_per_row, y, y_per_column, y_per_row = geotransform
        self._origin = np.array([x, y])
        self.axes = np.array([[x_per_row, y_per_row], [x_per_column, y_per_column]])
        is_square = not x_per_row and not y_per_column and math.isclose(x_per_column, -y_per_row, rel_tol=1e-9)
        self.square_side = max(x_per_column, 0.0) if is_square else 0.0  # of a pixel; 0 unless square and north-up
        self._inverse = np.linalg.inv(self.axes)
        self._nodata = math.nan if self.band.GetNoDataValue() is None else self.band.GetNoDataValue()
        self._user_nodata = [(each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1)]

    def is_picture(self) -> bool:
        bands = [self.dataset.GetRasterBand(band + 1) for band in range(self.dataset.RasterCount)]
        is_red = any(band.GetColorInterpretation() == gdal.GCI_RedBand for band in bands)
        return is_red or (self.band.DataType == gdal.GDT_Byte and len(bands) >= 3)

    def xy(self, pixels: np.ndarray) -> np.ndarray:
        """The map position of fractional (row, column) pairs."""
        return np.asarray(self._origin + pixels @ self.axes)

    def pixels(self, xy: np.ndarray) -> np.ndarray:
        if self.crs.isGeographic():
            # Longitudes may run from 0 to 360, or across the date line.
            middle = self.xy(np.array([self.rows, self.columns]) / 2)[0]
            xy = xy - np.round((xy[..., :1] - middle) / 360) * [360, 0]
        return np.asarray((xy - self._origin) @ self._inverse)

    def spread(self, count: int) -> np.ndarray:
        """`count` by `count` map positions from edge to edge."""
        return self.xy(lattice((0, 0, self.rows, self.columns), count))

    def clipped(self, box: Box) -> Box:
        row = max(box.row, 0)
        column = max(box.column, 0)
        south = min(box.row + box.rows, self.rows)
        east = min(box.column + box.columns, self.columns)
        return Box(row, column, max(south - row, 0), max(east - column, 0))

    def stored(self, box: Box) -> np.ndarray:
        """The numbers in a box within the file, before scale and offset."""
        window = (box.column, box.row, box.columns, box.rows)
        flags = self.band.GetMaskFlags()
        nodata = self._nodata
        # GDAL's mask costs a second reading. It is needed for a mask band, or a nodata value that float32 would blur.
        is_plain = flags == gdal.GMF_ALL_VALID or (flags == gdal.GMF_NODATA and not abs(nodata) > _EXACT_IN_FLOAT32)
        with self._reading():
            data = self.band.ReadRaster(*window, buf_type=gdal.GDT_Float32)
            mask = None if is_plain else self.band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
        values = np.frombuffer(data, np.float32)
        values = values if values.flags.writeable else values.copy()
        if mask is not None:
            values[np.frombuffer(mask, np.uint8) == 0] = np.nan
        if not math.isnan(nodata):
            with np.errstate(over="ignore"):
                values[values == np.float32(nodata)] = np.nan
        for low, high in self._user_nodata:
            scaled = self.scaled(values)
            values[(scaled >= np.float32(low)) & (scaled <= np.float32(high))] = np.nan
        return values.reshape(box.rows, box.columns)

    def scaled(self, stored: np.ndarray, unit: float = 1.0) -> np.ndarray:
        if (self.scale, self.offset, unit) == (1, 0, 1):
            return stored
        with np.errstate(over="ignore"):
            return ((stored.astype(float) * self.scale + self.offset) * unit).astype(np.float32)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with gdal_errors():
                yield
        except RuntimeError as error:
            message = tr("{0} cannot be read: {1}. The file may be damaged, or a part of it missing.")
            raise InputError(message.format(self.label, error)) from None
