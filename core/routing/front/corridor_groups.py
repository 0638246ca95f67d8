"""Groups the routes that run together. The group's number is a route's `corridor`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy

from ...shapes import chainages_m, points_along
from .tuning import THINNING


def corridors(lines: Sequence[np.ndarray], span_m: float) -> np.ndarray:
    """A number for each line, from 1 in order of first appearance."""
    if len(lines) < 2:
        return np.ones(len(lines), int)
    shortest_m = min(chainages_m(line)[-1] for line in lines)
    near = _shares_near(lines, max(THINNING.apart_spans * span_m, THINNING.apart_length_share * shortest_m))
    apart = (1 - np.minimum(near, near.T)).clip(0)
    tree = hierarchy.linkage(apart[np.triu_indices(len(lines), 1)], "average")
    groups = hierarchy.fcluster(tree, THINNING.most_apart, "distance").tolist()
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups), 1)}
    return np.array([numbers[group] for group in groups])


def _shares_near(lines: Sequence[np.ndarray], distance_m: float) -> np.ndarray:
    """A table [this, that] of the share of this line's length that lies within about the distance of that line."""
    radius = THINNING.apart_cells
    cell_m = distance_m / radius
    points = [points_along(line, np.arange(0, chainages_m(line)[-1], cell_m)) for line in lines]
    line = np.repeat(np.arange(len(lines)), [len(each) for each in points])
    xy = np.vstack(points)
    column, row = ((xy - xy.min(axis=0)) // cell_m).astype(int).T + radius
    width = column.max() + radius + 1
    cell = row * width + column
    down, right = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    disc = (down * width + right)[np.hypot(down, right) <= radius]

    # Both are [line, cell].
    shape = (len(lines), (row.max() + radius + 1) * width)
    share_in_cell = sparse.csr_matrix((1 / np.bincount(line)[line], (line, cell)), shape)
    cells_around = (cell[:, None] + disc).ravel()
    is_near = sparse.csr_matrix((np.ones(len(cells_around), bool), (np.repeat(line, len(disc)), cells_around)), shape)
    return (share_in_cell @ is_near.T).toarray()
