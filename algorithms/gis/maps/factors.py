"""A vector or raster layer as a score: by distance, by class, or along a ramp."""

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
from ..vector.shape_reader import VectorInput, vector_inputs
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

_MOST_REACH_CELLS = 1000

Layer = Union[VectorInput, QgsRasterLayer]


@dataclass(frozen=True)
class Factor:
    paint: Painter
    full_value: float | None = None  # what a score of 1 stands for
    report: Callable[[], None] = lambda: None  # for when all is painted


class _AnyLayer(QgsProcessingParameterMapLayer):
    """Takes a script's 'selected features' too, as a vector parameter does."""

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
    if not isinstance(job.parameters.get(LAYER), QgsProcessingFeatureSourceDefinition):
        layer = job.algorithm.parameterAsLayer(job.parameters, LAYER, job.context)
        if isinstance(layer, QgsRasterLayer):
            return layer
        if isinstance(layer, QgsVectorLayer) and job.flag(SELECTED_ONLY):
            selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
            if loaded_layer(selected, job.context) is None:  # a script's layer, which is in no project
                selected = layer.materialize(QgsFeatureRequest().setFilterFids(layer.selectedFeatureIds()))
            job.parameters = {**job.parameters, LAYER: selected}
    if not job.given(LAYER):
        raise InputError(tr("{0} is needed.").format(job.label(LAYER)))
    return vector_inputs(job, LAYER)[0]


def distance_decay(job: Job, dem: Dem, layer: Layer) -> Factor:
    if isinstance(layer, VectorInput):
        return Factor(nearness_painter(job, LAYER, REACH, dem))
    reach_m = job.number(REACH)
    reader = class_values.raster_reader(job, LAYER, layer, dem)
    margin = math.ceil(reach_m / dem.grid.cell_m)
    if margin > _MOST_REACH_CELLS:
        message = tr("For a raster, {0} may be at most {1:,} cells. Set {2} to {3:.0f} m or more.")
        least_m = math.ceil(reach_m / _MOST_REACH_CELLS)
        raise InputError(message.format(job.label(REACH), _MOST_REACH_CELLS, job.label(CELL_SIZE), least_m))
    job.progress.info(
        tr("Distance is measured to the cells of {0} that are neither 0 nor nodata.").format(reader.label)
    )

    def paint(window: Grid) -> np.ndarray:
        wider = padded(window, margin)
        return scores.nearness_to_cells(reader.zones(wider) != FREE, window.cell_m, reach_m)[slices(wider, window)]

    return Factor(paint)


def class_scores(job: Job, dem: Dem, layer: Layer) -> Factor:
    """Sensitivities up to 1 are scores already. Larger ones are divided by the highest, which keeps their ratios."""
    table = class_values.ClassTable(job, CLASSES)
    default = job.number(DEFAULT_VALUE)
    label = layer.label if isinstance(layer, VectorInput) else job.label(LAYER)
    if isinstance(layer, VectorInput):
        field = class_values.class_field(job, FIELD, layer)
        features, values = class_values.read_valued(job, layer, dem, field)
        numbers = (
            class_values.class_numbers(values, table)
            if table.numbers
            else class_values.field_numbers(job, values, layer, field)
        )
        paint = class_values.feature_painter(job, features, numbers, default, keep_thin=True)
    else:
        convert = class_values.by_code(table, default, label) if table.numbers else None
        paint = class_values.raster_reader(job, LAYER, layer, dem, convert).values
        numbers = np.empty(0) if table.numbers else _range_of(job, dem, paint)
    if (numbers < 0).any():
        message = tr("{0} holds {1:g}, but a sensitivity cannot be negative. Mend it, or use the value ramp.")
        raise InputError(message.format(label, np.nanmin(numbers)))
    full = positive_full_value(job) or float(np.nanmax([1, default, *table.numbers.values(), *np.unique(numbers)]))
    job.progress.info(tr("A sensitivity of {0:g} scores 1.").format(full))
    return Factor(_ramped(job, paint, 0, full), full, partial(table.report, label, default))


def value_ramp(job: Job, dem: Dem, layer: Layer) -> Factor:
    if not isinstance(layer, VectorInput):
        paint = class_values.raster_reader(job, LAYER, layer, dem).values
        zero, full = _ends(job, lambda: _range_of(job, dem, paint))
        return Factor(_ramped(job, paint, zero, full), full)
    if not job.text(FIELD).strip():
        message = tr("A value ramp needs {0}: a field of numbers. {1} has: {2}.")
        raise InputError(message.format(job.label(FIELD), layer.label, ", ".join(layer.source.fields().names())))
    features, values = class_values.read_valued(job, layer, dem, job.text(FIELD))
    numbers = class_values.field_numbers(job, values, layer, job.text(FIELD))
    zero, full = _ends(job, lambda: numbers)
    return Factor(
        class_values.feature_painter(job, features, scores.ramp(numbers, zero, full), 0, keep_thin=True), full
    )


def positive_full_value(job: Job) -> float | None:
    full = job.optional_number(FULL_VALUE)
    if full is not None and full <= 0:
        raise InputError(tr("{0} must be above 0 for this method, or unset.").format(job.label(FULL_VALUE)))
    return full


def _ramped(job: Job, paint: Painter, zero: float, full: float) -> Painter:
    nodata_score = job.optional_number(NODATA_VALUE)
    return lambda window: filled(scores.ramp(paint(window), zero, full), nodata_score)


def _ends(job: Job, find_values: Callable[[], np.ndarray]) -> tuple[float, float]:
    zero = job.optional_number(ZERO_VALUE)
    full = job.optional_number(FULL_VALUE)
    if zero is None or full is None:
        values = find_values()
        if np.isnan(values).all():
            raise InputError(tr("{0} has no values in this area, so it gives no ramp.").format(job.label(LAYER)))
        zero = float(np.nanmin(values)) if zero is None else zero
        full = float(np.nanmax(values)) if full is None else full
        if full < zero:
            message = tr("The ramp would fall, from {0:g} to {1:g}. If that is meant, set both {2} and {3}.")
            raise InputError(message.format(zero, full, ZERO_VALUE, FULL_VALUE))
    if zero == full:
        message = tr("Both ends of the ramp are {0:g}. Set {1} and {2} to different values.")
        raise InputError(message.format(zero, job.label(ZERO_VALUE), job.label(FULL_VALUE)))
    job.progress.info(tr("A value of {0:g} scores 0, and {1:g} scores 1.").format(zero, full))
    return zero, full


def _range_of(job: Job, dem: Dem, paint: Painter) -> np.ndarray:
    """The lowest and the highest value on the DEM's grid."""
    lowest = highest = np.nan
    for window in each_tile(dem.grid, job.progress.part(0, 0)):
        values = paint(window)
        lowest = np.fmin.reduce(values, None, initial=lowest)
        highest = np.fmax.reduce(values, None, initial=highest)
    return np.array([lowest, highest], float)
