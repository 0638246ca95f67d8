"""Factories for Processing parameters. Each takes a name, a label and help, so that none goes without help."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from .gis.compat import tr

ANY = QgsProcessing.SourceType.TypeVectorAnyGeometry
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector
RASTERS = QgsProcessing.SourceType.TypeRaster


def _finish(parameter: Parameter, help: str, advanced: bool = False) -> Parameter:
    parameter.setHelp(help)
    if advanced:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def raster(name: str, label: str, help: str, *, optional: bool = False, advanced: bool = False) -> Parameter:
    return _finish(QgsProcessingParameterRasterLayer(name, label, optional=optional), help, advanced)


def source(
    name: str, label: str, help: str, kind: Any = ANY, *, optional: bool = False, advanced: bool = False
) -> Parameter:
    return _finish(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help, advanced)


def layers(
    name: str, label: str, help: str, kind: Any = ANY, *, optional: bool = True, advanced: bool = False
) -> Parameter:
    return _finish(QgsProcessingParameterMultipleLayers(name, label, kind, optional=optional), help, advanced)


def number(
    name: str,
    label: str,
    help: str,
    default: float | None = None,
    minimum: float | None = 0,
    maximum: float | None = None,
    *,
    optional: bool = False,
    advanced: bool = False,
    whole: bool = False,
) -> Parameter:
    """A number with no default may be left unset."""
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, optional or default is None)
    if minimum is not None:
        parameter.setMinimum(minimum)
    if maximum is not None:
        parameter.setMaximum(maximum)
    return _finish(parameter, help, advanced)


def integer(
    name: str,
    label: str,
    help: str,
    default: int | None = None,
    minimum: int | None = 0,
    maximum: int | None = None,
    *,
    optional: bool = False,
    advanced: bool = False,
) -> Parameter:
    return number(name, label, help, default, minimum, maximum, optional=optional, advanced=advanced, whole=True)


def distance(
    name: str,
    label: str,
    help: str,
    default: float | None = None,
    minimum: float | None = 0,
    maximum: float | None = None,
    *,
    optional: bool = False,
    advanced: bool = False,
) -> Parameter:
    """Always metres. QGIS's own distance parameter takes its unit from a layer, which may be in degrees or feet."""
    label = label if "(m)" in label else f"{label} (m)"
    parameter = number(name, label, help, default, minimum, maximum, optional=optional, advanced=advanced)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return parameter


def seed() -> Parameter:
    help = tr("The same inputs and seed give the same result. Another seed makes other random choices.")
    return integer("SEED", tr("Random seed"), help, 1)


def flag(name: str, label: str, help: str, default: bool = False, *, advanced: bool = False) -> Parameter:
    return _finish(QgsProcessingParameterBoolean(name, label, default), help, advanced)


def choice(
    name: str, label: str, help: str, options: Sequence[str], default: int = 0, *, advanced: bool = False
) -> Parameter:
    return _finish(QgsProcessingParameterEnum(name, label, list(options), defaultValue=default), help, advanced)


def field(
    name: str,
    label: str,
    help: str,
    parent: str,
    numeric: bool = False,
    *,
    optional: bool = False,
    advanced: bool = False,
) -> Parameter:
    kind = QgsProcessingParameterField.DataType.Numeric if numeric else QgsProcessingParameterField.DataType.Any
    return _finish(QgsProcessingParameterField(name, label, None, parent, kind, optional=optional), help, advanced)


def text(
    name: str, label: str, help: str, default: str | None = None, *, optional: bool = False, advanced: bool = False
) -> Parameter:
    return _finish(QgsProcessingParameterString(name, label, default, optional=optional), help, advanced)


def point(name: str, label: str, help: str, *, optional: bool = False, advanced: bool = False) -> Parameter:
    return _finish(QgsProcessingParameterPoint(name, label, optional=optional), help, advanced)


def crs(name: str, label: str, help: str, *, optional: bool = True, advanced: bool = False) -> Parameter:
    return _finish(QgsProcessingParameterCrs(name, label, optional=optional), help, advanced)


def file(
    name: str, label: str, help: str, file_filter: str = "", *, optional: bool = False, advanced: bool = False
) -> Parameter:
    return _finish(QgsProcessingParameterFile(name, label, optional=optional, fileFilter=file_filter), help, advanced)


def matrix(
    name: str,
    label: str,
    help: str,
    headers: Sequence[str],
    default: Sequence[Any] | None = None,
    *,
    optional: bool = True,
    advanced: bool = False,
) -> Parameter:
    """`default` is flat, row after row. `Job.matrix` reads the rows back."""
    cells = None if default is None else list(default)
    return _finish(QgsProcessingParameterMatrix(name, label, 1, False, list(headers), cells, optional), help, advanced)


def sink(
    name: str, label: str, help: str, kind: Any = ANY, *, optional: bool = False, by_default: bool = True
) -> Parameter:
    return _finish(QgsProcessingParameterFeatureSink(name, label, kind, None, optional, by_default), help)


def raster_output(name: str, label: str, help: str, *, optional: bool = False, by_default: bool = True) -> Parameter:
    return _finish(QgsProcessingParameterRasterDestination(name, label, None, optional, by_default), help)


def report(name: str, label: str, help: str, *, by_default: bool = True) -> Parameter:
    html = tr("HTML files") + " (*.html)"
    return _finish(QgsProcessingParameterFileDestination(name, label, html, None, True, by_default), help)


def folder_output(name: str, label: str, help: str) -> Parameter:
    return _finish(QgsProcessingParameterFolderDestination(name, label), help)


def result(name: str, label: str) -> QgsProcessingOutputNumber:
    return QgsProcessingOutputNumber(name, label)
