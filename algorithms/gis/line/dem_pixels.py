"""Gives a site the DEM's own pixels, so that clearance is judged on the DEM as given."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ....core.errors import InputError
from ....core.grid import Grid
from ....core.line.terrain.dem_surface import DemSurface, Raster
from ..compat import tr
from ..raster.dem import Dem
from ..raster.grid_reader import MESH_M
from ..raster.pixels import Box
from .tile_cache import tiled_raster

# The mesh of an area up to 128 km square is worked out at once.
_WHOLE_MESH_CELLS = 65_536


def dem_surface(dem: Dem, most_whole_pixels: int) -> DemSurface:
    """The DEM in metres, with its voids filled as asked. A DEM with more pixels is read tile by tile."""
    mesh = _mesh_over(dem.grid)

    def positions(box: Box) -> np.ndarray:
        row, column = np.indices((box.rows, box.columns))
        pixels = dem.to_pixels(mesh.centre(row + box.row, column + box.column))
        if not np.isfinite(pixels).all():
            message = tr("{0} reaches the limit of its CRS. Clip it, or warp it to a local CRS.")
            raise InputError(message.format(dem.label))
        return pixels[..., 0] + 1j * pixels[..., 1]

    shape = dem.file.rows, dem.file.columns
    heights_m = _whole_or_tiled(shape, dem.pixels, most_whole_pixels)
    return DemSurface(heights_m, shape, mesh, _whole_or_tiled(mesh.shape, positions, _WHOLE_MESH_CELLS))


def _mesh_over(grid: Grid) -> Grid:
    """Large cells whose centres surround the grid."""
    rows = math.ceil(grid.rows * grid.cell_m / MESH_M) + 2
    columns = math.ceil(grid.columns * grid.cell_m / MESH_M) + 2
    return Grid(grid.west_m - MESH_M, grid.north_m + MESH_M, MESH_M, rows, columns)


def _whole_or_tiled(shape: tuple[int, int], read: Callable[[Box], np.ndarray], most_whole: int) -> Raster:
    return read(Box(0, 0, *shape)) if math.prod(shape) <= most_whole else tiled_raster(shape, read)
