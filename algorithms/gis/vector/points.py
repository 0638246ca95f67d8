"""Reads points in the grid's metres, from a point parameter, a layer or a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsProperty

from ....core.errors import InputError
from ..compat import Geometry, tr
from ..grids import Crs, crs_name, require_crs, transformed
from ..job import Job
from ..output.destinations import loaded_layer
from ..raster.dem import Dem
from .coordinate_columns import COORDINATE_COLUMNS, from_columns
from .geometries import as_drawn
from .tables import LayerTable, read_table
from .vector_input import dropped_lines, layer_name


class Points(NamedTuple):
    """The points of a layer or table, with the row that each came from."""

    xy: np.ndarray  # (n, 2), in the grid's metres; NaN for a point that cannot be transformed
    given_xy: np.ndarray  # as the user gave them
    crs: Crs  # of given_xy
    row: list[int]  # of the table, for each point; a multipoint gives several
    table: LayerTable


def read_point(job: Job, name: str, dem: Dem) -> np.ndarray:
    """Read a point parameter. A point with no CRS is taken to be in the DEM's.

    QGIS would use the project's CRS, but no result may depend on the project.
    """
    value = job.parameters[name]
    if isinstance(value, QgsProperty):
        value = value.value(job.context.expressionContext())[0]
    point = job.algorithm.parameterAsPoint({name: value}, name, job.context)
    xy = np.array([point.x(), point.y()])
    crs = dem.file.crs
    if isinstance(value, str) and (written := re.search(r"\[\s*(.*?)\s*\]", value)):
        crs = Crs(written[1])
        if not written[1]:
            # A point picked on a map whose CRS has no code comes with empty brackets.
            crs = job.algorithm.parameterAsPointCrs({name: value}, name, job.context)
        if not crs.isValid():
            message = tr("{0} is '{1}', whose CRS is unknown. Write it like 15.5,45.2 [EPSG:4326].")
            raise InputError(message.format(job.label(name), value))
    elif hasattr(value, "crs") and value.crs().isValid():
        crs = value.crs()
    crs = require_crs(crs, job.label(name))
    require_on_dem(job, dem, job.label(name), xy, crs)
    return transformed(xy, crs, dem.crs, job.context)


def read_points(
    job: Job, name: str, dem: Dem, crs_parameter: str | None, limit: int, columns: Sequence[str] = ()
) -> Points:
    """Read every point of a layer or table, in order, and refuse more than `limit` of them.

    `crs_parameter` names the parameter that gives the CRS of points that have none. `columns` help
    to find the header row of a table.
    """
    source = job.algorithm.parameterAsSource(job.parameters, name, job.context)
    # Refuse a very large layer before reading it. The exact count is checked below.
    if source is not None and source.featureCount() > 10 * limit + 1000:
        raise InputError(_too_many(job.label(name), source.featureCount(), limit))
    table = read_table(job, name, optional=[*COORDINATE_COLUMNS, *columns])
    assert table is not None
    layer = loaded_layer(job.parameters[name], job.context)
    if layer is not None and layer.providerType() == "ogr":
        table.name = f"{job.label(name)} '{layer_name(job, name, layer)}'"
    elif dropped := dropped_lines(layer):
        message = tr(
            "{0}: QGIS cannot read the coordinates in line {1} of the file. Correct them, or give the file itself."
        )
        raise InputError(message.format(table.name, dropped[0]))
    chosen = _chosen_crs(job, crs_parameter)
    if table.geometries is None:
        xy, crs = from_columns(table, chosen)
        rows = list(range(len(table)))
    else:
        xy, rows = _from_geometries(job, table)
        crs = table.crs if table.crs.isValid() else chosen
    if len(xy) > limit:
        raise InputError(_too_many(table.name, len(xy), limit))
    if not len(xy):
        return Points(xy, xy, crs, rows, table)
    if not crs.isValid() and crs_parameter:
        message = tr("{0} has no coordinate reference system (CRS). Name the CRS of its coordinates in {1}.")
        raise InputError(message.format(table.name, crs_parameter))
    crs = require_crs(crs, table.name)
    return Points(transformed(xy, crs, dem.crs, job.context), xy, crs, rows, table)


def require_on_dem(job: Job, dem: Dem, name: str, xy: np.ndarray, crs: Crs) -> None:
    """Refuse the point called `name` if it is off the DEM, and suggest a likely cause."""
    placed, swapped = transformed(np.array([xy, xy[::-1]]), crs, dem.crs, job.context)
    if dem.grid.holds(placed):
        return
    message = tr("{0} lies off the DEM: it is at {1:.8g}, {2:.8g} in {3}")
    message = message.format(name, *xy, crs_name(crs))
    bounds = np.reshape(dem.grid.bounds, (2, 2))
    off_m = float(np.hypot(*(placed - placed.clip(*bounds))))
    if np.isfinite(off_m):
        message += tr(", {0:,.0f} m from the DEM's edge").format(np.ceil(off_m))
    if dem.grid.holds(swapped):
        hint = tr("Its x and y look swapped: x, or longitude, comes first.")
    elif off_m < np.ptp(bounds, axis=0).max():
        hint = tr("Move it, or use a larger DEM. TERMINAL_CLEARING removes only forbidden zones.")
    else:
        hint = tr("Check whether its CRS is wrong, or its x and y are swapped.")
    raise InputError(f"{message}. {hint}")


def _chosen_crs(job: Job, name: str | None) -> Crs:
    """The CRS that the parameter gives, or an invalid one if it is not set."""
    if not name or not job.given(name):
        return Crs()
    crs = job.algorithm.parameterAsCrs(job.parameters, name, job.context)
    if not crs.isValid():
        message = tr("{0} is unknown. Give a code such as EPSG:4326.")
        raise InputError(message.format(job.label(name)))
    return crs


def _too_many(label: str, count: int, limit: int) -> str:
    message = tr("{0} has {1:,} points, and the limit is {2:,}. Filter it, or select some.")
    return message.format(label, count, limit)


def _from_geometries(job: Job, table: LayerTable) -> tuple[np.ndarray, list[int]]:
    points = []
    rows = []
    for row, geometry in enumerate(table.geometries or ()):
        if not geometry.isEmpty() and geometry.type() != Geometry.PointGeometry:
            message = tr("{0} is not a point. Give a layer of points.")
            raise InputError(message.format(table.where(row)))
        parts = [path[0] for path in as_drawn(geometry).lines]
        if not parts:
            message = tr("{0} has no geometry, so it is left out.")
            job.progress.warn(message.format(table.where(row)))
        points += parts
        rows += [row] * len(parts)
    return np.reshape(points, (-1, 2)), rows
