"""The steepness of the ground."""

from __future__ import annotations

import numpy as np


def slope_deg(ground_m: np.ndarray, cell_m: float) -> np.ndarray:
    """Horn's slope, as `gdaldem slope` gives it, of all but the outermost cells; NaN where the ground is unknown.

    Beside a void or the DEM's edge the ground is carried on in a straight line, so a cliff there is not flattened.
    """
    west, middle, east = _continued(ground_m[:, :-2], ground_m[:, 1:-1], ground_m[:, 2:])
    eastward = east - west
    level = west + 2 * middle + east
    north, middle, south = _continued(eastward[:-2], eastward[1:-1], eastward[2:])
    eastward = north + 2 * middle + south
    north, _, south = _continued(level[:-2], level[1:-1], level[2:])
    slope = np.degrees(np.arctan(np.hypot(eastward, south - north) / (8 * cell_m)))
    slope[np.isnan(ground_m[1:-1, 1:-1])] = np.nan
    return slope


def _continued(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three values in a row, with unknown ones filled in from the others where two are known."""
    before = before.copy()
    middle = middle.copy()
    after = after.copy()
    void = np.isnan(middle)
    middle[void] = (before[void] + after[void]) / 2
    for side, other in ((before, after), (after, before)):
        void = np.isnan(side)
        mirrored = 2 * middle[void] - other[void]
        side[void] = np.where(np.isnan(mirrored), middle[void], mirrored)
    return before, middle, after
