"""A weight slider and a limit for each objective."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QDoubleSpinBox, QGridLayout, QLabel, QSlider, QWidget

from ...core.line.objectives import OBJECTIVE_NAMES
from ..text import number
from .options import Measure

# The objectives of routes, and then the further ones of siting plans.
_FIELDS = (*OBJECTIVE_NAMES, "coverage", "disruption", "emissions")


@dataclass(frozen=True)
class _Row:
    """The widgets of one objective, from left to right."""

    name: QLabel
    weight: QSlider
    share: QLabel
    limited: QCheckBox
    percent: QDoubleSpinBox


class Priorities(QWidget):
    """The controls with which the user weights and limits the objectives.

    The settings are kept when another layer is opened, so that two runs can be ranked in the same way.
    """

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
        """Show the rows of these objectives, and hide the others."""
        self._objectives = objectives
        shown = {objective.field: objective for objective in objectives}
        for field, row in self._rows.items():
            for widget in vars(row).values():
                widget.setVisible(field in shown)
            if field in shown:
                row.name.setText(self.tr("{} weight").format(shown[field].name))
                row.weight.setAccessibleName(row.name.text())
                suffix = self.tr(" % less") if shown[field].maximised else self.tr(" % more")
                row.percent.setSuffix(suffix)
        self._show_shares()

    def weights(self) -> list[float]:
        """The position of each visible slider, in the order of the objectives."""
        return [self._rows[objective.field].weight.value() for objective in self._objectives]

    def allowed(self, count: int) -> np.ndarray:
        """A mask of those of the `count` options that are within every active limit."""
        allowed = np.ones(count, bool)
        for objective in self._objectives:
            row = self._rows[objective.field]
            if row.limited.isChecked():
                allowed &= objective.within(row.percent.value())
        return allowed

    def _add_row(self, line: int, field: str) -> _Row:
        row = _Row(
            name=QLabel(),
            weight=QSlider(Qt.Orientation.Horizontal),
            share=QLabel(),
            limited=QCheckBox(self.tr("at most")),
            percent=QDoubleSpinBox(),
        )
        for column, (name, widget) in enumerate(vars(row).items()):
            widget.setObjectName(f"{field}_{name}")
            self._grid.addWidget(widget, line, column)
        row.weight.setRange(0, 100)
        row.weight.setValue(50)
        row.weight.setToolTip(self.tr("The importance of this objective in the ranking"))
        row.share.setMinimumWidth(self.fontMetrics().horizontalAdvance("100 %  "))
        row.percent.setRange(0, 9999)
        row.percent.setDecimals(1)
        row.percent.setValue(5)
        row.percent.setEnabled(False)
        limit_tip = self.tr("Options further than this from the best value turn grey and get no rank")
        row.limited.setToolTip(limit_tip)
        row.percent.setToolTip(limit_tip)
        row.limited.toggled.connect(row.percent.setEnabled)
        for signal in (row.weight.valueChanged, row.limited.toggled, row.percent.valueChanged):
            signal.connect(self._on_change)
        return row

    def _on_change(self) -> None:
        self._show_shares()
        self.changed.emit()

    def _show_shares(self) -> None:
        weights = self.weights()
        total = sum(weights) or 1
        for objective, weight in zip(self._objectives, weights):
            self._rows[objective.field].share.setText(f"{number(100 * weight / total)} %")
