"""Where straight legs cross roads, railways, other lines and water, and where towers must keep back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..design.line_design import CROSSING_KINDS, CrossingRule, Design
from .shape_index import ShapeIndex
from .site import Site


@dataclass(frozen=True, eq=False)
class Crossings:
    """A row for each crossing, ordered by leg and then along it."""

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
    found = [np.empty((7, 0))]
    for kind, rule, index in _indexes(site, design):
        leg, from_m, to_m, angle_deg = _passages(index, starts, ends, bool(site.crossings[kind].polygons))
        columns = leg, CROSSING_KINDS.index(kind), from_m, to_m, angle_deg, rule.wire_height_m, rule.min_angle_deg
        found.append(np.array(np.broadcast_arrays(*columns), float))
    table = np.hstack(found)
    leg, kinds, from_m, to_m, angle_deg, height_m, least_deg = table[:, np.lexsort((table[2], table[0]))]
    return Crossings(leg.astype(np.intp), kinds.astype(np.intp), from_m, to_m, angle_deg, height_m, least_deg)


def setbacks(site: Site, design: Design, xy: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind given: whether each point (n, 2) is too near it for a tower."""
    return {kind: index.near(xy) for kind, _, index in _indexes(site, design)}


def in_setback(site: Site, design: Design, xy: np.ndarray) -> np.ndarray:
    """Whether each point (n, 2) is too near anything crossed for a tower."""
    return np.asarray(np.any([np.zeros(len(xy), bool), *setbacks(site, design, xy).values()], axis=0))


def _indexes(site: Site, design: Design) -> Iterator[tuple[str, CrossingRule, ShapeIndex]]:
    require_rules(design, site.crossings)
    for kind, shapes in site.crossings.items():
        if shapes:
            rule = design.crossings[kind]
            yield kind, rule, site.crossing_index(kind, rule.setback_m)


def _passages(index: ShapeIndex, starts: np.ndarray, ends: np.ndarray, has_polygons: bool) -> tuple[np.ndarray, ...]:
    """Leg, from, to and angle. Meetings with only polygon between them make one passage."""
    leg, along_m, angle_deg = index.crossed(starts, ends)
    if not has_polygons or not len(starts):
        return leg, along_m, along_m, angle_deg
    every = np.arange(len(starts))
    length_m = np.hypot(*(ends - starts).T)
    order = np.argsort(np.r_[every, leg, every], kind="stable")
    no_angle = np.full(len(starts), np.nan)
    leg = np.r_[every, leg, every][order]
    along_m = np.r_[0 * length_m, along_m, length_m][order]
    angle_deg = np.r_[no_angle, angle_deg, no_angle][order]
    gap = np.flatnonzero(np.diff(leg) == 0)
    share = (along_m[gap] + along_m[gap + 1]) / 2 / np.maximum(length_m[leg[gap]], 1e-300)
    covered = np.zeros(len(leg), bool)
    covered[gap] = index.inside(starts[leg[gap]] + share[:, None] * (ends - starts)[leg[gap]])
    last = np.flatnonzero(~covered)
    first = np.r_[0, last[:-1] + 1]
    real = (last > first) | ~np.isnan(angle_deg[first])
    first = first[real]
    last = last[real]
    return leg[first], along_m[first], along_m[last], np.fmin(angle_deg[first], angle_deg[last])
