"""Where a line may not go, and where it may pass over but not stand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..features import Features
from ..grid import NO_LINE, NO_TOWER, Grid
from ..progress import Progress
from . import burn
from .slope import slope_deg


@dataclass(frozen=True, eq=False)
class Zone:
    features: Features
    buffer_m: float
    code: int  # NO_LINE or NO_TOWER


@dataclass(frozen=True, eq=False)
class ZoneRules:
    zones: Sequence[Zone]
    max_slope_deg: float
    steep_code: int
    study_area: Features | None = None  # polygons that neither touch nor overlap


def zone_codes(rules: ZoneRules, grid: Grid, ground_m: np.ndarray, progress: Progress) -> np.ndarray:
    """FREE, NO_LINE or NO_TOWER for each cell. `ground_m` reaches one cell past the grid on every side."""
    closed = {NO_LINE: np.isnan(ground_m[1:-1, 1:-1]), NO_TOWER: np.zeros(grid.shape, dtype=bool)}
    if rules.max_slope_deg < 90:
        closed[rules.steep_code] |= slope_deg(ground_m, grid.cell_m) > rules.max_slope_deg
    if rules.study_area is not None:
        closed[NO_LINE] |= ~burn.wholly_inside(rules.study_area, grid, progress)
    for zone in rules.zones:
        closed[zone.code] |= burn.near(zone.features, grid, zone.buffer_m, progress)
    codes = closed[NO_TOWER] * np.uint8(NO_TOWER)
    codes[closed[NO_LINE]] = NO_LINE
    return codes
