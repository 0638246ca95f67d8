"""A window with a map and the explorer, and what a user does and sees in it."""

from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow, QToolBar, QWidget
from qt_events import NO_KEY, click, settle

from towerline.ui.explorer.window import Explorer


class Desk:
    """A main window with a map and the explorer, in an empty project."""

    def __init__(self):
        QgsProject.instance().clear()
        self.window = QMainWindow()
        self.canvas = QgsMapCanvas()
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
        self.explorer = Explorer(self.canvas)
        self.panel = self.explorer.panel
        self.window.setCentralWidget(self.canvas)
        self.window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.explorer)
        self.window.resize(1400, 900)
        self.window.show()

    def open(self, source, *others):
        QgsProject.instance().addMapLayers([source, *others])
        self.explorer.open_layer(source)
        settle()
        if source.isSpatial():
            self.canvas.setExtent(source.extent().buffered(500))

    def close(self):
        self.explorer.release()
        self.window.deleteLater()
        settle()
        QgsProject.instance().clear()

    def control(self, name):
        return self.panel.findChild(QWidget, name)

    def click_dot(self, row, keys=NO_KEY):
        click(self.panel.scatter, self.panel.scatter.positions_px()[row], keys)

    def click_action(self, action):
        click(self.panel.findChild(QToolBar).widgetForAction(action))

    def click_header(self, title):
        header = self.panel.table.horizontalHeader()
        click(header.viewport(), (header.sectionViewportPosition(self._section(title)) + 15, 8))

    def column(self, title, role=Qt.ItemDataRole.DisplayRole):
        model = self.panel.table.model()
        return [model.index(line, self._section(title)).data(role) for line in range(model.rowCount())]

    def on_map(self, layer, xy):
        settings = self.canvas.mapSettings()
        pixel = settings.mapToPixel().transform(settings.layerToMapCoordinates(layer, QgsPointXY(*xy)))
        return pixel.x(), pixel.y()

    def assert_selected(self, *route_ids):
        """Check the selection on the map, in the plot and in the table, and the filter on the towers."""
        routes = self.panel.source.layer()
        towers = self.panel.related.layer()
        if towers.providerType() != "memory":
            QTest.qWait(200)  # a file's filter follows the click
        lines = [index.row() for index in self.panel.table.selectionModel().selectedRows()]
        assert {feature["route_id"] for feature in routes.selectedFeatures()} == set(route_ids)
        assert set(self.panel.scatter.selected.values()) == {f"Route {each}" for each in route_ids}
        assert {int(self.column("Route")[line]) for line in lines} == set(route_ids)
        every = {feature["route_id"] for feature in routes.getFeatures()}
        assert {feature["route_id"] for feature in towers.getFeatures()} == (set(route_ids) or every)

    def _section(self, title):
        model = self.panel.table.model()
        titles = [model.headerData(section, Qt.Orientation.Horizontal) for section in range(model.columnCount())]
        return [each.partition("\n")[0] for each in titles].index(title)
