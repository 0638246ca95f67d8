"""How a result gets its style: when QGIS loads it after a run, and when it is opened from its file later."""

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

Style = Callable[[Any], None]

# From the bottom of the map up. Left alone, QGIS stacks a model's results by their temporary names.
_STEPS = ("sitecost", "impactmap", "forbiddenzones", "paretoroutes", "chooseroute")
_MARK = "<!-- Written by Towerline, and replaced by its next run unless you save another style here. -->"


class _Styler(QgsProcessingLayerPostProcessorInterface):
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
            self._sink(layer.project().layerTreeRoot().findLayer(layer.id()), context)

    def _sink(self, node: QgsLayerTreeLayer | None, context: QgsProcessingContext) -> None:
        """Move it below those results of the run that are already loaded and belong above it."""
        if node is None:
            return
        others = [details.postProcessor() for details in context.layersToLoadOnCompletion().values()]
        higher = {other.layer_id for other in others if isinstance(other, _Styler) and other.level > self.level}
        group = node.parent()
        ids = [child.layerId() if isinstance(child, QgsLayerTreeLayer) else None for child in group.children()]
        lowest = max((place for place, layer_id in enumerate(ids) if layer_id in higher), default=-1)
        if lowest > ids.index(self.layer_id):
            group.insertChildNode(lowest + 1, node.clone())
            group.removeChildNode(node)


# QGIS owns only the C++ half of a post-processor, and would call a bare one if Python's half were collected.
_stylers: set[_Styler] = set()


def stack_level(algorithm: str, wkb_type: Any = None) -> int:
    """Higher is drawn on top: points, then lines, polygons and rasters, and within each the later step."""
    kinds = [Geometry.PolygonGeometry, Geometry.LineGeometry, Geometry.PointGeometry]
    kind = None if wkb_type is None else QgsWkbTypes.geometryType(wkb_type)
    step = _STEPS.index(algorithm) if algorithm in _STEPS else len(_STEPS)
    return (len(_STEPS) + 1) * (kinds.index(kind) + 1 if kind in kinds else 0) + step


def load_on_completion(
    context: QgsProcessingContext,
    project: QgsProject | None,
    source: str,
    title: str,
    output: str,
    style: Style | None,
    level: int = 0,
) -> None:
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
    layer.exportNamedStyle(document, categories=part.Symbology | part.Labeling | part.Symbology3D | part.Elevation)
    beside.with_suffix(".qml").write_text(f"{document.toString()}{_MARK}\n", encoding="utf-8")


def is_users_style(path: Path) -> bool:
    with suppress(FileNotFoundError):
        return _MARK.encode() not in path.read_bytes()
    return False
