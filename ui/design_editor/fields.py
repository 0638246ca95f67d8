"""The fields of the line design editor. Each holds one key of the file, and shows its own error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from qgis.PyQt.QtCore import QLocale, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QPlainTextEdit, QVBoxLayout, QWidget

from ...core.errors import InputError
from ...core.text import parse_numbers
from ..plot import VERMILION
from ..text import plain_label, rich


class Field(QWidget):
    """`value` is what goes in the file; None leaves the key out."""

    changed = pyqtSignal()

    def __init__(self, title: str, editor: Any, edited: Any, help: str = "") -> None:
        super().__init__()
        self.title = title
        self.editor = editor
        self.error = plain_label()
        self.error.setStyleSheet(f"color: {VERMILION.name()}; font-weight: bold")
        self.error.hide()
        editor.setAccessibleName(title)
        editor.setToolTip(rich(help))
        edited.connect(self.changed)
        self.setFocusProxy(editor)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(editor)
        layout.addWidget(self.error)
        layout.addStretch()

    def value(self) -> Any:
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError

    def show_error(self, message: str) -> None:
        if message != self.error.text():
            self.error.setText(message)
            self.error.setVisible(bool(message))
            self.editor.setAccessibleDescription(message)
            self.editor.setStyleSheet(f"QLineEdit {{ border: 2px solid {VERMILION.name()} }}" if message else "")


class Text(Field):
    def __init__(self, title: str, help: str = "", blank: str = "") -> None:
        """`blank` says what an empty field means."""
        editor = QLineEdit()
        editor.setPlaceholderText(blank)
        super().__init__(title, editor, editor.textChanged, help)

    def value(self) -> Any:
        return self.editor.text().strip() or None

    def set_value(self, value: Any) -> None:
        self.editor.setText("" if value is None else str(value))
        self.editor.setCursorPosition(0)


class Number(Text):
    """Typed freely: a spin box would round what the file holds, and quietly replace a value out of range."""

    def value(self) -> Any:
        """Raises InputError, with the reason alone, if the text is no number."""
        text = self.editor.text().strip()
        if not text:
            return None
        return _shortest(parse_numbers([text], lambda _: self.tr("This"), _decimal_mark())[0])

    def set_value(self, value: Any) -> None:
        is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
        super().set_value(repr(_shortest(float(value))).replace(".", _decimal_mark()) if is_number else value)


class Paragraph(Field):
    def __init__(self, title: str, help: str = "") -> None:
        editor = QPlainTextEdit()
        editor.setTabChangesFocus(True)
        editor.setFixedHeight(5 * editor.fontMetrics().height())
        super().__init__(title, editor, editor.textChanged, help)

    def value(self) -> Any:
        return self.editor.toPlainText().strip() or None

    def set_value(self, value: Any) -> None:
        self.editor.setPlainText("" if value is None else str(value))


class Flag(Field):
    def __init__(self, title: str, help: str = "") -> None:
        editor = QCheckBox(title)
        super().__init__(title, editor, editor.toggled, help)

    def value(self) -> Any:
        return self.editor.isChecked() or None

    def set_value(self, value: Any) -> None:
        self.editor.setChecked(value is True)


class Choice(Field):
    def __init__(self, title: str, names: Mapping[str, str], help: str = "") -> None:
        editor = QComboBox()
        for value, name in names.items():
            editor.addItem(name, value)
        super().__init__(title, editor, editor.currentIndexChanged, help)

    def value(self) -> Any:
        return self.editor.currentData()

    def set_value(self, value: Any) -> None:
        self.editor.setCurrentIndex(self.editor.findData(str(value).strip().lower()))


class Group(QWidget):
    """Titled fields, one under the other, for the keys of one JSON object."""

    changed = pyqtSignal()

    def __init__(self, **fields: Field) -> None:
        super().__init__()
        self.fields = fields
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for field in fields.values():
            layout.addRow("" if isinstance(field, Flag) else field.title, field)
            field.changed.connect(self.changed)

    def load(self, values: Any) -> None:
        for key, field in self.fields.items():
            field.set_value(as_object(values).get(key))


def as_object(value: Any) -> dict[str, Any]:
    """A faulty file still opens, with the part that has the wrong shape left blank."""
    return value if isinstance(value, dict) else {}


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def read_fields(tree: Any) -> Any:
    """The file's JSON, from the same objects and lists holding fields. What is no number stays text."""
    if isinstance(tree, dict):
        return {key: value for key, branch in tree.items() if (value := read_fields(branch)) is not None}
    if isinstance(tree, list):
        return [read_fields(branch) for branch in tree]
    try:
        return tree.value()
    except InputError:
        return tree.editor.text()


def leaves(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf with its path, written as `DesignError.key` is."""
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


def _shortest(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
