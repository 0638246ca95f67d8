"""Charts drawn with QPainter. They are fast enough to follow the mouse, and use the colours of the current theme."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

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
CLEARANCE_PEN = QPen(GREEN, 1, Qt.PenStyle.DashLine)
GAP_PX = 5
_WHEEL_STEP = 120  # Qt's angle for one step of the mouse wheel
_BYTES_PER_POINT = 16  # a QPointF is two doubles
_LINES_PER_Y_TICK = 1.6

Range = tuple[float, float]
_Values = TypeVar("_Values", np.ndarray, float)


def padded_range(values: np.ndarray, share: float = 0.06) -> Range:
    """The range of the finite values, with a margin of `share` on each side. It is never empty."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    low = float(known.min())
    high = float(known.max())
    size = max(abs(low), abs(high))
    all_equal = high - low <= 1e-9 * size
    margin = (0.05 * size or 1.0) if all_equal else share * (high - low)
    return low - margin, high + margin


def ticks(span: Range, max_count: float) -> list[tuple[float, str]]:
    """About `max_count` round values within `span`, or fewer, each with its label."""
    low, high = span
    min_step = (high - low) / max(max_count, 2)
    power = 10.0 ** math.floor(math.log10(min_step))
    round_steps = [power * factor for factor in (1, 2, 5, 10)]
    step = next(each for each in round_steps if each >= min_step * (1 - 1e-9))
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    indices = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [(index * step, number(index * step, decimals)) for index in indices]


def wheel_factor(event: QWheelEvent) -> float:
    """The factor by which a turn of the mouse wheel multiplies the visible range."""
    return float(0.7 ** (event.angleDelta().y() / _WHEEL_STEP))


def polygon(x: np.ndarray, y: np.ndarray) -> QPolygonF:
    """Make a polygon by writing to its memory. Creating a QPointF for each point takes longer than the drawing."""
    points = QPolygonF()
    points.fill(QPointF(), len(x))
    if len(x):
        memory = points.data()
        memory.setsize(_BYTES_PER_POINT * len(x))
        np.frombuffer(memory)[:] = np.column_stack([x, y]).ravel()
    return points


@dataclass(frozen=True)
class Frame:
    """The rectangle inside the axes, and the values at its edges. It converts between values and pixels."""

    box: QRectF
    x_range: Range
    y_range: Range

    def x_px(self, x: _Values) -> _Values:
        return self.box.left() + self.box.width() * _share(x, self.x_range)

    def y_px(self, y: _Values) -> _Values:
        return self.box.bottom() - self.box.height() * _share(y, self.y_range)

    def point(self, x: float, y: float) -> QPointF:
        return QPointF(float(self.x_px(x)), float(self.y_px(y)))

    def x_at(self, x_px: float) -> float:
        share = (x_px - self.box.left()) / self.box.width()
        return float(self.x_range[0] + share * np.ptp(self.x_range))

    def y_at(self, y_px: float) -> float:
        share = (self.box.bottom() - y_px) / self.box.height()
        return float(self.y_range[0] + share * np.ptp(self.y_range))


def _share(values: _Values, span: Range) -> _Values:
    return (values - span[0]) / (span[1] - span[0])


