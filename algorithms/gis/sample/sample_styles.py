"""Styles the sample in pale colours, so that routes and towers are easy to see on it."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor, QPainter

from ..compat import Geometry, tr
from ..styles import vector_styles

_WATER = "#6fa8d6"
_WATER_TEXT = "#2f6c9e"
_HEIGHT_COLOURS = "#eef0dc", "#e9e4c4", "#dccfae", "#d2c3b2", "#f4f1ee"
_CANOPY_COLOURS = "#00b2cfa0", "#ffb2cfa0", "#ff8db77e"  # as #aarrggbb, where aa is the opacity
# At smaller scales, the labels would cover a long sample.
_SMALLEST_LABELLED_SCALE = 400_000
# The text of each layer's labels, their colour and their size in points
_LABELS = {
    "terminals": ('upper("role")', vector_styles.BLACK, "11"),
    "villages": ('"name"', "#3a3a3a", "if(\"place\" = 'town', 10, 7)"),
    "lakes": ('"name"', _WATER_TEXT, "7"),
    "protected": ('"name"', "#23703a", "7"),
    "military": ('"name"', "#a33a3a", "7"),
    "airports": ('"name"', "#5b5378", "7"),
}


def style_vector(layer: QgsVectorLayer) -> None:
    name = layer.name()
    symbols = _symbols(name)
    if isinstance(symbols, dict):
        classes = [QgsRendererCategory(value, symbol, tr(value)) for value, symbol in symbols.items()]
        layer.setRenderer(QgsCategorizedSymbolRenderer("class", classes))
    elif symbols is not None:
        layer.setRenderer(QgsSingleSymbolRenderer(symbols))
    else:
        colour = vector_styles.PALETTE[sum(name.encode()) % len(vector_styles.PALETTE)]
        size_mm = 2.6 if layer.geometryType() == Geometry.PointGeometry else 0.4
        vector_styles.single(colour, size_mm)(layer)
    if name in _LABELS:
        _label(layer, *_LABELS[name])


def style_heights(layer: QgsRasterLayer, lowest_m: float, highest_m: float) -> None:
    _style_ramp(layer, lowest_m, highest_m, _HEIGHT_COLOURS)


def style_canopy(layer: QgsRasterLayer, tallest_m: float) -> None:
    """Taller trees are a darker green, and open ground is transparent."""
    _style_ramp(layer, 0, tallest_m, _CANOPY_COLOURS)


def _style_ramp(layer: QgsRasterLayer, lowest_m: float, highest_m: float, colours: Sequence[str]) -> None:
    items = []
    for step, colour in enumerate(colours):
        height_m = lowest_m + (highest_m - lowest_m) * step / (len(colours) - 1)
        legend = f"{height_m:.0f} m"
        items.append(QgsColorRampShader.ColorRampItem(height_m, QColor(colour), legend))
    ramp = QgsColorRampShader(lowest_m, highest_m)
    ramp.setColorRampItemList(items)
    shader = QgsRasterShader(lowest_m, highest_m)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(lowest_m)
    renderer.setClassificationMax(highest_m)
    layer.setRenderer(renderer)


def style_shade(layer: QgsRasterLayer) -> None:
    layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45))
    layer.brightnessFilter().setBrightness(85)
    layer.brightnessFilter().setContrast(-12)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
    layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)


def _symbols(name: str) -> QgsSymbol | dict[str, QgsSymbol] | None:
    """One symbol, or one for each value of the layer's `class`. None for a planning table."""
    land = {
        "forest": _fill("#b2cfa0", "#b2cfa0"),
        "farmland": _fill("#f7efcf", "#e6dcb4"),
        "orchard": _fill("#d5e6a3", "#bfd48a"),
        "grass": _fill("#e2eecb", "#d3e0b8"),
    }
    return {
        "terminals": _marker("diamond", vector_styles.YELLOW, 4.5),
        "villages": _marker("circle", "#5a5a5a", 0.9),
        "power_lines": _line("#7b6a94", 0.3, "dash dot"),
        "railways": _line("#555555", 0.45, "dash"),
        "roads": {
            "primary": _line("#c98a68", 0.55),
            "secondary": _line("#c9a57c", 0.35),
            "tertiary": _line("#b8a48c", 0.28),
            "residential": _line("#f3eeea", 0.15),
            "track": _line("#9c8a70", 0.25, "dash"),
        },
        "faults": _line("#8c4a3c", 0.35, "dot"),
        "military": _fill("#c05555", "#c05555", "b_diagonal", 0.3),
        "protected": _fill("#2e8b4a28", "#2e8b4a", outline_mm=0.45),
        "airports": _fill("#cfcadf", "#8a82a8"),
        "settlements": _fill("#c4aea6", "#a58d85"),
        "lakes": _fill("#a9d0ee", _WATER),
        "rivers": {"river": _line(_WATER, 0.5), "stream": _line(_WATER, 0.22)},
        "landuse": land,
        "forest": {"forest": land["forest"]},
        "farmland": {kind: land[kind] for kind in ("farmland", "orchard")},
    }.get(name)


def _fill(colour: str, outline: str, pattern: str = "solid", outline_mm: float = 0.1) -> QgsSymbol:
    """`colour` is #rrggbb, or #rrggbbaa with an opacity."""
    symbol = QgsFillSymbol.createSimple({"style": pattern, "outline_color": outline, "outline_width": str(outline_mm)})
    fill = QColor(colour[:7])
    fill.setAlpha(int(colour[7:] or "ff", 16))
    symbol.setColor(fill)
    return symbol


def _line(colour: str, width_mm: float, dashes: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width_mm), "line_style": dashes, "joinstyle": "round"}
    )


def _marker(shape: str, colour: str, size_mm: float) -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size_mm), "outline_width": str(size_mm / 12)}
    )


def _label(layer: QgsVectorLayer, expression: str, colour: str, size: str) -> None:
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    halo.setOpacity(0.8)
    text = QgsTextFormat()
    text.setColor(QColor(colour))
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName = expression
    settings.isExpression = True
    size_property = QgsProperty.fromExpression(size)
    settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Size, size_property)
    settings.dist = 2.5 if layer.name() == "terminals" else 0.8
    settings.priority = 10 if layer.name() == "terminals" else 3
    settings.autoWrapLength = 16
    settings.scaleVisibility = layer.name() != "terminals"
    settings.minimumScale = _SMALLEST_LABELLED_SCALE
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
