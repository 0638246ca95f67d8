"""The explorer's scatter plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from qgis.PyQt.QtCore import QPoint, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QLinearGradient, QMouseEvent, QPainter, QPen, QPixmap, QWheelEvent
from qgis.PyQt.QtWidgets import QApplication, QToolTip

from ..plot import GAP_PX, VERMILION, Frame, Plot, padded_range, polygon, ticks, wheel_factor
from ..text import rich
from .options import Measure

# Stops of the viridis ramp, which is ordered in lightness for colour-blind users too.
_RAMP = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_STOPS = np.linspace(0, 1, len(_RAMP))
_REACH_PX = 10  # a click picks a dot within this distance
_BAR_PX = 10
_RING_PX = 9
_MIN_ZOOM_SHARE = 1e-3  # of the whole range
_MAX_NAMED = 2
_MAX_LARGE_DOTS = 150
_UNKNOWN_GREY = 160


class Scatter(Plot):
    """A chart with a dot for each option. A "row" is an option's index in the arrays of the measures.

    Good options lie close together, so the mouse wheel zooms, dragging pans, and a double click shows all options.
    """

    picked = pyqtSignal(int, bool)  # the row; whether it extends the selection

    def __init__(self, describe: Callable[[int], str]) -> None:
        """Mark the selected rows, which are given with their names."""
        super().__init__()
        self._describe = describe
        self._xy = np.empty((0, 2))
        self._colour: Measure | None = None
        self._allowed = np.empty(0, bool)
        self._best: int | None = None
        self.selected: dict[int, str] = {}
        self._zoom: np.ndarray | None = None  # the visible ranges: [[x low, x high], [y low, y high]]
        self._pressed: QPoint | None = None
        self._dragged = False
        self._dots_picture = QPixmap()
        self._dots_state: tuple[object, ...] = ()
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
        """Mark the best row with a star, and draw the rows that are not allowed in grey."""
        self._allowed = allowed
        self._best = best
        self.update()

    def show_selection(self, names: dict[int, str]) -> None:
        """Mark the selected rows, which are given with their names."""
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
            labels = [label for _, label in self._colour_ticks()]
            label_px = max(map(metrics.horizontalAdvance, labels), default=0)
            right_px = _BAR_PX + 4 * GAP_PX + label_px
        ranges = self._whole_ranges() if self._zoom is None else self._zoom
        x_range, y_range = ranges.tolist()
        return self.fit_frame(tuple(x_range), tuple(y_range), metrics.height(), right_px)

    def positions_px(self) -> np.ndarray:
        """The position of each row's dot, as (rows, 2). It is NaN if a value is missing or the dot is out of view."""
        frame = self.frame()
        if frame is None:
            return np.empty((0, 2))
        low, high = np.transpose([frame.x_range, frame.y_range])
        seen = ((self._xy >= low) & (self._xy <= high)).all(axis=1, keepdims=True)
        positions = np.column_stack([frame.x_px(self._xy[:, 0]), frame.y_px(self._xy[:, 1])])
        return np.where(seen, positions, np.nan)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        positions = self.positions_px()
        known = np.isfinite(positions).all(axis=1)
        painter.drawPixmap(0, 0, self._dots(positions, known))
        if self._best is not None and known[self._best]:
            self._draw_star(painter, QPointF(*positions[self._best]), 10)
        chosen = sorted((row for row in self.selected if known[row]), key=lambda row: positions[row, 1])
        for row in chosen:
            self._draw_ring(painter, QPointF(*positions[row]), _RING_PX)
        if len(chosen) <= _MAX_NAMED:
            min_top_px = frame.box.top()  # the names of close dots go one under the other
            for row in chosen:
                centre = QPointF(*positions[row])
                min_top_px = self._draw_name(painter, centre, self.selected[row], frame, min_top_px)
        self._draw_symbol_legend(painter, frame)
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
                self.picked.emit(row, extends_selection(event))
        self._pressed = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._zoom = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if frame := self.frame():
            pointer = _values_at(frame, event.position())
            ranges = np.array([frame.x_range, frame.y_range])
            self._zoom_to(pointer + (ranges - pointer) * wheel_factor(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and self._zoom is not None and (frame := self.frame()):
            before = self._pressed
            now = event.pos()
            if self._dragged or (now - before).manhattanLength() >= QApplication.startDragDistance():
                self._pressed = now
                self._dragged = True
                shift = _values_at(frame, before) - _values_at(frame, now)
                self._zoom_to(self._zoom + shift)
            return
        row = self._row_at(event.pos())
        self.setCursor(Qt.CursorShape.PointingHandCursor if row >= 0 else Qt.CursorShape.ArrowCursor)
        tip = rich(self._describe(row)) if row >= 0 else ""
        QToolTip.showText(self.mapToGlobal(event.pos()), tip, self)

    def _whole_ranges(self) -> np.ndarray:
        return np.array([padded_range(self._xy[:, 0]), padded_range(self._xy[:, 1], 0.09)])

    def _zoom_to(self, ranges: np.ndarray) -> None:
        """Show these ranges, moved if necessary so that they lie within the whole ranges."""
        whole = self._whole_ranges()
        sizes = np.ptp(ranges, axis=1)
        share = sizes[0] / np.ptp(whole[0])
        if share >= _MIN_ZOOM_SHARE:
            low = np.minimum(np.maximum(ranges[:, 0], whole[:, 0]), whole[:, 1] - sizes)
            self._zoom = np.column_stack([low, low + sizes]) if share < 0.999 else None
            self.update()

    def _dots(self, positions: np.ndarray, known: np.ndarray) -> QPixmap:
        """A picture of all dots. It is cached, because a new selection or new weights do not change it."""
        ratio = self.devicePixelRatioF()
        data = (positions.tobytes(), self._allowed.tobytes(), self._colour)
        state = (data, self.size(), self.text_colour(), ratio)
        if state != self._dots_state:
            self._dots_state = state
            self._dots_picture = QPixmap(self.size() * ratio)
            self._dots_picture.setDevicePixelRatio(ratio)
            self._dots_picture.fill(Qt.GlobalColor.transparent)
            radius_px = 4.5 if len(positions) <= _MAX_LARGE_DOTS else 3.2
            with QPainter(self._dots_picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                for row in np.flatnonzero(known & ~self._allowed):
                    self._draw_excluded(painter, QPointF(*positions[row]))
                painter.setPen(QPen(self.text_colour(0.6), 0.7))
                for row, colour in zip(*self._colours(known & self._allowed)):
                    painter.setBrush(QColor(*colour))
                    painter.drawEllipse(QPointF(*positions[row]), radius_px, radius_px)
        return self._dots_picture

    def _row_at(self, place: QPoint) -> int:
        """The row of the nearest dot within reach, or -1."""
        distance_px = np.hypot(*(self.positions_px() - (place.x(), place.y())).T)
        return int(np.nanargmin(distance_px)) if (distance_px <= _REACH_PX).any() else -1

    def _colours(self, shown: np.ndarray) -> tuple[Sequence[int], Sequence[Sequence[int]]]:
        """The rows in the mask `shown`, and the red, green and blue of each."""
        shares = np.full(len(shown), 0.5)
        if self._colour:
            low, high = padded_range(self._colour.values, 0)
            shares = (self._colour.values - low) / (high - low)
        colours = np.column_stack([np.interp(shares[shown], _STOPS, channel) for channel in _RAMP.T])
        colours = np.nan_to_num(colours, nan=_UNKNOWN_GREY).astype(int)
        return np.flatnonzero(shown).tolist(), colours.tolist()

    def _colour_ticks(self) -> list[tuple[float, str]]:
        return ticks(padded_range(self._colour.values, 0), 5) if self._colour else []

    def _draw_excluded(self, painter: QPainter, centre: QPointF) -> None:
        painter.setPen(QPen(self.text_colour(0.35), 1))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, 3.0, 3.0)

    def _draw_star(self, painter: QPainter, centre: QPointF, radius_px: float) -> None:
        angles = np.arange(10) * np.pi / 5
        radii = radius_px * np.tile([1, 0.5], 5)
        painter.setPen(QPen(self.text_colour(), 1.3))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        x_px = centre.x() + radii * np.sin(angles)
        y_px = centre.y() - radii * np.cos(angles)
        painter.drawPolygon(polygon(x_px, y_px))

    def _draw_ring(self, painter: QPainter, centre: QPointF, radius_px: float) -> None:
        painter.setPen(QPen(VERMILION, 2.2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, radius_px, radius_px)

    def _draw_name(self, painter: QPainter, centre: QPointF, name: str, frame: Frame, min_top_px: float) -> float:
        """Draw a name to the right of its dot, or to the left if there is no room. Returns the name's bottom."""
        metrics = self.fontMetrics()
        box = QRectF(0, 0, metrics.horizontalAdvance(name) + 4, metrics.height())
        gap_px = _RING_PX + 3
        fits_right = centre.x() + gap_px + box.width() < frame.box.right()
        offset_px = gap_px + box.width() / 2
        box.moveCenter(centre + QPointF(offset_px if fits_right else -offset_px, 0))
        box.moveTop(max(box.top(), min_top_px))
        background = self.background_colour()
        background.setAlphaF(0.7)
        painter.fillRect(box, background)
        painter.setPen(self.text_colour())
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        return float(box.bottom())

    def _draw_symbol_legend(self, painter: QPainter, frame: Frame) -> None:
        metrics = self.fontMetrics()
        entries: list[tuple[str, Callable[[QPointF], None]]] = [
            (self.tr("Rank 1"), lambda centre: self._draw_star(painter, centre, 7)),
            (self.tr("Selected"), lambda centre: self._draw_ring(painter, centre, 5)),
        ]
        if not self._allowed.all():
            entries.append((self.tr("Outside a limit"), lambda centre: self._draw_excluded(painter, centre)))
        place = QPointF(frame.box.left() + 8, frame.box.top() / 2)
        for name, draw_symbol in entries:
            draw_symbol(place)
            painter.setPen(self.text_colour())
            painter.drawText(place + QPointF(11, metrics.ascent() / 2 - 1), name)
            place += QPointF(metrics.horizontalAdvance(name) + 32, 0)

    def _draw_colour_bar(self, painter: QPainter, frame: Frame, colour: Measure) -> None:
        box = QRectF(frame.box.right() + 2 * GAP_PX, frame.box.top(), _BAR_PX, frame.box.height())
        gradient = QLinearGradient(box.bottomLeft(), box.topLeft())
        for stop, channels in zip(_STOPS.tolist(), _RAMP.tolist()):
            gradient.setColorAt(stop, QColor(*channels))
        painter.fillRect(box, gradient)
        painter.setPen(self.text_colour())
        bar = Frame(box, (0, 1), padded_range(colour.values, 0))
        for value, label in self._colour_ticks():
            painter.drawText(bar.point(1, value) + QPointF(3, self.fontMetrics().ascent() / 2 - 1), label)
        self.draw_vertical_title(painter, self.width() - self.fontMetrics().height() - 2, colour.title)


def _values_at(frame: Frame, position: QPoint | QPointF) -> np.ndarray:
    """The x and y values at a pixel, as a column that can be added to the ranges."""
    return np.array([[frame.x_at(position.x())], [frame.y_at(position.y())]])


def extends_selection(event: QMouseEvent) -> bool:
    """Whether Ctrl or Shift was held, so that a click changes the selection and does not replace it."""
    keys = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
    return bool(event.modifiers() & keys)
