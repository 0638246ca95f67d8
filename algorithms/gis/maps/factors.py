"""Converts a vector or raster layer to a score: by distance, by class, or by a value ramp."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable, Union

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterMapLayer,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ....core.errors import InputError
from ....core.grid import FREE, Grid
from ....core.maps import scores
from ... import parameters as p
from ..compat import tr
from ..grids import padded, slices
from ..job import Job
from ..output.destinations import loaded_layer
from ..raster.dem import CELL_SIZE, Dem
from ..vector.vector_input import VectorInput, vector_inputs
from . import class_values
from .tiled_maps import NODATA_VALUE, Painter, each_tile, filled, nearness_painter

LAYER = "LAYER"
SELECTED_ONLY = "SELECTED_ONLY"
REACH = "REACH"
FIELD = "FIELD"
CLASSES = "CLASSES"
DEFAULT_VALUE = "DEFAULT_VALUE"
ZERO_VALUE = "ZERO_VALUE"
FULL_VALUE = "FULL_VALUE"

_MAX_REACH_CELLS = 1000

Layer = Union[VectorInput, QgsRasterLayer]


@dataclass(frozen=True)
class Factor:
    """A map of scores from 0 to 1 that is ready to be written."""

    paint: Painter
    full_value: float | None = None  # the value that scores 1
    report: Callable[[], None] = lambda: None  # logs remarks after the map is written


class _AnyLayer(QgsProcessingParameterMapLayer):
    """A vector or raster layer. Unlike its base class, it accepts 'selected features only'."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        is_source = isinstance(value, QgsProcessingFeatureSourceDefinition)
        return is_source or bool(super().checkValueIsAcceptable(value, context))


def layer_parameter() -> p.Parameter:
    parameter = _AnyLayer(LAYER, tr("Layer"), None, False, [p.ANY, p.RASTERS])
    parameter.setHelp(tr("Points, lines, polygons or a raster, in any CRS. 'Seen from' needs a vector layer."))
    return parameter


def selected_parameter() -> p.Parameter:
    help = tr("Use only the features that are selected in the layer.")
    return p.flag(SELECTED_ONLY, tr("Selected features only"), help, advanced=True)


def read_layer(job: Job) -> Layer:
    """Open LAYER as a raster or as a vector input, limited to its selection if that is asked for."""
    if not isinstance(job.parameters.get(LAYER), QgsProcessingFeatureSourceDefinition):
        layer = job.algorithm.parameterAsLayer(job.parameters, LAYER, job.context)
        if isinstance(layer, QgsRasterLayer):
            return layer
        if isinstance(layer, QgsVectorLayer) and job.flag(SELECTED_ONLY):
            selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
            if loaded_layer(selected, job.context) is None:  # a script's layer, which is in no project
                request = QgsFeatureRequest().setFilterFids(layer.selectedFeatureIds())
                selected = layer.materialize(request)
            job.parameters = {**job.parameters, LAYER: selected}
    if not job.given(LAYER):
        raise InputError(tr("{0} is needed.").format(job.label(LAYER)))
    return vector_inputs(job, LAYER)[0]


def distance_decay(job: Job, dem: Dem, layer: Layer) -> Factor:
    """Score 1 on the layer's features, falling to 0 at the distance REACH."""
    if isinstance(layer, VectorInput):
        return Factor(nearness_painter(job, LAYER, REACH, dem))
    reach_m = job.number(REACH)
    reader = class_values.raster_reader(job, LAYER, layer, dem)
    margin = math.ceil(reach_m / dem.grid.cell_m)
    if margin > _MAX_REACH_CELLS:
        message = tr("For a raster, {0} may be at most {1:,} cells. Set {2} to {3:.0f} m or more.")
        min_cell_m = math.ceil(reach_m / _MAX_REACH_CELLS)
        raise InputError(message.format(job.label(REACH), _MAX_REACH_CELLS, job.label(CELL_SIZE), min_cell_m))
    message = tr("Distance is measured to the cells of {0} that are neither 0 nor nodata.")
    job.progress.info(message.format(reader.label))

    def paint(window: Grid) -> np.ndarray:
        wider = padded(window, margin)
        is_feature = reader.zones(wider) != FREE
        nearness = scores.nearness_to_cells(is_feature, window.cell_m, reach_m)
        return nearness[slices(wider, window)]

    return Factor(paint)


