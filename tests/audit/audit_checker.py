"""An independent check of a line's towers against the rules in docs/towers.md.

It shares no code with the plugin, and must not. Where the plugin uses exact geometry and closed formulas, this samples
each span densely, so the two are unlikely to make the same mistake. It can miss a cell that a wire clips for less
than a step between samples. `audit_area.py` runs it from the command line.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from audit_span import Span, least
from audit_wire import GRAVITY_M_PER_S2, Section
from osgeo import ogr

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


class Check(NamedTuple):
    """By how much one limit is passed. A negative excess is room to spare."""

    rule: str
    excess: float
    tolerance: float = 0.0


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
        self.spans = [Span(near, far, site) for near, far in zip(towers, towers[1:])]
        self.outer_phase_m = design.get("outer_phase_m") or 0
        self.offsets_m = sorted({-self.outer_phase_m, 0, self.outer_phase_m})
        self.sections = []  # of each span
        for index in range(1, len(towers)):
            if self._is_tension(index) or index == len(self.spans):
                spans = self.spans[len(self.sections) : index]
                section = Section(design, [span.length_m for span in spans], [span.rise_m for span in spans])
                self.sections += [section] * len(spans)

    @cached_property
    def checks(self):
        """The `seq` and the Check of each limit at each tower and span."""
        found = []
        for index in range(len(self.towers)):
            checks = [*self._tower_checks(index), *self._load_checks(index)]
            if index < len(self.spans):
                checks += self._span_checks(index)
                checks += self._clearance_checks(index)
                checks += self._crossing_checks(index)
                checks += self._blow_out_checks(index)
            found += [(index + 1, check) for check in checks]
        return found

    def breaches(self):
        """The set of every Breach."""
        return {Breach(check.rule, seq) for seq, check in self.checks if check.excess > check.tolerance}

    def close_calls(self):
        """Each Breach that is within a tolerance of its limit. Another program may count it or not."""
        return {Breach(check.rule, seq) for seq, check in self.checks if abs(check.excess) < check.tolerance}

    def objectives(self):
        """The cost, impact and access_km, by name. The cost is NaN if a tower's height is not in the design."""
        cost = sum(self._price(index) for index in range(len(self.towers)))
        cost += self.site.site_cost.by_cell(self.xy).sum()
        impact = 0
        for span, section in zip(self.spans, self.sections):
            cost += span.wire_length_m(section.hot_m) * self.design["conductor_cost_per_m"]
            cost += self._crossings_price(span)
            middles = (span.xy[:-1] + span.xy[1:]) / 2
            impact += self.site.impact.by_cell(middles).mean() * span.length_m / 1000
        access_m = sum(self.site.access.distance_m(point) for point in self.points)
        return {"cost": cost, "impact": impact, "access_km": access_m / 1000}

    def wind_span_m(self, index):
        return sum(self.spans[place].length_m for place in self._places_beside(index)) / 2

    def weight_spans_m(self, index):
        """One for each case in which towers are checked."""
        return [self._weight_span_m(index, states) for states in self._states_beside(index, "loading")]

    def _is_tension(self, index):
        return self.types[index]["kind"] == "tension"

    def _price(self, index):
        prices = {option["height_m"]: option["cost"] for option in self.types[index]["heights"]}
        return prices.get(self.towers[index].height_m, math.nan)

    def _places_beside(self, index):
        """The spans that a tower holds."""
        return [place for place in (index - 1, index) if 0 <= place < len(self.spans)]

    def _states_beside(self, index, kind):
        """For each case of this kind, its state in each span that the tower holds."""
        return zip(*(getattr(self.sections[place], kind) for place in self._places_beside(index)))

    def _weight_span_m(self, index, states):
        total_m = 0
        for place, state in zip(self._places_beside(index), states):
            low_point_m = self.spans[place].low_point_m(state.tension_n / state.down)
            total_m += low_point_m if place == index else self.spans[place].length_m - low_point_m
        return total_m

    def _turn(self, index):
        """In radians, positive to the left."""
        if index in (0, len(self.spans)):
            return 0.0
        behind = self.spans[index - 1]
        ahead = self.spans[index]
        return math.atan2(behind.left @ ahead.direction, behind.direction @ ahead.direction)

    def _swing(self, index, state, side):
        """The downwind angle of a suspension string in radians, with the wind blowing to the left (1) or right (-1)."""
        turn = self._turn(index)
        wires = self.design["conductor"].get("bundle") or 1
        string_n = (self.design.get("insulator") or {}).get("weight_kg", 0) * GRAVITY_M_PER_S2
        wind_n = state.across * self.wind_span_m(index) * math.cos(turn / 2)
        pull_n = 2 * state.tension_n * math.sin(side * turn / 2)
        down_n = state.down * self._weight_span_m(index, [state, state])
        return math.atan2(wires * (wind_n + pull_n), wires * down_n + string_n / 2)

    def _features_near(self, geometry, margin_m=0.0):
        """Each crossed feature that may be within its setback and this margin, with the rule of its class."""
        for kind, layer in self.site.crossed.items():
            rule = self.design["crossings"][kind]
            classes = rule.get("classes") or {}
            reach_m = max(each.get("setback_m") or 0 for each in (rule, *classes.values()))
            for feature in layer.near(geometry, reach_m + margin_m):
                yield feature, {**rule, **classes.get(feature.value, {})}

    def _crossings_price(self, span):
        return sum(
            (rule.get("cost") or 0) * len([*span.stretches_m(feature.geometry)])
            for feature, rule in self._features_near(span.geometry)
        )

    # Each of the methods below yields a Check for each limit.

    def _tower_checks(self, index):
        yield Check("forbidden zone", self.site.forbidden.by_cell(self.xy[[index]])[0] != FREE)
        yield Check("height", math.isnan(self._price(index)))
        if index in (0, len(self.spans)):
            yield Check("terminal", self.types[index] not in _terminal_types(self.design))
        else:
            turn_deg = abs(math.degrees(self._turn(index)))
            yield Check("angle", turn_deg - self.types[index]["max_angle_deg"], ANGLE_TOLERANCE_DEG)
        for feature, rule in self._features_near(self.points[index]):
            distance_m = self.points[index].Distance(feature.geometry)
            yield Check("setback", rule["setback_m"] - distance_m if distance_m else math.inf, LENGTH_TOLERANCE_M)

    def _load_checks(self, index):
        is_tension = self._is_tension(index)
        if index in (0, len(self.spans)) and not is_tension:
            return  # It breaks the terminal rule, and has no loads that mean anything.
        limits = {"max_wind_span_m": math.inf, "max_weight_span_m": math.inf}
        limits["min_weight_span_m"] = -math.inf if is_tension else 0
        limits |= {key: value for key, value in self.types[index].items() if value is not None}
        yield Check("wind span", self.wind_span_m(index) - limits["max_wind_span_m"], LENGTH_TOLERANCE_M)
        if weight_spans_m := self.weight_spans_m(index):
            yield Check("weight span", max(weight_spans_m) - limits["max_weight_span_m"], WEIGHT_SPAN_TOLERANCE_M)
            rule = "uplift" if min(weight_spans_m) < 0 and not is_tension else "weight span"
            yield Check(rule, limits["min_weight_span_m"] - min(weight_spans_m), WEIGHT_SPAN_TOLERANCE_M)
        for state in [] if is_tension else self.sections[index].loading:
            if limit_deg := state.case.get("max_swing_deg"):
                swing = max(abs(self._swing(index, state, side)) for side in (1, -1))
                yield Check("swing", math.degrees(swing) - limit_deg, ANGLE_TOLERANCE_DEG)

    def _span_checks(self, index):
        design = self.design
        span = self.spans[index]
        zones = self.site.forbidden.by_cell(span.xy)
        on_nodata = np.isnan(self.site.dem.by_cell(span.xy))
        yield Check("forbidden zone", (zones == NO_LINE).any() or on_nodata.any())
        yield Check("short span", design["min_span_m"] - span.length_m, LENGTH_TOLERANCE_M)
        yield Check("long span", span.length_m - design["max_span_m"], LENGTH_TOLERANCE_M)
        max_rise_m = design.get("max_height_difference_m") or math.inf
        yield Check("height difference", abs(span.rise_m) - max_rise_m, LENGTH_TOLERANCE_M)
        section = self.sections[index]
        if self.sections.index(section) == index:
            yield Check("long section", section.spans_m.sum() - design["max_section_m"], LENGTH_TOLERANCE_M)

    def _wire_heights_m(self, index):
        """The height of the lowest wire above the ground at each sample, by the offset of the phase."""
        span = self.spans[index]
        wire_m = span.wire_m(self.sections[index].lowest_m)
        return {offset_m: wire_m - span.ground_m(offset_m) for offset_m in self.offsets_m}

    def _clearance_checks(self, index):
        ground_clearance_m = self.design["ground_clearance_m"]
        obstacle_clearance_m = self.design.get("obstacle_clearance_m")
        if obstacle_clearance_m is None:
            obstacle_clearance_m = ground_clearance_m
        for offset_m, heights_m in self._wire_heights_m(index).items():
            yield Check("ground clearance", ground_clearance_m - least(heights_m), CLEARANCE_TOLERANCE_M)
            if self.site.obstacles:
                above_m = least(heights_m - self.spans[index].obstacles_m(offset_m))
                yield Check("obstacle clearance", obstacle_clearance_m - above_m, CLEARANCE_TOLERANCE_M)

    def _crossing_checks(self, index):
        span = self.spans[index]
        heights_m = np.fmin.reduce([*self._wire_heights_m(index).values()])
        for feature, rule in self._features_near(span.geometry, self.outer_phase_m):
            needed_m = rule["clearance_m"] + (rule.get("obstacle_height_m") or 0)
            # Like a tower's, a span's distance from a feature is that of its centre.
            for stretch_m in span.stretches_m(feature.widened(max(rule["setback_m"], self.outer_phase_m))):
                height_m = span.least_between(heights_m, *stretch_m)
                yield Check("crossing clearance", needed_m - height_m, CLEARANCE_TOLERANCE_M)
            for angle_deg in span.crossing_angles_deg(feature.geometry):
                yield Check("crossing angle", rule["min_angle_deg"] - angle_deg, ANGLE_TOLERANCE_DEG)

    def _blow_out_checks(self, index):
        span = self.spans[index]
        ends = (index, index + 1)
        side_clearance_m = self.design.get("side_clearance_m") or 0
        half_width_m = (self.design.get("right_of_way_m") or math.inf) / 2
        string_m = (self.design.get("insulator") or {}).get("length_m", 0)
        strings_m = np.array([0 if self._is_tension(end) else string_m for end in ends])
        for state in self.sections[index].blown:
            for side in (1, -1):
                # A string that is pulled upwards reaches no further out than a level one.
                swings = np.clip([self._swing(end, state, side) for end in ends], -math.pi / 2, math.pi / 2)
                downwind_m, levels_m = span.blown_wire(state, strings_m, swings)
                offsets_m = self.outer_phase_m + downwind_m
                beyond_m = offsets_m.max() + side_clearance_m - half_width_m
                yield Check("right-of-way", beyond_m, CLEARANCE_TOLERANCE_M)
                reach_m = side_clearance_m + 1
                room_m = span.room_m(side * offsets_m, levels_m, reach_m)
                yield Check("side clearance", side_clearance_m - room_m, CLEARANCE_TOLERANCE_M)


def _terminal_types(design):
    marked = [each for each in design["towers"] if each.get("terminal")]
    return marked or [each for each in design["towers"] if each["kind"] == "tension"]
