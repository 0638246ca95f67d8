"""Which pairs of places are worth pricing when the user names none."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

_ROUNDING = 1e-9


def neighbours(xy: np.ndarray, nearest: int) -> list[tuple[int, int]]:
    """The pairs of each place with its `nearest` few, and the pairs of the Gabriel graph.

    A pair is in the Gabriel graph if no third place lies in the circle between the two. That graph
    joins all the places, however they cluster. If `nearest` is 0, every pair is returned.
    """
    first, second = np.triu_indices(len(xy), 1)
    if nearest and len(xy) > 2:
        tree = cKDTree(xy)
        distance = np.hypot(*(xy[first] - xy[second]).T)
        rank = min(nearest + 1, len(xy))  # each place is its own nearest
        radius = tree.query(xy, [rank])[0][:, 0]
        is_near = distance <= np.maximum(radius[first], radius[second]) * (1 + _ROUNDING)
        from_midpoint = tree.query((xy[first] + xy[second]) / 2)[0]
        is_gabriel = from_midpoint >= distance / 2 * (1 - _ROUNDING)
        kept = is_near | is_gabriel
        first = first[kept]
        second = second[kept]
    return list(zip(first.tolist(), second.tolist()))


def nearest_sites(xy: np.ndarray, site_xy: np.ndarray, nearest: int) -> list[tuple[int, int]]:
    """The pairs of each place with its `nearest` few sites, or with all sites if that is 0."""
    distance = np.linalg.norm(xy[:, None] - site_xy, axis=-1)
    order = np.argsort(distance, axis=1, kind="stable")[:, : nearest or None]
    return [(place, site) for place, sites in enumerate(order.tolist()) for site in sorted(sites)]
