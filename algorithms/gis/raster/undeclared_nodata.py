"""Finds nodata that a raster does not declare, by the numbers that it stores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from .pixels import Box, RasterFile

MARKERS = (-999999, -99999, -32768, -32767, -9999, -999.9, -999)
_REACHES = (1, 2, 4, 8, 16)


def undeclared(
    file: RasterFile,
    box: Box,
    stored: np.ndarray,
    markers: Sequence[float],
    slack: float,
    is_possible: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Which of the box's `stored` numbers are impossible, or are markers that the values round them do not lead to.

    -999 feet is a void on most of the Earth, and ground by the Dead Sea. So a marker is a value if it lies within the
    range of the nearest other pixels, widened by half of itself and by `slack`, which is in stored units.
    """
    found = ~is_possible(stored) & ~np.isnan(stored)
    numbers = np.array(markers, np.float32)
    present = [marker for marker in numbers[is_possible(numbers)] if (stored == marker).any()]
    if not present:
        return np.asarray(found)
    wider = file.clipped(box.padded(_REACHES[-1]))
    around = file.stored(wider)
    others = np.where(is_possible(around) & ~np.isin(around, numbers), around, np.float32(np.nan))
    for marker in present:
        stray = _stray(around == marker, others, marker, slack)
        found |= stray[box.row - wider.row :, box.column - wider.column :][: box.rows, : box.columns]
    return np.asarray(found)


def _stray(marked: np.ndarray, others: np.ndarray, marker: float, slack: float) -> np.ndarray:
    def leads_to_marker(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(marker - (low + high) / 2) <= high - low + slack)

    if not leads_to_marker(np.fmin.reduce(others, None), np.fmax.reduce(others, None)):
        return marked
    stray = marked.copy()
    undecided = marked
    low = others
    high = others
    reached = 0
    for reach in _REACHES:
        low = _spread(low, reach - reached, np.fmin)
        high = _spread(high, reach - reached, np.fmax)
        stray[undecided & leads_to_marker(low, high)] = False
        undecided = undecided & np.isnan(low)
        reached = reach
        if not undecided.any():
            break
    return stray


def _spread(values: np.ndarray, step: int, choose: np.ufunc) -> np.ndarray:
    """The least or greatest of each pixel and the eight that lie `step` from it."""
    for _ in range(2):
        padded = np.pad(values, ((step, step), (0, 0)), "edge")
        values = choose(choose(padded[: -2 * step], padded[2 * step :]), values).T
    return values


def rim_of_zeros(stored: np.ndarray) -> np.ndarray:
    """The known numbers that lie beside a pixel of 0."""
    zero = stored == 0
    if not zero.any():
        return np.empty(0, stored.dtype)
    beside = np.zeros_like(zero)
    beside[1:] |= zero[:-1]
    beside[:-1] |= zero[1:]
    beside[:, 1:] |= zero[:, :-1]
    beside[:, :-1] |= zero[:, 1:]
    rim = stored[beside & ~zero]
    return np.asarray(rim[~np.isnan(rim)])
