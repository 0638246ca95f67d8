"""Finds what straight legs and points are near, among many segments at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...shapes import Shapes, batches, foot_on_segment, runs
from .approaches import TOUCH_M, Approaches

# The sides of the buckets and strips change only the speed, and the size of a batch only the
# memory.
_BUCKET_M = 100.0
_STRIP_M = 25.0
_BATCH_PAIRS = 100_000
# A bucket's key is its row times this, plus its column.
_ROW_STRIDE = 1 << 32


class ShapeIndex:
    """A spatial index of the segments of several sets of shapes, its *parts*. Each line or polygon is a *feature*.

    The plane is divided into square buckets. Each lists the segments within `reach_m` and half a bucket of it. So
    a piece of a leg that is no longer than a bucket finds all that it comes near in the bucket of its middle.
    """

    def __init__(self, parts: Sequence[Shapes], reach_m: float) -> None:
        lines = [line for part in parts for line in part.lines]
        polygons = [rings for part in parts for rings in part.polygons]
        self.reach_m = reach_m
        self.part_count = len(parts)
        self.has_polygons = bool(polygons)
        # The lines are numbered first, and then the polygons.
        feature_counts = [len(part.lines) for part in parts] + [len(part.polygons) for part in parts]
        self.part_of = runs(np.array(feature_counts))[0] % len(parts)
        segment_counts = [max(len(line) - 1, 1) for line in lines] + [_edge_count(rings) for rings in polygons]
        self.feature_of = runs(np.array(segment_counts))[0]
        self._polygons = _Polygons(polygons, len(lines)) if polygons else None

        segments = Shapes(lines, polygons).segments()
        self._first = segments[:, 0].copy()
        self._last = segments[:, 1].copy()
        self._ends = segments.reshape(-1, 4).T.copy()
        self._bucket_m = max(_BUCKET_M, reach_m)
        segment, middle, half = _pieces(self._first, self._last, self._bucket_m)
        margin_m = np.abs(half) + reach_m + self._bucket_m / 2 + 4 * TOUCH_M
        low = self._bucket(middle - margin_m)
        high = self._bucket(middle + margin_m)
        columns, rows = (high - low + 1).T
        piece, place = runs(columns * rows)
        row, column = np.divmod(place, columns[piece])
        self._buckets = _Table(_key(low)[piece] + row * _ROW_STRIDE + column, segment[piece])

    def approaches(self, starts: np.ndarray, ends: np.ndarray) -> tuple[Approaches, np.ndarray, np.ndarray]:
        """Each leg and segment that touch or are less than `reach_m` apart, and from where to where along the leg."""
        reach_m = max(self.reach_m - TOUCH_M, 2 * TOUCH_M)
        piece_leg, middle, _ = _pieces(starts, ends, self._bucket_m)
        length_m = np.hypot(*(ends - starts).T)
        east, north = (ends - starts).T / np.maximum(length_m, 1e-300)
        east[length_m == 0] = 1
        legs = np.vstack([starts.T, east, north])
        found = [np.empty(0, np.intp)]
        for piece, segment in self._buckets.pairs(_key(self._bucket(middle))):
            leg = piece_leg.take(piece)
            start_x, start_y, east, north = legs.take(leg, 1)
            first_x, first_y, last_x, last_y = self._ends.take(segment, 1)
            first_left_m = east * (first_y - start_y) - north * (first_x - start_x)
            last_left_m = east * (last_y - start_y) - north * (last_x - start_x)
            is_near = np.minimum(first_left_m, last_left_m) < reach_m
            is_near &= np.maximum(first_left_m, last_left_m) > -reach_m
            found.append((leg * len(self._first) + segment)[is_near])
        # Neighbouring pieces find the same segment.
        leg, segment = np.divmod(_distinct(np.concatenate(found)), len(self._first))

        start_x, start_y, east, north = legs.take(leg, 1)
        first_x, first_y, last_x, last_y = self._ends.take(segment, 1)
        near = Approaches(
            leg=leg,
            segment=segment,
            first_along_m=east * (first_x - start_x) + north * (first_y - start_y),
            first_left_m=east * (first_y - start_y) - north * (first_x - start_x),
            last_along_m=east * (last_x - start_x) + north * (last_y - start_y),
            last_left_m=east * (last_y - start_y) - north * (last_x - start_x),
            length_m=length_m.take(leg),
        )
        from_m, to_m = near.stretches_m(reach_m)
        on_leg = np.flatnonzero((to_m > 0) & (from_m < near.length_m))
        near = near.take(on_leg)
        return near, np.maximum(from_m[on_leg], 0), np.minimum(to_m[on_leg], near.length_m)

    def part_near(self, xy: np.ndarray, within_m: float) -> np.ndarray:
        """For each point (n, 2), a part that it is inside or less than `within_m` from, or -1. That is within reach."""
        part = np.full(len(xy), -1)
        for point, segment in self._buckets.pairs(_key(self._bucket(xy))):
            first = self._first.take(segment, 0)
            points = xy.take(point, 0)
            gap = foot_on_segment(points, first, self._last.take(segment, 0) - first) - points
            is_near = gap[:, 0] ** 2 + gap[:, 1] ** 2 < within_m**2
            part[point[is_near]] = self.part_of[self.feature_of[segment[is_near]]]
        point, polygon = self.polygons_at(xy)
        part[point] = self.part_of[polygon]
        return part

    def polygons_at(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a point (n, 2) and a feature that it is inside."""
        if self._polygons is None:
            return np.empty(0, np.intp), np.empty(0, np.intp)
        key = _key(self._bucket(xy))
        _, segment_counts = self._buckets.ranges(key)
        may_be_inside = segment_counts > 0
        # A bucket with no segment is wholly in or wholly out, so one of its points answers for all.
        far = np.flatnonzero(~may_be_inside)
        _, sample, bucket = np.unique(key[far], return_index=True, return_inverse=True)
        bucket_is_inside = np.zeros(len(sample), bool)
        bucket_is_inside[self._polygons.containing(xy[far[sample]])[0]] = True
        may_be_inside[far] = bucket_is_inside[bucket]
        tested = np.flatnonzero(may_be_inside)
        point, polygon = self._polygons.containing(xy[tested])
        return tested[point], polygon

    def _bucket(self, xy: np.ndarray) -> np.ndarray:
        return np.floor(xy / self._bucket_m).astype(np.int64)


