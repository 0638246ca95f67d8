"""Turns any layer into a score from 0 to 1, to be weighed in the impact map."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.maps import factors, seen_from
from .gis.maps.class_values import MOST_AMOUNT
from .gis.maps.factors import CLASSES, DEFAULT_VALUE, FIELD, FULL_VALUE, REACH, ZERO_VALUE
from .gis.maps.seen_from import EYE_HEIGHT, SPACING, TOWER_HEIGHT, VIEW_DISTANCE
from .gis.maps.tiled_maps import MOST_REACH_M, NODATA_VALUE, OUTPUT, USUAL_AMOUNT_CELLS, write_amounts
from .gis.raster.dem import cell_size_parameter, dem_parameters, read_dem
from .gis.styles import map_styles

METHOD = "METHOD"
FULL_SCORE_AT = "FULL_SCORE_AT"

_SEEN_FROM = 3
_METHODS = factors.distance_decay, factors.class_scores, factors.value_ramp, seen_from.seen_from


class FactorMap(Algorithm):
    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Factor map")

    def shortHelpString(self) -> str:
        return tr(
            "Turns a vector or raster layer into a score from 0 to 1. Give the result to 'Impact map' as a factor, or "
            "straight to the routing algorithms as their impact.\n\n"
            "Distance decay scores nearness. A class table or field gives each zone its sensitivity. A value ramp "
            "rescales numbers, such as population density. 'Seen from' counts the layer's places that would see a "
            "tower in each cell, over the bare ground."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        methods = [tr("Distance decay"), tr("Class table or field"), tr("Value ramp"), tr("Seen from the layer")]
        self.add(
            dem,
            factors.layer_parameter(),
            p.choice(METHOD, tr("Method"), tr("How the layer becomes a score."), methods),
            p.distance(
                REACH,
                tr("Distance decay: reach"),
                tr("The score falls from 1 on a feature, or on a raster's cells that are not 0, to 0 this far away."),
                500,
                maximum=MOST_REACH_M,
            ),
            # Typed, not picked: QGIS 3.22 crashes when the layer of a field picker is set to a raster.
            p.text(
                FIELD,
                tr("Name of a field"),
                tr("Holds each feature's class or number. For 'Seen from', how much it counts, such as its people."),
                optional=True,
            ),
            p.matrix(
                CLASSES,
                tr("Class table"),
                tr("The sensitivity of each class. Leave it empty if the field or raster holds the sensitivities."),
                [tr("Class"), tr("Sensitivity")],
            ),
            p.number(
                DEFAULT_VALUE,
                tr("Class table: sensitivity elsewhere"),
                tr("Where no feature lies, or its class is not in the table."),
                0,
                maximum=MOST_AMOUNT,
            ),
            p.number(
                ZERO_VALUE,
                tr("Value ramp: value that scores 0"),
                tr("Leave it unset for the lowest in the area. Set it above the other end, and low values score most."),
                minimum=None,
            ),
            p.number(
                FULL_VALUE,
                tr("Value that scores 1"),
                tr(
                    "A sensitivity, a value of the ramp, or a count of places. Leave it unset for the highest there is."
                ),
                minimum=None,
            ),
            p.distance(TOWER_HEIGHT, tr("Seen from: height of a tower"), tr("Up to its very top."), 40, maximum=1000),
            p.distance(
                VIEW_DISTANCE,
                tr("Seen from: furthest view"),
                tr("A tower that is further from a place than this does not count as seen."),
                5000,
                minimum=1,
                maximum=MOST_REACH_M,
            ),
            p.distance(
                EYE_HEIGHT, tr("Seen from: height of the eye"), tr("Above the ground."), 1.7, 0, 1000, advanced=True
            ),
            p.distance(
                SPACING,
                tr("Seen from: spacing of places"),
                tr("Lines and polygons count as one place in each square of this size that they reach."),
                250,
                minimum=1,
                maximum=MOST_REACH_M,
                advanced=True,
            ),
            p.number(
                NODATA_VALUE,
                tr("Score where a raster has no data"),
                tr("Leave it unset, and the map has no data there either."),
                maximum=1,
                advanced=True,
            ),
            factors.selected_parameter(),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Factor"), tr("A score from 0 to 1 in each cell.")),
            p.result(FULL_SCORE_AT, tr("The sensitivity, value or count of places that scores 1")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        method = job.choice(METHOD)
        dem = seen_from.read_view_dem(job) if method == _SEEN_FROM else read_dem(job, USUAL_AMOUNT_CELLS)
        factor = _METHODS[method](job, dem, factors.read_layer(job))
        progress = job.progress.part(0.9 if method == _SEEN_FROM else 0, 1)
        if not write_amounts(job, dem, factor.paint, lambda _: map_styles.scores(), progress):
            job.progress.warn(tr("The factor is 0 everywhere."))
        factor.report()
        return {FULL_SCORE_AT: factor.full_value}
