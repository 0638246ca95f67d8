"""The places from which a tower may be seen, as weighted points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from . import burn

_SAMPLES_PER_SPACING = 4


class Viewpoints(NamedTuple):
    """Points from which people look, each with a weight."""

    xy: np.ndarray
    weight: np.ndarray


def viewpoints(
    features: Features, weights: np.ndarray | None, grid: Grid, spacing_m: float, progress: Progress
) -> Viewpoints:
    """The viewpoints of these features that lie on the grid.

    Each point feature is a viewpoint. Lines and polygons give one viewpoint in each square of `spacing_m` that they
    reach, however they are divided into features. Each viewpoint has weight 1. But if `weights` has a value for each
    feature, a feature's viewpoints share that value.
    """
    step_m = max(spacing_m / _SAMPLES_PER_SPACING, grid.cell_m / 2)
    is_point = np.diff(features.path_starts) == 1
    point_xy = features.xy[features.path_starts[:-1][is_point]]
    sample_xy, sample_feature = _samples(features, ~is_point, grid, step_m, progress)
    xy = np.vstack([point_xy, sample_xy])
    feature = np.r_[features.path_feature[is_point], sample_feature]
    progress.check()

    weight = np.ones(len(xy))
    if weights is not None and features:
        sharers = _sharer_counts(features, feature, len(weights), grid, step_m)
        weight = weights[feature] / sharers[feature]
    kept = grid.holds(xy) & (weight > 0)
    is_sample = np.arange(len(xy)) >= len(point_xy)
    points = kept & ~is_sample
    samples = kept & is_sample
    progress.check()

    squares = gathered(Viewpoints(xy[samples], weight[samples]), grid, spacing_m)
    square_weight = np.ones(len(squares.xy)) if weights is None else squares.weight
    combined = Viewpoints(np.vstack([xy[points], squares.xy]), np.r_[weight[points], square_weight])
    return gathered(combined, grid, grid.cell_m)


def gathered(points: Viewpoints, grid: Grid, side_m: float) -> Viewpoints:
    """Merge the points in each square of `side_m` into the one nearest to their centroid, with their total weight."""
    y_cells, x_cells = grid.position(points.xy)
    row = np.floor(y_cells * grid.cell_m / side_m)
    column = np.floor(x_cells * grid.cell_m / side_m)
    _, square = np.unique(row * (column.max(initial=0) + 1) + column, return_inverse=True)
    count = np.bincount(square)
    centroid = np.stack([np.bincount(square, values) / count for values in points.xy.T], 1)
    # Rounding the distance and breaking ties by position make the choice independent of the points' order.
    to_centroid_m = np.hypot(*(points.xy - centroid[square]).T).round(3)
    order = np.lexsort([*points.xy.T, to_centroid_m, square])
    nearest = order[np.cumsum(count) - count]
    return Viewpoints(points.xy[nearest], np.bincount(square, points.weight))


def _sharer_counts(
    features: Features, point_feature: np.ndarray, feature_count: int, grid: Grid, step_m: float
) -> np.ndarray:
    """For each feature, the number of points that share its weight.

    A polygon is sampled only on the grid. If it reaches beyond the grid, the count is estimated from its whole area.
    """
    counts = np.bincount(point_feature, minlength=feature_count)
    path_leaves_grid = np.logical_or.reduceat(~grid.holds(features.xy), features.path_starts[:-1])
    leaves_grid = np.bincount(features.path_feature, path_leaves_grid, feature_count) > 0
    area_m2 = np.bincount(features.path_feature, burn.ring_areas_m2(features), feature_count)
    return np.maximum(counts, area_m2 / step_m**2 * leaves_grid)


def _samples(
    features: Features, paths: np.ndarray, grid: Grid, step_m: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Points about `step_m` apart along the lines and inside the polygons, and the feature of each."""
    west, south, east, north = grid.bounds
    rows = int((north - south) / step_m) + 1
    columns = int((east - west) / step_m) + 1
    lattice = Grid(west, north, step_m, rows, columns)
    inner_xy, inner_feature = burn.centres_inside(features, lattice, progress)
    # A polygon that is too small to contain a point of the lattice is sampled along its outline.
    is_unsampled = (features.path_polygon < 0) | ~np.isin(features.path_feature, inner_feature)
    xy = [inner_xy]
    feature = [inner_feature]
    for batch_xy, batch_path in _samples_along(features, paths & is_unsampled, step_m, progress):
        xy.append(batch_xy)
        feature.append(features.path_feature[batch_path])
    return np.vstack(xy), np.concatenate(feature)


def _samples_along(
    features: Features, paths: np.ndarray, step_m: float, progress: Progress
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of evenly spaced points along the paths in the mask `paths`, with the path of each point."""
    segments, path = features.segments()
    segments = segments[paths[path]]
    path = path[paths[path]]
    vector = segments[:, 1] - segments[:, 0]
    length_m = np.hypot(*vector.T)
    used_paths, first_segment, segment_owner = np.unique(path, return_index=True, return_inverse=True)
    path_m = np.bincount(segment_owner, length_m)
    start_m = np.cumsum(length_m) - length_m  # of each segment, with all paths laid end to end
    counts = np.ceil(path_m / step_m).astype(np.intp).clip(1)
    for owner, step in burn.batched_runs(counts, progress):
        along_m = start_m[first_segment[owner]] + (step + 0.5) / counts[owner] * path_m[owner]
        segment = np.maximum(np.searchsorted(start_m, along_m) - 1, first_segment[owner])
        share = (along_m - start_m[segment]) / np.maximum(length_m[segment], 1e-9)
        yield segments[segment, 0] + share[:, None] * vector[segment], used_paths[owner]
