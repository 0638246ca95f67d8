"""The height of the trees in the sample's forests."""

from __future__ import annotations

import math

import numpy as np

from ..features import Features
from ..grid import Grid
from ..maps import burn
from ..progress import Progress
from ..shapes import Shapes
from .landscape import Landscape
from .rasters import noise, smoothstep, value_at

# The built-in 400 kV towers can carry the wire over the tallest of these trees.
LOWEST_TREES_M = 8
TALLEST_TREES_M = 18
_STAND_M = 700  # the size of an area whose trees have about the same height
_NOISE_CELL_M = 90.0
_CLEARING_M = 100.0  # around each place where a line may end
_VERGE_M = 10.0  # beside roads, railways and power lines


class Canopy:
    """Tree heights for any window of the DEM. It has random numbers of its own, so it changes no other layer."""

    def __init__(self, landscape: Landscape, seed: int) -> None:
        grid = landscape.grid
        rows, columns = (math.ceil(count * grid.cell_m / _NOISE_CELL_M) for count in grid.shape)
        self._noise_grid = Grid(grid.west_m, grid.north_m, _NOISE_CELL_M, rows, columns)
        self._age = smoothstep(noise(self._noise_grid, _STAND_M, np.random.default_rng([seed, 1])), -2, 2)
        forest = landscape.layers["forest"]
        polygons = [[ring, *forest.holes.get(row, ())] for row, ring in enumerate(forest.shapes)]
        self._forest = Features.of(Shapes([], [rings]) for rings in polygons)
        ends = [*landscape.terminals, *landscape.open_sites, *(place.substation_xy for place in landscape.places)]
        self._ends = Features.of(Shapes([xy[None]]) for xy in ends)
        ways = [line for name in ("roads", "railways", "power_lines") for line in landscape.layers[name].shapes]
        self._ways = Features.of(Shapes([line]) for line in ways)

    def heights_m(self, window: Grid, progress: Progress) -> np.ndarray:
        """Whole metres above the ground as uint8, and 0 where there are no trees."""
        wooded = burn.inside(self._forest, window, progress)
        wooded &= ~burn.near(self._ends, window, _CLEARING_M, progress)
        wooded &= ~burn.near(self._ways, window, _VERGE_M, progress)
        age = value_at(self._noise_grid, self._age, window.centre(*np.nonzero(wooded)))
        heights_m = np.zeros(window.shape, np.uint8)
        heights_m[wooded] = np.round(LOWEST_TREES_M + age * (TALLEST_TREES_M - LOWEST_TREES_M))
        return heights_m
