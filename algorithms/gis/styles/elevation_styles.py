"""Styles that also show towers and wires in the 3D map and, from QGIS 3.26, in the profile."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsLineSymbol, QgsMapLayerElevationProperties, QgsProperty, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from . import vector_styles

_WIRE_PIXELS = 3


def towers(layer: QgsVectorLayer) -> None:
    """Style a layer of towers. In a profile, each is a line from the ground up to the wire."""
    vector_styles.towers(layer)
    if (profile := _profile(layer, 0.8)) is not None:
        profile.setExtrusionEnabled(True)
        properties = profile.dataDefinedProperties()
        height = QgsMapLayerElevationProperties.Property.ExtrusionHeight
        properties.setProperty(height, QgsProperty.fromField("height_m"))
        profile.setDataDefinedProperties(properties)


def spans(layer: QgsVectorLayer) -> None:
    """Style a layer of spans, and draw its wires at their own elevation in 3D."""
    vector_styles.spans(layer)
    _profile(layer, 0.4)
    try:
        from qgis import _3d
    except ImportError:  # QGIS can be built without its 3D map.
        return
    material = _3d.QgsSimpleLineMaterialSettings()
    material.setAmbient(QColor(vector_styles.RED))
    symbol = _3d.QgsLine3DSymbol()
    if hasattr(Qgis, "AltitudeClamping"):
        symbol.setAltitudeClamping(Qgis.AltitudeClamping.Absolute)
        symbol.setAltitudeBinding(Qgis.AltitudeBinding.Vertex)
    else:
        symbol.setAltitudeClamping(_3d.Qgs3DTypes.AltitudeClamping.AltClampAbsolute)
        symbol.setAltitudeBinding(_3d.Qgs3DTypes.AltitudeBinding.AltBindVertex)
    symbol.setRenderAsSimpleLines(True)
    symbol.setWidth(_WIRE_PIXELS)
    set_material = getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial
    set_material(material)
    layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(symbol))


def _profile(layer: QgsVectorLayer, width_mm: float) -> Any:
    """Make the profile use the layer's own Z, and return its settings. None before QGIS 3.26."""
    profile = layer.elevationProperties()
    if not hasattr(profile, "setClamping"):
        return None
    profile.setClamping(Qgis.AltitudeClamping.Absolute)
    profile.setBinding(Qgis.AltitudeBinding.Vertex)
    symbol = QgsLineSymbol.createSimple({"color": vector_styles.BLACK, "width": str(width_mm)})
    profile.setProfileLineSymbol(symbol)
    return profile
