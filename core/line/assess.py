"""Prices a row of towers and names each rule that it breaks, whoever placed them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..grid import FREE, NO_LINE
from .catenary import weight_spans_m, wire_length_m, wire_rise_m
from .design.line_design import CROSSING_KINDS, Design, TowerType
from .layout import Crossing, Layout
from .polyline import ANGLE_TOLERANCE_DEG, turn_angles_deg
from .terrain.crossings import Crossings, find_crossings, setbacks
from .terrain.ground import touches_no_line
from .terrain.profile import Profile, ground_profile, impact_along
from .terrain.site import Site

CLEARANCE_TOLERANCE_M = 0.05
LENGTH_TOLERANCE_M = 0.005
_CROSSED = {"roads": "road", "railways": "railway", "lines": "power line", "water": "water"}

Notes = list[list[str]]


def assess(site: Site, design: Design, xy: np.ndarray, types: Sequence[TowerType], height_m: np.ndarray) -> Layout:
    starts = xy[:-1]
    ends = xy[1:]
    span_m = np.hypot(*(ends - starts).T)
    chainage_m = np.r_[0.0, np.cumsum(span_m)]
    crossings = find_crossings(site, design, starts, ends)
    profile = ground_profile(site, design, starts, ends, crossings)
    firsts = profile.firsts()
    ground_m = profile.ground_m[np.r_[firsts, -1]]
    top_m = ground_m + height_m
    rise_m = np.diff(top_m)
    gap_m = wire_gap_m(design, profile, span_m, top_m[:-1], rise_m)
    clearance_m = np.minimum.reduceat(gap_m, firsts)
    crossed = _crossed(design, crossings, profile, gap_m, chainage_m)
    tension = np.array([tower.kind == "tension" for tower in types])
    angle_deg = turn_angles_deg(xy)

    notes: Notes = [[] for _ in types]
    tower_cost = _price_towers(design, types, height_m, angle_deg, notes)
    _note_places(site, design, xy, np.logical_and.reduceat(profile.known, firsts), notes)
    _note_spans(design, span_m, rise_m, clearance_m, notes)
    _note_sections(design, chainage_m, rise_m, tension, notes)
    _note_crossings(design, crossed, notes)

    cell = site.grid.cell(xy)
    on_grid = site.grid.holds(xy)
    site_cost = np.zeros(len(xy)) if site.site_cost is None else site.site_cost[cell].astype(float) * on_grid
    wire_m = float(wire_length_m(span_m, rise_m, design.catenary_hot_m).sum())
    return Layout(
        xy=xy,
        chainage_m=chainage_m,
        ground_m=ground_m,
        height_m=height_m,
        types=tuple(tower.name for tower in types),
        tension=tension,
        angle_deg=angle_deg,
        tower_cost=tower_cost,
        site_cost=site_cost,
        span_m=span_m,
        clearance_m=clearance_m,
        problems=tuple("; ".join(texts) for texts in notes),
        wire_m=wire_m,
        cost=float(tower_cost.sum() + site_cost.sum() + design.conductor_cost_per_m * wire_m),
        impact=_impact(site, xy, np.hypot(span_m, rise_m)),
        access_km=float(site.access_index.distance_m(xy).sum() / 1000) if site.access else None,
        crossings=crossed,
    )


def wire_gap_m(
    design: Design, profile: Profile, span_m: np.ndarray, near_top_m: np.ndarray, rise_m: np.ndarray
) -> np.ndarray:
    """The hot wire's height above the ground at each point of a profile whose legs are spans."""
    span = profile.leg
    wire_m = near_top_m[span] + wire_rise_m(profile.along_m, span_m[span], rise_m[span], design.catenary_hot_m)
    return np.asarray(wire_m - profile.ground_m)


def tower_price(tower: TowerType, height_m: float) -> float:
    """A height that the type does not have is priced as the next taller one, or else as the tallest."""
    prices = (cost for made_m, cost in zip(tower.heights_m, tower.costs) if made_m >= height_m - LENGTH_TOLERANCE_M)
    return next(prices, tower.costs[-1])


def _impact(site: Site, xy: np.ndarray, chord_m: np.ndarray) -> float | None:
    if site.impact is None:
        return None
    if not site.published_impact:
        return float(impact_along(site, xy[:-1], xy[1:]).sum())
    scores = site.impact[site.grid.cell(xy)].astype(float) * site.grid.holds(xy)
    return float(((scores[:-1] + scores[1:]) / 2 * chord_m).sum() / 1000)


def _crossed(
    design: Design, crossings: Crossings, profile: Profile, gap_m: np.ndarray, chainage_m: np.ndarray
) -> tuple[Crossing, ...]:
    height_m = np.full(len(crossings.leg), np.inf)
    np.minimum.at(height_m, profile.crossing, gap_m[profile.crossing_point])
    crossed = []
    for row, span in enumerate(crossings.leg.tolist()):
        kind = CROSSING_KINDS[crossings.kind[row]]
        rule = design.crossings[kind]
        crossed.append(
            Crossing(
                kind=kind,
                span=span,
                from_m=float(chainage_m[span] + crossings.from_m[row]),
                to_m=float(chainage_m[span] + crossings.to_m[row]),
                angle_deg=float(crossings.angle_deg[row]),
                clearance_m=float(height_m[row]) - rule.obstacle_height_m,
                required_m=rule.clearance_m,
                obstacle_height_m=rule.obstacle_height_m,
            )
        )
    return tuple(crossed)


