"""Reads a large site's rasters on demand, one tile at a time, and keeps the recent tiles."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ....core.grid import Grid
from ....core.line.terrain.dem_surface import Raster
from ..grids import part
from ..raster.pixels import Box

# A tile's side is a power of two, so that a bit shift finds the tile of a cell.
_SHIFT = 8
_SIDE = 1 << _SHIFT
# 33 million cells, or 570 MB with all five rasters.
MAX_TILES = 512


def tiled(grid: Grid, read: Callable[[Grid], Sequence[Any]], max_tiles: int = MAX_TILES) -> list[Raster | None]:
    """Return rasters that can be indexed by (rows, columns) like the arrays of `read(grid)`. None stays None."""
    sample = read(part(grid, 0, 0, 1, 1))
    cache = _Cache(grid.shape, lambda box: read(part(grid, *box)), sample, max_tiles)
    return [None if values is None else _Raster(cache, layer) for layer, values in enumerate(sample)]


def tiled_raster(shape: tuple[int, int], read: Callable[[Box], np.ndarray]) -> Raster:
    """As `tiled`, for one raster that is read by boxes of pixels."""
    sample = [read(Box(0, 0, 1, 1))]
    return _Raster(_Cache(shape, lambda box: [read(box)], sample, MAX_TILES), 0)


class _Raster:
    """One raster of the cache. It can be indexed by integers or by arrays of integers."""

    def __init__(self, cache: _Cache, layer: int) -> None:
        self._cache = cache
        self._layer = layer

    def __getitem__(self, cells: Any) -> Any:
        row, column = np.broadcast_arrays(*cells)
        with self._cache.lock:
            values = self._cache.values(self._layer, row.ravel(), column.ravel())
        # The empty index turns an array of no dimensions into a scalar.
        return values.reshape(row.shape)[()]


class _Cache:
    """A fixed number of slots, each of which holds one tile of all the rasters."""

    def __init__(
        self, shape: tuple[int, int], read: Callable[[Box], Sequence[Any]], sample: Sequence[Any], max_tiles: int
    ) -> None:
        self._rows, self._columns = shape
        self._read = read
        self.lock = threading.Lock()
        self._across = math.ceil(self._columns / _SIDE)
        tile_count = math.ceil(self._rows / _SIDE) * self._across
        slot_count = min(max_tiles, tile_count)
        self._slot_of = np.full(tile_count, -1, np.int32)  # -1 for a tile that is not loaded
        self._tile_in = np.full(slot_count, -1)  # -1 for an empty slot
        self._loaded_at = np.zeros(slot_count, np.int64)
        self._pools = {
            layer: np.empty((slot_count, _SIDE, _SIDE), values.dtype)
            for layer, values in enumerate(sample)
            if values is not None
        }

    def values(self, layer: int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        tile = (row >> _SHIFT) * self._across + (column >> _SHIFT)
        slot = self._slot_of[tile]
        if slot.min(initial=0) < 0:
            wanted = np.unique(tile)
            if len(wanted) > len(self._tile_in):
                # These tiles do not all fit at once, so read them in two halves.
                values = np.empty(len(tile), self._pools[layer].dtype)
                first = tile < wanted[len(wanted) // 2]
                for half in (first, ~first):
                    values[half] = self.values(layer, row[half], column[half])
                return values
            self._load(wanted)
            slot = self._slot_of[tile]
        return self._pools[layer][slot, row & (_SIDE - 1), column & (_SIDE - 1)]

    def _load(self, wanted: np.ndarray) -> None:
        """Load the missing tiles, into the slots that were wanted least recently."""
        slots = self._slot_of[wanted]
        now = self._loaded_at.max() + 1
        self._loaded_at[slots[slots >= 0]] = now
        missing = wanted[slots < 0].tolist()
        oldest_first = np.argsort(self._loaded_at, kind="stable").tolist()
        for tile, slot in zip(missing, oldest_first):
            row = tile // self._across * _SIDE
            column = tile % self._across * _SIDE
            rows = min(_SIDE, self._rows - row)
            columns = min(_SIDE, self._columns - column)
            cells = self._read(Box(row, column, rows, columns))
            if self._tile_in[slot] >= 0:
                self._slot_of[self._tile_in[slot]] = -1
            for layer, pool in self._pools.items():
                pool[slot, :rows, :columns] = cells[layer]
            self._slot_of[tile] = slot
            self._tile_in[slot] = tile
            self._loaded_at[slot] = now
