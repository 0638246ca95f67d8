"""The exact distance from each cell's centre to the nearest feature.

The grid is divided as a quadtree. Each block keeps only the segments that can be the nearest to one of its cells.
Unlike a raster distance transform, this needs no margin around a tile, however large the distances are.

In this module x and y are measured in cells, from the grid's north-west corner. `segments` has the four rows y, x, dy
and dx: the start of each segment, and the vector to its end.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from ..shapes import runs
from . import burn

_LEAF_CELLS = 8  # the side of the smallest block, in which every cell is measured to every candidate
_BATCH_PAIRS = 8_000  # pairs of a block and a segment; so many fit in the processor's cache
_COARSE_CELLS = 128  # the side of a cell of the coarse grid of `UnlimitedDistance`


class _Blocks(NamedTuple):
    """Square blocks of cells, each with the segments that are candidates for being nearest."""

    size: int  # the side, in cells
    row: np.ndarray  # of each block's north-west cell
    column: np.ndarray
    counts: np.ndarray  # how many candidates each block has
    segment: np.ndarray  # the candidates of the first block, then those of the second, and so on

    @property
    def starts(self) -> np.ndarray:
        """Where each block's candidates start in `segment`."""
        return np.cumsum(self.counts) - self.counts


def distance_m(features: Features, grid: Grid, reach_m: float, progress: Progress) -> np.ndarray:
    """A raster of distances to the features. It is 0 in a polygon, and at most `reach_m`, which may be infinite."""
    features = burn.around(features, grid, reach_m)
    squared = _squared_distances(features, grid, reach_m / grid.cell_m, progress)
    result = np.minimum(np.sqrt(squared) * np.float32(grid.cell_m), np.float32(reach_m))
    if (features.path_polygon >= 0).any():
        result[burn.inside(features, grid, progress)] = 0
    return result


class UnlimitedDistance:
    """Gives `distance_m`, with no limit, for each tile of a grid.

    The distances on a coarse grid tell each tile how far it must look for features.
    """

    def __init__(self, features: Features, grid: Grid, progress: Progress) -> None:
        rows = math.ceil(grid.rows / _COARSE_CELLS)
        columns = math.ceil(grid.columns / _COARSE_CELLS)
        self._features = features
        self._coarse = Grid(grid.west_m, grid.north_m, grid.cell_m * _COARSE_CELLS, rows, columns)
        self._upper_bound_m = distance_m(features, self._coarse, np.inf, progress) + self._coarse.cell_m

    def __call__(self, tile: Grid, progress: Progress) -> np.ndarray:
        corners = tile.centre(np.array([0, tile.rows - 1]), np.array([0, tile.columns - 1]))
        (top, bottom), (left, right) = self._coarse.cell(corners)
        reach_m = float(self._upper_bound_m[top : bottom + 1, left : right + 1].max())
        return distance_m(self._features, tile, reach_m, progress)


