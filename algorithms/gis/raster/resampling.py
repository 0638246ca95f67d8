"""Values of a block of pixels at the cells of another grid.

GDAL's warper is not used, for two reasons. Its maximum looks at only two corners of a rotated
cell, and so can drop a thin barrier. And its results change with the window, so that a route would
not be priced the same twice.

Positions are fractional rows and columns, with a pixel's centre at its index + 0.5.
"""

from __future__ import annotations

from functools import reduce
from itertools import product

import numpy as np

# Cells that overlap by less than this fraction of a pixel count as only touching.
_TOLERANCE = 1e-4


def nearest(pixels: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The value of the pixel under each position."""
    rows, columns = pixels.shape
    return pixels[_index(row + _TOLERANCE, rows - 1), _index(column + _TOLERANCE, columns - 1)]


def bilinear(pixels: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Interpolate between pixel centres, leaving out unknown pixels.

    Beyond the outermost centres, the value stays constant.
    """
    rows, columns = pixels.shape
    row = np.clip(row - 0.5, 0, rows - 1)
    column = np.clip(column - 0.5, 0, columns - 1)
    north = row.astype(np.intp)
    west = column.astype(np.intp)
    down = (row - north).astype(np.float32)
    right = (column - west).astype(np.float32)
    width = columns + 1  # after padding
    flat_index = north * width + west

    def blend(values: np.ndarray) -> np.ndarray:
        flat = np.pad(values, ((0, 1), (0, 1)), "edge").ravel()
        north_west = flat.take(flat_index)
        north_east = flat[1:].take(flat_index)
        south_west = flat[width:].take(flat_index)
        south_east = flat[width + 1 :].take(flat_index)
        upper = north_west + (north_east - north_west) * right
        lower = south_west + (south_east - south_west) * right
        return upper + (lower - upper) * down

    unknown = np.isnan(pixels)
    if not unknown.any():
        return blend(pixels)
    weight = blend((~unknown).astype(np.float32))
    total = blend(np.where(unknown, np.float32(0), pixels))
    return total / np.where(weight > 0.01, weight, np.nan)


def overlapped(marked: np.ndarray, row: np.ndarray, column: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Whether any marked pixel lies within `reach` (in rows, in columns) of each position."""
    rows, columns = marked.shape
    if not marked.any():
        return np.zeros(row.shape, bool)
    # A summed-area table counts the marked pixels in any rectangle from its four corners.
    sums = np.zeros((rows + 1, columns + 1), np.int32)
    sums[1:, 1:] = marked.cumsum(1, dtype=np.int32).cumsum(0, dtype=np.int32)
    top = _index(row - reach[0] + _TOLERANCE, rows)
    bottom = _index(row + reach[0] + 1 - _TOLERANCE, rows)
    left = _index(column - reach[1] + _TOLERANCE, columns)
    right = _index(column + reach[1] + 1 - _TOLERANCE, columns)
    return sums[bottom, right] - sums[top, right] > sums[bottom, left] - sums[top, left]


def highest(pixels: np.ndarray, row: np.ndarray, column: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The highest known pixel within `reach` (in rows, in columns) of each position, or else NaN."""
    # Each cell's rectangle of pixels is covered by a few blocks of one size, which may overlap.
    maxima = pixels
    block_starts = []
    for position, half, size in zip((row, column), reach, pixels.shape):
        first = np.floor(position - half + _TOLERANCE)
        counts = np.maximum(np.floor(position + half + 1 - _TOLERANCE) - first, 1)
        side = int(counts.min())
        maxima = _running_maxima(maxima, side).T
        offsets = range(0, int(counts.max()), side)
        block_starts.append(
            [_index(first + np.minimum(offset, counts - side) + side, size + side) for offset in offsets]
        )
    return reduce(np.fmax, (maxima[top, left] for top, left in product(*block_starts)))


def _running_maxima(pixels: np.ndarray, count: int) -> np.ndarray:
    """Row `i + count` of the result has the highest known values of the `count` rows from row `i` on."""
    maxima = np.pad(pixels, ((count, count), (0, 0)), constant_values=np.nan)
    covered = 1
    while covered < count:
        step = min(covered, count - covered)
        maxima = np.fmax(maxima[:-step], maxima[step:])
        covered += step
    return maxima


def block_means(pixels: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The mean of the known pixels in each block of this size. Blocks at the far edges may be partial."""
    if rows == columns == 1:
        return pixels
    known = ~np.isnan(pixels)
    total = _block_sums(np.where(known, pixels, 0.0).astype(float), rows, columns)
    count = _block_sums(known.astype(np.int32), rows, columns)
    return (total / np.where(count > 0, count, np.nan)).astype(np.float32)


def _block_sums(pixels: np.ndarray, rows: int, columns: int) -> np.ndarray:
    across = np.add.reduceat(pixels, np.arange(0, pixels.shape[1], columns), 1)
    return np.add.reduceat(across, np.arange(0, pixels.shape[0], rows), 0)


def fill_voids(heights: np.ndarray, max_rows: int, max_columns: int) -> np.ndarray:
    """Fill each void of at most this size, unless it touches the edge of the block.

    A pixel gets a weighted mean of two linear interpolations: along its row and along its column.
    """
    from scipy import ndimage

    void = np.isnan(heights)
    if not void.any():
        return heights
    labels, _ = ndimage.label(void, np.ones((3, 3)))

    def fits(side: slice, size: int, limit: int) -> bool:
        return side.start > 0 and side.stop < size and side.stop - side.start <= limit

    height, width = heights.shape
    is_small = [
        fits(rows, height, max_rows) and fits(columns, width, max_columns)
        for rows, columns in ndimage.find_objects(labels)
    ]
    # Label 0 is the known ground.
    row, column = np.nonzero(np.array([False, *is_small])[labels])
    along, along_weight = _interpolate_along_rows(heights, void, row, column)
    across, across_weight = _interpolate_along_rows(heights.T, void.T, column, row)
    filled = heights.copy()
    weighted_sum = along * along_weight + across * across_weight
    filled[row, column] = weighted_sum / (along_weight + across_weight)
    return filled


def _interpolate_along_rows(
    heights: np.ndarray, void: np.ndarray, row: np.ndarray, column: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Interpolate between the known pixels to the left and right.

    Also returns a weight, which is higher where those pixels are near.
    """
    index = np.arange(void.shape[1], dtype=np.int32)
    left = np.maximum.accumulate(np.where(void, 0, index), 1)[row, column]
    from_right = np.where(void, index[-1], index)[:, ::-1]
    right = np.minimum.accumulate(from_right, 1)[:, ::-1][row, column]
    before = column - left
    after = right - column
    interpolated = (heights[row, left] * after + heights[row, right] * before) / (before + after)
    return interpolated, 1 / (before * after)


def _index(position: np.ndarray, highest: int) -> np.ndarray:
    return np.clip(position, 0, highest).astype(np.intp)
