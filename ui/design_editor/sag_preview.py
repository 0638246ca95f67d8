"""One span of the design being edited, drawn and measured as the user types."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPainter, QPen
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QSpinBox, QVBoxLayout, QWidget

from ...core.line.catenary import level_span_for_sag_m, sag_m, wire_rise_m
from ...core.line.design.line_design import Design
from ..plot import CLEARANCE_PEN, Frame, Plot, padded_range
from ..text import number, plain_label

_POINTS = 81


@dataclass(frozen=True)
class Span:
    """A span between two towers of equal height, on ground with a constant slope."""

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
        """The longest span on level ground in which the hot wire keeps the ground clearance."""
        max_sag_m = self.height_m - self.design.ground_clearance_m
        return level_span_for_sag_m(max_sag_m, self.design.catenary_hot_m)


class SagPlot(Plot):
    """A chart of one span from the side, with the hot and the cold wire."""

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
        y_range = padded_range(np.r_[ground_m, hot_m], 0.08)
        return self.fit_frame(padded_range(along_m, 0.04), y_range, self.fontMetrics().height())

    def draw(self, painter: QPainter, frame: Frame) -> None:
        span = self.span
        if span is None:
            return
        design = span.design
        along_m, ground_m = self._ground(span)
        hot_m = self._wire_m(span, design.catenary_hot_m)
        curves = [(self.tr("Hot"), hot_m, QPen(self.wire_colour(), 1.8))]
        if design.catenary_cold_m is not None:
            cold_m = self._wire_m(span, design.catenary_cold_m)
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


class SagPreview(QWidget):
    """The chart of one span, with its controls and its sags in numbers.

    The span's length follows the design span, until the user sets another length.
    """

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
        form.addRow(self.tr("Height difference (m)"), self.rise)
        form.addRow(self.tr("Wire height (m)"), self.height_choice)
        layout = QVBoxLayout(self)
        layout.addLayout(form)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.figures)

    def reset(self) -> None:
        """Forget the user's settings, before another design is opened."""
        self._design = None
        self._design_span_m = self.length.value()
        self.rise.setValue(0)
        self.height_choice.clear()

    def show_design(self, design: Design | None, error: str) -> None:
        """Show a span of this design. If there is no valid design, show `error`."""
        self.plot.message = f"{self.tr('Correct the marked field to see the sag.')}\n\n{error}"
        self._design = None
        if design is not None:
            if self.length.value() == self._design_span_m:
                self.length.setValue(round(design.design_span_m))
            self._design_span_m = round(design.design_span_m)
            self._list_heights(design)
        self._design = design
        self._show()

    def _list_heights(self, design: Design) -> None:
        chosen_m = self.height_choice.currentData()
        heights_m = sorted({height_m for tower in design.towers for height_m in tower.heights_m})
        self.height_choice.clear()
        for height_m in heights_m:
            decimals = 0 if height_m.is_integer() else 2
            self.height_choice.addItem(number(height_m, decimals), height_m)
        self.height_choice.setCurrentIndex(heights_m.index(chosen_m) if chosen_m in heights_m else 0)

    def _show(self) -> None:
        span = None
        if self._design is not None:
            height_m = self.height_choice.currentData()
            span = Span(self._design, self.length.value(), self.rise.value(), height_m)
        self.plot.span = span
        self.plot.update()
        self.figures.setText("\n".join(self._figures(span)) if span else "")

    def _figures(self, span: Span) -> list[str]:
        design = span.design
        states = [
            (self.tr("Hot sag: {0} m (catenary constant {1} m)"), design.catenary_hot_m),
            (self.tr("Cold sag: {0} m (catenary constant {1} m)"), design.catenary_cold_m),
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
        lines.append(text.format(number(int(span.longest_level_m))))

        if not design.min_span_m <= span.length_m <= design.max_span_m:
            lines.append(self.tr("The design does not allow a span of this length."))
        elif abs(span.rise_m) > (design.max_height_difference_m or np.inf):
            lines.append(self.tr("The design does not allow this height difference."))
        return lines
