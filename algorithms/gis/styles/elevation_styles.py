"""Styles that also show towers and wires in QGIS's 3D map and, from QGIS 3.26, its elevation profile."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsLineSymbol, QgsMapLayerElevationProperties, QgsProperty, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from . import vector_styles

_WIRE_PIXELS = 3


def towers(layer: QgsVectorLayer) -> None:
    """In a profile, a mast from the ground up to the wire."""
    vector_styles.towers(layer)
    if (profile := _profile(layer, 0.8)) is not None:
        profile.setExtrusionEnabled(True)
        properties = profile.dataDefinedProperties()
        height = QgsMapLayerElevationProperties.Property.ExtrusionHeight
        properties.setProperty(height, QgsProperty.fromField("height_m"))
        profile.setDataDefinedProperties(properties)


def spans(layer: QgsVectorLayer) -> None:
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
    (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(material)
    layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(symbol))


def _profile(layer: QgsVectorLayer, width_mm: float) -> Any:
    """The layer's elevation properties, set to its own Z; None where QGIS has no profile."""
    profile = layer.elevationProperties()
    if not hasattr(profile, "setClamping"):
        return None
    profile.setClamping(Qgis.AltitudeClamping.Absolute)
    profile.setBinding(Qgis.AltitudeBinding.Vertex)
    profile.setProfileLineSymbol(QgsLineSymbol.createSimple({"color": vector_styles.BLACK, "width": str(width_mm)}))
    return profile
