"""The fields of the line design editor. Each holds one key of the file, and shows its own error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import InputError
from ...core.text import parse_numbers
from ..plot import VERMILION
from ..text import plain_label, rich

_ERROR_STYLE = f"QLineEdit {{ border: 2px solid {VERMILION.name()} }}"


class Field(QWidget):
    """The base class of all fields: an editor widget, with a label for its error message under it."""

    changed = pyqtSignal()

    def __init__(self, editor: Any, edited: Any, help: str = "") -> None:
        """`edited` is the signal that `editor` emits when its value changes."""
        super().__init__()
        self.title = ""
        self.editor = editor
        self.error = plain_label()
        self.error.setStyleSheet(f"color: {VERMILION.name()}; font-weight: bold")
        self.error.hide()
        editor.setToolTip(rich(help))
        edited.connect(self.changed)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(editor)
        layout.addWidget(self.error)
        layout.addStretch()

    def set_title(self, title: str) -> None:
        self.title = title
        self.editor.setAccessibleName(title)

    def value(self) -> Any:
        """The value to write to the file. None leaves the key out."""
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError

    def show_error(self, message: str) -> None:
        """Show a message under the field. An empty message removes the error."""
        if message != self.error.text():
            self.error.setText(message)
            self.error.setVisible(bool(message))
            self.editor.setAccessibleDescription(message)
            self.editor.setStyleSheet(_ERROR_STYLE if message else "")


class Text(Field):
    """A field for one line of text."""

    def __init__(self, help: str = "", blank: str = "") -> None:
        """`blank` says what an empty field means."""
        editor = QLineEdit()
        editor.setPlaceholderText(blank)
        super().__init__(editor, editor.textChanged, help)

    def value(self) -> Any:
        return self.editor.text().strip() or None

    def set_value(self, value: Any) -> None:
        self.editor.setText("" if value is None else str(value))
        self.editor.setCursorPosition(0)


class Number(Text):
    """A field for a number.

    It is not a spin box, because that would round the file's value and silently replace one that is out of range.
    """

    def value(self) -> Any:
        """The number, or None for an empty field. Raises InputError if the text is not a number."""
        text = self.editor.text().strip()
        if not text:
            return None
        (number,) = parse_numbers([text], lambda _: self.tr("This"), _decimal_mark())
        return _int_if_whole(number)

    def set_value(self, value: Any) -> None:
        if isinstance(value, (int, float)) and not isinstance(value, bool):
            value = repr(_int_if_whole(float(value))).replace(".", _decimal_mark())
        super().set_value(value)


class Price(Number):
    """A field for a number in the design's currency."""


class Paragraph(Field):
    """A field for several lines of text."""

    def __init__(self, help: str = "") -> None:
        editor = QPlainTextEdit()
        editor.setTabChangesFocus(True)
        editor.setFixedHeight(5 * editor.fontMetrics().height())
        super().__init__(editor, editor.textChanged, help)

    def value(self) -> Any:
        return self.editor.toPlainText().strip() or None

    def set_value(self, value: Any) -> None:
        self.editor.setPlainText("" if value is None else str(value))


class Flag(Field):
    """A check box. If it is not ticked, the key is left out of the file."""

    def __init__(self, help: str = "") -> None:
        editor = QCheckBox()
        super().__init__(editor, editor.toggled, help)

    def value(self) -> Any:
        return self.editor.isChecked() or None

    def set_value(self, value: Any) -> None:
        self.editor.setChecked(value is True)


class Choice(Field):
    """A list to choose from. `names` maps each value in the file to the name that is shown."""

    def __init__(self, names: Mapping[str, str], help: str = "") -> None:
        editor = QComboBox()
        for value, name in names.items():
            editor.addItem(name, value)
        super().__init__(editor, editor.currentIndexChanged, help)

    def value(self) -> Any:
        return self.editor.currentData()

    def set_value(self, value: Any) -> None:
        self.editor.setCurrentIndex(self.editor.findData(str(value).strip().lower()))


class Group(QWidget):
    """The fields for the keys of one JSON object, one under the other, with their titles."""

    changed = pyqtSignal()

    def __init__(self, fields: dict[str, Field]) -> None:
        super().__init__()
        self.fields = fields
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for field in fields.values():
            layout.addRow(field.title, field)
            field.changed.connect(self.changed)

    def load(self, values: Any) -> None:
        for key, field in self.fields.items():
            field.set_value(as_object(values).get(key))


def button(text: str, icon: str) -> QPushButton:
    made = QPushButton(QgsApplication.getThemeIcon(icon), text)
    made.setAutoDefault(False)
    return made


def as_object(value: Any) -> dict[str, Any]:
    """The value if it is a JSON object, and otherwise an empty one, so that a file with errors still opens."""
    return value if isinstance(value, dict) else {}


def as_list(value: Any) -> list[Any]:
    """Like `as_object`, for a JSON list."""
    return value if isinstance(value, list) else []


def read_fields(tree: Any) -> Any:
    """Convert a tree of dicts, lists and fields to the file's JSON. An invalid number is kept as text."""
    if isinstance(tree, dict):
        values = {key: read_fields(branch) for key, branch in tree.items()}
        return {key: value for key, value in values.items() if value is not None}
    if isinstance(tree, list):
        return [read_fields(branch) for branch in tree]
    try:
        return tree.value()
    except InputError:
        return tree.editor.text()


def leaves(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each leaf of a tree with its path, such as `towers[0].name`. `DesignError.key` has the same form."""
    if isinstance(tree, dict):
        for key, branch in tree.items():
            yield from leaves(branch, f"{path}.{key}" if path else key)
    elif isinstance(tree, list):
        for index, branch in enumerate(tree):
            yield from leaves(branch, f"{path}[{index}]")
    else:
        yield path, tree


def _decimal_mark() -> str:
    return "," if QLocale().decimalPoint() == "," else "."


def _int_if_whole(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
