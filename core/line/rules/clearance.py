"""How high the hot wire must stay above the ground and above what it crosses. This is the exact form of both rules."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..catenary import Metres, wire_rise_m
from ..design.line_design import Design
from ..terrain.crossings import Crossings
from ..terrain.profile import Profile
from .breach import Breach, Rule

GROUND_CLEARANCE = Rule("ground clearance", "{measured:.2f} m, least {limit:g} m")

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


def breaches(design: Design, clearance_m: np.ndarray) -> Iterator[Breach]:
    """`clearance_m` is the least height of each span's hot wire above the ground."""
    for span, least_m in enumerate(clearance_m.tolist()):
        if too_low(least_m, design.ground_clearance_m):
            yield Breach(GROUND_CLEARANCE, span, least_m, design.ground_clearance_m)
