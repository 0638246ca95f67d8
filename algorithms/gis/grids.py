"""Chooses a CRS in which distances are true metres, and cuts grids into windows."""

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

# The largest scale error that counts as true. National grids and UTM are within it. Web Mercator
# never is, even on the equator.
TRUE_SCALE = 0.005
# The WGS 84 ellipsoid.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438
_MAX_UTM_LATITUDE_DEG = 80


def crs_name(crs: Crs) -> str:
    return f"{crs.authid()} ({crs.description()})" if crs.authid() else str(crs.toProj())


def require_crs(crs: Crs, label: str) -> Crs:
    """Return a usable CRS, or refuse the layer called `label` if its CRS is missing or local."""
    if crs.isValid() and not crs.toWkt():
        # QGIS empties a CRS when the thread that made it ends, as after an earlier algorithm.
        crs = Crs(crs.authid()) if crs.authid() else Crs.fromProj(crs.toProj())
    if not crs.isValid():
        message = tr(
            "{0} has no coordinate reference system (CRS). Set it in the layer's properties, or "
            "write it into the file with 'Assign projection'."
        )
        raise InputError(message.format(label))
    if not crs.toProj() and spatial_reference(crs).IsLocal():
        message = tr(
            "{0} has only a local coordinate reference system (CRS), with no place on Earth. Set "
            "the real one in the layer's properties, or with 'Assign projection'."
        )
        raise InputError(message.format(label))
    return crs


