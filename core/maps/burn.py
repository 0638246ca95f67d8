"""Which cells of a grid a set of features covers, touches or comes near.

Each answer is worked out row by row from the geometry itself, so it is exact and is the same whatever the tiling.
GDAL's rasteriser is not used: it would need a buffer polygon, which is drawn inside the true arc, for every feature.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from ..shapes import runs

_BATCH = 100_000
_HAIR_CELLS = 1e-7

Spans = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # row, first column, column past the last, feature


def near(features: Features, grid: Grid, distance_m: float, progress: Progress) -> np.ndarray:
    """The cells of which any part is in a feature or less than `distance_m` from one."""
    features = around(features, grid, distance_m)
    return _mask(grid, _interior_spans(features, grid, progress), _edge_spans(features, grid, distance_m, progress))


def inside(features: Features, grid: Grid, progress: Progress) -> np.ndarray:
    """The cells whose centre is in a polygon."""
    return _mask(grid, _interior_spans(around(features, grid, 0.0), grid, progress))


def centres_inside(features: Features, grid: Grid, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The centres (n, 2) that each polygon holds, and the feature of each."""
    xy = [np.empty((0, 2))]
    owners = [np.empty(0, np.intp)]
    for row, first, stop, feature in _interior_spans(features, grid, progress):
        for span, step in batched_runs(stop - first, progress):
            xy.append(grid.centre(row[span], first[span] + step))
            owners.append(feature[span])
    return np.vstack(xy), np.concatenate(owners)


def wholly_inside(features: Features, grid: Grid, progress: Progress) -> np.ndarray:
    """The cells that lie in a polygon and are cut by no outline."""
    outline = _mask(grid, _edge_spans(around(features, grid, 0.0), grid, 0.0, progress))
    return inside(features, grid, progress) & ~outline


def highest(features: Features, values: np.ndarray, grid: Grid, progress: Progress, keep_thin: bool) -> np.ndarray:
    """In each cell the highest of the `values` (one per feature) of the features there; -inf where there is none.

    A polygon is in the cells whose centre it holds, a point or line in those that it touches. With `keep_thin`, a
    polygon narrow enough to slip between the centres is also in the cells that it touches.
    """
    features = around(features, grid, 0.0)
    drawn = features.path_polygon < 0
    if keep_thin:
        drawn |= _thin_paths(features, grid.cell_m)
    result = np.full(grid.rows * grid.columns, -np.inf)
    for spans in (_interior_spans(features, grid, progress), _edge_spans(features, grid, 0.0, progress, drawn)):
        for row, first, stop, feature in spans:
            order = np.argsort(values[feature])
            for span, step in batched_runs((stop - first)[order], progress):
                span = order[span]
                cell = row[span] * grid.columns + first[span] + step
                # Values ascend, so where a cell repeats, the last assignment is the highest.
                result[cell] = np.maximum(result[cell], values[feature[span]])
    return result.reshape(grid.shape)


def around(features: Features, grid: Grid, margin_m: float) -> Features:
    """The features that may lie within `margin_m` of the grid."""
    west, south, east, north = grid.bounds
    margin_m += grid.cell_m * 2 * _HAIR_CELLS
    return features.within((west - margin_m, south - margin_m, east + margin_m, north + margin_m))


def ring_areas_m2(features: Features) -> np.ndarray:
    """For each path: negative for a hole, and 0 for a point or line."""
    segments, path = features.segments()
    polygon = features.path_polygon
    local = segments - features.xy[features.path_starts[path]][:, None]
    twice_m2 = np.bincount(path, local[:, 0, 0] * local[:, 1, 1] - local[:, 1, 0] * local[:, 0, 1], len(polygon))
    return np.abs(twice_m2) * np.where(np.diff(polygon, prepend=-2) != 0, 0.5, -0.5) * (polygon >= 0)


def batched_runs(counts: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """`runs`, a bounded number of items at a time."""
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH)) + 1
    for start, stop in zip([0, *cuts], [*cuts, len(counts)]):
        progress.check()
        run, step = runs(counts[start:stop])
        yield run + start, step


def _mask(grid: Grid, *sources: Iterator[Spans]) -> np.ndarray:
    # For each cell, the furthest end of the spans that start there.
    ends = np.zeros(grid.rows * (grid.columns + 1), dtype=np.int32)
    for spans in sources:
        for row, first, stop, _ in spans:
            start = row * (grid.columns + 1) + first
            longer = stop > ends[start]
            np.maximum.at(ends, start[longer], stop[longer].astype(np.int32))
    reached = np.maximum.accumulate(ends.reshape(grid.rows, -1)[:, :-1], axis=1)
    return reached > np.arange(grid.columns, dtype=np.int32)


