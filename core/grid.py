"""The north-up grid of square metric cells that all rasters of a job share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# The values of a raster of zones.
FREE = 0
NO_LINE = 1
NO_TOWER = 2  # a span may pass over it


@dataclass(frozen=True)
class Grid:
    """Rows count from the north edge, and columns from the west edge."""

    west_m: float
    north_m: float
    cell_m: float
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        return (
            self.west_m,
            self.north_m - self.rows * self.cell_m,
            self.west_m + self.columns * self.cell_m,
            self.north_m,
        )

    def position(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional (row, column) of points (..., 2); a cell's centre is at index + 0.5."""
        return (self.north_m - xy[..., 1]) / self.cell_m, (xy[..., 0] - self.west_m) / self.cell_m

    def holds(self, xy: np.ndarray) -> np.ndarray:
        """Whether each point lies on the grid."""
        row, column = self.position(xy)
        return (row >= 0) & (row < self.rows) & (column >= 0) & (column < self.columns)

    def cell(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell under each point, or the nearest cell for a point off the grid."""
        row, column = self.position(xy)
        # np.clip is several times slower on small arrays.
        row = np.minimum(np.maximum(row, 0), self.rows - 1)
        column = np.minimum(np.maximum(column, 0), self.columns - 1)
        return row.astype(np.intp), column.astype(np.intp)

    def centre(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return np.stack([self.west_m + (column + 0.5) * self.cell_m, self.north_m - (row + 0.5) * self.cell_m], -1)
