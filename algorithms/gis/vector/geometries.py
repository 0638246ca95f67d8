"""A QGIS geometry of any kind as plain 2D arrays."""

from __future__ import annotations

import math
import struct

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPolygon, QgsWkbTypes

from ....core.shapes import Shapes

# The chords of an arc then lie within 10 mm of it for each kilometre of radius.
_ARC_STEP_RAD = math.radians(0.5)
_POINT = 1
_LINE = 2
_POLYGON = 3
_TRIANGLE = 17
_OLD_Z_FLAG = 0x80000000


def straightened(geometry: QgsGeometry) -> QgsGeometry:
    if not QgsWkbTypes.isCurvedType(geometry.wkbType()) and not _is_mixed(geometry):
        return geometry
    return QgsGeometry(geometry.constGet().segmentize(_ARC_STEP_RAD))


def as_drawn(geometry: QgsGeometry) -> Shapes:
    """The parts of a geometry without curves, with Z and M dropped and nothing repaired."""
    shapes = Shapes()
    _parse(bytes(geometry.asWkb()), 0, shapes)
    return shapes


def repaired(geometry: QgsGeometry) -> Shapes:
    """As `as_drawn`, but each polygon is valid. One with no area stays as its outline."""
    drawn = as_drawn(geometry)
    if not drawn.polygons or geometry.isGeosValid():
        return drawn
    shapes = Shapes(drawn.lines)
    # Part by part: repairing them together would cut out whatever two parts share.
    for rings in drawn.polygons:
        closed = [ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]]) for ring in rings]
        polygon = QgsPolygon()
        polygon.setExteriorRing(QgsLineString(*closed[0].T.tolist()))
        for hole in closed[1:]:
            if len(hole) > 3:
                polygon.addInteriorRing(QgsLineString(*hole.T.tolist()))
        valid = as_drawn(QgsGeometry(polygon).makeValid()) or Shapes(closed[:1])
        shapes.lines.extend(valid.lines)
        shapes.polygons.extend(valid.polygons)
    return shapes


def _is_mixed(geometry: QgsGeometry) -> bool:
    return bool(QgsWkbTypes.displayString(geometry.wkbType()).startswith("GeometryCollection"))


def _parse(wkb: bytes, at: int, shapes: Shapes) -> int:
    """Add the geometry that starts at this byte, and return where it ends. QGIS writes the machine's byte order."""
    if not wkb:
        return at
    code, count = struct.unpack_from("=II", wkb, at + 1)
    dimensions, kind = divmod(code & ~_OLD_Z_FLAG, 1000)
    width = (2, 3, 3, 4)[dimensions] + (code >= _OLD_Z_FLAG)
    if kind in (_POINT, _LINE):
        count, at = (1, at + 5) if kind == _POINT else (count, at + 9)
        path = _path(wkb, at, count, width)
        if len(path):
            shapes.lines.append(path)
        return int(at + 8 * count * width)
    at += 9
    rings = []
    for _ in range(count):
        if kind in (_POLYGON, _TRIANGLE):
            (vertices,) = struct.unpack_from("=I", wkb, at)
            rings.append(_path(wkb, at + 4, vertices, width))
            at += 4 + 8 * vertices * width
        else:
            at = _parse(wkb, at, shapes)
    if rings and len(rings[0]):
        shapes.polygons.append([ring for ring in rings if len(ring)])
    return at


def _path(wkb: bytes, at: int, count: int, width: int) -> np.ndarray:
    xy = np.ndarray((count, 2), float, wkb, at, (8 * width, 8)).copy()
    return xy if math.isfinite(xy.sum()) else xy[np.isfinite(xy).all(axis=1)]
