"""Which routes run together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy

from ...shapes import chainages_m, points_along

# Two routes are apart where they lie further than this from each other: so many spans, or this share of their length.
_APART_SPANS = 2
_APART_SHARE = 0.02
# The routes of one corridor are apart, on average, for less than this share of their length.
_MOST_APART = 0.2
_CELLS_APART = 3


def corridors(lines: Sequence[np.ndarray], span_m: float) -> np.ndarray:
    """A number for each line, from 1 in order of first appearance."""
    if len(lines) < 2:
        return np.ones(len(lines), int)
    lengths_m = [chainages_m(line)[-1] for line in lines]
    cell_m = max(_APART_SPANS * span_m, _APART_SHARE * min(lengths_m)) / _CELLS_APART
    points = [points_along(line, np.arange(0, length_m, cell_m)) for line, length_m in zip(lines, lengths_m)]
    owner = np.repeat(np.arange(len(lines)), [len(each) for each in points])
    xy = np.vstack(points)
    column, row = ((xy - xy.min(axis=0)) // cell_m).astype(int).T + _CELLS_APART
    width = column.max() + _CELLS_APART + 1
    down, right = np.mgrid[-_CELLS_APART : _CELLS_APART + 1, -_CELLS_APART : _CELLS_APART + 1]
    disc = (down * width + right)[np.hypot(down, right) <= _CELLS_APART]
    cell = row * width + column
    shape = (len(lines), (row.max() + _CELLS_APART + 1) * width)
    passes = sparse.csr_matrix((1 / np.bincount(owner)[owner], (owner, cell)), shape)
    around = np.repeat(owner, len(disc)), (cell[:, None] + disc).ravel()
    near = sparse.csr_matrix((np.ones(len(around[0]), bool), around), shape)
    together = (passes @ near.T).toarray()
    apart = (1 - np.minimum(together, together.T)).clip(0)[np.triu_indices(len(lines), 1)]
    groups = hierarchy.fcluster(hierarchy.linkage(apart, "average"), _MOST_APART, "distance").tolist()
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups), 1)}
    return np.array([numbers[group] for group in groups])