def _distinct(numbers: np.ndarray) -> np.ndarray:
    """Like `np.unique`, but faster for numbers that are nearly in order."""
    numbers = np.sort(numbers, kind="stable")
    is_new = np.ones(len(numbers), bool)
    is_new[1:] = numbers[1:] > numbers[:-1]
    return numbers[is_new]


def _edge_count(rings: list[np.ndarray]) -> int:
    return sum(len(ring) - 1 for ring in rings)


def _pieces(starts: np.ndarray, ends: np.ndarray, longest_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut segments evenly. For each piece: its segment, its middle, and the vector from there to its end."""
    counts = np.ceil(np.hypot(*(ends - starts).T) / longest_m).astype(np.intp).clip(1)
    segment, place = runs(counts)
    half = ((ends - starts) / (2 * counts[:, None])).take(segment, 0)
    return segment, starts.take(segment, 0) + (2 * place + 1)[:, None] * half, half


def _key(bucket: np.ndarray) -> np.ndarray:
    return bucket[:, 1] * _ROW_STRIDE + bucket[:, 0]


class _Table:
    """A map from integer keys to lists of items, in which many keys can be looked up at once."""

    def __init__(self, keys: np.ndarray, items: np.ndarray) -> None:
        order = np.lexsort((items, keys))
        keys = keys[order]
        items = items[order]
        new = np.r_[True, (np.diff(keys) > 0) | (np.diff(items) > 0)]
        self._items = items[new]
        self._keys, self._firsts, self._counts = np.unique(keys[new], return_index=True, return_counts=True)

    def ranges(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each key, the place of its first item and the number of its items."""
        slot = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return self._firsts[slot], np.where(self._keys[slot] == keys, self._counts[slot], 0)

    def pairs(self, keys: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """In batches: the place of a key in `keys`, and one of its items."""
        firsts, counts = self.ranges(keys)
        for batch in batches(counts, _BATCH_PAIRS):
            query, place = runs(counts[batch])
            yield query + batch.start, self._items[firsts[batch][query] + place]


class _Polygons:
    """Tests points against polygons, by the winding number along a ray to the west.

    Outer rings count +1 and holes -1. The edges are indexed by strips that run east to west.
    """

    def __init__(self, polygons: list[list[np.ndarray]], first_feature: int) -> None:
        rings = []
        for outer, *holes in filter(None, polygons):
            rings.append(outer if _is_anticlockwise(outer) else outer[::-1])
            rings += [hole[::-1] if _is_anticlockwise(hole) else hole for hole in holes]
        self._edges = Shapes(polygons=[rings]).segments()
        self._feature_of = first_feature + runs(np.array([_edge_count(each) for each in polygons]))[0]
        south_strip, north_strip = np.sort(_strip(self._edges[:, :, 1]), axis=1).T
        edge, place = runs(north_strip - south_strip + 1)
        self._strips = _Table(south_strip[edge] + place, edge)

    def containing(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a point and a feature that it is inside."""
        found = [(np.empty(0, np.intp), np.empty(0, np.intp))]
        for point, edge in self._strips.pairs(_strip(xy[:, 1])):
            from_point = self._edges.take(edge, 0) - xy.take(point, 0)[:, None]
            x0, y0 = from_point[:, 0].T
            x1, y1 = from_point[:, 1].T
            # 1 for an edge that passes the point going south, -1 going north, and 0 for one that
            # does not pass it.
            southward = (y0 > 0).astype(int) - (y1 > 0)
            west = np.flatnonzero(southward * (x0 * y1 - x1 * y0) > 0)
            point = point[west]
            feature = self._feature_of[edge[west]]
            # A point's edges come in order, so those of one polygon are together.
            is_new = np.ones(len(west), bool)
            is_new[1:] = (point[1:] != point[:-1]) | (feature[1:] != feature[:-1])
            new = np.flatnonzero(is_new)
            inside = new[np.add.reduceat(southward[west], new) > 0]
            found.append((point[inside], feature[inside]))
        point, feature = map(np.concatenate, zip(*found))
        return point, feature


def _strip(y: np.ndarray) -> np.ndarray:
    return np.floor(y / _STRIP_M).astype(np.int64)


def _is_anticlockwise(ring: np.ndarray) -> bool:
    x, y = (ring - ring[0]).T
    return bool((x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 0)
