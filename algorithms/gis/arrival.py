"""How a result gets its style: when QGIS loads it after a run, and when it is opened from its file later."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

Style = Callable[[Any], None]

_MARK = "<!-- Written by Towerline, and replaced by its next run unless you save another style here. -->"


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self.style = style

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        self.style(layer)
        layer.triggerRepaint()


# QGIS owns only the C++ half of a post-processor, and would call a bare one if Python's half were collected.
_stylers: set[_Styler] = set()


def load_on_completion(
    context: QgsProcessingContext, project: QgsProject | None, source: str, title: str, output: str, style: Style | None
) -> None:
    if project is None:
        return
    context.addLayerToLoadOnCompletion(source, QgsProcessingContext.LayerDetails(title, project, output))
    if style is not None:
        _stylers.difference_update([styler for styler in list(_stylers) if sip.isdeleted(styler)])
        styler = _Styler(style)
        _stylers.add(styler)
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(styler)


def save_style(layer: QgsMapLayer, style: Style, beside: Path) -> None:
    """Write the .qml file that QGIS looks for when it opens `beside`."""
    style(layer)
    document = QDomDocument()
    layer.exportNamedStyle(
        document, categories=QgsMapLayer.StyleCategory.Symbology | QgsMapLayer.StyleCategory.Labeling
    )
    beside.with_suffix(".qml").write_text(f"{document.toString()}{_MARK}\n", encoding="utf-8")


def is_users_style(path: Path) -> bool:
    with suppress(FileNotFoundError):
        return _MARK.encode() not in path.read_bytes()
    return False
