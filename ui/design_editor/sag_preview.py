"""One span of the design being edited, drawn and measured as the user types."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPainter, QPen
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QSpinBox, QVBoxLayout, QWidget

from ...core.line.catenary import sag_m, wire_rise_m
from ...core.line.design.line_design import Design
from ..plot import GREEN, Frame, Plot, padded
from ..text import number, plain_label

_POINTS = 81


@dataclass(frozen=True)
class Span:
    """Two towers of one height on ground that slopes evenly."""

    design: Design
    length_m: float
    rise_m: float
    height_m: float

    def sag_m(self, catenary_m: float) -> float:
        return float(sag_m(self.length_m, self.rise_m, catenary_m))

    @property
    def clearance_m(self) -> float:
        return self.height_m - self.sag_m(self.design.catenary_hot_m)

    @property
    def longest_level_m(self) -> float:
        """From sag = C (cosh(L / 2C) - 1), with all the height above the ground clearance used up."""
        hot_m = self.design.catenary_hot_m
        room_m = self.height_m - self.design.ground_clearance_m
        return float(2 * hot_m * np.arccosh(1 + room_m / hot_m))


class SagPlot(Plot):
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
        hot_m = self._wire_m(self.span, self.span.design.catenary_hot_m)
        return self.fitted(padded(along_m, 0.04), padded(np.r_[ground_m, hot_m], 0.08), self.fontMetrics().height())

    def draw(self, painter: QPainter, frame: Frame) -> None:
        span = self.span
        if span is None:
            return
        design = span.design
        (along_m, ground_m) = self._ground(span)
        curves = [(self.tr("Hot"), self._wire_m(span, design.catenary_hot_m), QPen(self.blue(), 1.8))]
        if design.catenary_cold_m is not None:
            cold_m = self._wire_m(span, design.catenary_cold_m)
            curves.append((self.tr("Cold"), cold_m, QPen(self.ink(), 1, Qt.PenStyle.DotLine)))
        curves.append(
            (self.tr("Clearance"), ground_m + design.ground_clearance_m, QPen(GREEN, 1, Qt.PenStyle.DashLine))
        )
        self.draw_key(painter, frame, [(name, pen) for name, _, pen in curves])
        painter.setClipRect(frame.box)
        self.draw_ground(painter, frame, along_m, ground_m)
        for _, level_m, pen in curves:
            self.draw_curve(painter, frame, along_m, level_m, pen)
        painter.setPen(QPen(self.ink(), 2.5))
        for end in (0, -1):
            foot = frame.point(along_m[end], ground_m[end])
            painter.drawLine(foot, frame.point(along_m[end], ground_m[end] + span.height_m))

    def _ground(self, span: Span) -> tuple[np.ndarray, np.ndarray]:
        return np.linspace(0, span.length_m, _POINTS), np.linspace(0, span.rise_m, _POINTS)

    def _wire_m(self, span: Span, catenary_m: float) -> np.ndarray:
        return span.height_m + wire_rise_m(self._ground(span)[0], span.length_m, span.rise_m, catenary_m)


class SagPreview(QWidget):
    """Its span follows the design span until the user sets another."""

    def __init__(self) -> None:
        super().__init__()
        self._design: Design | None = None
        self._design_span_m = 0
        self.length = QSpinBox()
        self.rise = QSpinBox()
        self.height_choice = QComboBox()
        self.plot = SagPlot()
        self.figures = plain_label()
        self.figures.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.figures.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.figures.setMinimumHeight(6 * self.fontMetrics().lineSpacing())
        for box, lowest, highest in ((self.length, 1, 5000), (self.rise, -1000, 1000)):
            box.setRange(lowest, highest)
            box.setSingleStep(10)
            box.valueChanged.connect(self._show)
        self.height_choice.currentIndexChanged.connect(self._show)
        form = QFormLayout()
        form.addRow(self.tr("Span (m)"), self.length)
        form.addRow(self.tr("Far tower is higher by (m)"), self.rise)
        form.addRow(self.tr("Wire height (m)"), self.height_choice)
        layout = QVBoxLayout(self)
        layout.addLayout(form)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.figures)

    def reset(self) -> None:
        self._design = None
        self._design_span_m = self.length.value()
        self.rise.setValue(0)
        self.height_choice.clear()

    def show_design(self, design: Design | None, fault: str) -> None:
        self.plot.message = f"{self.tr('Correct the marked field to see the sag.')}\n\n{fault}"
        self._design = None
        if design is not None:
            if self.length.value() == self._design_span_m:
                self.length.setValue(round(design.design_span_m))
            self._design_span_m = round(design.design_span_m)
            chosen_m = self.height_choice.currentData()
            heights_m = sorted({height_m for tower in design.towers for height_m in tower.heights_m})
            self.height_choice.clear()
            for height_m in heights_m:
                self.height_choice.addItem(number(height_m, 0 if height_m.is_integer() else 2), height_m)
            self.height_choice.setCurrentIndex(heights_m.index(chosen_m) if chosen_m in heights_m else 0)
        self._design = design
        self._show()

    def _show(self) -> None:
        span = None
        if self._design is not None:
            span = Span(self._design, self.length.value(), self.rise.value(), self.height_choice.currentData())
        self.plot.span = span
        self.plot.update()
        self.figures.setText("\n".join(self._figures(span)) if span else "")

    def _figures(self, span: Span) -> list[str]:
        design = span.design
        states = [
            (self.tr("Hot sag: {0} m (catenary constant {1} m)"), design.catenary_hot_m),
            (self.tr("Cold sag: {0} m (catenary constant {1} m)"), design.catenary_cold_m),
        ]
        lines = [text.format(number(span.sag_m(c_m), 2), number(c_m)) for text, c_m in states if c_m is not None]
        spare_m = span.clearance_m - design.ground_clearance_m
        verdict = (
            self.tr("Clearance: {0} m, {1} m to spare") if spare_m >= 0 else self.tr("Clearance: {0} m, {1} m too low")
        )
        lines.append(verdict.format(number(span.clearance_m, 2), number(abs(spare_m), 2)))
        lines.append(
            self.tr("This height clears level ground up to a span of {} m.").format(number(int(span.longest_level_m)))
        )
        if not design.min_span_m <= span.length_m <= design.max_span_m:
            lines.append(self.tr("The design does not allow a span of this length."))
        elif abs(span.rise_m) > (design.max_height_difference_m or np.inf):
            lines.append(self.tr("The design does not allow this height difference."))
        return lines
