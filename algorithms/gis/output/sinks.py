"""Writes rows to a vector file or to any other QGIS sink, and checks that each was written."""

from __future__ import annotations

import errno
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.progress import Progress
from ....core.text import guard_formula
from ..compat import Geometry, Wkb, tr
from .geopackage import index_ids

# A geometry or None, and the attributes.
Row = tuple[Any, Sequence[Any]]

# Column names that these formats reserve.
_RESERVED = {"GPKG": {"fid", "geom"}, "SQLite": {"ogc_fid", "geometry"}}
# A shapefile keeps ten letters of a field's name, which would not tell these apart.
_SHAPEFILE_NAMES = {"weight_span_min_m": "wt_min_m", "weight_span_max_m": "wt_max_m"}


@dataclass(frozen=True)
class Content:
    """Everything that a vector output contains."""

    fields: QgsFields
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem
    rows: list[Row]
    progress: Progress

    def add_to(self, sink: Any, name: str) -> None:
        """Add the rows to a QGIS sink. `name` identifies it in an error."""
        for geometry, values in self.rows:
            self.progress.check()
            feature = QgsFeature(self.fields)
            feature.setAttributes([_attribute(value) for value in values])
            if geometry is not None and self.wkb_type != Wkb.NoGeometry:
                feature.setGeometry(geometry)
            if not sink.addFeature(feature):
                raise OSError(errno.EIO, sink.lastError(), name)
        if not sink.flushBuffer():
            raise OSError(errno.EIO, sink.lastError(), name)

    def as_layer(self) -> QgsVectorLayer:
        layer = QgsMemoryProviderUtils.createMemoryLayer("", self.fields, self.wkb_type, self.crs)
        self.add_to(layer.dataProvider(), "memory")
        return layer


def write_file(content: Content, path: Path, transforms: QgsCoordinateTransformContext) -> None:
    """Write the content in the format that the path's extension gives."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(driver)
    reserved = _RESERVED.get(driver, set())
    if driver == "CSV" and content.wkb_type != Wkb.NoGeometry:
        geometry_format, reserved = _csv_geometry(content.wkb_type)
        options.layerOptions = [f"GEOMETRY=AS_{geometry_format}"]
    if driver == "GeoJSON" and content.crs.isValid() and not content.crs.authid().startswith("EPSG:"):
        content = _in_degrees(content, transforms)  # GeoJSON would drop a CRS that has no code.
    if driver == "ESRI Shapefile":
        content = _renamed(content, _SHAPEFILE_NAMES)
    content = _for_format(content, reserved, spreadsheet=driver in ("CSV", "ODS"))
    writer = QgsVectorFileWriter.create(str(path), content.fields, content.wkb_type, content.crs, transforms, options)
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise OSError(errno.EIO, writer.errorMessage(), path.name)
        content.add_to(writer, path.name)
    finally:
        del writer
    if driver == "GPKG":
        index_ids(path)
    if content.rows and _count(path) < len(content.rows):
        raise OSError(errno.EIO, tr("Not every row was written"), path.name)


def _csv_geometry(wkb_type: Any) -> tuple[str, set[str]]:
    """How GDAL should write this type of geometry in a CSV file, and the columns that takes."""
    if QgsWkbTypes.flatType(wkb_type) != Wkb.Point:
        return "WKT", {"wkt"}
    if QgsWkbTypes.hasZ(wkb_type):
        return "XYZ", {"x", "y", "z"}
    return "XY", {"x", "y"}


def _attribute(value: Any) -> Any:
    """Convert a numpy scalar to a Python value, and NaN or infinity to None."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _for_format(content: Content, reserved: set[str], spreadsheet: bool) -> Content:
    """Rename the reserved columns. In a spreadsheet, stop text from being read as a formula."""
    fields = QgsFields()
    taken = reserved | {name.lower() for name in content.fields.names()}
    for original in content.fields:
        field = QgsField(original)
        name = original.name()
        if name.lower() in reserved:
            while name.lower() in taken:
                name = f"source_{name}"
        field.setName(guard_formula(name) if spreadsheet else name)
        fields.append(field)
    if spreadsheet:
        rows: list[Row] = [(geometry, _guarded(values)) for geometry, values in content.rows]
        content = replace(content, rows=rows)
    return replace(content, fields=fields)


def _renamed(content: Content, new_names: dict[str, str]) -> Content:
    """Rename these fields, except where the new name is already in use."""
    fields = QgsFields()
    for original in content.fields:
        field = QgsField(original)
        new_name = new_names.get(original.name())
        if new_name and content.fields.lookupField(new_name) < 0:
            field.setName(new_name)
        fields.append(field)
    return replace(content, fields=fields)


def _guarded(values: Iterable[Any]) -> list[Any]:
    return [guard_formula(value) if isinstance(value, str) else value for value in values]


def _in_degrees(content: Content, transforms: QgsCoordinateTransformContext) -> Content:
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(content.crs, degrees, transforms)
    rows: list[Row] = [(QgsGeometry(geometry or QgsGeometry()), values) for geometry, values in content.rows]
    for geometry, _ in rows:
        if geometry.type() != Geometry.UnknownGeometry:
            geometry.transform(transform)
    return replace(content, crs=degrees, rows=rows)


def _count(path: Path) -> int:
    """Count the rows that can be read back. The header of a truncated file may still list all."""
    with suppress(RuntimeError):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        if dataset is not None:
            layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
            return sum(1 for layer in layers for _ in layer)
    return 0
