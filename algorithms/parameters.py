"""Functions that declare Processing parameters. Each requires a name, a label and help."""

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


def _with_help(parameter: Parameter, help: str, advanced: bool = False) -> Parameter:
    parameter.setHelp(help)
    if advanced:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def with_dialog_default(parameter: Parameter, value: Any) -> Parameter:
    """Let the dialog start with this value. A script that leaves the parameter out still gets its default."""
    parameter.setGuiDefaultValueOverride(value)
    return parameter


def raster(name: str, label: str, help: str, *, optional: bool = False, advanced: bool = False) -> Parameter:
    parameter = QgsProcessingParameterRasterLayer(name, label, optional=optional)
    return _with_help(parameter, help, advanced)


def source(
    name: str, label: str, help: str, kind: Any = ANY, *, optional: bool = False, advanced: bool = False
) -> Parameter:
    """Declare one vector layer or table. `kind` is ANY, POINTS, LINES, POLYGONS or TABLE."""
    parameter = QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional)
    return _with_help(parameter, help, advanced)


def layers(
    name: str, label: str, help: str, kind: Any = ANY, *, optional: bool = True, advanced: bool = False
) -> Parameter:
    """Declare a list of layers, which is optional by default."""
    parameter = QgsProcessingParameterMultipleLayers(name, label, kind, optional=optional)
    return _with_help(parameter, help, advanced)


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
    """Declare a number. One with no default is always optional."""
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if whole else kinds.Double
    optional = optional or default is None
    parameter = QgsProcessingParameterNumber(name, label, kind, default, optional)
    if minimum is not None:
        parameter.setMinimum(minimum)
    if maximum is not None:
        parameter.setMaximum(maximum)
    return _with_help(parameter, help, advanced)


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
    """Declare a distance in metres, and add the unit to its label.

    QGIS's own distance parameter takes its unit from a layer, which may be in degrees or feet.
    """
    label = label if "(m)" in label else f"{label} (m)"
    parameter = number(name, label, help, default, minimum, maximum, optional=optional, advanced=advanced)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return parameter


def seed() -> Parameter:
    help = tr("The same inputs and seed give the same result. A different seed gives different random choices.")
    return integer("SEED", tr("Random seed"), help, 1)


def flag(name: str, label: str, help: str, default: bool = False, *, advanced: bool = False) -> Parameter:
    parameter = QgsProcessingParameterBoolean(name, label, default)
    return _with_help(parameter, help, advanced)


def choice(
    name: str, label: str, help: str, options: Sequence[str], default: int = 0, *, advanced: bool = False
) -> Parameter:
    """Declare a choice. Scripts give the index of an option, so their order must never change."""
    parameter = QgsProcessingParameterEnum(name, label, list(options), defaultValue=default)
    return _with_help(parameter, help, advanced)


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
    """Declare a field of the layer that is given for the parameter `parent`."""
    kinds = QgsProcessingParameterField.DataType
    kind = kinds.Numeric if numeric else kinds.Any
    parameter = QgsProcessingParameterField(name, label, None, parent, kind, optional=optional)
    return _with_help(parameter, help, advanced)


def text(
    name: str, label: str, help: str, default: str | None = None, *, optional: bool = False, advanced: bool = False
) -> Parameter:
    parameter = QgsProcessingParameterString(name, label, default, optional=optional)
    return _with_help(parameter, help, advanced)


def point(name: str, label: str, help: str, *, optional: bool = False, advanced: bool = False) -> Parameter:
    parameter = QgsProcessingParameterPoint(name, label, optional=optional)
    return _with_help(parameter, help, advanced)


def crs(name: str, label: str, help: str, *, optional: bool = True, advanced: bool = False) -> Parameter:
    parameter = QgsProcessingParameterCrs(name, label, optional=optional)
    return _with_help(parameter, help, advanced)


def file(
    name: str, label: str, help: str, file_filter: str = "", *, optional: bool = False, advanced: bool = False
) -> Parameter:
    parameter = QgsProcessingParameterFile(name, label, optional=optional, fileFilter=file_filter)
    return _with_help(parameter, help, advanced)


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
    """Declare a table that the user types. `default` is one flat list, row after row."""
    cells = None if default is None else list(default)
    parameter = QgsProcessingParameterMatrix(name, label, 1, False, list(headers), cells, optional)
    return _with_help(parameter, help, advanced)


def sink(
    name: str, label: str, help: str, kind: Any = ANY, *, optional: bool = False, by_default: bool = True
) -> Parameter:
    """Declare a vector output. If it is optional, `by_default` says whether the dialog creates it."""
    parameter = QgsProcessingParameterFeatureSink(name, label, kind, None, optional, by_default)
    return _with_help(parameter, help)


def raster_output(name: str, label: str, help: str, *, optional: bool = False, by_default: bool = True) -> Parameter:
    parameter = QgsProcessingParameterRasterDestination(name, label, None, optional, by_default)
    return _with_help(parameter, help)


def report(name: str, label: str, help: str, *, by_default: bool = True) -> Parameter:
    """Declare an optional HTML output."""
    html = tr("HTML files") + " (*.html)"
    parameter = QgsProcessingParameterFileDestination(name, label, html, None, True, by_default)
    return _with_help(parameter, help)


def folder_output(name: str, label: str, help: str) -> Parameter:
    parameter = QgsProcessingParameterFolderDestination(name, label)
    return _with_help(parameter, help)


def result(name: str, label: str) -> QgsProcessingOutputNumber:
    """Declare a number that the algorithm returns."""
    return QgsProcessingOutputNumber(name, label)
