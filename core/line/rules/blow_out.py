"""The wire that the wind blows aside. It keeps its distance from the ground, obstacles and the right-of-way's edge.

In the weather case marked `blow_out`, the wire hangs in a tilted plane, and each suspension string swings. The wind may
come from either side. At a bend, a string swings further to the inside than to the outside.
The wire moves within the *cross-section*, the upright plane at right angles to the span. Its side clearance is the
shortest distance in space, so what lies ahead of a cross-section or behind it counts too.

This is the exact form of the rule. `blow_out_envelope` has the form for the searches.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..catenary import Metres, sag_m, wire_rise_m
from ..design.conductor import WeatherCase
from ..design.line_design import Design
from ..polyline import left_turns_deg
from ..terrain.profile import Profile
from ..terrain.swath import Links, SidePoints, Swath
from ..wire import Wire, WireState
from .breach import CLEARANCE_TOLERANCE_M, Breach, Rule
from .loads import TowerLoads

SIDE_CLEARANCE = Rule("side clearance", "{measured:.2f} m from {subject} in the case {case}, least {limit:g} m")
RIGHT_OF_WAY = Rule("right-of-way", "needs {measured:.2f} m in the case {case}, most {limit:g} m")

# The side clearance is measured up to this far beyond the required one.
MEASURED_BEYOND_M = 10.0
# The points of a swath are so close that a distance to them is too long by no more than this.
_SAMPLING_ERROR_M = 0.02
_CLOSEST_SPACING_M = 0.25
# The wind blows to the left, or to the right.
_SIDES = np.array([[1], [-1]])
# The wire's direction is taken over this distance.
_TANGENT_M = 0.1
# The search for a nearer point tries a square of places, so many steps along the span and aside.
_STEPS_ALONG, _STEPS_ASIDE = np.mgrid[-2:3, -2:3].reshape(2, -1)


class Shift(NamedTuple):
    """How far a point moves in the cross-section."""

    aside_m: Metres
    up_m: Metres


def blow_out_case(design: Design) -> WeatherCase | None:
    return next((case for case in design.weather if case.blow_out), None)


def blown_state(wire: Wire) -> WireState:
    """The wire in the blow-out case, after creep. The design must have such a case."""
    return next(state for state in wire.after_creep if state.case.blow_out)


def tilt_deg(state: WireState) -> float:
    """The angle of the wire's plane from the vertical."""
    return math.degrees(math.atan2(state.load.across_n_per_m, state.load.down_n_per_m))


def string_shift(design: Design, swing_deg: Metres) -> Shift:
    """How far a swing moves the lower end of a suspension string. NaN stands for a tension tower, where nothing moves.

    A tower's height is that of the still wire, so the swing lifts the wire above it.
    """
    length_m = design.insulator.length_m if design.insulator else 0.0
    # Beyond a right angle the tower is in uplift, and the string reaches no further out.
    swing = np.radians(np.clip(np.nan_to_num(swing_deg), -90, 90))
    return Shift(length_m * np.sin(swing), length_m * (1 - np.cos(swing)))


def sag_shift(state: WireState, tilted_sag_m: Metres) -> Shift:
    """Where a point of the wire lies from the straight line between its ends, if it sags so far in the tilted plane."""
    tilt = math.radians(tilt_deg(state))
    return Shift(tilted_sag_m * math.sin(tilt), -tilted_sag_m * math.cos(tilt))


def furthest_aside_m(middle_m: Metres, near_m: Metres, far_m: Metres) -> np.ndarray:
    """How far aside a span reaches, if its sag takes its middle `middle_m` aside and its ends move by the other two."""
    share = np.clip(0.5 + (far_m - near_m) / np.maximum(8 * middle_m, 1e-9), 0, 1)
    return 4 * middle_m * share * (1 - share) + near_m + share * (far_m - near_m)


def needed_width_m(design: Design, aside_m: Metres) -> Metres:
    """The whole width of the right-of-way for a wire that blows this far aside."""
    return 2 * (design.outer_phase_m + aside_m + (design.side_clearance_m or 0.0))


def point_spacing_m(design: Design) -> float:
    """How close the points of the surface beside the line must be."""
    return max(math.sqrt(8 * (design.side_clearance_m or 0.0) * _SAMPLING_ERROR_M), _CLOSEST_SPACING_M)


