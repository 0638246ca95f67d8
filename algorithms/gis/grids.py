"""Chooses a CRS whose metres are true, and cuts grids into windows."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsProcessingContext

from ...core.errors import InputError
from ...core.grid import Grid
from .compat import tr

# National grids and UTM are within this. Web Mercator never is, even on the equator.
TRUE_SCALE = 0.005
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438
_UTM_LATITUDE_DEG = 80


def crs_name(crs: Crs) -> str:
    return f"{crs.authid()} ({crs.description()})" if crs.authid() else str(crs.toProj())


def require_crs(crs: Crs, label: str) -> Crs:
    if crs.isValid() and not crs.toWkt():
        # QGIS empties a CRS when the thread that first made it ends, such as that of an earlier algorithm.
        crs = Crs(crs.authid()) if crs.authid() else Crs.fromProj(crs.toProj())
    if not crs.isValid():
        message = tr(
            "{0} has no coordinate reference system (CRS). Set it in the layer's properties, or write it into the "
            "file with 'Assign projection'."
        )
        raise InputError(message.format(label))
    if not crs.toProj() and spatial_reference(crs).IsLocal():
        message = tr(
            "{0} has only a local coordinate reference system (CRS), with no place on Earth. Set the real one in the "
            "layer's properties, or with 'Assign projection'."
        )
        raise InputError(message.format(label))
    return crs


def transformed(xy: np.ndarray, source: Crs, target: Crs, context: QgsProcessingContext) -> np.ndarray:
    """Points (..., 2) in another CRS; NaN for one that has no place there."""
    if source == target:
        return np.asarray(xy, float)
    transform = QgsCoordinateTransform(source, target, context.transformContext())
    moved = np.full((np.size(xy) // 2, 2), np.nan)
    for place, (x, y) in enumerate(np.reshape(xy, (-1, 2)).tolist() if transform.isValid() else ()):
        try:
            point = transform.transform(x, y)
        except QgsCsException:
            continue
        moved[place] = point.x(), point.y()
    return np.where(np.isfinite(moved), moved, np.nan).reshape(np.shape(xy))


def spatial_reference(crs: Crs) -> osr.SpatialReference:
    reference = osr.SpatialReference(crs.toWkt(Crs.WktVariant.WKT_PREFERRED))
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def metric_crs(crs: Crs, xy: np.ndarray) -> Crs:
    """`crs` if its metres are true at the points (n, 2). Else their UTM zone, or a projection centred on them."""
    longitude, latitude = _degrees(spatial_reference(crs), xy).T
    if not (np.abs(latitude) <= 90.1).all() or not (np.abs(longitude) <= 360.1).all():
        message = tr("Coordinates such as {0:.0f}, {1:.0f} are not on Earth in {2}. The layer's CRS is probably wrong.")
        raise InputError(message.format(*xy[0], crs_name(crs)))
    if scale_error(crs, xy) <= TRUE_SCALE:
        return _horizontal(crs)
    # A mean of directions, so that an area may straddle the date line.
    middle_east = math.degrees(np.angle(np.exp(1j * np.radians(longitude)).sum()))
    middle_north = (latitude.min() + latitude.max()) / 2
    zone = int((middle_east + 180) // 6) % 60 + 1
    centre = f"+lat_0={middle_north:.1f} +lon_0={middle_east:.1f} +datum=WGS84 +units=m +no_defs"
    utm = [f"EPSG:{(32600 if middle_north >= 0 else 32700) + zone}"] if abs(middle_north) < _UTM_LATITUDE_DEG else []
    tried = []
    for definition in [*utm, f"PROJ:+proj=sterea +k=0.998 {centre}", f"PROJ:+proj=tmerc +k=0.998 {centre}"]:
        candidate = Crs(definition)
        error = scale_error(candidate, transformed(xy, crs, candidate, QgsProcessingContext()))
        if error <= TRUE_SCALE:
            return candidate
        tried.append((error, candidate))
    return min(tried, key=lambda pair: pair[0])[1]


def scale_error(crs: Crs, xy: np.ndarray) -> float:
    """The largest share by which a unit of the CRS differs from a metre on the ground, at any point and bearing."""
    reference = spatial_reference(crs)
    if not reference.IsProjected() or not np.isfinite(xy).all():
        return math.inf
    steps = xy[:, None] + np.array([[0, 0], [1, 0], [0, 1]])
    longitude, latitude = np.radians(_degrees(reference, steps.reshape(-1, 2))).T
    radius_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    direction = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    earth_m = (radius_m * np.array([*direction, (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)])).T.reshape(-1, 3, 3)
    if not np.isfinite(earth_m).all():
        return math.inf
    return float(np.abs(np.linalg.svd(earth_m[:, 1:] - earth_m[:, :1], compute_uv=False) - 1).max())


def _degrees(reference: osr.SpatialReference, xy: np.ndarray) -> np.ndarray:
    """Longitude and latitude on the CRS's own datum, which spares a slow search for datum shifts."""
    if not reference.IsProjected():
        return np.degrees(xy * reference.GetAngularUnits())
    globe = reference.CloneGeogCS()
    globe.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    try:
        points = np.array(osr.CoordinateTransformation(reference, globe).TransformPoints(xy.tolist()))[:, :2]
    except RuntimeError:
        return np.full(xy.shape, np.nan)
    return np.degrees(np.where(np.isfinite(points), points, np.nan) * globe.GetAngularUnits())


