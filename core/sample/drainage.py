"""Ridges and valleys, shaped by running water.

Where erosion is in balance, the ground falls towards its stream with the slope k / A^m (Flint's law). A is the area
that drains through the point. So the heights follow from the streams, and the streams follow from the heights. A few
rounds of both steps give a branching network with no pits. The steepness k varies smoothly over the map, which gives
hills in one part and plains in another.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress
from .least_cost import accumulated_cost
from .rasters import noise, smoothstep

BASE_LEVEL_M = 180.0
BASIN_WIDTH_M = 17_000.0
CONCAVITY = 0.52  # the exponent m
MAX_SLOPE = 0.9
HILLSIDE_KM2 = 0.012  # a smaller drainage area forms no gully
FLOODPLAIN_KM2 = 18.0  # a larger drainage area forms a river with a flat valley floor
_ROUNDS = 14
_NEIGHBOURS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]


@dataclass(frozen=True, eq=False)
class Drainage:
    """The ground, and the way in which water flows over it."""

    grid: Grid
    ground_m: np.ndarray
    area_km2: np.ndarray  # the area that drains through each cell
    downstream: np.ndarray  # for each flat index, the one that it drains to; an outlet drains to itself


def carve(grid: Grid, rng: np.random.Generator, progress: Progress) -> Drainage:
    """Generate random ground with a realistic network of valleys."""
    hills = _hills(grid, rng)
    progress.check()
    ground_m, rain_km2 = _first_valleys(grid, hills, rng, progress.part(0, 0.3))
    steepness = (0.022 + 0.085 * hills) * np.exp(0.22 * noise(grid, 500, rng, 2))
    # Without a random bias in each cell, streams would run along the grid's eight directions.
    bias = rng.uniform(0.35, 1, (len(_NEIGHBOURS), *grid.shape)).astype(np.float32)
    row, column = np.indices(grid.shape).reshape(2, -1)
    for done in range(_ROUNDS):
        progress.report(0.3 + 0.7 * done / _ROUNDS)
        downstream = _steepest_descent(ground_m, bias)
        area_km2 = _accumulated_downstream(rain_km2.ravel(), downstream).reshape(grid.shape)
        slope = np.minimum(steepness * (area_km2 + HILLSIDE_KM2) ** -CONCAVITY, MAX_SLOPE)
        progress.check()
        if done == _ROUNDS - 1:
            from_river_m = ndimage.distance_transform_edt(area_km2 < FLOODPLAIN_KM2) * grid.cell_m
            off_floodplain = smoothstep(from_river_m / (1.5 - hills), 120, 800)
            slope = np.minimum(slope, 0.012 + MAX_SLOPE * off_floodplain)
        step_m = grid.cell_m * np.hypot(row - row[downstream], column - column[downstream])
        above_outlet_m = _summed_to_outlet(slope.ravel() * step_m, downstream)
        ground_m = BASE_LEVEL_M + above_outlet_m.reshape(grid.shape)
    # Smoothing acts like soil creep: it rounds the ridges and fills the smallest gullies.
    ground_m = ndimage.gaussian_filter(ground_m, 0.75, mode="nearest")
    return Drainage(grid, ground_m, area_km2, downstream)


def _hills(grid: Grid, rng: np.random.Generator) -> np.ndarray:
    """0 on the plains and 1 in the hills. The limits are quantiles, so that even a small sample has both."""
    values = noise(grid, 5500, rng, 2)
    return smoothstep(values, *np.quantile(values, [0.15, 0.97]))


def _first_valleys(
    grid: Grid, hills: np.ndarray, rng: np.random.Generator, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """A first surface that falls to outlets on the north and south edges, and the area that each cell adds."""
    cost = np.exp(0.7 * noise(grid, 900, rng) + 1.2 * hills + 0.3 * rng.standard_normal(grid.shape))
    surface = np.full(grid.shape, np.inf)
    rain_km2 = np.full(grid.shape, (grid.cell_m / 1000) ** 2)
    basins = max(round(grid.columns * grid.cell_m / BASIN_WIDTH_M), 1)
    width = grid.columns / basins
    first_edge = rng.integers(2)
    for basin in range(basins):
        progress.report(basin / basins)
        west = max(int((basin - 0.5) * width), 0)
        east = int((basin + 1.5) * width)
        outlet, inlet = ((basin + rng.uniform(0.15, 0.85, 2)) * width).astype(int)
        # The outlets alternate between the north edge and the south edge.
        row = (basin + first_edge) % 2 * (grid.rows - 1)
        window = cost[:, west:east]
        total, _ = accumulated_cost(window, row * window.shape[1] + outlet - west)
        surface[:, west:east] = np.minimum(surface[:, west:east], total)
        rain_km2[grid.rows - 1 - row, inlet] += rng.uniform(60, 200)  # a river from beyond the map
    return surface, rain_km2


def _steepest_descent(ground_m: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """For each flat index, the neighbour that it drains to (the D8 method, with a bias for each direction)."""
    rows, columns = ground_m.shape
    padded = np.pad(ground_m, 1, constant_values=np.inf)
    steepest = np.zeros(ground_m.shape)
    shift = np.zeros(ground_m.shape, np.intp)
    for (down, right), weight in zip(_NEIGHBOURS, bias):
        neighbour = padded[1 + down : 1 + down + rows, 1 + right : 1 + right + columns]
        fall = (ground_m - neighbour) * weight / np.hypot(down, right)
        shift[fall > steepest] = down * columns + right
        np.maximum(steepest, fall, out=steepest)
    return np.arange(ground_m.size) + shift.ravel()


def _pointer_jumps(downstream: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For k = 1, 2, 4, ..., yield the cells that have a cell k steps downstream, and those cells.

    Doubling the step covers a whole river in a few array operations.
    """
    target = np.where(downstream == np.arange(len(downstream)), -1, downstream)
    while len(cells := np.flatnonzero(target >= 0)):
        reached = target[cells]
        yield cells, reached
        target[cells] = target[reached]


def _accumulated_downstream(rain: np.ndarray, downstream: np.ndarray) -> np.ndarray:
    """For each cell, the sum of `rain` over itself and all cells upstream (flow accumulation)."""
    total = rain.copy()
    for cells, reached in _pointer_jumps(downstream):
        total += np.bincount(reached, total[cells], len(total))
    return total


def _summed_to_outlet(rise: np.ndarray, downstream: np.ndarray) -> np.ndarray:
    """For each cell, the sum of `rise` along its path to the outlet."""
    total = rise.copy()
    for cells, reached in _pointer_jumps(downstream):
        total[cells] += total[reached]
    return total
