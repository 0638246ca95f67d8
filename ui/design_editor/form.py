"""A line design as a form. `parse_design` is its only judge, so the editor and the algorithms always agree."""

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
from ...core.line.design.design_file import FORMAT, DesignError, parse_design
from ...core.line.design.line_design import Design
from ..text import plain_label
from . import groups
from .fields import Field, as_object, leaves, read_fields
from .towers_page import TowersPage


class DesignForm(QTabWidget):
    """After each change, `design` is the design, or None while `errors` holds a message for some field."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.design: Design | None = None
        self.errors: dict[Field, str] = {}
        self._loading = False
        self.line = groups.line_group()
        self.towers = TowersPage()
        self.conductor = groups.conductor_group()
        self.constants = groups.constants_group()
        self.by_conductor = QRadioButton(self.tr("Work the sag out from a conductor"))
        self.by_constants = QRadioButton(self.tr("Give the catenary constants"))
        self.crossings = {kind: groups.crossing_group() for kind in groups.crossing_names()}
        self.crossed = {kind: QGroupBox(name) for kind, name in groups.crossing_names().items()}
        rules = QWidget()
        grid = QGridLayout(rules)
        grid.setContentsMargins(0, 0, 0, 0)
        for place, (kind, box) in enumerate(self.crossed.items()):
            box.setCheckable(True)
            box.toggled.connect(self._check)
            QVBoxLayout(box).addWidget(self.crossings[kind])
            grid.addWidget(box, *divmod(place, 2))
        hint = plain_label(self.tr("A rule applies when an algorithm is given a layer of that kind to cross."))
        self._add_page(self.tr("Line"), self.line)
        self._add_page(self.tr("Wire"), self.by_conductor, self.by_constants, self.conductor, self.constants)
        self._add_page(self.tr("Towers"), self.towers)
        self._add_page(self.tr("Crossings"), hint, rules)
        for group in (self.line, self.conductor, self.constants, *self.crossings.values()):
            group.changed.connect(self._check)
        self.towers.changed.connect(self._check)
        self.by_conductor.toggled.connect(self._switch_wire)

    def fields(self) -> dict[str, Field]:
        """The fields in use, by their path in the file."""
        return dict(leaves(self._tree()))

    def data(self) -> dict[str, Any]:
        return {"format": FORMAT, **read_fields(self._tree())}

    def load(self, data: dict[str, Any]) -> list[str]:
        """Returns the paths of the values in `data` that the form has no place for."""
        self._loading = True
        self.line.load(data)
        self.constants.load(data)
        self.conductor.load(data.get("conductor"))
        (self.by_constants if data.get("conductor") is None else self.by_conductor).setChecked(True)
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

    def _tree(self) -> dict[str, Any]:
        wire = {"conductor": self.conductor.fields} if self.by_conductor.isChecked() else self.constants.fields
        rules = {kind: group.fields for kind, group in self.crossings.items() if self.crossed[kind].isChecked()}
        return {**self.line.fields, **wire, **({"crossings": rules} if rules else {}), "towers": self.towers.tree()}

    def _switch_wire(self, by_conductor: bool) -> None:
        hot, cold = self.constants.fields.values()
        if not (by_conductor or self._loading or self.design is None or hot.editor.text()):
            constants_m = self.design.catenary_hot_m, self.design.catenary_cold_m
            for field, constant_m in zip((hot, cold), constants_m):
                field.set_value(constant_m and round(constant_m, 1))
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
            # The one fault of no single field is a family without a tension type.
            field = fields.get(error.key) or fields["towers[0].kind"]
            self.errors.setdefault(field, self._message(error, fields))
        for field in self.findChildren(Field):
            field.show_error(self.errors.get(field, ""))
        for tabs in (self, self.towers.tabs):
            faulty = {_tab_of(tabs, field) for field in self.errors}
            for index in range(tabs.count()):
                tabs.setTabIcon(index, QgsApplication.getThemeIcon("/mIconWarning.svg") if index in faulty else QIcon())
        self.changed.emit()

    def _message(self, error: DesignError, fields: dict[str, Field]) -> str:
        """The file's reason, in the form's words."""
        if error.key not in fields:
            return f"{self.tr('The design')} {error.reason}"
        if read_fields(fields[error.key]) is None:
            return self.tr("Fill this in.")
        titles = {path.rpartition(".")[2]: field.title.partition(" (")[0].lower() for path, field in fields.items()}
        reason = re.sub(r"\b[a-z]+(_[a-z]+)+\b", lambda key: titles.get(key.group(), key.group()), error.reason)
        return f"{self.tr('This')} {reason}"


def _tab_of(tabs: QTabWidget, field: Field) -> int:
    return next((index for index in range(tabs.count()) if tabs.widget(index).isAncestorOf(field)), -1)


def _is_blank(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, str) and not value.strip())