def _squared_distances(features: Features, grid: Grid, reach_cells: float, progress: Progress) -> np.ndarray:
    """The squared distance, in cells, from each cell to the nearest segment. Beyond the reach it may be too large."""
    leaf_rows = math.ceil(grid.rows / _LEAF_CELLS)
    leaf_columns = math.ceil(grid.columns / _LEAF_CELLS)
    squared = np.full((leaf_rows, _LEAF_CELLS, leaf_columns, _LEAF_CELLS), np.inf, np.float32)
    y, x = grid.position(features.segments()[0])
    segments = np.stack([y[:, 0], x[:, 0], y[:, 1] - y[:, 0], x[:, 1] - x[:, 0]])
    waiting = [_root_block(grid, len(x))] if features else []
    while waiting:
        progress.check()
        blocks = _pruned(waiting.pop(), segments, reach_cells)
        if not len(blocks.row):
            continue
        if blocks.size > _LEAF_CELLS:
            waiting += _quartered(blocks, grid)
        else:
            leaves = np.s_[blocks.row // _LEAF_CELLS, :, blocks.column // _LEAF_CELLS]
            squared[leaves] = _squared_in_blocks(blocks, segments)
    return squared.reshape(leaf_rows * _LEAF_CELLS, -1)[: grid.rows, : grid.columns]


def _root_block(grid: Grid, segment_count: int) -> _Blocks:
    """One block that covers the grid and has every segment as a candidate."""
    power_of_two = 1 << (max(grid.shape) - 1).bit_length()
    origin = np.zeros(1, np.intp)
    size = max(power_of_two, _LEAF_CELLS)
    return _Blocks(size, origin, origin, np.array([segment_count]), np.arange(segment_count))


def _offsets(y: np.ndarray, x: np.ndarray, dy: np.ndarray, dx: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vector to each point (y, x) from the nearest point of a segment from the origin to (dy, dx)."""
    inverse = 1 / np.maximum(dy * dy + dx * dx, 1e-18)
    share = y * (dy * inverse) + x * (dx * inverse)
    np.clip(share, 0, 1, out=share)
    return y - share * dy, x - share * dx


def _pruned(blocks: _Blocks, segments: np.ndarray, reach_cells: float) -> _Blocks:
    """Remove the candidates that are out of reach, or that cannot be the nearest anywhere in their block.

    Each candidate is compared with the one nearest to the block's centre. Let a segment be at distance d from the
    centre, and let g be the unit vector from it to the centre. At an offset δ from the centre, its distance is at
    least d + g·δ. It is at most d + g·δ + δ²/2d, and at most d + |δ|.
    """
    half = (blocks.size - 1) / 2  # the largest offset of a cell's centre along one axis
    block = np.repeat(np.arange(len(blocks.counts)), blocks.counts)
    starts = blocks.starts
    y, x, dy, dx = segments.take(blocks.segment, 1)
    centre_y = (blocks.row + blocks.size / 2)[block]
    centre_x = (blocks.column + blocks.size / 2)[block]
    offset_y, offset_x = _offsets(centre_y - y, centre_x - x, dy, dx)
    distance = np.sqrt(offset_y * offset_y + offset_x * offset_x) + 1e-12
    unit_y = offset_y / distance
    unit_x = offset_x / distance

    smallest = np.minimum.reduceat(distance, starts)
    ties = np.flatnonzero(distance == smallest[block])
    nearest = ties[np.searchsorted(ties, starts)]
    direction_change = np.abs(unit_y - unit_y[nearest][block]) + np.abs(unit_x - unit_x[nearest][block])
    largest_gain = half * direction_change + (half * half / smallest)[block]
    limit = np.minimum(smallest + np.sqrt(8) * half, reach_cells + np.sqrt(2) * half)
    kept = np.flatnonzero((distance <= limit[block]) & (distance <= smallest[block] + largest_gain))

    counts = np.bincount(block[kept], minlength=len(starts))
    used = counts > 0
    return _Blocks(blocks.size, blocks.row[used], blocks.column[used], counts[used], blocks.segment[kept])


def _quartered(blocks: _Blocks, grid: Grid) -> list[_Blocks]:
    """Those quarters of the blocks that lie on the grid, in batches. Each has its parent's candidates."""
    size = blocks.size // 2
    row = (blocks.row[:, None] + np.array([0, 0, size, size])).ravel()
    column = (blocks.column[:, None] + np.array([0, size, 0, size])).ravel()
    on_grid = np.flatnonzero((row < grid.rows) & (column < grid.columns))
    row = row[on_grid]
    column = column[on_grid]
    parent = on_grid // 4
    counts = blocks.counts[parent]
    starts = blocks.starts[parent]

    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH_PAIRS)) + 1
    batches = []
    for batch in np.split(np.arange(len(on_grid)), cuts):
        quarter, step = runs(counts[batch])
        segment = blocks.segment[starts[batch][quarter] + step]
        batches.append(_Blocks(size, row[batch], column[batch], counts[batch], segment))
    return batches


def _squared_in_blocks(blocks: _Blocks, segments: np.ndarray) -> np.ndarray:
    """The squared distance from each cell to the nearest candidate of its block, as (blocks, size, size)."""
    y, x, dy, dx = segments.take(blocks.segment, 1)
    centres = np.arange(blocks.size) + 0.5
    cell_y = (np.repeat(blocks.row, blocks.counts) - y) + centres[:, None, None]
    cell_x = (np.repeat(blocks.column, blocks.counts) - x) + centres[None, :, None]
    offset_y, offset_x = _offsets(cell_y, cell_x, dy, dx)
    squared = offset_y * offset_y + offset_x * offset_x
    return np.minimum.reduceat(squared, blocks.starts, axis=2).transpose(2, 0, 1)
