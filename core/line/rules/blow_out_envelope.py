"""The form of the blow-out rule for the searches, which do not yet know a span's towers or its ruling span.

Seen from the still lowest wire, the blown wire lies in one region of the cross-section, whatever the span is. The sag
takes it along a straight line, outwards and as a rule upwards, as far as the longest span's sag. The strings add a part
of an arc. The side clearance adds a circle. The *envelope* is the underside of the sum of the three. A still wire that
holds its envelope above the ground and the obstacles keeps the side clearance in that cross-section.

In space the circle is a ball. At a distance ahead or behind, the ball's underside is higher by at least as much as a
circle's. So what one cross-section needs is also asked of those near it, less that amount, and this gives a floor.

The envelope is cautious: every span is given the room that the longest one needs at its middle.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..catenary import sag_m
from ..design.line_design import Design
from ..terrain.profile import Profile
from ..terrain.swath import Links, SidePoints, Swath
from ..wire import wire_on
from . import blow_out, loads

# The spans and the ruling spans that can occur are tried at so many lengths.
_LENGTHS_TRIED = 200
# The arcs of the envelope have a corner at each of these directions from straight down.
_DIRECTIONS = np.radians(np.arange(-90, 91, 2.0))
# A piece of a profile counts as at least this long, to avoid a division by 0.
_SHORTEST_PIECE_M = 1e-6


@dataclass(frozen=True, eq=False)
class Envelope:
    """The room that a design's blown wire needs on each side. Its outline is convex."""

    aside_m: np.ndarray  # from the centre line, rising
    above_wire_m: np.ndarray  # the level of the outline there, from the still lowest wire
    radius_m: float  # of the circle
    # The longest span that is sure to stay in the right-of-way. If not even the shortest is, this is the design's
    # longest: a search then still finds a line, and the exact check names the spans that are too wide.
    longest_span_m: float

    @property
    def reach_m(self) -> float:
        return float(self.aside_m[-1])

    def wire_height_m(self, aside_m: np.ndarray) -> np.ndarray:
        """How far the still wire must be above a point so far from the centre line. Out of reach, it is -inf."""
        return -np.interp(aside_m, self.aside_m, self.above_wire_m, np.inf, np.inf)


def envelope_of(design: Design) -> Envelope | None:
    """None for a design with no blow-out case."""
    if design.conductor is None or blow_out.blow_out_case(design) is None:
        return None
    # A search tries many ruling spans, and they all share one envelope.
    wire = (replace(design.conductor, ruling_span_m=0), design.weather, design.insulator, design.towers)
    spans = (design.min_span_m, design.max_span_m, design.max_section_m, design.max_height_difference_m)
    widths = (design.outer_phase_m, design.side_clearance_m, design.right_of_way_m)
    return _envelope(_Keyed((wire, spans, widths), design))


@dataclass(frozen=True)
class _Keyed:
    """A design with all that its envelope depends on. A design itself cannot be the key of a cache."""

    key: tuple
    design: Design = field(compare=False)


@lru_cache(maxsize=16)
def _envelope(keyed: _Keyed) -> Envelope:
    design = keyed.design
    lengths_m = np.linspace(min(design.min_span_m, design.longest_span_m), design.longest_span_m, _LENGTHS_TRIED)
    wire = wire_on(design, lengths_m)
    state = blow_out.blown_state(wire)
    swing_deg = loads.greatest_swing_deg(design, next(each for each in wire.loading if each.case.blow_out))
    sags_m = _greatest_sags_m(design, lengths_m, state.tilted_catenary_m)
    aside_m = blow_out.sag_shift(state, sags_m).aside_m + blow_out.string_shift(design, swing_deg).aside_m
    widths_m = np.asarray(blow_out.needed_width_m(design, aside_m))
    longest_m = design.longest_span_m
    if design.right_of_way_m is not None and widths_m[0] < design.right_of_way_m:
        longest_m = float(np.interp(design.right_of_way_m, widths_m, lengths_m))

    # Sags are inversely as the catenary constants, and the still wire's sag is where the blown wire is seen from.
    tilted_sag_m = float(np.interp(longest_m, lengths_m, sags_m))
    sag = blow_out.sag_shift(state, tilted_sag_m)
    can_rule = lengths_m <= longest_m + lengths_m[1] - lengths_m[0]
    sag_up_m = sag.up_m + tilted_sag_m * (state.tilted_catenary_m / wire.lowest_m)[can_rule].min()

    # In each direction, the outline is at the sum of the three parts' furthest points. The line comes in whole.
    line_direction = math.atan2(sag_up_m, sag.aside_m)
    before_line = np.r_[_DIRECTIONS[line_direction > _DIRECTIONS], line_direction]
    direction = np.r_[before_line, line_direction, _DIRECTIONS[line_direction < _DIRECTIONS]]
    has_line = np.arange(len(direction)) >= len(before_line)
    string = blow_out.string_shift(design, np.clip(np.degrees(direction), -swing_deg, swing_deg))
    radius_m = max(design.side_clearance_m or 0.0, blow_out.point_spacing_m(design))
    return Envelope(
        design.outer_phase_m + has_line * sag.aside_m + string.aside_m + radius_m * np.sin(direction),
        has_line * sag_up_m + string.up_m - radius_m * np.cos(direction),
        radius_m,
        longest_m,
    )


