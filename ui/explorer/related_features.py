"""The features that belong to each option, such as a route's towers, and the filter that shows only some of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsExpression, QgsFeature, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .attributes import field_index, field_values, normalised_id

_FILE_FILTER_DELAY_MS = 100


class RelatedFeatures(QObject):
    """Groups a layer's features by the id of their option, and filters the layer to the selected options.

    The filter is the layer's subset string, combined with any filter that the user set. It is removed while the
    project is being saved or the layer is being edited, and permanently by `release`.
    """

    changed = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, id_field: str) -> None:
        super().__init__()
        self.layer = layer
        self._id_field = id_field
        self._groups: dict[Any, list[QgsFeature]] | None = None
        self._shown_ids: Sequence[Any] = ()
        self._user_filter = ""
        self._applied_filter: str | None = None
        self._is_own_change = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._apply_filter)
        self._connections = [
            (layer.beforeEditingStarted, self._remove_filter),
            (layer.editingStopped, self._on_layer_changed),
            (layer.subsetStringChanged, self._on_layer_changed),
            (layer.dataSourceChanged, self._on_layer_changed),
            (QgsProject.instance().writeProject, self._suspend_filter),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def of(self, option_id: Any) -> list[QgsFeature]:
        """The features of one option, even if the filter hides them."""
        if self._groups is None:
            self._remove_filter()
            features = list(self.layer.getFeatures())
            ids = field_values(self.layer, features, self._id_field)
            self._groups = defaultdict(list)
            for each, feature in zip(ids, features):
                self._groups[normalised_id(each)].append(feature)
            self._apply_filter()
        return self._groups.get(option_id, [])

    def show_only(self, option_ids: Sequence[Any]) -> bool:
        """Filter the layer to these options. With no ids, show all features.

        Returns False if the layer cannot be filtered, for example while it is being edited.
        """
        self._shown_ids = [each for each in option_ids if each is not None]
        if self._applied_filter is not None and self._shown_ids and self.layer.providerType() != "memory":
            # QGIS reopens a file for each new filter, which is slow. With a delay, the dock is updated first,
            # and dragging a slider filters only once.
            self._timer.start(_FILE_FILTER_DELAY_MS)
            return True
        return self._apply_filter()

    def release(self) -> None:
        """Restore the user's filter, and stop following the layer."""
        self._timer.stop()
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._remove_filter()

    def _apply_filter(self) -> bool:
        index = field_index(self.layer, self._id_field)
        if not self._shown_ids or index < 0:
            self._remove_filter()
            return True
        if self.layer.subsetString() != self._applied_filter:
            self._user_filter = self.layer.subsetString()
        field = self.layer.fields()[index]
        values = [_sql_literal(each, field.isNumeric()) for each in self._shown_ids]
        clause = f"{QgsExpression.quotedColumnRef(field.name())} IN ({', '.join(values)})"
        # The line break ends any comment in the user's filter.
        wanted = f"({self._user_filter}\n) AND {clause}" if self._user_filter else clause
        if self.layer.isEditable():
            return False
        if not self._set_subset(wanted):
            self._set_subset(self._user_filter)
            self._applied_filter = None
            return False
        self._applied_filter = self.layer.subsetString()
        return True

    def _remove_filter(self) -> None:
        self._timer.stop()
        # If the user has changed the filter since it was applied, it is left as it is.
        if self.layer.subsetString() == self._applied_filter:
            self._set_subset(self._user_filter)
        self._applied_filter = None

    def _set_subset(self, subset: str) -> bool:
        project = QgsProject.instance()
        was_dirty = project.isDirty()
        self._is_own_change = True
        accepted = bool(self.layer.setSubsetString(subset))
        self._is_own_change = False
        project.setDirty(was_dirty)  # the filter is never saved, so it is no reason to ask for a save
        return accepted

    def _suspend_filter(self) -> None:
        """Remove the filter until the event loop runs again, which is after the project is saved."""
        self._remove_filter()
        self._timer.start(0)

    def _on_layer_changed(self) -> None:
        if not self._is_own_change:
            self._groups = None
            self.changed.emit()


def _sql_literal(value: Any, is_numeric_field: bool) -> str:
    if is_numeric_field and not isinstance(value, str):
        return repr(value)
    escaped = str(value).replace("'", "''")
    return f"'{escaped}'"