def transformed(xy: np.ndarray, source: Crs, target: Crs, context: QgsProcessingContext) -> np.ndarray:
    """Transform points (..., 2) to another CRS. A point that cannot be transformed is NaN."""
    if source == target:
        return np.asarray(xy, float)
    transform = QgsCoordinateTransform(source, target, context.transformContext())
    moved = np.full((np.size(xy) // 2, 2), np.nan)
    points = np.reshape(xy, (-1, 2)).tolist() if transform.isValid() else []
    for index, (x, y) in enumerate(points):
        try:
            point = transform.transform(x, y)
        except QgsCsException:
            continue
        moved[index] = point.x(), point.y()
    return np.where(np.isfinite(moved), moved, np.nan).reshape(np.shape(xy))


def spatial_reference(crs: Crs) -> osr.SpatialReference:
    """The same CRS as a GDAL object, with x or longitude as its first axis."""
    reference = osr.SpatialReference(crs.toWkt(Crs.WktVariant.WKT_PREFERRED))
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def metric_crs(crs: Crs, xy: np.ndarray) -> Crs:
    """Choose a CRS in which distances near the points (n, 2) are true metres.

    That is `crs` itself if possible, or else their UTM zone, or a projection centred on them.
    """
    longitude, latitude = _degrees(spatial_reference(crs), xy).T
    if not (np.abs(latitude) <= 90.1).all() or not (np.abs(longitude) <= 360.1).all():
        message = tr("Coordinates such as {0:.0f}, {1:.0f} are not on Earth in {2}. The layer's CRS is probably wrong.")
        raise InputError(message.format(*xy[0], crs_name(crs)))
    if scale_error(crs, xy) <= TRUE_SCALE:
        return _horizontal(crs)
    tried = []
    for definition in _projections_for(longitude, latitude):
        candidate = Crs(definition)
        error = scale_error(candidate, transformed(xy, crs, candidate, QgsProcessingContext()))
        if error <= TRUE_SCALE:
            return candidate
        tried.append((error, candidate))
    return min(tried, key=lambda pair: pair[0])[1]


def _projections_for(longitude: np.ndarray, latitude: np.ndarray) -> Iterator[str]:
    """Definitions of projections that suit these points, with the preferred one first."""
    # A circular mean, because the area may cross the date line.
    centre_longitude = math.degrees(np.angle(np.exp(1j * np.radians(longitude)).sum()))
    centre_latitude = (latitude.min() + latitude.max()) / 2
    if abs(centre_latitude) < _MAX_UTM_LATITUDE_DEG:
        zone = int((centre_longitude + 180) // 6) % 60 + 1
        hemisphere_code = 32600 if centre_latitude >= 0 else 32700
        yield f"EPSG:{hemisphere_code + zone}"
    centre = f"+lat_0={centre_latitude:.1f} +lon_0={centre_longitude:.1f}"
    for projection in ("sterea", "tmerc"):  # stereographic, then transverse Mercator
        yield f"PROJ:+proj={projection} +k=0.998 {centre} +datum=WGS84 +units=m +no_defs"


def scale_error(crs: Crs, xy: np.ndarray) -> float:
    """The largest relative difference between a unit of the CRS and a metre on the ground.

    It is the largest over all the points (n, 2) and all directions.
    """
    reference = spatial_reference(crs)
    if not reference.IsProjected() or not np.isfinite(xy).all():
        return math.inf
    # Each point, and the points one unit from it along x and along y.
    steps = xy[:, None] + np.array([[0, 0], [1, 0], [0, 1]])
    geocentric_m = _geocentric_m(_degrees(reference, steps.reshape(-1, 2))).reshape(-1, 3, 3)
    if not np.isfinite(geocentric_m).all():
        return math.inf
    # The singular values of this Jacobian are the largest and the smallest scale at each point.
    jacobian = geocentric_m[:, 1:] - geocentric_m[:, :1]
    scales = np.linalg.svd(jacobian, compute_uv=False)
    return float(np.abs(scales - 1).max())


def _geocentric_m(degrees: np.ndarray) -> np.ndarray:
    """The x, y and z (n, 3), from the Earth's centre, of longitudes and latitudes (n, 2)."""
    longitude, latitude = np.radians(degrees).T
    radius_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    z = (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return (radius_m * np.array([x, y, z])).T


def _degrees(reference: osr.SpatialReference, xy: np.ndarray) -> np.ndarray:
    """Longitude and latitude on the CRS's own datum, to avoid a slow search for datum shifts."""
    if not reference.IsProjected():
        return np.degrees(xy * reference.GetAngularUnits())
    globe = reference.CloneGeogCS()
    globe.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    try:
        transform = osr.CoordinateTransformation(reference, globe)
        points = np.array(transform.TransformPoints(xy.tolist()))[:, :2]
    except RuntimeError:
        return np.full(xy.shape, np.nan)
    return np.degrees(np.where(np.isfinite(points), points, np.nan) * globe.GetAngularUnits())


def _horizontal(crs: Crs) -> Crs:
    """The CRS without its vertical part, whose unit could be wrong for heights in metres."""
    reference = spatial_reference(crs)
    if not reference.IsCompound():
        return crs
    reference.DemoteTo2D(None)
    return Crs.fromWkt(reference.ExportToWkt(["FORMAT=WKT2"]))


def slices(grid: Grid, window: Grid) -> tuple[slice, slice]:
    """The rows and columns of `grid` that a window covers. Both must have the same cells."""
    row = round((grid.north_m - window.north_m) / grid.cell_m)
    column = round((window.west_m - grid.west_m) / grid.cell_m)
    return slice(row, row + window.rows), slice(column, column + window.columns)


def part(grid: Grid, row: int, column: int, rows: int, columns: int) -> Grid:
    """The window of `grid` that starts at this row and column. It may extend beyond the grid."""
    west_m = grid.west_m + column * grid.cell_m
    north_m = grid.north_m - row * grid.cell_m
    return Grid(west_m, north_m, grid.cell_m, rows, columns)


def tiles(window: Grid, side: int) -> Iterator[Grid]:
    """Cut a window into squares of `side` cells. Those at the south and east may be smaller."""
    for row in range(0, window.rows, side):
        for column in range(0, window.columns, side):
            rows = min(side, window.rows - row)
            columns = min(side, window.columns - column)
            yield part(window, row, column, rows, columns)


def padded(window: Grid, cells: int) -> Grid:
    """The window with this many more cells on every side."""
    return part(window, -cells, -cells, window.rows + 2 * cells, window.columns + 2 * cells)


def around(grid: Grid, xy: np.ndarray, margin_m: float) -> Grid:
    """The window of the grid that contains the points (n, 2) and a margin around them."""
    rows, columns = grid.cell(np.array([xy.min(axis=0) - margin_m, xy.max(axis=0) + margin_m]))
    south, north = rows.tolist()
    west, east = columns.tolist()
    return part(grid, north, west, south - north + 1, east - west + 1)


def lattice(bounds: tuple[float, float, float, float], count: int) -> np.ndarray:
    """`count` by `count` points (n, 2) over (west, south, east, north), including the corners."""
    west, south, east, north = bounds
    x = np.linspace(west, east, count)
    y = np.linspace(south, north, count)
    return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)


def misses_message(label: str, crs: Crs, bounds: tuple[float, ...], dem_xy: np.ndarray) -> str:
    """Explain that a layer lies far from the DEM. `dem_xy` are DEM points in the layer's CRS."""
    x = (bounds[0] + bounds[2]) / 2
    y = (bounds[1] + bounds[3]) / 2
    message = tr("{0} does not meet the DEM. It lies near {1:.7g}, {2:.7g} in {3}")
    message = message.format(label, x, y, crs_name(crs))
    dem_xy = dem_xy[np.isfinite(dem_xy).all(axis=1)]
    if len(dem_xy):
        message += tr(", and the DEM near {0:.7g}, {1:.7g}").format(*dem_xy.mean(axis=0))
        if (np.abs([y, x] - dem_xy.mean(axis=0)) <= np.ptp(dem_xy, axis=0)).all():
            return message + tr(". Its x and y look swapped: correct that, or check its CRS.")
    return message + tr(". Check whether its CRS is wrong, or its x and y are swapped.")