def _horizontal(crs: Crs) -> Crs:
    """Without a vertical part, whose unit would be wrong for heights in metres."""
    reference = spatial_reference(crs)
    if not reference.IsCompound():
        return crs
    reference.DemoteTo2D(None)
    return Crs.fromWkt(reference.ExportToWkt(["FORMAT=WKT2"]))


def slices(grid: Grid, window: Grid) -> tuple[slice, slice]:
    """Where a window with the grid's own cells lies in it."""
    row = round((grid.north_m - window.north_m) / grid.cell_m)
    column = round((window.west_m - grid.west_m) / grid.cell_m)
    return slice(row, row + window.rows), slice(column, column + window.columns)


def part(grid: Grid, row: int, column: int, rows: int, columns: int) -> Grid:
    return Grid(grid.west_m + column * grid.cell_m, grid.north_m - row * grid.cell_m, grid.cell_m, rows, columns)


def tiles(window: Grid, side: int) -> Iterator[Grid]:
    """Squares of `side` cells, row by row. Those at the south and east edges are smaller."""
    for row in range(0, window.rows, side):
        for column in range(0, window.columns, side):
            yield part(window, row, column, min(side, window.rows - row), min(side, window.columns - column))


def padded(window: Grid, cells: int) -> Grid:
    return part(window, -cells, -cells, window.rows + 2 * cells, window.columns + 2 * cells)


def around(grid: Grid, xy: np.ndarray, margin_m: float) -> Grid:
    """The window of the grid that holds the points (n, 2) and a margin round them."""
    rows, columns = grid.cell(np.array([xy.min(axis=0) - margin_m, xy.max(axis=0) + margin_m]))
    return part(grid, int(rows[1]), int(columns[0]), int(rows[0] - rows[1]) + 1, int(columns[1] - columns[0]) + 1)


def lattice(bounds: tuple[float, float, float, float], count: int) -> np.ndarray:
    """`count` by `count` points (n, 2) over (west, south, east, north), corners included."""
    west, south, east, north = bounds
    return np.stack(np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count)), -1).reshape(-1, 2)


def misses_message(label: str, crs: Crs, bounds: tuple[float, ...], dem_xy: np.ndarray) -> str:
    """For a layer that lies nowhere near the DEM, whose points `dem_xy` are given in the layer's CRS."""
    x = (bounds[0] + bounds[2]) / 2
    y = (bounds[1] + bounds[3]) / 2
    message = tr("{0} does not meet the DEM. It lies about {1:.7g}, {2:.7g} in {3}").format(label, x, y, crs_name(crs))
    dem_xy = dem_xy[np.isfinite(dem_xy).all(axis=1)]
    if len(dem_xy):
        message += tr(", and the DEM about {0:.7g}, {1:.7g}").format(*dem_xy.mean(axis=0))
        if (np.abs([y, x] - dem_xy.mean(axis=0)) <= np.ptp(dem_xy, axis=0)).all():
            return message + tr(". Its x and y look swapped: mend that, or check its CRS.")
    return message + tr(". Check whether its CRS is wrong, or its x and y are swapped.")
