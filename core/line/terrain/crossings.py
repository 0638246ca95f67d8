"""Where straight legs cross roads, railways, other lines and water, and where towers must keep back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields

import numpy as np

from ...errors import InputError
from ..design.line_design import CROSSING_KINDS, CrossingRule, Design
from .shape_index import ShapeIndex
from .site import Site


@dataclass(frozen=True, eq=False)
class Crossings:
    """The crossings of some legs. Each array has a row for each crossing, in order of leg and then along it."""

    leg: np.ndarray
    kind: np.ndarray  # index into CROSSING_KINDS
    from_m: np.ndarray  # along the leg
    to_m: np.ndarray  # the same as from_m, except over a polygon
    angle_deg: np.ndarray  # 90 is square; over a polygon the flatter of its two edges, and NaN if none is crossed
    wire_height_m: np.ndarray  # that the hot wire must keep above the ground
    min_angle_deg: np.ndarray  # that its rule allows


@dataclass(frozen=True)
class Crossing:
    """One crossing of a line whose towers are placed."""

    kind: str  # roads, railways, lines or water
    span: int  # from 0
    from_m: float  # chainage
    to_m: float  # the same as from_m, except over a polygon
    angle_deg: float  # 90 is square; NaN for a span wholly over a polygon
    clearance_m: float  # of the hot wire above what is crossed
    required_m: float
    obstacle_height_m: float  # of what is crossed above the ground


def require_rules(design: Design, kinds: Iterable[str]) -> None:
    """Refuse a layer to cross for which the design has no rule."""
    for kind in kinds:
        if kind not in design.crossings:
            raise InputError(
                f'CROSS_{kind.upper()} is given, but the line design "{design.name}" has no crossings.{kind}. '
                f'Add "crossings": {{"{kind}": {{"clearance_m": ..., "setback_m": ..., "min_angle_deg": ...}}}} '
                "to the design, or leave the layer out."
            )


def find_crossings(site: Site, design: Design, starts: np.ndarray, ends: np.ndarray) -> Crossings:
    """All crossings of the legs from `starts` (n, 2) to `ends`."""
    # One row for each field of Crossings, and one column for each crossing.
    tables = [np.empty((len(fields(Crossings)), 0))]
    for kind, rule, index in _indexes(site, design):
        leg, from_m, angle_deg = index.crossed(starts, ends)
        to_m = from_m
        if site.crossings[kind].polygons and len(starts):
            leg, from_m, to_m, angle_deg = _join_over_polygons(index, starts, ends, leg, from_m, angle_deg)
        rows = (leg, CROSSING_KINDS.index(kind), from_m, to_m, angle_deg, rule.wire_height_m, rule.min_angle_deg)
        tables.append(np.array(np.broadcast_arrays(*rows), float))
    table = np.hstack(tables)
    order = np.lexsort((table[2], table[0]))  # by leg, and then by from_m
    leg, kinds, *measures = table[:, order]
    return Crossings(leg.astype(np.intp), kinds.astype(np.intp), *measures)


def setbacks(site: Site, design: Design, xy: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind given: whether each point (n, 2) is too near it for a tower."""
    return {kind: index.near(xy) for kind, _, index in _indexes(site, design)}


def in_setback(site: Site, design: Design, xy: np.ndarray) -> np.ndarray:
    """Whether each point (n, 2) is too near anything crossed for a tower."""
    too_near = np.zeros(len(xy), bool)
    for near_one_kind in setbacks(site, design, xy).values():
        too_near |= near_one_kind
    return too_near


def _indexes(site: Site, design: Design) -> Iterator[tuple[str, CrossingRule, ShapeIndex]]:
    require_rules(design, site.crossings)
    for kind, shapes in site.crossings.items():
        if shapes:
            rule = design.crossings[kind]
            yield kind, rule, site.crossing_index(kind, rule.setback_m)


def _join_over_polygons(
    index: ShapeIndex, starts: np.ndarray, ends: np.ndarray, leg: np.ndarray, along_m: np.ndarray, angle_deg: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From the points where legs meet an edge, to crossings: their leg, from, to and angle.

    Points with nothing but polygon between them belong to one crossing.
    """
    # A leg may start or end over a polygon, so its ends are points too. They have no angle.
    every_leg = np.arange(len(starts))
    vector = ends - starts
    length_m = np.hypot(*vector.T)
    no_angle = np.full(len(starts), np.nan)
    leg = np.r_[every_leg, leg, every_leg]
    order = np.argsort(leg, kind="stable")
    leg = leg[order]
    along_m = np.r_[np.zeros(len(starts)), along_m, length_m][order]
    angle_deg = np.r_[no_angle, angle_deg, no_angle][order]

    # Test the middle between each point and the next one on its leg.
    point = np.flatnonzero(np.diff(leg) == 0)
    point_leg = leg[point]
    middle_share = (along_m[point] + along_m[point + 1]) / 2 / np.maximum(length_m[point_leg], 1e-300)
    polygon_follows = np.zeros(len(leg), bool)
    polygon_follows[point] = index.inside(starts[point_leg] + middle_share[:, None] * vector[point_leg])

    last = np.flatnonzero(~polygon_follows)
    first = np.r_[0, last[:-1] + 1]
    # A leg's end by itself is no crossing.
    is_crossing = (last > first) | ~np.isnan(angle_deg[first])
    first = first[is_crossing]
    last = last[is_crossing]
    return leg[first], along_m[first], along_m[last], np.fmin(angle_deg[first], angle_deg[last])
