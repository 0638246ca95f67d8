"""Opens the layers of a vector parameter, whatever their format, and projects their features."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ....core.errors import InputError
from ....core.text import listed
from ..compat import Wkb, plain, tr
from ..grids import Crs, crs_name, require_crs
from ..job import Job
from ..output.destinations import flattened, loaded_layer
from .coordinate_columns import point_layer
from .tables import is_text_file

_FEATURES_PER_CANCEL_CHECK = 500
# Formats that can hold several layers.
_CONTAINERS = (".gpkg", ".kml", ".kmz", ".gml", ".gpx", ".sqlite", ".gdb", ".zip", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True, eq=False)
class VectorInput:
    """One open vector layer, with its CRS and the label that names it in messages."""

    label: str
    source: Any
    crs: Crs
    layer: Any = None  # keeps alive a layer that the source does not own

    def features(self, job: Job, request: QgsFeatureRequest) -> Iterator[QgsFeature]:
        """Yield the features, including invalid ones, whatever Processing's setting is.

        If a forbidden zone were skipped, a line could be routed through it.
        """
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for count, feature in enumerate(self.source.getFeatures(request, unchecked)):
            if count % _FEATURES_PER_CANCEL_CHECK == 0:
                job.progress.check()
            yield feature

    @property
    def field_list(self) -> str:
        """The names of the fields, for a message."""
        return ", ".join(self.source.fields().names())

    def transform_to(self, job: Job, crs: Crs) -> QgsCoordinateTransform | None:
        """The transform to `crs`, or None if the layer is already in it."""
        if self.crs == crs:
            return None
        return QgsCoordinateTransform(self.crs, crs, job.context.transformContext())

    def field_index(self, name: str) -> int:
        index = int(self.source.fields().lookupField(name.strip()))
        if index < 0:
            message = tr("{0} has no field '{1}'. Its fields are: {2}.")
            raise InputError(message.format(self.label, name, self.field_list))
        return index


def vector_inputs(job: Job, name: str) -> list[VectorInput]:
    """Open the layers of a parameter that takes one or many. A table with no geometry gives points."""
    definition = job.algorithm.parameterDefinition(name)
    is_many = isinstance(definition, QgsProcessingParameterMultipleLayers)
    found = []
    given = job.parameters.get(name)
    for value in flattened(given) if is_many else [given]:
        single = job.with_value(name, value)
        if is_text_file(value) and not _opens_in_qgis(single, name):
            label = f"{job.label(name)} '{Path(str(value)).stem}'"
            found.append(_table_input(single, name, label, 0))
        elif is_many:
            for layer in single.layers(name):
                if not isinstance(layer, QgsVectorLayer):
                    message = tr("{0} '{1}' is not a vector layer.")
                    raise InputError(message.format(job.label(name), layer.name()))
                source = QgsProcessingFeatureSource(layer, job.context)
                found.append(_input(single, name, source, layer))
        elif (source := single.source(name)) is not None:
            found.append(_input(single, name, source))
    return found


def _opens_in_qgis(job: Job, name: str) -> bool:
    return job.algorithm.parameterAsSource(job.parameters, name, job.context) is not None


def _table_input(job: Job, name: str, label: str, rows: int) -> VectorInput:
    layer = point_layer(job, name, label, rows)
    return VectorInput(label, QgsProcessingFeatureSource(layer, job.context), layer.crs(), layer)


def _input(job: Job, name: str, source: Any, layer: Any = None) -> VectorInput:
    layer = loaded_layer(job.parameters[name], job.context) if layer is None else layer
    label = f"{job.label(name)} '{source.sourceName()}'"
    crs = source.sourceCrs()
    if layer is not None and layer.providerType() == "ogr":
        label = f"{job.label(name)} '{layer_name(job, name, layer)}'"
        # QGIS gives no CRS to a layer of geometry collections.
        crs = crs if layer.isSpatial() else layer.dataProvider().crs()
    if dropped := dropped_lines(layer):
        message = tr("{0}: QGIS cannot read the coordinates in these lines of the file, so they are left out: {1}.")
        job.progress.warn(message.format(label, listed(list(map(str, dropped)))))
    if source.wkbType() == Wkb.NoGeometry:
        return _table_input(job, name, label, source.featureCount())
    if source.featureCount() == 0:
        return VectorInput(label, source, crs, layer)
    return VectorInput(label, source, require_crs(crs, label), layer)


def layer_name(job: Job, name: str, layer: QgsVectorLayer) -> str:
    """The name of a file's layer. Warns if the file has several and the user did not choose one."""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts.get("path") or "")
    table = plain(parts.get("layerName"))
    is_container = path.suffix.lower() in _CONTAINERS or (bool(path.name) and path.is_dir())
    if not table and plain(parts.get("layerId")) is None and is_container:
        names = _layer_names(layer.source().split("|")[0])
        if len(names) > 1:
            message = tr("{0}: {1} holds the layers {2}. Only the first is read. To choose, {3}.")
            how = tr("write {0}|layername={1}").format(path.name, names[1])
            if path.suffix.lower() == ".zip":  # Processing opens no layer of an archive by name.
                how = tr("unzip it")
            job.progress.warn(message.format(job.label(name), path.name, listed(names), how))
            table = names[0]
    return str(table if table and layer.name() == path.stem else layer.name())


def _layer_names(path: str) -> list[str]:
    """The names of a file's first layer and of each other layer that has features."""
    with suppress(RuntimeError):
        dataset = ogr.Open(path)
        layers = [layer for layer in dataset or () if layer.GetName() != "layer_styles"]
        with_features = [layer for layer in layers[1:] if layer.GetNextFeature()]
        return [layer.GetName() for layer in layers[:1] + with_features]
    return []


def dropped_lines(layer: QgsVectorLayer | None) -> list[int]:
    """The lines of its file that a delimited text layer silently drops for bad coordinates."""
    if layer is None or layer.providerType() != "delimitedtext":
        return []
    if not layer.isSpatial() or layer.subsetString():
        return []
    # Open the same file without geometry, and compare the rows.
    url = QUrl(layer.source())
    query = QUrlQuery(url)
    for key in ("xField", "yField", "wktField", "geomType"):
        query.removeAllQueryItems(key)
    query.addQueryItem("geomType", "none")
    url.setQuery(query)
    rows = QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext")
    if rows.featureCount() == layer.featureCount():
        return []
    return sorted(set(rows.allFeatureIds()) - set(layer.allFeatureIds()))


def projected(
    geometry: QgsGeometry, transform: QgsCoordinateTransform | None, layer: VectorInput, feature: QgsFeature
) -> QgsGeometry:
    """Transform a geometry in place and return it, or refuse its feature if that fails."""
    if transform is None:
        return geometry
    try:
        if transform.isValid():
            geometry.transform(transform)
            if geometry.boundingBox().isFinite():
                return geometry
    except QgsCsException:
        pass
    message = tr(
        "Feature {0} of {1} cannot be projected from {2}. Check whether its CRS is wrong, or its x and y are swapped."
    )
    raise InputError(message.format(feature.id(), layer.label, crs_name(layer.crs)))