def class_scores(job: Job, dem: Dem, layer: Layer) -> Factor:
    """Score each class by its sensitivity.

    If any sensitivity is above 1, all are divided by the highest, which keeps their ratios.
    """
    table = class_values.ClassTable(job, CLASSES)
    default = job.number(DEFAULT_VALUE)
    label = layer.label if isinstance(layer, VectorInput) else job.label(LAYER)
    if isinstance(layer, VectorInput):
        field = class_values.class_field(job, FIELD, layer)
        features, values = class_values.read_with_values(job, layer, dem, field)
        if table.numbers:
            numbers = class_values.class_numbers(values, table)
        else:
            numbers = class_values.field_numbers(job, values, layer, field)
        paint = class_values.feature_painter(job, features, numbers, default, keep_thin=True)
    else:
        convert = class_values.by_code(table, default, label) if table.numbers else None
        paint = class_values.raster_reader(job, LAYER, layer, dem, convert).values
        numbers = np.empty(0) if table.numbers else _range_of(job, dem, paint)
    if (numbers < 0).any():
        message = tr("{0} holds {1:g}, but a sensitivity cannot be negative. Correct it, or use the value ramp.")
        raise InputError(message.format(label, np.nanmin(numbers)))
    highest = float(np.nanmax([1, default, *table.numbers.values(), *np.unique(numbers)]))
    full = positive_full_value(job) or highest
    job.progress.info(tr("A sensitivity of {0:g} scores 1.").format(full))
    return Factor(_ramped(job, paint, 0, full), full, partial(table.report, label, default))


def value_ramp(job: Job, dem: Dem, layer: Layer) -> Factor:
    """Rescale the layer's numbers linearly, so that ZERO_VALUE scores 0 and FULL_VALUE scores 1."""
    if not isinstance(layer, VectorInput):
        reader = class_values.raster_reader(job, LAYER, layer, dem)
        zero, full = _ends(job, lambda: _range_of(job, dem, reader.values))
        return Factor(_ramped(job, reader.values, zero, full), full)
    if not job.text(FIELD).strip():
        message = tr("A value ramp needs {0}: a field of numbers. {1} has: {2}.")
        raise InputError(message.format(job.label(FIELD), layer.label, layer.field_list))
    features, values = class_values.read_with_values(job, layer, dem, job.text(FIELD))
    numbers = class_values.field_numbers(job, values, layer, job.text(FIELD))
    zero, full = _ends(job, lambda: numbers)
    feature_scores = scores.ramp(numbers, zero, full)
    paint = class_values.feature_painter(job, features, feature_scores, default=0, keep_thin=True)
    return Factor(paint, full)


def positive_full_value(job: Job) -> float | None:
    """Read FULL_VALUE for a method in which it must be above 0."""
    full = job.optional_number(FULL_VALUE)
    if full is not None and full <= 0:
        message = tr("{0} must be above 0 for this method, or unset.")
        raise InputError(message.format(job.label(FULL_VALUE)))
    return full


def _ramped(job: Job, paint: Painter, zero: float, full: float) -> Painter:
    nodata_score = job.optional_number(NODATA_VALUE)
    return lambda window: filled(scores.ramp(paint(window), zero, full), nodata_score)


def _ends(job: Job, find_values: Callable[[], np.ndarray]) -> tuple[float, float]:
    """The values that score 0 and 1. `find_values` is called only if one of them is not given."""
    zero = job.optional_number(ZERO_VALUE)
    full = job.optional_number(FULL_VALUE)
    if zero is None or full is None:
        values = find_values()
        if np.isnan(values).all():
            message = tr("{0} has no values in this area, so it gives no ramp.")
            raise InputError(message.format(job.label(LAYER)))
        zero = float(np.nanmin(values)) if zero is None else zero
        full = float(np.nanmax(values)) if full is None else full
        if full < zero:
            message = tr("The ramp would fall, from {0:g} to {1:g}. If you want that, set both {2} and {3}.")
            raise InputError(message.format(zero, full, ZERO_VALUE, FULL_VALUE))
    if zero == full:
        message = tr("Both ends of the ramp are {0:g}. Set {1} and {2} to different values.")
        raise InputError(message.format(zero, job.label(ZERO_VALUE), job.label(FULL_VALUE)))
    job.progress.info(tr("A value of {0:g} scores 0, and {1:g} scores 1.").format(zero, full))
    return zero, full


def _range_of(job: Job, dem: Dem, paint: Painter) -> np.ndarray:
    """The lowest and the highest value on the DEM's grid."""
    lowest = np.nan
    highest = np.nan
    for window in each_tile(dem.grid, job.progress.part(0, 0)):
        values = paint(window)
        lowest = np.fmin.reduce(values, None, initial=lowest)
        highest = np.fmax.reduce(values, None, initial=highest)
    return np.array([lowest, highest], float)
