"""Small tools for the rasters and curves that the landscape is made from."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress
from ..shapes import chainages_m, points_along

Window = tuple[slice, slice]


def noise(grid: Grid, size_m: float, rng: np.random.Generator, octaves: int = 3) -> np.ndarray:
    """Smooth noise of mean 0 and deviation about 1, whose largest hills are about `size_m` across."""
    total = np.zeros(grid.shape)
    weights = 0.5 ** np.arange(octaves)
    for weight in weights:
        step = max(size_m * weight / grid.cell_m, 1.0)
        values = rng.standard_normal((int(grid.rows / step) + 4, int(grid.columns / step) + 4))
        for axis, count in enumerate(grid.shape):
            values = _stretched(values, np.arange(count) / step + rng.random(), axis)
        total += weight * values
    return total / (0.48 * np.linalg.norm(weights))  # a bicubic B-spline keeps 0.48 of its knots' deviation


def resampled(raster: np.ndarray, grid: Grid, onto: Grid, progress: Progress) -> np.ndarray:
    """The cubic spline through `raster`, as float32 on another grid with the same north-west corner."""
    knots = ndimage.spline_filter(np.pad(raster, 4, mode="reflect", reflect_type="odd"))
    row, column = ((np.arange(count) + 0.5) * onto.cell_m / grid.cell_m + 2.5 for count in onto.shape)
    result = np.empty(onto.shape, np.float32)
    width = 1 + 1_000_000 // onto.rows
    for first in range(0, onto.columns, width):
        progress.report(first / onto.columns)
        result[:, first : first + width] = _stretched(_stretched(knots, column[first : first + width], 1), row, 0)
    return result


def slope(grid: Grid, ground_m: np.ndarray) -> np.ndarray:
    """Rise over run."""
    return np.hypot(*np.gradient(ground_m, grid.cell_m))


def stretches(grid: Grid, length_m: float) -> list[Window]:
    """The grid cut from west to east into equal parts of about this length."""
    count = max(round(grid.columns * grid.cell_m / length_m), 1)
    cuts = np.linspace(0, grid.columns, count + 1).astype(int)
    return [(slice(0, grid.rows), slice(west, east)) for west, east in zip(cuts, cuts[1:])]


def _stretched(knots: np.ndarray, position: np.ndarray, axis: int) -> np.ndarray:
    """The cubic B-spline of `knots` along one axis."""
    first = np.minimum(position.astype(int), knots.shape[axis] - 4)
    t = np.expand_dims(position - first, 1 - axis)
    weights = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3
    return np.sum([knots.take(first + k, axis) * weight for k, weight in enumerate(weights)], axis=0) / 6


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 below `low`, 1 above `high`, and a smooth step between."""
    t = np.clip((values - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def value_at(grid: Grid, raster: np.ndarray, xy: np.ndarray) -> np.ndarray:
    row, column = grid.position(xy)
    return ndimage.map_coordinates(raster, [row - 0.5, column - 0.5], order=1, mode="nearest")


def around(grid: Grid, xy: np.ndarray, reach_m: float) -> Window:
    """The cells of the box that reaches this far round one or more points."""
    row, column = grid.cell(np.reshape(xy, (-1, 2)))
    cells = int(reach_m / grid.cell_m) + 1
    return (
        slice(max(row.min() - cells, 0), min(row.max() + cells + 1, grid.rows)),
        slice(max(column.min() - cells, 0), min(column.max() + cells + 1, grid.columns)),
    )


def centres(grid: Grid, window: Window) -> np.ndarray:
    row, column = np.mgrid[window]
    return grid.centre(row, column)


def distance_m(xy: np.ndarray, point: np.ndarray) -> np.ndarray:
    return np.hypot(xy[..., 0] - point[0], xy[..., 1] - point[1])


def eased(line: np.ndarray, vertices: float) -> np.ndarray:
    """The line smoothed over about this many vertices, with the same ends."""
    pad = int(4 * vertices) + 1
    mirrored = np.pad(line, [(pad, pad)] + [(0, 0)] * (line.ndim - 1), mode="reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(mirrored, vertices, axis=0)[pad:-pad]


def densified(line: np.ndarray, step_m: float) -> np.ndarray:
    length_m = chainages_m(line)[-1]
    return points_along(line, np.linspace(0, length_m, int(length_m / step_m) + 2))


def directions(count: int) -> np.ndarray:
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.stack([np.cos(angle), np.sin(angle)], -1)


def ring(centre: np.ndarray, radii_m: np.ndarray) -> np.ndarray:
    """The closed outline at these distances in evenly spread directions. It cannot cross itself."""
    outline = centre + radii_m[:, None] * directions(len(radii_m))
    return np.vstack([outline, outline[:1]])


def ragged(count: int, least: float, rng: np.random.Generator) -> np.ndarray:
    """Radii between `least` and 1 for an irregular `ring`."""
    white = rng.standard_normal(count)
    radii = ndimage.gaussian_filter1d(white, count / 14, mode="wrap") + 0.025 * white
    return least + (1 - least) * (radii - radii.min()) / np.ptp(radii)
