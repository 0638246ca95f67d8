"""The forbidden zones: where no line may pass, and where a line may pass but no tower may stand."""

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
    """Features that are forbidden, together with a buffer around them."""

    features: Features
    buffer_m: float
    code: int  # NO_LINE or NO_TOWER


@dataclass(frozen=True, eq=False)
class ZoneRules:
    """Everything that makes a cell forbidden: zones, steep ground, and lying outside the study area."""

    zones: Sequence[Zone]
    max_slope_deg: float
    steep_code: int  # NO_LINE or NO_TOWER
    study_area: Features | None = None  # polygons that neither touch nor overlap


def zone_codes(rules: ZoneRules, grid: Grid, ground_m: np.ndarray, progress: Progress) -> np.ndarray:
    """A raster of FREE, NO_LINE and NO_TOWER. `ground_m` has a margin of one cell around the grid."""
    forbidden = {NO_LINE: np.isnan(ground_m[1:-1, 1:-1]), NO_TOWER: np.zeros(grid.shape, dtype=bool)}
    if rules.max_slope_deg < 90:
        forbidden[rules.steep_code] |= slope_deg(ground_m, grid.cell_m) > rules.max_slope_deg
    if rules.study_area is not None:
        forbidden[NO_LINE] |= ~burn.wholly_inside(rules.study_area, grid, progress)
    for zone in rules.zones:
        forbidden[zone.code] |= burn.near(zone.features, grid, zone.buffer_m, progress)
    codes = forbidden[NO_TOWER] * np.uint8(NO_TOWER)
    codes[forbidden[NO_LINE]] = NO_LINE
    return codes
