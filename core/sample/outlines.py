"""Valid polygons from the regions of a raster. Neighbours share their vertices, so there are no gaps or overlaps."""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from ..progress import Progress

# The sides of a cell are numbered anticlockwise on the map: south, east, north, west.
# For each side, as (row, column): the step along it, the step across it, and its first corner.
_ALONG = np.array([(0, 1), (-1, 0), (0, -1), (1, 0)])
_ACROSS = np.roll(_ALONG, 1, axis=0)
_CORNER = np.array([(1, 0), (1, 1), (0, 1), (0, 0)])
_NORTH = 2
_VISITED = -1


def outlines(regions: np.ndarray, corners: np.ndarray, progress: Progress) -> dict[int, list[np.ndarray]]:
    """The closed rings of each region except 0, with the outer ring first.

    The cells of a region must be connected by their sides. `corners` holds the map position of each cell corner, as
    (rows + 1, columns + 1, 2).
    """
    padded = np.pad(regions, 1)
    neighbours = np.stack([np.roll(padded, -step, (0, 1)) for step in _ACROSS])
    # An edge is a side of a cell that has another region beyond it.
    edges = np.flatnonzero((neighbours != padded) & (padded > 0))
    side, row, column = np.unravel_index(edges, neighbours.shape)
    region = padded[row, column]
    cell = np.stack([row, column], -1)
    next_side, next_cell = _next_edges(padded, side, cell)
    next_edges = np.ravel_multi_index((next_side, *next_cell.T), neighbours.shape)
    following = np.searchsorted(edges, next_edges).tolist()
    xy = corners[tuple((cell - 1 + _CORNER[side]).T)]

    rings: dict[int, list[np.ndarray]] = {}
    # Every ring has a north side. Row by row, a region's first north side is on its outer ring.
    for first in np.flatnonzero(side == _NORTH).tolist():
        if following[first] == _VISITED:
            continue
        progress.check()
        ring = [first]
        while (edge := following[ring[-1]]) != _VISITED:
            following[ring[-1]] = _VISITED
            ring.append(edge)
        rings.setdefault(int(region[first]), []).append(xy[ring])
    return rings


def _next_edges(regions: np.ndarray, side: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The side and the cell of the edge that follows each edge, anticlockwise around its region."""
    region = regions[tuple(cell.T)]
    ahead = cell + _ALONG[side]
    diagonal = ahead + _ACROSS[side]
    # The ring turns outwards wherever the region continues diagonally. Otherwise it could touch itself.
    outwards = regions[tuple(diagonal.T)] == region
    straight = regions[tuple(ahead.T)] == region
    next_cell = np.where(outwards[:, None], diagonal, np.where(straight[:, None], ahead, cell))
    turn = np.where(outwards, -1, np.where(straight, 0, 1))
    return (side + turn) % 4, next_cell


def rounded_corners(mask: np.ndarray) -> np.ndarray:
    """The (row, column) of each cell corner, moved by less than half a cell to smooth the mask's stepped outline."""
    padded = np.pad(mask, 1, mode="edge")
    down = padded[1:-1, :-1] != padded[1:-1, 1:]  # the outline runs down from this corner
    right = padded[:-1, 1:-1] != padded[1:, 1:-1]
    original = np.moveaxis(np.indices((mask.shape[0] + 1, mask.shape[1] + 1), np.float32), 0, -1)
    corners = original.copy()
    for _ in range(3):
        pull = np.zeros_like(corners)
        step = np.diff(corners, axis=0) * down[..., None]
        pull[:-1] += step
        pull[1:] -= step
        step = np.diff(corners, axis=1) * right[..., None]
        pull[:, :-1] += step
        pull[:, 1:] -= step
        corners[1:-1, 1:-1] = np.clip(corners + 0.25 * pull, original - 0.4, original + 0.4)[1:-1, 1:-1]
    return corners


def unfolded(corners: np.ndarray, safe: np.ndarray) -> np.ndarray:
    """`corners`, except that a cell whose sides would cross gets its `safe` corners back."""
    corners = corners.copy()
    while True:
        ring = [corners[:-1, :-1], corners[1:, :-1], corners[1:, 1:], corners[:-1, 1:]]
        sides = [ring[k] - ring[k - 1] for k in range(4)]
        is_convex = [_cross(side, after) > 0.01 for side, after in zip(sides, sides[1:] + sides[:1])]
        # A quadrilateral whose sides do not cross has at least three convex corners.
        row, column = np.nonzero(np.sum(is_convex, axis=0) < 3)
        bad = (np.r_[row, row, row + 1, row + 1], np.r_[column, column + 1, column, column + 1])
        if np.array_equal(corners[bad], safe[bad]):
            return corners
        corners[bad] = safe[bad]


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def on_map(grid: Grid, corners: np.ndarray) -> np.ndarray:
    """Convert (row, column) positions, measured from the grid's corner, to map coordinates."""
    return grid.centre(corners[..., 0].astype(float) - 0.5, corners[..., 1].astype(float) - 0.5)
