"""A list of like entries, such as the heights of a tower type, as a table of fields."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ..text import plain_label
from .fields import Field, as_object, button

_MIN_FIELD_LETTERS = 9


class Entry(NamedTuple):
    """The fields of one entry, and the button that removes it."""

    fields: dict[str, Field]
    remove: QToolButton


class Table(QWidget):
    """Each entry is a row, or a column if `in_columns`. The user can remove entries until `least` are left."""

    changed = pyqtSignal()

    def __init__(
        self, make_fields: Callable[[], dict[str, Field]], add_text: str, least: int = 0, in_columns: bool = False
    ) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._make_fields = make_fields
        self._least = least
        self._in_columns = in_columns
        # A grid never reuses a line. An empty one takes no room.
        self._last_line = 0
        self._grid = QGridLayout()
        self._titles = [plain_label(field.title) for field in make_fields().values()]
        for place, title in enumerate(self._titles):
            title.setWordWrap(not in_columns)
            self._place(title, 0, place)
        self.add = button(add_text, "/symbologyAdd.svg")
        self.add.clicked.connect(lambda: self.append({}))
        self.buttons = QHBoxLayout()
        self.buttons.addWidget(self.add)
        self.buttons.addStretch(1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self._grid)
        layout.addLayout(self.buttons)
        self._entries_changed()

    def tree(self) -> list[dict[str, Field]]:
        return [entry.fields for entry in self.entries]

    def load(self, entries: list[Any]) -> None:
        while self.entries:
            self._remove(self.entries[-1])
        for values in entries or [{}] * self._least:
            self._add(values)

    def append(self, values: dict[str, Any]) -> None:
        """Add an entry for the user, who goes on typing in its first field."""
        first, *_ = self._add(values).fields.values()
        first.editor.setFocus()

    def _add(self, values: Any) -> Entry:
        entry = Entry(self._make_fields(), QToolButton())
        entry.remove.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        entry.remove.setToolTip(self.tr("Remove"))
        entry.remove.clicked.connect(lambda: self._remove(entry))
        for key, field in entry.fields.items():
            field.set_value(as_object(values).get(key))
            field.setMinimumWidth(_MIN_FIELD_LETTERS * self.fontMetrics().horizontalAdvance("0"))
            field.changed.connect(self.changed)
        self._last_line += 1
        for place, widget in enumerate([*entry.fields.values(), entry.remove]):
            self._place(widget, self._last_line, place)
        # The Tab key reaches the new fields just before the Add button.
        before = self.entries[-1].remove if self.entries else self.add
        for widget in (*(field.editor for field in entry.fields.values()), entry.remove, self.add):
            self.setTabOrder(before, widget)
            before = widget
        self.entries.append(entry)
        self._entries_changed()
        return entry

    def _place(self, widget: QWidget, line: int, place: int) -> None:
        row, column = (place, line) if self._in_columns else (line, place)
        self._grid.addWidget(widget, row, column, Qt.AlignmentFlag.AlignTop)

    def _remove(self, entry: Entry) -> None:
        self.entries.remove(entry)
        for widget in (*entry.fields.values(), entry.remove):
            self._grid.removeWidget(widget)
            widget.hide()
            widget.deleteLater()
        self._entries_changed()

    def _entries_changed(self) -> None:
        for title in self._titles:
            title.setVisible(bool(self.entries))
        for entry in self.entries:
            entry.remove.setEnabled(len(self.entries) > self._least)
        self.changed.emit()
