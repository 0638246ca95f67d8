"""A line with its towers placed, priced and checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_VISIBLE_TURN_DEG = 0.05


@dataclass(frozen=True)
class Crossing:
    kind: str  # roads, railways, lines or water
    span: int  # from 0
    from_m: float  # chainage
    to_m: float  # the same as from_m, except over a polygon
    angle_deg: float  # 90 is square; NaN for a span wholly over a polygon
    clearance_m: float  # of the hot wire above what is crossed
    required_m: float
    obstacle_height_m: float  # of what is crossed above the ground


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays have a row for each tower, in order; `span_m` and `clearance_m` have one for each span."""

    xy: np.ndarray
    chainage_m: np.ndarray
    ground_m: np.ndarray
    height_m: np.ndarray
    types: tuple[str, ...]
    tension: np.ndarray
    angle_deg: np.ndarray
    tower_cost: np.ndarray
    site_cost: np.ndarray
    span_m: np.ndarray
    clearance_m: np.ndarray
    problems: tuple[str, ...]  # for each tower and the span ahead of it; empty where no rule is broken
    wire_m: float
    cost: float
    impact: float | None  # None where that input was not given
    access_km: float | None
    crossings: tuple[Crossing, ...] = ()

    @property
    def buildable(self) -> bool:
        return not any(self.problems)

    @property
    def vertices(self) -> np.ndarray:
        """The line through its ends, its turns and its tension towers. Spotting it again gives this layout."""
        kept = self.tension | (self.angle_deg > 0)
        kept[[0, -1]] = True
        return np.asarray(self.xy[kept])

    @property
    def top_m(self) -> np.ndarray:
        """The level at which the lowest wire hangs from each tower."""
        return np.asarray(self.ground_m + self.height_m)

    @property
    def length_km(self) -> float:
        return float(self.chainage_m[-1]) / 1000

    @property
    def bends(self) -> int:
        return int((self.angle_deg > _VISIBLE_TURN_DEG).sum())
