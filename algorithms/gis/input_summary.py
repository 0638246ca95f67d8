"""Describes the inputs of a run in words, for its report."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsMapLayer, QgsProcessingFeatureSourceDefinition, QgsProperty

from ... import version
from .compat import plain, tr
from .job import Job
from .output.destinations import flattened, loaded_layer

_LAYER_TYPES = ("raster", "source", "vector", "multilayer", "layer")
# Reports are shared with others, and a database layer's source may contain its password.
_SECRET = re.compile(r"(?i)\b(password|pwd|token|api_?key|key)=('(\\.|[^'])*'|[^\s&;]*)|(?<=://)[^/@\s]+@")


def describe_inputs(job: Job) -> list[tuple[str, str]]:
    """List the label and value of each input that has a value, and then the versions."""
    pairs = []
    for definition in job.algorithm.parameterDefinitions():
        name = definition.name()
        is_replaced = name == "DESIGN" and job.given("DESIGN_FILE")
        has_value = job.given(name) or plain(definition.defaultValue()) is not None
        if has_value and not is_replaced and not definition.isDestination():
            pairs.append((job.label(name), _value(job, definition)))
    return [*pairs, (tr("Version"), f"Towerline {version()}, QGIS {Qgis.QGIS_VERSION}")]


def _value(job: Job, definition: Any) -> str:
    name = definition.name()
    kind = definition.type()
    if kind == "enum":
        return f"{job.choice(name)}: {definition.options()[job.choice(name)]}"
    if kind == "number":
        return f"{job.number(name):.12g}"
    if kind == "boolean":
        return tr("yes") if job.flag(name) else tr("no")
    values = flattened(job.parameters[name] if job.given(name) else definition.defaultValue())
    describe = _layer if kind in _LAYER_TYPES else _text
    return "; ".join(describe(job, value) for value in values)


def _layer(job: Job, value: Any) -> str:
    layer = loaded_layer(value, job.context)
    definition = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
    given = definition.source if definition else value
    text = _text(job, given) if layer is None else _source(layer)
    if definition and definition.selectedFeaturesOnly:
        text += tr(" (selected features)")
    return _SECRET.sub("", text)


def _source(layer: QgsMapLayer) -> str:
    if layer.providerType() == "memory":
        return tr("{0} (a temporary layer)").format(layer.name())
    source = str(layer.publicSource())
    file_name = Path(source.split("|")[0]).stem
    return source if file_name == layer.name() else f"{source} ({layer.name()})"


def _text(job: Job, value: Any) -> str:
    if isinstance(value, QgsProperty):
        value = value.value(job.context.expressionContext())[0]
    if hasattr(value, "asWkt"):
        crs = f" [{value.crs().authid()}]" if hasattr(value, "crs") else ""
        return f"{value.asWkt()}{crs}"
    return str(value.authid() if hasattr(value, "authid") else plain(value))
