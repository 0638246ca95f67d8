"""Makes the impact map, as a weighted mean of nearness to sensitive features and other factors."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.maps import scores
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.maps.layer_weights import Criterion, compared_weights, listed_weights
from .gis.maps.tiled_maps import (
    MAX_REACH_M,
    NODATA_VALUE,
    OUTPUT,
    USUAL_AMOUNT_CELLS,
    Painter,
    filled,
    nearness_painter,
    write_amounts,
)
from .gis.raster.dem import Dem, cell_size_parameter, dem_parameters, read_dem
from .gis.raster.grid_reader import RasterReader
from .gis.raster.pixels import Box
from .gis.styles import map_styles

FACTORS = "FACTORS"
FACTOR_WEIGHTS = "FACTOR_WEIGHTS"
PAIRWISE = "PAIRWISE"
CONSISTENCY_RATIO = "CONSISTENCY_RATIO"

_DEFAULT_REACHES_M = {
    "SETTLEMENTS": 1000,
    "ROADS": 300,
    "FOREST": 200,
    "FARMLAND": 100,
    "FAULTS": 500,
    "RIVERS": 200,
    "PROTECTED": 500,
}
# A factor may lie this far outside 0 to 1, because of rounding.
_ROUNDING = 1e-4


class ImpactMap(Algorithm):
    """Combines several layers into one score for each cell, by index overlay."""

    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Impact map")

    def shortHelpString(self) -> str:
        return tr(
            "Scores each cell from 0 to 1 by the harm that a line would do there. Give the result "
            "to the routing algorithms as their impact map.\n\n"
            "Each layer scores 1 on its features. The score falls to 0 at a distance called the "
            "layer's reach. The map is the weighted mean of these scores and of any factor "
            "rasters. You can type the weights, or calculate them from pairwise comparisons (AHP)."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        factors = tr("Rasters of scores from 0 to 1, such as those from 'Factor map'.")
        weights = tr("One weight for each factor, in the same order. If empty, each weight is 1.")
        pairwise = tr(
            "Each row says how many times more important the first layer is than the second, from "
            "1/9 to 9. For example: settlements, roads, 3. Refer to a factor by the name of its "
            "layer, or as 'factor 1', 'factor 2' and so on."
        )
        headers = [tr("First"), tr("Second"), tr("Times as important")]
        nodata = tr("If not set, the map also has no data in those cells.")
        output = tr("A score from 0 (no harm) to 1 (every layer has its highest score).")
        self.add(
            dem,
            *_layer_parameters(),
            p.layers(FACTORS, tr("Other factors"), factors, p.RASTERS),
            p.matrix(FACTOR_WEIGHTS, tr("Weights of the other factors"), weights, [tr("Weight")]),
            p.matrix(PAIRWISE, tr("Pairwise comparisons, instead of the weights"), pairwise, headers),
            p.number(NODATA_VALUE, tr("Score where a factor has no data"), nodata, maximum=1, advanced=True),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Impact"), output),
            p.result(CONSISTENCY_RATIO, tr("Consistency ratio of the pairwise comparisons")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        names = [name for name in _DEFAULT_REACHES_M if job.given(name)]
        rasters = job.layers(FACTORS)
        criteria = []
        for name in names:
            label = self.parameterDefinition(name).description()
            criteria.append(Criterion(name.lower(), (label,)))
        for number, layer in enumerate(rasters, 1):
            criteria.append(Criterion(f"factor {number}", (layer.name(),)))
        shares, ratio = _shares(job, names, criteria)
        titles = [name.lower() for name in names] + [layer.name() for layer in rasters]
        listed = ", ".join(f"{title} {share:.3f}" for title, share in zip(titles, shares))
        job.progress.info(tr("Weights: {0}.").format(listed))
        dem = read_dem(job, USUAL_AMOUNT_CELLS)
        # A layer with a weight of 0 is never read.
        makers = [partial(nearness_painter, job, name, f"{name}_REACH", dem) for name in names]
        makers += [partial(_factor_painter, job, layer, dem) for layer in rasters]
        painters = [make() for make, share in zip(makers, shares) if share]

        def paint(window: Grid) -> np.ndarray:
            layer_scores = (painter(window) for painter in painters)
            return scores.weighted_mean(layer_scores, shares[shares > 0], window)

        write_amounts(job, dem, paint, map_styles.scores, job.progress)
        return {CONSISTENCY_RATIO: ratio}


def _layer_parameters() -> list[p.Parameter]:
    """Declare each of the usual layers, with its weight and its reach."""
    weight = tr("How important this layer is compared with the others. Only the ratios between the weights matter.")
    reach = tr(
        "The score is 1 on a feature and falls to 0 at this distance. With 0, only the cells of "
        "the feature itself get a score."
    )
    parameters = []
    for name, label, help in (
        ("SETTLEMENTS", tr("Settlements"), tr("Where people live, and would see the line.")),
        ("ROADS", tr("Roads"), tr("Where people travel, and would see the line.")),
        ("FOREST", tr("Forest"), tr("Woodland, where trees must be cut along the line.")),
        ("FARMLAND", tr("Farmland"), tr("Fields and orchards, where towers obstruct farming.")),
        ("FAULTS", tr("Faults"), tr("Geological faults, which put towers at risk.")),
        ("RIVERS", tr("Rivers"), tr("Watercourses and their banks.")),
        ("PROTECTED", tr("Protected areas"), tr("Reserves and parks that a line may cross, but should avoid.")),
    ):
        reach_label = tr("{0}: reach").format(label)
        reach_m = _DEFAULT_REACHES_M[name]
        parameters += [
            p.source(name, label, help, optional=True),
            p.number(f"{name}_WEIGHT", tr("{0}: weight").format(label), weight, default=1),
            p.distance(f"{name}_REACH", reach_label, reach, reach_m, maximum=MAX_REACH_M),
        ]
    return parameters


def _shares(job: Job, names: list[str], criteria: list[Criterion]) -> tuple[np.ndarray, float | None]:
    """The weights, adding up to 1, and their consistency ratio if they come from comparisons."""
    if not criteria:
        message = tr("There is nothing to score. Give at least one layer, such as SETTLEMENTS, or FACTORS.")
        raise InputError(message)
    typed = {name: job.number(f"{name}_WEIGHT") for name in _DEFAULT_REACHES_M}
    factor_weights = listed_weights(job, FACTOR_WEIGHTS, FACTORS, len(criteria) - len(names))
    weights = np.array([*(typed[name] for name in names), *factor_weights])
    if compared := compared_weights(job, PAIRWISE, criteria):
        if (weights != 1).any():
            message = tr("The weights that were typed are not used, because {0} is given.")
            job.progress.warn(message.format(PAIRWISE))
        return compared
    if not weights.any():
        message = tr("All weights are zero. Give at least one of the layers a weight above zero.")
        raise InputError(message)
    weights /= weights.max()
    return weights / weights.sum(), None


class _FactorReader(RasterReader):
    """Reads a factor raster, and refuses values outside 0 to 1."""

    def pixels(self, box: Box) -> np.ndarray:
        values = super().pixels(box)
        outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
        if outside.any():
            message = tr(
                "{0} holds {1:g}, but a factor must be from 0 to 1. Rescale it with the value ramp "
                "of 'Factor map' (factormap). If that number means nodata, set it as the raster's "
                "nodata value."
            )
            raise InputError(message.format(self.label, values[outside][0]))
        return np.clip(values, 0, 1)


def _factor_painter(job: Job, layer: Any, dem: Dem) -> Painter:
    factor = _FactorReader(job, FACTORS, layer, dem.crs, dem.grid)
    nodata_value = job.optional_number(NODATA_VALUE)
    return lambda window: filled(factor.values(window), nodata_value)
