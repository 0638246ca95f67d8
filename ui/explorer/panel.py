"""The explorer's widgets and their layout. `window.py` connects them to the layers and to each other."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsApplication, QgsMapLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import QAction, QComboBox, QHBoxLayout, QLabel, QSplitter, QToolBar, QVBoxLayout, QWidget

from ..text import plain_label
from .dem import may_be_dem
from .layer_chooser import LayerChooser
from .layer_matching import holds_plants
from .options import Options, holds_options
from .priorities import Priorities
from .profile_stack import ProfileStack
from .scatter import Scatter
from .table import OptionTable

_SIDE_BY_SIDE_PX = 900
_UNLIMITED_PX = 16_777_215  # Qt's QWIDGETSIZE_MAX


class ExplorerPanel(QWidget):
    """The dock's contents. The plot is above the table in a narrow dock, and beside it in a wide one."""

    def __init__(
        self, canvas: QgsMapCanvas, holds_related: Callable[[QgsMapLayer], bool], describe: Callable[[int], str]
    ) -> None:
        super().__init__()
        self._options: Options | None = None
        self._usual_sizes: list[int] = []
        self.source = LayerChooser(holds_options, self.tr("Choose routes or plans"))
        self.related = LayerChooser(holds_related, self.tr("None"))
        self.dem = LayerChooser(may_be_dem, self.tr("None"))
        self.plants = LayerChooser(holds_plants, self.tr("None"))
        self.x_axis = QComboBox()
        self.y_axis = QComboBox()
        self.colour = QComboBox()
        self._axes = (self.x_axis, self.y_axis, self.colour)
        self.scatter = Scatter(describe)
        self.priorities = Priorities()
        self.table = OptionTable()
        self.status = plain_label()
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.profile_stack = ProfileStack(canvas)
        self._related_title = QLabel()
        self._dem_or_plants_title = QLabel()
        for axis in self._axes:
            axis.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            axis.currentIndexChanged.connect(self._plot)

        self._toolbar = QToolBar()
        self._toolbar.setIconSize(QSize(16, 16))
        self.follow = self._add_tool("/mIconFavorites.svg", self.tr("Always select the option with rank 1"))
        self.pick = self._add_tool("/mActionSelect.svg", self.tr("Pick a route on the map"))
        self.zoom = self._add_tool("/mActionZoomToSelected.svg", self.tr("Zoom to the selection"))
        self.help = self._add_tool("/mActionHelpContents.svg", self.tr("Help"))
        self.follow.setCheckable(True)
        self.pick.setCheckable(True)

        titles = (QLabel(self.tr("X axis")), QLabel(self.tr("Y axis")), QLabel(self.tr("Colour")))
        plot_part = _stack(_row(*zip(titles, self._axes)), self.scatter)
        table_part = _stack(self.priorities, self.table)
        profile_part = _stack(self.status, self.profile_stack)
        self._upper = _splitter(plot_part, table_part, first_percent=52)
        self._whole = _splitter(self._upper, profile_part, first_percent=73)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 4)
        layout.setSpacing(3)
        layout.addWidget(self._layer_row())
        layout.addWidget(self._whole, 1)

    def sizeHint(self) -> QSize:
        return QSize(36 * self.fontMetrics().height(), 26 * self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() >= max(_SIDE_BY_SIDE_PX, self.height())
        self._upper.setOrientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def show_options(self, options: Options | None, message: str) -> None:
        """Show these options, or `message` if there are none. The axes are kept if the fields are the same."""
        previous_axes = [axis.currentData() for axis in self._axes]
        same_fields = options and self._options and _fields(options) == _fields(self._options)
        self._options = None  # so that nothing is plotted while the axis lists are filled
        for axis in self._axes:
            axis.clear()
            axis.setEnabled(options is not None)
            for measure in options.measures if options else ():
                axis.addItem(measure.name, measure.field)
        self.colour.addItem(self.tr("None"), "")
        self.scatter.clear(message)
        self.table.show_options(options)
        self.priorities.show_objectives(options.objectives if options else [])
        self._show_controls(for_routes=options is None or options.are_routes)
        if options:
            fields = previous_axes if same_fields else _default_axes(options)
            for axis, field in zip(self._axes, fields):
                axis.setCurrentIndex(axis.findData(field))
        self._options = options
        self._plot()

    def make_room(self, comparing: bool) -> None:
        """Make the plot and the table smaller while a second profile is shown, and restore them afterwards."""
        if comparing and not self._usual_sizes:
            self._usual_sizes = self._whole.sizes()
            upper_px, lower_px = self._usual_sizes
            more_px = int(min(0.75 * lower_px, 0.3 * upper_px))
            self._whole.setSizes([upper_px - more_px, lower_px + more_px])
        elif self._usual_sizes and not comparing:
            self._whole.setSizes(self._usual_sizes)
            self._usual_sizes = []

    def _add_tool(self, icon: str, text: str) -> QAction:
        return self._toolbar.addAction(QgsApplication.getThemeIcon(icon), text)

    def _layer_row(self) -> QWidget:
        row = _row(
            (self._toolbar, self.source),
            (self._related_title, self.related),
            (self._dem_or_plants_title, self.dem),
        )
        row.layout().addWidget(self.plants, 1)
        return row

    def _show_controls(self, for_routes: bool) -> None:
        """Routes have towers, a DEM and profiles. Plans have assignments and plants."""
        self._related_title.setText(self.tr("Towers") if for_routes else self.tr("Assignments"))
        self._dem_or_plants_title.setText(self.tr("DEM") if for_routes else self.tr("Plants"))
        self.plants.setVisible(not for_routes)
        self.dem.setVisible(for_routes)
        self.profile_stack.setVisible(for_routes)
        status_only_px = 4 * self.fontMetrics().height()
        self._whole.widget(1).setMaximumHeight(_UNLIMITED_PX if for_routes else status_only_px)

    def _plot(self) -> None:
        if self._options:
            measures = {measure.field: measure for measure in self._options.measures}
            x = measures[self.x_axis.currentData()]
            y = measures[self.y_axis.currentData()]
            self.scatter.show_measures(x, y, measures.get(self.colour.currentData()))


def _fields(options: Options) -> list[str]:
    return [measure.field for measure in options.measures]


def _default_axes(options: Options) -> list[str]:
    """The fields for x, y and colour: the first two measures, and the third objective if there is one."""
    fields = _fields(options)
    y_field = fields[1] if len(fields) > 1 else fields[0]
    colour_field = fields[2] if len(options.objectives) > 2 else ""
    return [fields[0], y_field, colour_field]


def _splitter(first: QWidget, second: QWidget, first_percent: int) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical)
    splitter.addWidget(first)
    splitter.addWidget(second)
    splitter.setChildrenCollapsible(False)
    # Qt scales sizes that are too large to fit, and keeps their ratio.
    splitter.setSizes([100 * first_percent, 100 * (100 - first_percent)])
    return splitter


def _row(*pairs: tuple[QWidget, QWidget]) -> QWidget:
    """A row of widgets, each after its title."""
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
