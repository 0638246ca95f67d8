"""The lines that cross the sample from north to south: railways, existing power lines and faults."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress
from .curves import densified, smoothed
from .landscape import Layer
from .least_cost import BARRIER_COST, cheapest_path_within
from .rasters import Window, strips
from .terrain import Terrain

_DOUBLING_GRADIENT = 0.02  # this gradient doubles the cost of a railway
_POWER_LINE_GAP_M = 200  # from the closed cells
_MAX_LEG_CELLS = 45  # of a straight part of a power line


def railways(terrain: Terrain, closed: np.ndarray, progress: Progress) -> Layer:
    """Railways that follow the valleys and avoid the `closed` cells."""
    grid = terrain.grid
    near_closed = ndimage.binary_dilation(closed, iterations=3)
    cost = 1 + 60 * terrain.hilliness + 3 * (terrain.to_water_m < 200) + BARRIER_COST * near_closed
    heights = terrain.ground_m / (_DOUBLING_GRADIENT * grid.cell_m)
    end_penalty = terrain.ground_m + 20 * cost
    # Without this, a railway would follow the edge of the map.
    cost[:8] += 40
    cost[-8:] += 40
    lines = []
    for window in strips(grid, 25_000)[::2]:
        progress.check()
        lines.append(smoothed(_north_to_south(grid, window, cost, end_penalty, heights), 4))
    return Layer("railways", "line", lines, {"class": ["rail"] * len(lines)})


def power_lines(terrain: Terrain, closed: np.ndarray, progress: Progress) -> Layer:
    """Power lines of straight legs that stay away from the `closed` cells."""
    grid = terrain.grid
    gap_m = terrain.distance_to(closed)
    cost = 1 + 3 * terrain.hilliness + 5 * (gap_m < 500) + BARRIER_COST * (gap_m < _POWER_LINE_GAP_M)
    lines = []
    for rows, columns in strips(grid, 30_000):
        progress.check()
        # The ends should lie about two thirds of the way across the strip.
        third = (columns.stop - columns.start) // 3
        off_target = np.abs(np.arange(grid.columns) - columns.start - 2 * third) / third
        course = _north_to_south(grid, (rows, columns), cost, cost + 3 * off_target, None)
        bends = [0]
        while bends[-1] < len(course) - 1:
            bends.append(_next_bend(grid, course, bends[-1], gap_m))
        lines.append(course[bends])
    return Layer("power_lines", "line", lines, {"voltage": ["132000"] * len(lines), "class": ["line"] * len(lines)})


def faults(grid: Grid, rng: np.random.Generator) -> Layer:
    """Slightly wavy geological faults, all in about the same direction."""
    west, south, east, north = grid.bounds
    x_per_y = rng.choice([-1, 1]) * rng.uniform(0.25, 0.5)
    y = np.linspace(south, north, 60)
    lines = []
    for _, columns in strips(grid, 35_000):
        middle_column = columns.start + rng.uniform(0.3, 0.7) * (columns.stop - columns.start)
        middle_x = west + grid.cell_m * middle_column
        waves_m = smoothed(np.cumsum(rng.normal(0, 70, len(y))), 1)
        x = middle_x + x_per_y * (y - y.mean()) + waves_m - waves_m.mean()
        lines.append(np.stack([np.clip(x, west, east), y], -1))
    return Layer("faults", "line", lines, {"kind": ["normal"] * len(lines)})


def _north_to_south(
    grid: Grid, window: Window, cost: np.ndarray, end_penalty: np.ndarray, heights: np.ndarray | None
) -> np.ndarray:
    """The cheapest path across a window, between the cells on its two edges with the lowest `end_penalty`."""
    rows = np.array([0, grid.rows - 1])
    columns = window[1].start + np.argmin(end_penalty[rows, window[1]], axis=1)
    cells = cheapest_path_within(grid, window, cost, grid.centre(rows, columns), heights)
    return grid.centre(*np.unravel_index(cells, grid.shape))


def _next_bend(grid: Grid, course: np.ndarray, bend: int, gap_m: np.ndarray) -> int:
    """The furthest vertex of `course` that a straight leg from `bend` can reach while it keeps its gap."""
    furthest = min(bend + _MAX_LEG_CELLS, len(course) - 1)
    for vertex in range(furthest, bend, -1):
        leg = densified(course[[bend, vertex]], grid.cell_m / 2)
        if gap_m[grid.cell(leg)].min() >= _POWER_LINE_GAP_M:
            return vertex
    return bend + 1
