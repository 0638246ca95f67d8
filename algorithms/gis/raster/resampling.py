"""Values of a block of pixels at the cells of another grid.

GDAL's warper is not used. Its maximum looks at only two corners of a turned cell, and so can drop a thin barrier;
and its results change with the window, so that a route would not be priced the same twice.
"""

from __future__ import annotations

import numpy as np

# Cells that overlap by less than this share of a pixel only meet.
_HAIR = 1e-4


def nearest(pixels: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Positions are fractional, with a pixel's centre at index + 0.5."""
    return np.asarray(pixels[_index(row + _HAIR, pixels.shape[0] - 1), _index(column + _HAIR, pixels.shape[1] - 1)])


def bilinear(pixels: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Level beyond the outer centres. Unknown pixels are left out of the mean."""
    rows, columns = pixels.shape
    row = np.clip(row - 0.5, 0, rows - 1)
    column = np.clip(column - 0.5, 0, columns - 1)
    north = row.astype(np.intp)
    west = column.astype(np.intp)
    down = (row - north).astype(np.float32)
    right = (column - west).astype(np.float32)
    first = north * (columns + 1) + west

    def blend(values: np.ndarray) -> np.ndarray:
        flat = np.pad(values, ((0, 1), (0, 1)), "edge").ravel()
        a, b, c, d = (flat[step:].take(first) for step in (0, 1, columns + 1, columns + 2))
        upper = a + (b - a) * right
        return np.asarray(upper + (c + (d - c) * right - upper) * down)

    unknown = np.isnan(pixels)
    if not unknown.any():
        return blend(pixels)
    weight = blend((~unknown).astype(np.float32))
    return np.asarray(blend(np.where(unknown, np.float32(0), pixels)) / np.where(weight > 0.01, weight, np.nan))


def overlapped(marked: np.ndarray, row: np.ndarray, column: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Whether any marked pixel lies within `reach` (in rows, in columns) of each position."""
    rows, columns = marked.shape
    if not marked.any():
        return np.zeros(row.shape, bool)
    sums = np.zeros((rows + 1, columns + 1), np.int32)
    sums[1:, 1:] = marked.cumsum(1, dtype=np.int32).cumsum(0, dtype=np.int32)
    top = _index(row - reach[0] + _HAIR, rows)
    bottom = _index(row + reach[0] + 1 - _HAIR, rows)
    left = _index(column - reach[1] + _HAIR, columns)
    right = _index(column + reach[1] + 1 - _HAIR, columns)
    return np.asarray(sums[bottom, right] - sums[top, right] > sums[bottom, left] - sums[top, left])


def block_means(pixels: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The mean of the known pixels in each block of this size. Blocks at the far edges may be partial."""
    if rows == columns == 1:
        return pixels
    known = ~np.isnan(pixels)
    total = _block_sums(np.where(known, pixels, 0.0).astype(float), rows, columns)
    count = _block_sums(known.astype(np.int32), rows, columns)
    return np.asarray(total / np.where(count > 0, count, np.nan), np.float32)


def _block_sums(pixels: np.ndarray, rows: int, columns: int) -> np.ndarray:
    across = np.add.reduceat(pixels, np.arange(0, pixels.shape[1], columns), 1)
    return np.asarray(np.add.reduceat(across, np.arange(0, pixels.shape[0], rows), 0))


def fill_voids(heights: np.ndarray, most_rows: int, most_columns: int) -> np.ndarray:
    """Fill each void of at most this size that the block's edge does not cut, straight across from its rim."""
    from scipy import ndimage

    void = np.isnan(heights)
    if not void.any():
        return heights
    labels, _ = ndimage.label(void, np.ones((3, 3)))
    small = [
        all(
            side.start > 0 and side.stop < size and side.stop - side.start <= most
            for side, size, most in zip(sides, heights.shape, (most_rows, most_columns))
        )
        for sides in ndimage.find_objects(labels)
    ]
    row, column = np.nonzero(np.array([False, *small])[labels])
    along, along_weight = _bridged(heights, void, row, column)
    across, across_weight = _bridged(heights.T, void.T, column, row)
    filled = heights.copy()
    filled[row, column] = (along * along_weight + across * across_weight) / (along_weight + across_weight)
    return filled


def _bridged(heights: np.ndarray, void: np.ndarray, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, ...]:
    """Linear between the known pixels to the left and right; and a weight that favours near ones."""
    index = np.arange(void.shape[1], dtype=np.int32)
    left = np.maximum.accumulate(np.where(void, 0, index), 1)[row, column]
    right = np.minimum.accumulate(np.where(void, index[-1], index)[:, ::-1], 1)[:, ::-1][row, column]
    before = column - left
    after = right - column
    return (heights[row, left] * after + heights[row, right] * before) / (before + after), 1 / (before * after)


def _index(position: np.ndarray, highest: int) -> np.ndarray:
    return np.asarray(np.clip(position, 0, highest).astype(np.intp))
