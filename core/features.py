"""Very many vector features in four flat arrays, for work that goes tile by tile."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .shapes import Shapes, runs


@dataclass(frozen=True, eq=False)
class Features:
    """A path is a point, a line or a closed ring. A polygon's rings follow one another, outer first."""

    xy: np.ndarray  # (vertices, 2), in the grid's metres
    path_starts: np.ndarray  # (paths + 1,): where each path begins in `xy`, and where the last one ends
    path_polygon: np.ndarray  # the number of each ring's polygon; -1 for a point or line
    path_feature: np.ndarray  # the number of each path's feature

    @classmethod
    def of(cls, features: Iterable[Shapes]) -> Features:
        """From one `Shapes` for each feature."""
        paths: list[np.ndarray] = []
        polygon: list[int] = []
        feature: list[int] = []
        for number, shapes in enumerate(features):
            paths += shapes.lines
            polygon += [-1] * len(shapes.lines)
            for rings in shapes.polygons:
                polygon += [len(paths)] * len(rings)
                paths += rings
            feature += [number] * (len(paths) - len(feature))
        xy = np.concatenate(paths).astype(float, copy=False) if paths else np.empty((0, 2))
        starts = np.cumsum([0, *map(len, paths)])
        return cls(xy, starts, np.array(polygon, np.intp), np.array(feature, np.intp))

    def __bool__(self) -> bool:
        return len(self.xy) > 0

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """Every straight piece, as (n, 2 ends, 2), and the path of each. A point is a piece of no length."""
        vertices = np.diff(self.path_starts)
        path, place = runs(np.maximum(vertices - 1, 1))
        first = self.path_starts[path] + place
        return self.xy.take(np.stack([first, first + (vertices[path] > 1)], 1), 0), path

    def within(self, bounds: tuple[float, float, float, float]) -> Features:
        """The paths whose bounding box meets (west, south, east, north). Polygons and features keep their numbers."""
        if not self:
            return self
        west, south, east, north = self._boxes
        kept = np.flatnonzero((west <= bounds[2]) & (east >= bounds[0]) & (south <= bounds[3]) & (north >= bounds[1]))
        if len(kept) == len(west):
            return self
        vertices = self.path_starts[kept + 1] - self.path_starts[kept]
        path, place = runs(vertices)
        xy = self.xy.take(self.path_starts[kept][path] + place, 0)
        return Features(xy, np.r_[0, np.cumsum(vertices)], self.path_polygon[kept], self.path_feature[kept])

    @cached_property
    def _boxes(self) -> list[np.ndarray]:
        starts = self.path_starts[:-1]
        return [limit.reduceat(self.xy[:, axis], starts) for limit in (np.minimum, np.maximum) for axis in (0, 1)]
