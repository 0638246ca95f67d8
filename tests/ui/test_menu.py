"""The menu, and what is left after the plugin is unloaded."""

from types import SimpleNamespace

import explorer_scene as scene
import pytest
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QAction, QDialog, QDockWidget, QMainWindow
from qt_events import click, hover, settle

from towerline.ui.menu import Menu


class Desktop(QMainWindow):
    """The part of QGIS's interface that the menu uses. scripts/screenshots.py runs the real one."""

    def __init__(self):
        super().__init__()
        self.setCentralWidget(QgsMapCanvas())
        self.plugins = self.menuBar().addMenu("Plugins")
        self.tools = self.addToolBar("Plugins")
        self.active = None
        self.mainWindow = lambda: self
        self.mapCanvas = self.centralWidget
        self.pluginMenu = lambda: self.plugins
        self.activeLayer = lambda: self.active
        self.addToolBarIcon = self.tools.addAction
        self.removeToolBarIcon = self.tools.removeAction
        self.addTabifiedDockWidget = lambda area, dock, *_: self.addDockWidget(area, dock)


@pytest.fixture
def desktop():
    desktop = Desktop()
    desktop.show()
    yield desktop
    desktop.deleteLater()
    settle()
    QgsProject.instance().clear()


def test_every_algorithm_is_in_the_menu(desktop):
    menu = Menu(desktop)
    ids = {algorithm.id() for algorithm in QgsApplication.processingRegistry().providerById("towerline").algorithms()}
    assert ids <= {action.objectName() for action in desktop.findChildren(QAction)}
    menu.unload()


def test_the_dem_is_filled_in_only_where_there_is_no_doubt(desktop, run, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr("qgis.utils.isPluginLoaded", lambda _: True)
    monkeypatch.setattr("processing.execAlgorithmDialog", lambda *given: opened.append(given))
    menu = Menu(desktop)
    dem = scene.dem_layer(tmp_path, 2)
    zones = QgsRasterLayer(run("forbiddenzones", DEM=dem, OUTPUT=tmp_path / "zones.tif")["OUTPUT"], "A result")
    QgsProject.instance().addMapLayers([zones, dem])
    desktop.findChild(QAction, "towerline:impactmap").trigger()
    QgsProject.instance().addMapLayer(scene.dem_layer(tmp_path, 2, name="other"))
    desktop.findChild(QAction, "towerline:impactmap").trigger()
    assert opened == [("towerline:impactmap", {"DEM": dem.id()}), ("towerline:impactmap", {})]
    menu.unload()


def test_compiled_libraries_are_loaded_before_any_worker_thread_and_may_be_missing(desktop, monkeypatch):
    asked = []

    def missing(name):
        asked.append(name)
        raise ImportError(name)

    monkeypatch.setattr("towerline.ui.menu.importlib", SimpleNamespace(import_module=missing))
    Menu(desktop).unload()
    assert {name.partition(".")[0] for name in asked} == {"matplotlib", "scipy"}


def test_a_reload_leaves_nothing_behind(desktop):
    routes, towers = scene.front_layers([(1.0, 2.0, 3.0), (2.0, 1.0, 1.0)])
    QgsProject.instance().addMapLayers([routes, towers, *scene.front_layers([(5.0, 5.0, 5.0)], side=-1)])
    desktop.active = routes
    items = len(desktop.mapCanvas().scene().items())
    for _ in range(2):
        routes.removeSelection()
        menu = Menu(desktop)
        click(desktop.tools.widgetForAction(desktop.tools.actions()[0]))
        menu.explorer.panel.pick.trigger()
        desktop.findChild(QAction, "TowerlineDesignEditorAction").trigger()
        assert menu.editor.isVisible()
        assert {feature["route_id"] for feature in towers.getFeatures()} == {2}

        menu.unload()
        routes.selectAll()
        hover(desktop.mapCanvas().viewport(), (5, 5))
        assert towers.subsetString() == ""
        assert desktop.mapCanvas().mapTool() is None
        assert len(desktop.mapCanvas().scene().items()) == items
        assert desktop.findChildren((QDockWidget, QDialog)) + desktop.plugins.actions() + desktop.tools.actions() == []
