"""Finds the layers that belong to a layer of options: its towers, assignments or plants, and its DEM."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from qgis.core import QgsExpression, QgsFeature, QgsFeatureRequest, QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from .attributes import field_numbers, has_fields
from .dem import is_hillshade
from .options import Options
from .side_view import GROUND_TOLERANCE_M, Towers, read_towers


def holds_assignments(layer: QgsMapLayer) -> bool:
    return has_fields(layer, "plan_id", "demand", "site")


def holds_plants(layer: QgsMapLayer) -> bool:
    return has_fields(layer, "plan_id", "site", "served")


def find_related(layer: QgsVectorLayer, options: Options, candidates: Sequence[QgsVectorLayer]) -> QgsMapLayer | None:
    """The candidate that best matches the first, the middle and the last option, or None.

    If layers of towers match equally well, the first is taken. A plan is matched only by a total, which is weaker
    evidence. So there a tie gives None, and the user chooses.
    """
    if not options.ids:
        return None
    rows = sorted({0, len(options.ids) // 2, len(options.ids) - 1})
    match = partial(_route_match, layer) if options.are_routes else _plan_match
    scores = [sum(match(options, row, candidate) for row in rows) for candidate in candidates]
    best = max(scores, default=0)
    if best == 0 or (not options.are_routes and scores.count(best) > 1):
        return None
    return candidates[scores.index(best)]


def find_dem(towers: Towers, candidates: Sequence[QgsRasterLayer]) -> QgsRasterLayer | None:
    """The DEM on which the towers were placed, or None. A hillshade of the same file is the second choice."""
    if not candidates:
        return None
    ranking = [(towers.misfit_m(dem), is_hillshade(dem), index) for index, dem in enumerate(candidates)]
    misfit_m, _, index = min(ranking)
    return candidates[index] if misfit_m <= GROUND_TOLERANCE_M else None


def _features_of(options: Options, row: int, candidate: QgsVectorLayer) -> list[QgsFeature]:
    equality = QgsExpression.createFieldEqualityExpression(options.id_field, options.ids[row])
    return list(candidate.getFeatures(QgsFeatureRequest(QgsExpression(equality))))


def _plan_match(options: Options, row: int, candidate: QgsVectorLayer) -> int:
    """1 if the amount that the candidate serves equals the plan's coverage, and otherwise 0.

    Equal ids are not enough, because every run numbers its plans from 1.
    """
    features = _features_of(options, row, candidate)
    coverage = [each.values[row] for each in options.objectives if each.field == "coverage"]
    if not features or not coverage:
        return 0
    field = "served" if holds_plants(candidate) else "amount"
    served = field_numbers(candidate, features, field).sum()
    return int(math.isclose(served, coverage[0], rel_tol=1e-6))


def _route_match(routes: QgsVectorLayer, options: Options, row: int, candidate: QgsVectorLayer) -> int:
    """0 if the candidate's towers are not on this route. Otherwise 1, or 2 if their number is also right."""
    towers = read_towers(candidate, _features_of(options, row, candidate))
    route = routes.getFeature(options.feature_ids[row]).geometry()
    if towers is None or not towers.stand_on(route, routes):
        return 0
    stated_counts = [each.values[row] for each in options.others if each.field == "towers"]
    return 2 if len(towers.xy) in stated_counts else 1
