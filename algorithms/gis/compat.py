"""Hides the differences between QGIS releases, from 3.22 to 4.x."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField, QgsFields, QgsWkbTypes
from qgis.PyQt.QtCore import QCoreApplication, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

Wkb: Any = getattr(Qgis, "WkbType", None) or QgsWkbTypes.Type
SORTS_LOADED_LAYERS = Qgis.QGIS_VERSION_INT >= 33200


class Geometry:
    """What `QgsGeometry.type()` and `QgsVectorLayer.geometryType()` return."""

    PointGeometry = QgsWkbTypes.geometryType(Wkb.Point)
    LineGeometry = QgsWkbTypes.geometryType(Wkb.LineString)
    PolygonGeometry = QgsWkbTypes.geometryType(Wkb.Polygon)
    UnknownGeometry = QgsWkbTypes.geometryType(Wkb.Unknown)
    NullGeometry = QgsWkbTypes.geometryType(Wkb.NoGeometry)


def tr(text: str) -> str:
    """Translate a text that the user will see."""
    return str(QCoreApplication.translate("Towerline", text))


def keep_crs_past_thread() -> None:
    """Keep each CRS usable after the current worker thread ends.

    When a thread ends, QGIS empties each cached CRS that was first made in it, even one that is
    still in use. Clearing the cache first prevents that.
    """
    if threading.current_thread() is not threading.main_thread():
        QgsCoordinateReferenceSystem.invalidateCache()


def make_field(name: str, kind: type) -> QgsField:
    """Create a field whose `kind` is int, float, str or bool."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        meta = QMetaType.Type
        types = {int: meta.Int, float: meta.Double, str: meta.QString, bool: meta.Bool}
    else:
        types = {int: QVariant.Int, float: QVariant.Double, str: QVariant.String, bool: QVariant.Bool}
    return QgsField(name, types[kind])


def make_fields(kinds: Mapping[str, type]) -> QgsFields:
    return extend_fields(QgsFields(), kinds)[0]


def extend_fields(existing: QgsFields, kinds: Mapping[str, type]) -> tuple[QgsFields, list[int]]:
    """Append new fields to the existing ones. A new field replaces any of the same name.

    Returns all the fields, and the indices of the existing fields that were kept.
    """
    replaced = {name.casefold() for name in kinds}
    kept = [index for index, field in enumerate(existing) if field.name().casefold() not in replaced]
    fields = QgsFields()
    for index in kept:
        fields.append(existing.at(index))
    for name, kind in kinds.items():
        fields.append(make_field(name, kind))
    return fields, kept


def plain(value: Any) -> Any:
    """Convert an attribute to a Python value. NULL becomes None, and a date or time ISO text."""
    if isinstance(value, QVariant):
        return None if value.isNull() else plain(value.value())
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return value
