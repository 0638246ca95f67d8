"""Declares and reads the layers that a line may cross, and the class of each of their features."""

from __future__ import annotations

from ....core.errors import InputError
from ....core.grid import Grid
from ....core.line.design.line_design import CROSSING_KINDS, Design
from ....core.line.terrain.site import Site
from ....core.shapes import Shapes
from ....core.text import listed
from ... import parameters as p
from ..compat import tr
from ..job import Job
from ..raster.dem import Dem
from ..vector.shape_reader import merged, read_classes
from ..vector.vector_input import VectorInput, vector_inputs

CROSS_FIELD = "CROSS_FIELD"


def crossing_parameters() -> list[p.Parameter]:
    labels = (
        tr("Roads to cross"),
        tr("Railways to cross"),
        tr("Power lines to cross"),
        tr("Water to cross"),
    )
    help = tr(
        "Where the line crosses these features, it keeps the clearance, setback and minimum "
        "angle that the design gives for them."
    )
    field = tr(
        "The name of a field in the layers to cross, such as 'class' or 'highway'. A feature gets "
        "the design's rule and price for its class, so that a track is not treated as a motorway. "
        "Without a class, it gets the general rule for its layer."
    )
    layers = [p.source(_name(kind), label, help, optional=True) for kind, label in zip(CROSSING_KINDS, labels)]
    return [*layers, p.text(CROSS_FIELD, tr("Field with the class of each feature to cross"), field, optional=True)]


def read_crossings(
    job: Job, design: Design, dem: Dem, window: Grid
) -> tuple[dict[str, Shapes], dict[str, dict[str, Shapes]]]:
    """The features near the window, as `Site.crossings` and `Site.crossing_classes`."""
    from ....core.line.terrain.crossing_classes import require_rules

    kinds = [kind for kind in CROSSING_KINDS if job.given(_name(kind))]
    require_rules(design, kinds)
    layers = {kind: layer for kind in kinds for layer in vector_inputs(job, _name(kind))}
    field = job.text(CROSS_FIELD).strip()
    classified = _kinds_with_field(job, layers, field) if field else []
    crossings = {}
    classes = {}
    for kind, layer in layers.items():
        rule = design.crossings[kind]
        setback_m = max(each.setback_m for each in (rule, *rule.classes.values()))
        own_field = field if kind in classified else None
        found = read_classes(job, layer, dem.crs, dem.grid, setback_m + design.max_span_m, window, own_field)
        if found:
            crossings[kind] = merged(list(found.values()))
        if found and own_field:
            classes[kind] = found
    return crossings, classes


def log_unknown_classes(job: Job, site: Site, design: Design) -> None:
    """Say which features get their layer's general rule although they have a class."""
    from ....core.line.terrain.crossing_classes import unknown_classes

    for kind, values in unknown_classes(site, design).items():
        message = tr("The design has no class for these values in {0}, so they get its general rule: {1}.")
        job.progress.info(message.format(job.label(_name(kind)), listed([f"'{value}'" for value in values], 20)))
    for kind in site.crossing_classes:
        if not design.crossings[kind].classes:
            message = tr("The design has no classes for {0}, so all its features get the general rule.")
            job.progress.info(message.format(job.label(_name(kind))))


def _name(kind: str) -> str:
    return f"CROSS_{kind.upper()}"


def _kinds_with_field(job: Job, layers: dict[str, VectorInput], field: str) -> list[str]:
    """The kinds whose layer has the field. Refuses a field that no layer has."""
    if not layers:
        job.progress.warn(tr("{0} has no effect without a layer to cross.").format(job.label(CROSS_FIELD)))
        return []
    kinds = [kind for kind, layer in layers.items() if layer.source.fields().lookupField(field) >= 0]
    lacking = [layer for kind, layer in layers.items() if kind not in kinds]
    if not kinds:
        fields = " ".join(
            tr("{0} has: {1}.").format(each.label, each.field_list or tr("no fields")) for each in lacking
        )
        message = tr("{0} is '{1}', but no layer to cross has that field. {2}")
        raise InputError(message.format(job.label(CROSS_FIELD), field, fields))
    if lacking:
        message = tr("These layers have no field '{0}', so all their features get the design's general rule: {1}.")
        job.progress.warn(message.format(field, listed([layer.label for layer in lacking])))
    return kinds
