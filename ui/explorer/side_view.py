"""A route seen from the side, calculated from its features in a TOWERS layer and from a DEM."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsLineString, QgsMapLayer, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...core.line.catenary import wire_rise_m
from ...core.shapes import runs
from .attributes import field_numbers, field_values, has_fields
from .dem import elevations, reprojected

_POINTS_PER_SPAN = 40
_MIN_POINTS_PER_SPAN = 6
_MAX_POINTS = 8000  # a long line gets fewer points per span
_ROUTE_TOLERANCE_SHARE = 5e-4  # towers may be this share of a route's length away from it
GROUND_TOLERANCE_M = 2.0  # a DEM that differs more is not the one on which the towers were placed
_OTHER_HEIGHT_UNITS_M = (0.3048, 0.1, 0.01, 0.001)  # feet, decimetres, centimetres and millimetres


def holds_towers(layer: QgsMapLayer) -> bool:
    named = has_fields(layer, "route_id", "seq", "chainage_m", "ground_m", "height_m")
    return named and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


@dataclass(frozen=True, eq=False)
class Towers:
    """The towers of one route, in order along it. A number is NaN if the layer does not have it."""

    layer: QgsVectorLayer
    xy: np.ndarray
    seq: np.ndarray
    chainage_m: np.ndarray
    ground_m: np.ndarray
    height_m: np.ndarray
    catenary_m: np.ndarray  # of the span to the next tower
    min_clear_m: np.ndarray
    tension: list[bool]
    types: list[str]
    problems: list[str]

    @property
    def top_m(self) -> np.ndarray:
        return self.ground_m + self.height_m

    def stand_on(self, route: QgsGeometry, routes: QgsVectorLayer) -> bool:
        """Whether the towers follow this route. Equal ids are not enough: every run numbers its routes from 1."""
        xy = reprojected(self.xy, self.layer.crs(), routes.crs())
        line = QgsGeometry(QgsLineString(*xy.T.tolist()))
        distance = route.hausdorffDistance(line)  # negative if it cannot be calculated
        return bool(0 <= distance <= _ROUTE_TOLERANCE_SHARE * route.length())

    def misfit_m(self, dem: QgsRasterLayer) -> float:
        """The median difference between this DEM and the ground on which the towers were placed."""
        heights = elevations(dem, self.xy, self.layer.crs())
        return self._median_difference_m(heights * self.height_unit_m(heights))

    def height_unit_m(self, heights: np.ndarray) -> float:
        """The unit of a DEM, from its heights under the towers. It is metres, unless only another unit fits."""
        if self._median_difference_m(heights) <= GROUND_TOLERANCE_M:
            return 1.0
        fits = [(self._median_difference_m(heights * unit_m), unit_m) for unit_m in _OTHER_HEIGHT_UNITS_M]
        difference_m, unit_m = min(fits)
        return unit_m if difference_m <= GROUND_TOLERANCE_M else 1.0

    def _median_difference_m(self, heights_m: np.ndarray) -> float:
        differences_m = np.abs(heights_m - self.ground_m)
        return float(np.median(np.where(np.isnan(differences_m), np.inf, differences_m)))


def read_towers(layer: QgsVectorLayer, features: Sequence[QgsFeature]) -> Towers | None:
    """Read the towers of one route.

    Returns None unless there are at least two, each with a position, a height and a chainage of its own.
    """
    order = np.argsort(field_numbers(layer, features, "chainage_m"))
    ordered = [features[index] for index in order]

    def numbers(name: str) -> np.ndarray:
        return field_numbers(layer, ordered, name)

    def texts(name: str) -> list[str]:
        return [str(value or "") for value in field_values(layer, ordered, name)]

    points = [feature.geometry().vertexAt(0) for feature in ordered]
    catenary_m = numbers("catenary_m")
    towers = Towers(
        layer=layer,
        xy=np.array([(point.x(), point.y()) for point in points]),
        seq=numbers("seq"),
        chainage_m=numbers("chainage_m"),
        ground_m=numbers("ground_m"),
        height_m=numbers("height_m"),
        catenary_m=np.where(catenary_m > 0, catenary_m, np.nan),
        min_clear_m=numbers("min_clear_m"),
        tension=[kind == "tension" for kind in texts("kind")],
        types=texts("type"),
        problems=texts("problems"),
    )
    is_complete = np.isfinite(towers.xy).all() and np.isfinite(towers.top_m).all()
    is_ascending = (np.diff(towers.chainage_m) > 0).all()
    return towers if len(ordered) >= 2 and is_complete and is_ascending else None


@dataclass(frozen=True, eq=False)
class SideView:
    """The elevations at many points along a route. An unknown value is NaN, and is not drawn."""

    towers: Towers
    chainage_m: np.ndarray
    ground_m: np.ndarray
    floor_m: np.ndarray  # the ground plus the clearance that the design requires
    wire_m: np.ndarray


def side_view(towers: Towers, dem: QgsRasterLayer | None) -> SideView:
    """Calculate the wire and the ground along a route. Without a DEM, the ground is unknown."""
    span_m = np.diff(towers.chainage_m)
    top_m = towers.top_m
    per_span = int(np.clip(_MAX_POINTS // len(span_m), _MIN_POINTS_PER_SPAN, _POINTS_PER_SPAN))
    # For each point: its span, and how far along that span it is. One more point is at the last tower.
    span, step = runs(np.full(len(span_m), per_span))
    span = np.r_[span, span[-1]]
    share = np.r_[step / per_span, 1]
    along_m = share * span_m[span]

    rise_m = np.diff(top_m)
    wire_m = top_m[span] + wire_rise_m(along_m, span_m[span], rise_m[span], towers.catenary_m[span])
    # Where the user's filter hides towers, the gap is not a real span.
    wire_m[np.diff(towers.seq)[span] > 1] = np.nan

    xy = towers.xy[span] + share[:, None] * np.diff(towers.xy, axis=0)[span]
    ground_m = np.full(len(xy), np.nan)
    if dem is not None:
        heights = elevations(dem, xy, towers.layer.crs())
        ground_m = heights * towers.height_unit_m(heights[::per_span])
    chainage_m = towers.chainage_m[span] + along_m
    return SideView(towers, chainage_m, ground_m, ground_m + towers.min_clear_m[span], wire_m)
