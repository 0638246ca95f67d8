"""The line design editor: opens, checks and saves a design file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsSettings
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QIODevice, QSaveFile, Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGroupBox,
    QMenu,
    QMessageBox,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import InputError
from ...core.line.design.design_file import BUILTIN_PATHS, load_design, read_design_data
from ...core.line.design.formats import FORMATS
from ..text import open_manual, rich
from .form import DesignForm
from .preview import Preview
from .scale_prices import ScalePricesDialog

_FOLDER_SETTING = "towerline/designFolder"
_FIRST_DESIGN = 3  # 400 kV in US dollars
Button = QDialogButtonBox.StandardButton
Answer = QMessageBox.StandardButton


class DesignEditor(QDialog):
    """The dialog with the form on the left and the drawings of one span on the right."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("TowerlineDesignEditor")
        self.path: Path | None = None  # None for a built-in design, which is never overwritten
        self._source = BUILTIN_PATHS[_FIRST_DESIGN]
        self._saved_data: dict[str, Any] = {}
        self._shows_outcome = False
        self.messages = QgsMessageBar()
        self.form = DesignForm()
        self.preview = Preview()
        self.form.changed.connect(self._on_form_changed)

        self.buttons = QDialogButtonBox(Button.Save | Button.Close | Button.Help)
        roles = QDialogButtonBox.ButtonRole
        self.open_button = self.buttons.addButton(self.tr("Open"), roles.ResetRole)
        self.scale_button = self.buttons.addButton(self.tr("Scale all prices…"), roles.ResetRole)
        self.save_as_button = self.buttons.addButton(self.tr("Save as…"), roles.ActionRole)
        self.save_button = self.buttons.button(Button.Save)
        self.open_button.setMenu(self._open_menu())
        self.scale_button.clicked.connect(self._scale_prices)
        self.save_button.clicked.connect(lambda: self.save(self.path))
        self.save_as_button.clicked.connect(lambda: self.save(None))
        self.buttons.rejected.connect(self.reject)
        self.buttons.helpRequested.connect(lambda: open_manual("design-file"))
        self._lay_out()
        self.open_design(self._source)

    def open_design(self, path: Path) -> bool:
        """Open a file, and return whether it is a design. Invalid values are marked for the user to correct."""
        self.messages.clearWidgets()
        try:
            data = read_design_data(path)
            if not isinstance(data, dict) or data.get("format") not in FORMATS:
                load_design(path)  # raises an error that says why this is not a design
        except InputError as error:
            self._show_message(str(error), Qgis.MessageLevel.Critical)
            return False
        self._source = path
        self.path = None if path.resolve() in BUILTIN_PATHS else path
        self.preview.reset()
        dropped = self.form.load(data)
        self._saved_data = self.form.data()
        self._on_form_changed()
        if dropped:
            text = self.tr("The editor cannot show these keys, and will remove them when you save: {}.")
            self._show_message(text.format(", ".join(dropped)), Qgis.MessageLevel.Warning)
        self._reveal_error()
        return True

    def save(self, path: Path | None) -> bool:
        """Save the design, and return whether it was saved. If `path` is None, ask the user for one."""
        self.messages.clearWidgets()
        saved = self._save(path)
        self._shows_outcome = True
        return saved

    def may_discard(self, may_cancel: bool = True) -> bool:
        """Offer to save any changes, and return whether the form may now be replaced or closed."""
        if not self.isWindowModified():
            return True
        answers = Answer.Save | Answer.Discard
        if may_cancel:
            answers |= Answer.Cancel
        question = self.tr("Save your changes to this line design?")
        answer = QMessageBox.question(self, self.tr("Line design editor"), question, answers)
        return self.save(self.path) if answer == Answer.Save else bool(answer == Answer.Discard)

    def reject(self) -> None:
        if self.may_discard():
            if self.isWindowModified():
                self.form.load(self._saved_data)
            self.messages.clearWidgets()
            super().reject()

    def keyPressEvent(self, event: Any) -> None:
        # Enter after a number must not press a button.
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def _open_menu(self) -> QMenu:
        menu = QMenu(self)
        menu.addAction(self.tr("File…")).triggered.connect(self._open_file)
        menu.addSeparator()
        for path in BUILTIN_PATHS:
            data = read_design_data(path)
            action = menu.addAction(self.tr("Built-in {0:g} kV, {1}").format(data["voltage_kv"], data["currency"]))
            action.triggered.connect(lambda _, path=path: self._open_builtin(path))
        return menu

    def _lay_out(self) -> None:
        span = QGroupBox(self.tr("One span"))
        QVBoxLayout(span).addWidget(self.preview)
        span.layout().setContentsMargins(0, 0, 0, 0)
        sides = QSplitter()
        sides.setChildrenCollapsible(False)
        sides.addWidget(self.form)
        sides.addWidget(span)
        sides.setSizes([5800, 4200])  # Qt scales these down, and keeps their ratio
        layout = QVBoxLayout(self)
        layout.addWidget(self.messages)
        layout.addWidget(sides, 1)
        layout.addWidget(self.buttons)
        line_px = self.fontMetrics().height()
        self.resize(64 * line_px, 38 * line_px)

    def _save(self, path: Path | None) -> bool:
        if self.form.errors:
            self._show_message(self.tr("Not saved. Correct the marked field first."), Qgis.MessageLevel.Warning)
            self._reveal_error()
            return False
        path = path or self._ask_path(saving=True)
        if path is None:
            return False
        data = self.form.data()
        is_builtin = path.resolve() in BUILTIN_PATHS
        failure = self.tr("It is a built-in design") if is_builtin else _write(path, data)
        if failure:
            text = self.tr("{0} was not saved. {1}. Save it under another name or in another folder.")
            self._show_message(text.format(path.name, failure), Qgis.MessageLevel.Critical)
            return False
        self._source = path
        self.path = path
        self._saved_data = data
        self._on_form_changed()
        text = self.tr("Saved {}. To use it, choose it as the line design file of an algorithm.")
        self._show_message(text.format(path.name), Qgis.MessageLevel.Success)
        return True

    def _scale_prices(self) -> None:
        # A price that is no number could not be scaled, and would later pass for one that was.
        if self.form.errors:
            self._show_message(self.tr("Correct the marked field first."), Qgis.MessageLevel.Warning)
            self._shows_outcome = True
            self._reveal_error()
            return
        dialog = ScalePricesDialog(self, self.form.data().get("currency"))
        if dialog.exec():
            self.form.scale_prices(dialog.factor.value(), dialog.currency.value())
        dialog.deleteLater()

    def _open_builtin(self, path: Path) -> None:
        if self.may_discard():
            self.open_design(path)

    def _open_file(self) -> None:
        if self.may_discard() and (path := self._ask_path(saving=False)):
            self.open_design(path)

    def _ask_path(self, saving: bool) -> Path | None:
        title = self.tr("Save line design") if saving else self.tr("Open line design")
        last_folder = QgsSettings().value(_FOLDER_SETTING, str(Path.home()))
        folder = str(self.path.parent) if self.path else last_folder
        dialog = QFileDialog(self, title, folder, self.tr("Line designs (*.json);;All files (*)"))
        if saving:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix("json")
            dialog.selectFile(self._source.name)
        else:
            dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        if path is not None:
            QgsSettings().setValue(_FOLDER_SETTING, str(path.parent))
        return path

    def _on_form_changed(self) -> None:
        name = self.path.name if self.path else self.tr("{} (built-in)").format(self._source.name)
        self.setWindowTitle(f"{name}[*] – {self.tr('Line design editor')}")
        self.setWindowModified(self.form.data() != self._saved_data)
        errors = [f"{field.title}: {message}" for field, message in self.form.errors.items()]
        self.preview.show_design(self.form.design, "\n".join(errors[:1]))
        if self._shows_outcome:  # that message is out of date after another change
            self._shows_outcome = False
            self.messages.clearWidgets()

    def _reveal_error(self) -> None:
        if self.form.errors:
            self.form.reveal(next(iter(self.form.errors)))

    def _show_message(self, text: str, level: Any) -> None:
        self.messages.pushMessage("", rich(text), level, 0)


def _write(path: Path, data: dict[str, Any]) -> str:
    """Replace the file completely or not at all. Returns the reason for a failure, or empty text."""
    file = QSaveFile(str(path))
    if file.open(QIODevice.OpenModeFlag.WriteOnly):
        file.write((json.dumps(data, indent=2, ensure_ascii=False) + "\n").encode())
        if file.commit():
            return ""
    return str(file.errorString())
