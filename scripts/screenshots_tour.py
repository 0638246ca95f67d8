"""The steps of docs/tutorial.md and docs/explorer.md. scripts/screenshots.py runs this inside the QGIS desktop."""

from __future__ import annotations

import os
import sys
import traceback
from pathlib import Path
from typing import Any, Callable

import processing
from qgis.core import QgsApplication, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QTextEdit, QToolBar, QWidget
from qgis.utils import iface, plugins

SHOTS = Path(os.environ["TOWERLINE_SHOTS"])
WINDOW = iface.mainWindow()
CANVAS = iface.mapCanvas()
LEFT = Qt.MouseButton.LeftButton
SHOWN_TOOLBARS = ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar")


def wait(done: Callable[[], bool] = lambda: True) -> None:
    """Let the desktop handle its events for a moment, and then until `done` is true."""
    while True:
        loop = QEventLoop()
        QTimer.singleShot(700, loop.quit)
        loop.exec()
        if done():
            return


def shoot(name: str, widget: QWidget = WINDOW, *menus: QWidget) -> None:
    """Save a picture of the widget with these open menus on top, once the map is drawn."""
    wait(lambda: not CANVAS.isDrawing())
    iface.messageBar().clearWidgets()
    wait(lambda: not CANVAS.isDrawing())
    picture = widget.grab()
    with QPainter(picture) as painter:
        for menu in menus:
            painter.drawPixmap(widget.mapFromGlobal(menu.pos()), menu.grab())
    picture.save(str(SHOTS / f"{name}.png"))


def layer(name: str) -> Any:
    return QgsProject.instance().mapLayersByName(name)[0]


def ids(**names: str) -> dict[str, str]:
    """The parameters, with each layer's name replaced by its id."""
    return {parameter: layer(name).id() for parameter, name in names.items()}


def hide(*names: str) -> None:
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if node.name() in names:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def zoom_to(name: str, margin_m: float = 0) -> None:
    wait()
    CANVAS.setExtent(layer(name).extent().buffered(margin_m))
    CANVAS.refresh()


def run(algorithm: str, parameters: dict[str, Any], picture: str = "") -> None:
    """Fill in the algorithm's own dialog, and press Run."""
    dialog = processing.createAlgorithmDialog(f"towerline:{algorithm}", parameters)
    dialog.resize(820, 900)
    dialog.show()
    if picture:
        shoot(picture, dialog)
    QTest.mouseClick(dialog.runButton(), LEFT)
    wait(lambda: not QgsApplication.taskManager().countActiveTasks())
    wait()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    if not dialog.results():
        raise RuntimeError(f"{algorithm} failed:\n{log}")
    dialog.close()
    for dock in WINDOW.findChildren(QDockWidget):
        if dock.objectName() not in ("Layers", "TowerlineExplorer"):
            dock.hide()


def shoot_menu(menu: Any) -> None:
    """Open the Plugins menu down to the first algorithm, and take its picture."""
    plugins_menu = iface.pluginMenu()
    first_group = menu.menu.actions()[0].menu()
    menus = [plugins_menu, menu.menu, first_group]
    highlighted = [menu.menu.menuAction(), first_group.menuAction(), first_group.actions()[0]]
    bar = WINDOW.menuBar()
    place = bar.mapToGlobal(bar.actionGeometry(plugins_menu.menuAction()).bottomLeft())
    for each, action in zip(menus, highlighted):
        each.popup(place)
        each.setActiveAction(action)
        place = each.mapToGlobal(each.actionGeometry(action).topRight())
    shoot("tutorial-sample", WINDOW, *menus)
    for each in reversed(menus):
        each.hide()


def prepare(menu: Any) -> dict[str, Any]:
    """Make the sample and its maps, and return the site inputs."""
    run("sampledata", {})
    iface.setActiveLayer(layer("terminals"))
    zoom_to("dem")
    shoot_menu(menu)
    zones = ids(
        SETTLEMENTS="settlements",
        VILLAGES="villages",
        MILITARY="military",
        AIRPORTS="airports",
        WATER="lakes",
    )
    run("forbiddenzones", {**ids(DEM="dem"), **zones})
    shoot("tutorial-zones")
    factors = ids(
        SETTLEMENTS="settlements",
        ROADS="roads",
        FOREST="forest",
        FARMLAND="farmland",
        PROTECTED="protected",
    )
    run("impactmap", {**ids(DEM="dem"), **factors})
    shoot("tutorial-impact")
    hide("Impact")
    site = ids(DEM="dem", FORBIDDEN="Forbidden zones", IMPACT="Impact", OBSTACLES="canopy", CROSS_ROADS="roads")
    return {**site, "ACCESS": [layer("roads").id()], "CROSS_FIELD": "class"}


def explore(menu: Any) -> None:
    """Show the routes in the explorer, and then compare two of them."""
    menu.show_explorer()
    panel = menu.explorer.panel
    zoom_to("Routes", 2500)
    shoot("tutorial-explorer")
    menu.explorer.setFloating(True)
    menu.explorer.resize(1340, 720)
    wait()
    limit = panel.findChild(QWidget, "cost_limited")
    QTest.mouseClick(limit, LEFT, pos=QPoint(6, 8))
    cheapest = panel.table.model().index(int(menu.explorer.ranks[0]) - 1, 1)
    panel.table.scrollTo(cheapest)
    place = panel.table.visualRect(cheapest).center()
    QTest.mouseClick(panel.table.viewport(), LEFT, Qt.KeyboardModifier.ControlModifier, place)
    panel.table.scrollToTop()
    shoot("explorer-compare", panel)
    limit.setChecked(False)
    menu.explorer.setFloating(False)
    panel.follow.trigger()


def explore_plans(menu: Any) -> None:
    """Site plants, and show their plans in the explorer."""
    settings = {"LINE_COST": 437_000, "DISRUPTION_RATE": 0.5, "MAX_UNSERVED": 20}
    run("plantsiting", {**ids(SITES="sites", DEMANDS="demands"), **settings})
    hide("Routes", "Towers", "Spans", "Summary", "Forbidden zones")
    iface.setActiveLayer(layer("Siting plans"))
    menu.show_explorer()
    zoom_to("dem")
    shoot("explorer-plans")


def tour() -> None:
    """Follow the whole tutorial."""
    menu = plugins["towerline"].menu
    for bar in WINDOW.findChildren(QToolBar):
        if bar.parent() is WINDOW and bar.objectName() not in SHOWN_TOOLBARS:
            bar.hide()
    WINDOW.setGeometry(0, 0, 1500, 900)
    site = prepare(menu)
    search = {**site, **ids(TERMINALS="terminals"), "EFFORT": 0}
    run("paretoroutes", {**search, "REPORT": str(SHOTS / "routing.html")}, "tutorial-routes")
    explore(menu)
    chosen = QgsProcessingFeatureSourceDefinition(layer("Routes").id(), True)
    run("placetowers", {**site, "ROUTES": chosen, "REPORT": str(SHOTS / "towers.html")})
    menu.show_editor()
    menu.editor.form.setCurrentIndex(3)
    menu.editor.preview.views.setCurrentIndex(1)
    shoot("design-editor", menu.editor)
    menu.editor.close()
    explore_plans(menu)


def fail(*error: Any) -> None:
    """Print the error and exit. QGIS would show it in a dialog, and wait for a click."""
    traceback.print_exception(*error, file=sys.__stderr__)
    os._exit(1)


def main() -> None:
    sys.excepthook = fail
    tour()
    os._exit(0)  # without asking to save the project


QTimer.singleShot(1000, main)
