"""The steepness of the ground."""

from __future__ import annotations

import numpy as np


def slope_deg(ground_m: np.ndarray, cell_m: float) -> np.ndarray:
    """The slope by Horn's method, as in `gdaldem slope`, or NaN where the ground is unknown.

    The result leaves out the outermost cells. Next to nodata or the DEM's edge, the ground is extrapolated in a
    straight line, so that a cliff there stays steep.
    """
    # Horn's 3 by 3 kernels are applied in two steps: along the rows, and then along the columns.
    west, middle, east = _filled(ground_m[:, :-2], ground_m[:, 1:-1], ground_m[:, 2:])
    row_difference = east - west
    row_sum = west + 2 * middle + east
    north, middle, south = _filled(row_difference[:-2], row_difference[1:-1], row_difference[2:])
    eastward = north + 2 * middle + south
    north, _, south = _filled(row_sum[:-2], row_sum[1:-1], row_sum[2:])
    southward = south - north
    slope = np.degrees(np.arctan(np.hypot(eastward, southward) / (8 * cell_m)))
    slope[np.isnan(ground_m[1:-1, 1:-1])] = np.nan
    return slope


def _filled(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three values in a row, with the unknown ones estimated from the others."""
    before = before.copy()
    middle = middle.copy()
    after = after.copy()
    unknown = np.isnan(middle)
    middle[unknown] = (before[unknown] + after[unknown]) / 2
    for side, other in ((before, after), (after, before)):
        unknown = np.isnan(side)
        extrapolated = 2 * middle[unknown] - other[unknown]
        side[unknown] = np.where(np.isnan(extrapolated), middle[unknown], extrapolated)
    return before, middle, after
