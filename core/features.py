"""A compact form of vector features, for maps that are calculated tile by tile."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .shapes import Shapes, runs


@dataclass(frozen=True, eq=False)
class Features:
    """Any number of vector features, stored as paths in four flat arrays.

    A path is a point, a line or a closed ring. A polygon's rings follow one another, with the outer ring first.
    """

    xy: np.ndarray  # (vertices, 2), in the grid's metres
    path_starts: np.ndarray  # (paths + 1,): where each path begins in `xy`, and where the last one ends
    path_polygon: np.ndarray  # the number of each ring's polygon; -1 for a point or line
    path_feature: np.ndarray  # the number of each path's feature

    @classmethod
    def of(cls, features: Iterable[Shapes]) -> Features:
        """Build the arrays from one `Shapes` for each feature."""
        paths: list[np.ndarray] = []
        polygon: list[int] = []
        feature: list[int] = []
        for number, shapes in enumerate(features):
            paths += shapes.lines
            polygon += [-1] * len(shapes.lines)
            for rings in shapes.polygons:
                polygon += [len(paths)] * len(rings)  # a polygon has the number of its outer ring
                paths += rings
            feature += [number] * (len(paths) - len(feature))
        xy = np.concatenate(paths).astype(float, copy=False) if paths else np.empty((0, 2))
        starts = np.cumsum([0, *map(len, paths)])
        return cls(xy, starts, np.array(polygon, np.intp), np.array(feature, np.intp))

    def __bool__(self) -> bool:
        return len(self.xy) > 0

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """All straight segments, as (n, 2 ends, 2), and the path of each. A point is a segment of length 0."""
        vertices = np.diff(self.path_starts)
        path, step = runs(np.maximum(vertices - 1, 1))
        first = self.path_starts[path] + step
        last = first + (vertices[path] > 1)
        return self.xy.take(np.stack([first, last], axis=1), axis=0), path

    def within(self, bounds: tuple[float, float, float, float]) -> Features:
        """The paths whose bounding box meets (west, south, east, north). Polygons and features keep their numbers."""
        if not self:
            return self
        west, south, east, north = bounds
        min_x, min_y, max_x, max_y = self._boxes
        kept = np.flatnonzero((min_x <= east) & (max_x >= west) & (min_y <= north) & (max_y >= south))
        if len(kept) == len(min_x):
            return self
        vertices = self.path_starts[kept + 1] - self.path_starts[kept]
        path, step = runs(vertices)
        xy = self.xy.take(self.path_starts[kept][path] + step, axis=0)
        starts = np.r_[0, np.cumsum(vertices)]
        return Features(xy, starts, self.path_polygon[kept], self.path_feature[kept])

    @cached_property
    def _boxes(self) -> list[np.ndarray]:
        """The smallest x, smallest y, largest x and largest y of each path."""
        starts = self.path_starts[:-1]
        lows = [np.minimum.reduceat(values, starts) for values in self.xy.T]
        highs = [np.maximum.reduceat(values, starts) for values in self.xy.T]
        return lows + highs
