"""The places from which a tower may be seen, as weighted points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from . import burn

_SAMPLES_PER_SPACING = 4


class Viewpoints(NamedTuple):
    xy: np.ndarray
    weight: np.ndarray


def viewpoints(
    features: Features, weights: np.ndarray | None, grid: Grid, spacing_m: float, progress: Progress
) -> Viewpoints:
    """Those on the grid.

    Each point is a place. Lines and polygons make one place in each square of `spacing_m` that they reach, however
    they are cut into features. With `weights`, one for each feature, its places share that weight instead.
    """
    step_m = max(spacing_m / _SAMPLES_PER_SPACING, grid.cell_m / 2)
    is_point = np.diff(features.path_starts) == 1
    point_xy = features.xy[features.path_starts[:-1][is_point]]
    point_feature = features.path_feature[is_point]
    spread_xy, spread_feature = _samples(features, ~is_point, grid, step_m, progress)
    xy = np.vstack([point_xy, spread_xy])
    feature = np.r_[point_feature, spread_feature]
    progress.check()
    weight = np.ones(len(xy))
    if weights is not None and features:
        # A polygon is sampled only on the grid, so what lies beyond takes its share by area.
        overhangs = np.logical_or.reduceat(~grid.holds(features.xy), features.path_starts[:-1])
        area_m2 = np.bincount(features.path_feature, burn.ring_areas_m2(features), len(weights))
        whole = area_m2 / step_m**2 * (np.bincount(features.path_feature, overhangs, len(weights)) > 0)
        weight = weights[feature] / np.maximum(np.bincount(feature, minlength=len(weights)), whole)[feature]
    held = grid.holds(xy) & (weight > 0)
    spread = np.arange(len(xy)) >= len(point_xy)
    progress.check()
    squares = gathered(Viewpoints(xy[held & spread], weight[held & spread]), grid, spacing_m)
    square_weight = np.ones(len(squares.xy)) if weights is None else squares.weight
    found = Viewpoints(np.vstack([xy[held & ~spread], squares.xy]), np.r_[weight[held & ~spread], square_weight])
    return gathered(found, grid, grid.cell_m)


def gathered(points: Viewpoints, grid: Grid, side_m: float) -> Viewpoints:
    """The weight in each square, at the point that is nearest to the middle of the square's points."""
    row, column = (np.floor(position * grid.cell_m / side_m) for position in grid.position(points.xy))
    square = np.unique(row * (column.max(initial=0) + 1) + column, return_inverse=True)[1]
    count = np.bincount(square)
    middle = np.stack([np.bincount(square, values) / count for values in points.xy.T], 1)
    order = np.lexsort([*points.xy.T, np.hypot(*(points.xy - middle[square]).T).round(3), square])
    return Viewpoints(points.xy[order[np.cumsum(count) - count]], np.bincount(square, points.weight))


def _samples(
    features: Features, paths: np.ndarray, grid: Grid, step_m: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Points about `step_m` apart along the lines and over the polygons, and the feature of each."""
    west, south, east, north = grid.bounds
    lattice = Grid(west, north, step_m, int((north - south) / step_m) + 1, int((east - west) / step_m) + 1)
    inner_xy, inner_feature = burn.centres_inside(features, lattice, progress)
    # A polygon that is too small to hold a point of the lattice is seen from its outline.
    paths = paths & ((features.path_polygon < 0) | ~np.isin(features.path_feature, inner_feature))
    segments, path = features.segments()
    segments = segments[paths[path]]
    path = path[paths[path]]
    vector = segments[:, 1] - segments[:, 0]
    length_m = np.hypot(*vector.T)
    used, first, of_segment = np.unique(path, return_index=True, return_inverse=True)
    path_m = np.bincount(of_segment, length_m)
    before_m = np.cumsum(length_m) - length_m
    counts = np.ceil(path_m / step_m).astype(np.intp).clip(1)
    xy = [inner_xy]
    feature = [inner_feature]
    for owner, place in burn.batched_runs(counts, progress):
        along_m = before_m[first[owner]] + (place + 0.5) / counts[owner] * path_m[owner]
        segment = np.maximum(np.searchsorted(before_m, along_m) - 1, first[owner])
        share = (along_m - before_m[segment]) / np.maximum(length_m[segment], 1e-9)
        xy.append(segments[segment, 0] + share[:, None] * vector[segment])
        feature.append(features.path_feature[used[owner]])
    return np.vstack(xy), np.concatenate(feature)
