"""A coarse 16-neighbour graph of the ground that keeps every thin wall and every narrow gap.

The grid is cut into square blocks. A region is a connected piece of passable cells within one block, so a block that a
wall runs through has two. Regions are neighbours only where their cells share an edge.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ...grid import FREE, Grid
from ...progress import Progress
from ...shapes import runs

_STRIP_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Regions:
    blocks: Grid
    of_cell: np.ndarray  # on the site's grid; 0 where impassable, and region 0 has no arcs
    block: np.ndarray  # (regions, 2): row and column
    graph: sparse.csr_matrix  # arcs both ways; the values are to be replaced
    arc_m: sparse.csr_matrix  # (arcs in the graph's order, regions): how far each arc runs in each region

    @property
    def count(self) -> int:
        return len(self.block)


def depth_m(zones: np.ndarray, cell_m: float, limit_m: float, progress: Progress) -> np.ndarray:
    """The distance from each cell's centre to that of the nearest tower site; right up to `limit_m`, more beyond."""
    depth = np.zeros(zones.shape, np.float32)
    margin = int(limit_m / cell_m) + 2
    height = max(_STRIP_CELLS // zones.shape[1], 1)
    for top in range(0, len(zones), height):
        progress.check()
        first = max(top - margin, 0)
        closed = zones[first : top + height + margin] != FREE
        if closed.all():
            depth[top : top + height] = 2 * limit_m + cell_m
        elif closed.any():
            depth[top : top + height] = ndimage.distance_transform_edt(closed)[top - first :][:height] * cell_m
    return depth


def find_regions(grid: Grid, passable: np.ndarray, side: int, progress: Progress) -> Regions:
    """`side` is that of a block, in cells."""
    rows = -(-grid.rows // side)
    columns = -(-grid.columns // side)
    # An impassable line after each block keeps the labels of blocks apart.
    own_row, own_column = (np.arange(count) + np.arange(count) // side for count in grid.shape)
    spaced = np.zeros((rows * (side + 1), columns * (side + 1)), bool)
    spaced[np.ix_(own_row, own_column)] = passable
    labels, count = ndimage.label(spaced)
    of_cell = labels[np.ix_(own_row, own_column)]
    del labels, spaced
    progress.check()
    block = np.zeros((count + 1, 2), np.int32)
    block[of_cell, 0] = np.arange(grid.rows)[:, None] // side
    block[of_cell, 1] = np.arange(grid.columns) // side
    east = _pairs(of_cell[:, side - 1 : -1 : side], of_cell[:, side::side], count + 1)
    south = _pairs(of_cell[side - 1 : -1 : side], of_cell[side::side], count + 1)
    north = south[:, ::-1]
    chains = [east, south]
    for across in (south, north):
        progress.check()
        chains += [np.vstack([_join(east, across), _join(across, east)])]
        chains += [_join(_join(east, across), east), _join(_join(across, east), across)]
    blocks = Grid(grid.west_m, grid.north_m, grid.cell_m * side, rows, columns)
    return Regions(blocks, of_cell, block, *_arcs(chains, block, blocks.cell_m, progress))


def _pairs(before: np.ndarray, after: np.ndarray, count: int) -> np.ndarray:
    both = (before > 0) & (after > 0)
    return np.stack(np.divmod(np.unique(before[both].astype(np.int64) * count + after[both]), count), 1).astype(
        np.int32
    )


def _join(chains: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each chain of regions, continued by each step that leaves its last one."""
    steps = steps[np.argsort(steps[:, 0], kind="stable")]
    low, high = (np.searchsorted(steps[:, 0], chains[:, -1], side) for side in ("left", "right"))
    chain, place = runs(high - low)
    return np.column_stack([chains[chain], steps[low[chain] + place, 1]])


def _arcs(
    chains: list[np.ndarray], block: np.ndarray, block_m: float, progress: Progress
) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    count = len(block)
    ends = []
    parts = []
    for chain in chains:
        progress.check()
        chain = chain[np.unique(chain[:, 0].astype(np.int64) * count + chain[:, -1], return_index=True)[1]]
        length_m = np.hypot(*(block[chain[:, 0]] - block[chain[:, -1]]).T) * block_m
        ends.append(chain[:, [0, -1]])
        chain = chain if chain.shape[1] == 4 else ends[-1]  # a diagonal only grazes the region between
        width = chain.shape[1]
        shares_m = np.repeat(length_m / width, width).astype(np.float32)
        parts.append(
            sparse.csr_matrix((shares_m, chain.ravel(), np.arange(len(chain) + 1) * width), (len(chain), count))
        )
    tail, head = np.vstack(ends).T
    number = np.tile(np.arange(len(tail), dtype=np.int32), 2) + 1
    graph = sparse.csr_matrix((number, (np.r_[tail, head], np.r_[head, tail])), (count, count))
    return graph, sparse.vstack(parts, "csr")[graph.data - 1]
