"""Converts any layer to a score from 0 to 1, for use in the impact map."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.maps import factors, seen_from
from .gis.maps.class_values import MAX_AMOUNT
from .gis.maps.factors import CLASSES, DEFAULT_VALUE, FIELD, FULL_VALUE, REACH, ZERO_VALUE
from .gis.maps.seen_from import EYE_HEIGHT, SPACING, TOWER_HEIGHT, VIEW_DISTANCE
from .gis.maps.tiled_maps import MAX_REACH_M, NODATA_VALUE, OUTPUT, USUAL_AMOUNT_CELLS, write_amounts
from .gis.raster.dem import cell_size_parameter, dem_parameters, read_dem
from .gis.styles import map_styles

METHOD = "METHOD"
FULL_SCORE_AT = "FULL_SCORE_AT"

# In the order of the choices of METHOD.
_METHODS = factors.distance_decay, factors.class_scores, factors.value_ramp, seen_from.seen_from
_SEEN_FROM = _METHODS.index(seen_from.seen_from)


class FactorMap(Algorithm):
    """Scores each cell from one layer, by distance, class, value or visibility."""

    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Factor map")

    def shortHelpString(self) -> str:
        return tr(
            "Converts a vector or raster layer to a score from 0 to 1. Give the result to 'Impact "
            "map' as a factor, or directly to the routing algorithms as their impact map.\n\n"
            "There are four methods. 'Distance decay' gives a higher score near the features. "
            "'Class table or field' gives each area its own sensitivity. 'Value ramp' rescales "
            "numbers, such as population density. 'Seen from the layer' counts the viewpoints in "
            "the layer from which a tower in each cell would be visible, over the bare ground."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        methods = [
            tr("Distance decay"),
            tr("Class table or field"),
            tr("Value ramp"),
            tr("Seen from the layer"),
        ]
        nodata = tr("If not set, the map also has no data in those cells.")
        self.add(
            dem,
            factors.layer_parameter(),
            p.choice(METHOD, tr("Method"), tr("How the layer is converted to a score."), methods),
            *_score_parameters(),
            *_view_parameters(),
            p.number(NODATA_VALUE, tr("Score where a raster has no data"), nodata, maximum=1, advanced=True),
            factors.selected_parameter(),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Factor"), tr("A score from 0 to 1 in each cell.")),
            p.result(FULL_SCORE_AT, tr("The sensitivity, value or viewpoint count that scores 1")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        method = job.choice(METHOD)
        is_view = method == _SEEN_FROM
        dem = seen_from.read_view_dem(job) if is_view else read_dem(job, USUAL_AMOUNT_CELLS)
        factor = _METHODS[method](job, dem, factors.read_layer(job))
        progress = job.progress.part(0.9 if is_view else 0, 1)
        if not write_amounts(job, dem, factor.paint, lambda _: map_styles.scores(), progress):
            job.progress.warn(tr("The factor is 0 everywhere."))
        factor.report()
        return {FULL_SCORE_AT: factor.full_value}


def _score_parameters() -> list[p.Parameter]:
    reach = tr(
        "The score is 1 on a feature and falls to 0 at this distance. In a raster, every cell that "
        "is not 0 counts as a feature."
    )
    field = tr(
        "The field with each feature's class or number. For 'Seen from', it is the weight of the "
        "feature, such as its population."
    )
    classes = tr(
        "The sensitivity of each class. Leave it empty if the field or raster already contains the sensitivities."
    )
    default = tr("Used where there is no feature, or where its class is not in the table.")
    zero = tr(
        "If not set, the lowest value in the area. To give low values the highest score, set it "
        "higher than the value that scores 1."
    )
    full = tr(
        "A sensitivity, a value of the ramp, or a count of viewpoints, depending on the method. If "
        "not set, the highest one found."
    )
    return [
        p.distance(REACH, tr("Distance decay: reach"), reach, default=500, maximum=MAX_REACH_M),
        # Text, because QGIS 3.22 crashes when the layer of a field parameter is a raster.
        p.text(FIELD, tr("Name of a field"), field, optional=True),
        p.matrix(CLASSES, tr("Class table"), classes, [tr("Class"), tr("Sensitivity")]),
        p.number(DEFAULT_VALUE, tr("Class table: sensitivity elsewhere"), default, default=0, maximum=MAX_AMOUNT),
        p.number(ZERO_VALUE, tr("Value ramp: value that scores 0"), zero, minimum=None),
        p.number(FULL_VALUE, tr("Value that scores 1"), full, minimum=None),
    ]


def _view_parameters() -> list[p.Parameter]:
    return [
        p.distance(
            TOWER_HEIGHT,
            tr("Seen from: height of a tower"),
            tr("From the ground to the highest point of the tower."),
            default=40,
            maximum=1000,
        ),
        p.distance(
            VIEW_DISTANCE,
            tr("Seen from: maximum distance"),
            tr("A tower that is further than this from a viewpoint is not counted as visible."),
            default=5000,
            minimum=1,
            maximum=MAX_REACH_M,
        ),
        p.distance(
            EYE_HEIGHT,
            tr("Seen from: height of the eye"),
            tr("The height of the observer's eyes above the ground."),
            default=1.7,
            maximum=1000,
            advanced=True,
        ),
        p.distance(
            SPACING,
            tr("Seen from: spacing of viewpoints"),
            tr("Lines and polygons get one viewpoint in each square of this size that they reach."),
            default=250,
            minimum=1,
            maximum=MAX_REACH_M,
            advanced=True,
        ),
    ]
