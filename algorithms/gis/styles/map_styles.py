"""Styles of the raster maps.

Each ramp changes steadily in lightness, so it can be read in grey and by colour-blind people.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import (
    QgsColorRampShader,
    QgsFillSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ....core.grid import NO_LINE, NO_TOWER
from ..compat import tr
from ..output.result_layers import Style
from .vector_styles import BLACK, RED, SKY

# ColorBrewer's YlOrRd, BuPu and YlGnBu, by Cynthia Brewer.
_SCORES = ("#ffffb2", "#fecc5c", "#fd8d3c", "#e31a1c", "#800026")
_PRICES = ("#edf8fb", "#b3cde3", "#8c96c6", "#8856a7", "#4d004b")
_CORRIDOR = ("#253494", "#2c7fb8", "#41b6c4", "#a1dab4", "#ffffcc")
_OPACITY = 0.75
# The step of a legend is one of these times a power of ten.
_ROUND_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def zones(layer: QgsRasterLayer) -> None:
    """Colour the two kinds of zone, and leave free ground transparent."""
    classes = [
        QgsPalettedRasterRenderer.Class(NO_LINE, QColor(RED), tr("no line")),
        QgsPalettedRasterRenderer.Class(NO_TOWER, QColor(SKY), tr("no tower")),
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    layer.renderer().setOpacity(_OPACITY)


def scores(highest: float = 1.0) -> Style:
    return lambda layer: _ramp(layer, _SCORES, highest)


def prices(highest: float) -> Style:
    return lambda layer: _ramp(layer, _PRICES, highest)


def corridor(tolerance_percent: float) -> Style:
    """Colour the extra cost in multiples of the tolerance. Higher values are transparent."""

    def style(layer: QgsRasterLayer) -> None:
        limits = [(tolerance_percent or 1.0) * times for times in (1 / 3, 1, 2, 4, 8)]
        legend = tr("up to {0:.3g} % extra cost")
        items = [
            QgsColorRampShader.ColorRampItem(limit, QColor(colour), legend.format(limit))
            for limit, colour in zip(limits, _CORRIDOR)
        ]
        _shade(layer, items, QgsColorRampShader.Type.Discrete)

    return style


def corridor_outline(layer: QgsVectorLayer) -> None:
    """Draw the outline only, so that the raster under it keeps its colours."""
    outline = {"style": "no", "outline_color": BLACK, "outline_width": "0.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))


def _ramp(layer: QgsRasterLayer, colours: Sequence[str], highest: float) -> None:
    step = (highest if highest > 0 else 1.0) / (len(colours) - 1)
    unit = 10.0 ** math.floor(math.log10(step))
    step = unit * next(factor for factor in _ROUND_STEPS if unit * factor >= step * 0.99)
    items = [
        QgsColorRampShader.ColorRampItem(step * index, QColor(colour), f"{step * index:.10g}")
        for index, colour in enumerate(colours)
    ]
    _shade(layer, items, QgsColorRampShader.Type.Interpolated)


def _shade(layer: QgsRasterLayer, items: list[QgsColorRampShader.ColorRampItem], kind: QgsColorRampShader.Type) -> None:
    highest = items[-1].value
    ramp = QgsColorRampShader(0, highest, None, kind)
    ramp.setColorRampItemList(items)
    # The legend and the style dialog draw from the source ramp.
    ramp.setSourceColorRamp(ramp.createColorRamp())
    ramp.legendSettings().setUseContinuousLegend(False)
    shader = QgsRasterShader(0, highest)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(highest)
    renderer.setShader(shader)
    renderer.setOpacity(_OPACITY)
    layer.setRenderer(renderer)
