"""Finds the layers that go with a layer of options: its towers or assignments, and the DEM beneath."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsExpression, QgsFeatureRequest, QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from .options import Options, field_index, has_fields
from .side_view import SAME_GROUND_M, Towers, read_towers
from .terrain import is_hillshade


def holds_assignments(layer: QgsMapLayer) -> bool:
    return has_fields(layer, "plan_id", "demand", "site")


def find_members(layer: QgsVectorLayer, options: Options, candidates: Sequence[QgsVectorLayer]) -> QgsMapLayer | None:
    """The candidate that fits best; of equals, the first."""
    if not options.ids:
        return None
    if not options.are_routes:
        # Assignments carry nothing but the id, so go by the set of ids, and leave a tie to the user.
        wanted = {str(each) for each in options.ids}
        found = [each for each in candidates if _plan_ids(each) and _plan_ids(each) <= wanted]
        found = [each for each in found if _plan_ids(each) == wanted] or found
        return found[0] if len(found) == 1 else None
    rows = sorted({0, len(options.ids) // 2, len(options.ids) - 1})
    fits = [sum(_fit(layer, options, row, candidate) for row in rows) for candidate in candidates]
    return candidates[fits.index(max(fits))] if any(fits) else None


def find_dem(towers: Towers, candidates: Sequence[QgsRasterLayer]) -> QgsRasterLayer | None:
    """The candidate that the towers stand on. A hillshade layer often shows the same file, and comes second."""
    fits = [(towers.misfit_m(each), is_hillshade(each), place) for place, each in enumerate(candidates)]
    return candidates[min(fits)[-1]] if fits and min(fits)[0] <= SAME_GROUND_M else None


def _plan_ids(layer: QgsVectorLayer) -> set[str]:
    return {str(each) for each in layer.uniqueValues(field_index(layer, "plan_id"))}


def _fit(routes: QgsVectorLayer, options: Options, row: int, candidate: QgsVectorLayer) -> int:
    """1 if the candidate's towers stand on this route, and 2 if they are as many as the route states."""
    request = QgsFeatureRequest(
        QgsExpression(QgsExpression.createFieldEqualityExpression("route_id", options.ids[row]))
    )
    towers = read_towers(candidate, list(candidate.getFeatures(request)))
    if towers is None or not towers.stand_on(routes.getFeature(options.feature_ids[row]).geometry(), routes):
        return 0
    return 1 + any(each.field == "towers" and each.values[row] == len(towers.xy) for each in options.others)