@dataclass(frozen=True, eq=False)
class BlownWire:
    """The outer wire on the lee side of each span of a line. Tables have a row for each side: left, and then right."""

    design: Design
    state: WireState  # with a tension for each span
    span_m: np.ndarray
    # [side, tower]: how far the wire's end has moved with the wind, and its level.
    end_aside_m: np.ndarray
    end_level_m: np.ndarray

    def position_m(self, span: np.ndarray, along_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wire's distance downwind of the centre line, and its level, at these points. Both are [side, point]."""
        span_m = self.span_m[span]
        share = along_m / span_m
        rise_m = np.diff(self.end_level_m).take(span, 1)
        tilted_sag_m = rise_m * share - wire_rise_m(along_m, span_m, rise_m, self.state.tilted_catenary_m[span])
        sag = sag_shift(self.state, tilted_sag_m)
        strings_m = self.end_aside_m.take(span, 1) + share * np.diff(self.end_aside_m).take(span, 1)
        chord_level_m = self.end_level_m.take(span, 1) + share * rise_m
        return self.design.outer_phase_m + strings_m + sag.aside_m, chord_level_m + sag.up_m

    def slopes(self, span: np.ndarray, along_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By how much the two values of `position_m` grow for each metre along the span."""
        aside_m, level_m = self.position_m(span, along_m)
        next_aside_m, next_level_m = self.position_m(span, along_m + _TANGENT_M)
        return (next_aside_m - aside_m) / _TANGENT_M, (next_level_m - level_m) / _TANGENT_M

    @property
    def width_m(self) -> np.ndarray:
        """The whole width that each span needs, with the centre line in its middle."""
        tilted_sag_m = sag_m(self.span_m, np.diff(self.end_level_m), self.state.tilted_catenary_m)
        middle_m = sag_shift(self.state, tilted_sag_m).aside_m
        aside_m = furthest_aside_m(middle_m, self.end_aside_m[:, :-1], self.end_aside_m[:, 1:])
        return np.asarray(needed_width_m(self.design, aside_m.max(axis=0)))


def blown_wire(design: Design, wire: Wire, xy: np.ndarray, top_m: np.ndarray, carried: TowerLoads) -> BlownWire:
    """The towers stand at `xy`, and `wire` has a value for each span. The design must have a blow-out case."""
    row = [state.case.blow_out for state in wire.loading].index(True)
    blows_into_bend = _SIDES * left_turns_deg(xy) > 0
    string = string_shift(design, np.where(blows_into_bend, carried.swing_deg[row], carried.outward_swing_deg[row]))
    span_m = np.hypot(*np.diff(xy, axis=0).T)
    return BlownWire(design, blown_state(wire), span_m, np.asarray(string.aside_m), top_m + string.up_m)


class SideRoom(NamedTuple):
    """The figures of each span. They are NaN for a design with no blow-out case."""

    clearance_m: np.ndarray  # infinite where nothing is within MEASURED_BEYOND_M of the required clearance
    is_to_obstacle: np.ndarray  # whether an obstacle is the nearest, and not the ground
    width_m: np.ndarray


def measure(design: Design, profile: Profile, wire: Wire, top_m: np.ndarray, carried: TowerLoads) -> SideRoom:
    """The legs of the profile are the spans of a line, and `wire` has a value for each."""
    count = len(profile.starts)
    if blow_out_case(design) is None:
        return SideRoom(np.full(count, np.nan), np.zeros(count, bool), np.full(count, np.nan))
    blown = blown_wire(design, wire, np.r_[profile.starts, profile.ends[-1:]], top_m, carried)
    width_m = blown.width_m
    furthest_m = (design.side_clearance_m or 0.0) + MEASURED_BEYOND_M
    spacing_m = point_spacing_m(design)
    # A span that blows further aside than it is long is absurd, and breaks other rules.
    reach_m = np.minimum(width_m / 2, design.longest_span_m) + MEASURED_BEYOND_M
    swath = Swath(profile, reach_m, furthest_m, spacing_m)
    nearest = _Nearest(blown, furthest_m, spacing_m)
    for points in swath.points(nearest.may_matter):
        nearest.consider(points)
    nearest.search_between_links(swath)
    clearance_m = np.where(nearest.distance_m < furthest_m, nearest.distance_m, np.inf)
    return SideRoom(clearance_m, nearest.is_obstacle, width_m)


class _Nearest:
    """For each span, the nearest point to its blown wire so far."""

    def __init__(self, blown: BlownWire, furthest_m: float, spacing_m: float) -> None:
        count = len(blown.span_m)
        self._blown = blown
        self._furthest_m = furthest_m
        self._spacing_m = spacing_m
        self.distance_m = np.full(count, furthest_m)
        self.is_obstacle = np.zeros(count, bool)
        self._along_m = np.zeros(count)
        self._aside_m = np.zeros(count)
        # A distance in space is at least this share of that in the cross-section. A wire is steepest at an end.
        steepest = [np.hypot(*blown.slopes(np.arange(count), end_m)) for end_m in (np.zeros(count), blown.span_m)]
        self._least_share = 1 / np.hypot(1, np.max(steepest, axis=(0, 1)))

    def may_matter(self, links: Links) -> np.ndarray:
        first, last, bulge_m = links
        span = first.leg
        first_across_m, first_below_m = self._seen_from_wire_m(first, first.along_m)
        last_across_m, last_below_m = self._seen_from_wire_m(last, last.along_m)
        across_m = np.minimum(np.abs(first_across_m), np.abs(last_across_m))
        across_m[first_across_m * last_across_m <= 0] = 0
        below_m = np.minimum(first_below_m, last_below_m)
        in_section_m = np.hypot(across_m, np.maximum(below_m, 0)).min(axis=0) - bulge_m
        # No link matters that is further away than the nearest node of its span.
        bound_m = self.distance_m.copy()
        node_m = np.hypot(first_across_m, np.maximum(first_below_m, 0)).min(axis=0)
        is_beside_span = (first.along_m >= 0) & (first.along_m <= self._blown.span_m[span])
        is_near = is_beside_span & (node_m < bound_m[span])
        np.minimum.at(bound_m, span[is_near], node_m[is_near])
        return in_section_m * self._least_share[span] < np.maximum(bound_m[span], self._spacing_m)

    def consider(self, points: SidePoints) -> np.ndarray:
        """Keeps any point that is nearer, and returns the distances of all."""
        distance_m = self._distances_m(points)
        nearer = np.flatnonzero(distance_m < self.distance_m[points.leg])
        np.minimum.at(self.distance_m, points.leg[nearer], distance_m[nearer])
        nearest = points.take(nearer[distance_m[nearer] == self.distance_m[points.leg[nearer]]])
        self.is_obstacle[nearest.leg] = nearest.obstacle_m > 0
        self._along_m[nearest.leg] = nearest.along_m
        self._aside_m[nearest.leg] = nearest.aside_m
        return distance_m

    def search_between_links(self, swath: Swath) -> None:
        """The nearest point can lie between the links where the ground is twisted, and where the wire ends.

        So this searches in ever smaller steps from the nearest point so far, and from under each end of the wire.
        """
        blown = self._blown
        count = len(blown.span_m)
        ends_aside_m = _SIDES * (blown.design.outer_phase_m + blown.end_aside_m)
        span = np.tile(np.arange(count), 5)
        along_m = np.r_[self._along_m, np.zeros(2 * count), blown.span_m, blown.span_m]
        aside_m = np.r_[self._aside_m, ends_aside_m[:, :-1].ravel(), ends_aside_m[:, 1:].ravel()]
        step_m = self._furthest_m / 3
        while step_m > self._spacing_m / 2:
            tried_along_m = along_m[:, None] + step_m * _STEPS_ALONG
            tried_aside_m = aside_m[:, None] + step_m * _STEPS_ASIDE
            points = swath.beside(span.repeat(len(_STEPS_ALONG)), tried_along_m.ravel(), tried_aside_m.ravel())
            distance_m = self.consider(points).reshape(tried_along_m.shape)
            # A search ends when its remaining steps are too short to find a nearer point on a plane.
            going_on = np.flatnonzero(distance_m.min(axis=1) < self.distance_m[span] + 2 * step_m)
            best = distance_m[going_on].argmin(axis=1)
            span = span[going_on]
            along_m = tried_along_m[going_on, best]
            aside_m = tried_aside_m[going_on, best]
            step_m /= 2

    def _seen_from_wire_m(self, points: SidePoints, along_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point is downwind of the wire at `along_m`, and how far below it. Both are [side, point]."""
        aside_m, level_m = self._blown.position_m(points.leg, along_m)
        return _SIDES * points.aside_m - aside_m, level_m - points.top_m

    def _distances_m(self, points: SidePoints) -> np.ndarray:
        """From the wire to what stands up to each point. It is negative where the wire is under the surface."""
        span_m = self._blown.span_m[points.leg]
        along_m = np.clip(points.along_m, 0, span_m)
        ahead_m = points.along_m - along_m
        across_m, below_m = self._seen_from_wire_m(points, along_m)
        # Over a few metres the wire is straight, so its nearest place is found on its tangent.
        drift, climb = self._blown.slopes(points.leg, along_m)
        to_side_m = (ahead_m + drift * across_m) / (1 + drift**2)
        to_top_m = (ahead_m + drift * across_m - climb * below_m) / (1 + drift**2 + climb**2)
        passes_over = below_m + climb * to_side_m > 0
        move_m = np.clip(np.where(passes_over, to_top_m, to_side_m), -along_m, span_m - along_m)
        in_plan_m = np.hypot(ahead_m - move_m, across_m - drift * move_m)
        over_m = below_m + climb * move_m
        is_inside = (over_m < 0) & (in_plan_m <= self._spacing_m)
        return np.where(is_inside, over_m, np.hypot(in_plan_m, np.maximum(over_m, 0))).min(axis=0)


def breaches(design: Design, room: SideRoom) -> Iterator[Breach]:
    case = blow_out_case(design)
    if case is None:
        return
    required_m = design.side_clearance_m or 0.0
    for span in np.flatnonzero(room.clearance_m < required_m - CLEARANCE_TOLERANCE_M).tolist():
        subject = "an obstacle" if room.is_to_obstacle[span] else "the ground"
        yield Breach(SIDE_CLEARANCE, span, float(room.clearance_m[span]), required_m, subject, case.name)
    if design.right_of_way_m is not None:
        for span in np.flatnonzero(room.width_m > design.right_of_way_m + CLEARANCE_TOLERANCE_M).tolist():
            yield Breach(RIGHT_OF_WAY, span, float(room.width_m[span]), design.right_of_way_m, case=case.name)
