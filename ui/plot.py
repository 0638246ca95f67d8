"""Axes drawn with QPainter: quick enough to follow the mouse, and in the colours of the current theme."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPalette, QPen, QPolygonF, QWheelEvent
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ..algorithms.gis.compat import tr
from .text import number

# Okabe and Ito's colours: safe for colour-blind users, and visible on light and dark.
BLUE = QColor("#0072b2")
VERMILION = QColor("#d55e00")
SKY = QColor("#56b4e9")
GREEN = QColor("#009e73")
GAP_PX = 5
Range = tuple[float, float]


def padded(values: np.ndarray, share: float = 0.06) -> Range:
    """The range of the known values with a margin. It is never empty."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    low = float(known.min())
    high = float(known.max())
    size = max(abs(low), abs(high))
    margin = share * (high - low) if high - low > 1e-9 * size else 0.05 * size or 1.0
    return low - margin, high + margin


def ticks(span: Range, most: float) -> list[tuple[float, str]]:
    """Round values within `span`, with their labels."""
    low, high = span
    least_step = (high - low) / max(most, 2)
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * (1 - 1e-9))
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    indices = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [(index * step, number(index * step, decimals)) for index in indices]


def wheel_factor(event: QWheelEvent) -> float:
    """What a turn of the wheel does to the range on view."""
    return float(0.7 ** (event.angleDelta().y() / 120))


def polygon(x: np.ndarray, y: np.ndarray) -> QPolygonF:
    """Filled through its memory: a QPointF for each point would cost more than the drawing."""
    points = QPolygonF()
    points.fill(QPointF(), len(x))
    if len(x):
        memory = points.data()
        memory.setsize(16 * len(x))
        np.frombuffer(memory)[:] = np.column_stack([x, y]).ravel()
    return points


@dataclass(frozen=True)
class Frame:
    """The rectangle inside the axes, and the values at its edges."""

    box: QRectF
    x_range: Range
    y_range: Range

    def x_px(self, x: np.ndarray | float) -> np.ndarray:
        return np.asarray(self.box.left() + self.box.width() * _share(x, self.x_range))

    def y_px(self, y: np.ndarray | float) -> np.ndarray:
        return np.asarray(self.box.bottom() - self.box.height() * _share(y, self.y_range))

    def point(self, x: float, y: float) -> QPointF:
        return QPointF(float(self.x_px(x)), float(self.y_px(y)))

    def x_at(self, x_px: float) -> float:
        return float(self.x_range[0] + (x_px - self.box.left()) / self.box.width() * np.ptp(self.x_range))

    def y_at(self, y_px: float) -> float:
        return float(self.y_range[0] + (self.box.bottom() - y_px) / self.box.height() * np.ptp(self.y_range))


def _share(values: np.ndarray | float, span: Range) -> np.ndarray | float:
    return (values - span[0]) / (span[1] - span[0])


