"""Ridges and valleys carved by running water.

Ground in balance with erosion falls towards its stream with slope k / A^m, where A is the area that drains through it
(Flint's law). Heights follow from the streams, and the streams from the heights; a few rounds of the two settle into a
branching network with no pits. The steepness k varies smoothly, which gives hills in one part and plains in another.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress
from .surfaces import noise, ramp
from .travel import travel

BASE_LEVEL_M = 180.0
BASIN_M = 17_000.0
CONCAVITY = 0.52
STEEPEST = 0.9
HILLSIDE_KM2 = 0.012  # less water than this cuts no gully of its own
FLOODPLAIN_KM2 = 18.0
_ROUNDS = 14
_NEIGHBOURS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]


@dataclass(frozen=True, eq=False)
class Drainage:
    grid: Grid
    ground_m: np.ndarray
    area_km2: np.ndarray  # that drains through each cell
    downstream: np.ndarray  # for each flat index, the one that it drains to; an outlet's own


def carve(grid: Grid, rng: np.random.Generator, progress: Progress) -> Drainage:
    hills = _hills(grid, rng)
    progress.check()
    ground_m, rain_km2 = _first_valleys(grid, hills, rng, progress.part(0, 0.3))
    steepness = (0.022 + 0.085 * hills) * np.exp(0.22 * noise(grid, 500, rng, 2))
    # Without a bias of each cell's own, streams would run along the grid's eight directions.
    bias = rng.uniform(0.35, 1, (len(_NEIGHBOURS), *grid.shape)).astype(np.float32)
    row, column = (axis.ravel() for axis in np.indices(grid.shape))
    for done in range(_ROUNDS):
        progress.report(0.3 + 0.7 * done / _ROUNDS)
        downstream = _steepest_descent(ground_m, bias)
        area_km2 = _gathered(rain_km2.ravel(), downstream).reshape(grid.shape)
        slope = np.minimum(steepness * (area_km2 + HILLSIDE_KM2) ** -CONCAVITY, STEEPEST)
        progress.check()
        if done == _ROUNDS - 1:
            from_river_m = ndimage.distance_transform_edt(area_km2 < FLOODPLAIN_KM2) * grid.cell_m
            slope = np.minimum(slope, 0.012 + STEEPEST * ramp(from_river_m / (1.5 - hills), 120, 800))
        step_m = grid.cell_m * np.hypot(row - row[downstream], column - column[downstream])
        ground_m = BASE_LEVEL_M + _summed_to_outlet(slope.ravel() * step_m, downstream).reshape(grid.shape)
    # Soil creeps, which rounds the ridges and fills the smallest gullies.
    return Drainage(grid, ndimage.gaussian_filter(ground_m, 0.75, mode="nearest"), area_km2, downstream)


def _hills(grid: Grid, rng: np.random.Generator) -> np.ndarray:
    """0 on the plains and 1 in the hills. Ranked, so that even a small sample has both."""
    values = noise(grid, 5500, rng, 2)
    return ramp(values, *np.quantile(values, [0.15, 0.97]))


def _first_valleys(
    grid: Grid, hills: np.ndarray, rng: np.random.Generator, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """A surface that falls along winding ways to outlets on the north and south edges, and the rain on it."""
    effort = np.exp(0.7 * noise(grid, 900, rng) + 1.2 * hills + 0.3 * rng.standard_normal(grid.shape))
    surface = np.full(grid.shape, np.inf)
    rain_km2 = np.full(grid.shape, (grid.cell_m / 1000) ** 2)
    basins = max(round(grid.columns * grid.cell_m / BASIN_M), 1)
    width = grid.columns / basins
    first_edge = rng.integers(2)
    for basin in range(basins):
        progress.report(basin / basins)
        west = max(int((basin - 0.5) * width), 0)
        east = int((basin + 1.5) * width)
        outlet, inlet = ((basin + rng.uniform(0.15, 0.85, 2)) * width).astype(int)
        row = (basin + first_edge) % 2 * (grid.rows - 1)
        window = effort[:, west:east]
        total, _ = travel(window, row * window.shape[1] + outlet - west)
        surface[:, west:east] = np.minimum(surface[:, west:east], total)
        rain_km2[grid.rows - 1 - row, inlet] += rng.uniform(60, 200)  # a river from beyond the map
    return surface, rain_km2


def _steepest_descent(ground_m: np.ndarray, bias: np.ndarray) -> np.ndarray:
    rows, columns = ground_m.shape
    walled = np.pad(ground_m, 1, constant_values=np.inf)
    steepest = np.zeros(ground_m.shape)
    shift = np.zeros(ground_m.shape, np.intp)
    for (down, right), weight in zip(_NEIGHBOURS, bias):
        neighbour = walled[1 + down : 1 + down + rows, 1 + right : 1 + right + columns]
        fall = (ground_m - neighbour) * weight / np.hypot(down, right)
        shift[fall > steepest] = down * columns + right
        np.maximum(steepest, fall, out=steepest)
    return np.arange(ground_m.size) + shift.ravel()


def _leaps(downstream: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The cells that have a cell 1, 2, 4, ... steps downstream, and those cells: a whole river in a few array steps."""
    target = np.where(downstream == np.arange(len(downstream)), -1, downstream)
    while len(cells := np.flatnonzero(target >= 0)):
        reached = target[cells]
        yield cells, reached
        target[cells] = target[reached]


def _gathered(rain: np.ndarray, downstream: np.ndarray) -> np.ndarray:
    total = rain.copy()
    for cells, reached in _leaps(downstream):
        total += np.bincount(reached, total[cells], len(total))
    return total


def _summed_to_outlet(rise: np.ndarray, downstream: np.ndarray) -> np.ndarray:
    total = rise.copy()
    for cells, reached in _leaps(downstream):
        total[cells] += total[reached]
    return total
