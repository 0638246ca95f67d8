"""Shows each model that comes with the plugin as an algorithm in the toolbox."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingModelAlgorithm

from .. import ROOT
from .base import docs_url, tr

MODELS = ROOT / "resources" / "models"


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
