"""The `towerline` provider: every algorithm file in this folder, and the shipped models."""

from __future__ import annotations

import importlib
import pkgutil
import traceback
from pathlib import Path

from qgis.core import Qgis, QgsMessageLog, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import ROOT, version
from .base import ICONS, Algorithm, tr

MODELS = ROOT / "resources" / "models"


def algorithm_modules() -> list[str]:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [module.name for module in modules if not module.ispkg]


def algorithms_in(module_name: str) -> list[Algorithm]:
    module = importlib.import_module(f".{module_name}", __package__)
    classes = [item for item in vars(module).values() if isinstance(item, type) and item.__module__ == module.__name__]
    return [item() for item in classes if issubclass(item, Algorithm) and item is not Algorithm]


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "towerline"

    def name(self) -> str:
        return "Towerline"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "towerline.svg")

    def loadAlgorithms(self) -> None:
        for module_name in algorithm_modules():
            try:
                algorithms = algorithms_in(module_name)
            except Exception:  # QGIS would drop every algorithm for the sake of this one.
                _log_failure(module_name, traceback.format_exc())
                continue
            for algorithm in algorithms:
                self.addAlgorithm(algorithm)
        for path in sorted(MODELS.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                self.addAlgorithm(model)
            else:
                _log_failure(path.name, tr("It is not a model that this QGIS can read."))


def _log_failure(name: str, reason: str) -> None:
    message = tr("{name} could not be loaded. {reason}").format(name=name, reason=reason)
    QgsMessageLog.logMessage(message, "Towerline", Qgis.MessageLevel.Critical)
