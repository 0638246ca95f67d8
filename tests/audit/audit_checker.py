"""An independent check of a line's towers against the rules in docs/towers.md.

It shares no code with the plugin, and must not. Where the plugin uses exact geometry and closed formulas, this samples
each span densely, so the two are unlikely to make the same mistake. It can miss a span that clips a no-line cell for
less than STEP_M.

The wire hangs on the design's `catenary_hot_m` and `catenary_cold_m`. A design with a `conductor` is not supported.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from osgeo import ogr
from scipy.optimize import brentq

STEP_M = 0.25
FREE = 0
NO_LINE = 1
# By how much a limit may be missed.
CLEARANCE_TOLERANCE_M = 0.1
LENGTH_TOLERANCE_M = 0.01
ANGLE_TOLERANCE_DEG = 0.03
WEIGHT_SPAN_TOLERANCE_M = 0.1


class Breach(NamedTuple):
    """A broken rule, under its name in the manual. A span has the `seq` of the tower before it."""

    rule: str
    seq: int


class Span:
    """The wire between two towers, sampled at most STEP_M apart."""

    def __init__(self, near, far, dem, catenary_hot_m):
        ends = np.array([[near.x, near.y], [far.x, far.y]])
        self.start = ends[0]
        self.length_m = math.dist(*ends)
        self.direction = (ends[1] - ends[0]) / self.length_m
        self.geometry = ogr.CreateGeometryFromWkt(f"LINESTRING ({near.x} {near.y}, {far.x} {far.y})")
        self.along_m = np.linspace(0, self.length_m, math.ceil(self.length_m / STEP_M) + 1)
        self.xy = self.start + self.along_m[:, None] * self.direction
        ground_m = dem.bilinear(self.xy)
        near_wire_m = ground_m[0] + near.height_m
        self.rise_m = ground_m[-1] + far.height_m - near_wire_m
        low_point_m = self.low_point_m(catenary_hot_m)
        self.wire_m = near_wire_m + _catenary(self.along_m, low_point_m, catenary_hot_m)
        self.clearance_m = self.wire_m - ground_m

    def low_point_m(self, catenary_m):
        """How far along the span the wire is lowest. It may be beyond either end, and is NaN on nodata."""

        def miss_at_far_end_m(low_point_m):
            return _catenary(self.length_m, low_point_m, catenary_m) - self.rise_m

        if math.isnan(self.rise_m):
            return math.nan
        # At this distance from its lowest point, a wire is almost vertical.
        reach_m = 10 * catenary_m
        return brentq(miss_at_far_end_m, -reach_m, reach_m)

    def wire_length_m(self):
        return np.hypot(np.diff(self.along_m), np.diff(self.wire_m)).sum()

    def least_clearance_over_m(self, feature):
        """The least height of the wire above the ground, where it is over the feature. Infinite if it never is."""
        least_m = math.inf
        for piece in _vertex_lists(self.geometry.Intersection(feature)):
            along_m = (piece - self.start) @ self.direction
            places_m = np.clip(self.along_m, along_m.min(), along_m.max())
            least_m = min(least_m, np.interp(places_m, self.along_m, self.clearance_m).min())
        return least_m

    def crossing_angles_deg(self, feature):
        """The angle, up to 90, at each segment of the feature that the span crosses."""
        for vertices in _vertex_lists(feature):
            along_m = (vertices - self.start) @ self.direction
            left_m = (vertices - self.start) @ [-self.direction[1], self.direction[0]]
            for first in np.flatnonzero(left_m[:-1] * left_m[1:] < 0):
                forward_m = along_m[first + 1] - along_m[first]
                sideways_m = left_m[first + 1] - left_m[first]
                crossing_m = along_m[first] - left_m[first] * forward_m / sideways_m
                if 0 <= crossing_m <= self.length_m:
                    yield math.degrees(math.atan2(abs(sideways_m), abs(forward_m)))


class Line:
    """Towers on a site, under a line design as it is read from its JSON file."""

    def __init__(self, towers, design, site):
        self.towers = towers
        self.design = design
        self.site = site
        types = {tower_type["name"]: tower_type for tower_type in design["towers"]}
        self.types = [types[tower.type] for tower in towers]
        self.xy = np.array([[tower.x, tower.y] for tower in towers])
        self.points = [ogr.CreateGeometryFromWkt(f"POINT ({tower.x} {tower.y})") for tower in towers]
        self.spans = [Span(near, far, site.dem, design["catenary_hot_m"]) for near, far in zip(towers, towers[1:])]

    def breaches(self):
        """The set of every Breach."""
        found = set()
        for index in range(len(self.towers)):
            checks = [*self._tower_checks(index)]
            if 0 < index < len(self.spans):
                checks += self._checks_between_spans(index)
            if index < len(self.spans):
                checks += self._span_checks(self.spans[index])
                checks += self._crossing_checks(self.spans[index])
            found |= {Breach(rule, index + 1) for rule, is_broken in checks if is_broken}
        return found | set(self._long_sections())

    def objectives(self):
        """The cost, impact and access_km, by name. The cost is NaN if a tower's height is not in the design."""
        tower_cost = sum(self._price(index) for index in range(len(self.towers)))
        site_cost = self.site.site_cost.by_cell(self.xy).sum()
        wire_m = sum(span.wire_length_m() for span in self.spans)
        impact = 0
        for span in self.spans:
            middles = (span.xy[:-1] + span.xy[1:]) / 2
            impact += self.site.impact.by_cell(middles).mean() * span.length_m / 1000
        return {
            "cost": tower_cost + site_cost + wire_m * self.design["conductor_cost_per_m"],
            "impact": impact,
            "access_km": sum(_distance_m(point, self.site.access) for point in self.points) / 1000,
        }

    def _price(self, index):
        prices = {option["height_m"]: option["cost"] for option in self.types[index]["heights"]}
        return prices.get(self.towers[index].height_m, math.nan)

    # Each of the checks below yields the name of a rule, and whether it is broken.

    def _tower_checks(self, index):
        yield "forbidden zone", self.site.forbidden.by_cell(self.xy)[index] != FREE
        yield "height", math.isnan(self._price(index))
        if index in (0, len(self.spans)):
            yield "terminal", self.types[index] not in _terminal_types(self.design)
        for name, features in self.site.crossed.items():
            distance_m = _distance_m(self.points[index], features)
            setback_m = self.design["crossings"][name]["setback_m"]
            yield "setback", distance_m == 0 or distance_m < setback_m - LENGTH_TOLERANCE_M

    def _checks_between_spans(self, index):
        behind = self.spans[index - 1]
        ahead = self.spans[index]
        turn_deg = math.degrees(math.acos(np.clip(behind.direction @ ahead.direction, -1, 1)))
        yield "angle", turn_deg > self.types[index]["max_angle_deg"] + ANGLE_TOLERANCE_DEG
        cold_m = self.design.get("catenary_cold_m")
        if cold_m and self.types[index]["kind"] == "suspension":
            weight_span_m = behind.length_m - behind.low_point_m(cold_m) + ahead.low_point_m(cold_m)
            yield "uplift", weight_span_m < -WEIGHT_SPAN_TOLERANCE_M

    def _span_checks(self, span):
        design = self.design
        zones = self.site.forbidden.by_cell(span.xy)
        on_nodata = np.isnan(self.site.dem.by_cell(span.xy))
        yield "forbidden zone", (zones == NO_LINE).any() or on_nodata.any()
        yield "short span", span.length_m < design["min_span_m"] - LENGTH_TOLERANCE_M
        yield "long span", span.length_m > design["max_span_m"] + LENGTH_TOLERANCE_M
        max_rise_m = design.get("max_height_difference_m") or math.inf
        yield "height difference", abs(span.rise_m) > max_rise_m + LENGTH_TOLERANCE_M
        too_low = span.clearance_m < design["ground_clearance_m"] - CLEARANCE_TOLERANCE_M
        yield "ground clearance", too_low.any()

    def _crossing_checks(self, span):
        for name, features in self.site.crossed.items():
            rule = self.design["crossings"][name]
            needed_m = rule["clearance_m"] + rule.get("obstacle_height_m", 0)
            for feature in filter(span.geometry.Intersects, features):
                clearance_m = span.least_clearance_over_m(feature)
                yield "crossing clearance", clearance_m < needed_m - CLEARANCE_TOLERANCE_M
                angle_deg = min(span.crossing_angles_deg(feature), default=90)
                yield "crossing angle", angle_deg < rule["min_angle_deg"] - ANGLE_TOLERANCE_DEG

    def _long_sections(self):
        """A Breach for each span that ends too far from the last tension tower."""
        section_m = 0
        for index, span in enumerate(self.spans):
            if self.types[index]["kind"] == "tension":
                section_m = 0
            section_m += span.length_m
            if section_m > self.design["max_section_m"] + LENGTH_TOLERANCE_M:
                yield Breach("long section", index + 1)


def _catenary(along_m, low_point_m, catenary_m):
    """The height of the wire above its near end."""
    return catenary_m * (np.cosh((along_m - low_point_m) / catenary_m) - np.cosh(low_point_m / catenary_m))


def _terminal_types(design):
    marked = [each for each in design["towers"] if each.get("terminal")]
    return marked or [each for each in design["towers"] if each["kind"] == "tension"]


def _distance_m(point, features):
    return min(map(point.Distance, features), default=math.inf)


def _vertex_lists(geometry):
    """The vertices (n, 2) of each point, line or ring in the geometry."""
    if geometry.GetGeometryCount():
        for part in geometry:
            yield from _vertex_lists(part)
    elif not geometry.IsEmpty():
        yield np.array(geometry.GetPoints())[:, :2]
