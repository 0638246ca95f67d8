"""Stand-ins for a site's arrays, which read only the tiles that are asked for."""

from __future__ import annotations

import threading
from typing import Any, Callable

import numpy as np

from ....core.grid import Grid
from ..grids import part
from .site_rasters import Cells

_SHIFT = 8
_SIDE = 1 << _SHIFT
# 33 million cells, or 440 MB with all four rasters.
MOST_TILES = 512


def tiled(grid: Grid, read: Callable[[Grid], Cells], most_tiles: int = MOST_TILES) -> Cells:
    """Rasters that give what `read(grid)` would, when indexed by integer arrays."""
    sample = read(part(grid, 0, 0, 1, 1))
    cache = _Cache(grid, read, sample, most_tiles)
    return Cells(*(None if values is None else _Raster(cache, layer) for layer, values in enumerate(sample)))


class _Raster:
    def __init__(self, cache: _Cache, layer: int) -> None:
        self._cache = cache
        self._layer = layer

    def __getitem__(self, cells: Any) -> Any:
        row, column = np.broadcast_arrays(*cells)
        with self._cache.lock:
            return self._cache.values(self._layer, row.ravel(), column.ravel()).reshape(row.shape)[()]


class _Cache:
    def __init__(self, grid: Grid, read: Callable[[Grid], Cells], sample: Cells, most_tiles: int) -> None:
        self._grid = grid
        self._read = read
        self.lock = threading.Lock()
        self._across = -(-grid.columns // _SIDE)
        self._slot_of = np.full(-(-grid.rows // _SIDE) * self._across, -1, np.int32)
        self._tile_in = np.full(min(most_tiles, len(self._slot_of)), -1)
        self._loaded_at = np.zeros(len(self._tile_in), np.int64)
        shape = len(self._tile_in), _SIDE, _SIDE
        self._pools = {layer: np.empty(shape, each.dtype) for layer, each in enumerate(sample) if each is not None}

    def values(self, layer: int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        tile = (row >> _SHIFT) * self._across + (column >> _SHIFT)
        slot = self._slot_of[tile]
        if slot.min(initial=0) < 0:
            wanted = np.unique(tile)
            if len(wanted) > len(self._tile_in):
                values = np.empty(len(tile), self._pools[layer].dtype)
                first = tile < wanted[len(wanted) // 2]
                for half in (first, ~first):
                    values[half] = self.values(layer, row[half], column[half])
                return values
            self._load(wanted)
            slot = self._slot_of[tile]
        return np.asarray(self._pools[layer][slot, row & (_SIDE - 1), column & (_SIDE - 1)])

    def _load(self, wanted: np.ndarray) -> None:
        """The tiles that were last wanted longest ago make room."""
        slots = self._slot_of[wanted]
        now = self._loaded_at.max() + 1
        self._loaded_at[slots[slots >= 0]] = now
        for tile, slot in zip(wanted[slots < 0].tolist(), np.argsort(self._loaded_at, kind="stable").tolist()):
            row, column = (_SIDE * index for index in divmod(tile, self._across))
            rows = min(_SIDE, self._grid.rows - row)
            columns = min(_SIDE, self._grid.columns - column)
            cells = self._read(part(self._grid, row, column, rows, columns))
            if self._tile_in[slot] >= 0:
                self._slot_of[self._tile_in[slot]] = -1
            for layer, pool in self._pools.items():
                pool[slot, :rows, :columns] = cells[layer]
            self._slot_of[tile] = slot
            self._tile_in[slot] = tile
            self._loaded_at[slot] = now
