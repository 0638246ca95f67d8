"""Choosing one of the project's layers, and hearing when it changes or goes."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox

from ..text import rich


class LayerChooser(QComboBox):
    """Lists the layers that `accepts` takes. It keeps ids only, since QGIS may delete a layer at any time."""

    changed = pyqtSignal()

    def __init__(self, accepts: Callable[[QgsMapLayer], bool], nothing: str) -> None:
        super().__init__()
        self._accepts = accepts
        self._nothing = nothing
        self._chosen = ""
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.currentIndexChanged.connect(self._announce)
        self.refill()

    def layer(self) -> QgsMapLayer | None:
        return QgsProject.instance().mapLayer(self._chosen) if self._chosen else None

    def layers(self) -> list[QgsMapLayer]:
        return [QgsProject.instance().mapLayer(self.itemData(index)) for index in range(1, self.count())]

    def choose(self, layer: QgsMapLayer | None) -> None:
        self.setCurrentIndex(max(self.findData(layer.id()), 0) if layer is not None else 0)

    def refill(self, leaving: tuple[str, ...] = ()) -> None:
        """List the layers again, in the order of the Layers panel and without those whose ids are `leaving`."""
        project = QgsProject.instance()
        places = {layer_id: place for place, layer_id in enumerate(project.layerTreeRoot().findLayerIds())}
        layers = [each for each in project.mapLayers().values() if each.id() not in leaving and each.isValid()]
        self.blockSignals(True)
        self.clear()
        self.addItem(self._nothing, "")
        for layer in sorted(filter(self._accepts, layers), key=lambda each: places.get(each.id(), -1)):
            self.addItem(layer.name(), layer.id())
        self.setCurrentIndex(max(self.findData(self._chosen), 0))
        self.blockSignals(False)
        self._announce()

    def showPopup(self) -> None:
        self.refill()
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 600))
        super().showPopup()

    def _announce(self) -> None:
        self.setToolTip(rich(self.currentText()))
        if self.currentData() != self._chosen:
            self._chosen = self.currentData()
            self.changed.emit()
