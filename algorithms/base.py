"""The base class of every algorithm: its place in the toolbox, its help page and its errors."""

from __future__ import annotations

import importlib
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from .. import ROOT
from ..core.errors import Cancelled, InputError
from .gis.compat import keep_crs_past_thread, tr
from .gis.job import Job
from .gis.output.destinations import flattened
from .gis.vector.tables import is_text_file

__all__ = ["Algorithm", "Job", "tr"]

ICONS = ROOT / "resources" / "icons"
LIBRARIES = {"deap": "DEAP", "scipy": "SciPy", "matplotlib": "matplotlib"}


class Algorithm(QgsProcessingAlgorithm):
    """A Towerline algorithm, whose id is the name of its file.

    A subclass declares its parameters in `initAlgorithm` and does its work in `compute`.
    """

    GROUP: str  # "prepare", "route" or "planning"
    DOCS_PAGE: str  # the name of its page in docs/, without the extension

    def compute(self, job: Job) -> dict[str, Any] | None:
        """Read from `job` and write to `job.outputs`. Return any results that are plain values."""
        raise NotImplementedError

    def add(self, *definitions: QgsProcessingParameterDefinition | QgsProcessingOutputDefinition) -> None:
        """Declare parameters and outputs, in the order of the dialog."""
        for definition in definitions:
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        names = {
            "prepare": tr("1. Prepare"),
            "route": tr("2. Route and towers"),
            "planning": tr("3. Network planning"),
        }
        return names[self.GROUP]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.GROUP}.svg")

    def helpUrl(self) -> str:
        return docs_url(self.DOCS_PAGE)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """Run QGIS's checks, but accept any CSV file, because we read those ourselves.

        QGIS would refuse a CSV file that GDAL cannot open, such as one with a title line.
        """
        placeholder = QgsVectorLayer("Point", "", "memory")
        to_check = dict(parameters)
        for definition in self.parameterDefinitions():
            name = definition.name()
            value = parameters.get(name)
            if definition.type() in ("source", "layer") and is_text_file(value):
                to_check[name] = placeholder
            elif definition.type() == "multilayer" and any(map(is_text_file, flattened(value))):
                layers = flattened(value)
                to_check[name] = [placeholder if is_text_file(layer) else layer for layer in layers]
        accepted, message = super().checkParameterValues(to_check, context)
        return accepted, message

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """Run `compute`, commit its outputs, and turn each expected error into a plain message."""
        try:
            job = Job(self, parameters, context, feedback or QgsProcessingFeedback())
            with job.outputs:
                if job.outputs.wanted("REPORT"):
                    # If the library is missing, fail now and not after a long search.
                    importlib.import_module("matplotlib")
                results = self.compute(job) or {}
                return {**results, **job.outputs.commit()}
        except Cancelled:
            # Not an empty result: a script or a model would take that for success.
            message = tr("Cancelled. Nothing was written.")
        except InputError as error:
            message = str(error)
        except MemoryError:
            message = tr("There is not enough memory for this job. Use a smaller area or larger cells.")
        except OSError as error:
            message = tr("A file could not be read or written: {error}. Check the path and the free space.")
            message = message.format(error=error)
        except ImportError as error:
            package = (error.name or "").partition(".")[0]
            if package not in LIBRARIES:
                raise
            is_missing = isinstance(error, ModuleNotFoundError)
            message = _how_to_install(package) if is_missing else _how_to_upgrade(package, error)
        finally:
            keep_crs_past_thread()
        raise QgsProcessingException(message)


def docs_url(page: str) -> str:
    """The URL of a page of the manual: its HTML if that was built, or else its Markdown."""
    html = ROOT / "docs" / "html" / f"{page}.html"
    return (html if html.exists() else ROOT / "docs" / f"{page}.md").as_uri()


def _how_to_install(package: str) -> str:
    message = tr(
        "This needs the Python library {library}, which QGIS cannot load. On Debian or Ubuntu, run "
        "'sudo apt install python3-{package}'. Elsewhere, run 'python -m pip install {package}' "
        "with QGIS's own Python (on Windows, in the OSGeo4W Shell). Then restart QGIS."
    ).format(library=LIBRARIES[package], package=package)
    if package == "matplotlib":
        message += " " + tr("Only the report needs it, so you can also skip that output.")
    return message


def _how_to_upgrade(package: str, error: ImportError) -> str:
    return tr(
        "The Python library {library} is too old for this, or broken: {error}. Install a newer "
        "QGIS, or run 'python -m pip install --upgrade {package}' with QGIS's own Python. Then "
        "restart QGIS."
    ).format(library=LIBRARIES[package], package=package, error=error)
