"""Adds Towerline to QGIS: the Processing provider everywhere, and the menu in the desktop."""

from __future__ import annotations

import importlib.util
import sys
from typing import Any

from qgis.core import QgsApplication

from . import ROOT
from .algorithms.provider import Provider

# `make package` puts DEAP here, because no QGIS installer includes it.
BUNDLED = ROOT / "bundled"


class Plugin:
    """The object that QGIS creates when it loads the plugin. QGIS calls its methods by name."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Any = None

    def initProcessing(self) -> None:
        if self.provider is not None:
            return
        if BUNDLED.is_dir() and importlib.util.find_spec("deap") is None:
            sys.path.append(str(BUNDLED))
        self.provider = Provider()
        QgsApplication.processingRegistry().addProvider(self.provider)
        self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        from .ui.menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.unload()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
        if str(BUNDLED) in sys.path:
            sys.path.remove(str(BUNDLED))
        self.menu = None
        self.provider = None
        # Next, QGIS unloads only the modules that it has seen named in an import. Name them all,
        # or old copies of the others would remain in use after the plugin is loaded again.
        for name in [name for name in sys.modules if name.startswith(f"{__package__}.")]:
            __import__(name)
