"""Finds the coordinates of each row of a table with geometry, and the distances between rows."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsDistanceArea, QgsPointXY

from ....core.errors import InputError
from ..compat import tr
from ..grids import TRUE_SCALE, Crs, crs_name, metric_crs, require_crs, scale_error, transformed
from ..job import Job
from .tables import LayerTable

_SAMPLE_SIZE = 50


def row_points(job: Job, table: LayerTable, crs: Crs) -> np.ndarray:
    """The point or centroid (n, 2) of each row, in `crs`. It is NaN for a row with no geometry."""
    xy = np.full((len(table), 2), np.nan)
    for row, geometry in enumerate(table.geometries or ()):
        if not geometry.isEmpty():
            centre = geometry.centroid().asPoint()
            xy[row] = centre.x(), centre.y()
    return in_crs(job, xy, table.crs, crs)


def in_crs(job: Job, xy: np.ndarray, source: Crs, target: Crs) -> np.ndarray:
    """Transform points, but leave them unchanged if either CRS is invalid."""
    return transformed(xy, source, target, job.context) if source.isValid() and target.isValid() else xy


def required_points(job: Job, table: LayerTable, crs: Crs) -> np.ndarray:
    """Like `row_points`, but refuse a table with no CRS, or a row with no point."""
    require_crs(table.crs, table.name)
    xy = row_points(job, table, crs)
    missing = np.flatnonzero(np.isnan(xy[:, 0]))
    if len(missing):
        message = tr(
            "{0} has no geometry, or none that can be transformed to {1}. Draw it, check the CRS, or delete the row."
        )
        raise InputError(message.format(table.where(int(missing[0])), crs_name(crs)))
    return xy


def true_crs(table: LayerTable, xy: np.ndarray) -> Crs:
    """Choose a CRS with true metres at these points, which are in the table's own CRS."""
    return metric_crs(require_crs(table.crs, table.name), _sample(xy))


def distances_m(job: Job, first: LayerTable, second: LayerTable) -> np.ndarray:
    """The distance from each row of `first` to each row of `second`.

    It is measured on the map if the CRS has true metres, and otherwise on the ellipsoid.
    """
    crs = require_crs(second.crs, second.name)
    starts = required_points(job, first, crs)
    ends = required_points(job, second, crs)
    for table in (first, second):
        true_crs(table, row_points(job, table, table.crs))  # refuses coordinates that are not on Earth
    if scale_error(crs, _sample(np.vstack([starts, ends]))) <= TRUE_SCALE:
        return np.linalg.norm(starts[:, None] - ends, axis=2)
    degrees = Crs("EPSG:4326")
    globe = QgsDistanceArea()
    globe.setSourceCrs(degrees, job.context.transformContext())
    globe.setEllipsoid("WGS84")
    from_points = [QgsPointXY(*xy) for xy in required_points(job, first, degrees).tolist()]
    to_points = [QgsPointXY(*xy) for xy in required_points(job, second, degrees).tolist()]
    distance_m = np.empty((len(starts), len(ends)))
    for row, start in enumerate(from_points):
        job.progress.check()
        distance_m[row] = [globe.measureLine(start, end) for end in to_points]
    return distance_m


def map_scale(crs: Crs, xy: np.ndarray) -> np.ndarray:
    """Factors for x and y that give a small map in degrees its true shape."""
    x_scale = np.cos(np.radians(np.nanmean(xy[:, 1]))) if crs.isGeographic() else 1.0
    return np.array([x_scale, 1.0])


def _sample(xy: np.ndarray) -> np.ndarray:
    """Evenly spaced rows of `xy`, and the points that lie furthest in each direction."""
    step = len(xy) // _SAMPLE_SIZE + 1
    return np.vstack([xy[::step], xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)]])