def _greatest_sags_m(design: Design, lengths_m: np.ndarray, catenary_m: np.ndarray) -> np.ndarray:
    """The greatest sag of a span of up to each length. `catenary_m` is for a ruling span of each length.

    A span sags most where it is steep. A design with no limit on that is taken to allow 45 degrees.
    """
    # The ruling span is least where all the rest of the section is made of the shortest spans.
    rest_m = design.max_section_m - lengths_m
    least_ruling_m = np.sqrt((lengths_m**3 + rest_m * lengths_m[0] ** 2) / design.max_section_m)
    slackest_from_m = np.minimum.accumulate(catenary_m[::-1])[::-1]
    slackest_m = np.interp(least_ruling_m, lengths_m, slackest_from_m)
    return np.maximum.accumulate(sag_m(lengths_m, design.max_height_difference_m or lengths_m, slackest_m))


def floor_m(design: Design, envelope: Envelope, profile: Profile, known_floor_m: np.ndarray) -> np.ndarray:
    """The lowest level of the still wire at each point of a profile, under this rule.

    It may be -inf where the rule adds nothing to `known_floor_m`, which the wire stays above in any case.
    A *piece* runs from a point of the profile to the next, and its heights are from the centre line's ground.
    """
    radius_m = envelope.radius_m
    reach_m = np.full(len(profile.starts), envelope.reach_m)
    swath = Swath(profile, reach_m, radius_m, blow_out.point_spacing_m(design))
    lowest_aside_m = envelope.aside_m[envelope.above_wire_m.argmin()]
    neighbours = list(_neighbours(profile, radius_m))
    # The known floor covers what a cross-section needs only if it does so in those nearby too: this is the spread
    # in reverse.
    depth_m = profile.ground_m - known_floor_m
    covered_m = profile.ground_m - _spread_m(np.maximum(depth_m[:-1], depth_m[1:]), neighbours)

    def above_covered_m(points: SidePoints) -> np.ndarray:
        return points.top_m - profile.between(covered_m, points.leg, points.along_m)

    def may_matter(links: Links) -> np.ndarray:
        first, last, bulge_m = links
        ends_m = np.abs([first.aside_m, last.aside_m])
        nearest_m = np.where(first.aside_m * last.aside_m < 0, 0, ends_m.min(axis=0))
        height_m = envelope.wire_height_m(np.clip(lowest_aside_m, nearest_m, ends_m.max(axis=0)))
        return np.maximum(above_covered_m(first), above_covered_m(last)) + height_m + bulge_m > 0

    needed_m = np.full(len(profile.leg) - 1, -np.inf)
    for points in swath.points(may_matter):
        height_m = envelope.wire_height_m(np.abs(points.aside_m))
        matters = above_covered_m(points) + height_m > 0
        leg = points.leg[matters]
        along_m = points.along_m[matters]
        beyond_leg_m = along_m - profile.on_leg_m(leg, along_m)
        level_m = (points.top_m + height_m)[matters] - _circle_rise_m(radius_m, beyond_leg_m)
        over_centre_m = level_m - profile.between(profile.ground_m, leg, along_m)
        np.maximum.at(needed_m, profile.point_before(leg, along_m), over_centre_m)
    return profile.ground_m + _spread_m(needed_m, neighbours)


class _Neighbours(NamedTuple):
    """Pairs of pieces of one leg, less than the side clearance apart. Neither array has a piece twice."""

    first: np.ndarray
    second: np.ndarray
    # If the cross-sections of either piece need some height, the wire needs at most this much more over the other.
    extra_m: np.ndarray


def _neighbours(profile: Profile, radius_m: float) -> Iterator[_Neighbours]:
    """Each piece with itself, then with the next, and so on."""
    along_m = profile.along_m
    climb_m = np.abs(np.diff(profile.ground_m))
    slope = climb_m / np.maximum(np.diff(along_m), _SHORTEST_PIECE_M)
    starts_piece = np.r_[np.diff(profile.leg) == 0, False]
    first = np.flatnonzero(starts_piece)
    second = first
    # These three are for the stretch from the first piece to the second.
    gap_m = np.zeros(len(first))
    steepest = slope[first]
    whole_climb_m = climb_m[first]
    while len(first):
        # A circle comes nearest to a slope this far from its lowest point, unless the pieces are further apart.
        worst_m = np.maximum(gap_m, radius_m * steepest / np.sqrt(1 + steepest**2))
        on_slope_m = steepest * worst_m - _circle_rise_m(radius_m, worst_m)
        # A short, steep step is not a long slope.
        on_step_m = whole_climb_m - _circle_rise_m(radius_m, gap_m)
        yield _Neighbours(first, second, np.minimum(on_slope_m, on_step_m))
        second = second + 1
        gap_m = along_m[second] - along_m[first + 1]
        near = np.flatnonzero(starts_piece[second] & (gap_m <= radius_m))
        first = first[near]
        second = second[near]
        gap_m = gap_m[near]
        steepest = np.maximum(steepest[near], slope[second])
        whole_climb_m = whole_climb_m[near] + climb_m[second]


def _spread_m(piece_heights_m: np.ndarray, neighbours: list[_Neighbours]) -> np.ndarray:
    """The height that each point needs in space, if the cross-sections of the pieces need these."""
    spread_m = np.full(len(piece_heights_m), -np.inf)
    for first, second, extra_m in neighbours:
        spread_m[first] = np.maximum(spread_m[first], piece_heights_m[second] + extra_m)
        spread_m[second] = np.maximum(spread_m[second], piece_heights_m[first] + extra_m)
    return np.maximum(np.r_[-np.inf, spread_m], np.r_[spread_m, -np.inf])


def _circle_rise_m(radius_m: float, from_lowest_m: np.ndarray) -> np.ndarray:
    """How much higher the underside of a circle is at this distance in plan from its lowest point."""
    return radius_m - np.sqrt(np.maximum(radius_m**2 - from_lowest_m**2, 0))
