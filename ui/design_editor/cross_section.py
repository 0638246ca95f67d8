"""One level span of the design being edited, seen along the line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPainter, QPen

from ..plot import CLEARANCE_PEN, VERMILION, Frame, Plot, polygon
from ..text import number
from .span import Span

_WIRE_RADIUS_PX = 3
_MARGIN = 1.08
# The body of the tower is only a sketch. These are shares of its height.
_HALF_FOOT = 0.1
_PEAK = 1.15


class CrossSectionPlot(Plot):
    """The outer phases from the tower to mid-span: still, and blown to each side. Both axes have the same scale."""

    def __init__(self) -> None:
        super().__init__()
        self.span: Span | None = None
        self.x_title = self.tr("Distance from the centre line (m)")
        self.y_title = self.tr("Height (m)")
        self.setMinimumSize(330, 200)

    def frame(self) -> Frame | None:
        span = self.span
        if span is None:
            return None
        design = span.design
        half_m = _MARGIN * max(_needed_width_m(span), design.right_of_way_m or 0.0, span.height_m / 2) / 2
        top_m = _MARGIN * _PEAK * _crossarm_m(span)
        bottom_m = -0.05 * top_m
        frame = self.fit_frame((-half_m, half_m), (bottom_m, top_m), 2.5 * self.fontMetrics().height())
        m_per_px = max(2 * half_m / frame.box.width(), (top_m - bottom_m) / frame.box.height())
        half_m = m_per_px * frame.box.width() / 2
        return Frame(frame.box, (-half_m, half_m), (bottom_m, bottom_m + m_per_px * frame.box.height()))

    def draw(self, painter: QPainter, frame: Frame) -> None:
        span = self.span
        if span is None:
            return
        design = span.design
        still_pen = QPen(self.wire_colour(), 1.8)
        blown_pen = QPen(VERMILION, 1.8)
        edge_pen = QPen(self.text_colour(), 1, Qt.PenStyle.DashDotLine)
        wires = [(self.tr("Still"), still_pen)] + [(self.tr("Blown out"), blown_pen)] * bool(span.blown)
        limits = [(self.tr("Clearance"), CLEARANCE_PEN)]
        limits += [(self.tr("Right-of-way"), edge_pen)] * bool(design.right_of_way_m)
        self._draw_legends(painter, frame, wires, limits)
        painter.setClipRect(frame.box)
        across_m = np.array(frame.x_range)
        self.draw_ground(painter, frame, across_m, np.zeros(2))
        self.draw_curve(painter, frame, across_m, np.full(2, design.ground_clearance_m), CLEARANCE_PEN)
        self._draw_tower(painter, frame, span)
        lowest_m = replace(span, rise_m=0).clearance_m
        for side in (-1, 1):
            phase_m = side * design.outer_phase_m
            self._draw_wire(painter, frame, span, [(phase_m, span.height_m), (phase_m, lowest_m)], still_pen, phase_m)
            if span.blown:
                end_m, middle_m = (
                    (phase_m + side * aside_m, span.height_m + up_m)
                    for aside_m, up_m in (span.blown.string_end_m, span.blown.mid_span_m)
                )
                self._draw_wire(painter, frame, span, [end_m, middle_m], blown_pen, phase_m)
                radius_px = float(frame.x_px(design.side_clearance_m or 0.0) - frame.x_px(0.0))
                painter.setPen(CLEARANCE_PEN)
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(frame.point(*middle_m), radius_px, radius_px)
            if design.right_of_way_m:
                edge_m = side * design.right_of_way_m / 2
                painter.setPen(edge_pen)
                painter.drawLine(frame.point(edge_m, 0), frame.point(edge_m, frame.y_range[1]))

    def figures(self, span: Span) -> list[str]:
        """The swing, the blow-out and the width, in words."""
        blown = span.blown
        if blown is None:
            return [self.tr("Blow-out is not checked. To check it, tick Blow-out for a weather case with wind.")]
        aside_m, _ = blown.mid_span_m
        text = self.tr("On a level, straight line in the case “{0}”, the strings swing {1}° and the wire {2} m aside.")
        lines = [text.format(blown.case_name, number(blown.swing_deg, 1), number(aside_m, 2))]
        lines.append(self.tr("This span needs a right-of-way of {} m.").format(number(blown.width_m, 2)))
        if span.design.right_of_way_m is not None:
            margin_m = span.design.right_of_way_m - blown.width_m
            text = (
                self.tr("That leaves {} m to spare.")
                if margin_m >= 0
                else self.tr("That of the design is {} m too narrow.")
            )
            lines.append(text.format(number(abs(margin_m), 2)))
        return lines

    def _draw_legends(self, painter: QPainter, frame: Frame, *rows: list[tuple[str, QPen]]) -> None:
        """A legend is centred in the room above its frame, so a lower frame moves it down."""
        for index, entries in enumerate(rows):
            top_px = frame.box.top() * (2 * index + 1) / len(rows)
            self.draw_legend(painter, replace(frame, box=frame.box.translated(0, top_px - frame.box.top())), entries)

    def _draw_tower(self, painter: QPainter, frame: Frame, span: Span) -> None:
        crossarm_m = _crossarm_m(span)
        outer_m = span.design.outer_phase_m
        painter.setPen(QPen(self.text_colour(0.5), 2))
        across_m = crossarm_m * np.array([-_HALF_FOOT, 0, _HALF_FOOT])
        up_m = crossarm_m * np.array([0, _PEAK, 0])
        painter.drawPolyline(polygon(frame.x_px(across_m), frame.y_px(up_m)))
        painter.drawLine(frame.point(-outer_m, crossarm_m), frame.point(outer_m, crossarm_m))

    def _draw_wire(
        self,
        painter: QPainter,
        frame: Frame,
        span: Span,
        points_m: list[tuple[float, float]],
        pen: QPen,
        phase_m: float,
    ) -> None:
        """A string from the crossarm at `phase_m`, and the wire through `points_m`: the string's end, and mid-span."""
        end, middle = (frame.point(*point_m) for point_m in points_m)
        painter.setPen(QPen(self.text_colour(), 3))
        painter.drawLine(frame.point(phase_m, _crossarm_m(span)), end)
        painter.setPen(pen)
        painter.drawLine(end, middle)
        painter.setBrush(pen.color())
        painter.drawEllipse(middle, _WIRE_RADIUS_PX, _WIRE_RADIUS_PX)


def _crossarm_m(span: Span) -> float:
    insulator = span.design.insulator
    return span.height_m + (insulator.length_m if insulator else 0.0)


def _needed_width_m(span: Span) -> float:
    return span.blown.width_m if span.blown else 2 * span.design.outer_phase_m
