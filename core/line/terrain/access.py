"""Distances to the access network."""

from __future__ import annotations

import numpy as np

from ...shapes import Shapes, foot_on_segment, runs

# The points along the network are this far apart, or further if there would be too many for the
# memory.
_SPACING_M = 10.0
_MAX_POINTS = 2_000_000


class AccessIndex:
    """Finds the nearest point of a network of lines.

    It looks up the nearest of some points that are set along the network, and then the exact foot
    on that point's segment. Where two segments are about equally near, the distance may be a little
    too long: by 1 m at 12 m away.
    """

    def __init__(self, network: Shapes) -> None:
        from scipy.spatial import cKDTree  # here, because the plugin must load without SciPy

        segments = network.segments()
        self._origin = segments[:, 0]
        self._vector = segments[:, 1] - segments[:, 0]
        length_m = np.hypot(*self._vector.T)
        spacing_m = max(_SPACING_M, length_m.sum() / _MAX_POINTS)
        counts = np.ceil(length_m / spacing_m).astype(np.intp).clip(1)
        self._segment, place = runs(counts)
        share = (place + 0.5) / counts[self._segment]
        points = self._origin[self._segment] + share[:, None] * self._vector[self._segment]
        self._tree = cKDTree(points, leafsize=32, balanced_tree=False)

    def nearest(self, xy: np.ndarray) -> np.ndarray:
        """The point of the network that is nearest to each point (..., 2)."""
        _, point = self._tree.query(xy)
        segment = self._segment[point]
        return foot_on_segment(xy, self._origin[segment], self._vector[segment])

    def distance_m(self, xy: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.nearest(xy) - xy, axis=-1)
