"""The limits on what a tower carries. They are the rules that make a tower's type depend on its spans.

Each load on a tower is the sum of two parts, one from the span on each side. So a search can place one span, work out
how much of a type's allowance is left, and test the next span against that. The check, the spotter and the route
search all go through `load_limits`, and know no limit by name.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ..catenary import Metres, low_point_m
from ..design.line_design import Design, TowerType
from .breach import LENGTH_TOLERANCE_M, Breach, Rule

UPLIFT = Rule("uplift", "cold weight span {measured:.1f} m")

AT_MOST = 1.0
AT_LEAST = -1.0


@dataclass(frozen=True)
class LoadLimit:
    """One limit of a design. The load is measured in metres, as a weight span is."""

    rule: Rule
    # The part that a span adds to the load, from its length and from how far its other end is above this tower's top.
    part_m: Callable[[np.ndarray, np.ndarray], np.ndarray]
    limit_m: Callable[[TowerType], float | None]  # None for a type that has no such limit
    sense: float  # AT_MOST or AT_LEAST

    def used_m(self, span_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
        """How much of a tower's allowance one span uses. For the tower at the span's far end, pass `-rise_m`."""
        return self.sense * self.part_m(span_m, rise_m)

    def allowance_m(self, tower: TowerType) -> float:
        """The most that a tower's two spans may use together. It is infinite for a type with no such limit."""
        limit_m = self.limit_m(tower)
        return np.inf if limit_m is None else self.sense * limit_m


def load_limits(design: Design) -> list[LoadLimit]:
    """The limits that apply under this design."""
    limits = []
    if design.catenary_cold_m is not None:
        # The weight span runs from the wire's low point behind the tower to its low point ahead.
        cold_weight_span_m = partial(low_point_m, catenary_m=design.catenary_cold_m)
        limits.append(LoadLimit(UPLIFT, cold_weight_span_m, lambda tower: None if tower.is_tension else 0.0, AT_LEAST))
    return limits


def used_by_towers_m(limit: LoadLimit, span_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    """How much of its allowance each tower of a line uses. The two end towers have one span each."""
    from_behind_m = np.r_[0.0, limit.used_m(span_m, -rise_m)]
    from_ahead_m = np.r_[limit.used_m(span_m, rise_m), 0.0]
    return from_behind_m + from_ahead_m


def used_at_ends_m(limits: Sequence[LoadLimit], span_m: Metres, rise_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each span uses at its near tower, and at its far tower. Both tables are [limit, ...], like `rise_m`."""
    seen_from_each_end_m = np.array([rise_m, -rise_m])
    used_m = np.empty((len(limits), *seen_from_each_end_m.shape))
    for row, limit in enumerate(limits):
        used_m[row] = limit.used_m(np.asarray(span_m), seen_from_each_end_m)
    return used_m[:, 0], used_m[:, 1]


def is_exempt(tower: TowerType, ends_line: bool) -> bool:
    """A suspension tower cannot end a line at all. The terminal rule says so, and its loads are not checked."""
    return ends_line and not tower.is_tension


def breaches(design: Design, types: Sequence[TowerType], span_m: np.ndarray, rise_m: np.ndarray) -> Iterator[Breach]:
    ends = (0, len(types) - 1)
    for limit in load_limits(design):
        for place, (tower, used_m) in enumerate(zip(types, used_by_towers_m(limit, span_m, rise_m).tolist())):
            if is_exempt(tower, place in ends):
                continue
            if used_m > limit.allowance_m(tower) + LENGTH_TOLERANCE_M:
                yield Breach(limit.rule, place, limit.sense * used_m, limit.limit_m(tower), tower.name)
