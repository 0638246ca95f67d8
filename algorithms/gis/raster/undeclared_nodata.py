"""Finds nodata that a raster does not declare, from the numbers that it stores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from .pixels import Box, RasterFile

# Numbers that are commonly used to mean nodata.
MARKERS = (-999999, -99999, -32768, -32767, -9999, -999.9, -999)
# Other pixels are looked for within each of these distances in turn.
_RADII_PIXELS = (1, 2, 4, 8, 16)


def undeclared(
    file: RasterFile,
    box: Box,
    stored: np.ndarray,
    markers: Sequence[float],
    tolerance: float,
    is_possible: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Mark the box's `stored` numbers that are impossible, or are markers unlike their neighbours.

    -999 feet is a void on most of the Earth, but it is ground near the Dead Sea. So a marker counts
    as a real value if it lies within the range of the nearest other pixels. That range is widened
    at each end by half of its size and by `tolerance`, which is in stored units.
    """
    found = ~is_possible(stored) & ~np.isnan(stored)
    numbers = np.array(markers, np.float32)
    present = [marker for marker in numbers[is_possible(numbers)] if (stored == marker).any()]
    if not present:
        return found
    wider = file.clipped(box.padded(_RADII_PIXELS[-1]))
    around = file.stored(wider)
    others = np.where(is_possible(around) & ~np.isin(around, numbers), around, np.float32(np.nan))
    for marker in present:
        is_nodata = _out_of_place(around == marker, others, marker, tolerance)
        found |= is_nodata[box.slices_in(wider)]
    return found


def _out_of_place(marked: np.ndarray, others: np.ndarray, marker: float, tolerance: float) -> np.ndarray:
    """Which of the `marked` pixels do not fit the nearest values in `others`."""

    def marker_fits(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.abs(marker - (low + high) / 2) <= high - low + tolerance

    if not marker_fits(np.fmin.reduce(others, None), np.fmax.reduce(others, None)):
        return marked
    is_nodata = marked.copy()
    undecided = marked
    low = others
    high = others
    searched = 0
    for radius in _RADII_PIXELS:
        low = _widen(low, radius - searched, np.fmin)
        high = _widen(high, radius - searched, np.fmax)
        is_nodata[undecided & marker_fits(low, high)] = False
        undecided = undecided & np.isnan(low)
        searched = radius
        if not undecided.any():
            break
    return is_nodata


def _widen(values: np.ndarray, step: int, choose: np.ufunc) -> np.ndarray:
    """The lowest or highest of each pixel and the eight that lie `step` pixels from it."""
    for _ in range(2):
        padded = np.pad(values, ((step, step), (0, 0)), "edge")
        values = choose(choose(padded[: -2 * step], padded[2 * step :]), values).T
    return values


def values_beside_zeros(stored: np.ndarray) -> np.ndarray:
    """The known numbers that lie beside a pixel of 0."""
    zero = stored == 0
    if not zero.any():
        return np.empty(0, stored.dtype)
    beside = np.zeros_like(zero)
    beside[1:] |= zero[:-1]
    beside[:-1] |= zero[1:]
    beside[:, 1:] |= zero[:, :-1]
    beside[:, :-1] |= zero[:, 1:]
    values = stored[beside & ~zero]
    return values[~np.isnan(values)]
