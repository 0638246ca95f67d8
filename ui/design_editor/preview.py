"""One span of the design being edited, drawn and measured as the user types."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QSpinBox, QTabWidget, QVBoxLayout, QWidget

from ...core.line.design.line_design import Design
from ..text import number, plain_label
from .cross_section import CrossSectionPlot
from .sag_plot import SagPlot
from .span import Span


class Preview(QWidget):
    """The two charts of one span, with its controls, and the figures of the chart that is shown.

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
        self.cross_section = CrossSectionPlot()
        self.views = QTabWidget()
        self.views.addTab(self.plot, self.tr("Side view"))
        self.views.addTab(self.cross_section, self.tr("Cross-section"))
        self.views.currentChanged.connect(self._show)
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
        layout.addWidget(self.views, 1)
        layout.addWidget(self.figures)

    def reset(self) -> None:
        """Forget the user's settings, before another design is opened."""
        self._design = None
        self._design_span_m = self.length.value()
        self.rise.setValue(0)
        self.height_choice.clear()

    def show_design(self, design: Design | None, error: str) -> None:
        """Show a span of this design. If there is no valid design, show `error`."""
        for plot in (self.plot, self.cross_section):
            plot.message = f"{self.tr('Correct the marked field to see the span.')}\n\n{error}"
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
        for plot in (self.plot, self.cross_section):
            plot.span = span
            plot.update()
        self.rise.setEnabled(self.views.currentWidget() is self.plot)
        self.figures.setText("\n".join(self.views.currentWidget().figures(span)) if span else "")
