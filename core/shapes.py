"""Vector features as plain arrays, in the grid's metres."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Shapes:
    """Each line or ring is (n, 2). A point is a line of one vertex; a polygon is its closed rings, outer first."""

    lines: list[np.ndarray] = field(default_factory=list)
    polygons: list[list[np.ndarray]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.lines or self.polygons)

    def segments(self) -> np.ndarray:
        """Every straight piece of the lines and rings, as (n, 2 ends, 2). A point is a piece of no length."""
        paths = [path if len(path) > 1 else path[[0, 0]] for path in self.lines]
        paths += [ring for rings in self.polygons for ring in rings]
        if not paths:
            return np.empty((0, 2, 2))
        return np.stack([np.vstack([path[:-1] for path in paths]), np.vstack([path[1:] for path in paths])], axis=1)


def runs(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of these lengths laid end to end: each item's run, and its place in that run.

    `runs([2, 3])` gives `[0, 0, 1, 1, 1]` and `[0, 1, 0, 1, 2]`. It takes the place of a nested loop.
    """
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - np.repeat(np.cumsum(counts) - counts, counts)


def chainages_m(line: np.ndarray) -> np.ndarray:
    """The distance of each vertex along its line."""
    return np.concatenate([[0.0], np.hypot(*(line[1:] - line[:-1]).T).cumsum()])


def points_along(line: np.ndarray, chainage_m: np.ndarray) -> np.ndarray:
    """The points of a line at these distances along it."""
    vertices_m = chainages_m(line)
    return np.stack([np.interp(chainage_m, vertices_m, line[:, axis]) for axis in (0, 1)], -1)


def foot_on_segment(xy: np.ndarray, origin: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """The point of each segment that is nearest to its point. A segment runs from `origin` to `origin + vector`."""
    offset = xy - origin
    east = vector[..., 0]
    north = vector[..., 1]
    share = (offset[..., 0] * east + offset[..., 1] * north) / np.maximum(east**2 + north**2, 1e-300)
    return origin + np.clip(share, 0, 1)[..., None] * vector


def batches(sizes: np.ndarray, limit: float) -> list[slice]:
    """Consecutive items whose sizes add up to about `limit`, to bound the memory of batched work."""
    if sizes.sum() < limit:
        return [slice(0, len(sizes))] if len(sizes) else []
    batch = (np.cumsum(sizes) - sizes) // limit
    edges = np.r_[0, np.flatnonzero(np.diff(batch)) + 1, len(sizes)]
    return [slice(start, end) for start, end in zip(edges[:-1], edges[1:]) if end > start]
