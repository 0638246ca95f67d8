"""Where an output is to go, and whether it may."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ....core.errors import InputError
from ..compat import plain, tr
from .geopackage import layer_names

_INPUT_TYPES = ("source", "vector", "raster", "layer", "multilayer", "file")
_SHAPEFILE = (".shp", ".dbf")
_PROVIDER = re.compile(r"([A-Za-z]{3,}):(.*)", re.DOTALL)


@dataclass(frozen=True)
class Place:
    """A file, a layer of a file, or else (`path` is None) a memory layer or a database table."""

    path: Path | None
    layer: str = ""
    uri: str = ""

    def __str__(self) -> str:
        if self.path is None:
            return self.uri
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)

    def overlaps(self, other: Place) -> bool:
        if self.path is None or other.path is None:
            return bool(_table(self.uri)[-1]) and _table(self.uri) == _table(other.uri)
        same_layer = not self.layer or not other.layer or self.layer.casefold() == other.layer.casefold()
        return same_layer and same_file(self.path, other.path)


def same_file(first: Path, second: Path) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def destination(definition: Any, value: Any, context: QgsProcessingContext) -> Place | None:
    """None for an optional output that was not asked for."""
    appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
    text = _as_text(value, context)
    if not text and definition.flags() & definition.Flag.FlagOptional:
        return None
    if text in ("", QgsProcessing.TEMPORARY_OUTPUT):
        text = "memory:" if definition.type() == "sink" else definition.generateTemporaryDestination()
    provider = _PROVIDER.fullmatch(text)
    if definition.type() == "sink" and (appends or (provider and provider[1] != "ogr")):
        return Place(None, uri=text)
    if provider and provider[1] == "ogr":
        uri = QgsDataSourceUri(provider[2])
        text = uri.database() or provider[2]
        layer = uri.table()
    else:
        text, _, layer = text.partition("|layername=")
    if provider and provider[1] != "ogr" or text.startswith("/vsi"):
        raise InputError(tr("{0} must be an ordinary path, not {1}.").format(definition.name(), text))
    path = _with_extension(definition, Path(os.path.abspath(os.path.expanduser(text))))
    if layer and (definition.type() != "sink" or path.suffix.lower() != ".gpkg"):
        message = tr("{0}: only a vector layer of a GeoPackage can be written by name. Give a file of its own.")
        raise InputError(message.format(definition.name()))
    return Place(path, layer)


def input_places(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> Iterator[tuple[str, Place]]:
    """Every file or table that the run reads, with its parameter's name."""
    for definition in algorithm.parameterDefinitions():
        if definition.type() in _INPUT_TYPES:
            for value in flattened(parameters.get(definition.name())):
                for place in _places_of(value, context):
                    yield definition.name(), place


def flattened(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in flattened(item)] if isinstance(value, (list, tuple)) else [value]


def loaded_layer(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    if isinstance(value, QgsMapLayer):
        return value
    return QgsProcessingUtils.mapLayerFromString(_as_text(value, context), context, False)


def source_of(value: Any, context: QgsProcessingContext) -> tuple[str, str]:
    """The provider and the data source behind a layer parameter's value, without opening it."""
    if (layer := loaded_layer(value, context)) is not None:
        return layer.providerType(), layer.source()
    text = _as_text(value, context)
    provider, separator, uri = text.partition("://")
    return (provider, uri) if separator and provider in QgsProviderRegistry.instance().providerList() else ("ogr", text)


def _places_of(value: Any, context: QgsProcessingContext) -> list[Place]:
    provider, source = source_of(value, context)
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    if not parts.get("path") or not os.path.exists(parts["path"]):
        return [Place(None, uri=source)]
    path = Path(parts["path"])
    layer = plain(parts.get("layerName")) or ""
    if path.is_dir():  # of shapefiles, say
        return [
            Place(file) for file in path.iterdir() if file.suffix.lower() in _SHAPEFILE and layer in ("", file.stem)
        ]
    if path.suffix.lower() in _SHAPEFILE:
        return [Place(path), *(Place(file) for file in map(path.with_suffix, _SHAPEFILE) if file.exists())]
    if path.suffix.lower() == ".gpkg" and not layer and plain(parts.get("layerId")) is None:
        layer = next(iter(layer_names(path)), "")
    return [Place(path, layer), *(Place(member) for member in _mosaic_members(path))]


def _mosaic_members(path: Path) -> list[Path]:
    """The files of a VRT, and of each VRT among them."""
    found: set[Path] = set()
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file.suffix.lower() == ".vrt":
            with suppress(RuntimeError):
                dataset = gdal.OpenEx(str(file))
                names = dataset.GetFileList() or [] if dataset else []
                members = {Path(os.path.realpath(name)) for name in names} - found
                found |= members
                waiting += members
    return sorted(found)


def _as_text(value: Any, context: QgsProcessingContext) -> str:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    elif isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return str(plain(value) or "")


def _with_extension(definition: Any, path: Path) -> Path:
    if definition.type() == "sink":
        known = bool(QgsVectorFileWriter.driverForExtension(path.suffix))
    else:
        known = bool(path.suffix) or definition.type() == "folderDestination"
    return path if known else path.with_name(f"{path.name}.{definition.defaultFileExtension()}")


def _table(uri: str) -> tuple[str, ...]:
    if "table=" not in uri:
        return ("",)
    provider = _PROVIDER.fullmatch(uri)
    parts = QgsDataSourceUri(provider[2].lstrip("/") if provider else uri)
    return parts.host(), parts.database(), parts.schema(), parts.table()
