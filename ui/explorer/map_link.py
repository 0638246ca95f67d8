"""The explorer's part on the map: picking a route, and the cursor that it shares with the profile."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..plot import VERMILION
from .layers import LayerChooser
from .scatter import joins_selection

_REACH_PX = 12


class PickTool(QgsMapTool):
    """Picks the route nearest to a click, whichever layer is active. Routes lie too close for a rectangle."""

    picked = pyqtSignal(object, bool)  # the feature's id, or None; whether it joins the selection

    def __init__(self, canvas: QgsMapCanvas, routes: LayerChooser) -> None:
        super().__init__(canvas)
        self._routes = routes
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        layer = self._routes.layer()
        if event.button() != Qt.MouseButton.LeftButton or layer is None or not layer.isSpatial():
            return
        reach = QgsRectangle(event.mapPoint(), event.mapPoint()).buffered(_REACH_PX * self.canvas().mapUnitsPerPixel())
        box = self.toLayerCoordinates(layer, reach)
        point = QgsGeometry.fromPointXY(self.toLayerCoordinates(layer, event.mapPoint()))
        request = QgsFeatureRequest(box).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setNoAttributes()
        nearest = min(layer.getFeatures(request), key=lambda each: each.geometry().distance(point), default=None)
        self.picked.emit(None if nearest is None else nearest.id(), joins_selection(event))


class MapCursor(QObject):
    """Marks a route and a chainage on the map, and tells which chainage the mouse is near."""

    moved = pyqtSignal(object)  # metres along the line, or None when the mouse is away from it

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._line: tuple[QgsVectorLayer, np.ndarray, np.ndarray] | None = None
        self._on_map = np.empty((0, 2))
        # QGIS's selection colour is lost on a thin line over a yellow map, and waits for the map to be drawn.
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
        canvas.xyCoordinates.connect(self._follow)
        canvas.destinationCrsChanged.connect(self._project)

    def set_line(self, layer: QgsVectorLayer, xy: np.ndarray, chainage_m: np.ndarray) -> None:
        """The towers, in the CRS of their layer."""
        self._line = layer, xy, chainage_m
        self._project()

    def clear(self) -> None:
        self._line = None
        self._project()

    def mark(self, chainage_m: float | None) -> None:
        self._marker.setVisible(self._line is not None and chainage_m is not None)
        if self._line is not None and chainage_m is not None:
            x, y = (float(np.interp(chainage_m, self._line[2], axis)) for axis in self._on_map.T)
            self._marker.setCenter(QgsPointXY(x, y))

    def release(self) -> None:
        self._canvas.xyCoordinates.disconnect(self._follow)
        self._canvas.destinationCrsChanged.disconnect(self._project)
        for item in (self._marker, self._band):
            self._canvas.scene().removeItem(item)

    def _project(self) -> None:
        self._marker.hide()
        self._band.reset()
        if self._line is not None:
            layer, xy, _ = self._line
            settings = self._canvas.mapSettings()
            points = [settings.layerToMapCoordinates(layer, QgsPointXY(x, y)) for x, y in xy.tolist()]
            self._on_map = np.array([(point.x(), point.y()) for point in points])
            self._band.setToGeometry(QgsGeometry.fromPolylineXY(points))

    def _follow(self, point: QgsPointXY) -> None:
        if self._line is None:
            return
        spans = np.diff(self._on_map, axis=0)
        offsets = (point.x(), point.y()) - self._on_map[:-1]
        shares = np.clip((offsets * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-300), 0, 1)
        distances = np.hypot(*(offsets - shares[:, None] * spans).T)
        span = int(distances.argmin())
        chainage_m = None
        if distances[span] <= 2 * _REACH_PX * self._canvas.mapUnitsPerPixel():
            chainage_m = float(np.interp(shares[span], (0, 1), self._line[2][span : span + 2]))
        self.mark(chainage_m)
        self.moved.emit(chainage_m)
