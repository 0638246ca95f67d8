"""Reads any layer, CSV file or spreadsheet as a table."""

from __future__ import annotations

import codecs
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ....core.csv_text import read_csv
from ....core.errors import InputError
from ....core.table import Table, as_id, find_header, from_sheet
from ....core.text import name_key, tidy
from ..compat import Geometry, Wkb, make_fields, plain, tr
from ..job import Job
from ..output.destinations import loaded_layer, source_of

_TEXT_FILES = (".csv", ".tsv", ".txt", ".psv")


class LayerTable(Table):
    """A table with the fields, attributes and geometry needed to copy its rows to an output."""

    def __init__(self, table: Table) -> None:
        super().__init__(table.name, table.header, table.rows, table.row_numbers, table.prefers_point)
        self.geometries: list[QgsGeometry] | None = None
        self.crs = QgsCoordinateReferenceSystem()
        self.wkb_type = Wkb.NoGeometry
        self.fields = QgsFields()
        self.records: Sequence[Sequence[Any]] = table.rows

    @property
    def is_line_layer(self) -> bool:
        return QgsWkbTypes.geometryType(self.wkb_type) == Geometry.LineGeometry

    def attributes(self, index: int) -> list[Any]:
        return list(self.records[index])


def read_table(
    job: Job, name: str, required: Sequence[str] = (), optional: Sequence[str] = (), ids: Sequence[str] = ()
) -> LayerTable | None:
    """Read the table of the parameter `name`, or return None if it is not given.

    `required` and `optional` are the columns to look for. `ids` are those that contain names.
    """
    if not job.given(name):
        return None
    path, layer = _file_of(job, name)
    if path is not None and is_text_file(str(path)) and _is_whole_file(job.parameters[name], layer):
        # Not through GDAL, which guesses the separator, header and types, and drops what differs.
        encoding = _encoding(layer)
        sheet = read_csv(path, required, optional, job.label(name), encoding, job.progress.warn)
        table = _typed(sheet, ids)
        _add_geometry(table, job, name)
        return table
    source = job.source(name)
    assert source is not None
    table = _from_source(source, job, name, [*required, *optional], ids)
    if path is not None and path.suffix.lower() in (".shp", ".dbf"):
        # A shapefile shortens the names of its columns.
        full = table.cut_names([*required, *optional])
        table.header = [full.get(short.lower(), short) for short in table.header]
    table.require(required)
    return table


def in_drawing_order(feature_id: int) -> tuple[bool, int]:
    """A sort key that puts features in the order in which they were drawn.

    A selection comes in no order, and the ids of unsaved features count down from -1.
    """
    return feature_id < 0, abs(feature_id)


