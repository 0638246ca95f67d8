"""Reads a raster layer's own pixels, as float32 with NaN for every form of declared nodata."""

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
    """A rectangle of pixels of a file. It may extend beyond the file's edges."""

    row: int
    column: int
    rows: int
    columns: int

    def padded(self, pixels: int) -> Box:
        rows = self.rows + 2 * pixels
        columns = self.columns + 2 * pixels
        return Box(self.row - pixels, self.column - pixels, rows, columns)

    def slices_in(self, outer: Box) -> tuple[slice, slice]:
        """Where this box lies in the array of a box that contains it."""
        row = self.row - outer.row
        column = self.column - outer.column
        return slice(row, row + self.rows), slice(column, column + self.columns)


class RasterFile:
    """The first band of a raster file, with its position on the map.

    It opens the file again, because the layer's GDAL handle belongs to the thread that draws the
    map.
    """

    def __init__(self, layer: Any, parameter_label: str) -> None:
        self.label = f"{parameter_label} '{layer.name()}'"
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            message = tr("{0} is not a raster file. Export it as a GeoTIFF first.")
            raise InputError(message.format(self.label))
        self.source = layer.source()
        self.crs = require_crs(layer.crs(), self.label)
        with self._reading():
            self.dataset = gdal.Open(layer.source().split("|")[0])
        geotransform = self.dataset.GetGeoTransform(can_return_null=True)
        has_grid = geotransform and gdal.InvGeoTransform(geotransform)
        if not self.dataset.RasterCount or not has_grid:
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
        is_rotated = x_per_row or y_per_column
        is_square = not is_rotated and math.isclose(x_per_column, -y_per_row, rel_tol=1e-9)
        # The side of a pixel, or 0 unless the pixels are square and north is up.
        self.square_side = max(x_per_column, 0.0) if is_square else 0.0
        self._inverse = np.linalg.inv(self.axes)
        nodata = self.band.GetNoDataValue()
        self._nodata = math.nan if nodata is None else nodata
        ranges = layer.dataProvider().userNoDataValues(1)
        self._user_nodata = [(each.min(), each.max()) for each in ranges]

    def band_colours(self) -> list[int]:
        """GDAL's colour interpretation of each band."""
        numbers = range(1, self.dataset.RasterCount + 1)
        return [self.dataset.GetRasterBand(number).GetColorInterpretation() for number in numbers]

    def is_picture(self) -> bool:
        colours = self.band_colours()
        has_three_byte_bands = self.band.DataType == gdal.GDT_Byte and len(colours) >= 3
        return gdal.GCI_RedBand in colours or has_three_byte_bands

    def xy(self, pixels: np.ndarray) -> np.ndarray:
        """The map position of fractional (row, column) pairs."""
        return self._origin + pixels @ self.axes

    def first_xy(self, box: Box, marked: np.ndarray) -> np.ndarray:
        """The map position of the first marked pixel of a box, for a message."""
        row, column = np.unravel_index(marked.argmax(), marked.shape)
        return self.xy(np.array([box.row + row, box.column + column]) + 0.5)

    def pixels(self, xy: np.ndarray) -> np.ndarray:
        """The fractional (row, column) of each map position."""
        if self.crs.isGeographic():
            # Longitudes may run from 0 to 360, or across the date line.
            middle = self.xy(np.array([self.rows, self.columns]) / 2)[0]
            xy = xy - np.round((xy[..., :1] - middle) / 360) * [360, 0]
        return (xy - self._origin) @ self._inverse

    def spread(self, count: int) -> np.ndarray:
        """`count` by `count` map positions from edge to edge."""
        return self.xy(lattice((0, 0, self.rows, self.columns), count))

    def clipped(self, box: Box) -> Box:
        """The part of the box that lies within the file. It may be empty."""
        row = max(box.row, 0)
        column = max(box.column, 0)
        south = min(box.row + box.rows, self.rows)
        east = min(box.column + box.columns, self.columns)
        return Box(row, column, max(south - row, 0), max(east - column, 0))

    def stored(self, box: Box) -> np.ndarray:
        """Read a box that lies within the file, without applying the scale and offset."""
        window = (box.column, box.row, box.columns, box.rows)
        flags = self.band.GetMaskFlags()
        nodata = self._nodata
        # Reading GDAL's mask takes time. It is needed only for a mask band, or for a nodata value
        # that float32 cannot hold exactly.
        has_exact_nodata = flags == gdal.GMF_NODATA and not abs(nodata) > _EXACT_IN_FLOAT32
        mask = None
        with self._reading():
            data = self.band.ReadRaster(*window, buf_type=gdal.GDT_Float32)
            if flags != gdal.GMF_ALL_VALID and not has_exact_nodata:
                mask = self.band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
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
        """Apply the file's scale and offset to stored numbers, and multiply them by `unit`."""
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
