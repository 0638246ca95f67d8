"""Showing numbers, the user's own text and the manual on the desktop."""

from __future__ import annotations

import math
from html import escape

from qgis.PyQt.QtCore import QLocale, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QLabel

from ..algorithms.base import docs_url

# QGIS leaves out thousands separators by default, but a price in dollars cannot be read without them.
_ALWAYS_GROUPED = 100_000


def number(value: float, decimals: int = 0, signed: bool = False) -> str:
    """Format a number in the user's locale. NaN or infinity gives a dash."""
    if not math.isfinite(value):
        return "–"
    rounded = round(float(value), decimals) + 0.0  # + 0.0 drops the sign of -0.0
    sign = "+" if signed and rounded > 0 else ""
    locale = QLocale()
    if abs(rounded) >= _ALWAYS_GROUPED:
        locale.setNumberOptions(QLocale.NumberOption.DefaultNumberOptions)
    return sign + str(locale.toString(rounded, "f", decimals))


def rich(text: str) -> str:
    """Escape text for a tooltip or a message bar, which would otherwise read it as HTML if it looks like HTML."""
    return f'<p style="white-space: pre-wrap">{escape(text)}</p>' if text else ""


def plain_label(text: str = "") -> QLabel:
    """A wrapping label that never reads its text as HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def open_manual(page: str) -> None:
    QDesktopServices.openUrl(QUrl(docs_url(page)))
