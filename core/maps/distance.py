"""The exact distance from each cell's centre to the nearest feature.

The grid is quartered again and again, and each block keeps only the segments that can be nearest to one of its cells.
Unlike a raster distance transform this needs no margin round a tile, however long the reach.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from ..shapes import runs
from . import burn

_LEAF_CELLS = 8
_BATCH_PAIRS = 8_000
_SURVEY_CELLS = 128


class _Blocks(NamedTuple):
    """Squares of `size` cells, each with a number of `candidates`, which are laid end to end in `segment`."""

    size: int
    row: np.ndarray
    column: np.ndarray
    candidates: np.ndarray
    segment: np.ndarray


def distance_m(features: Features, grid: Grid, reach_m: float, progress: Progress) -> np.ndarray:
    """0 in a polygon, and never more than `reach_m`, which may be infinite."""
    features = burn.around(features, grid, reach_m)
    size = max(1 << (max(grid.shape) - 1).bit_length(), _LEAF_CELLS)
    leaves = [-(-cells // _LEAF_CELLS) for cells in grid.shape]
    squared = np.full((leaves[0], _LEAF_CELLS, leaves[1], _LEAF_CELLS), np.inf, np.float32)
    y, x = grid.position(features.segments()[0])
    segments = np.stack([y[:, 0], x[:, 0], y[:, 1] - y[:, 0], x[:, 1] - x[:, 0]])
    origin = np.zeros(1, np.intp)
    waiting = [_Blocks(size, origin, origin, np.array([len(x)]), np.arange(len(x)))] if features else []
    while waiting:
        progress.check()
        blocks = _pruned(waiting.pop(), segments, reach_m / grid.cell_m)
        if not len(blocks.row):
            continue
        if blocks.size > _LEAF_CELLS:
            waiting += _quartered(blocks, grid)
        else:
            squared[blocks.row // _LEAF_CELLS, :, blocks.column // _LEAF_CELLS] = _least_squared(blocks, segments)
    cells = squared.reshape(leaves[0] * _LEAF_CELLS, -1)[: grid.rows, : grid.columns]
    result = np.minimum(np.sqrt(cells) * np.float32(grid.cell_m), np.float32(reach_m))
    if (features.path_polygon >= 0).any():
        result[burn.inside(features, grid, progress)] = 0
    return result


class UnlimitedDistance:
    """`distance_m` with no reach, for the tiles of a grid. A coarse survey tells each tile how far to look."""

    def __init__(self, features: Features, grid: Grid, progress: Progress) -> None:
        rows, columns = (-(-cells // _SURVEY_CELLS) for cells in grid.shape)
        self._features = features
        self._survey = Grid(grid.west_m, grid.north_m, grid.cell_m * _SURVEY_CELLS, rows, columns)
        self._furthest_m = distance_m(features, self._survey, np.inf, progress) + self._survey.cell_m

    def __call__(self, tile: Grid, progress: Progress) -> np.ndarray:
        (top, bottom), (left, right) = self._survey.cell(tile.centre(*np.array([[0, n - 1] for n in tile.shape])))
        reach_m = float(self._furthest_m[top : bottom + 1, left : right + 1].max())
        return distance_m(self._features, tile, reach_m, progress)


def _gap(y: np.ndarray, x: np.ndarray, rise: np.ndarray, run: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """To points (y, x) from the nearest point of segments that start at the origin."""
    inverse = 1 / np.maximum(rise * rise + run * run, 1e-18)
    share = y * (rise * inverse) + x * (run * inverse)
    np.clip(share, 0, 1, out=share)
    return y - share * rise, x - share * run


def _pruned(blocks: _Blocks, segments: np.ndarray, reach_cells: float) -> _Blocks:
    """Drop the segments that are out of reach, or beaten all over the block by the one nearest to its middle.

    At δ from the middle, a segment at distance d in the unit direction g is at least d + g·δ away, and at most
    d + g·δ + δ²/2d or d + |δ|.
    """
    half = (blocks.size - 1) / 2
    block = np.repeat(np.arange(len(blocks.candidates)), blocks.candidates)
    firsts = np.cumsum(blocks.candidates) - blocks.candidates
    y, x, rise, run = segments.take(blocks.segment, 1)
    y, x = _gap((blocks.row + blocks.size / 2)[block] - y, (blocks.column + blocks.size / 2)[block] - x, rise, run)
    distance = np.sqrt(y * y + x * x) + 1e-12
    y = y / distance
    x = x / distance
    least = np.minimum.reduceat(distance, firsts)
    ties = np.flatnonzero(distance == least[block])
    best = ties[np.searchsorted(ties, firsts)]
    slack = half * (np.abs(y - y[best][block]) + np.abs(x - x[best][block])) + (half * half / least)[block]
    limit = np.minimum(least + np.sqrt(8) * half, reach_cells + np.sqrt(2) * half)
    kept = np.flatnonzero((distance <= limit[block]) & (distance <= least[block] + slack))
    count = np.bincount(block[kept], minlength=len(firsts))
    used = count > 0
    return _Blocks(blocks.size, blocks.row[used], blocks.column[used], count[used], blocks.segment[kept])


def _quartered(blocks: _Blocks, grid: Grid) -> list[_Blocks]:
    """The blocks' quarters that lie on the grid, in batches that fit the processor's cache."""
    size = blocks.size // 2
    row = (blocks.row[:, None] + np.array([0, 0, size, size])).ravel()
    column = (blocks.column[:, None] + np.array([0, size, 0, size])).ravel()
    quarter = np.flatnonzero((row < grid.rows) & (column < grid.columns))
    count = blocks.candidates[quarter // 4]
    first = (np.cumsum(blocks.candidates) - blocks.candidates)[quarter // 4]
    batches = []
    for part in np.split(np.arange(len(quarter)), np.flatnonzero(np.diff(np.cumsum(count) // _BATCH_PAIRS)) + 1):
        owner, place = runs(count[part])
        segment = blocks.segment[first[part][owner] + place]
        batches.append(_Blocks(size, row[quarter[part]], column[quarter[part]], count[part], segment))
    return batches


def _least_squared(blocks: _Blocks, segments: np.ndarray) -> np.ndarray:
    """(blocks, size, size): the squared distance from each cell to the nearest of its block's segments."""
    y, x, rise, run = segments.take(blocks.segment, 1)
    centres = np.arange(blocks.size) + 0.5
    y = (np.repeat(blocks.row, blocks.candidates) - y) + centres[:, None, None]
    x = (np.repeat(blocks.column, blocks.candidates) - x) + centres[None, :, None]
    y, x = _gap(y, x, rise, run)
    return np.minimum.reduceat(y * y + x * x, np.cumsum(blocks.candidates) - blocks.candidates, axis=2).transpose(
        2, 0, 1
    )
