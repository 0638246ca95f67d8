"""The index overlay: a weighted mean of nearness to what a line harms, and of any other factors."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.maps import scores
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.maps.tiled_maps import (
    MOST_REACH_M,
    NODATA_VALUE,
    OUTPUT,
    USUAL_AMOUNT_CELLS,
    Painter,
    filled,
    nearness_painter,
    write_amounts,
)
from .gis.maps.weights import Criterion, compared_weights, listed_weights
from .gis.raster.dem import Dem, cell_size_parameter, dem_parameters, read_dem
from .gis.raster.grid_reader import RasterReader
from .gis.raster.pixels import Box
from .gis.styles import map_styles

FACTORS = "FACTORS"
FACTOR_WEIGHTS = "FACTOR_WEIGHTS"
PAIRWISE = "PAIRWISE"
CONSISTENCY_RATIO = "CONSISTENCY_RATIO"

_REACHES_M = {
    "SETTLEMENTS": 1000,
    "ROADS": 300,
    "FOREST": 200,
    "FARMLAND": 100,
    "FAULTS": 500,
    "RIVERS": 200,
    "PROTECTED": 500,
}
_ROUNDING = 1e-4


class ImpactMap(Algorithm):
    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Impact map")

    def shortHelpString(self) -> str:
        return tr(
            "Scores each cell from 0 to 1 by the harm that a line would do there. Give the result to the routing "
            "algorithms as their impact.\n\n"
            "Each layer scores 1 on its features, falling to 0 at its reach. The map is the weighted mean of those "
            "scores and of any factor rasters. Type the weights, or let them come from pairwise comparisons (AHP)."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        self.add(dem)
        for name, label, help in (
            ("SETTLEMENTS", tr("Settlements"), tr("Where people live, and would see the line.")),
            ("ROADS", tr("Roads"), tr("Where people travel, and would see the line.")),
            ("FOREST", tr("Forest"), tr("Woodland, through which a strip must be felled.")),
            ("FARMLAND", tr("Farmland"), tr("Fields and orchards, where towers hinder the work.")),
            ("FAULTS", tr("Faults"), tr("Geological faults, which put towers at risk.")),
            ("RIVERS", tr("Rivers"), tr("Watercourses and their banks.")),
            ("PROTECTED", tr("Protected areas"), tr("Reserves and parks that a line may cross, but had better not.")),
        ):
            weight_help = tr("How much this layer matters beside the others. Only the ratios count.")
            reach_help = tr("The score falls from 1 on a feature to 0 this far away. With 0, only its own cells score.")
            self.add(
                p.source(name, label, help, optional=True),
                p.number(f"{name}_WEIGHT", tr("{0}: weight").format(label), weight_help, 1),
                p.distance(
                    f"{name}_REACH", tr("{0}: reach").format(label), reach_help, _REACHES_M[name], 0, MOST_REACH_M
                ),
            )
        self.add(
            p.layers(
                FACTORS, tr("Other factors"), tr("Rasters of scores from 0 to 1, as 'Factor map' makes."), p.RASTERS
            ),
            p.matrix(
                FACTOR_WEIGHTS,
                tr("Weights of the other factors"),
                tr("One weight for each factor, in their order. Leave it empty for 1 each."),
                [tr("Weight")],
            ),
            p.matrix(
                PAIRWISE,
                tr("Pairwise comparisons, in place of the weights"),
                tr(
                    "Each row says how many times as much the first layer matters as the second, from 1/9 to 9: "
                    "settlements, roads, 3. Call a factor by its layer's name, or 'factor 1', 'factor 2' and so on."
                ),
                [tr("First"), tr("Second"), tr("Times as important")],
            ),
            p.number(
                NODATA_VALUE,
                tr("Score where a factor has no data"),
                tr("Leave it unset, and the map has no data there either."),
                maximum=1,
                advanced=True,
            ),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Impact"), tr("From 0 for no harm to 1 where every layer scores in full.")),
            p.result(CONSISTENCY_RATIO, tr("Consistency ratio of the pairwise comparisons")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        names = [name for name in _REACHES_M if job.given(name)]
        rasters = job.layers(FACTORS)
        criteria = [Criterion(name.lower(), (self.parameterDefinition(name).description(),)) for name in names]
        criteria += [Criterion(f"factor {number}", (layer.name(),)) for number, layer in enumerate(rasters, 1)]
        shares, ratio = _shares(job, names, criteria)
        titles = [name.lower() for name in names] + [layer.name() for layer in rasters]
        job.progress.info(tr("Weights: {0}.").format(", ".join(map("{} {:.3f}".format, titles, shares))))
        dem = read_dem(job, USUAL_AMOUNT_CELLS)
        makers = [partial(nearness_painter, job, name, f"{name}_REACH", dem) for name in names]
        makers += [partial(_factor_painter, job, layer, dem) for layer in rasters]
        painters = [make() for make, share in zip(makers, shares) if share]

        def paint(window: Grid) -> np.ndarray:
            return scores.weighted_mean((score(window) for score in painters), shares[shares > 0], window)

        write_amounts(job, dem, paint, map_styles.scores, job.progress)
        return {CONSISTENCY_RATIO: ratio}


def _shares(job: Job, names: list[str], criteria: list[Criterion]) -> tuple[np.ndarray, float | None]:
    """The weights, adding up to 1, and their consistency ratio if they come from comparisons."""
    if not criteria:
        raise InputError(tr("There is nothing to score. Give at least one layer, such as SETTLEMENTS, or FACTORS."))
    typed = {name: job.number(f"{name}_WEIGHT") for name in _REACHES_M}
    factor_weights = listed_weights(job, FACTOR_WEIGHTS, FACTORS, len(criteria) - len(names))
    weights = np.array([*(typed[name] for name in names), *factor_weights])
    if compared := compared_weights(job, PAIRWISE, criteria):
        if (weights != 1).any():
            job.progress.warn(tr("The weights that were typed are not used, since {0} is given.").format(PAIRWISE))
        return compared
    if not weights.any():
        raise InputError(tr("All weights are zero. Give at least one of the layers a weight above zero."))
    weights /= weights.max()
    return weights / weights.sum(), None


class _Factor(RasterReader):
    def pixels(self, box: Box) -> np.ndarray:
        values = super().pixels(box)
        outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
        if outside.any():
            message = tr(
                "{0} holds {1:g}, but a factor runs from 0 to 1. Rescale it with the value ramp of 'Factor map' "
                "(factormap); or, if that number stands for no data, declare it so."
            )
            raise InputError(message.format(self.label, values[outside][0]))
        return np.asarray(np.clip(values, 0, 1))


def _factor_painter(job: Job, layer: Any, dem: Dem) -> Painter:
    factor = _Factor(job, FACTORS, layer, dem.crs, dem.grid)
    nodata_value = job.optional_number(NODATA_VALUE)
    return lambda window: filled(factor.values(window), nodata_value)
