"""A line design as a form. Only `parse_design` checks it, so the editor and the algorithms always agree."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFrame, QGroupBox, QMenu, QRadioButton, QScrollArea, QTabWidget, QVBoxLayout, QWidget

from ...algorithms.gis.compat import tr
from ...core.errors import InputError
from ...core.line.design.design_file import parse_design
from ...core.line.design.design_keys import MISSING, DesignError
from ...core.line.design.formats import known_keys
from ...core.line.design.labels import LABELS, label_at, part_and_key, with_labels
from ...core.line.design.line_design import Design
from ...core.line.design.presets import NESC_DISTRICTS, STANDARD_CONDUCTORS
from ..text import plain_label
from . import field_groups
from .crossings_page import CrossingsPage
from .fields import Field, Price, as_list, button, leaves, read_fields
from .table import Table
from .towers_page import TowersPage

# More than any price has, and few enough to drop the noise of binary arithmetic.
_PRICE_DIGITS = 12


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
        self._opened_format = 1
        self.line = field_groups.line_group()
        self.clearances = field_groups.clearance_group()
        self.insulator = field_groups.insulator_group()
        insulator_box = QGroupBox(tr(LABELS["design"]["insulator"]))
        QVBoxLayout(insulator_box).addWidget(self.insulator)
        self._add_page(self.tr("Line"), self.line)
        self._add_page(self.tr("Clearances"), self.clearances, insulator_box)
        self._add_wire_page()
        self._add_weather_page()
        self.towers = TowersPage()
        self._add_page(self.tr("Towers"), self.towers)
        self.crossings = CrossingsPage()
        hint = plain_label(self.tr("A rule is used only if you give the algorithm a crossing layer of that kind."))
        self._add_page(self.tr("Crossings"), hint, self.crossings)
        groups = (self.line, self.clearances, self.insulator, self.conductor, self.constants)
        for part in (*groups, self.weather, self.towers, self.crossings):
            part.changed.connect(self._check)
        self.by_conductor.toggled.connect(self._switch_wire)

    def fields(self) -> dict[str, Field]:
        """The fields in use, by their path in the file."""
        return dict(leaves(self._tree()))

    def data(self) -> dict[str, Any]:
        """The JSON to write to the file. Format 1 is kept for as long as it can hold the design."""
        values = read_fields(self._tree())
        has_classes = any("classes" in rule for rule in values.get("crossings", {}).values())
        needs_format_2 = has_classes or not all(_is_in_format_1(path) for path, _ in leaves(values))
        return {"format": 2 if needs_format_2 else self._opened_format, **values}

    def load(self, data: dict[str, Any]) -> list[str]:
        """Fill the form from a file's JSON. Returns the paths of the values that have no field."""
        self._loading = True
        self._opened_format = int(data["format"])
        for group in (self.line, self.clearances, self.constants):
            group.load(data)
        self.insulator.load(data.get("insulator"))
        self.conductor.load(data.get("conductor"))
        choice = self.by_constants if data.get("conductor") is None else self.by_conductor
        choice.setChecked(True)
        self.weather.load(as_list(data.get("weather")))
        self.towers.load(data.get("towers"))
        self.crossings.load(data.get("crossings"))
        self._loading = False
        self._check()
        # The name of a class is kept, but with tidy spaces.
        kept = {_without_spaces(path) for path, _ in leaves(self.data())}
        return [path for path, value in leaves(data) if _without_spaces(path) not in kept and not _is_blank(value)]

    def scale_prices(self, factor: float, currency: str | None) -> None:
        """Multiply every price, also in a rule that is switched off. A price that is no number stays as typed."""
        self._loading = True
        for field in self.findChildren(Price):
            price = read_fields(field)
            if isinstance(price, (int, float)):
                field.set_value(float(f"{price * factor:.{_PRICE_DIGITS}g}"))
        self.line.fields["currency"].set_value(currency)
        self._loading = False
        self._check()

    def reveal(self, field: Field) -> None:
        """Open the tabs that contain a field, scroll to it, and give it the focus."""
        widget = field
        while widget is not self:
            widget = widget.parentWidget()
            if isinstance(widget, QTabWidget):
                widget.setCurrentIndex(_tab_of(widget, field))
            elif isinstance(widget, QScrollArea):
                widget.ensureWidgetVisible(field)
        field.editor.setFocus()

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

    def _add_wire_page(self) -> None:
        self.by_conductor = QRadioButton(self.tr("Calculate the sag from a conductor"))
        self.by_constants = QRadioButton(self.tr("Enter the catenary constants"))
        self.standard_conductors = button(self.tr("Fill in a standard conductor"), "/mActionEditPaste.svg")
        menu = QMenu(self)
        for values in STANDARD_CONDUCTORS:
            action = menu.addAction(f"{values['name']}, {values['area_mm2']:.0f} mm²")
            action.triggered.connect(lambda _, values=values: self._fill_conductor(values))
        self.standard_conductors.setMenu(menu)
        self.conductor = field_groups.conductor_group()
        self.constants = field_groups.constants_group()
        choices = (self.by_conductor, self.by_constants)
        self._add_page(self.tr("Wire"), *choices, self.standard_conductors, self.conductor, self.constants)

    def _add_weather_page(self) -> None:
        self.weather = Table(field_groups.weather_fields, self.tr("Add a case"), in_columns=True)
        self.districts = button(self.tr("Add an NESC district"), "/symbologyAdd.svg")
        menu = QMenu(self)
        for values in NESC_DISTRICTS:
            menu.addAction(values["name"]).triggered.connect(lambda _, values=values: self.weather.append(values))
        self.districts.setMenu(menu)
        self.weather.buttons.insertWidget(1, self.districts)
        self._weather_hint = plain_label()
        self._add_page(self.tr("Weather"), self._weather_hint, self.weather)

    def _fill_conductor(self, values: dict[str, Any]) -> None:
        """How the wire is strung, and its temperatures, stay as they are."""
        self._loading = True
        for key, value in values.items():
            self.conductor.fields[key].set_value(value)
        self._loading = False
        self._check()

    def _tree(self) -> dict[str, Any]:
        """The fields in use, nested as their keys are in the file."""
        tree: dict[str, Any] = {**self.line.fields, **self.clearances.fields}
        if read_fields(self.insulator.fields):
            tree["insulator"] = self.insulator.fields
        if self.by_conductor.isChecked():
            tree["conductor"] = self.conductor.fields
            tree["weather"] = self.weather.tree()
        else:
            tree.update(self.constants.fields)
        tree["crossings"] = self.crossings.tree()
        tree["towers"] = self.towers.tree()
        return {key: branch for key, branch in tree.items() if branch not in ({}, [])}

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
        self._show_wire_fields()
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
            field, message = self._placed(error, fields)
            self.errors.setdefault(field, message)
        self._show_errors()
        self.changed.emit()

    def _show_wire_fields(self) -> None:
        has_conductor = self.by_conductor.isChecked()
        for widget in (self.standard_conductors, self.conductor, self.weather):
            widget.setVisible(has_conductor)
        self.constants.setVisible(not has_conductor)
        if has_conductor:
            hint = self.tr("The everyday, hot and cold cases are on the Wire tab. Add cases of wind and ice here.")
        else:
            hint = self.tr("Weather cases need a conductor. Choose one on the Wire tab.")
        self._weather_hint.setText(hint)

    def _show_errors(self) -> None:
        for field in self.findChildren(Field):
            field.show_error(self.errors.get(field, ""))
        warning = QgsApplication.getThemeIcon("/mIconWarning.svg")
        for tabs in (self, self.towers.tabs, self.crossings):
            with_errors = {_tab_of(tabs, field) for field in self.errors}
            for index in range(tabs.count()):
                tabs.setTabIcon(index, warning if index in with_errors else QIcon())

    def _placed(self, error: DesignError, fields: dict[str, Field]) -> tuple[Field, str]:
        """The field at which to show an error, and its message, which has labels in place of the file's keys."""
        reason = with_labels(error.reason)
        name_fields = self.crossings.name_fields()
        if error.key in fields:
            is_missing = error.reason == MISSING
            return fields[error.key], self.tr("Enter a value.") if is_missing else f"{self.tr('This')} {reason}"
        if error.key in name_fields:
            field = name_fields[error.key]
            return field, f"{self.tr('This')} {reason}" if field.value() else self.tr("Enter a value.")
        if error.key == "towers":
            return fields["towers[0].kind"], f"{self.tr('The design')} {reason}"
        # The error is in a whole list, and goes to its first field.
        first = next((path for path in fields if path.startswith(error.key)), "name")
        return fields[first], f'"{label_at(error.key)}" {reason}'


def _tab_of(tabs: QTabWidget, field: Field) -> int:
    """The index of the tab that contains a field, or -1."""
    for index in range(tabs.count()):
        if tabs.widget(index).isAncestorOf(field):
            return index
    return -1


def _is_blank(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, str) and not value.strip())


def _is_in_format_1(path: str) -> bool:
    part, key = part_and_key(path)
    return key in known_keys(part, 1)


def _without_spaces(path: str) -> str:
    return "".join(path.split())
