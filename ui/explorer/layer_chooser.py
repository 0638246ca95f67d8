"""A combo box for choosing one of the project's layers."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox

from ..text import rich


class LayerChooser(QComboBox):
    """Lists the layers for which `accepts` is true, after an entry `no_layer_text` for choosing none.

    It stores only the layers' ids, because QGIS may delete a layer at any time.
    """

    changed = pyqtSignal()

    def __init__(self, accepts: Callable[[QgsMapLayer], bool], no_layer_text: str) -> None:
        super().__init__()
        self._accepts = accepts
        self._no_layer_text = no_layer_text
        self._chosen_id = ""
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.currentIndexChanged.connect(self._on_change)
        self.refill()

    def layer(self) -> QgsMapLayer | None:
        """The chosen layer."""
        return QgsProject.instance().mapLayer(self._chosen_id) if self._chosen_id else None

    def layers(self) -> list[QgsMapLayer]:
        """All listed layers."""
        project = QgsProject.instance()
        return [project.mapLayer(self.itemData(index)) for index in range(1, self.count())]

    def choose(self, layer: QgsMapLayer | None) -> None:
        self.setCurrentIndex(max(self.findData(layer.id()), 0) if layer is not None else 0)

    def refill(self, leaving: tuple[str, ...] = ()) -> None:
        """List the layers again, in the order of the Layers panel and without those whose ids are `leaving`."""
        project = QgsProject.instance()
        panel_ids = project.layerTreeRoot().findLayerIds()
        positions = {layer_id: position for position, layer_id in enumerate(panel_ids)}
        layers = [
            layer
            for layer in project.mapLayers().values()
            if layer.id() not in leaving and layer.isValid() and self._accepts(layer)
        ]
        layers.sort(key=lambda layer: positions.get(layer.id(), -1))
        self.blockSignals(True)
        self.clear()
        self.addItem(self._no_layer_text, "")
        for layer in layers:
            self.addItem(layer.name(), layer.id())
        self.setCurrentIndex(max(self.findData(self._chosen_id), 0))
        self.blockSignals(False)
        self._on_change()

    def showPopup(self) -> None:
        self.refill()
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 600))
        super().showPopup()

    def _on_change(self) -> None:
        self.setToolTip(rich(self.currentText()))
        if self.currentData() != self._chosen_id:
            self._chosen_id = self.currentData()
            self.changed.emit()
