"""Exact rasterising ("burning"): which cells of a grid a set of features covers, touches or comes near.

Each answer is calculated row by row from the geometry itself, so it is exact and does not depend on the tiling.
GDAL's rasteriser is not used. It would need a buffer polygon for every feature, and such a polygon lies inside the
true arc.

In this module x and y are measured in cells, from the grid's north-west corner. y grows to the south.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from ..shapes import runs

_BATCH = 100_000  # items handled at once, which limits memory and the wait for Cancel
_TOLERANCE_CELLS = 1e-7  # for rounding, where a feature lies exactly on the side of a cell
_THIN_CELLS = 1.5  # a polygon with a smaller mean width can pass between the cell centres


class _Strips(NamedTuple):
    """Strips of neighbouring cells. Each lies in one row and belongs to one feature."""

    row: np.ndarray
    first: np.ndarray  # the first column
    stop: np.ndarray  # the column after the last
    feature: np.ndarray


def near(features: Features, grid: Grid, distance_m: float, progress: Progress) -> np.ndarray:
    """A mask of the cells of which any part is in a feature or less than `distance_m` from one."""
    features = around(features, grid, distance_m)
    interiors = _interior_strips(features, grid, progress)
    buffers = _buffer_strips(features, grid, distance_m, progress)
    return _mask(grid, interiors, buffers)


def inside(features: Features, grid: Grid, progress: Progress) -> np.ndarray:
    """A mask of the cells whose centre is in a polygon."""
    return _mask(grid, _interior_strips(around(features, grid, 0.0), grid, progress))


def centres_inside(features: Features, grid: Grid, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The cell centres (n, 2) inside each polygon, and the feature of each centre."""
    xy = [np.empty((0, 2))]
    owners = [np.empty(0, np.intp)]
    for strips in _interior_strips(features, grid, progress):
        for strip, step in batched_runs(strips.stop - strips.first, progress):
            xy.append(grid.centre(strips.row[strip], strips.first[strip] + step))
            owners.append(strips.feature[strip])
    return np.vstack(xy), np.concatenate(owners)


def wholly_inside(features: Features, grid: Grid, progress: Progress) -> np.ndarray:
    """A mask of the cells that lie in a polygon and are not cut by any outline."""
    outline = _mask(grid, _buffer_strips(around(features, grid, 0.0), grid, 0.0, progress))
    return inside(features, grid, progress) & ~outline


def highest(features: Features, values: np.ndarray, grid: Grid, progress: Progress, keep_thin: bool) -> np.ndarray:
    """A raster of the highest value among the features in each cell, and -inf where there is no feature.

    `values` has one value for each feature. A polygon is in the cells whose centre it contains. A point or a line is
    in the cells that it touches. With `keep_thin`, so is a polygon that is narrow enough to pass between the centres.
    """
    features = around(features, grid, 0.0)
    traced_paths = features.path_polygon < 0
    if keep_thin:
        traced_paths |= _thin_paths(features, grid.cell_m)
    interiors = _interior_strips(features, grid, progress)
    traces = _buffer_strips(features, grid, 0.0, progress, traced_paths)
    result = np.full(grid.rows * grid.columns, -np.inf)
    for row, first, stop, feature in chain(interiors, traces):
        order = np.argsort(values[feature])
        for rank, step in batched_runs((stop - first)[order], progress):
            strip = order[rank]
            cell = row[strip] * grid.columns + first[strip] + step
            # The values ascend, so where a cell is repeated, the last assignment is the highest.
            result[cell] = np.maximum(result[cell], values[feature[strip]])
    return result.reshape(grid.shape)


def around(features: Features, grid: Grid, margin_m: float) -> Features:
    """The features that may lie within `margin_m` of the grid."""
    west, south, east, north = grid.bounds
    margin_m += grid.cell_m * 2 * _TOLERANCE_CELLS
    return features.within((west - margin_m, south - margin_m, east + margin_m, north + margin_m))


