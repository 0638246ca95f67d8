"""Where straight legs cross or pass near roads, railways, other lines and water, and where towers must keep back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..design.line_design import CROSSING_KINDS, Design
from .approaches import TOUCH_M
from .crossing_classes import RuleGroup, crossed_name, rule_groups
from .site import Site
from .stretches import SAME_MEETING_M, Stretches, find_stretches


@dataclass(frozen=True, eq=False)
class Crossings:
    """The crossings and near passes of some legs. Each array has a row for each, in order of leg and then of `at_m`.

    A row's *stretch* is the part of its leg where the wire keeps the clearance: over the feature, and within its
    setback in plan. A *near pass* is a stretch in which nothing of its class is crossed.
    """

    leg: np.ndarray
    kind: np.ndarray  # index into CROSSING_KINDS
    from_m: np.ndarray  # the stretch, along the leg
    to_m: np.ndarray
    angle_deg: np.ndarray  # 90 is square; over a polygon the flatter of its two edges, and NaN if no edge is crossed
    wire_height_m: np.ndarray  # that the hot wire must keep above the ground
    min_angle_deg: np.ndarray  # that its rule allows
    cost: np.ndarray  # 0 for a near pass, and for a crossing at the leg's very start, which the leg before has paid
    at_m: np.ndarray  # where the leg reaches the feature and the cost is paid; for a near pass, where it is nearest
    over_to_m: np.ndarray  # where the leg leaves the feature: the same as at_m, except over a polygon
    is_near_pass: np.ndarray
    distance_m: np.ndarray  # the least, in plan; 0 for a crossing
    group: np.ndarray  # index into `rule_groups`
    part: np.ndarray  # index into that group's `class_names`
    feature: np.ndarray  # the number, in that group, of the line or polygon that is crossed or is nearest


@dataclass(frozen=True)
class Crossing:
    """One crossing or near pass of a line whose towers are placed. Places along the line are chainages."""

    kind: str  # roads, railways, lines or water
    span: int  # from 0
    xy: tuple[float, float]  # the point of the line at from_m
    from_m: float  # where the line reaches the feature; for a near pass, where it is nearest
    to_m: float  # the same as from_m, except over a polygon
    angle_deg: float  # 90 is square; NaN for a near pass, and for a line wholly over a polygon
    clearance_m: float  # of the hot wire above the feature: the least in the whole stretch
    required_m: float
    obstacle_height_m: float  # of the feature above the ground
    class_name: str  # its value of CROSS_FIELD, or empty
    min_angle_deg: float
    cost: float
    stretch_from_m: float
    stretch_to_m: float
    is_near_pass: bool
    distance_m: float  # the least, in plan; 0 for a crossing
    feature: int  # tells the features of one kind and class apart

    @property
    def name(self) -> str:
        return crossed_name(self.kind, self.class_name)


class Setback(NamedTuple):
    """A feature that is too near a point for a tower to stand there."""

    point: int
    kind: str
    class_name: str
    setback_m: float


def find_crossings(site: Site, design: Design, starts: np.ndarray, ends: np.ndarray) -> Crossings:
    """All crossings and near passes of the legs from `starts` (n, 2) to `ends`."""
    groups = rule_groups(site, design)
    if not groups or not len(starts):
        return _NO_CROSSINGS
    found = [find_stretches(each.index, starts, ends) for each in groups]
    group = np.repeat(np.arange(len(groups)), [len(each.track) for each in found])
    rows = Stretches(*map(np.concatenate, zip(*found)))
    leg, part = np.divmod(rows.track, np.array([each.index.part_count for each in groups])[group])
    order = np.lexsort((rows.at_m, leg))
    rows = Stretches(*(column[order] for column in rows))
    group = group[order]
    crossings = Crossings(
        leg=leg[order],
        kind=np.array([CROSSING_KINDS.index(each.kind) for each in groups])[group],
        from_m=rows.from_m,
        to_m=rows.to_m,
        angle_deg=rows.angle_deg,
        wire_height_m=np.array([each.rule.wire_height_m for each in groups], float)[group],
        min_angle_deg=np.array([each.rule.min_angle_deg for each in groups], float)[group],
        cost=np.array([each.rule.cost for each in groups], float)[group],
        at_m=rows.at_m,
        over_to_m=rows.over_to_m,
        is_near_pass=rows.is_near_pass,
        distance_m=rows.distance_m,
        group=group,
        part=part[order],
        feature=rows.feature,
    )
    if site.crossing_classes:
        _count_joints_once(crossings)
    crossings.cost[crossings.is_near_pass | is_at_start(crossings)] = 0
    return crossings


def is_at_start(crossings: Crossings) -> np.ndarray:
    """Whether each row is a crossing that its leg starts on. In a line, it goes on from the leg before."""
    return ~crossings.is_near_pass & (crossings.at_m <= TOUCH_M)


def crossing_costs(crossings: Crossings, leg_count: int) -> np.ndarray:
    """The price of each leg's crossings. Over the legs of a line, the sum is the same wherever they are cut."""
    return np.bincount(crossings.leg, crossings.cost, leg_count).astype(float)


