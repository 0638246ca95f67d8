"""The explorer's widgets and where they sit. `explorer.py` makes them act."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsApplication, QgsMapLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSplitter, QToolBar, QVBoxLayout, QWidget

from ..text import plain_label
from .companions import holds_plants
from .details import Details
from .layers import LayerChooser
from .options import Options, holds_options
from .priorities import Priorities
from .scatter import Scatter
from .table import OptionTable
from .terrain import may_be_dem

_SIDE_BY_SIDE_PX = 900


class ExplorerPanel(QWidget):
    """Plot and table are stacked in a narrow dock, and side by side in a wide one."""

    def __init__(
        self, canvas: QgsMapCanvas, holds_members: Callable[[QgsMapLayer], bool], describe: Callable[[int], str]
    ) -> None:
        super().__init__()
        self._options: Options | None = None
        self._usual_sizes: list[int] = []
        self.source = LayerChooser(holds_options, self.tr("Choose routes or plans"))
        self.members = LayerChooser(holds_members, self.tr("None"))
        self.dem = LayerChooser(may_be_dem, self.tr("None"))
        self.plants = LayerChooser(holds_plants, self.tr("None"))
        self.x_axis, self.y_axis, self.colour = self._axes = QComboBox(), QComboBox(), QComboBox()
        self.scatter = Scatter(describe)
        self.priorities = Priorities()
        self.table = OptionTable()
        self.status = plain_label()
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.details = Details(canvas)
        self._members_title = QLabel()
        self._third_title = QLabel()
        for axis in self._axes:
            axis.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            axis.currentIndexChanged.connect(self._plot)

        tools = QToolBar()
        tools.setIconSize(QSize(16, 16))
        icon = QgsApplication.getThemeIcon
        self.follow = tools.addAction(
            icon("/mIconFavorites.svg"), self.tr("Keep rank 1 selected as the weights change")
        )
        self.pick = tools.addAction(icon("/mActionSelect.svg"), self.tr("Pick a route on the map"))
        self.zoom = tools.addAction(icon("/mActionZoomToSelected.svg"), self.tr("Zoom to the selection"))
        self.help = tools.addAction(icon("/mActionHelpContents.svg"), self.tr("Help"))
        self.follow.setCheckable(True)
        self.pick.setCheckable(True)

        titles = (QLabel(self.tr("Across")), QLabel(self.tr("Up")), QLabel(self.tr("Colour")))
        self._upper = QSplitter(Qt.Orientation.Vertical)
        self._upper.addWidget(_stack(_row(*zip(titles, self._axes)), self.scatter))
        self._upper.addWidget(_stack(self.priorities, self.table))
        self._whole = QSplitter(Qt.Orientation.Vertical)
        self._whole.addWidget(self._upper)
        self._whole.addWidget(_stack(self.status, self.details))
        for splitter, sizes in ((self._upper, [5200, 4800]), (self._whole, [7300, 2700])):
            splitter.setChildrenCollapsible(False)
            splitter.setSizes(sizes)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 4)
        layout.setSpacing(3)
        layers = _row((tools, self.source), (self._members_title, self.members), (self._third_title, self.dem))
        layers.layout().addWidget(self.plants, 1)
        layout.addWidget(layers)
        layout.addWidget(self._whole, 1)

    def sizeHint(self) -> QSize:
        return QSize(36 * self.fontMetrics().height(), 26 * self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() >= max(_SIDE_BY_SIDE_PX, self.height())
        self._upper.setOrientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def show_options(self, options: Options | None, message: str) -> None:
        """`message` stands in the plot when there are none. The axes stay as they were, where they can."""
        chosen = [axis.currentData() for axis in self._axes]
        same = options and self._options and _fields(options) == _fields(self._options)
        self._options = None
        for axis in self._axes:
            axis.clear()
            axis.setEnabled(options is not None)
            for measure in options.measures if options else ():
                axis.addItem(measure.name, measure.field)
        self.colour.addItem(self.tr("None"), "")
        self.scatter.clear(message)
        self.table.show_options(options)
        self.priorities.show_objectives(options.objectives if options else [])
        are_routes = options is None or options.are_routes
        self._members_title.setText(self.tr("Towers") if are_routes else self.tr("Assignments"))
        self._third_title.setText(self.tr("DEM") if are_routes else self.tr("Plants"))
        self.plants.setVisible(not are_routes)
        for widget in (self.dem, self.details):
            widget.setVisible(are_routes)
        self._whole.widget(1).setMaximumHeight(16777215 if are_routes else 4 * self.fontMetrics().height())
        if options:
            fields = _fields(options)
            usual = [fields[0], fields[min(1, len(fields) - 1)], fields[2] if len(options.objectives) > 2 else ""]
            for axis, field in zip(self._axes, chosen if same else usual):
                axis.setCurrentIndex(axis.findData(field))
        self._options = options
        self._plot()

    def make_room(self, comparing: bool) -> None:
        """A second profile takes its room from the plot and the table, and gives it back."""
        if comparing and not self._usual_sizes:
            self._usual_sizes = upper_px, lower_px = self._whole.sizes()
            more_px = int(min(0.75 * lower_px, 0.3 * upper_px))
            self._whole.setSizes([upper_px - more_px, lower_px + more_px])
        elif self._usual_sizes and not comparing:
            self._whole.setSizes(self._usual_sizes)
            self._usual_sizes = []

    def _plot(self) -> None:
        if self._options:
            measures = {measure.field: measure for measure in self._options.measures}
            x, y, colour = (axis.currentData() for axis in self._axes)
            self.scatter.show_measures(measures[x], measures[y], measures.get(colour))


def _fields(options: Options) -> list[str]:
    return [measure.field for measure in options.measures]


def _row(*pairs: tuple[QWidget, QWidget]) -> QWidget:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    for title, widget in pairs:
        layout.addWidget(title)
        layout.addWidget(widget, 1)
        if isinstance(title, QLabel):
            title.setBuddy(widget)
    return row


def _stack(top: QWidget, stretched: QWidget) -> QWidget:
    stack = QWidget()
    layout = QVBoxLayout(stack)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    layout.addWidget(top)
    layout.addWidget(stretched, 1)
    return stack
