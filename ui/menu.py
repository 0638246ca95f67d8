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

# These algorithms are listed in the order in which a study uses them. Any others follow by name.
_STUDY_ORDER = ("sampledata", "forbiddenzones", "factormap", "impactmap", "sitecost", "paretoroutes", "chooseroute")


class Menu(QObject):
    """Towerline's menu and toolbar button. Each window is created on first use, so that QGIS starts quickly."""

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
        edit_icon = QgsApplication.getThemeIcon("/mActionToggleEditing.svg")
        help_icon = QgsApplication.getThemeIcon("/mActionHelpContents.svg")
        explore = _add_action(self.menu, self.menu.icon(), self.tr("Pareto explorer"), self.show_explorer)
        edit = _add_action(self.menu, edit_icon, self.tr("Line design editor…"), self.show_editor)
        self.menu.addSeparator()
        _add_action(self.menu, QIcon(), self.tr("Tutorial"), lambda: open_manual("tutorial"))
        _add_action(self.menu, help_icon, self.tr("Manual"), lambda: open_manual("index"))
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
            area = Qt.DockWidgetArea.RightDockWidgetArea
            self._iface.addTabifiedDockWidget(area, self.explorer, [], True)
            width_px = self.explorer.sizeHint().width()
            self._iface.mainWindow().resizeDocks([self.explorer], [width_px], Qt.Orientation.Horizontal)
        self.explorer.open_layer(self._iface.activeLayer())

    def show_editor(self) -> None:
        from .design_editor.window import DesignEditor

        if self.editor is None:
            self.editor = DesignEditor(self._iface.mainWindow())
        self.editor.show()
        self.editor.raise_()
        self.editor.activateWindow()

    def unload(self) -> None:
        """Remove the menu, the button and the windows from QGIS."""
        if self.explorer is not None:
            self.explorer.release()
            self._iface.removeDockWidget(self.explorer)
        if self.editor is not None:
            self.editor.may_discard(may_cancel=False)
        self._iface.removeToolBarIcon(self._explore)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        # `deleteLater` would be too late: a reload creates widgets with the same names before the event loop runs.
        for widget in (self.explorer, self.editor, self.menu):
            if widget is not None:
                sip.delete(widget)
        self.explorer = None
        self.editor = None

    def _add_algorithms(self) -> None:
        def order(algorithm: Any) -> tuple[Any, ...]:
            name = algorithm.name()
            step = _STUDY_ORDER.index(name) if name in _STUDY_ORDER else len(_STUDY_ORDER)
            return algorithm.group(), step, algorithm.displayName()

        provider = QgsApplication.processingRegistry().providerById("towerline")
        submenus: dict[str, QMenu] = {}
        for algorithm in sorted(provider.algorithms(), key=order):
            group = algorithm.group()
            if group not in submenus:
                submenus[group] = self.menu.addMenu(algorithm.icon(), group)
            title = f"{algorithm.displayName()}…"
            run = partial(self._run, algorithm.id())
            action = _add_action(submenus[group], algorithm.icon(), title, run)
            action.setObjectName(algorithm.id())

    def _run(self, algorithm_id: str) -> None:
        from qgis.utils import isPluginLoaded

        if not isPluginLoaded("processing"):
            text = self.tr("Enable the Processing plugin, in Plugins ▸ Manage and Install Plugins.")
            self._iface.messageBar().pushMessage("Towerline", text, Qgis.MessageLevel.Warning)
            return
        import processing

        algorithm = QgsApplication.processingRegistry().algorithmById(algorithm_id)
        # ROUTES is an input of some algorithms and an output of others.
        inputs = {each.name() for each in algorithm.parameterDefinitions() if not each.isDestination()}
        values = {name: value for name, value in self._known_inputs().items() if name in inputs}
        processing.execAlgorithmDialog(algorithm_id, values)

    def _known_inputs(self) -> dict[str, str]:
        """The ids of the layers to fill in when an algorithm's dialog opens.

        Otherwise the dialog offers the active layer as the elevation model, and that is usually the last result.
        """
        from .explorer.dem import sole_dem

        layers = {"DEM": sole_dem()}
        options = None if self.explorer is None else self.explorer.options
        if options is not None and options.are_routes:
            layers["ROUTES"] = self.explorer.panel.source.layer()
        return {name: layer.id() for name, layer in layers.items() if layer is not None}


def _import_on_main_thread() -> None:
    """Import the libraries that use pybind11 now, before an algorithm imports them on its own thread.

    pybind11 keeps the state of the thread that first loaded it, and an algorithm's thread ends with its run.
    QGIS 3.40 then crashes when a later run imports another pybind11 module, such as matplotlib after SciPy.
    """
    for name in ("matplotlib", "scipy.spatial"):
        with suppress(Exception):  # the algorithm that needs the library says what is wrong with it
            importlib.import_module(name)


def _add_action(menu: QMenu, icon: QIcon, text: str, on_trigger: Callable[[], None]) -> Any:
    action = menu.addAction(icon, text)
    action.triggered.connect(lambda _: on_trigger())
    return action