def setbacks(site: Site, design: Design, xy: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind given: whether each point (n, 2) is too near it for a tower."""
    too_near: dict[str, np.ndarray] = {}
    for group in rule_groups(site, design):
        too_near[group.kind] = too_near.get(group.kind, False) | (_part_near(group, xy) >= 0)
    return too_near


def in_setback(site: Site, design: Design, xy: np.ndarray) -> np.ndarray:
    """Whether each point (n, 2) is too near anything crossed for a tower."""
    too_near = np.zeros(len(xy), bool)
    for near_one_kind in setbacks(site, design, xy).values():
        too_near |= near_one_kind
    return too_near


def broken_setbacks(site: Site, design: Design, xy: np.ndarray) -> list[Setback]:
    """For each point (n, 2) and each kind that is too near it: the class whose broken setback is the widest."""
    broken: dict[tuple[int, str], Setback] = {}
    for group in rule_groups(site, design):
        part = _part_near(group, xy)
        for point in np.flatnonzero(part >= 0).tolist():
            setback = Setback(point, group.kind, group.class_names[part[point]], group.rule.setback_m)
            other = broken.get((point, group.kind))
            if other is None or setback.setback_m > other.setback_m:
                broken[point, group.kind] = setback
    return sorted(broken.values(), key=lambda setback: setback.point)


def _part_near(group: RuleGroup, xy: np.ndarray) -> np.ndarray:
    return group.index.part_near(xy, group.rule.setback_m)


def _count_joints_once(crossings: Crossings) -> None:
    """A road that changes its class right under a leg is one crossing, of the costlier class. It changes `crossings`.

    The other row becomes a near pass, so that its clearance still holds. The stricter angle holds too.
    """
    rows = np.flatnonzero(~crossings.is_near_pass & (crossings.over_to_m == crossings.at_m))
    rows = rows[np.argsort(crossings.kind[rows], kind="stable")]
    is_same = (np.diff(crossings.kind[rows]) == 0) & (np.diff(crossings.leg[rows]) == 0)
    is_same &= np.diff(crossings.at_m[rows]) <= SAME_MEETING_M
    for place in np.flatnonzero(is_same).tolist():
        pair = rows[place : place + 2]
        other, kept = sorted(pair, key=lambda row: (crossings.cost[row], crossings.wire_height_m[row]))
        tighter = min(pair, key=lambda row: crossings.angle_deg[row] - crossings.min_angle_deg[row])
        crossings.angle_deg[kept] = crossings.angle_deg[tighter]
        crossings.min_angle_deg[kept] = crossings.min_angle_deg[tighter]
        crossings.angle_deg[other] = np.nan
        crossings.is_near_pass[other] = True
        # A third class may meet at the same place.
        rows[place + 1] = kept


def _no_crossings() -> Crossings:
    numbers = dict.fromkeys(("leg", "kind", "group", "part", "feature"), np.empty(0, np.intp))
    places = dict.fromkeys(("from_m", "to_m", "at_m", "over_to_m", "distance_m"), np.empty(0))
    others = dict.fromkeys(("angle_deg", "wire_height_m", "min_angle_deg", "cost"), np.empty(0))
    return Crossings(is_near_pass=np.empty(0, bool), **numbers, **places, **others)


_NO_CROSSINGS = _no_crossings()
