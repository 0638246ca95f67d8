"""A weight slider and a limit for each objective."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QDoubleSpinBox, QGridLayout, QLabel, QSlider, QWidget

from ..text import number
from .options import Measure

_FIELDS = ("cost", "impact", "access_km", "coverage", "disruption", "emissions")


@dataclass(frozen=True)
class _Row:
    name: QLabel
    weight: QSlider
    share: QLabel
    limited: QCheckBox
    percent: QDoubleSpinBox


class Priorities(QWidget):
    """Settings last from one layer to the next, so that two runs can be judged alike."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._objectives: list[Measure] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(1, 1)
        self._rows = {field: self._add_row(line, field) for line, field in enumerate(_FIELDS)}
        self.show_objectives([])

    def show_objectives(self, objectives: list[Measure]) -> None:
        self._objectives = objectives
        shown = {objective.field: objective for objective in objectives}
        for field, row in self._rows.items():
            for widget in vars(row).values():
                widget.setVisible(field in shown)
            if field in shown:
                row.name.setText(self.tr("{} weight").format(shown[field].name))
                row.weight.setAccessibleName(row.name.text())
                suffix = self.tr(" % less") if shown[field].maximised else self.tr(" % more")
                row.percent.setSuffix(self.tr(" % dearer") if field == "cost" else suffix)
        self._show_shares()

    def weights(self) -> list[float]:
        return [self._rows[objective.field].weight.value() for objective in self._objectives]

    def allowed(self, count: int) -> np.ndarray:
        """Which of the `count` options keep every limit that is switched on."""
        allowed = np.ones(count, bool)
        for objective in self._objectives:
            row = self._rows[objective.field]
            if row.limited.isChecked():
                allowed &= objective.within(row.percent.value())
        return allowed

    def _add_row(self, line: int, field: str) -> _Row:
        row = _Row(
            QLabel(), QSlider(Qt.Orientation.Horizontal), QLabel(), QCheckBox(self.tr("at most")), QDoubleSpinBox()
        )
        for column, (name, widget) in enumerate(vars(row).items()):
            widget.setObjectName(f"{field}_{name}")
            self._grid.addWidget(widget, line, column)
        row.weight.setRange(0, 100)
        row.weight.setValue(50)
        row.weight.setToolTip(self.tr("How much this objective counts in the ranking"))
        row.share.setMinimumWidth(self.fontMetrics().horizontalAdvance("100 %  "))
        row.percent.setRange(0, 9999)
        row.percent.setDecimals(1)
        row.percent.setValue(5)
        row.percent.setEnabled(False)
        for widget in (row.limited, row.percent):
            widget.setToolTip(self.tr("Grey out whatever is worse than the best in this objective by more than this"))
        row.limited.toggled.connect(row.percent.setEnabled)
        for signal in (row.weight.valueChanged, row.limited.toggled, row.percent.valueChanged):
            signal.connect(self._announce)
        return row

    def _announce(self) -> None:
        self._show_shares()
        self.changed.emit()

    def _show_shares(self) -> None:
        weights = self.weights()
        for objective, weight in zip(self._objectives, weights):
            self._rows[objective.field].share.setText(f"{number(100 * weight / (sum(weights) or 1))} %")