def _interior_spans(features: Features, grid: Grid, progress: Progress) -> Iterator[Spans]:
    """Along each row of centres, the stretches between a polygon's first and second crossing, third and fourth..."""
    segments, path = features.segments()
    y, x = grid.position(segments)
    top, bottom = (np.clip(np.ceil(end - 0.5), 0, grid.rows).astype(np.intp) for end in (_low(y), _high(y)))
    polygon = features.path_polygon[path]
    # Bands of rows bound the memory, and keep each row's crossings together.
    edges = np.flatnonzero((polygon >= 0) & (bottom > top))
    bands = min(grid.rows, 1 + int((bottom - top)[edges].sum()) // (10 * _BATCH))
    limits = np.linspace(0, grid.rows, bands + 1).astype(np.intp)
    for start, stop in zip(limits[:-1], limits[1:]):
        progress.check()
        first_row = np.clip(top[edges], start, stop)
        edge, step = runs(np.clip(bottom[edges], start, stop) - first_row)
        row = first_row[edge] + step
        edge = edges[edge]
        share = (row + 0.5 - y[edge, 0]) / (y[edge, 1] - y[edge, 0])
        crossing = x[edge, 0] + share * (x[edge, 1] - x[edge, 0])
        column = np.clip(np.ceil(crossing - 0.5), 0, grid.columns).astype(np.intp)
        order = np.argsort((polygon[edge].astype(np.int64) * grid.rows + row) * (grid.columns + 1) + column)
        enters = order[::2]
        leaves = order[1::2]
        yield row[enters], column[enters], column[leaves], features.path_feature[path[edge[enters]]]


def _edge_spans(
    features: Features, grid: Grid, distance_m: float, progress: Progress, paths: np.ndarray | None = None
) -> Iterator[Spans]:
    """In each row of cells, the stretch that each segment's buffer cuts."""
    segments, path = features.segments()
    y, x = grid.position(segments)
    radius = distance_m / grid.cell_m
    # A cell that only meets a buffer's or a polygon's rim stays free; a bare line along a cell's side must not vanish.
    bare = (features.path_polygon[path] < 0) & (radius < 10 * _HAIR_CELLS)
    hair = np.where(bare, _HAIR_CELLS, -_HAIR_CELLS)
    top = np.clip(np.floor(_low(y) - radius - hair), 0, grid.rows).astype(np.intp)
    bottom = np.clip(np.ceil(_high(y) + radius + hair), 0, grid.rows).astype(np.intp)
    wanted = (bottom > top) & (_high(x) + radius + 1 > 0) & (_low(x) - radius - 1 < grid.columns)
    edges = np.flatnonzero(wanted if paths is None else wanted & paths[path])
    x = x[edges]
    y = y[edges]
    top = top[edges]
    hair = hair[edges]
    feature = features.path_feature[path[edges]]
    for edge, step in batched_runs(bottom[edges] - top, progress):
        row = top[edge] + step
        west = -_eastmost(-x, y, radius, edge, row)
        east = _eastmost(x, y, radius, edge, row)
        first = np.clip(np.floor(west - hair[edge]), 0, grid.columns).astype(np.intp)
        stop = np.clip(np.ceil(east + hair[edge]), first, grid.columns).astype(np.intp)
        yield row, first, stop, feature[edge]


def _eastmost(x: np.ndarray, y: np.ndarray, radius: float, edge: np.ndarray, row: np.ndarray) -> np.ndarray:
    """How far east the buffer of each segment `edge` gets between the two sides of its `row`.

    The buffer is convex and bulges most beside the segment's eastern end, so its limit in a row is at the level
    nearest to that end. There the rim belongs to the disc round the point of the segment that faces it squarely.
    """
    if not len(edge):
        return np.empty(0)
    batch = slice(edge[0], edge[-1] + 1)
    x = x[batch]
    y = y[batch]
    edge = edge - edge[0]
    end_y = np.where(x[:, 1] > x[:, 0], y[:, 1], y[:, 0])
    run = -np.abs(x[:, 1] - x[:, 0])
    rise = y[:, 0] + y[:, 1] - 2 * end_y
    flat = np.abs(rise) < 1e-12
    facing = -run * np.sign(rise) * radius / np.maximum(np.hypot(run, rise), 1e-12)
    level = np.clip(end_y[edge], row, row + 1) - end_y[edge]
    share = np.clip((level - facing[edge]) * np.where(flat, 0.0, 1 / np.where(flat, 1.0, rise))[edge], 0, 1)
    half_chord = np.sqrt(np.maximum(radius**2 - (level - share * rise[edge]) ** 2, 0))
    return _high(x)[edge] + share * run[edge] + half_chord


def _thin_paths(features: Features, cell_m: float) -> np.ndarray:
    """The rings of polygons whose mean width, twice the area over the outline, is under one and a half cells."""
    segments, path = features.segments()
    polygon = features.path_polygon
    length_m = np.bincount(path, np.hypot(*(segments[:, 1] - segments[:, 0]).T), len(polygon))
    owner = np.cumsum(np.diff(polygon, prepend=-2) != 0) - 1
    thin = 2 * np.bincount(owner, ring_areas_m2(features)) < 1.5 * cell_m * np.bincount(owner, length_m)
    return thin[owner] & (polygon >= 0)


def _low(ends: np.ndarray) -> np.ndarray:
    return np.minimum(ends[:, 0], ends[:, 1])


def _high(ends: np.ndarray) -> np.ndarray:
    return np.maximum(ends[:, 0], ends[:, 1])