def _visible_pieces(frame: Frame, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the visible parts of a curve, in pixels. x must ascend.

    The curve is broken where y is unknown, and thinned to about one point for each pixel.
    """
    first, last = np.searchsorted(x, frame.x_range)
    seen = np.arange(max(first - 1, 0), min(last + 1, len(x)))
    seen = seen[np.isfinite(y[seen])]
    stride = max(int(len(seen) / frame.box.width()), 1)
    breaks = np.flatnonzero(np.diff(seen) > 1) + 1
    for piece in np.split(seen, breaks):
        if len(piece) > 1:
            piece = np.r_[piece[:-1:stride], piece[-1]]
            yield frame.x_px(x[piece]), frame.y_px(y[piece])


class Plot(QWidget):
    """The base class of all charts. It draws the axes, and a subclass supplies `frame` and `draw`."""

    def __init__(self) -> None:
        super().__init__()
        self.message = ""
        self.x_title = ""
        self.y_title = ""
        self.setMouseTracking(True)
        # QGIS's themes are style sheets that colour the text of a label, but not that of a plain widget.
        self._label = QLabel(self)
        self._label.hide()

    def frame(self) -> Frame | None:
        """The current frame, or None to show `message` in place of a chart."""
        raise NotImplementedError

    def draw(self, painter: QPainter, frame: Frame) -> None:
        """Draw the data. The background and the axes are already drawn."""
        raise NotImplementedError

    def text_colour(self, opacity: float = 1.0) -> QColor:
        self._label.ensurePolished()
        palette = self._label.palette()
        colour = QColor(palette.color(QPalette.ColorGroup.Active, QPalette.ColorRole.WindowText))
        colour.setAlphaF(opacity)
        return colour

    def is_dark(self) -> bool:
        """Whether the theme is dark, which means that its text is light."""
        return bool(self.text_colour().lightness() > 127)

    def background_colour(self) -> QColor:
        return QColor("#24282c" if self.is_dark() else "#ffffff")

    def wire_colour(self) -> QColor:
        return SKY if self.is_dark() else BLUE

    def fit_frame(self, x_range: Range, y_range: Range, top_px: float = 0, right_px: float = 0) -> Frame:
        """A frame that leaves room for the ticks and titles, and extra room at the top and on the right."""
        metrics = self.fontMetrics()
        line_px = metrics.height()
        top_px += line_px / 2 + 2
        height_px = max(self.height() - top_px - 2 * line_px - 2 * GAP_PX, 1)
        labels = [label for _, label in ticks(y_range, height_px / line_px / _LINES_PER_Y_TICK)]
        left_px = line_px + 3 * GAP_PX + max(map(metrics.horizontalAdvance, ["0,000", *labels]))
        width_px = max(self.width() - left_px - right_px - line_px, 1)
        return Frame(QRectF(left_px, top_px, width_px, height_px), x_range, y_range)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.background_colour())
            frame = self.frame()
            if frame is None:
                painter.setPen(self.text_colour(0.75))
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
                # Qt antialiases separate lines much faster than one long, wide path.
                ends = np.column_stack([x_px[:-1], y_px[:-1], x_px[1:], y_px[1:]])
                painter.drawLines([QLineF(*line) for line in ends.tolist()])
            else:
                painter.drawPolyline(polygon(x_px, y_px))

    def draw_ground(self, painter: QPainter, frame: Frame, x: np.ndarray, y: np.ndarray) -> None:
        """Draw a curve with the area under it filled in the colour of soil."""
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(160, 130, 80, 60))
        bottom_px = frame.box.bottom()
        with _saved_state(painter):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # the outline covers the edge
            for x_px, y_px in _visible_pieces(frame, x, y):
                area = polygon(np.r_[x_px, x_px[-1], x_px[0]], np.r_[y_px, bottom_px, bottom_px])
                painter.drawPolygon(area)
        outline = QColor("#c9b08a" if self.is_dark() else "#6b5b45")
        self.draw_curve(painter, frame, x, y, QPen(outline, 1))

    def draw_legend(self, painter: QPainter, frame: Frame, entries: Sequence[tuple[str, QPen]]) -> None:
        """Draw the names of the curves above the frame, aligned to the right."""
        metrics = self.fontMetrics()
        right_px = frame.box.right()
        y_px = frame.box.top() / 2
        for name, pen in reversed(entries):
            right_px -= metrics.horizontalAdvance(name)
            painter.setPen(self.text_colour())
            painter.drawText(QPointF(right_px, y_px + metrics.ascent() / 2 - 1), name)
            painter.setPen(pen)
            painter.drawLine(QPointF(right_px - 20, y_px), QPointF(right_px - 4, y_px))
            right_px -= 30

    def draw_zoom_hint(self, painter: QPainter, frame: Frame, zoomed: bool) -> None:
        """Say how to zoom, beside the title of the x axis if there is room. A tooltip would cover the data."""
        hint = tr("Double-click to zoom out") if zoomed else tr("Scroll to zoom")
        metrics = self.fontMetrics()
        left_px = self.width() - metrics.horizontalAdvance(hint) - GAP_PX
        title_right_px = frame.box.center().x() + metrics.horizontalAdvance(self.x_title) / 2
        if left_px > title_right_px + 2 * GAP_PX:
            baseline_px = frame.box.bottom() + metrics.height() + GAP_PX + metrics.ascent()
            painter.setPen(self.text_colour(0.55))
            painter.drawText(QPointF(left_px, baseline_px), hint)

    def draw_vertical_title(self, painter: QPainter, left_px: float, text: str) -> None:
        """Draw a title that reads upwards, centred on the widget's height."""
        with _saved_state(painter):
            painter.translate(left_px, self.height())
            painter.rotate(-90)
            self._draw_title(painter, QRectF(0, 0, self.height(), self.fontMetrics().height()), text)

    def _draw_title(self, painter: QPainter, box: QRectF, text: str) -> None:
        painter.setPen(self.text_colour())
        shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, shown)

    def _draw_axes(self, painter: QPainter, frame: Frame) -> None:
        box = frame.box
        metrics = self.fontMetrics()
        line_px = metrics.height()
        text_colour = self.text_colour()
        grid_colour = self.text_colour(0.12)
        widest_px = max(metrics.horizontalAdvance(label) for _, label in ticks(frame.x_range, 10))
        for x, label in ticks(frame.x_range, box.width() / (widest_px + 1.5 * line_px)):
            x_px = frame.point(x, 0).x()
            half_px = metrics.horizontalAdvance(label) / 2
            painter.setPen(grid_colour)
            painter.drawLine(QPointF(x_px, box.top()), QPointF(x_px, box.bottom()))
            painter.setPen(text_colour)
            left_px = min(x_px - half_px, self.width() - 2 * half_px - 1)
            painter.drawText(QPointF(left_px, box.bottom() + metrics.ascent() + 2), label)
        for y, label in ticks(frame.y_range, box.height() / line_px / _LINES_PER_Y_TICK):
            y_px = frame.point(0, y).y()
            painter.setPen(grid_colour)
            painter.drawLine(QPointF(box.left(), y_px), QPointF(box.right(), y_px))
            painter.setPen(text_colour)
            left_px = box.left() - GAP_PX - metrics.horizontalAdvance(label)
            painter.drawText(QPointF(left_px, y_px + metrics.ascent() / 2 - 1), label)
        painter.setPen(QPen(self.text_colour(0.5)))
        painter.drawRect(box)
        x_title_box = QRectF(box.left(), box.bottom() + line_px + GAP_PX, box.width(), line_px)
        self._draw_title(painter, x_title_box, self.x_title)
        self.draw_vertical_title(painter, GAP_PX, self.y_title)


@contextmanager
def _saved_state(painter: QPainter) -> Iterator[None]:
    painter.save()
    try:
        yield
    finally:
        painter.restore()
