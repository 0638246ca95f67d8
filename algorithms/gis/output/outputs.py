"""Collects the outputs of one run, and delivers all of them together or none."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)

from ....core.errors import InputError
from ....core.progress import Progress
from ..compat import tr
from . import geopackage, geotiff, result_layers
from .destinations import Location, destination, input_locations, same_file
from .result_layers import Style
from .sinks import Content, Row, write_file
from .staging import Stage, companions, moved_into_place

# Two runs may write to the same GeoPackage.
_COMMITTING = threading.Lock()
# QGIS does not open these as layers, so they never share a style file.
_NO_LAYERS = (".html", ".htm", ".m")


@dataclass
class _Output:
    definition: Any
    location: Location
    stage: Stage | None = None
    staged: Path | None = None  # the file or folder in the stage
    content: Content | None = None  # the rows of a vector output
    style: Style | None = None

    @property
    def is_folder(self) -> bool:
        return self.definition.type() == "folderDestination"


class Outputs:
    """The outputs of one run. Nothing reaches its destination before `commit`.

    Use it in a `with` block. Entering checks the destinations, so that a bad one fails before the
    work starts. Leaving deletes the temporary files.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        progress: Progress,
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._progress = progress
        self._outputs: dict[str, _Output] = {}
        self._inputs: list[tuple[str, Location]] = []
        self._extra_layers: list[tuple[str, str, Style | None]] = []

    def __enter__(self) -> Outputs:
        self._inputs = list(input_locations(self._algorithm, self._parameters, self._context))
        for definition in self._algorithm.destinationParameterDefinitions():
            name = definition.name()
            location = destination(definition, self._parameters.get(name), self._context)
            if location is not None:
                self._outputs[name] = _Output(definition, self._checked(definition, location))
        return self

    def __exit__(self, *_: object) -> None:
        for output in self._outputs.values():
            if output.stage is not None:
                output.stage.remove()

    def wanted(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._outputs

    def destination(self, name: str) -> str:
        return str(self._outputs[name].location)

    def features(
        self,
        name: str,
        fields: QgsFields,
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem | None,
        rows: Iterable[Row],
        style: Style | None = None,
    ) -> None:
        """Write a vector output. A row is a geometry or None, and attributes. NaN becomes NULL."""
        if not self.wanted(name):
            return
        output = self._outputs[name]
        crs = crs or QgsCoordinateReferenceSystem()
        output.content = Content(fields, wkb_type, crs, list(rows), self._progress)
        output.style = style
        if output.location.path is not None:
            write_file(output.content, self._staged(output), self._context.transformContext())

    def raster(self, name: str, style: Style | None = None) -> Path | None:
        """The path at which to write a raster output, or None if it is not wanted.

        Always write a GeoTIFF. `commit` converts it to the format that the user asked for.
        """
        if not self.wanted(name):
            return None
        self._outputs[name].style = style
        return _as_geotiff(self._staged(self._outputs[name]))

    def file(self, name: str) -> Path | None:
        """The path at which to write a file output, or None if it is not wanted."""
        return self._staged(self._outputs[name]) if self.wanted(name) else None

    def text(self, name: str, text: str) -> None:
        if self.wanted(name):
            self._staged(self._outputs[name]).write_text(text, encoding="utf-8")

    def folder(self, name: str) -> Path:
        """The temporary folder to fill. Its files replace only those with the same names."""
        return self._staged(self._outputs[name])

    def load(self, source: str | Path, title: str, style: Style | None = None) -> None:
        """Open a layer when the run is done, such as one that lies in a folder output."""
        self._extra_layers.append((str(source), title, style))

    def commit(self) -> dict[str, str]:
        """Deliver every output that was written, and return where each one went."""
        written = {name: output for name, output in self._outputs.items() if output.staged or output.content}
        for output in written.values():
            self._finish_staging(output)
        self._progress.check()
        with _COMMITTING, ExitStack() as transaction:
            moves, layers = self._plan(written)
            obsolete = [file for path in moves for file in companions(path)]
            transaction.enter_context(moved_into_place(moves, obsolete))
            for path, sources in layers.items():
                transaction.enter_context(geopackage.replacing_layers(path, sources))
            results = {name: self._deliver(name, output) for name, output in written.items()}
        for name, output in written.items():
            self._style_and_load(name, output, results[name])
        for source, title, style in self._extra_layers:
            project = self._context.project()
            result_layers.load_on_completion(self._context, project, source, title, "", style)
        return results

    def _checked(self, definition: Any, location: Location) -> Location:
        """Refuse a destination that is not safe to write to, and return the one to use."""
        name = definition.name()
        path = location.path
        for other, output in self._outputs.items():
            if location.overlaps(output.location):
                message = tr("{0} and {1} both go to {2}. Give each its own file.")
                raise InputError(message.format(other, name, location))
        self._refuse_input(name, location)
        if path is None:
            return location
        if not _is_writable(path, is_folder=definition.type() == "folderDestination"):
            message = tr(
                "{0} cannot be written to {1}. Choose a location where you have permission to "
                "write and there is free space."
            )
            raise InputError(message.format(name, path))
        if definition.type() == "rasterDestination" and not geotiff.raster_driver(path):
            message = tr("{0} cannot be written as {1}. Choose a .tif file.")
            raise InputError(message.format(name, path.name))
        is_whole_package = not location.layer and path.suffix.lower() == ".gpkg"
        if is_whole_package and len(geopackage.layer_names(path)) > 1:
            if definition.type() != "sink":
                message = tr("{0} would replace every layer of {1}. Choose another file.")
                raise InputError(message.format(name, path))
            # Write one layer, so that the other layers are kept.
            return Location(path, path.stem)
        return location

    def _refuse_input(self, name: str, location: Location) -> None:
        for parameter, source in self._inputs:
            if location.overlaps(source):
                message = tr("{0} would overwrite the input {1}, {2}. Choose another destination.")
                raise InputError(message.format(name, parameter, source))

    def _staged(self, output: _Output) -> Path:
        if output.staged is None:
            path = Path(os.path.realpath(str(output.location.path)))
            output.stage = Stage(path if output.is_folder else path.parent)
            output.staged = output.stage.path if output.is_folder else output.stage.path / path.name
        return output.staged

    def _finish_staging(self, output: _Output) -> None:
        if output.stage is None or output.staged is None:
            return
        output.stage.check_complete()
        is_raster = output.definition.type() == "rasterDestination"
        if is_raster and (tiff := _as_geotiff(output.staged)) != output.staged:
            geotiff.convert(tiff, output.staged)
            tiff.unlink()
        if output.style is not None and self._may_keep_style(output):
            content = output.content
            layer = content.as_layer() if content else QgsRasterLayer(str(output.staged))
            result_layers.save_style(layer, output.style, output.staged)
            del layer  # closes the file, which is about to be moved
        output.stage.check_complete()

    def _may_keep_style(self, output: _Output) -> bool:
        """Whether a .qml file can be saved beside the output without affecting anything else.

        QGIS applies `name.qml` to every layer of every file called `name`.
        """
        locations = [other.location for other in self._outputs.values()]
        locations += [location for _, location in self._inputs]
        files = [location.path for location in locations if location.path]
        paths = [path for path in files if path.suffix.lower() not in _NO_LAYERS]
        sidecar = Path(str(output.location.path)).with_suffix(".qml")
        sharing = sum(path.with_suffix(".qml") == sidecar for path in paths)
        if output.location.layer or sharing != 1:
            return False
        return not result_layers.is_users_style(sidecar)

    def _plan(self, written: dict[str, _Output]) -> tuple[dict[Path, Path], dict[Path, dict[str, Path]]]:
        """The files to move, and the layers to copy into each GeoPackage."""
        moves: dict[Path, Path] = {}
        layers: dict[Path, dict[str, Path]] = {}
        for name, output in written.items():
            if output.stage is None or output.staged is None:
                continue
            if not output.location.layer:
                for target in output.stage.moves():
                    self._refuse_input(name, Location(target))
                moves.update(output.stage.moves())
                continue
            target = output.stage.folder / output.staged.name
            package = next((path for path in layers if same_file(path, target)), target)
            if package not in layers and not (package.exists() and package.stat().st_size):
                moves[package] = geopackage.create(output.stage.path / f"empty-{package.name}")
            layers.setdefault(package, {})[output.location.layer] = output.staged
        return moves, layers

    def _deliver(self, name: str, output: _Output) -> str:
        """Fill a memory layer or a database table through QGIS. Return the output's source."""
        if output.location.path is not None or output.content is None:
            return str(output.location)
        content = replace(output.content, progress=Progress())
        sink, layer_id = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, content.fields, content.wkb_type, content.crs
        )
        content.add_to(sink, name)
        return str(layer_id)

    def _style_and_load(self, name: str, output: _Output, result: str) -> None:
        temporary_layer = self._context.temporaryLayerStore().mapLayer(result)
        if output.style is not None and temporary_layer is not None:
            output.style(temporary_layer)
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition) and not value.useRemapping():
            # A model passes the name of its output. In our models, that is the parameter's name.
            title = value.destinationName
            if title in ("", name):
                title = output.definition.description()
            wkb_type = output.content.wkb_type if output.content else None
            level = result_layers.stack_level(self._algorithm.name(), wkb_type)
            result_layers.load_on_completion(
                self._context, value.destinationProject, result, title, name, output.style, level
            )


def _is_writable(path: Path, is_folder: bool) -> bool:
    try:
        if path.exists():
            is_right_kind = path.is_dir() if is_folder else path.is_file()
            if not (is_right_kind and os.access(path, os.W_OK)):
                return False
        Stage(path if is_folder else path.parent).remove()
    except OSError:
        return False
    return True


def _as_geotiff(path: Path) -> Path:
    is_geotiff = path.suffix.lower() in (".tif", ".tiff")
    return path if is_geotiff else path.with_name(f"{path.name}.tif")
