"""Styles of vector results. The colours are mostly Okabe and Ito's, which colour-blind readers can tell apart."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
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

from ..compat import Geometry, plain, tr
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
ELSE = "true"

_VIOLET = "#9b30d9"
_RISING = ("#56b4e9", "#0072b2", "#e69f00", "#d55e00", "#7a0177")
_HAS_PROBLEMS = "coalesce(\"problems\", '') <> ''"
_CASED_MM = 0.7


def single(colour: str, size_mm: float) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        if layer.isSpatial():
            layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, colour, size_mm)))

    return style


def rules(entries: Sequence[tuple[Any, ...]]) -> Style:
    """Each entry is (legend, expression or ELSE, colour, size in mm[, marker shape]).

    A feature takes the first entry that fits, and earlier entries are drawn on top.
    """

    def style(layer: QgsVectorLayer) -> None:
        if not layer.isSpatial():
            return
        root = QgsRuleBasedRenderer.Rule(None)
        earlier: list[str] = []
        for index, (legend, expression, *look) in enumerate(entries):
            symbol = _symbol(layer, *look)
            for depth, part in enumerate(symbol.symbolLayers()):
                part.setRenderingPass(2 * (len(entries) - index) + depth)
            # QGIS draws a feature once for each rule that fits it.
            tests = [f"({expression})", *(f"NOT coalesce({other}, false)" for other in earlier)]
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, " AND ".join(tests), legend))
            earlier.append(expression)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return style


def categories(field: str) -> Style:
    """A colour for each value that the field has."""

    def style(layer: QgsVectorLayer) -> None:
        if not layer.isSpatial():
            return
        values = sorted({plain(value) for value in layer.uniqueValues(layer.fields().lookupField(field))} - {None})
        size_mm = _usual_size_mm(layer)
        classes = [
            QgsRendererCategory(
                value, _symbol(layer, colour, size_mm), f"{value:g}" if isinstance(value, float) else str(value)
            )
            for value, colour in zip(values, cycle(PALETTE))
        ]
        classes.append(QgsRendererCategory(None, _symbol(layer, GREY, size_mm / 2), tr("none")))
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, classes))

    return style


def graduated(field: str, classes: Sequence[tuple[float, str]]) -> Style:
    """Up to five classes, rising from cool to hot. Each is its upper limit and its legend."""

    def style(layer: QgsVectorLayer) -> None:
        column = QgsExpression.quotedColumnRef(field)
        size_mm = _usual_size_mm(layer)
        entries = [
            (legend, f"{column} <= {min(upper, 1e300)}", colour, size_mm)
            for (upper, legend), colour in zip(classes, _RISING)
        ]
        rules([*entries, (tr("other"), ELSE, GREY, size_mm / 2)])(layer)

    return style


def routes(layer: QgsVectorLayer) -> None:
    """The labelled routes stand out from the rest of the front."""
    colours = {"cheapest": BLUE, "least impact": GREEN, "best access": ORANGE, "balanced": PURPLE}
    entries = [(tr(label), f"\"label\" LIKE '%{label}%'", colour, 1.0) for label, colour in colours.items()]
    rules([*entries, (tr("other routes"), ELSE, GREY, 0.3)])(layer)
    add_labels(layer, '"label"')


def chosen_routes(layer: QgsVectorLayer) -> None:
    """Not red, which marks a broken rule."""
    rules([(tr("best"), '"rank" = 1', _VIOLET, 1.5), (tr("runners-up"), ELSE, _VIOLET, 0.7)])(layer)


def towers(layer: QgsVectorLayer) -> None:
    entries = [
        (tr("breaks a rule"), _HAS_PROBLEMS, RED, 3.6, "triangle"),
        (tr("tension"), "\"kind\" = 'tension'", BLACK, 2.2, "square"),
        (tr("suspension"), ELSE, WHITE, 1.5),
    ]
    rules(entries)(layer)


def spans(layer: QgsVectorLayer) -> None:
    broken = [(tr("breaks a rule"), _HAS_PROBLEMS, RED, 1.0)] if "problems" in layer.fields().names() else []
    rules([*broken, (tr("wire"), ELSE, BLACK, 0.4)])(layer)


def _usual_size_mm(layer: QgsVectorLayer) -> float:
    return 2.6 if layer.geometryType() == Geometry.PointGeometry else 0.9


def _symbol(layer: QgsVectorLayer, colour: str, size_mm: float, shape: str = "circle") -> QgsSymbol:
    if layer.geometryType() == Geometry.PointGeometry:
        outline = WHITE if colour == BLACK else BLACK
        return QgsMarkerSymbol.createSimple(
            {"name": shape, "color": colour, "size": str(size_mm), "outline_color": outline, "outline_width": "0.25"}
        )
    if layer.geometryType() == Geometry.PolygonGeometry:
        fill = QgsFillSymbol.createSimple({"color": colour, "outline_color": BLACK, "outline_width": "0.2"})
        fill.setOpacity(0.5)
        return fill
    line = QgsLineSymbol.createSimple(
        {"color": colour, "width": str(size_mm), "joinstyle": "round", "capstyle": "round"}
    )
    if size_mm >= _CASED_MM:
        line.insertSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(WHITE), size_mm + 0.6))
    return line


def add_labels(layer: QgsVectorLayer, expression: str) -> None:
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