def _price_towers(
    design: Design, types: Sequence[TowerType], height_m: np.ndarray, angle_deg: np.ndarray, notes: Notes
) -> np.ndarray:
    prices = []
    for place, (tower, height, angle) in enumerate(zip(types, height_m.tolist(), angle_deg.tolist())):
        prices.append(tower_price(tower, height))
        if all(abs(height - made_m) > LENGTH_TOLERANCE_M for made_m in tower.heights_m):
            notes[place].append(f"height: type {tower.name} has no height of {height:g} m")
        if angle > tower.max_angle_deg + ANGLE_TOLERANCE_DEG:
            notes[place].append(f"angle: turns {angle:.2f}°, type {tower.name} allows {tower.max_angle_deg:g}°")
        if place in (0, len(types) - 1) and tower not in design.terminal_types:
            notes[place].append(f"terminal: type {tower.name} cannot end a line")
    return np.array(prices)


def _note_places(site: Site, design: Design, xy: np.ndarray, known: np.ndarray, notes: Notes) -> None:
    zones = site.zones[site.grid.cell(xy)]
    on_grid = site.grid.holds(xy)
    for tower in np.flatnonzero((zones != FREE) | ~on_grid):
        zone = "no-line" if zones[tower] == NO_LINE else "no-tower"
        notes[tower].append(f"forbidden zone: tower {f'in a {zone} cell' if on_grid[tower] else 'outside the DEM'}")
    for kind, near in setbacks(site, design, xy).items():
        for tower in np.flatnonzero(near):
            notes[tower].append(f"setback: tower within {design.crossings[kind].setback_m:g} m of {_CROSSED[kind]}")
    for span in np.flatnonzero(touches_no_line(site, xy[:-1], xy[1:])):
        if known[span] and on_grid[span : span + 2].all():
            notes[span].append("forbidden zone: span touches a no-line cell")
        else:
            notes[span].append("forbidden zone: span over ground that the DEM lacks, so its heights are guesses")


def _note_spans(design: Design, span_m: np.ndarray, rise_m: np.ndarray, clearance_m: np.ndarray, notes: Notes) -> None:
    for span in np.flatnonzero(span_m < design.min_span_m - LENGTH_TOLERANCE_M):
        notes[span].append(f"short span: {span_m[span]:.1f} m, least {design.min_span_m:g} m")
    for span in np.flatnonzero(span_m > design.max_span_m + LENGTH_TOLERANCE_M):
        notes[span].append(f"long span: {span_m[span]:.1f} m, most {design.max_span_m:g} m")
    highest_m = design.max_height_difference_m or np.inf
    for span in np.flatnonzero(np.abs(rise_m) > highest_m + LENGTH_TOLERANCE_M):
        notes[span].append(f"height difference: {abs(rise_m[span]):.1f} m, most {highest_m:g} m")
    for span in np.flatnonzero(clearance_m < design.ground_clearance_m - CLEARANCE_TOLERANCE_M):
        notes[span].append(f"ground clearance: {clearance_m[span]:.2f} m, least {design.ground_clearance_m:g} m")


def _note_sections(
    design: Design, chainage_m: np.ndarray, rise_m: np.ndarray, tension: np.ndarray, notes: Notes
) -> None:
    anchors = np.union1d(np.flatnonzero(tension), [0, len(tension) - 1])
    for tower, length_m in zip(anchors, np.diff(chainage_m[anchors])):
        if length_m > design.max_section_m + LENGTH_TOLERANCE_M:
            notes[tower].append(f"long section: {length_m:.0f} m, most {design.max_section_m:g} m")
    if design.catenary_cold_m is not None:
        weight_m = weight_spans_m(np.diff(chainage_m), rise_m, design.catenary_cold_m)
        for tower in np.flatnonzero((weight_m < -LENGTH_TOLERANCE_M) & ~tension[1:-1]):
            notes[tower + 1].append(f"uplift: cold weight span {weight_m[tower]:.1f} m")


def _note_crossings(design: Design, crossed: tuple[Crossing, ...], notes: Notes) -> None:
    for crossing in crossed:
        least_deg = design.crossings[crossing.kind].min_angle_deg
        where = _CROSSED[crossing.kind]
        if crossing.clearance_m < crossing.required_m - CLEARANCE_TOLERANCE_M:
            notes[crossing.span].append(
                f"crossing clearance: {crossing.clearance_m:.2f} m over {where}, least {crossing.required_m:g} m"
            )
        if crossing.angle_deg < least_deg - ANGLE_TOLERANCE_DEG:
            notes[crossing.span].append(f"crossing angle: {crossing.angle_deg:.1f}° to {where}, least {least_deg:g}°")
