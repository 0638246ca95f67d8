"""Makes points from the coordinate columns of a table that has no geometry."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsMemoryProviderUtils, QgsPointXY, QgsVectorLayer

from ....core.errors import InputError
from ....core.table import Table
from ....core.text import parse_numbers
from ..compat import Wkb, tr
from ..grids import Crs
from ..job import Job
from .tables import read_table

_PLAIN_COLUMNS = (("x", "y"), ("easting", "northing"), ("east", "north"), ("xcoord", "ycoord"))
_DEGREE_COLUMNS = (("lon", "lat"), ("longitude", "latitude"), ("long", "lat"), ("lng", "lat"))
COORDINATE_COLUMNS = tuple(column for pair in (*_PLAIN_COLUMNS, *_DEGREE_COLUMNS) for column in pair)
# A table is read in one step, which cannot be cancelled.
MAX_TABLE_POINTS = 50_000


def from_columns(table: Table, chosen: Crs) -> tuple[np.ndarray, Crs]:
    """Read the coordinates (n, 2) and their CRS.

    The CRS is `chosen` if that is valid. Otherwise it is WGS 84 for lon and lat, or else invalid.
    """
    pairs = (*_PLAIN_COLUMNS, *_DEGREE_COLUMNS) if chosen.isValid() else (*_DEGREE_COLUMNS, *_PLAIN_COLUMNS)
    for pair in pairs:
        if not all(map(table.has, pair)):
            continue
        if pair in _PLAIN_COLUMNS:
            return np.stack([table.numbers(column) for column in pair], -1), chosen
        xy = np.stack([_degrees(table, column) for column in pair], -1)
        return xy, chosen if chosen.isValid() else Crs("EPSG:4326")
    message = tr("{0} has no geometry, and no columns x and y, or lon and lat. Its columns are: {1}.")
    headings = ", ".join(name[:40] for name in table.header[:20])
    raise InputError(message.format(table.name, headings or tr("none")))


def point_layer(job: Job, name: str, label: str, rows: int) -> QgsVectorLayer:
    """Read the table of the parameter `name` as a layer of points, with all of its columns.

    `rows` is an estimate of its size, so that a large table is refused before it is read.
    """
    remedy = tr("Add it with Layer > Add Layer > Add Delimited Text Layer, or run 'Create points layer from table'")
    table = read_table(job, name, optional=COORDINATE_COLUMNS) if rows <= MAX_TABLE_POINTS else None
    if table is None or len(table) > MAX_TABLE_POINTS:
        message = tr("{0} is a table of about {1:,} rows with no geometry, and the limit is {2:,}. {3}.")
        row_count = rows if table is None else len(table)
        raise InputError(message.format(label, row_count, MAX_TABLE_POINTS, remedy))
    job.progress.check()
    table.name = label
    xy, crs = from_columns(table, Crs()) if len(table) else (np.empty((0, 2)), Crs())
    if len(xy) and not crs.isValid():
        message = tr(
            "{0} is a table whose coordinates have no coordinate reference system (CRS). {1}, and "
            "choose the CRS there. If they are degrees of WGS 84, you only need to name the "
            "columns lon and lat."
        )
        raise InputError(message.format(label, remedy))
    # The spatial filter would silently drop a row that is off the Earth. If all the rows are, the
    # whole layer is refused later.
    off_earth = (np.abs(xy) > (360, 90)).any(axis=1)
    if off_earth.any() and not off_earth.all():
        message = tr("{0}: {1:.10g}, {2:.10g} is not a longitude and latitude. Correct the row, or delete it.")
        first = int(off_earth.argmax())
        raise InputError(message.format(table.where(first), *xy[first]))
    layer = QgsMemoryProviderUtils.createMemoryLayer(label, table.fields, Wkb.Point, crs)
    features = []
    for row, (x, y) in enumerate(xy.tolist()):
        job.progress.check()
        feature = QgsFeature(table.fields)
        feature.setAttributes(table.attributes(row))
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        features.append(feature)
    if not layer.dataProvider().addFeatures(features)[0]:
        raise InputError(tr("{0} cannot be made into points. {1}.").format(label, remedy))
    return layer


def _degrees(table: Table, column: str) -> np.ndarray:
    """Degrees have no thousands separator, so 15,005 and 15.005 are both decimal numbers."""
    mark = "," if any("," in text for text in table.texts(column)) else "."
    numbers = parse_numbers(table.cells(column), lambda row: f"{table.where(row)}: {column}", mark)
    return np.array(numbers)
