"""The Crossings page of the line design editor: a tab for each kind of feature, with its rule and its classes."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QGroupBox, QTabWidget, QVBoxLayout

from ...algorithms.gis.compat import tr
from ...core.line.design.labels import LABELS
from ..text import plain_label
from . import field_groups
from .fields import Field, as_object
from .table import Table


class KindPage(QGroupBox):
    """The rule for one kind of feature, which can be switched off, and a row for each class that differs from it."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(tr("The design has a rule for this kind"))
        self.setCheckable(True)
        self.group = field_groups.crossing_group()
        self.classes = Table(field_groups.class_fields, self.tr("Add a class"))
        hint = self.tr("A class is a value of the layer's class field. Fill in only what differs for it.")
        layout = QVBoxLayout(self)
        layout.addWidget(self.group)
        layout.addWidget(plain_label(hint))
        layout.addWidget(self.classes)
        layout.addStretch(1)
        for signal in (self.toggled, self.group.changed, self.classes.changed):
            signal.connect(self.changed)

    def load(self, rule: Any) -> None:
        self.setChecked(rule is not None)
        self.group.load(rule)
        classes = as_object(as_object(rule).get("classes"))
        self.classes.load([{**as_object(values), "name": name} for name, values in classes.items()])

    def tree(self) -> dict[str, Any]:
        """The fields, nested as their keys are in the file. There, a class's name is a key and not a value."""
        classes: dict[str, dict[str, Field]] = {}
        for fields in self.classes.tree():
            name = _class_name(fields)
            # A repeated name must reach the design's checks, which ignore spaces, and refuse it.
            while name in classes:
                name += " "
            classes[name] = {key: field for key, field in fields.items() if key != "name"}
        return {**self.group.fields, "classes": classes} if classes else dict(self.group.fields)

    def name_fields(self) -> dict[str, Field]:
        """The field of each class's name, by the path at which an error in it is reported."""
        return {f"classes.{_class_name(fields)}".removesuffix("."): fields["name"] for fields in self.classes.tree()}


class CrossingsPage(QTabWidget):
    """A tab for each kind of feature."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.kinds = {kind: KindPage() for kind in LABELS["crossings"]}
        for kind, page in self.kinds.items():
            self.addTab(page, tr(LABELS["crossings"][kind]))
            page.changed.connect(self.changed)

    def load(self, crossings: Any) -> None:
        for kind, page in self.kinds.items():
            page.load(as_object(crossings).get(kind))

    def tree(self) -> dict[str, Any]:
        return {kind: page.tree() for kind, page in self.kinds.items() if page.isChecked()}

    def name_fields(self) -> dict[str, Field]:
        return {
            f"crossings.{kind}.{path}": field
            for kind, page in self.kinds.items()
            for path, field in page.name_fields().items()
        }


def _class_name(fields: dict[str, Field]) -> str:
    return " ".join((fields["name"].value() or "").split())
