"""Reads any raster onto windows of the metric grid.

A cell has the same value in every window that contains it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ....core.errors import InputError
from ....core.grid import FREE, NO_LINE, NO_TOWER, Grid
from ..compat import tr
from ..grids import Crs, lattice, misses_message, slices, tiles, transformed
from ..job import Job
from . import resampling
from .pixels import Box, RasterFile

# To limit memory, a window is read in pieces with at most about this many pixels or cells a side.
_PIECE_PIXELS = 1536
_PIECE_CELLS = 512
# Between points this far apart, a change of projection is linear to about a centimetre.
MESH_M = 500.0
_MESH_CELLS = 16
# Grids whose corners differ by less than this fraction of a pixel are the same.
_SAME_PIXEL = 1e-4
# The row and column of a cell that cannot be transformed to the file's CRS.
_NOWHERE = -1e9


@dataclass(frozen=True, eq=False)
class Piece:
    """The pixels under a block of cells, and the position of each cell's centre among them."""

    box: Box
    pixels: np.ndarray
    row: np.ndarray
    column: np.ndarray
    reach: np.ndarray  # half of each cell's extent, in rows and in columns
    block: np.ndarray  # how many whole pixels a cell spans, in rows and in columns

    def within(self, margin: Any) -> np.ndarray:
        """Whether each centre is on the pixels, or within `margin` (rows, columns) of them."""
        rows = np.abs(self.row - self.box.rows / 2)
        columns = np.abs(self.column - self.box.columns / 2)
        within_rows = rows <= self.box.rows / 2 + margin[0]
        return within_rows & (columns <= self.box.columns / 2 + margin[1])

    def smooth(self) -> np.ndarray:
        """Average the pixels in blocks of about a cell, and interpolate at each centre."""
        means = resampling.block_means(self.pixels, *self.block)
        return resampling.bilinear(means, self.row / self.block[0], self.column / self.block[1])

    def nearest(self) -> np.ndarray:
        return resampling.nearest(self.pixels, self.row, self.column)

    def overlaps(self, marked: np.ndarray) -> np.ndarray:
        """Whether each cell overlaps any of the `marked` pixels."""
        return resampling.overlapped(marked, self.row, self.column, self.reach)


