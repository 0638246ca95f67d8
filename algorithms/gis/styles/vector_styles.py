"""Styles of the vector results.

Most colours are Okabe and Ito's, which colour-blind people can tell apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ....core.routing.front.result import LABELS
from ..compat import Geometry, tr
from ..output.result_layers import Style

BLUE = "#0072b2"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
RED = "#d55e00"
SKY = "#56b4e9"
YELLOW = "#f0e442"
BLACK = "#1a1a1a"
GREY = "#707070"
WHITE = "#ffffff"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, YELLOW, BLACK)
LOADING_COLOURS = (SKY, BLUE, ORANGE, RED)  # from light loading to heavy
# The expression of a last rule, which takes all the remaining features.
ELSE = "true"

_VIOLET = "#9b30d9"
_HAS_PROBLEMS = "coalesce(\"problems\", '') <> ''"
# A line at least this wide gets a white outline.
_MIN_OUTLINED_MM = 0.7


def single(colour: str, size_mm: float) -> Style:
    """A style with one symbol for every feature."""

    def style(layer: QgsVectorLayer) -> None:
        if layer.isSpatial():
            layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, colour, size_mm)))

    return style


def rules(entries: Sequence[tuple[Any, ...]]) -> Style:
    """A style with one rule for each entry.

    An entry is (legend, expression or ELSE, colour, size in mm), and optionally a marker shape. A
    feature takes the first entry that it matches, and earlier entries are drawn on top.
    """

    def style(layer: QgsVectorLayer) -> None:
        if not layer.isSpatial():
            return
        root = QgsRuleBasedRenderer.Rule(None)
        earlier: list[str] = []
        for index, (legend, expression, *appearance) in enumerate(entries):
            symbol = _symbol(layer, *appearance)
            for depth, part in enumerate(symbol.symbolLayers()):
                part.setRenderingPass(2 * (len(entries) - index) + depth)
            # QGIS draws a feature once for each rule that fits it.
            tests = [f"({expression})", *(f"NOT coalesce({other}, false)" for other in earlier)]
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, " AND ".join(tests), legend))
            earlier.append(expression)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return style


def routes(layer: QgsVectorLayer) -> None:
    """Highlight the labelled routes among the rest of the front."""
    colours = dict(zip(LABELS, cycle((BLUE, GREEN, ORANGE, PURPLE, _VIOLET))))
    entries = [(tr(label), f"\"label\" LIKE '%{label}%'", colour, 1.0) for label, colour in colours.items()]
    rules([*entries, (tr("other routes"), ELSE, GREY, 0.3)])(layer)
    add_labels(layer, '"label"')


def chosen_routes(layer: QgsVectorLayer) -> None:
    """Draw the chosen routes in violet, because red marks a broken rule."""
    rules([(tr("best"), '"rank" = 1', _VIOLET, 1.5), (tr("next best"), ELSE, _VIOLET, 0.7)])(layer)


def towers(layer: QgsVectorLayer) -> None:
    entries = [
        (tr("breaks a rule"), _HAS_PROBLEMS, RED, 3.6, "triangle"),
        (tr("tension"), "\"kind\" = 'tension'", BLACK, 2.2, "square"),
        (tr("suspension"), ELSE, WHITE, 1.5),
    ]
    rules(entries)(layer)


def spans(layer: QgsVectorLayer) -> None:
    entries = [(tr("wire"), ELSE, BLACK, 0.4)]
    if "problems" in layer.fields().names():
        entries.insert(0, (tr("breaks a rule"), _HAS_PROBLEMS, RED, 1.0))
    rules(entries)(layer)


def _symbol(layer: QgsVectorLayer, colour: str, size_mm: float, shape: str = "circle") -> QgsSymbol:
    if layer.geometryType() == Geometry.PointGeometry:
        outline = WHITE if colour == BLACK else BLACK
        return QgsMarkerSymbol.createSimple(
            {
                "name": shape,
                "color": colour,
                "size": str(size_mm),
                "outline_color": outline,
                "outline_width": "0.25",
            }
        )
    if layer.geometryType() == Geometry.PolygonGeometry:
        fill = QgsFillSymbol.createSimple({"color": colour, "outline_color": BLACK, "outline_width": "0.2"})
        fill.setOpacity(0.5)
        return fill
    line = QgsLineSymbol.createSimple(
        {"color": colour, "width": str(size_mm), "joinstyle": "round", "capstyle": "round"}
    )
    if size_mm >= _MIN_OUTLINED_MM:
        line.insertSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(WHITE), size_mm + 0.6))
    return line


def add_labels(layer: QgsVectorLayer, expression: str) -> None:
    """Label each line with the value of an expression."""
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    text = QgsTextFormat()
    text.setSize(9)
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName = expression
    settings.isExpression = True
    settings.placement = QgsPalLayerSettings.Placement.Line
    settings.dist = 1
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
