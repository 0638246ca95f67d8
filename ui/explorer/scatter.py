"""The explorer's scatter plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from qgis.PyQt.QtCore import QPoint, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QLinearGradient, QMouseEvent, QPainter, QPen, QPixmap, QWheelEvent
from qgis.PyQt.QtWidgets import QApplication, QToolTip

from ..plot import GAP_PX, VERMILION, Frame, Plot, padded, polygon, ticks, wheel_factor
from ..text import rich
from .options import Measure

# Stops of the viridis ramp, which is ordered in lightness for colour-blind users too.
_RAMP = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_STOPS = np.linspace(0, 1, len(_RAMP))
_REACH_PX = 10
_BAR_PX = 10
_RING_PX = 9
_NARROWEST_SHARE = 1e-3


class Scatter(Plot):
    """A dot for each option. Rows are positions in the measures' arrays.

    Good options crowd into a corner, so the wheel zooms, a drag pans, and a double click shows them all.
    """

    picked = pyqtSignal(int, bool)  # the row; whether it joins the selection

    def __init__(self, describe: Callable[[int], str]) -> None:
        super().__init__()
        self._describe = describe
        self._xy = np.empty((0, 2))
        self._colour: Measure | None = None
        self._allowed = np.empty(0, bool)
        self._best: int | None = None
        self.selected: dict[int, str] = {}
        self._zoom: np.ndarray | None = None  # (x and y, low and high)
        self._pressed: QPoint | None = None
        self._dragged = False
        self._drawn = QPixmap()
        self._drawn_state = tuple[object, ...]()
        self.setMinimumSize(260, 170)

    def show_measures(self, x: Measure, y: Measure, colour: Measure | None) -> None:
        self._xy = np.column_stack([x.values, y.values])
        self._colour = colour
        if (self.x_title, self.y_title) != (x.title, y.title):
            self._zoom = None
        self.x_title = x.title
        self.y_title = y.title
        self.update()

    def show_ranking(self, allowed: np.ndarray, best: int | None) -> None:
        self._allowed = allowed
        self._best = best
        self.update()

    def show_selection(self, names: dict[int, str]) -> None:
        self.selected = names
        self.update()

    def clear(self, message: str) -> None:
        self._xy = np.empty((0, 2))
        self.selected = {}
        self.message = message
        self._zoom = None
        self.update()

    def frame(self) -> Frame | None:
        if not len(self._xy):
            return None
        metrics = self.fontMetrics()
        right_px = 0
        if self._colour:
            label_px = max((metrics.horizontalAdvance(label) for _, label in self._colour_ticks()), default=0)
            right_px = _BAR_PX + 4 * GAP_PX + label_px
        x_range, y_range = map(tuple, (self._whole() if self._zoom is None else self._zoom).tolist())
        return self.fitted(x_range, y_range, metrics.height(), right_px)

    def positions_px(self) -> np.ndarray:
        """Where each row's dot is, as (rows, 2); NaN for a row that lacks these values or is out of view."""
        frame = self.frame()
        if frame is None:
            return np.empty((0, 2))
        low, high = np.transpose([frame.x_range, frame.y_range])
        seen = ((self._xy >= low) & (self._xy <= high)).all(axis=1, keepdims=True)
        return np.where(seen, np.column_stack([frame.x_px(self._xy[:, 0]), frame.y_px(self._xy[:, 1])]), np.nan)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        places = self.positions_px()
        known = np.isfinite(places).all(axis=1)
        painter.drawPixmap(0, 0, self._dots(places, known))
        if self._best is not None and known[self._best]:
            self._draw_star(painter, QPointF(*places[self._best]), 10)
        chosen = sorted((row for row in self.selected if known[row]), key=lambda row: places[row, 1])
        for row in chosen:
            self._draw_ring(painter, QPointF(*places[row]), _RING_PX)
        below_px = frame.box.top()  # names of close dots go one under the other
        for row in chosen if len(chosen) <= 2 else ():
            below_px = self._draw_name(painter, QPointF(*places[row]), self.selected[row], frame, below_px)
        self._draw_symbols(painter, frame)
        self.draw_zoom_hint(painter, frame, self._zoom is not None)
        if self._colour:
            self._draw_colour_bar(painter, frame, self._colour)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = event.pos() if event.button() == Qt.MouseButton.LeftButton else None
        self._dragged = False

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and not self._dragged:
            row = self._row_at(self._pressed)
            if row >= 0:
                self.picked.emit(row, joins_selection(event))
        self._pressed = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._zoom = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if frame := self.frame():
            at = np.array([[frame.x_at(event.position().x())], [frame.y_at(event.position().y())]])
            self._show(at + (np.array([frame.x_range, frame.y_range]) - at) * wheel_factor(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and self._zoom is not None and (frame := self.frame()):
            before = self._pressed
            now = event.pos()
            if self._dragged or (now - before).manhattanLength() >= QApplication.startDragDistance():
                self._pressed = now
                self._dragged = True
                shift = [frame.x_at(before.x()) - frame.x_at(now.x()), frame.y_at(before.y()) - frame.y_at(now.y())]
                self._show(self._zoom + np.array(shift)[:, None])
            return
        row = self._row_at(event.pos())
        self.setCursor(Qt.CursorShape.PointingHandCursor if row >= 0 else Qt.CursorShape.ArrowCursor)
        QToolTip.showText(self.mapToGlobal(event.pos()), rich(self._describe(row)) if row >= 0 else "", self)

    def _whole(self) -> np.ndarray:
        return np.array([padded(self._xy[:, 0]), padded(self._xy[:, 1], 0.09)])

    def _show(self, ranges: np.ndarray) -> None:
        whole = self._whole()
        sizes = np.ptp(ranges, axis=1)
        share = sizes[0] / np.ptp(whole[0])
        if share >= _NARROWEST_SHARE:
            low = np.minimum(np.maximum(ranges[:, 0], whole[:, 0]), whole[:, 1] - sizes)
            self._zoom = np.column_stack([low, low + sizes]) if share < 0.999 else None
            self.update()

    def _dots(self, places: np.ndarray, known: np.ndarray) -> QPixmap:
        """Kept from one paint to the next, since a new selection or new weights move none of them."""
        ratio = self.devicePixelRatioF()
        state = (places.tobytes(), self._allowed.tobytes(), self._colour, self.size(), self.ink(), ratio)
        if state != self._drawn_state:
            self._drawn_state = state
            self._drawn = QPixmap(self.size() * ratio)
            self._drawn.setDevicePixelRatio(ratio)
            self._drawn.fill(Qt.GlobalColor.transparent)
            radius_px = 4.5 if len(places) <= 150 else 3.2
            with QPainter(self._drawn) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                for row in np.flatnonzero(known & ~self._allowed):
                    self._draw_excluded(painter, QPointF(*places[row]))
                painter.setPen(QPen(self.ink(0.6), 0.7))
                for row, colour in zip(*self._colours(known & self._allowed)):
                    painter.setBrush(QColor(*colour))
                    painter.drawEllipse(QPointF(*places[row]), radius_px, radius_px)
        return self._drawn

    def _row_at(self, place: QPoint) -> int:
        distance_px = np.hypot(*(self.positions_px() - (place.x(), place.y())).T)
        return int(np.nanargmin(distance_px)) if (distance_px <= _REACH_PX).any() else -1

    def _colours(self, shown: np.ndarray) -> tuple[Sequence[int], Sequence[Sequence[int]]]:
        shares = np.full(len(shown), 0.5)
        if self._colour:
            low, high = padded(self._colour.values, 0)
            shares = (self._colour.values - low) / (high - low)
        colours = np.column_stack([np.interp(shares[shown], _STOPS, channel) for channel in _RAMP.T])
        return np.flatnonzero(shown).tolist(), np.nan_to_num(colours, nan=160).astype(int).tolist()

    def _colour_ticks(self) -> list[tuple[float, str]]:
        return ticks(padded(self._colour.values, 0), 5) if self._colour else []

    def _draw_excluded(self, painter: QPainter, centre: QPointF) -> None:
        painter.setPen(QPen(self.ink(0.35), 1))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, 3.0, 3.0)

    def _draw_star(self, painter: QPainter, centre: QPointF, radius_px: float) -> None:
        angles = np.arange(10) * np.pi / 5
        radii = radius_px * np.tile([1, 0.5], 5)
        painter.setPen(QPen(self.ink(), 1.3))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawPolygon(polygon(centre.x() + radii * np.sin(angles), centre.y() - radii * np.cos(angles)))

    def _draw_ring(self, painter: QPainter, centre: QPointF, radius_px: float) -> None:
        painter.setPen(QPen(VERMILION, 2.2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, radius_px, radius_px)

    def _draw_name(self, painter: QPainter, centre: QPointF, name: str, frame: Frame, below_px: float) -> float:
        """Returns the bottom of the name."""
        box = QRectF(0, 0, self.fontMetrics().horizontalAdvance(name) + 4, self.fontMetrics().height())
        fits = centre.x() + _RING_PX + 3 + box.width() < frame.box.right()
        box.moveCenter(centre + QPointF((_RING_PX + 3 + box.width() / 2) * (1 if fits else -1), 0))
        box.moveTop(max(box.top(), below_px))
        backing = self.paper()
        backing.setAlphaF(0.7)
        painter.fillRect(box, backing)
        painter.setPen(self.ink())
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        return float(box.bottom())

    def _draw_symbols(self, painter: QPainter, frame: Frame) -> None:
        metrics = self.fontMetrics()
        entries: list[tuple[str, Callable[[QPointF], None]]] = [
            (self.tr("Rank 1"), lambda centre: self._draw_star(painter, centre, 7)),
            (self.tr("Selected"), lambda centre: self._draw_ring(painter, centre, 5)),
        ]
        if not self._allowed.all():
            entries.append((self.tr("Beyond a limit"), lambda centre: self._draw_excluded(painter, centre)))
        place = QPointF(frame.box.left() + 8, frame.box.top() / 2)
        for name, draw_symbol in entries:
            draw_symbol(place)
            painter.setPen(self.ink())
            painter.drawText(place + QPointF(11, metrics.ascent() / 2 - 1), name)
            place += QPointF(metrics.horizontalAdvance(name) + 32, 0)

    def _draw_colour_bar(self, painter: QPainter, frame: Frame, colour: Measure) -> None:
        box = QRectF(frame.box.right() + 2 * GAP_PX, frame.box.top(), _BAR_PX, frame.box.height())
        gradient = QLinearGradient(box.bottomLeft(), box.topLeft())
        for stop, channels in zip(_STOPS.tolist(), _RAMP.tolist()):
            gradient.setColorAt(stop, QColor(*channels))
        painter.fillRect(box, gradient)
        painter.setPen(self.ink())
        bar = Frame(box, (0, 1), padded(colour.values, 0))
        for value, label in self._colour_ticks():
            painter.drawText(bar.point(1, value) + QPointF(3, self.fontMetrics().ascent() / 2 - 1), label)
        self.draw_upright(painter, self.width() - self.fontMetrics().height() - 2, colour.title)


def joins_selection(event: QMouseEvent) -> bool:
    return bool(event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier))
