"""Towerline's menu and toolbar, and the windows that they open."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..algorithms.base import ICONS
from .text import open_manual

# The order in which a study uses them; any others follow by name.
_STEPS = ("sampledata", "forbiddenzones", "factormap", "impactmap", "sitecost", "paretoroutes", "chooseroute")


class Menu(QObject):
    """The windows are made on first use, so that QGIS starts no slower for them."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        _import_on_main_thread()
        self._iface = iface
        self.explorer: Any = None
        self.editor: Any = None
        self.menu = QMenu("&Towerline", iface.mainWindow())
        self.menu.setIcon(QIcon(str(ICONS / "towerline.svg")))
        self._add_algorithms()
        self.menu.addSeparator()
        icon = QgsApplication.getThemeIcon
        explore = _add(self.menu, self.menu.icon(), self.tr("Pareto explorer"), self.show_explorer)
        edit = _add(self.menu, icon("/mActionToggleEditing.svg"), self.tr("Line design editor…"), self.show_editor)
        self.menu.addSeparator()
        _add(self.menu, QIcon(), self.tr("Tutorial"), lambda: open_manual("tutorial"))
        _add(self.menu, icon("/mActionHelpContents.svg"), self.tr("Manual"), lambda: open_manual("index"))
        # QGIS saves users' shortcuts by these names.
        explore.setObjectName("TowerlineExplorerAction")
        edit.setObjectName("TowerlineDesignEditorAction")
        self._explore = explore
        iface.pluginMenu().addMenu(self.menu)
        iface.addToolBarIcon(explore)

    def show_explorer(self) -> None:
        from .explorer.window import Explorer

        if self.explorer is None:
            self.explorer = Explorer(self._iface.mapCanvas())
            self._iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.explorer, [], True)
            self._iface.mainWindow().resizeDocks(
                [self.explorer], [self.explorer.sizeHint().width()], Qt.Orientation.Horizontal
            )
        self.explorer.open_layer(self._iface.activeLayer())

    def show_editor(self) -> None:
        from .design_editor.window import DesignEditor

        if self.editor is None:
            self.editor = DesignEditor(self._iface.mainWindow())
        self.editor.show()
        self.editor.raise_()
        self.editor.activateWindow()

    def _evident_inputs(self) -> dict[str, str]:
        """Left alone, a dialog offers the active layer, which is the last result, as the elevation model."""
        from .explorer.terrain import sole_dem

        explored = self.explorer is not None and self.explorer.options is not None and self.explorer.options.are_routes
        layers = {"DEM": sole_dem(), "ROUTES": self.explorer.panel.source.layer() if explored else None}
        return {name: layer.id() for name, layer in layers.items() if layer is not None}

    def unload(self) -> None:
        if self.explorer is not None:
            self.explorer.release()
            self._iface.removeDockWidget(self.explorer)
        if self.editor is not None:
            self.editor.may_discard(may_cancel=False)
        self._iface.removeToolBarIcon(self._explore)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        # At once: a reload makes their namesakes before the event loop would get round to it.
        for widget in (self.explorer, self.editor, self.menu):
            if widget is not None:
                sip.delete(widget)
        self.explorer = self.editor = None

    def _add_algorithms(self) -> None:
        def order(algorithm: Any) -> tuple[Any, ...]:
            step = _STEPS.index(algorithm.name()) if algorithm.name() in _STEPS else len(_STEPS)
            return algorithm.group(), step, algorithm.displayName()

        groups: dict[str, QMenu] = {}
        for algorithm in sorted(QgsApplication.processingRegistry().providerById("towerline").algorithms(), key=order):
            if algorithm.group() not in groups:
                groups[algorithm.group()] = self.menu.addMenu(algorithm.icon(), algorithm.group())
            title = f"{algorithm.displayName()}…"
            action = _add(groups[algorithm.group()], algorithm.icon(), title, partial(self._run, algorithm.id()))
            action.setObjectName(algorithm.id())

    def _run(self, algorithm_id: str) -> None:
        from qgis.utils import isPluginLoaded

        if not isPluginLoaded("processing"):
            text = self.tr("Enable the Processing plugin, in Plugins ▸ Manage and Install Plugins.")
            self._iface.messageBar().pushMessage("Towerline", text, Qgis.MessageLevel.Warning)
            return
        import processing

        definitions = QgsApplication.processingRegistry().algorithmById(algorithm_id).parameterDefinitions()
        inputs = {each.name() for each in definitions if not each.isDestination()}  # ROUTES may be an output
        processing.execAlgorithmDialog(
            algorithm_id, {key: value for key, value in self._evident_inputs().items() if key in inputs}
        )


def _import_on_main_thread() -> None:
    """pybind11 keeps the thread state under which it was first loaded, and an algorithm's dies with its run.

    QGIS 3.40 then aborts when a later run imports another such module, as a report does after SciPy.
    """
    for name in ("matplotlib", "scipy.spatial"):
        with suppress(Exception):  # the algorithm that needs the library says what is wrong with it
            importlib.import_module(name)


def _add(menu: QMenu, icon: QIcon, text: str, act: Callable[[], None]) -> Any:
    action = menu.addAction(icon, text)
    action.triggered.connect(lambda _: act())
    return action
