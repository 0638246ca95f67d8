"""One span of the design being edited, seen from the side."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPainter, QPen

from ...core.line.catenary import wire_rise_m
from ..plot import CLEARANCE_PEN, Frame, Plot, padded_range
from ..text import number
from .span import Span

_POINTS = 81


class SagPlot(Plot):
    """A chart of one span from the side, with the lowest and the cold wire."""

    def __init__(self) -> None:
        super().__init__()
        self.span: Span | None = None
        self.x_title = self.tr("Distance (m)")
        self.y_title = self.tr("Height (m)")
        self.setMinimumSize(330, 200)

    def frame(self) -> Frame | None:
        if self.span is None:
            return None
        along_m, ground_m = self._ground(self.span)
        lowest_m = self._wire_m(self.span, self.span.lowest_m)
        y_range = padded_range(np.r_[ground_m, lowest_m], 0.08)
        return self.fit_frame(padded_range(along_m, 0.04), y_range, self.fontMetrics().height())

    def draw(self, painter: QPainter, frame: Frame) -> None:
        span = self.span
        if span is None:
            return
        design = span.design
        along_m, ground_m = self._ground(span)
        lowest_m = self._wire_m(span, span.lowest_m)
        curves = [(self.tr("Lowest") if design.weather else self.tr("Hot"), lowest_m, QPen(self.wire_colour(), 1.8))]
        if span.cold_m is not None:
            cold_m = self._wire_m(span, span.cold_m)
            curves.append((self.tr("Cold"), cold_m, QPen(self.text_colour(), 1, Qt.PenStyle.DotLine)))
        curves.append((self.tr("Clearance"), ground_m + design.ground_clearance_m, CLEARANCE_PEN))
        self.draw_legend(painter, frame, [(name, pen) for name, _, pen in curves])
        painter.setClipRect(frame.box)
        self.draw_ground(painter, frame, along_m, ground_m)
        for _, level_m, pen in curves:
            self.draw_curve(painter, frame, along_m, level_m, pen)
        painter.setPen(QPen(self.text_colour(), 2.5))
        for end in (0, -1):
            foot = frame.point(along_m[end], ground_m[end])
            painter.drawLine(foot, frame.point(along_m[end], ground_m[end] + span.height_m))

    def _ground(self, span: Span) -> tuple[np.ndarray, np.ndarray]:
        return np.linspace(0, span.length_m, _POINTS), np.linspace(0, span.rise_m, _POINTS)

    def _wire_m(self, span: Span, catenary_m: float) -> np.ndarray:
        along_m, _ = self._ground(span)
        return span.height_m + wire_rise_m(along_m, span.length_m, span.rise_m, catenary_m)

    def figures(self, span: Span) -> list[str]:
        """The sags and the clearance, in words."""
        design = span.design
        # Ice may pull the wire lower than heat does.
        greatest = self.tr("Greatest sag: {0} m (catenary constant {1} m)")
        hot = self.tr("Hot sag: {0} m (catenary constant {1} m)")
        states = [
            (greatest if design.weather else hot, span.lowest_m),
            (self.tr("Cold sag: {0} m (catenary constant {1} m)"), span.cold_m),
        ]
        lines = []
        for text, catenary_m in states:
            if catenary_m is not None:
                lines.append(text.format(number(span.sag_m(catenary_m), 2), number(catenary_m)))

        margin_m = span.clearance_m - design.ground_clearance_m
        if margin_m >= 0:
            text = self.tr("Clearance: {0} m, {1} m more than required")
        else:
            text = self.tr("Clearance: {0} m, {1} m less than required")
        lines.append(text.format(number(span.clearance_m, 2), number(abs(margin_m), 2)))
        text = self.tr("On level ground, this height allows spans up to {} m.")
        lines.append(text.format(number(span.longest_level_m)))

        if not design.min_span_m <= span.length_m <= design.max_span_m:
            lines.append(self.tr("The design does not allow a span of this length."))
        elif abs(span.rise_m) > (design.max_height_difference_m or np.inf):
            lines.append(self.tr("The design does not allow this height difference."))
        return lines
