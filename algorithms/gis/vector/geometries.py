"""Converts a QGIS geometry of any kind to plain 2D arrays."""

from __future__ import annotations

import math
import struct

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPolygon, QgsWkbTypes

from ....core.shapes import Shapes

# The chords of an arc then lie within 10 mm of it for each kilometre of radius.
_ARC_STEP_RAD = math.radians(0.5)
# Geometry codes of well-known binary (WKB). ISO adds 1000 for Z, 2000 for M and 3000 for both.
_POINT = 1
_LINE = 2
_POLYGON = 3
_TRIANGLE = 17
_OLD_Z_FLAG = 0x80000000
_HEADER_BYTES = 5  # the byte order and the geometry code
_COUNT_BYTES = 4
_FLOAT_BYTES = 8


def straightened(geometry: QgsGeometry) -> QgsGeometry:
    """The geometry with each arc replaced by short straight segments."""
    if not QgsWkbTypes.isCurvedType(geometry.wkbType()) and not _is_collection(geometry):
        return geometry
    return QgsGeometry(geometry.constGet().segmentize(_ARC_STEP_RAD))


def as_drawn(geometry: QgsGeometry) -> Shapes:
    """The parts of a geometry that has no arcs, without Z and M. Nothing is repaired.

    A point becomes a line with one vertex.
    """
    shapes = Shapes()
    _parse(bytes(geometry.asWkb()), 0, shapes)
    return shapes


def repaired(geometry: QgsGeometry) -> Shapes:
    """Like `as_drawn`, but each polygon is made valid. One with no area becomes its outline."""
    drawn = as_drawn(geometry)
    if not drawn.polygons or geometry.isGeosValid():
        return drawn
    shapes = Shapes(drawn.lines)
    # One part at a time, because repairing them together would remove any area where two overlap.
    for rings in drawn.polygons:
        closed = [_closed(ring) for ring in rings]
        polygon = QgsPolygon()
        polygon.setExteriorRing(QgsLineString(*closed[0].T.tolist()))
        for hole in closed[1:]:
            if len(hole) > 3:
                polygon.addInteriorRing(QgsLineString(*hole.T.tolist()))
        valid = as_drawn(QgsGeometry(polygon).makeValid()) or Shapes(closed[:1])
        shapes.lines.extend(valid.lines)
        shapes.polygons.extend(valid.polygons)
    return shapes


def _closed(ring: np.ndarray) -> np.ndarray:
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def _is_collection(geometry: QgsGeometry) -> bool:
    return bool(QgsWkbTypes.displayString(geometry.wkbType()).startswith("GeometryCollection"))


def _parse(wkb: bytes, at: int, shapes: Shapes) -> int:
    """Add the WKB geometry that starts at the byte `at` to `shapes`, and return where it ends."""
    if not wkb:
        return at
    # QGIS writes in the machine's byte order.
    code, count = struct.unpack_from("=II", wkb, at + 1)
    dimensions, kind = divmod(code & ~_OLD_Z_FLAG, 1000)
    width = (2, 3, 3, 4)[dimensions] + (code >= _OLD_Z_FLAG)
    at += _HEADER_BYTES
    if kind == _POINT:
        count = 1  # a point has no count of its own
    else:
        at += _COUNT_BYTES
    if kind in (_POINT, _LINE):
        path = _path(wkb, at, count, width)
        if len(path):
            shapes.lines.append(path)
        return at + _FLOAT_BYTES * count * width
    rings = []
    for _ in range(count):
        if kind in (_POLYGON, _TRIANGLE):
            (vertices,) = struct.unpack_from("=I", wkb, at)
            rings.append(_path(wkb, at + _COUNT_BYTES, vertices, width))
            at += _COUNT_BYTES + _FLOAT_BYTES * vertices * width
        else:
            at = _parse(wkb, at, shapes)
    if rings and len(rings[0]):
        shapes.polygons.append([ring for ring in rings if len(ring)])
    return at


def _path(wkb: bytes, at: int, count: int, width: int) -> np.ndarray:
    """Read x and y from `count` vertices of `width` numbers each. Drop those not finite."""
    strides = _FLOAT_BYTES * width, _FLOAT_BYTES
    xy = np.ndarray((count, 2), float, wkb, at, strides).copy()
    return xy if math.isfinite(xy.sum()) else xy[np.isfinite(xy).all(axis=1)]
