"""Finds where each output will be written and where each input is stored, to compare them."""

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
# Such as "ogr:" or "postgres:". At least three letters, so that a Windows drive does not match.
_PROVIDER = re.compile(r"([A-Za-z]{3,}):(.*)", re.DOTALL)


@dataclass(frozen=True)
class Location:
    """A file, or a layer of a file. With no `path`, a memory layer or a database table."""

    path: Path | None
    layer: str = ""
    uri: str = ""

    def __str__(self) -> str:
        if self.path is None:
            return self.uri
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)

    def overlaps(self, other: Location) -> bool:
        """Whether writing to one of the two locations would change the other."""
        if self.path is None or other.path is None:
            return bool(_table(self.uri)[-1]) and _table(self.uri) == _table(other.uri)
        is_whole_file = not self.layer or not other.layer
        same_layer = self.layer.casefold() == other.layer.casefold()
        return (is_whole_file or same_layer) and same_file(self.path, other.path)


def same_file(first: Path, second: Path) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def destination(definition: Any, value: Any, context: QgsProcessingContext) -> Location | None:
    """Where the output `definition` goes, or None if it is optional and was not asked for."""
    appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
    text = _as_text(value, context)
    if not text and definition.flags() & definition.Flag.FlagOptional:
        return None
    is_sink = definition.type() == "sink"
    if text in ("", QgsProcessing.TEMPORARY_OUTPUT):
        text = "memory:" if is_sink else definition.generateTemporaryDestination()
    provider = _PROVIDER.fullmatch(text)
    is_other_provider = provider is not None and provider[1] != "ogr"
    if is_sink and (appends or is_other_provider):
        return Location(None, uri=text)
    if provider and provider[1] == "ogr":
        uri = QgsDataSourceUri(provider[2])
        text = uri.database() or provider[2]
        layer = uri.table()
    else:
        text, _, layer = text.partition("|layername=")
    if is_other_provider or text.startswith("/vsi"):
        message = tr("{0} must be an ordinary path, not {1}.")
        raise InputError(message.format(definition.name(), text))
    path = _with_extension(definition, Path(os.path.abspath(os.path.expanduser(text))))
    if layer and (not is_sink or path.suffix.lower() != ".gpkg"):
        message = tr(
            "{0}: a layer name can be given only for a vector output in a GeoPackage. Give this "
            "output a file of its own."
        )
        raise InputError(message.format(definition.name()))
    return Location(path, layer)


def input_locations(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> Iterator[tuple[str, Location]]:
    """Every file or table that the run reads, with its parameter's name."""
    for definition in algorithm.parameterDefinitions():
        if definition.type() in _INPUT_TYPES:
            for value in flattened(parameters.get(definition.name())):
                for location in _locations_of(value, context):
                    yield definition.name(), location


def flattened(value: Any) -> list[Any]:
    """The items of nested lists as one list. Any other value becomes a list of one item."""
    if not isinstance(value, (list, tuple)):
        return [value]
    return [leaf for item in value for leaf in flattened(item)]


def loaded_layer(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    """The layer that a parameter's value refers to, if it is already open."""
    if isinstance(value, QgsMapLayer):
        return value
    return QgsProcessingUtils.mapLayerFromString(_as_text(value, context), context, False)


def source_of(value: Any, context: QgsProcessingContext) -> tuple[str, str]:
    """The provider and the data source behind a layer parameter's value, without opening it."""
    if (layer := loaded_layer(value, context)) is not None:
        return layer.providerType(), layer.source()
    text = _as_text(value, context)
    provider, separator, uri = text.partition("://")
    if separator and provider in QgsProviderRegistry.instance().providerList():
        return provider, uri
    return "ogr", text


def _locations_of(value: Any, context: QgsProcessingContext) -> list[Location]:
    provider, source = source_of(value, context)
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    if not parts.get("path") or not os.path.exists(parts["path"]):
        return [Location(None, uri=source)]
    path = Path(parts["path"])
    layer = plain(parts.get("layerName")) or ""
    if path.is_dir():  # a folder of shapefiles
        files = [file for file in path.iterdir() if file.suffix.lower() in _SHAPEFILE]
        return [Location(file) for file in files if layer in ("", file.stem)]
    if path.suffix.lower() in _SHAPEFILE:
        files = [file for file in map(path.with_suffix, _SHAPEFILE) if file.exists()]
        return [Location(file) for file in (path, *files)]
    if path.suffix.lower() == ".gpkg" and not layer and plain(parts.get("layerId")) is None:
        layer = next(iter(layer_names(path)), "")
    return [Location(path, layer), *(Location(member) for member in _mosaic_members(path))]


def _mosaic_members(path: Path) -> list[Path]:
    """The files of a VRT, and of each VRT among them."""
    found: set[Path] = set()
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file.suffix.lower() == ".vrt":
            with suppress(RuntimeError):
                dataset = gdal.OpenEx(str(file))
                names = (dataset.GetFileList() or []) if dataset else []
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
    """The host, database, schema and table of a database URI. The last item is empty if none."""
    if "table=" not in uri:
        return ("",)
    provider = _PROVIDER.fullmatch(uri)
    parts = QgsDataSourceUri(provider[2].lstrip("/") if provider else uri)
    return parts.host(), parts.database(), parts.schema(), parts.table()
