"""The explorer's profile: ground, towers, wire and clearance line."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QMouseEvent, QPainter, QPen, QWheelEvent

from ..plot import CLEARANCE_PEN, VERMILION, Frame, Plot, Range, padded_range, polygon, wheel_factor
from ..text import number
from .side_view import SideView

_MIN_WIDTH_KM = 0.2
# The cursor is on a tower if it is within both of these distances.
_TOWER_REACH_PX = 4
_TOWER_REACH_M = 50


class Profile(Plot):
    """A chart of one route from the side.

    The mouse wheel zooms along the line, dragging pans, and a double click shows the whole route.
    """

    hovered = pyqtSignal(object)  # the chainage in metres, or None

    def __init__(self) -> None:
        super().__init__()
        self.view: SideView | None = None
        self.cursor_m: float | None = None
        self._name = ""
        self._all_views: list[SideView] = []
        self._zoom_km: Range | None = None
        self._grabbed_km = 0.0
        self.x_title = self.tr("Chainage (km)")
        self.y_title = self.tr("Elevation (m)")
        self.setMinimumSize(260, 6 * self.fontMetrics().height())

    def show_view(self, name: str, view: SideView, all_views: list[SideView]) -> None:
        """Show one route. `all_views` are those of all visible profiles, which use the same scales."""
        self._name = name
        self.view = view
        self._all_views = all_views
        self._zoom_km = None
        self.cursor_m = None
        self.update()

    def clear(self, message: str) -> None:
        self.view = None
        self._all_views = []
        self.message = message
        self.update()

    def mark(self, chainage_m: float | None) -> None:
        """Put the cursor at this chainage, or hide it."""
        if chainage_m != self.cursor_m:
            self.cursor_m = chainage_m
            self.update()

    def frame(self) -> Frame | None:
        if self.view is None:
            return None
        low_km, high_km = self._zoom_km or self._whole_km()
        levels_m = []
        for view in [self.view] if self._zoom_km else self._all_views:
            seen = (view.chainage_m >= 1000 * low_km) & (view.chainage_m <= 1000 * high_km)
            towers = view.towers
            feet_m = np.interp(view.chainage_m, towers.chainage_m, towers.ground_m)
            tops_m = np.interp(view.chainage_m, towers.chainage_m, towers.top_m)
            levels_m += [level_m[seen] for level_m in (view.ground_m, view.wire_m, feet_m, tops_m)]
        y_range = padded_range(np.concatenate(levels_m), 0.08)
        return self.fit_frame((low_km, high_km), y_range, self.fontMetrics().height())

    def reading(self) -> str:
        """The heading: a description of what is at the cursor, or the route's name if there is no cursor."""
        view = self.view
        at_m = self.cursor_m
        frame = self.frame()
        if view is None or at_m is None or frame is None:
            return self._name
        towers = view.towers
        tower = int(np.abs(towers.chainage_m - at_m).argmin())
        metres_per_px = 1000 * np.ptp(frame.x_range) / frame.box.width()
        if abs(towers.chainage_m[tower] - at_m) <= min(_TOWER_REACH_PX * metres_per_px, _TOWER_REACH_M):
            name = self.tr("Tower {}").format(number(towers.seq[tower]))
            height = f"{number(towers.height_m[tower], 1)} m"
            parts = [name, towers.types[tower], height, towers.problems[tower]]
            return ", ".join(filter(None, parts))
        ground_m = float(np.interp(at_m, view.chainage_m, view.ground_m))
        wire_m = float(np.interp(at_m, view.chainage_m, view.wire_m))
        text = self.tr("{0} km: ground {1} m, wire {2} m above it")
        return text.format(number(at_m / 1000, 2), number(ground_m), number(wire_m - ground_m, 1))

    def draw(self, painter: QPainter, frame: Frame) -> None:
        view = self.view
        if view is None:
            return
        self._draw_heading(painter, frame)
        self.draw_zoom_hint(painter, frame, self._zoom_km is not None)
        painter.setClipRect(frame.box)
        x_km = view.chainage_m / 1000
        self.draw_ground(painter, frame, x_km, view.ground_m)
        self.draw_curve(painter, frame, x_km, view.floor_m, CLEARANCE_PEN)
        self.draw_curve(painter, frame, x_km, view.wire_m, self._wire_pen())
        self._draw_towers(painter, frame, view)
        if self.cursor_m is not None:
            x_px = frame.point(self.cursor_m / 1000, 0).x()
            painter.setPen(QPen(VERMILION, 1.5))
            painter.drawLine(QPointF(x_px, frame.box.top()), QPointF(x_px, frame.box.bottom()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if frame := self.frame():
            self._grabbed_km = frame.x_at(event.pos().x())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._zoom_km = None
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        frame = self.frame()
        if frame is None or self.view is None:
            return
        at_km = frame.x_at(event.pos().x())
        if event.buttons() & Qt.MouseButton.LeftButton and self._zoom_km:
            self._zoom(frame.x_range[0] + self._grabbed_km - at_km, float(np.ptp(frame.x_range)))
            return
        self.mark(float(np.clip(1000 * at_km, *self.view.chainage_m[[0, -1]])))
        self.hovered.emit(self.cursor_m)

    def leaveEvent(self, event: QEvent) -> None:
        self.mark(None)
        self.hovered.emit(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if frame := self.frame():
            at_km = frame.x_at(event.position().x())
            width_km = float(np.ptp(frame.x_range))
            wanted_km = max(width_km * wheel_factor(event), _MIN_WIDTH_KM)
            # The point under the mouse stays where it is.
            low_km = at_km - (at_km - frame.x_range[0]) * wanted_km / width_km
            self._zoom(low_km, wanted_km)

    def _wire_pen(self) -> QPen:
        return QPen(self.wire_colour(), 1.4)

    def _whole_km(self) -> Range:
        chainage_m = np.concatenate([view.towers.chainage_m for view in self._all_views])
        return padded_range(chainage_m / 1000, 0.01)

    def _zoom(self, low_km: float, width_km: float) -> None:
        first_km, last_km = self._whole_km()
        low_km = min(max(low_km, first_km), last_km - width_km)
        self._zoom_km = (low_km, low_km + width_km) if width_km < last_km - first_km else None
        self.update()

    def _draw_heading(self, painter: QPainter, frame: Frame) -> None:
        metrics = self.fontMetrics()
        text = self.reading()
        box = QRectF(frame.box.left(), 0, frame.box.width(), frame.box.top())
        painter.setPen(self.text_colour())
        shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, shown)
        legend = [
            (self.tr("Lowest wire"), self._wire_pen()),
            (self.tr("Clearance"), CLEARANCE_PEN),
        ]
        all_text = text + "".join(name for name, _ in legend)
        if metrics.horizontalAdvance(all_text) + 32 * len(legend) <= box.width():
            self.draw_legend(painter, frame, legend)

    def _draw_towers(self, painter: QPainter, frame: Frame, view: SideView) -> None:
        towers = view.towers
        x_px = frame.x_px(towers.chainage_m / 1000)
        foot_px = frame.y_px(towers.ground_m)
        top_px = frame.y_px(towers.top_m)
        if np.isnan(view.ground_m).all():
            # Without a DEM, a dotted line joins the feet of the towers.
            painter.setPen(QPen(self.text_colour(0.4), 1, Qt.PenStyle.DotLine))
            painter.drawPolyline(polygon(x_px, foot_px))
        seen = np.flatnonzero((x_px >= frame.box.left()) & (x_px <= frame.box.right())).tolist()
        colour = self.text_colour()
        painter.setPen(QPen(colour, 1.2))
        ends_px = np.column_stack([x_px, foot_px, x_px, top_px])[seen]
        painter.drawLines([QLineF(*ends) for ends in ends_px.tolist()])
        painter.setPen(QPen(VERMILION, 1.6))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for tower in seen:
            if towers.tension[tower]:
                painter.fillRect(QRectF(x_px[tower] - 2, top_px[tower] - 2, 4, 4), colour)
            if towers.problems[tower]:
                painter.drawEllipse(QPointF(x_px[tower], top_px[tower]), 6.0, 6.0)
