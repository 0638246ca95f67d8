"""Valid polygons from the regions of a raster. Neighbours share their vertices, so they neither overlap nor gape."""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from ..progress import Progress

# A cell's sides, anticlockwise on the map from the south: the step along each, the step across it, its first corner.
_ALONG = np.array([(0, 1), (-1, 0), (0, -1), (1, 0)])
_ACROSS = np.roll(_ALONG, 1, axis=0)
_CORNER = np.array([(1, 0), (1, 1), (0, 1), (0, 0)])


def outlines(regions: np.ndarray, corners: np.ndarray, progress: Progress) -> dict[int, list[np.ndarray]]:
    """The closed rings, outer first, of each region but 0.

    Each region hangs together by the sides of its cells. `corners` is the place of each cell corner on the map,
    (rows + 1, columns + 1, 2).
    """
    padded = np.pad(regions, 1)
    beyond = np.stack([np.roll(padded, -step, (0, 1)) for step in _ACROSS])
    edges = np.flatnonzero((beyond != padded) & (padded > 0))
    side, row, column = np.unravel_index(edges, beyond.shape)
    region = padded[row, column]
    cell = np.stack([row, column], -1)
    ahead = cell + _ALONG[side]
    diagonal = ahead + _ACROSS[side]
    # Turning outwards wherever the region goes on diagonally keeps a ring from touching itself.
    outwards = padded[tuple(diagonal.T)] == region
    onwards = padded[tuple(ahead.T)] == region
    next_cell = np.where(outwards[:, None], diagonal, np.where(onwards[:, None], ahead, cell))
    next_side = (side + np.where(outwards, -1, np.where(onwards, 0, 1))) % 4
    following = np.searchsorted(edges, np.ravel_multi_index((next_side, *next_cell.T), beyond.shape)).tolist()
    xy = corners[tuple((cell - 1 + _CORNER[side]).T)]

    rings: dict[int, list[np.ndarray]] = {}
    # In reading order, a region's first northern side is on its outer ring; and every ring has a northern side.
    for first in np.flatnonzero(side == 2).tolist():
        if following[first] < 0:
            continue
        progress.check()
        ring = [first]
        while (edge := following[ring[-1]]) >= 0:
            following[ring[-1]] = -1
            ring.append(edge)
        rings.setdefault(int(region[first]), []).append(xy[ring])
    return rings


def rounded_corners(mask: np.ndarray) -> np.ndarray:
    """The (row, column) of each cell corner, moved by less than half a cell to smooth the mask's stepped outline."""
    padded = np.pad(mask, 1, mode="edge")
    down = padded[1:-1, :-1] != padded[1:-1, 1:]  # the outline runs down from this corner
    right = padded[:-1, 1:-1] != padded[1:, 1:-1]
    home = np.moveaxis(np.indices((mask.shape[0] + 1, mask.shape[1] + 1), np.float32), 0, -1)
    corners = home.copy()
    for _ in range(3):
        pull = np.zeros_like(corners)
        step = np.diff(corners, axis=0) * down[..., None]
        pull[:-1] += step
        pull[1:] -= step
        step = np.diff(corners, axis=1) * right[..., None]
        pull[:, :-1] += step
        pull[:, 1:] -= step
        corners[1:-1, 1:-1] = np.clip(corners + 0.25 * pull, home - 0.4, home + 0.4)[1:-1, 1:-1]
    return corners


def unfolded(corners: np.ndarray, safe: np.ndarray) -> np.ndarray:
    """`corners`, with those of any cell that they would fold put back to their `safe` places."""
    corners = corners.copy()
    while True:
        ring = [corners[:-1, :-1], corners[1:, :-1], corners[1:, 1:], corners[:-1, 1:]]
        sides = [ring[k] - ring[k - 1] for k in range(4)]
        turns = [a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0] > 0.01 for a, b in zip(sides, sides[1:] + sides[:1])]
        row, column = np.nonzero(np.sum(turns, axis=0) < 3)  # a simple quadrilateral turns back once at most
        bad = np.r_[row, row, row + 1, row + 1], np.r_[column, column + 1, column, column + 1]
        if np.array_equal(corners[bad], safe[bad]):
            return corners
        corners[bad] = safe[bad]


def on_map(grid: Grid, corners: np.ndarray) -> np.ndarray:
    return grid.centre(corners[..., 0].astype(float) - 0.5, corners[..., 1].astype(float) - 0.5)
