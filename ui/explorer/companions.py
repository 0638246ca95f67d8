"""Finds the layers that go with a layer of options: its towers, assignments or plants, and the DEM beneath."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from qgis.core import QgsExpression, QgsFeature, QgsFeatureRequest, QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from .attributes import field_numbers, has_fields
from .options import Options
from .side_view import SAME_GROUND_M, Towers, read_towers
from .terrain import is_hillshade


def holds_assignments(layer: QgsMapLayer) -> bool:
    return has_fields(layer, "plan_id", "demand", "site")


def holds_plants(layer: QgsMapLayer) -> bool:
    return has_fields(layer, "plan_id", "site", "served")


def find_members(layer: QgsVectorLayer, options: Options, candidates: Sequence[QgsVectorLayer]) -> QgsMapLayer | None:
    """The candidate that fits best. Of equal towers, the first; equal totals prove less, so that tie is the user's."""
    if not options.ids:
        return None
    rows = sorted({0, len(options.ids) // 2, len(options.ids) - 1})
    fit = partial(_route_fit, layer) if options.are_routes else _plan_fit
    fits = [sum(fit(options, row, candidate) for row in rows) for candidate in candidates]
    if not any(fits) or (not options.are_routes and fits.count(max(fits)) > 1):
        return None
    return candidates[fits.index(max(fits))]


def find_dem(towers: Towers, candidates: Sequence[QgsRasterLayer]) -> QgsRasterLayer | None:
    """The candidate that the towers stand on. A hillshade layer often shows the same file, and comes second."""
    fits = [(towers.misfit_m(each), is_hillshade(each), place) for place, each in enumerate(candidates)]
    return candidates[min(fits)[-1]] if fits and min(fits)[0] <= SAME_GROUND_M else None


def _members_of(options: Options, row: int, candidate: QgsVectorLayer) -> list[QgsFeature]:
    equality = QgsExpression.createFieldEqualityExpression(options.id_field, options.ids[row])
    return list(candidate.getFeatures(QgsFeatureRequest(QgsExpression(equality))))


def _plan_fit(options: Options, row: int, candidate: QgsVectorLayer) -> int:
    """Every run numbers its plans from 1. 1 if the candidate serves as much as this plan covers."""
    features = _members_of(options, row, candidate)
    served = field_numbers(candidate, features, "served" if holds_plants(candidate) else "amount").sum()
    covered = [each.values[row] for each in options.objectives if each.field == "coverage"]
    return int(bool(features and covered) and math.isclose(served, covered[0], rel_tol=1e-6))


def _route_fit(routes: QgsVectorLayer, options: Options, row: int, candidate: QgsVectorLayer) -> int:
    """1 if the candidate's towers stand on this route, and 2 if they are as many as the route states."""
    towers = read_towers(candidate, _members_of(options, row, candidate))
    if towers is None or not towers.stand_on(routes.getFeature(options.feature_ids[row]).geometry(), routes):
        return 0
    return 1 + any(each.field == "towers" and each.values[row] == len(towers.xy) for each in options.others)
