"""How high the hot wire must stay above the ground and above what it crosses. This is the exact form of both rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..catenary import Metres, wire_rise_m
from ..design.line_design import CROSSED_NAMES, CROSSING_KINDS, Design
from ..terrain.crossings import Crossing, Crossings
from ..terrain.profile import Profile
from .breach import Breach, Rule

GROUND_CLEARANCE = Rule("ground clearance", "{measured:.2f} m, least {limit:g} m")
CROSSING_CLEARANCE = Rule("crossing clearance", "{measured:.2f} m over {subject}, least {limit:g} m")

# The spotter follows the ground to about a centimetre, so the check must allow a little more than that.
CLEARANCE_TOLERANCE_M = 0.05


def hot_wire_m(design: Design, along_m: Metres, span_m: Metres, near_top_m: Metres, rise_m: Metres) -> np.ndarray:
    """The level of the hot wire at a distance `along_m` from the near tower. All arguments broadcast."""
    return near_top_m + wire_rise_m(along_m, span_m, rise_m, design.catenary_hot_m)


def wire_heights_m(profile: Profile, span_m: np.ndarray, top_m: np.ndarray, catenary_m: np.ndarray) -> np.ndarray:
    """The wire's height above the ground at each point of a profile whose legs are the spans of a line.

    `catenary_m` has the constant of each span.
    """
    span = profile.leg
    wire_m = top_m[span] + wire_rise_m(profile.along_m, span_m[span], np.diff(top_m)[span], catenary_m[span])
    return wire_m - profile.ground_m


def floor_m(design: Design, profile: Profile, crossings: Crossings) -> np.ndarray:
    """The lowest level that the hot wire may have at each point of a profile, under both rules together."""
    height_m = np.full(len(profile.leg), design.ground_clearance_m)
    np.maximum.at(height_m, profile.crossing_point, crossings.wire_height_m[profile.crossing])
    return profile.ground_m + height_m


def shortfall_m(clearance_m: Metres, required_m: float) -> Metres:
    """By how much a wire is too low, beyond the tolerance. The rule holds at 0 or less."""
    return required_m - CLEARANCE_TOLERANCE_M - clearance_m


def too_low(clearance_m: float, required_m: float) -> bool:
    return bool(shortfall_m(clearance_m, required_m) > 0)


def measure_crossings(
    design: Design, crossings: Crossings, profile: Profile, wire_height_m: np.ndarray, chainage_m: np.ndarray
) -> tuple[Crossing, ...]:
    """The clearance at each crossing of a line. `wire_height_m` is from `wire_heights_m`."""
    least_height_m = np.full(len(crossings.leg), np.inf)
    np.minimum.at(least_height_m, profile.crossing, wire_height_m[profile.crossing_point])
    measured = []
    for row, span in enumerate(crossings.leg.tolist()):
        kind = CROSSING_KINDS[crossings.kind[row]]
        rule = design.crossings[kind]
        measured.append(
            Crossing(
                kind=kind,
                span=span,
                from_m=float(chainage_m[span] + crossings.from_m[row]),
                to_m=float(chainage_m[span] + crossings.to_m[row]),
                angle_deg=float(crossings.angle_deg[row]),
                clearance_m=float(least_height_m[row]) - rule.obstacle_height_m,
                required_m=rule.clearance_m,
                obstacle_height_m=rule.obstacle_height_m,
            )
        )
    return tuple(measured)


def breaches(design: Design, clearance_m: np.ndarray) -> Iterator[Breach]:
    """`clearance_m` is the least height of each span's hot wire above the ground."""
    for span, least_m in enumerate(clearance_m.tolist()):
        if too_low(least_m, design.ground_clearance_m):
            yield Breach(GROUND_CLEARANCE, span, least_m, design.ground_clearance_m)


def crossing_breaches(crossed: Sequence[Crossing]) -> Iterator[Breach]:
    for each in crossed:
        if too_low(each.clearance_m, each.required_m):
            yield Breach(CROSSING_CLEARANCE, each.span, each.clearance_m, each.required_m, CROSSED_NAMES[each.kind])
