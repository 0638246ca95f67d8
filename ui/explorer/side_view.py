"""A route from the side, worked out from its features in a TOWERS layer and a DEM."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsLineString, QgsMapLayer, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...core.line.catenary import wire_rise_m
from ...core.shapes import runs
from .attributes import field_numbers, field_values, has_fields
from .terrain import elevations, reprojected

_POINTS_PER_SPAN = 40
_MOST_POINTS = 8000
_OFF_ROUTE_SHARE = 5e-4  # of its length
SAME_GROUND_M = 2.0
_OTHER_HEIGHT_UNITS_M = (0.3048, 0.1, 0.01, 0.001)


def holds_towers(layer: QgsMapLayer) -> bool:
    named = has_fields(layer, "route_id", "seq", "chainage_m", "ground_m", "height_m")
    return named and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


@dataclass(frozen=True, eq=False)
class Towers:
    """A row for each tower, in order. Numbers are NaN where the layer lacks them."""

    layer: QgsVectorLayer
    xy: np.ndarray
    seq: np.ndarray
    chainage_m: np.ndarray
    ground_m: np.ndarray
    height_m: np.ndarray
    catenary_m: np.ndarray  # of the span ahead
    min_clear_m: np.ndarray
    tension: list[bool]
    types: list[str]
    problems: list[str]

    @property
    def top_m(self) -> np.ndarray:
        return np.asarray(self.ground_m + self.height_m)

    def stand_on(self, route: QgsGeometry, routes: QgsVectorLayer) -> bool:
        """Every run numbers its routes from 1, so equal ids do not show that towers belong to a route."""
        line = QgsGeometry(QgsLineString(*reprojected(self.xy, self.layer.crs(), routes.crs()).T.tolist()))
        return bool(0 <= route.hausdorffDistance(line) <= _OFF_ROUTE_SHARE * route.length())

    def misfit_m(self, dem: QgsRasterLayer) -> float:
        """How far this DEM typically is from the ground that the towers were placed on."""
        return self.fit(elevations(dem, self.xy, self.layer.crs()))[0]

    def fit(self, heights: np.ndarray) -> tuple[float, float]:
        """The misfit of a DEM's heights under the towers, and their unit: metres, unless only another one fits."""
        fits = []
        for unit_m in (1.0, *_OTHER_HEIGHT_UNITS_M):
            gaps_m = np.abs(heights * unit_m - self.ground_m)
            fits.append((float(np.median(np.where(np.isnan(gaps_m), np.inf, gaps_m))), unit_m))
        return fits[0] if fits[0][0] <= SAME_GROUND_M or min(fits)[0] > SAME_GROUND_M else min(fits)


def read_towers(layer: QgsVectorLayer, features: Sequence[QgsFeature]) -> Towers | None:
    """None unless there are two or more, each with a place of its own along the line and a height."""
    rows = [features[index] for index in np.argsort(field_numbers(layer, features, "chainage_m"))]
    points = [feature.geometry().vertexAt(0) for feature in rows]
    xy = np.array([(point.x(), point.y()) for point in points])
    seq, chainage_m, ground_m, height_m, catenary_m, min_clear_m = (
        field_numbers(layer, rows, name)
        for name in ("seq", "chainage_m", "ground_m", "height_m", "catenary_m", "min_clear_m")
    )
    if len(rows) < 2 or not np.isfinite([*xy.T, ground_m, height_m]).all() or not (np.diff(chainage_m) > 0).all():
        return None
    kinds, types, problems = (
        [str(value or "") for value in field_values(layer, rows, name)] for name in ("kind", "type", "problems")
    )
    tension = [kind == "tension" for kind in kinds]
    catenary_m = np.where(catenary_m > 0, catenary_m, np.nan)
    return Towers(layer, xy, seq, chainage_m, ground_m, height_m, catenary_m, min_clear_m, tension, types, problems)


@dataclass(frozen=True, eq=False)
class SideView:
    """Points along the line. Whatever is unknown is NaN, and is not drawn."""

    towers: Towers
    chainage_m: np.ndarray
    ground_m: np.ndarray
    floor_m: np.ndarray  # the ground plus the clearance that the design asks for
    wire_m: np.ndarray


def side_view(towers: Towers, dem: QgsRasterLayer | None) -> SideView:
    span_m = np.diff(towers.chainage_m)
    top_m = towers.top_m
    count = int(np.clip(_MOST_POINTS // len(span_m), 6, _POINTS_PER_SPAN))
    span, place = runs(np.full(len(span_m), count))
    span = np.r_[span, span[-1]]
    share = np.r_[place / count, 1]
    along_m = share * span_m[span]
    wire_m = top_m[span] + wire_rise_m(along_m, span_m[span], np.diff(top_m)[span], towers.catenary_m[span])
    # Towers that a filter hides leave a gap, which is no span.
    wire_m[np.diff(towers.seq)[span] > 1] = np.nan
    xy = towers.xy[span] + share[:, None] * np.diff(towers.xy, axis=0)[span]
    ground_m = np.full(len(xy), np.nan)
    if dem is not None:
        ground_m = elevations(dem, xy, towers.layer.crs())
        ground_m *= towers.fit(ground_m[::count])[1]
    return SideView(towers, towers.chainage_m[span] + along_m, ground_m, ground_m + towers.min_clear_m[span], wire_m)
