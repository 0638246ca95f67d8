"""Where the rows of a table lie, and how far apart."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsDistanceArea, QgsPointXY

from ....core.errors import InputError
from ..compat import tr
from ..grids import TRUE_SCALE, Crs, crs_name, metric_crs, require_crs, scale_error, transformed
from ..job import Job
from .tables import LayerTable

_SAMPLED = 50


def row_points(job: Job, table: LayerTable, crs: Crs) -> np.ndarray:
    """Each row's point or centroid (n, 2); NaN where it has none. With no CRS on either side, it is left as it is."""
    xy = np.full((len(table), 2), np.nan)
    for row, geometry in enumerate(table.geometries or ()):
        if not geometry.isEmpty():
            centre = geometry.centroid().asPoint()
            xy[row] = centre.x(), centre.y()
    return in_crs(job, xy, table.crs, crs)


def in_crs(job: Job, xy: np.ndarray, source: Crs, target: Crs) -> np.ndarray:
    return transformed(xy, source, target, job.context) if source.isValid() and target.isValid() else xy


def required_points(job: Job, table: LayerTable, crs: Crs) -> np.ndarray:
    require_crs(table.crs, table.name)
    xy = row_points(job, table, crs)
    for row in np.flatnonzero(np.isnan(xy[:, 0])):
        message = tr("{0} has no geometry, or none that has a place in {1}. Draw it, check the CRS, or delete the row.")
        raise InputError(message.format(table.where(int(row)), crs_name(crs)))
    return xy


def true_crs(table: LayerTable, xy: np.ndarray) -> Crs:
    """A CRS whose metres are true at these points, which are in the table's own."""
    return metric_crs(require_crs(table.crs, table.name), _some(xy))


def distances_m(job: Job, first: LayerTable, second: LayerTable) -> np.ndarray:
    """(first, second): on the map if its metres are true, and otherwise on the ellipsoid."""
    crs = require_crs(second.crs, second.name)
    starts, ends = (required_points(job, table, crs) for table in (first, second))
    for table in (first, second):
        true_crs(table, row_points(job, table, table.crs))  # refuses coordinates that are not on Earth
    if scale_error(crs, _some(np.vstack([starts, ends]))) <= TRUE_SCALE:
        return np.asarray(np.linalg.norm(starts[:, None] - ends, axis=2))
    degrees = Crs("EPSG:4326")
    globe = QgsDistanceArea()
    globe.setSourceCrs(degrees, job.context.transformContext())
    globe.setEllipsoid("WGS84")
    from_points, to_points = (
        [QgsPointXY(*xy) for xy in required_points(job, table, degrees).tolist()] for table in (first, second)
    )
    distance_m = np.empty((len(starts), len(ends)))
    for row, start in enumerate(from_points):
        job.progress.check()
        distance_m[row] = [globe.measureLine(start, end) for end in to_points]
    return distance_m


def map_scale(crs: Crs, xy: np.ndarray) -> np.ndarray:
    """Factors for x and y that give a small map in degrees its true shape."""
    return np.array([np.cos(np.radians(np.nanmean(xy[:, 1]))) if crs.isGeographic() else 1.0, 1.0])


def _some(xy: np.ndarray) -> np.ndarray:
    return np.vstack([xy[:: len(xy) // _SAMPLED + 1], xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)]])
