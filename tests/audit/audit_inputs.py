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
class Feature:
    """An OGR geometry, with its value of CROSS_FIELD."""

    geometry: ogr.Geometry
    value: str | None = None
    _buffers: dict = field(default_factory=dict)

    def widened(self, distance_m):
        if distance_m not in self._buffers:
            self._buffers[distance_m] = self.geometry.Buffer(distance_m, 60) if distance_m else self.geometry
        return self._buffers[distance_m]


class Layer:
    """Features, with their bounding boxes for finding the near ones."""

    def __init__(self, features):
        self.features = features
        self.boxes = np.reshape([feature.geometry.GetEnvelope() for feature in features], (-1, 4))

    def near(self, geometry, distance_m):
        """The features whose boxes are within this distance of the geometry's box."""
        return [self.features[place] for place in np.flatnonzero(self._gaps_m(geometry) <= distance_m)]

    def distance_m(self, point):
        first_guess = self.features[self._gaps_m(point).argmin()]
        candidates = [first_guess, *self.near(point, point.Distance(first_guess.geometry))]
        return min(point.Distance(feature.geometry) for feature in candidates)

    def _gaps_m(self, geometry):
        box = np.array(geometry.GetEnvelope())
        gaps_m = np.maximum(self.boxes[:, ::2] - box[1::2], box[::2] - self.boxes[:, 1::2])
        return np.hypot(*np.maximum(gaps_m, 0).T)


@dataclass
class Site:
    """The land that a line is checked against."""

    dem: Raster
    forbidden: Raster
    impact: Raster
    site_cost: Raster
    access: Layer
    crossed: dict = field(default_factory=dict)  # a Layer by the name of its rule in the design
    obstacles: Raster | None = None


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


def read_site(folder, crossed_layers, class_field=None, obstacles=None, access_layer=None):
    """The four rasters in the folder, and its layers.gpkg. `crossed_layers` names a layer for each crossing rule."""
    layers = folder / "layers.gpkg"

    def layer(name):
        return Layer([Feature(each["geometry"], _text(each.get(class_field))) for each in read_features(layers, name)])

    rasters = [read_raster(folder / f"{name}.tif") for name in ("dem", "forbidden", "impact", "site_cost")]
    dataset = ogr.Open(str(layers))
    access = layer(access_layer or ("power_lines" if dataset.GetLayer("roads") is None else "roads"))
    crossed = {rule: layer(name) for rule, name in crossed_layers.items()}
    return Site(*rasters, access, crossed, obstacles and read_raster(obstacles))


def read_towers(path):
    """The towers of each line in a TOWERS layer, in order, by `route_id`."""
    lines = {}
    for feature in sorted(read_features(path), key=lambda feature: feature["seq"]):
        x, y = feature["geometry"].GetPoint_2D()
        tower = Tower(x, y, feature["type"], feature["height_m"])
        lines.setdefault(feature["route_id"], []).append(tower)
    return lines


def read_reported_breaches(path):
    """The rule and `seq` of each breach that the plugin names in a TOWERS layer, by `route_id`."""
    lines = {}
    for feature in read_features(path):
        problems = filter(None, (feature.get("problems") or "").split("; "))
        breaches = {(problem.partition(":")[0], feature["seq"]) for problem in problems}
        lines.setdefault(feature["route_id"], set()).update(breaches)
    return lines


def _text(value):
    return None if value is None else str(value)
