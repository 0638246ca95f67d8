"""The DEM's own bilinear surface, for a DEM whose pixels are not the cells of the grid.

Resampling a DEM lowers its crests, so clearance is never judged on a resampled copy. A point of the
grid is instead moved to its position among the DEM's pixels, and its height is interpolated there.

Positions are fractional rows and columns, with a pixel's centre at its index + 0.5.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...grid import Grid


class Raster(Protocol):
    """A 2D array, or a stand-in that reads tiles on demand. Index it as `raster[rows, columns]`, by integer arrays."""

    def __getitem__(self, cells: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class DemSurface:
    """The DEM's pixels, and where the points of the grid lie among them."""

    heights_m: Raster  # float32; NaN where unknown
    shape: tuple[int, int]
    # A change of projection is so smooth that it is worked out only at the centres of these large cells.
    mesh: Grid
    # At each of those centres, row + column * 1j. As one number, both are interpolated at once.
    mesh_positions: Raster

    def position(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractional (row, column) of points (..., 2) among the pixels."""
        position = bilinear(self.mesh_positions, self.mesh.shape, *self.mesh.position(xy))
        return position.real, position.imag

    def at(self, xy: np.ndarray) -> np.ndarray:
        """The ground under points (..., 2)."""
        return bilinear(self.heights_m, self.shape, *self.position(xy))


def bilinear(raster: Raster, shape: tuple[int, int], row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The raster's values at these positions: bilinear between cell centres, and level beyond the outer ones.

    Unknown cells are left out of the mean, so the result is NaN only with no known cell around.
    """
    rows, columns = shape
    row = np.clip(row - 0.5, 0, rows - 1)
    column = np.clip(column - 0.5, 0, columns - 1)
    north = row.astype(np.intp)
    west = column.astype(np.intp)
    south = np.minimum(north + 1, rows - 1)
    east = np.minimum(west + 1, columns - 1)
    down = row - north
    right = column - west
    corners = [raster[cell] for cell in ((north, west), (north, east), (south, west), (south, east))]

    def blend(values: list[np.ndarray]) -> np.ndarray:
        upper = values[0] * (1 - right) + values[1] * right
        lower = values[2] * (1 - right) + values[3] * right
        return upper + (lower - upper) * down

    blended = blend(corners)
    if not np.isnan(blended).any():
        return blended
    known_sum = blend([np.nan_to_num(corner) for corner in corners])
    known_weight = blend([~np.isnan(corner) for corner in corners])
    with np.errstate(invalid="ignore"):
        known = known_sum / known_weight
    return np.where(np.isnan(blended), known, blended)
