"""The towers of each route, or the assignments of each plan; and the filter that shows only some of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsExpression, QgsFeature, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .attributes import field_index, field_values, normalised_id

_FILE_FILTER_DELAY_MS = 100


class Members(QObject):
    """The filter is the layer's own, added to any that the user set.

    It is lifted for as long as the project is being saved or the layer edited, and for good by `release`.
    """

    changed = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, id_field: str) -> None:
        super().__init__()
        self.layer = layer
        self._id_field = id_field
        self._groups: dict[Any, list[QgsFeature]] | None = None
        self._shown: Sequence[Any] = ()
        self._users_filter = ""
        self._applied: str | None = None
        self._filtering = False
        self._later = QTimer(self)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._apply)
        self._connections = [
            (layer.beforeEditingStarted, self._lift),
            (layer.editingStopped, self._forget),
            (layer.subsetStringChanged, self._forget),
            (layer.dataSourceChanged, self._forget),
            (QgsProject.instance().writeProject, self._lift_while_saving),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def of(self, option_id: Any) -> list[QgsFeature]:
        if self._groups is None:
            self._lift()
            features = list(self.layer.getFeatures())
            ids = field_values(self.layer, features, self._id_field)
            self._groups = defaultdict(list)
            for each, feature in zip(ids, features):
                self._groups[normalised_id(each)].append(feature)
            self._apply()
        return self._groups.get(option_id, [])

    def show_only(self, option_ids: Sequence[Any]) -> bool:
        """No ids shows them all. False if the layer cannot be filtered, as while it is being edited."""
        self._shown = [each for each in option_ids if each is not None]
        if self._applied is not None and self._shown and self.layer.providerType() != "memory":
            # QGIS reopens a file for each new filter. So the dock answers first, and a dragged slider filters once.
            self._later.start(_FILE_FILTER_DELAY_MS)
            return True
        return self._apply()

    def release(self) -> None:
        self._later.stop()
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._lift()

    def _apply(self) -> bool:
        index = field_index(self.layer, self._id_field)
        if not self._shown or index < 0:
            self._lift()
            return True
        if self.layer.subsetString() != self._applied:
            self._users_filter = self.layer.subsetString()
        field = self.layer.fields()[index]
        values = [
            repr(each) if field.isNumeric() and not isinstance(each, str) else "'" + str(each).replace("'", "''") + "'"
            for each in self._shown
        ]
        clause = f"{QgsExpression.quotedColumnRef(field.name())} IN ({', '.join(values)})"
        wanted = f"({self._users_filter}\n) AND {clause}" if self._users_filter else clause
        if self.layer.isEditable():
            return False
        if not self._set(wanted):
            self._set(self._users_filter)
            self._applied = None
            return False
        self._applied = self.layer.subsetString()
        return True

    def _lift(self) -> None:
        self._later.stop()
        # A filter that the user has since rewritten is theirs.
        if self.layer.subsetString() == self._applied:
            self._set(self._users_filter)
        self._applied = None

    def _set(self, subset: str) -> bool:
        project = QgsProject.instance()
        was_dirty = QgsProject.instance().isDirty()
        self._filtering = True
        accepted = bool(self.layer.setSubsetString(subset))
        self._filtering = False
        project.setDirty(was_dirty)  # the filter is never saved, so it is no reason to ask for a save
        return accepted

    def _lift_while_saving(self) -> None:
        self._lift()
        self._later.start(0)

    def _forget(self) -> None:
        if not self._filtering:
            self._groups = None
            self.changed.emit()
