"""A small clean area whose ground is a formula, writers for its other forms, and a probe that shows what is read."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from towerline.algorithms import parameters as p
from towerline.algorithms.base import Algorithm
from towerline.algorithms.gis.job import Job
from towerline.algorithms.gis.line.line_reader import read_lines, simplified
from towerline.algorithms.gis.line.site_inputs import SiteInputs, site_parameters
from towerline.algorithms.gis.line.terminals import read_terminals, require_free, terminal_parameters
from towerline.core.grid import Grid
from towerline.core.shapes import chainages_m, points_along

UTM = "EPSG:32633"
GRID = Grid(500_000.0, 5_003_000.0, 30.0, 100, 140)
GEOTRANSFORM = GRID.west_m, GRID.cell_m, 0, GRID.north_m, 0, -GRID.cell_m
CENTRES = GRID.centre(*np.indices(GRID.shape))
ORIGIN = np.array([500_000.0, 5_000_000.0])


def at(*offsets_m):
    """Points given as metres east and north of the area's south-west corner."""
    return np.squeeze(ORIGIN + np.array(offsets_m, float))


LINE = at((400, 500), (2000, 1400), (3800, 2400))


def ground_m(xy):
    x, y = np.moveaxis(xy - ORIGIN, -1, 0)
    return 400 + 0.02 * x + 25 * np.sin(x / 420) * np.cos(y / 510)


HEIGHTS = ground_m(CENTRES).astype(np.float32)
# Random points well inside the area.
INSIDE = at((100, 100)) + np.random.default_rng(1).random((300, 2)) * [4000, 2800]


def with_void(value, dtype=np.float32):
    """The heights, with `value` in a small block of cells."""
    heights = HEIGHTS.astype(dtype)
    heights[40:43, 60:64] = value
    return heights


VOID = np.isnan(with_void(np.nan))


def reference(crs):
    """A CRS as GDAL's object, with x or longitude first."""
    found = osr.SpatialReference()
    found.SetFromUserInput(crs)
    found.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return found


def moved(xy, target, source=UTM):
    """The points, transformed by GDAL and not by the plugin."""
    points = osr.CoordinateTransformation(reference(source), reference(target)).TransformPoints(np.reshape(xy, (-1, 2)))
    return np.array(points)[:, :2].reshape(np.shape(xy))


def raster(path, values, geotransform=GEOTRANSFORM, crs=UTM, nodata=None, change=None):
    """`values` is one band or several. `change(band)` may set more on the first."""
    bands = values if values.ndim == 3 else values[None]
    kind = gdal.GetDataTypeByName("Byte" if values.dtype == np.uint8 else values.dtype.name)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), bands.shape[2], bands.shape[1], len(bands), kind)
    dataset.SetGeoTransform([float(each) for each in geotransform])
    if crs:
        dataset.SetSpatialRef(reference(crs))
    for number, band in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteRaster(0, 0, band.shape[1], band.shape[0], band.tobytes())
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    if change:
        change(dataset.GetRasterBand(1))
    return str(path)


def pixel_centres(geotransform, shape):
    row, column = np.indices(shape) + 0.5
    x, x_per_column, x_per_row, y, y_per_column, y_per_row = geotransform
    return np.stack([x + column * x_per_column + row * x_per_row, y + column * y_per_column + row * y_per_row], -1)


def drawn_in(path, crs, formula, pixels=(130, 170), **more):
    """The formula on a north-up grid of another CRS that covers the area."""
    corners = moved(at((-90, -90), (4290, -90), (-90, 3090), (4290, 3090)), crs)
    west, south = corners.min(axis=0)
    east, north = corners.max(axis=0)
    geotransform = west, (east - west) / pixels[1], 0, north, 0, (south - north) / pixels[0]
    values = formula(moved(pixel_centres(geotransform, pixels), UTM, crs))
    return raster(path, values.astype(np.float32), geotransform, crs, **more)


def wkt(kind, xy):
    text = ", ".join(" ".join(map(repr, point)) for point in np.reshape(xy, (-1, np.shape(xy)[-1])).tolist())
    return f"{kind} (({text}))" if kind.startswith("POLYGON") else f"{kind} ({text})"


def vector(path, geometries, crs=UTM, driver="GPKG", options=(), **fields):
    """`geometries` are WKT or None. Each other keyword is a field with a value for each."""
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    shapes = [None if text is None else ogr.CreateGeometryFromWkt(text) for text in geometries]
    kinds = {shape.GetGeometryType() for shape in shapes if shape is not None} or {ogr.wkbLineString}
    kind = kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown
    layer = dataset.CreateLayer(Path(path).stem, reference(crs) if crs else None, kind, list(options))
    for name, values in fields.items():
        field_type = {int: ogr.OFTInteger, float: ogr.OFTReal}.get(type(values[0]), ogr.OFTString)
        layer.CreateField(ogr.FieldDefn(name, field_type))
    for place, shape in enumerate(shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        for name, values in fields.items():
            feature.SetField(name, values[place])
        layer.CreateFeature(feature)
    return str(path)


def point(xy, crs=UTM):
    return "{!r},{!r} [{}]".format(*moved(xy, crs).tolist(), crs)


def staircase(line):
    """The centres of the cells along a line, as a raster tool gives them."""
    xy = GRID.centre(*GRID.cell(points_along(line, np.arange(0, chainages_m(line)[-1], 5))))
    return xy[np.r_[True, np.diff(xy, axis=0).any(axis=1)]]


class Probe(Algorithm):
    """An algorithm that only declares the inputs, so that a test can read them."""

    GROUP = "route"
    DOCS_PAGE = "inputs"

    def initAlgorithm(self, configuration=None):
        lines = p.source("ROUTES", "Routes", "Lines.", optional=True)
        self.add(*site_parameters(), *terminal_parameters(), lines)


class Log(QgsProcessingFeedback):
    """Keeps what a run logs."""

    def __init__(self):
        super().__init__()
        self.lines = []
        self.warnings = []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


def opened(context=None, **parameters):
    """Open the site inputs. The result has `job`, `inputs`, `log` and `warnings`."""
    algorithm = Probe()
    log = Log()
    algorithm.initAlgorithm()
    job = Job(algorithm, parameters, context or QgsProcessingContext(), log)
    return SimpleNamespace(job=job, inputs=SiteInputs(job), log=log.lines, warnings=log.warnings)


def read(context=None, simplify_m=0, **parameters):
    """What an algorithm would be given: `site`, and `terminals` or `lines` where those are among the parameters."""
    seen = opened(context, **parameters)
    ends = np.empty((0, 2))
    if {"START", "END", "TERMINALS"} & set(parameters):
        seen.terminals = read_terminals(seen.job, seen.inputs)
        ends = seen.terminals.xy
    seen.site = seen.inputs.sites(ends)[0]
    if len(ends):
        require_free(seen.terminals, seen.inputs, seen.site)
    lines, _ = read_lines(seen.job, "ROUTES", seen.inputs)
    seen.lines = [line.xy for line in simplified(seen.job, lines, seen.site, seen.inputs, simplify_m)]
    return seen
