"""The Towers page of the line design editor: a tab for each type, with its heights and prices."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from . import field_groups
from .fields import as_list, as_object, button, read_fields
from .table import Table

_MAX_TITLE_LETTERS = 16


class TypePage(QWidget):
    """The fields of one tower type, and a row for each of its heights."""

    changed = pyqtSignal()

    def __init__(self, values: Any) -> None:
        super().__init__()
        self.group = field_groups.tower_group()
        self.heights = Table(field_groups.height_fields, self.tr("Add a height"), least=1)
        layout = QVBoxLayout(self)
        layout.addWidget(self.group)
        layout.addWidget(self.heights)
        layout.addStretch(1)
        self.group.load(values)
        self.heights.load(as_list(as_object(values).get("heights")))
        self.group.changed.connect(self.changed)
        self.heights.changed.connect(self.changed)

    def tree(self) -> dict[str, Any]:
        """The fields, nested as their keys are in the file."""
        return {**self.group.fields, "heights": self.heights.tree()}


class TowersPage(QWidget):
    """A tab for each tower type, with buttons to copy a type or remove it."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.tabs = QTabWidget()
        self.add = button(self.tr("Copy this type"), "/mActionEditCopy.svg")
        self.remove = button(self.tr("Remove this type"), "/symbologyRemove.svg")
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
        page.group.fields["name"].editor.setFocus()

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
