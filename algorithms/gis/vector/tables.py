"""The one table reader: any layer, CSV file or sheet."""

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
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ....core.csv_text import read_csv
from ....core.errors import InputError
from ....core.table import Table, as_id, find_header, from_sheet
from ....core.text import name_key, tidy
from ..compat import Wkb, make_fields, plain, tr
from ..job import Job
from ..output.destinations import loaded_layer, source_of

_TEXT_FILES = (".csv", ".tsv", ".txt", ".psv")


class LayerTable(Table):
    """A table that can be copied to an output: `fields`, `attributes` and, if it has any, `geometries`."""

    def __init__(self, table: Table) -> None:
        super().__init__(table.name, table.header, table.rows, table.row_numbers, table.prefers_point)
        self.geometries: list[QgsGeometry] | None = None
        self.crs = QgsCoordinateReferenceSystem()
        self.wkb_type = Wkb.NoGeometry
        self.fields = QgsFields()
        self.records: Sequence[Sequence[Any]] = table.rows

    def attributes(self, index: int) -> list[Any]:
        return list(self.records[index])


def read_table(
    job: Job, name: str, required: Sequence[str] = (), optional: Sequence[str] = (), ids: Sequence[str] = ()
) -> LayerTable | None:
    """The table of the parameter `name`, or None if it is not given. `ids` are those of its columns that hold names."""
    if not job.given(name):
        return None
    path, layer = _file_of(job, name)
    if path is not None and is_text_file(str(path)) and _is_whole_file(job.parameters[name], layer):
        # GDAL guesses the separator, the header and the types, and drops what does not fit its guess.
        table = _typed(read_csv(path, required, optional, job.label(name), _encoding(layer), job.progress.warn), ids)
        _add_geometry(table, job, name)
        return table
    source = job.source(name)
    assert source is not None
    table = _from_source(source, job, name, [*required, *optional], ids)
    if path is not None and path.suffix.lower() in (".shp", ".dbf"):
        full = table.cut_names([*required, *optional])
        table.header = [full.get(short.lower(), short) for short in table.header]
    table.require(required)
    return table


def in_drawing_order(feature_id: int) -> tuple[bool, int]:
    """A sort key. A selection comes in no order, and unsaved features count down from -1."""
    return feature_id < 0, abs(feature_id)


def is_text_file(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith(_TEXT_FILES) and os.path.isfile(value)


def _file_of(job: Job, name: str) -> tuple[Path | None, QgsMapLayer | None]:
    provider, source = source_of(job.parameters[name], job.context)
    path = QgsProviderRegistry.instance().decodeUri(provider, source).get("path")
    is_file = bool(path) and "|subset=" not in source and Path(path).is_file()
    return Path(path) if is_file else None, loaded_layer(job.parameters[name], job.context)


def _is_whole_file(value: Any, layer: QgsVectorLayer | None) -> bool:
    """Whether the file is all there is to it: no selection, filter, edit, join or import setting to respect."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", "")
    ):
        return False
    if layer is None:
        return True
    if layer.subsetString() or layer.isModified() or layer.fields().count() != layer.dataProvider().fields().count():
        return False
    return layer.providerType() == "ogr" or not layer.isSpatial() and "type=regexp" not in layer.source()


def _encoding(layer: QgsVectorLayer | None) -> str | None:
    """The code page that the user chose for the layer, if any."""
    if layer is None:
        return None
    chosen = QUrlQuery(QUrl(layer.source())).queryItemValue("encoding") or layer.dataProvider().encoding()
    try:
        encoding = codecs.lookup(chosen).name
    except LookupError:
        return None
    return None if encoding.startswith("utf") else encoding


def _features(source: QgsProcessingFeatureSource, job: Job) -> list[Any]:
    features = []
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        job.progress.check()
        features.append(feature)
    return features


def _from_source(
    source: QgsProcessingFeatureSource, job: Job, name: str, columns: Sequence[str], ids: Sequence[str]
) -> LayerTable:
    features = _features(source, job)
    names = source.fields().names()
    label = job.label(name)
    if getattr(job.parameters[name], "selectedFeaturesOnly", False) or any(item.id() < 0 for item in features):
        features.sort(key=lambda item: in_drawing_order(item.id()))
    rows = [[plain(value) for value in feature.attributes()] for feature in features]
    is_spatial = source.wkbType() != Wkb.NoGeometry
    if not is_spatial and find_header([names, *rows], columns)[0] > 0:
        # A sheet with a title, or with nothing but text, whose header QGIS took for data.
        table = _typed(from_sheet(label, [names, *rows], columns), ids)
        table.row_numbers = [features[number - 2].id() for number in table.row_numbers]
        return table
    kept = [index for index, row in enumerate(rows) if any(map(tidy, row)) or features[index].hasGeometry()]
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
    return "fid" not in names and [feature.id() for feature in features] == list(range(2, len(features) + 2))


def _typed(sheet: Table, ids: Sequence[str]) -> LayerTable:
    """Give fields to a sheet of bare cells: numbers where a whole column is plainly numbers, and otherwise text."""
    table = LayerTable(sheet)
    columns = []
    kinds: dict[str, type] = {}
    for index, heading in enumerate(sheet.header):
        name = heading or f"field_{index + 1}"
        while name.casefold() in map(str.casefold, kinds):
            name += "_"
        kinds[name], values = sheet.typed_column(index)
        columns.append(values)
    named = [index for index, heading in enumerate(sheet.header) if name_key(heading) in map(name_key, ids)]
    typed = {index: [tidy(row[index]) for row in sheet.rows] for index in named}
    # As numbers, the ids 1.1 and 1.10 would be one.
    if any(list(map(tidy, columns[index])) != list(map(as_id, texts)) for index, texts in typed.items()):
        for index, texts in typed.items():
            kinds[list(kinds)[index]] = str
            columns[index] = [text or None for text in texts]
    table.fields = make_fields(kinds)
    table.records = list(zip(*columns))
    return table


def _add_geometry(table: LayerTable, job: Job, name: str) -> None:
    """A CSV file has geometry where GDAL finds a WKT column in it, or a .csvt file names its coordinates."""
    source = job.algorithm.parameterAsSource(job.parameters, name, job.context)
    if source is None or source.wkbType() == Wkb.NoGeometry:
        return
    features = [item for item in _features(source, job) if any(tidy(plain(value)) for value in item.attributes())]
    if len(features) != len(table):
        raise InputError(tr("The geometry of {0} does not match its rows. Save it as a GeoPackage.").format(table.name))
    table.geometries = [feature.geometry() for feature in features]
    table.crs = source.sourceCrs()
    table.wkb_type = next((shape.wkbType() for shape in table.geometries if not shape.isNull()), source.wkbType())