def ring_areas_m2(features: Features) -> np.ndarray:
    """The area of each path, by the shoelace formula. It is negative for a hole, and 0 for a point or a line."""
    segments, path = features.segments()
    polygon = features.path_polygon
    # Coordinates relative to the path's first vertex lose less precision.
    local = segments - features.xy[features.path_starts[path]][:, None]
    cross_products = local[:, 0, 0] * local[:, 1, 1] - local[:, 1, 0] * local[:, 0, 1]
    area_m2 = np.abs(np.bincount(path, cross_products, len(polygon))) / 2
    sign = np.where(_starts_polygon(features), 1, -1)
    return area_m2 * sign * (polygon >= 0)


def batched_runs(counts: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the result of `runs` in batches, and check for Cancel before each."""
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH)) + 1
    for start, stop in zip([0, *cuts], [*cuts, len(counts)]):
        progress.check()
        run, step = runs(counts[start:stop])
        yield run + start, step


def _mask(grid: Grid, *sources: Iterator[_Strips]) -> np.ndarray:
    """A mask of the cells that are in any strip."""
    # For each cell, the furthest stop of the strips that start there. An empty strip may start after the last column.
    stops = np.zeros(grid.rows * (grid.columns + 1), dtype=np.int32)
    for row, first, stop, _ in chain(*sources):
        start = row * (grid.columns + 1) + first
        longer = stop > stops[start]
        np.maximum.at(stops, start[longer], stop[longer].astype(np.int32))
    covered_until = np.maximum.accumulate(stops.reshape(grid.rows, -1)[:, :-1], axis=1)
    return covered_until > np.arange(grid.columns, dtype=np.int32)


def _interior_strips(features: Features, grid: Grid, progress: Progress) -> Iterator[_Strips]:
    """The cells whose centre is in a polygon, by the scanline method.

    A row of centres is inside a polygon from its first crossing of the outline to the second, from the third to the
    fourth, and so on.
    """
    segments, path = features.segments()
    y, x = grid.position(segments)
    top = _next_centre(_low(y), grid.rows)
    bottom = _next_centre(_high(y), grid.rows)
    polygon = features.path_polygon[path]
    edges = np.flatnonzero((polygon >= 0) & (bottom > top))

    # Working in bands of rows limits the memory, and keeps all crossings of one row together.
    crossing_count = int((bottom - top)[edges].sum())
    band_count = min(grid.rows, 1 + crossing_count // (10 * _BATCH))
    band_limits = np.linspace(0, grid.rows, band_count + 1).astype(np.intp)
    for start, stop in zip(band_limits[:-1], band_limits[1:]):
        progress.check()
        first_row = np.clip(top[edges], start, stop)
        index, step = runs(np.clip(bottom[edges], start, stop) - first_row)
        # From here on, each array has one item for each crossing of an edge and a row.
        row = first_row[index] + step
        edge = edges[index]
        share = (row + 0.5 - y[edge, 0]) / (y[edge, 1] - y[edge, 0])
        crossing_x = x[edge, 0] + share * (x[edge, 1] - x[edge, 0])
        column = _next_centre(crossing_x, grid.columns)
        # Sort by polygon, then row, then column.
        scanline = polygon[edge].astype(np.int64) * grid.rows + row
        order = np.argsort(scanline * (grid.columns + 1) + column)
        enters = order[::2]
        leaves = order[1::2]
        feature = features.path_feature[path[edge[enters]]]
        yield _Strips(row[enters], column[enters], column[leaves], feature)


def _next_centre(position: np.ndarray, count: int) -> np.ndarray:
    """The first of `count` rows or columns whose centre is at or after each position. `count` if there is none."""
    return np.clip(np.ceil(position - 0.5), 0, count).astype(np.intp)


def _buffer_strips(
    features: Features, grid: Grid, distance_m: float, progress: Progress, paths: np.ndarray | None = None
) -> Iterator[_Strips]:
    """The cells that each segment's buffer overlaps. `paths` is a mask of the paths to use."""
    segments, path = features.segments()
    y, x = grid.position(segments)
    radius = distance_m / grid.cell_m
    # A cell that only touches the edge of a buffer or a polygon stays free.
    # But a line with no buffer, along the side of a cell, must not disappear.
    has_no_area = (features.path_polygon[path] < 0) & (radius < 10 * _TOLERANCE_CELLS)
    margin = np.where(has_no_area, _TOLERANCE_CELLS, -_TOLERANCE_CELLS)
    top = np.clip(np.floor(_low(y) - radius - margin), 0, grid.rows).astype(np.intp)
    bottom = np.clip(np.ceil(_high(y) + radius + margin), 0, grid.rows).astype(np.intp)

    wanted = (bottom > top) & (_high(x) + radius + 1 > 0) & (_low(x) - radius - 1 < grid.columns)
    if paths is not None:
        wanted &= paths[path]
    edges = np.flatnonzero(wanted)
    x = x[edges]
    y = y[edges]
    top = top[edges]
    margin = margin[edges]
    feature = features.path_feature[path[edges]]
    for edge, step in batched_runs(bottom[edges] - top, progress):
        row = top[edge] + step
        west = -_eastern_limit(-x, y, radius, edge, row)
        east = _eastern_limit(x, y, radius, edge, row)
        first = np.clip(np.floor(west - margin[edge]), 0, grid.columns).astype(np.intp)
        stop = np.clip(np.ceil(east + margin[edge]), first, grid.columns).astype(np.intp)
        yield _Strips(row, first, stop, feature[edge])


def _eastern_limit(x: np.ndarray, y: np.ndarray, radius: float, edge: np.ndarray, row: np.ndarray) -> np.ndarray:
    """The largest x that the buffer of each segment `edge` reaches within its `row`.

    The buffer is convex, and reaches furthest east at the y of the segment's eastern end. So within a row it reaches
    furthest at the y that is nearest to that end. The boundary there is on a circle around one point of the segment:
    the point whose normal reaches that y, or else an end.
    """
    if not len(edge):
        return np.empty(0)
    batch = slice(edge[0], edge[-1] + 1)  # `edge` ascends
    x = x[batch]
    y = y[batch]
    edge = edge - edge[0]

    # Each segment is taken from its eastern end, as the vector (dx, dy).
    end_y = np.where(x[:, 1] > x[:, 0], y[:, 1], y[:, 0])
    dx = -np.abs(x[:, 1] - x[:, 0])
    dy = y[:, 0] + y[:, 1] - 2 * end_y
    is_horizontal = np.abs(dy) < 1e-12
    inverse_dy = np.where(is_horizontal, 0.0, 1 / np.where(is_horizontal, 1.0, dy))
    # The y part of the normal that points east and is as long as the radius.
    normal_y = -dx * np.sign(dy) * radius / np.maximum(np.hypot(dx, dy), 1e-12)

    nearest_y = np.clip(end_y[edge], row, row + 1) - end_y[edge]
    # How far along the segment the circle's centre is, from 0 to 1.
    share = np.clip((nearest_y - normal_y[edge]) * inverse_dy[edge], 0, 1)
    half_chord = np.sqrt(np.maximum(radius**2 - (nearest_y - share * dy[edge]) ** 2, 0))
    return _high(x)[edge] + share * dx[edge] + half_chord


def _thin_paths(features: Features, cell_m: float) -> np.ndarray:
    """A mask of the rings of thin polygons. A polygon's mean width is twice its area divided by its perimeter."""
    segments, path = features.segments()
    polygon = features.path_polygon
    segment_m = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
    path_m = np.bincount(path, segment_m, len(polygon))
    owner = np.cumsum(_starts_polygon(features)) - 1
    area_m2 = np.bincount(owner, ring_areas_m2(features))
    perimeter_m = np.bincount(owner, path_m)
    is_thin = 2 * area_m2 < _THIN_CELLS * cell_m * perimeter_m
    return is_thin[owner] & (polygon >= 0)


def _starts_polygon(features: Features) -> np.ndarray:
    """A mask of the paths whose polygon differs from that of the path before. For a ring, this means outer."""
    return np.diff(features.path_polygon, prepend=-2) != 0


def _low(ends: np.ndarray) -> np.ndarray:
    return np.minimum(ends[:, 0], ends[:, 1])


def _high(ends: np.ndarray) -> np.ndarray:
    return np.maximum(ends[:, 0], ends[:, 1])