def is_text_file(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith(_TEXT_FILES) and os.path.isfile(value)


def _file_of(job: Job, name: str) -> tuple[Path | None, QgsMapLayer | None]:
    provider, source = source_of(job.parameters[name], job.context)
    path = QgsProviderRegistry.instance().decodeUri(provider, source).get("path")
    is_file = bool(path) and "|subset=" not in source and Path(path).is_file()
    return Path(path) if is_file else None, loaded_layer(job.parameters[name], job.context)


def _is_whole_file(value: Any, layer: QgsVectorLayer | None) -> bool:
    """Whether the layer is exactly its file: no selection, filter, edit, join or import setting."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", "")
    ):
        return False
    if layer is None:
        return True
    has_extra_fields = layer.fields().count() != layer.dataProvider().fields().count()
    if layer.subsetString() or layer.isModified() or has_extra_fields:
        return False
    has_import_settings = layer.isSpatial() or "type=regexp" in layer.source()
    return layer.providerType() == "ogr" or not has_import_settings


def _encoding(layer: QgsVectorLayer | None) -> str | None:
    """The text encoding that the user chose for the layer, or None if it is Unicode or unknown."""
    if layer is None:
        return None
    query = QUrlQuery(QUrl(layer.source()))
    chosen = query.queryItemValue("encoding") or layer.dataProvider().encoding()
    try:
        encoding = codecs.lookup(chosen).name
    except LookupError:
        return None
    return None if encoding.startswith("utf") else encoding


def _features(source: QgsProcessingFeatureSource, job: Job) -> list[Any]:
    features = []
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        job.progress.check()
        features.append(feature)
    return features


def _from_source(
    source: QgsProcessingFeatureSource, job: Job, name: str, columns: Sequence[str], ids: Sequence[str]
) -> LayerTable:
    features = _features(source, job)
    names = source.fields().names()
    label = job.label(name)
    is_selection = getattr(job.parameters[name], "selectedFeaturesOnly", False)
    if is_selection or any(item.id() < 0 for item in features):
        features.sort(key=lambda item: in_drawing_order(item.id()))
    rows = [[plain(value) for value in feature.attributes()] for feature in features]
    is_spatial = source.wkbType() != Wkb.NoGeometry
    if not is_spatial and find_header([names, *rows], columns)[0] > 0:
        # QGIS took the header row for data, because the sheet has a title or contains only text.
        table = _typed(from_sheet(label, [names, *rows], columns), ids)
        # `from_sheet` counts `names` as row 1, so the first feature is row 2.
        table.row_numbers = [features[number - 2].id() for number in table.row_numbers]
        return table
    has_values = [any(map(tidy, row)) for row in rows]
    kept = [index for index, item in enumerate(features) if has_values[index] or item.hasGeometry()]
    is_sheet = _is_sheet(names, features)
    numbers = [features[index].id() if is_sheet else index + 1 for index in kept]
    table = LayerTable(Table(label, names, [rows[index] for index in kept], numbers))
    table.fields = source.fields()
    table.records = [features[index].attributes() for index in kept]
    if is_spatial:
        table.geometries = [features[index].geometry() for index in kept]
        table.crs = source.sourceCrs()
        table.wkb_type = source.wkbType()
    return table


def _is_sheet(names: Sequence[str], features: Sequence[Any]) -> bool:
    """GDAL numbers a sheet's features by their rows, of which the header is the first."""
    feature_ids = [feature.id() for feature in features]
    return "fid" not in names and feature_ids == list(range(2, len(features) + 2))


def _typed(sheet: Table, ids: Sequence[str]) -> LayerTable:
    """Give fields to a table of bare cells. A column is numeric only if every cell clearly is."""
    table = LayerTable(sheet)
    columns = []
    kinds: dict[str, type] = {}
    for index, heading in enumerate(sheet.header):
        name = heading or f"field_{index + 1}"
        while name.casefold() in map(str.casefold, kinds):
            name += "_"
        kinds[name], values = sheet.typed_column(index)
        columns.append(values)
    id_keys = set(map(name_key, ids))
    id_texts = {
        index: [tidy(row[index]) for row in sheet.rows]
        for index, heading in enumerate(sheet.header)
        if name_key(heading) in id_keys
    }
    # As numbers, the ids 1.1 and 1.10 would be the same. If any id would change, all stay as text.
    ids_change = any(list(map(tidy, columns[index])) != list(map(as_id, texts)) for index, texts in id_texts.items())
    if ids_change:
        for index, texts in id_texts.items():
            kinds[list(kinds)[index]] = str
            columns[index] = [text or None for text in texts]
    table.fields = make_fields(kinds)
    table.records = list(zip(*columns))
    return table


def _add_geometry(table: LayerTable, job: Job, name: str) -> None:
    """Add the geometry that GDAL finds in a CSV file, from a WKT column or a .csvt file."""
    source = job.algorithm.parameterAsSource(job.parameters, name, job.context)
    if source is None or source.wkbType() == Wkb.NoGeometry:
        return
    features = [feature for feature in _features(source, job) if _has_values(feature)]
    if len(features) != len(table):
        message = tr("The geometry of {0} does not match its rows. Save it as a GeoPackage.")
        raise InputError(message.format(table.name))
    table.geometries = [feature.geometry() for feature in features]
    table.crs = source.sourceCrs()
    wkb_types = (geometry.wkbType() for geometry in table.geometries if not geometry.isNull())
    table.wkb_type = next(wkb_types, source.wkbType())


def _has_values(feature: Any) -> bool:
    return any(tidy(plain(value)) for value in feature.attributes())
