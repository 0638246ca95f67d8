"""A line design as a form. Only `parse_design` checks it, so the editor and the algorithms always agree."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QGroupBox,
    QRadioButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import InputError
from ...core.line.design.design_file import parse_design
from ...core.line.design.design_keys import DesignError
from ...core.line.design.line_design import Design
from ..text import plain_label
from . import field_groups
from .fields import Field, as_object, leaves, read_fields
from .towers_page import TowersPage

_KEY = re.compile(r"\b[a-z]+(_[a-z]+)+\b")  # such as min_span_m


class DesignForm(QTabWidget):
    """The tabs with all fields of a line design.

    The form is checked after each change. Then `design` holds the design, or is None if `errors` has any message.
    """

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.design: Design | None = None
        self.errors: dict[Field, str] = {}
        self._loading = False
        self.line = field_groups.line_group()
        self.towers = TowersPage()
        self.conductor = field_groups.conductor_group()
        self.constants = field_groups.constants_group()
        self.by_conductor = QRadioButton(self.tr("Calculate the sag from a conductor"))
        self.by_constants = QRadioButton(self.tr("Enter the catenary constants"))
        self.crossings = {kind: field_groups.crossing_group() for kind in field_groups.crossing_names()}
        self.crossed = {kind: QGroupBox(name) for kind, name in field_groups.crossing_names().items()}
        hint = plain_label(self.tr("A rule is used only if you give the algorithm a crossing layer of that kind."))
        self._add_page(self.tr("Line"), self.line)
        self._add_page(self.tr("Wire"), self.by_conductor, self.by_constants, self.conductor, self.constants)
        self._add_page(self.tr("Towers"), self.towers)
        self._add_page(self.tr("Crossings"), hint, self._crossing_grid())
        for group in (self.line, self.conductor, self.constants, *self.crossings.values()):
            group.changed.connect(self._check)
        self.towers.changed.connect(self._check)
        self.by_conductor.toggled.connect(self._switch_wire)

    def fields(self) -> dict[str, Field]:
        """The fields in use, by their path in the file."""
        return dict(leaves(self._tree()))

    def data(self) -> dict[str, Any]:
        """The JSON to write to the file."""
        return {"format": 1, **read_fields(self._tree())}

    def load(self, data: dict[str, Any]) -> list[str]:
        """Fill the form from a file's JSON. Returns the paths of the values that have no field."""
        self._loading = True
        self.line.load(data)
        self.constants.load(data)
        self.conductor.load(data.get("conductor"))
        button = self.by_constants if data.get("conductor") is None else self.by_conductor
        button.setChecked(True)
        self.towers.load(data.get("towers"))
        for kind, group in self.crossings.items():
            rule = as_object(data.get("crossings")).get(kind)
            group.load(rule)
            self.crossed[kind].setChecked(rule is not None)
        self._loading = False
        self._check()
        kept = dict(leaves(self.data()))
        return [path for path, value in leaves(data) if path not in kept and not _is_blank(value)]

    def reveal(self, field: Field) -> None:
        """Open the tabs that contain a field, scroll to it, and give it the focus."""
        widget = field
        while widget is not self:
            widget = widget.parentWidget()
            if isinstance(widget, QTabWidget):
                widget.setCurrentIndex(_tab_of(widget, field))
            elif isinstance(widget, QScrollArea):
                widget.ensureWidgetVisible(field)
        field.setFocus()

    def _add_page(self, title: str, *widgets: QWidget) -> None:
        page = QWidget()
        scroller = QScrollArea()
        layout = QVBoxLayout(page)
        for widget in widgets:
            layout.addWidget(widget)
        layout.addStretch(1)
        scroller.setWidget(page)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.addTab(scroller, title)

    def _crossing_grid(self) -> QWidget:
        """The crossing rules in two columns, each in a box that can be switched off."""
        widget = QWidget()
        grid = QGridLayout(widget)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, (kind, box) in enumerate(self.crossed.items()):
            box.setCheckable(True)
            box.toggled.connect(self._check)
            QVBoxLayout(box).addWidget(self.crossings[kind])
            row, column = divmod(index, 2)
            grid.addWidget(box, row, column)
        return widget

    def _tree(self) -> dict[str, Any]:
        """The fields in use, nested as their keys are in the file."""
        tree: dict[str, Any] = dict(self.line.fields)
        if self.by_conductor.isChecked():
            tree["conductor"] = self.conductor.fields
        else:
            tree.update(self.constants.fields)
        kinds = [kind for kind, box in self.crossed.items() if box.isChecked()]
        if kinds:
            tree["crossings"] = {kind: self.crossings[kind].fields for kind in kinds}
        tree["towers"] = self.towers.tree()
        return tree

    def _switch_wire(self, by_conductor: bool) -> None:
        """When the user switches to catenary constants that are still empty, start from those of the conductor."""
        hot, cold = self.constants.fields.values()
        design = self.design  # setting a field checks the form, which replaces `self.design`
        user_chose_constants = not by_conductor and not self._loading
        if user_chose_constants and design is not None and not hot.editor.text():
            for field, constant_m in ((hot, design.catenary_hot_m), (cold, design.catenary_cold_m)):
                field.set_value(None if constant_m is None else round(constant_m, 1))
        self._check()

    def _check(self) -> None:
        if self._loading:
            return
        self.conductor.setVisible(self.by_conductor.isChecked())
        self.constants.setVisible(not self.by_conductor.isChecked())
        fields = self.fields()
        self.design = None
        self.errors = {}
        for field in fields.values():
            try:
                field.value()
            except InputError as error:
                self.errors[field] = str(error)
        try:
            self.design = parse_design(self.data())
        except DesignError as error:
            # Only one error belongs to no single field: that there is no tension type.
            field = fields.get(error.key) or fields["towers[0].kind"]
            self.errors.setdefault(field, self._message(error, fields))
        self._show_errors()
        self.changed.emit()

    def _show_errors(self) -> None:
        for field in self.findChildren(Field):
            field.show_error(self.errors.get(field, ""))
        warning = QgsApplication.getThemeIcon("/mIconWarning.svg")
        for tabs in (self, self.towers.tabs):
            with_errors = {_tab_of(tabs, field) for field in self.errors}
            for index in range(tabs.count()):
                tabs.setTabIcon(index, warning if index in with_errors else QIcon())

    def _message(self, error: DesignError, fields: dict[str, Field]) -> str:
        """The error's reason, with each key of the file replaced by the title of its field."""
        if error.key not in fields:
            return f"{self.tr('The design')} {error.reason}"
        if read_fields(fields[error.key]) is None:
            return self.tr("Enter a value.")
        titles = {}
        for path, field in fields.items():
            key = path.rpartition(".")[2]
            title_without_unit = field.title.partition(" (")[0]
            titles[key] = title_without_unit.lower()
        reason = _KEY.sub(lambda match: titles.get(match.group(), match.group()), error.reason)
        return f"{self.tr('This')} {reason}"


def _tab_of(tabs: QTabWidget, field: Field) -> int:
    """The index of the tab that contains a field, or -1."""
    for index in range(tabs.count()):
        if tabs.widget(index).isAncestorOf(field):
            return index
    return -1


def _is_blank(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, str) and not value.strip())
