"""Reads what the independent checker needs from files, with GDAL alone."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal, ogr


@dataclass
class Raster:
    """A north-up raster of square cells. Nodata is NaN, and so is every place outside it."""

    values: np.ndarray
    west_m: float
    north_m: float
    cell_m: float

    def by_cell(self, xy):
        """The value of the cell that holds each point."""
        row, column = np.floor(self._position(xy)).astype(int)
        rows, columns = self.values.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, self.values[row % rows, column % columns], np.nan)

    def bilinear(self, xy):
        """The value at each point, interpolated between the four nearest cell centres."""
        last = np.array(self.values.shape)[:, None] - 1
        position = np.clip(self._position(xy) - 0.5, 0, last)
        corner = np.minimum(position.astype(int), last - 1)
        row, column = corner
        down, across = position - corner
        north = self.values[row, column] * (1 - across) + self.values[row, column + 1] * across
        south = self.values[row + 1, column] * (1 - across) + self.values[row + 1, column + 1] * across
        return north * (1 - down) + south * down

    def _position(self, xy):
        """The rows and the columns of the points (n, 2), with their fractions."""
        return np.array([self.north_m - xy[:, 1], xy[:, 0] - self.west_m]) / self.cell_m


@dataclass
class Site:
    """The land that a line is checked against. The vector features are OGR geometries."""

    dem: Raster
    forbidden: Raster
    impact: Raster
    site_cost: Raster
    access: list
    crossed: dict = field(default_factory=dict)  # by the name of their rule in the design


@dataclass(frozen=True)
class Tower:
    """All that the checker takes from a feature of TOWERS. It works out the rest itself."""

    x: float
    y: float
    type: str
    height_m: float


def read_raster(path):
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    values = band.ReadAsArray().astype(float)
    values[band.GetMaskBand().ReadAsArray() == 0] = np.nan
    west_m, cell_m, _, north_m, _, _ = dataset.GetGeoTransform()
    return Raster(values, west_m, north_m, cell_m)


def read_features(path, layer=0):
    """The fields of each feature, and its geometry under the key `geometry`."""
    dataset = ogr.Open(str(path))
    return [{**feature.items(), "geometry": feature.GetGeometryRef().Clone()} for feature in dataset.GetLayer(layer)]


def read_site(folder, crossed_layers):
    """The four rasters in the folder, and its layers.gpkg. `crossed_layers` names a layer for each crossing rule."""

    def geometries(layer):
        return [feature["geometry"] for feature in read_features(folder / "layers.gpkg", layer)]

    rasters = [read_raster(folder / f"{name}.tif") for name in ("dem", "forbidden", "impact", "site_cost")]
    crossed = {rule: geometries(layer) for rule, layer in crossed_layers.items()}
    return Site(*rasters, geometries("roads"), crossed)


def read_towers(path):
    """The towers of each line in a TOWERS layer, in order, by `route_id`."""
    lines = {}
    for feature in sorted(read_features(path), key=lambda feature: feature["seq"]):
        x, y = feature["geometry"].GetPoint_2D()
        tower = Tower(x, y, feature["type"], feature["height_m"])
        lines.setdefault(feature["route_id"], []).append(tower)
    return lines
