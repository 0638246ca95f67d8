"""Loads the result layers into the project in a fixed order, and applies or saves their styles."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..compat import SORTS_LOADED_LAYERS, Geometry

# A function that sets the renderer, labels and other appearance of a layer.
Style = Callable[[Any], None]

# From the bottom of the map up. QGIS would stack a model's results by their temporary names.
_STEPS = ("sitecost", "impactmap", "forbiddenzones", "paretoroutes", "chooseroute")
_MARK = "<!-- Written by Towerline, and replaced by its next run unless you save another style here. -->"


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer when QGIS loads it. Before QGIS 3.32, it also sorts the layer."""

    def __init__(self, style: Style, level: int) -> None:
        super().__init__()
        self.style = style
        self.level = level
        self.layer_id = ""

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        self.style(layer)
        layer.triggerRepaint()
        self.layer_id = layer.id()
        if not SORTS_LOADED_LAYERS and layer.project() is not None:
            self._move_down(layer.project().layerTreeRoot().findLayer(layer.id()), context)

    def _move_down(self, node: QgsLayerTreeLayer | None, context: QgsProcessingContext) -> None:
        """Move the layer below the run's results that are already loaded and belong above it."""
        if node is None:
            return
        loading = context.layersToLoadOnCompletion().values()
        processors = [details.postProcessor() for details in loading]
        stylers = [processor for processor in processors if isinstance(processor, _Styler)]
        higher = {styler.layer_id for styler in stylers if styler.level > self.level}
        group = node.parent()
        ids = [child.layerId() if isinstance(child, QgsLayerTreeLayer) else None for child in group.children()]
        positions = [index for index, layer_id in enumerate(ids) if layer_id in higher]
        lowest = max(positions, default=-1)
        if lowest > ids.index(self.layer_id):
            group.insertChildNode(lowest + 1, node.clone())
            group.removeChildNode(node)


# QGIS keeps only the C++ object of a post-processor. Without a reference here, Python would delete
# its own object, and QGIS would call the base class.
_stylers: set[_Styler] = set()


def stack_level(algorithm: str, wkb_type: Any = None) -> int:
    """The drawing order of a result, with the highest level on top.

    Points are above lines, then polygons, then rasters. Within each kind, a later step is higher.
    """
    kinds = [Geometry.PolygonGeometry, Geometry.LineGeometry, Geometry.PointGeometry]
    kind = None if wkb_type is None else QgsWkbTypes.geometryType(wkb_type)
    step = _STEPS.index(algorithm) if algorithm in _STEPS else len(_STEPS)
    kind_level = kinds.index(kind) + 1 if kind in kinds else 0
    return (len(_STEPS) + 1) * kind_level + step


def load_on_completion(
    context: QgsProcessingContext,
    project: QgsProject | None,
    source: str,
    title: str,
    output: str,
    style: Style | None,
    level: int = 0,
) -> None:
    """Ask QGIS to add a layer to the project, with its style, when the run ends."""
    if project is None:
        return
    details = QgsProcessingContext.LayerDetails(title, project, output)
    if SORTS_LOADED_LAYERS:
        details.layerSortKey = level
    context.addLayerToLoadOnCompletion(source, details)
    if style is not None:
        _stylers.difference_update([styler for styler in list(_stylers) if sip.isdeleted(styler)])
        styler = _Styler(style, level)
        _stylers.add(styler)
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(styler)


def save_style(layer: QgsMapLayer, style: Style, beside: Path) -> None:
    """Write the .qml file that QGIS looks for when it opens `beside`."""
    style(layer)
    document = QDomDocument()
    part = QgsMapLayer.StyleCategory
    categories = part.Symbology | part.Labeling | part.Symbology3D | part.Elevation
    layer.exportNamedStyle(document, categories=categories)
    beside.with_suffix(".qml").write_text(f"{document.toString()}{_MARK}\n", encoding="utf-8")


def is_users_style(path: Path) -> bool:
    """Whether a .qml file exists that Towerline did not write."""
    with suppress(FileNotFoundError):
        return _MARK.encode() not in path.read_bytes()
    return False
