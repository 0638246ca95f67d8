"""Reads any raster onto windows of the metric grid. A cell's value does not depend on the window that asks for it."""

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

_PIECE_PIXELS = 1536
_PIECE_CELLS = 512
# Between points this far apart, a change of projection is linear to about a centimetre.
_MESH_M = 500.0
_MESH_CELLS = 16
_SAME_PIXEL = 1e-4
_NOWHERE = -1e9


@dataclass(frozen=True, eq=False)
class Piece:
    """The pixels under some cells, and where those cells' centres lie among them."""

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
        return np.asarray((rows <= self.box.rows / 2 + margin[0]) & (columns <= self.box.columns / 2 + margin[1]))

    def smooth(self) -> np.ndarray:
        means = resampling.block_means(self.pixels, *self.block)
        return resampling.bilinear(means, self.row / self.block[0], self.column / self.block[1])

    def nearest(self) -> np.ndarray:
        return resampling.nearest(self.pixels, self.row, self.column)

    def overlaps(self, marked: np.ndarray) -> np.ndarray:
        return resampling.overlapped(marked, self.row, self.column, self.reach)


class RasterReader:
    def __init__(self, job: Job, name: str, layer: Any, crs: Crs, grid: Grid) -> None:
        """`grid` covers the DEM. Windows may have other cells, and may reach past it."""
        self.file = RasterFile(layer, job.label(name))
        self.label = self.file.label
        self._job = job
        self._crs = crs
        self._same_crs = crs == self.file.crs
        self._warned: set[str] = set()
        dem_xy = transformed(lattice(grid.bounds, 5), crs, self.file.crs, job.context)
        pixels = self.file.pixels(dem_xy[np.isfinite(dem_xy).all(axis=1)])
        if (
            not len(pixels)
            or (pixels.max(0) <= 0).any()
            or (pixels.min(0) >= (self.file.rows, self.file.columns)).any()
        ):
            corners = self.file.spread(2)
            raise InputError(misses_message(self.label, self.file.crs, (*corners.min(0), *corners.max(0)), dem_xy))
        middle = np.reshape(grid.bounds, (2, 2)).mean(axis=0)
        self.pixels_per_m = np.nan_to_num(self._pixels_per_m(middle))
        if self.file.is_picture():
            message = tr(
                "{0} looks like a colour picture, and its red band is taken as the values. If it was saved as a "
                "rendered image, save it again as raw data."
            )
            job.progress.warn(message.format(self.label))

    def values(self, window: Grid) -> np.ndarray:
        """Amounts: the pixel under each cell, or the mean of finer ones. Float32, NaN where unknown."""
        finer = self.pixels_per_m.max() * window.cell_m > 1.01

        def sample(piece: Piece) -> np.ndarray:
            values = piece.smooth() if finer else piece.nearest()
            if not finer and np.isnan(values).any():
                values = np.where(np.isnan(values), piece.smooth(), values)
            # Two grids over one area differ by slivers at their edges, which are not worth calling unknown.
            return np.where(piece.within(piece.reach), values, np.nan)

        return self._read(window, sample)

    def classes(self, window: Grid) -> np.ndarray:
        """Codes, which are never blended. Float32, NaN where unknown."""
        return self._read(window, lambda piece: np.where(piece.within((0, 0)), piece.nearest(), np.nan))

    def zones(self, window: Grid) -> np.ndarray:
        """The strictest zone that any part of each cell lies in. Nodata is free."""

        def no_line(values: np.ndarray) -> np.ndarray:
            return np.asarray((values != FREE) & (values != NO_TOWER) & ~np.isnan(values))

        def sample(piece: Piece) -> np.ndarray:
            no_tower = piece.overlaps(piece.pixels == NO_TOWER)
            return np.where(piece.overlaps(no_line(piece.pixels)), NO_LINE, no_tower * NO_TOWER)

        values = self._read(window, sample)
        return np.where(no_line(values), np.uint8(NO_LINE), (values == NO_TOWER) * np.uint8(NO_TOWER))

    def pixels(self, box: Box) -> np.ndarray:
        """What the file holds in a box within it. A subclass may clean or check this before it is resampled."""
        return self.file.scaled(self.file.stored(box))

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._job.progress.warn(message)

    def aligned_box(self, window: Grid) -> Box | None:
        """The pixels that are the window's cells, if the file has just these."""
        if not self._same_crs:
            return None
        west, south, east, north = window.bounds
        corners = self.file.pixels(np.array([[west, north], [east, north], [west, south]]))
        first = np.round(corners[0])
        if np.abs(corners - first - [[0, 0], [0, window.columns], [window.rows, 0]]).max() > _SAME_PIXEL:
            return None
        return Box(int(first[0]), int(first[1]), window.rows, window.columns)

    def _read(self, window: Grid, sample: Callable[[Piece], np.ndarray]) -> np.ndarray:
        values = np.full(window.shape, np.nan, np.float32)
        if self.aligned_box(window):
            for tile in tiles(window, _PIECE_PIXELS):
                self._job.progress.check()
                self._copy(tile, values[slices(window, tile)])
            return values
        pixels_per_cell = self.pixels_per_m * window.cell_m
        block = np.maximum(pixels_per_cell + 0.01, 1).astype(int)
        for tile in tiles(window, int(np.clip(_PIECE_PIXELS / block.max(), 1, _PIECE_CELLS))):
            self._job.progress.check()
            piece = self._piece(tile, block)
            if piece:
                values[slices(window, tile)] = sample(piece)
        return values

    def _copy(self, tile: Grid, values: np.ndarray) -> None:
        row, column = np.round(self.file.pixels(np.array([tile.west_m, tile.north_m]))).astype(int).tolist()
        box = self.file.clipped(Box(row, column, tile.rows, tile.columns))
        if box.rows and box.columns:
            values[box.row - row :, box.column - column :][: box.rows, : box.columns] = self.pixels(box)

    def _piece(self, tile: Grid, block: np.ndarray) -> Piece | None:
        row, column, reach = self._centres(tile)
        placed = row > _NOWHERE
        if not placed.any():
            return None
        # Whole blocks, counted from the file's corner, so that every window takes the same means.
        margin = reach.max(axis=(1, 2)) + 2 * block
        first = (np.array([row[placed].min(), column[placed].min()]) - margin) // block * block
        last = -((np.array([row[placed].max(), column[placed].max()]) + margin) // -block) * block
        box = self.file.clipped(Box(*map(int, first), *map(int, last - first)))
        if not box.rows or not box.columns:
            return None
        return Piece(box, self.pixels(box), row - box.row, column - box.column, reach, block)

    def _centres(self, tile: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's centre as a row and column of the file, and how far a cell reaches from it.

        Only a mesh of points is projected. It is fixed to the CRS's origin, and so is the same for every window.
        """
        step_m = max(min(_MESH_M, 8 * _MESH_CELLS * tile.cell_m), min(_MESH_CELLS * tile.cell_m, 4 * _MESH_M))
        if self._same_crs:
            step_m = _PIECE_CELLS * tile.cell_m
        x = (tile.west_m + (np.arange(tile.columns) + 0.5) * tile.cell_m) / step_m
        y = (tile.north_m - (np.arange(tile.rows) + 0.5) * tile.cell_m) / step_m
        west = math.floor(x[0])
        south = math.floor(y[-1])
        nodes = np.meshgrid(np.arange(west, math.floor(x[-1]) + 2), np.arange(south, math.floor(y[0]) + 2))
        mesh = self._to_pixels(np.stack(nodes, -1) * step_m).transpose(2, 0, 1)
        per_cell = (np.abs(np.diff(mesh, axis=1))[:, :, 1:] + np.abs(np.diff(mesh, axis=2))[:, 1:]) * tile.cell_m
        reach = np.nan_to_num(per_cell / step_m / 2)
        left = np.floor(x).astype(np.intp) - west
        lower = np.floor(y).astype(np.intp) - south
        across = mesh[:, :, left] + np.diff(mesh, axis=2)[:, :, left] * (x - np.floor(x))
        centres = across[:, lower] + np.diff(across, axis=1)[:, lower] * (y - np.floor(y))[:, None]
        if np.isnan(mesh).any():
            centres[np.isnan(centres)] = _NOWHERE
        return centres[0], centres[1], reach[:, :1, :1] if self._same_crs else reach[:, :, left][:, lower]

    def _to_pixels(self, xy: np.ndarray) -> np.ndarray:
        return self.file.pixels(transformed(xy, self._crs, self.file.crs, self._job.context))

    def _pixels_per_m(self, xy: np.ndarray) -> np.ndarray:
        """Down the file's rows and along its columns."""
        pixels = self._to_pixels(xy + np.array([[0, 0], [1, 0], [0, 1]]))
        return np.asarray(np.hypot(*(pixels[1:] - pixels[0])))
