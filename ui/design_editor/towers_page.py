"""The Towers page of the line design editor: a tab for each type, with its heights and prices."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QTabWidget, QToolButton, QVBoxLayout, QWidget

from .fields import Choice, Flag, Group, Number, Text, as_list, as_object, read_fields

_MAX_TITLE_LETTERS = 16


class HeightRow(QWidget):
    """One height of a tower type, with its price and a button to remove it."""

    def __init__(self, values: Any) -> None:
        super().__init__()
        self.fields = {
            "height_m": Number(self.tr("Wire height (m)"), self.tr("The height of the lowest wire at the tower")),
            "cost": Number(self.tr("Price"), self.tr("The price of one tower of this type and height")),
        }
        self.remove = QToolButton()
        self.remove.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        self.remove.setToolTip(self.tr("Remove this height"))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for key, field in self.fields.items():
            field.set_value(as_object(values).get(key))
            layout.addWidget(field, 1)
        layout.addWidget(self.remove, 0, Qt.AlignmentFlag.AlignTop)


class TypePage(QWidget):
    """The fields of one tower type, and a row for each of its heights."""

    changed = pyqtSignal()

    def __init__(self, values: Any) -> None:
        super().__init__()
        kinds = {"suspension": self.tr("Suspension"), "tension": self.tr("Tension")}
        self.group = Group(
            name=Text(self.tr("Name")),
            kind=Choice(self.tr("Kind"), kinds, self.tr("A tension tower ends a section of the line")),
            max_angle_deg=Number(
                self.tr("Maximum turn (°)"), self.tr("The largest turn of the line at this type of tower")
            ),
            terminal=Flag(self.tr("Can end a line"), self.tr("If no type has this, any tension type can end a line")),
        )
        self.group.load(values)
        self.group.changed.connect(self.changed)
        self.rows: list[HeightRow] = []
        self.add = _button(self.tr("Add a height"), "/symbologyAdd.svg")
        self.add.clicked.connect(lambda: self._add_row({}).fields["height_m"].setFocus())
        self._rows_layout = QVBoxLayout()
        titles = QHBoxLayout()
        layout = QVBoxLayout(self)
        layout.addWidget(self.group)
        layout.addLayout(titles)
        layout.addLayout(self._rows_layout)
        layout.addWidget(self.add, 0, Qt.AlignmentFlag.AlignLeft)
        layout.addStretch(1)
        for height in as_list(as_object(values).get("heights")) or [{}]:
            self._add_row(height)
        for field in self.rows[0].fields.values():
            titles.addWidget(QLabel(field.title), 1)
        titles.addSpacing(self.rows[0].remove.sizeHint().width() + layout.spacing())

    def tree(self) -> dict[str, Any]:
        """The fields, nested as their keys are in the file."""
        return {**self.group.fields, "heights": [row.fields for row in self.rows]}

    def _add_row(self, values: Any) -> HeightRow:
        row = HeightRow(values)
        before = self.rows[-1].remove if self.rows else self.group.fields["terminal"].editor
        self.rows.append(row)
        self._rows_layout.addWidget(row)
        for widget in (*(field.editor for field in row.fields.values()), row.remove, self.add):
            self.setTabOrder(before, widget)
            before = widget
        for field in row.fields.values():
            field.changed.connect(self.changed)
        row.remove.clicked.connect(lambda: self._remove_row(row))
        self._rows_changed()
        return row

    def _remove_row(self, row: HeightRow) -> None:
        self.rows.remove(row)
        row.hide()
        row.deleteLater()
        self._rows_changed()

    def _rows_changed(self) -> None:
        for row in self.rows:
            row.remove.setEnabled(len(self.rows) > 1)
        self.changed.emit()


class TowersPage(QWidget):
    """A tab for each tower type, with buttons to copy a type or remove it."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.tabs = QTabWidget()
        self.add = _button(self.tr("Copy this type"), "/mActionEditCopy.svg")
        self.remove = _button(self.tr("Remove this type"), "/symbologyRemove.svg")
        self.add.clicked.connect(self._copy)
        self.remove.clicked.connect(lambda: self._remove(self.tabs.currentIndex()))
        buttons = QHBoxLayout()
        buttons.addWidget(self.add)
        buttons.addWidget(self.remove)
        buttons.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(buttons)
        layout.addWidget(self.tabs)

    def pages(self) -> list[TypePage]:
        return [self.tabs.widget(index) for index in range(self.tabs.count())]

    def tree(self) -> list[dict[str, Any]]:
        return [page.tree() for page in self.pages()]

    def load(self, towers: Any) -> None:
        while self.tabs.count():
            self._remove(0)
        for values in as_list(towers) or [{}]:
            self._insert(self.tabs.count(), values)

    def _copy(self) -> None:
        index = self.tabs.currentIndex()
        values = read_fields(self.tree()[index])
        page = self._insert(index + 1, {**values, "name": None})
        self.tabs.setCurrentWidget(page)
        page.group.fields["name"].setFocus()

    def _insert(self, index: int, values: Any) -> TypePage:
        page = TypePage(values)
        page.changed.connect(self._on_change)
        self.tabs.insertTab(index, page, "")
        self._on_change()
        return page

    def _remove(self, index: int) -> None:
        page = self.tabs.widget(index)
        self.tabs.removeTab(index)
        page.deleteLater()
        self._on_change()

    def _on_change(self) -> None:
        for index, page in enumerate(self.pages()):
            name = page.group.fields["name"].value() or self.tr("New")
            title = name[:_MAX_TITLE_LETTERS].replace("&", "&&")  # Qt reads one & as a keyboard shortcut
            self.tabs.setTabText(index, title)
        self.remove.setEnabled(self.tabs.count() > 1)
        self.changed.emit()


def _button(text: str, icon: str) -> QPushButton:
    button = QPushButton(QgsApplication.getThemeIcon(icon), text)
    button.setAutoDefault(False)
    return button