def _visible_pieces(frame: Frame, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A curve with rising x, in pixels, broken where y is unknown, and with about a point to a pixel at most."""
    first, last = np.searchsorted(x, frame.x_range)
    seen = np.arange(max(first - 1, 0), min(last + 1, len(x)))
    seen = seen[np.isfinite(y[seen])]
    for piece in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1):
        if len(piece) > 1:
            piece = np.r_[piece[: -1 : max(int(len(seen) / frame.box.width()), 1)], piece[-1]]
            yield frame.x_px(x[piece]), frame.y_px(y[piece])


class Plot(QWidget):
    """Subclasses give `frame` and `draw`. Without a frame, `message` is shown."""

    def __init__(self) -> None:
        super().__init__()
        self.message = ""
        self.x_title = self.y_title = ""
        self.setMouseTracking(True)
        # QGIS's themes are style sheets that colour the text of a label, but not that of a plain widget.
        self._label = QLabel(self)
        self._label.hide()

    def frame(self) -> Frame | None:
        raise NotImplementedError

    def draw(self, painter: QPainter, frame: Frame) -> None:
        raise NotImplementedError

    def ink(self, opacity: float = 1.0) -> QColor:
        self._label.ensurePolished()
        colour = QColor(self._label.palette().color(QPalette.ColorGroup.Active, QPalette.ColorRole.WindowText))
        colour.setAlphaF(opacity)
        return colour

    def is_dark(self) -> bool:
        return bool(self.ink().lightness() > 127)

    def paper(self) -> QColor:
        return QColor("#24282c" if self.is_dark() else "#ffffff")

    def blue(self) -> QColor:
        return SKY if self.is_dark() else BLUE

    def fitted(self, x_range: Range, y_range: Range, top_px: float = 0, right_px: float = 0) -> Frame:
        """A frame that leaves room for the ticks and titles, and this much more."""
        metrics = self.fontMetrics()
        line_px = metrics.height()
        top_px += line_px / 2 + 2
        height_px = max(self.height() - top_px - 2 * line_px - 2 * GAP_PX, 1)
        labels = [label for _, label in ticks(y_range, height_px / line_px / 1.6)]
        left_px = line_px + 3 * GAP_PX + max(map(metrics.horizontalAdvance, ["0,000", *labels]))
        width_px = max(self.width() - left_px - right_px - line_px, 1)
        return Frame(QRectF(left_px, top_px, width_px, height_px), x_range, y_range)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.paper())
            frame = self.frame()
            if frame is None:
                painter.setPen(self.ink(0.75))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(12, 0, -12, 0), flags, self.message)
                return
            self._draw_axes(painter, frame)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter, frame)

    def draw_curve(self, painter: QPainter, frame: Frame, x: np.ndarray, y: np.ndarray, pen: QPen) -> None:
        painter.setPen(pen)
        for x_px, y_px in _visible_pieces(frame, x, y):
            if pen.widthF() > 1:
                # Separate lines, since Qt takes far longer to smooth one long, wide path.
                ends = np.column_stack([x_px[:-1], y_px[:-1], x_px[1:], y_px[1:]])
                painter.drawLines([QLineF(*line) for line in ends.tolist()])
            else:
                painter.drawPolyline(polygon(x_px, y_px))

    def draw_ground(self, painter: QPainter, frame: Frame, x: np.ndarray, y: np.ndarray) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(160, 130, 80, 60))
        bottom_px = frame.box.bottom()
        with saved(painter):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # the outline covers the edge
            for x_px, y_px in _visible_pieces(frame, x, y):
                painter.drawPolygon(polygon(np.r_[x_px, x_px[-1], x_px[0]], np.r_[y_px, bottom_px, bottom_px]))
        self.draw_curve(painter, frame, x, y, QPen(QColor("#c9b08a" if self.is_dark() else "#6b5b45"), 1))

    def draw_key(self, painter: QPainter, frame: Frame, entries: Sequence[tuple[str, QPen]]) -> None:
        """Name the curves, above the frame and to the right."""
        metrics = self.fontMetrics()
        right_px = frame.box.right()
        y_px = frame.box.top() / 2
        for name, pen in reversed(entries):
            right_px -= metrics.horizontalAdvance(name)
            painter.setPen(self.ink())
            painter.drawText(QPointF(right_px, y_px + metrics.ascent() / 2 - 1), name)
            painter.setPen(pen)
            painter.drawLine(QPointF(right_px - 20, y_px), QPointF(right_px - 4, y_px))
            right_px -= 30

    def draw_zoom_hint(self, painter: QPainter, frame: Frame, zoomed: bool) -> None:
        """Beside the title of the x axis, if there is room. A tooltip would cover what the user is reading."""
        hint = tr("Double-click for all") if zoomed else tr("Wheel to zoom")
        metrics = self.fontMetrics()
        left_px = self.width() - metrics.horizontalAdvance(hint) - GAP_PX
        if left_px > frame.box.center().x() + metrics.horizontalAdvance(self.x_title) / 2 + 2 * GAP_PX:
            painter.setPen(self.ink(0.55))
            painter.drawText(QPointF(left_px, frame.box.bottom() + metrics.height() + GAP_PX + metrics.ascent()), hint)

    def draw_upright(self, painter: QPainter, left_px: float, text: str) -> None:
        """A title that reads upwards, centred on the widget's height."""
        with saved(painter):
            painter.translate(left_px, self.height())
            painter.rotate(-90)
            self._draw_title(painter, QRectF(0, 0, self.height(), self.fontMetrics().height()), text)

    def _draw_title(self, painter: QPainter, box: QRectF, text: str) -> None:
        painter.setPen(self.ink())
        shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, shown)

    def _draw_axes(self, painter: QPainter, frame: Frame) -> None:
        box = frame.box
        metrics = self.fontMetrics()
        line_px = metrics.height()
        ink = self.ink()
        faint = self.ink(0.12)
        widest_px = max(metrics.horizontalAdvance(label) for _, label in ticks(frame.x_range, 10))
        for x, label in ticks(frame.x_range, box.width() / (widest_px + 1.5 * line_px)):
            x_px = frame.point(x, 0).x()
            half_px = metrics.horizontalAdvance(label) / 2
            painter.setPen(faint)
            painter.drawLine(QPointF(x_px, box.top()), QPointF(x_px, box.bottom()))
            painter.setPen(ink)
            left_px = min(x_px - half_px, self.width() - 2 * half_px - 1)
            painter.drawText(QPointF(left_px, box.bottom() + metrics.ascent() + 2), label)
        for y, label in ticks(frame.y_range, box.height() / line_px / 1.6):
            y_px = frame.point(0, y).y()
            painter.setPen(faint)
            painter.drawLine(QPointF(box.left(), y_px), QPointF(box.right(), y_px))
            painter.setPen(ink)
            left_px = box.left() - GAP_PX - metrics.horizontalAdvance(label)
            painter.drawText(QPointF(left_px, y_px + metrics.ascent() / 2 - 1), label)
        painter.setPen(QPen(self.ink(0.5)))
        painter.drawRect(box)
        self._draw_title(
            painter, QRectF(box.left(), box.bottom() + line_px + GAP_PX, box.width(), line_px), self.x_title
        )
        self.draw_upright(painter, GAP_PX, self.y_title)


@contextmanager
def saved(painter: QPainter) -> Iterator[None]:
    painter.save()
    try:
        yield
    finally:
        painter.restore()
