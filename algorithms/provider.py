"""The `towerline` provider: every algorithm file in this folder, and the shipped models."""

from __future__ import annotations

import importlib
import pkgutil
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import Qgis, QgsMessageLog, QgsProcessingException, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import ROOT, version
from .base import ICONS, Algorithm, docs_url, tr

MODELS = ROOT / "resources" / "models"


def algorithm_modules() -> list[str]:
    """The names of the modules in this folder. Those without an algorithm are included."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [module.name for module in modules if not module.ispkg]


def algorithms_in(module_name: str) -> list[Algorithm]:
    """Create one instance of each algorithm that the module defines."""
    module = importlib.import_module(f".{module_name}", __package__)
    classes = [item for item in vars(module).values() if isinstance(item, type)]
    own = [item for item in classes if item.__module__ == module.__name__]
    return [item() for item in own if issubclass(item, Algorithm) and item is not Algorithm]


class ShippedModel(QgsProcessingModelAlgorithm):
    """A model from resources/models.

    Its id is its file's name. QGIS would otherwise use its title, which contains spaces.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        if not self.fromFile(str(path)):
            raise QgsProcessingException(tr("{0} is not a model that this QGIS can read.").format(path))
        self.DOCS_PAGE = self.helpContent().get("HELP_URL") or "recipes"

    def name(self) -> str:
        return self.path.stem

    def groupId(self) -> str:
        return "models"

    def group(self) -> str:
        return tr("4. Ready-made chains")

    def shortHelpString(self) -> str:
        return str(self.helpContent().get("ALG_DESC", ""))

    def helpUrl(self) -> str:
        return docs_url(self.DOCS_PAGE)

    def createInstance(self) -> ShippedModel:
        copy = ShippedModel(self.path)
        copy.setProvider(self.provider())
        return copy


class Provider(QgsProcessingProvider):
    """Towerline's entry in the Processing toolbox."""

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

    def load(self) -> bool:
        """Load nothing yet, because a model finds its steps only in a registered provider.

        Call `refreshAlgorithms` after registering the provider.
        """
        return True

    def loadAlgorithms(self) -> None:
        for module_name in algorithm_modules():
            with _failure_logged(module_name):
                for algorithm in algorithms_in(module_name):
                    # Try it here first. An exception can abort QGIS if QGIS makes the call.
                    algorithm.createInstance().initAlgorithm()
                    self.addAlgorithm(algorithm)
        for path in sorted(MODELS.glob("*.model3")):
            with _failure_logged(path.name):
                self.addAlgorithm(ShippedModel(path))


@contextmanager
def _failure_logged(name: str) -> Iterator[None]:
    """Log an error and continue. QGIS would drop every algorithm if one failed to load."""
    try:
        yield
    except Exception:
        message = tr("{name} could not be loaded. {reason}")
        message = message.format(name=name, reason=traceback.format_exc())
        QgsMessageLog.logMessage(message, "Towerline", Qgis.MessageLevel.Critical)
