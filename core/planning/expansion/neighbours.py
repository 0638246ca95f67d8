"""Which pairs of places are worth pricing when the user names none."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree


def neighbours(xy: np.ndarray, nearest: int) -> list[tuple[int, int]]:
    """Each place with its `nearest` few, and every pair with no third place in the circle between them.

    The latter is Gabriel's graph, which joins all the places however they cluster. With 0, every pair is returned.
    """
    first, second = np.triu_indices(len(xy), 1)
    if nearest and len(xy) > 2:
        tree = cKDTree(xy)
        apart = np.hypot(*(xy[first] - xy[second]).T)
        reach = tree.query(xy, [min(nearest + 1, len(xy))])[0][:, 0]
        kept = apart <= np.maximum(reach[first], reach[second]) * (1 + 1e-9)
        kept |= tree.query((xy[first] + xy[second]) / 2)[0] >= apart / 2 * (1 - 1e-9)
        first = first[kept]
        second = second[kept]
    return list(zip(first.tolist(), second.tolist()))


def nearest_sites(xy: np.ndarray, site_xy: np.ndarray, nearest: int) -> list[tuple[int, int]]:
    """Each place with its `nearest` few sites, or with 0 all of them."""
    order = np.argsort(np.linalg.norm(xy[:, None] - site_xy, axis=-1), axis=1, kind="stable")[:, : nearest or None]
    return [(place, site) for place, sites in enumerate(order.tolist()) for site in sorted(sites)]
