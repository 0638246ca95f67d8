"""The outputs of one run. Nothing reaches its destination until `commit`, and then everything does."""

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
from .destinations import Place, destination, input_places, same_file
from .result_layers import Style
from .sinks import Content, Row, write_file
from .staging import Stage, companions, moved_into_place

# Two runs may be bound for one GeoPackage.
_COMMITTING = threading.Lock()
_NO_LAYERS = (".html", ".htm", ".m")


@dataclass
class _Output:
    definition: Any
    place: Place
    stage: Stage | None = None
    staged: Path | None = None
    content: Content | None = None
    style: Style | None = None


class Outputs:
    """Entering checks the destinations, so that a bad one fails before the work. Leaving deletes what is staged."""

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
        self._inputs: list[tuple[str, Place]] = []
        self._extra_layers: list[tuple[str, str, Style | None]] = []

    def __enter__(self) -> Outputs:
        self._inputs = list(input_places(self._algorithm, self._parameters, self._context))
        for definition in self._algorithm.destinationParameterDefinitions():
            name = definition.name()
            place = destination(definition, self._parameters.get(name), self._context)
            if place is not None:
                self._outputs[name] = _Output(definition, self._checked(definition, place))
        return self

    def __exit__(self, *_: object) -> None:
        for output in self._outputs.values():
            if output.stage is not None:
                output.stage.remove()

    def wanted(self, name: str) -> bool:
        return name in self._outputs

    def destination(self, name: str) -> str:
        return str(self._outputs[name].place)

    def features(
        self,
        name: str,
        fields: QgsFields,
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem | None,
        rows: Iterable[Row],
        style: Style | None = None,
    ) -> None:
        """Each row is a geometry, or None, and its attributes. NaN becomes NULL."""
        if not self.wanted(name):
            return
        output = self._outputs[name]
        output.content = Content(fields, wkb_type, crs or QgsCoordinateReferenceSystem(), list(rows), self._progress)
        output.style = style
        if output.place.path is not None:
            write_file(output.content, self._staged(output), self._context.transformContext())

    def raster(self, name: str, style: Style | None = None) -> Path | None:
        """Where to write the raster as a GeoTIFF, whatever format was asked for."""
        if not self.wanted(name):
            return None
        self._outputs[name].style = style
        return _as_geotiff(self._staged(self._outputs[name]))

    def file(self, name: str) -> Path | None:
        return self._staged(self._outputs[name]) if self.wanted(name) else None

    def text(self, name: str, text: str) -> None:
        if self.wanted(name):
            self._staged(self._outputs[name]).write_text(text, encoding="utf-8")

    def folder(self, name: str) -> Path:
        """What is put here replaces files of the same name in the destination, and leaves the others."""
        return self._staged(self._outputs[name])

    def load(self, source: str | Path, title: str, style: Style | None = None) -> None:
        """Open a layer that is no output of its own, such as one in a folder, when the run is done."""
        self._extra_layers.append((str(source), title, style))

    def commit(self) -> dict[str, str]:
        written = {name: output for name, output in self._outputs.items() if output.staged or output.content}
        for output in written.values():
            self._finish_staging(output)
        self._progress.check()
        with _COMMITTING, ExitStack() as undo:
            moves, layers = self._plan(written)
            undo.enter_context(moved_into_place(moves, [file for path in moves for file in companions(path)]))
            for path, sources in layers.items():
                undo.enter_context(geopackage.replacing_layers(path, sources))
            results = {name: self._deliver(name, output) for name, output in written.items()}
        for name, output in written.items():
            self._arrive(name, output, results[name])
        for source, title, style in self._extra_layers:
            result_layers.load_on_completion(self._context, self._context.project(), source, title, "", style)
        return results

    def _checked(self, definition: Any, place: Place) -> Place:
        name = definition.name()
        path = place.path
        for other, output in self._outputs.items():
            if place.overlaps(output.place):
                raise InputError(tr("{0} and {1} both go to {2}. Give each its own file.").format(other, name, place))
        self._refuse_input(name, place)
        if path is None:
            return place
        is_folder = definition.type() == "folderDestination"
        try:
            if path.exists() and not (os.access(path, os.W_OK) and (path.is_dir() if is_folder else path.is_file())):
                raise PermissionError
            Stage(path if is_folder else path.parent).remove()
        except OSError:
            message = tr("{0} cannot be written to {1}. Choose a place that you may write to and that has room.")
            raise InputError(message.format(name, path)) from None
        if definition.type() == "rasterDestination" and not geotiff.raster_driver(path):
            raise InputError(tr("{0} cannot be written as {1}. Choose a .tif file.").format(name, path.name))
        if not place.layer and path.suffix.lower() == ".gpkg" and len(geopackage.layer_names(path)) > 1:
            if definition.type() != "sink":
                raise InputError(tr("{0} would replace every layer of {1}. Choose another file.").format(name, path))
            return Place(path, path.stem)
        return place

    def _refuse_input(self, name: str, place: Place) -> None:
        for parameter, source in self._inputs:
            if place.overlaps(source):
                message = tr("{0} would overwrite the input {1}, {2}. Choose another destination.")
                raise InputError(message.format(name, parameter, source))

    def _staged(self, output: _Output) -> Path:
        if output.staged is None:
            path = Path(os.path.realpath(str(output.place.path)))
            is_folder = output.definition.type() == "folderDestination"
            output.stage = Stage(path if is_folder else path.parent)
            output.staged = output.stage.path if is_folder else output.stage.path / path.name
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
            layer = output.content.as_layer() if output.content else QgsRasterLayer(str(output.staged))
            result_layers.save_style(layer, output.style, output.staged)
            del layer
        output.stage.check_complete()

    def _may_keep_style(self, output: _Output) -> bool:
        """QGIS applies `name.qml` to every layer of every file called `name`."""
        places = [other.place for other in self._outputs.values()] + [place for _, place in self._inputs]
        paths = [place.path for place in places if place.path and place.path.suffix.lower() not in _NO_LAYERS]
        sidecar = Path(str(output.place.path)).with_suffix(".qml")
        sharing = sum(path.with_suffix(".qml") == sidecar for path in paths)
        return not output.place.layer and sharing == 1 and not result_layers.is_users_style(sidecar)

    def _plan(self, written: dict[str, _Output]) -> tuple[dict[Path, Path], dict[Path, dict[str, Path]]]:
        """The files to move, and the layers to copy into each GeoPackage."""
        moves: dict[Path, Path] = {}
        layers: dict[Path, dict[str, Path]] = {}
        for name, output in written.items():
            if output.stage is None or output.staged is None:
                continue
            if not output.place.layer:
                for target in output.stage.moves():
                    self._refuse_input(name, Place(target))
                moves.update(output.stage.moves())
                continue
            target = output.stage.folder / output.staged.name
            package = next((path for path in layers if same_file(path, target)), target)
            if package not in layers and not (package.exists() and package.stat().st_size):
                moves[package] = geopackage.create(output.stage.path / f"empty-{package.name}")
            layers.setdefault(package, {})[output.place.layer] = output.staged
        return moves, layers

    def _deliver(self, name: str, output: _Output) -> str:
        """QGIS itself fills memory layers and database tables."""
        if output.place.path is not None or output.content is None:
            return str(output.place)
        content = replace(output.content, progress=Progress())
        sink, layer_id = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, content.fields, content.wkb_type, content.crs
        )
        content.add_to(sink, name)
        return str(layer_id)

    def _arrive(self, name: str, output: _Output, result: str) -> None:
        if output.style is not None and (layer := self._context.temporaryLayerStore().mapLayer(result)) is not None:
            output.style(layer)
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition) and not value.useRemapping():
            # A model passes its output's name, which in ours is the parameter's.
            title = output.definition.description() if value.destinationName in ("", name) else value.destinationName
            level = result_layers.stack_level(self._algorithm.name(), output.content and output.content.wkb_type)
            result_layers.load_on_completion(
                self._context, value.destinationProject, result, title, name, output.style, level
            )


def _as_geotiff(path: Path) -> Path:
    return path if path.suffix.lower() in (".tif", ".tiff") else path.with_name(f"{path.name}.tif")
