"""Points from the coordinate columns of a table that has no geometry."""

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
# A table is read whole, and Cancel must wait for it.
MOST_TABLE_POINTS = 50_000


def from_columns(table: Table, chosen: Crs) -> tuple[np.ndarray, Crs]:
    """The coordinates and their CRS: the one chosen, or else WGS 84 for lon and lat, or else an invalid one."""
    for pair in (*_PLAIN_COLUMNS, *_DEGREE_COLUMNS) if chosen.isValid() else (*_DEGREE_COLUMNS, *_PLAIN_COLUMNS):
        if all(map(table.has, pair)):
            is_degrees = pair in _DEGREE_COLUMNS
            columns = [_degrees(table, column) if is_degrees else table.numbers(column) for column in pair]
            return np.stack(columns, -1), Crs("EPSG:4326") if is_degrees and not chosen.isValid() else chosen
    message = tr("{0} has no geometry, and no columns x and y, or lon and lat. Its columns are: {1}.")
    raise InputError(message.format(table.name, ", ".join(name[:40] for name in table.header[:20]) or tr("none")))


def point_layer(job: Job, name: str, label: str, rows: int) -> QgsVectorLayer:
    """The parameter's table, of about so many rows, as points with all of its columns."""
    remedy = tr("Add it with Layer > Add Layer > Add Delimited Text Layer, or run 'Create points layer from table'")
    table = read_table(job, name, optional=COORDINATE_COLUMNS) if rows <= MOST_TABLE_POINTS else None
    if table is None or len(table) > MOST_TABLE_POINTS:
        message = tr("{0} is a table of about {1:,} rows with no geometry, and the limit is {2:,}. {3}.")
        raise InputError(message.format(label, rows if table is None else len(table), MOST_TABLE_POINTS, remedy))
    job.progress.check()
    table.name = label
    xy, crs = from_columns(table, Crs()) if len(table) else (np.empty((0, 2)), Crs())
    if len(xy) and not crs.isValid():
        message = tr(
            "{0} is a table whose coordinates have no coordinate reference system (CRS). {1}, and choose the CRS "
            "there. If they are degrees of WGS 84, calling the columns lon and lat is enough."
        )
        raise InputError(message.format(label, remedy))
    # The spatial filter would drop such a row without a word. If all are so, the whole layer is refused later.
    stray = (np.abs(xy) > (360, 90)).any(axis=1)
    if stray.any() and not stray.all():
        message = tr("{0}: {1:.10g}, {2:.10g} is no longitude and latitude. Mend the row, or delete it.")
        raise InputError(message.format(table.where(int(stray.argmax())), *xy[stray.argmax()]))
    layer = QgsMemoryProviderUtils.createMemoryLayer(label, table.fields, Wkb.Point, crs)
    features = []
    for row, (x, y) in enumerate(xy.tolist()):
        job.progress.check()
        features.append(QgsFeature(table.fields))
        features[-1].setAttributes(table.attributes(row))
        features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    if not layer.dataProvider().addFeatures(features)[0]:
        raise InputError(tr("{0} cannot be made into points. {1}.").format(label, remedy))
    return layer


def _degrees(table: Table, column: str) -> np.ndarray:
    """Degrees have no thousands, so 15,005 and 15.005 are both decimals."""
    mark = "," if any("," in text for text in table.texts(column)) else "."
    return np.array(parse_numbers(table.cells(column), lambda row: f"{table.where(row)}: {column}", mark))
