"""Small tools for the rasters that the landscape is made from."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress

Window = tuple[slice, slice]  # rows and columns
_BATCH_CELLS = 1_000_000


def noise(grid: Grid, size_m: float, rng: np.random.Generator, octaves: int = 3) -> np.ndarray:
    """Smooth noise with mean 0 and a standard deviation of about 1, whose largest hills are about `size_m` across."""
    total = np.zeros(grid.shape)
    weights = 0.5 ** np.arange(octaves)
    for weight in weights:
        step = max(size_m * weight / grid.cell_m, 1.0)
        values = rng.standard_normal((int(grid.rows / step) + 4, int(grid.columns / step) + 4))
        for axis, count in enumerate(grid.shape):
            values = _b_spline(values, np.arange(count) / step + rng.random(), axis)
        total += weight * values
    return total / (0.48 * np.linalg.norm(weights))  # a bicubic B-spline keeps 0.48 of its knots' deviation


def resampled(raster: np.ndarray, grid: Grid, onto: Grid, progress: Progress) -> np.ndarray:
    """The cubic spline through `raster`, as float32 on another grid with the same north-west corner."""
    padded = np.pad(raster, 4, mode="reflect", reflect_type="odd")
    knots = ndimage.spline_filter(padded)
    # 2.5 is the padding of 4, less half a cell to the first centre, less the one knot before that a B-spline uses.
    row = (np.arange(onto.rows) + 0.5) * onto.cell_m / grid.cell_m + 2.5
    column = (np.arange(onto.columns) + 0.5) * onto.cell_m / grid.cell_m + 2.5
    result = np.empty(onto.shape, np.float32)
    width = 1 + _BATCH_CELLS // onto.rows
    for first in range(0, onto.columns, width):
        progress.report(first / onto.columns)
        batch = slice(first, first + width)
        along_rows = _b_spline(knots, column[batch], axis=1)
        result[:, batch] = _b_spline(along_rows, row, axis=0)
    return result


def slope(grid: Grid, ground_m: np.ndarray) -> np.ndarray:
    """The slope in each cell, in metres per metre."""
    return np.hypot(*np.gradient(ground_m, grid.cell_m))


def strips(grid: Grid, length_m: float) -> list[Window]:
    """Divide the grid into equal strips from west to east, each about `length_m` wide."""
    count = max(round(grid.columns * grid.cell_m / length_m), 1)
    cuts = np.linspace(0, grid.columns, count + 1).astype(int)
    return [(slice(0, grid.rows), slice(west, east)) for west, east in zip(cuts, cuts[1:])]


def _b_spline(knots: np.ndarray, position: np.ndarray, axis: int) -> np.ndarray:
    """Evaluate the cubic B-spline of `knots` at these positions along one axis."""
    first = np.minimum(position.astype(int), knots.shape[axis] - 4)
    t = np.expand_dims(position - first, 1 - axis)
    weights = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3
    terms = [knots.take(first + k, axis) * weight for k, weight in enumerate(weights)]
    return np.sum(terms, axis=0) / 6


def smoothstep(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 below `low`, 1 above `high`, and a smooth step between."""
    t = np.clip((values - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def value_at(grid: Grid, raster: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """The raster's value at each point, interpolated bilinearly."""
    row, column = grid.position(xy)
    return ndimage.map_coordinates(raster, [row - 0.5, column - 0.5], order=1, mode="nearest")


def around(grid: Grid, xy: np.ndarray, reach_m: float) -> Window:
    """The window that contains one or more points, with a margin of `reach_m`."""
    row, column = grid.cell(np.reshape(xy, (-1, 2)))
    cells = int(reach_m / grid.cell_m) + 1
    return (
        slice(max(row.min() - cells, 0), min(row.max() + cells + 1, grid.rows)),
        slice(max(column.min() - cells, 0), min(column.max() + cells + 1, grid.columns)),
    )


def centres(grid: Grid, window: Window) -> np.ndarray:
    """The centres (rows, columns, 2) of the cells in a window."""
    row, column = np.mgrid[window]
    return grid.centre(row, column)
