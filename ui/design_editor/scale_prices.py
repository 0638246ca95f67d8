"""The dialog that asks by how much to scale all prices of a design."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...core.errors import InputError
from ..text import plain_label
from .fields import Group, Number, Text

Button = QDialogButtonBox.StandardButton
_FACTOR_RANGE = (1e-12, 1e12)


class ScalePricesDialog(QDialog):
    """It is accepted only with a valid factor."""

    def __init__(self, parent: QWidget, currency: str | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Scale all prices"))
        self.factor = Number(self.tr("An exchange rate, or 1.1 for a rise of 10 %"))
        self.factor.set_title(self.tr("Multiply by"))
        self.currency = Text(self.tr("The unit of the new prices"))
        self.currency.set_title(self.tr("Currency"))
        self.currency.set_value(currency)
        self.buttons = QDialogButtonBox(Button.Ok | Button.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        hint = self.tr("This changes the prices of the towers, the wire and the crossings, but not of cost rasters.")
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(hint))
        layout.addWidget(Group({"factor": self.factor, "currency": self.currency}))
        layout.addWidget(self.buttons)
        self.factor.editor.setFocus()

    def accept(self) -> None:
        try:
            factor = self.factor.value()
        except InputError as error:
            self.factor.show_error(str(error))
            return
        lowest, highest = _FACTOR_RANGE
        if factor is None or not lowest <= factor <= highest:
            self.factor.show_error(self.tr("Enter a factor between {0:g} and {1:g}.").format(lowest, highest))
            return
        super().accept()
