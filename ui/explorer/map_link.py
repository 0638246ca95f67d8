"""What the explorer does on the map: picking a route, showing a cursor, and zooming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..plot import VERMILION
from .layer_chooser import LayerChooser
from .scatter import extends_selection

_REACH_PX = 12


class PickTool(QgsMapTool):
    """Picks the route nearest to a click, whichever layer is active. A rectangle would select several routes."""

    picked = pyqtSignal(object, bool)  # the feature's id, or None; whether it extends the selection

    def __init__(self, canvas: QgsMapCanvas, routes: LayerChooser) -> None:
        super().__init__(canvas)
        self._routes = routes
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        layer = self._routes.layer()
        if event.button() != Qt.MouseButton.LeftButton or layer is None or not layer.isSpatial():
            return
        clicked = event.mapPoint()
        reach = _REACH_PX * self.canvas().mapUnitsPerPixel()
        box = self.toLayerCoordinates(layer, QgsRectangle(clicked, clicked).buffered(reach))
        point = QgsGeometry.fromPointXY(self.toLayerCoordinates(layer, clicked))
        request = QgsFeatureRequest(box).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setNoAttributes()
        routes = layer.getFeatures(request)
        nearest = min(routes, key=lambda route: route.geometry().distance(point), default=None)
        self.picked.emit(None if nearest is None else nearest.id(), extends_selection(event))


class _Line(NamedTuple):
    layer: QgsVectorLayer
    xy: np.ndarray  # of the towers, in the layer's CRS
    chainage_m: np.ndarray


class MapCursor(QObject):
    """Marks a route and a chainage on the map, and reports the chainage that the mouse is near."""

    moved = pyqtSignal(object)  # metres along the line, or None when the mouse is away from it

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._line: _Line | None = None
        self._on_map = np.empty((0, 2))
        # QGIS's yellow selection colour is hard to see on a yellow map, and appears only after the map is drawn.
        self._band = QgsRubberBand(canvas)
        self._band.setStrokeColor(QColor(70, 0, 160, 85))
        self._band.setWidth(9)
        self._marker = QgsVertexMarker(canvas)
        self._marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self._marker.setIconSize(14)
        self._marker.setPenWidth(3)
        self._marker.setColor(VERMILION)
        self._marker.setFillColor(QColor("white"))
        self._marker.hide()
        canvas.xyCoordinates.connect(self._on_mouse_moved)
        canvas.destinationCrsChanged.connect(self._reproject)

    def set_line(self, layer: QgsVectorLayer, xy: np.ndarray, chainage_m: np.ndarray) -> None:
        """Highlight the line through these towers, which are in the CRS of their layer."""
        self._line = _Line(layer, xy, chainage_m)
        self._reproject()

    def clear(self) -> None:
        self._line = None
        self._reproject()

    def mark(self, chainage_m: float | None) -> None:
        """Put the marker at this chainage, or hide it."""
        self._marker.setVisible(self._line is not None and chainage_m is not None)
        if self._line is not None and chainage_m is not None:
            x = np.interp(chainage_m, self._line.chainage_m, self._on_map[:, 0])
            y = np.interp(chainage_m, self._line.chainage_m, self._on_map[:, 1])
            self._marker.setCenter(QgsPointXY(float(x), float(y)))

    def release(self) -> None:
        """Remove the cursor from the map permanently."""
        self._canvas.xyCoordinates.disconnect(self._on_mouse_moved)
        self._canvas.destinationCrsChanged.disconnect(self._reproject)
        for item in (self._marker, self._band):
            self._canvas.scene().removeItem(item)

    def _reproject(self) -> None:
        self._marker.hide()
        self._band.reset()
        if self._line is not None:
            layer, xy, _ = self._line
            settings = self._canvas.mapSettings()
            points = [settings.layerToMapCoordinates(layer, QgsPointXY(x, y)) for x, y in xy.tolist()]
            self._on_map = np.array([(point.x(), point.y()) for point in points])
            self._band.setToGeometry(QgsGeometry.fromPolylineXY(points))

    def _on_mouse_moved(self, point: QgsPointXY) -> None:
        if self._line is None:
            return
        spans = np.diff(self._on_map, axis=0)
        offsets = (point.x(), point.y()) - self._on_map[:-1]
        squared_lengths = np.maximum((spans**2).sum(axis=1), 1e-300)
        # How far along each span its nearest point to the mouse is, from 0 to 1.
        shares = np.clip((offsets * spans).sum(axis=1) / squared_lengths, 0, 1)
        distances = np.hypot(*(offsets - shares[:, None] * spans).T)
        span = int(distances.argmin())
        chainage_m = None
        if distances[span] <= 2 * _REACH_PX * self._canvas.mapUnitsPerPixel():
            chainage_m = float(np.interp(shares[span], (0, 1), self._line.chainage_m[span : span + 2]))
        self.mark(chainage_m)
        self.moved.emit(chainage_m)


def zoom_to(canvas: QgsMapCanvas, layer: QgsVectorLayer, box: QgsRectangle) -> None:
    """Show a box, given in the layer's CRS, with a margin. A box with no size is ignored."""
    if box.width() > 0 or box.height() > 0:
        box = canvas.mapSettings().layerExtentToOutputExtent(layer, box)
        canvas.setExtent(box.buffered(0.08 * max(box.width(), box.height())))
        canvas.refresh()
