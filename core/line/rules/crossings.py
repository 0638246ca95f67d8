"""What a span must keep over and beside roads, railways, other lines and water: a clearance, and an angle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..design.line_design import CROSSED_NAMES, CROSSING_KINDS, Design
from ..polyline import ANGLE_TOLERANCE_DEG
from ..terrain.crossings import Crossing, Crossings
from ..terrain.profile import Profile
from .breach import Breach, Rule
from .clearance import too_low

CROSSING_CLEARANCE = Rule("crossing clearance", "{measured:.2f} m over {subject}, least {limit:g} m")
CROSSING_ANGLE = Rule("crossing angle", "{measured:.1f}° to {subject}, least {limit:g}°")


def measure(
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


def is_too_flat(angle_deg: np.ndarray, least_deg: np.ndarray | float) -> np.ndarray:
    return angle_deg < least_deg - ANGLE_TOLERANCE_DEG


def breaches(design: Design, crossed: Sequence[Crossing]) -> Iterator[Breach]:
    for each in crossed:
        if too_low(each.clearance_m, each.required_m):
            yield Breach(CROSSING_CLEARANCE, each.span, each.clearance_m, each.required_m, CROSSED_NAMES[each.kind])
    for each in crossed:
        least_deg = design.crossings[each.kind].min_angle_deg
        if is_too_flat(np.array(each.angle_deg), least_deg):
            yield Breach(CROSSING_ANGLE, each.span, each.angle_deg, least_deg, CROSSED_NAMES[each.kind])
