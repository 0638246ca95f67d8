"""Prices a row of towers and finds each rule that it breaks, whoever placed them.

Every layout that a user sees comes from here. So a fault in a search can lose a good line, but cannot pass a bad one.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .catenary import wire_length_m
from .design.line_design import Design, TowerType
from .design.tower_family import tower_price
from .layout import Layout
from .objectives import COST, COST_ITEMS, Scoring
from .polyline import turn_angles_deg
from .rules import blow_out, clearance, loads, placement, spans, towers
from .rules import crossings as crossing_rules
from .terrain.crossings import find_crossings
from .terrain.profile import ground_profile
from .terrain.site import Site
from .wire import section_wires


def assess(site: Site, design: Design, xy: np.ndarray, types: Sequence[TowerType], height_m: np.ndarray) -> Layout:
    """The layout of towers of these types and heights at the points `xy` (n, 2)."""
    starts = xy[:-1]
    ends = xy[1:]
    span_m = np.hypot(*(ends - starts).T)
    chainage_m = np.r_[0.0, np.cumsum(span_m)]
    angle_deg = turn_angles_deg(xy)
    is_tension = np.array([tower.is_tension for tower in types])

    crossings = find_crossings(site, design, starts, ends)
    profile = ground_profile(site, design, starts, ends, crossings)
    first_points = profile.firsts()
    ground_m = profile.ground_m[np.r_[first_points, -1]]
    ground_known = np.logical_and.reduceat(profile.known, first_points)
    top_m = ground_m + height_m
    rise_m = np.diff(top_m)
    section = spans.section_numbers(is_tension)
    wire = section_wires(design, span_m, rise_m, section)
    span_wire = wire.take(section)
    carried = loads.tower_loads(design, span_wire, span_m, rise_m, angle_deg, is_tension)
    wire_height_m = clearance.wire_heights_m(profile, span_m, top_m, span_wire.lowest_m)
    clearances = clearance.measure(profile, wire_height_m)
    side_room = blow_out.measure(design, profile, span_wire, top_m, carried)
    crossed = crossing_rules.measure(site, design, crossings, profile, wire_height_m, xy)

    breaches = [
        *towers.breaches(design, types, height_m, angle_deg),
        *placement.breaches(site, design, xy, ground_known),
        *spans.breaches(design, span_m, rise_m, is_tension),
        *clearance.breaches(design, clearances),
        *blow_out.breaches(design, side_room),
        *loads.breaches(span_wire, types, carried),
        *crossing_rules.breaches(crossed),
    ]

    scoring = Scoring(site)
    tower_cost = np.array([tower_price(tower, height) for tower, height in zip(types, height_m.tolist())])
    totals = scoring.line_totals(xy, np.hypot(span_m, rise_m))
    totals["tower_cost"] = float(tower_cost.sum())
    wire_m = float(wire_length_m(span_m, rise_m, span_wire.hot_m).sum())
    totals["wire_cost"] = design.conductor_cost_per_m * wire_m
    totals["crossing_cost"] = float(sum(each.cost for each in crossed))
    costs = {item: totals.get(item, 0.0) for item in COST_ITEMS}
    objectives = {each.name: sum(totals.get(term.name, 0.0) for term in each.terms) for each in scoring.objectives}
    objectives[COST.name] = sum(costs.values())

    return Layout(
        xy=xy,
        chainage_m=chainage_m,
        ground_m=ground_m,
        height_m=height_m,
        types=tuple(tower.name for tower in types),
        tension=is_tension,
        angle_deg=angle_deg,
        tower_cost=tower_cost,
        site_cost=scoring.site_cost(xy),
        span_m=span_m,
        clearance_m=clearances.ground_m,
        obstacle_clearance_m=clearances.obstacle_m,
        side_clearance_m=side_room.clearance_m,
        width_m=side_room.width_m,
        section=section,
        wire=wire,
        loads=carried,
        wire_m=wire_m,
        costs=costs,
        objectives=objectives,
        breaches=tuple(sorted(breaches, key=lambda breach: breach.tower)),
        crossings=crossing_rules.real_crossings(crossed),
        near_passes=crossing_rules.near_passes(crossed),
    )
