"""What a span must keep over and beside roads, railways, other lines and water: a clearance, and an angle."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...shapes import chainages_m, points_along
from ..design.line_design import Design
from ..polyline import ANGLE_TOLERANCE_DEG
from ..terrain.crossing_classes import rule_groups
from ..terrain.crossings import Crossing, Crossings, is_at_start
from ..terrain.profile import Profile
from ..terrain.site import Site
from ..terrain.stretches import SAME_MEETING_M
from .breach import Breach, Rule
from .clearance import too_low

CROSSING_CLEARANCE = Rule("crossing clearance", "{measured:.2f} m over {subject}, least {limit:g} m")
NEAR_PASS_CLEARANCE = Rule("crossing clearance", "{measured:.2f} m beside {subject}, least {limit:g} m")
CROSSING_ANGLE = Rule("crossing angle", "{measured:.1f}° to {subject}, least {limit:g}°")


def measure(
    site: Site, design: Design, crossings: Crossings, profile: Profile, wire_height_m: np.ndarray, xy: np.ndarray
) -> list[Crossing]:
    """The crossings and near passes of each span of the towers at `xy`. `wire_height_m` is from `wire_heights_m`."""
    groups = rule_groups(site, design)
    least_height_m = np.full(len(crossings.leg), np.inf)
    # On a side slope, a feature that crosses the line is higher under the uphill phase.
    uphill_height_m = wire_height_m - (profile.highest_ground_m - profile.ground_m)
    np.minimum.at(least_height_m, profile.crossing, uphill_height_m[profile.crossing_point])
    start_m = chainages_m(xy)[crossings.leg]
    places = points_along(xy, start_m + crossings.at_m).tolist()
    # No span comes before the first, to have paid for what the line starts on.
    starts_line = is_at_start(crossings) & (crossings.leg == 0)
    measured = []
    for row, span in enumerate(crossings.leg.tolist()):
        group = groups[crossings.group[row]]
        rule = group.rule
        measured.append(
            Crossing(
                kind=group.kind,
                class_name=group.class_names[crossings.part[row]],
                feature=int(crossings.feature[row]),
                span=span,
                xy=(places[row][0], places[row][1]),
                from_m=float(start_m[row] + crossings.at_m[row]),
                to_m=float(start_m[row] + crossings.over_to_m[row]),
                stretch_from_m=float(start_m[row] + crossings.from_m[row]),
                stretch_to_m=float(start_m[row] + crossings.to_m[row]),
                is_near_pass=bool(crossings.is_near_pass[row]),
                distance_m=float(crossings.distance_m[row]),
                angle_deg=float(crossings.angle_deg[row]),
                min_angle_deg=float(crossings.min_angle_deg[row]),
                clearance_m=float(least_height_m[row]) - rule.obstacle_height_m,
                required_m=rule.clearance_m,
                obstacle_height_m=rule.obstacle_height_m,
                cost=float(rule.cost if starts_line[row] else crossings.cost[row]),
            )
        )
    return measured


def real_crossings(measured: Sequence[Crossing]) -> tuple[Crossing, ...]:
    """Each crossing once. One that a tower stands on was measured in two spans, and is listed with the first."""
    listed: list[Crossing] = []
    latest: dict[str, int] = {}
    for each in measured:
        if each.is_near_pass:
            continue
        place = latest.get(each.name)
        if place is not None and _goes_on(listed[place], each):
            before = listed[place]
            listed[place] = replace(
                before,
                to_m=each.to_m,
                stretch_to_m=each.stretch_to_m,
                angle_deg=float(np.fmin(before.angle_deg, each.angle_deg)),
                clearance_m=min(before.clearance_m, each.clearance_m),
            )
        else:
            latest[each.name] = len(listed)
            listed.append(each)
    return tuple(listed)


def near_passes(measured: Sequence[Crossing]) -> tuple[Crossing, ...]:
    return tuple(each for each in measured if each.is_near_pass)


def is_too_flat(angle_deg: np.ndarray, least_deg: np.ndarray | float) -> np.ndarray:
    return angle_deg < least_deg - ANGLE_TOLERANCE_DEG


def breaches(measured: Sequence[Crossing]) -> Iterator[Breach]:
    """A feature breaks each rule only once in a span, where it is worst."""
    low = [each for each in measured if too_low(each.clearance_m, each.required_m)]
    for each in _worst_of_each_feature(low, lambda crossing: crossing.clearance_m):
        rule = NEAR_PASS_CLEARANCE if each.is_near_pass else CROSSING_CLEARANCE
        yield Breach(rule, each.span, each.clearance_m, each.required_m, each.name)
    flat = [each for each in measured if is_too_flat(np.array(each.angle_deg), each.min_angle_deg)]
    for each in _worst_of_each_feature(flat, lambda crossing: crossing.angle_deg):
        yield Breach(CROSSING_ANGLE, each.span, each.angle_deg, each.min_angle_deg, each.name)


def _goes_on(before: Crossing, after: Crossing) -> bool:
    return after.span > before.span and after.cost == 0 and after.from_m - before.to_m <= SAME_MEETING_M


def _worst_of_each_feature(measured: Sequence[Crossing], value: Callable[[Crossing], float]) -> Iterable[Crossing]:
    worst: dict[tuple[int, str, int], Crossing] = {}
    for each in measured:
        key = (each.span, each.name, each.feature)
        worst[key] = min(worst.get(key, each), each, key=value)
    return worst.values()
