"""A line with its towers placed, priced and checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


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

    @property
    def buildable(self) -> bool:
        return not any(self.problems)
