"""A coarse 16-neighbour graph of the ground that keeps every thin barrier and every narrow gap.

The grid is cut into square blocks. A region is a connected piece of passable cells within one block, so a block that a
barrier runs through has two. Regions are neighbours only where their cells share an edge.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ...grid import FREE, Grid
from ...progress import Progress
from ...shapes import runs
from .tuning import GUIDE


@dataclass(frozen=True, eq=False)
class Regions:
    """The regions, numbered from 1, and the arcs between them. Region 0 is the impassable cells, and has no arcs."""

    blocks: Grid
    of_cell: np.ndarray  # the region of each cell of the site's grid
    block: np.ndarray  # the row and column of each region's block
    graph: sparse.csr_matrix  # the arcs, both ways; its values mean nothing
    arc_m: sparse.csr_matrix  # [arc, region]: how far each arc runs in each region, with arcs in the graph's order

    @property
    def count(self) -> int:
        return len(self.block)


def distance_to_sites_m(zones: np.ndarray, cell_m: float, limit_m: float, progress: Progress) -> np.ndarray:
    """From each cell to the nearest one that may take a tower. Beyond `limit_m`, it is only known to be more."""
    distance_m = np.zeros(zones.shape, np.float32)
    margin_rows = int(limit_m / cell_m) + 2
    strip_rows = max(GUIDE.strip_cells // zones.shape[1], 1)
    for top in range(0, len(zones), strip_rows):
        progress.check()
        first = max(top - margin_rows, 0)
        closed = zones[first : top + strip_rows + margin_rows] != FREE
        if closed.all():
            distance_m[top : top + strip_rows] = 2 * limit_m + cell_m
        elif closed.any():
            distance_cells = ndimage.distance_transform_edt(closed)
            distance_m[top : top + strip_rows] = distance_cells[top - first :][:strip_rows] * cell_m
    return distance_m


def find_regions(grid: Grid, passable: np.ndarray, side: int, progress: Progress) -> Regions:
    """`side` is that of a block, in cells."""
    blocks = Grid(grid.west_m, grid.north_m, grid.cell_m * side, -(-grid.rows // side), -(-grid.columns // side))
    of_cell, count = _label_in_blocks(passable, blocks, side)
    progress.check()
    block = np.zeros((count, 2), np.int32)
    block[of_cell, 0] = np.arange(grid.rows)[:, None] // side
    block[of_cell, 1] = np.arange(grid.columns) // side

    # A chain is a row of regions, each a neighbour of the one before. Its two ends make an arc.
    east = _neighbours(of_cell[:, side - 1 : -1 : side], of_cell[:, side::side], count)
    south = _neighbours(of_cell[side - 1 : -1 : side], of_cell[side::side], count)
    north = south[:, ::-1]
    chains = [east, south]
    for across in (south, north):
        progress.check()
        east_first = _continued(east, across)
        across_first = _continued(across, east)
        diagonals = np.vstack([east_first, across_first])
        knight_moves = [_continued(east_first, east), _continued(across_first, across)]
        chains += [diagonals, *knight_moves]
    return Regions(blocks, of_cell, block, *_arcs(chains, block, blocks.cell_m, progress))


def _label_in_blocks(passable: np.ndarray, blocks: Grid, side: int) -> tuple[np.ndarray, int]:
    """The region of each cell, and the number of regions with region 0."""
    # An impassable row and column after each block keep the labels of blocks apart.
    cells = np.ix_(*[np.arange(size) + np.arange(size) // side for size in passable.shape])
    spaced = np.zeros((blocks.rows * (side + 1), blocks.columns * (side + 1)), bool)
    spaced[cells] = passable
    labels, count = ndimage.label(spaced)
    return labels[cells], count + 1


def _neighbours(before: np.ndarray, after: np.ndarray, count: int) -> np.ndarray:
    """The distinct pairs of regions that face each other across the edges of blocks."""
    both = (before > 0) & (after > 0)
    keys = np.unique(before[both].astype(np.int64) * count + after[both])
    return np.stack(np.divmod(keys, count), 1).astype(np.int32)


def _continued(chains: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each chain of regions, continued by each step that leaves its last one."""
    steps = steps[np.argsort(steps[:, 0], kind="stable")]
    first = np.searchsorted(steps[:, 0], chains[:, -1], "left")
    stop = np.searchsorted(steps[:, 0], chains[:, -1], "right")
    chain, place = runs(stop - first)
    return np.column_stack([chains[chain], steps[first[chain] + place, 1]])


def _arcs(
    chains_by_direction: list[np.ndarray], block: np.ndarray, block_m: float, progress: Progress
) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """The `graph` and the `arc_m` of `Regions`."""
    count = len(block)
    ends = []
    lengths = []
    for chains in chains_by_direction:
        progress.check()
        _, distinct = np.unique(chains[:, 0].astype(np.int64) * count + chains[:, -1], return_index=True)
        chains = chains[distinct]
        length_m = np.hypot(*(block[chains[:, 0]] - block[chains[:, -1]]).T) * block_m
        ends.append(chains[:, [0, -1]])
        # A knight's move runs through all its four regions, but a diagonal only touches the one between its ends.
        passed = chains if chains.shape[1] == 4 else ends[-1]
        width = passed.shape[1]
        each_m = np.repeat(length_m / width, width).astype(np.float32)
        row_starts = np.arange(len(passed) + 1) * width
        lengths.append(sparse.csr_matrix((each_m, passed.ravel(), row_starts), (len(passed), count)))
    tail, head = np.vstack(ends).T
    # Arcs are numbered from 1, because a sparse matrix may drop a 0.
    number = np.tile(np.arange(len(tail), dtype=np.int32), 2) + 1
    graph = sparse.csr_matrix((number, (np.r_[tail, head], np.r_[head, tail])), (count, count))
    return graph, sparse.vstack(lengths, "csr")[graph.data - 1]
