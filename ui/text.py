"""Numbers, users' text and the manual, as the desktop shows them."""

from __future__ import annotations

import math
from html import escape

from qgis.PyQt.QtCore import QLocale, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QLabel

from ..algorithms.base import docs_url


def number(value: float, decimals: int = 0, signed: bool = False) -> str:
    """In the user's locale; a dash where there is no value."""
    if not math.isfinite(value):
        return "–"
    rounded = round(float(value), decimals) + 0.0  # + 0.0 drops the sign of -0.0
    return ("+" if signed and rounded > 0 else "") + str(QLocale().toString(rounded, "f", decimals))


def rich(text: str) -> str:
    """For tooltips and message bars, which read text as HTML if it looks like HTML."""
    return f'<p style="white-space: pre-wrap">{escape(text)}</p>' if text else ""


def plain_label(text: str = "") -> QLabel:
    """A wrapping label that never reads its text as HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def open_manual(page: str) -> None:
    QDesktopServices.openUrl(QUrl(docs_url(page)))
