"""How high the lowest wire must stay in still air above the ground and above obstacles.

`measure` and `breaches` are the exact form. The searches see these rules, the crossings and the blown wire as one
*floor*: the lowest level that the still wire may have at each point of a leg, whatever the towers are.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..catenary import Metres, wire_rise_m
from ..design.line_design import Design
from ..terrain.crossings import Crossings
from ..terrain.profile import Profile
from . import blow_out_envelope
from .blow_out import SIDE_CLEARANCE
from .breach import CLEARANCE_TOLERANCE_M, Breach, Rule

GROUND_CLEARANCE = Rule("ground clearance", "{measured:.2f} m, least {limit:g} m")
UNDER_OUTER_PHASE = Rule("ground clearance", "{measured:.2f} m under the {subject} outer phase, least {limit:g} m")
OBSTACLE_CLEARANCE = Rule("obstacle clearance", "{measured:.2f} m, least {limit:g} m")

# The route search looks at the blown wire's envelope at these shares of the way from the outer phase to its reach.
_ENVELOPE_SHARES = (0.3, 0.6, 0.9)


class Clearances(NamedTuple):
    """The least height of each span's lowest wire."""

    tracks_m: np.ndarray  # [track, span]: above the ground of the centre line, the left track and the right track
    obstacle_m: np.ndarray  # infinite where the span passes over no obstacle

    @property
    def ground_m(self) -> np.ndarray:
        return self.tracks_m.min(axis=0)


class SideRequirement(NamedTuple):
    """How far the still wire must be above what lies `aside_m` from the centre line, on either side.

    Beyond the outer phase a height may be negative: what stands there may be higher than the wire.
    """

    aside_m: float
    above_ground_m: float
    above_obstacle_m: float


def obstacle_clearance_m(design: Design) -> float:
    return design.ground_clearance_m if design.obstacle_clearance_m is None else design.obstacle_clearance_m


def hot_wire_m(design: Design, along_m: Metres, span_m: Metres, near_top_m: Metres, rise_m: Metres) -> np.ndarray:
    """The level of the hot wire at a distance `along_m` from the near tower. All arguments broadcast."""
    return near_top_m + wire_rise_m(along_m, span_m, rise_m, design.catenary_hot_m)


def wire_heights_m(profile: Profile, span_m: np.ndarray, top_m: np.ndarray, catenary_m: np.ndarray) -> np.ndarray:
    """The wire's height above the centre line's ground, at each point of a profile whose legs are a line's spans.

    `catenary_m` has the constant of each span.
    """
    span = profile.leg
    wire_m = top_m[span] + wire_rise_m(profile.along_m, span_m[span], np.diff(top_m)[span], catenary_m[span])
    return wire_m - profile.ground_m


def required_floors(design: Design, profile: Profile) -> dict[Rule, np.ndarray]:
    """The floor of each rule that applies, apart from the crossings. It is -inf where a rule asks for nothing."""
    floors_m = {GROUND_CLEARANCE: profile.highest_ground_m + design.ground_clearance_m}
    if profile.site.obstacles is not None:
        floors_m[OBSTACLE_CLEARANCE] = profile.obstacle_top_m + obstacle_clearance_m(design)
    envelope = blow_out_envelope.envelope_of(design)
    if envelope is not None:
        known_floor_m = np.max(list(floors_m.values()), axis=0)
        floors_m[SIDE_CLEARANCE] = blow_out_envelope.floor_m(design, envelope, profile, known_floor_m)
    return floors_m


def floor_m(design: Design, profile: Profile, crossings: Crossings) -> np.ndarray:
    """The floor under all the rules together, at each point of a profile."""
    levels_m = np.max(list(required_floors(design, profile).values()), axis=0)
    point = profile.crossing_point
    np.maximum.at(levels_m, point, profile.highest_ground_m[point] + crossings.wire_height_m[profile.crossing])
    return levels_m


def side_requirements(design: Design) -> list[SideRequirement]:
    """The floor in brief, for a search that looks at the rasters only at a few points. The centre line is first."""
    outer_m = design.outer_phase_m
    still = SideRequirement(0.0, design.ground_clearance_m, obstacle_clearance_m(design))
    requirements = [still, still._replace(aside_m=outer_m)] if outer_m else [still]
    envelope = blow_out_envelope.envelope_of(design)
    if envelope is None:
        return requirements
    aside_m = outer_m + np.array([0, *_ENVELOPE_SHARES]) * (envelope.reach_m - outer_m)
    under_m, *heights_m = envelope.wire_height_m(aside_m).tolist()
    requirements[-1] = SideRequirement(
        outer_m, max(still.above_ground_m, under_m), max(still.above_obstacle_m, under_m)
    )
    return requirements + [SideRequirement(*each) for each in zip(aside_m[1:].tolist(), heights_m, heights_m)]


def shortfall_m(clearance_m: Metres, required_m: float) -> Metres:
    """By how much a wire is too low, beyond the tolerance. The rule holds at 0 or less."""
    return required_m - CLEARANCE_TOLERANCE_M - clearance_m


def too_low(clearance_m: float, required_m: float) -> bool:
    return bool(shortfall_m(clearance_m, required_m) > 0)


def measure(profile: Profile, wire_height_m: np.ndarray) -> Clearances:
    """`wire_height_m` is from `wire_heights_m`."""
    surfaces_m = np.array([profile.ground_m, profile.left_m, profile.right_m, profile.obstacle_top_m])
    least_m = np.minimum.reduceat(wire_height_m - (surfaces_m - profile.ground_m), profile.firsts(), axis=1)
    return Clearances(least_m[:-1], least_m[-1])


def breaches(design: Design, measured: Clearances) -> Iterator[Breach]:
    required_m = design.ground_clearance_m
    for span in np.flatnonzero(shortfall_m(measured.ground_m, required_m) > 0).tolist():
        centre_m, left_m, right_m = measured.tracks_m[:, span].tolist()
        least_m = min(centre_m, left_m, right_m)
        if centre_m <= least_m + CLEARANCE_TOLERANCE_M:
            yield Breach(GROUND_CLEARANCE, span, least_m, required_m)
        else:
            yield Breach(UNDER_OUTER_PHASE, span, least_m, required_m, "left" if left_m < right_m else "right")
    required_m = obstacle_clearance_m(design)
    for span in np.flatnonzero(shortfall_m(measured.obstacle_m, required_m) > 0).tolist():
        yield Breach(OBSTACLE_CLEARANCE, span, float(measured.obstacle_m[span]), required_m)