class RasterReader:
    """Resamples one raster layer onto windows of the grid."""

    def __init__(self, job: Job, name: str, layer: Any, crs: Crs, grid: Grid) -> None:
        """`grid` covers the DEM. Windows may have another cell size, and may extend beyond it."""
        self.file = RasterFile(layer, job.label(name))
        self.label = self.file.label
        self._job = job
        self._crs = crs
        self._same_crs = crs == self.file.crs
        self._warned: set[str] = set()
        self._require_overlap(grid)
        middle = np.reshape(grid.bounds, (2, 2)).mean(axis=0)
        self.pixels_per_m = np.nan_to_num(self._pixels_per_m(middle))
        if self.file.is_picture():
            message = tr(
                "{0} looks like a colour picture, and its red band is taken as the values. If it "
                "was saved as a rendered image, save it again as raw data."
            )
            job.progress.warn(message.format(self.label))

    def values(self, window: Grid) -> np.ndarray:
        """Read amounts as float32, with NaN where unknown.

        A cell takes the pixel under its centre, or the mean of the pixels if they are smaller.
        """
        finer = self.pixels_per_m.max() * window.cell_m > 1.01

        def sample(piece: Piece) -> np.ndarray:
            values = piece.smooth() if finer else piece.nearest()
            if not finer and np.isnan(values).any():
                values = np.where(np.isnan(values), piece.smooth(), values)
            # Two grids over one area differ slightly at their edges. That is not missing data.
            return np.where(piece.within(piece.reach), values, np.nan)

        return self._read(window, sample)

    def highest(self, window: Grid) -> np.ndarray:
        """Read the highest known value that any part of each cell touches, with NaN where there is none."""

        def sample(piece: Piece) -> np.ndarray:
            return resampling.highest(piece.pixels, piece.row, piece.column, piece.reach)

        return self._read(window, sample)

    def zones(self, window: Grid) -> np.ndarray:
        """Read the strictest zone that any part of each cell lies in. Nodata is free."""

        def no_line(values: np.ndarray) -> np.ndarray:
            return (values != FREE) & (values != NO_TOWER) & ~np.isnan(values)

        def sample(piece: Piece) -> np.ndarray:
            no_tower = piece.overlaps(piece.pixels == NO_TOWER)
            return np.where(piece.overlaps(no_line(piece.pixels)), NO_LINE, no_tower * NO_TOWER)

        values = self._read(window, sample)
        return np.where(no_line(values), np.uint8(NO_LINE), (values == NO_TOWER) * np.uint8(NO_TOWER))

    def pixels(self, box: Box) -> np.ndarray:
        """Read a box that lies within the file. A subclass may clean or check the pixels here."""
        return self.file.scaled(self.file.stored(box))

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._job.progress.warn(message)

    def aligned_box(self, window: Grid) -> Box | None:
        """The box of pixels that are exactly the window's cells, or None if the grids differ."""
        if not self._same_crs:
            return None
        west, south, east, north = window.bounds
        corners = self.file.pixels(np.array([[west, north], [east, north], [west, south]]))
        first = np.round(corners[0])
        offsets = [[0, 0], [0, window.columns], [window.rows, 0]]
        if np.abs(corners - first - offsets).max() > _SAME_PIXEL:
            return None
        return Box(int(first[0]), int(first[1]), window.rows, window.columns)

    def _require_overlap(self, grid: Grid) -> None:
        file = self.file
        dem_xy = transformed(lattice(grid.bounds, 5), self._crs, file.crs, self._job.context)
        pixels = file.pixels(dem_xy[np.isfinite(dem_xy).all(axis=1)])
        size = file.rows, file.columns
        if not len(pixels) or (pixels.max(0) <= 0).any() or (pixels.min(0) >= size).any():
            corners = file.spread(2)
            bounds = (*corners.min(0), *corners.max(0))
            raise InputError(misses_message(self.label, file.crs, bounds, dem_xy))

    def _read(self, window: Grid, sample: Callable[[Piece], np.ndarray]) -> np.ndarray:
        """Copy the pixels if they are the window's cells, or else resample them with `sample`."""
        values = np.full(window.shape, np.nan, np.float32)
        if self.aligned_box(window):
            for tile in tiles(window, _PIECE_PIXELS):
                self._job.progress.check()
                self._copy(tile, values[slices(window, tile)])
            return values
        pixels_per_cell = self.pixels_per_m * window.cell_m
        block = np.maximum(pixels_per_cell + 0.01, 1).astype(int)
        side = int(np.clip(_PIECE_PIXELS / block.max(), 1, _PIECE_CELLS))
        for tile in tiles(window, side):
            self._job.progress.check()
            piece = self._piece(tile, block)
            if piece:
                values[slices(window, tile)] = sample(piece)
        return values

    def _copy(self, tile: Grid, values: np.ndarray) -> None:
        corner = self.file.pixels(np.array([tile.west_m, tile.north_m]))
        row, column = np.round(corner).astype(int).tolist()
        wanted = Box(row, column, tile.rows, tile.columns)
        box = self.file.clipped(wanted)
        if box.rows and box.columns:
            values[box.slices_in(wanted)] = self.pixels(box)

    def _piece(self, tile: Grid, block: np.ndarray) -> Piece | None:
        row, column, reach = self._centres(tile)
        placed = row > _NOWHERE
        if not placed.any():
            return None
        # Whole blocks, counted from the file's corner, so that every window takes the same means.
        margin = reach.max(axis=(1, 2)) + 2 * block
        low = np.array([row[placed].min(), column[placed].min()]) - margin
        high = np.array([row[placed].max(), column[placed].max()]) + margin
        first = low // block * block
        last = -(high // -block) * block  # rounded up
        box = self.file.clipped(Box(*map(int, first), *map(int, last - first)))
        if not box.rows or not box.columns:
            return None
        return Piece(box, self.pixels(box), row - box.row, column - box.column, reach, block)

    def _centres(self, tile: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the row and column in the file of each cell's centre, and each cell's half extent.

        Only a mesh of points is transformed, and the centres are interpolated between them. The
        mesh is fixed to the origin of the CRS, so it is the same for every window.
        """
        step_m = self._mesh_step_m(tile.cell_m)
        # The centres, in steps of the mesh.
        x = (tile.west_m + (np.arange(tile.columns) + 0.5) * tile.cell_m) / step_m
        y = (tile.north_m - (np.arange(tile.rows) + 0.5) * tile.cell_m) / step_m
        west = math.floor(x[0])
        south = math.floor(y[-1])
        node_x = np.arange(west, math.floor(x[-1]) + 2)
        node_y = np.arange(south, math.floor(y[0]) + 2)
        nodes_m = np.stack(np.meshgrid(node_x, node_y), -1) * step_m
        mesh = self.to_pixels(nodes_m).transpose(2, 0, 1)  # (row or column, y, x)
        northward = np.diff(mesh, axis=1)
        eastward = np.diff(mesh, axis=2)

        left = np.floor(x).astype(np.intp) - west
        lower = np.floor(y).astype(np.intp) - south
        across = mesh[:, :, left] + eastward[:, :, left] * (x - np.floor(x))
        centres = across[:, lower] + np.diff(across, axis=1)[:, lower] * (y - np.floor(y))[:, None]
        if np.isnan(mesh).any():
            centres[np.isnan(centres)] = _NOWHERE

        per_step = np.abs(northward)[:, :, 1:] + np.abs(eastward)[:, 1:]
        reach = np.nan_to_num(per_step * tile.cell_m / step_m / 2)
        # Within one CRS, every cell has the same extent in pixels.
        reach = reach[:, :1, :1] if self._same_crs else reach[:, :, left][:, lower]
        return centres[0], centres[1], reach

    def _mesh_step_m(self, cell_m: float) -> float:
        if self._same_crs:
            return _PIECE_CELLS * cell_m  # the mapping is linear, so any step is exact
        # The usual step is MESH_M. It is shorter for very small cells, and longer for large ones.
        for_small_cells_m = min(MESH_M, 8 * _MESH_CELLS * cell_m)
        for_large_cells_m = min(_MESH_CELLS * cell_m, 4 * MESH_M)
        return max(for_small_cells_m, for_large_cells_m)

    def to_pixels(self, xy: np.ndarray) -> np.ndarray:
        """The fractional (row, column) in the file of points (..., 2) in the grid's metres."""
        return self.file.pixels(transformed(xy, self._crs, self.file.crs, self._job.context))

    def _pixels_per_m(self, xy: np.ndarray) -> np.ndarray:
        """How many rows, and how many columns, of the file there are in a metre at this point."""
        pixels = self.to_pixels(xy + np.array([[0, 0], [1, 0], [0, 1]]))
        return np.hypot(*(pixels[1:] - pixels[0]))
