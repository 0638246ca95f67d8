"""Finds what straight legs cross and what points are near, among many segments at once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...shapes import Shapes, batches, foot_on_segment, runs

# The sides of the buckets and strips change only the speed, and the size of a batch only the
# memory.
_BUCKET_M = 100.0
_STRIP_M = 25.0
_BATCH_PAIRS = 100_000
# A bucket's key is its row times this, plus its column.
_ROW_STRIDE = 1 << 32
# A point this near to a line is on it.
_TOUCH_M = 1e-6
# Meetings this near to each other on a leg are one.
_SAME_MEETING_M = 1000 * _TOUCH_M


class ShapeIndex:
    """A spatial index of the segments of some shapes.

    The plane is divided into square buckets. Each lists the segments within `reach_m` of it, or
    within half a bucket if that is more.
    """

    def __init__(self, shapes: Shapes, reach_m: float) -> None:
        segments = shapes.segments()
        self.reach_m = reach_m
        self._bucket_m = max(_BUCKET_M, reach_m)
        self._first = segments[:, 0]
        self._last = segments[:, 1]
        segment, middle, half = _pieces(self._first, self._last, self._bucket_m)
        margin_m = np.abs(half) + max(reach_m, self._bucket_m / 2) + 2 * _TOUCH_M
        low = self._bucket(middle - margin_m)
        high = self._bucket(middle + margin_m)
        columns, rows = (high - low + 1).T
        piece, place = runs(columns * rows)
        row, column = np.divmod(place, columns[piece])
        self._buckets = _Table(_key(low)[piece] + row * _ROW_STRIDE + column, segment[piece])
        self._polygons = _Polygons(shapes.polygons) if shapes.polygons else None

    def crossed(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each meeting of a leg and a segment, in order: the leg, the distance along it, and the angle up to 90."""
        piece_leg, middle, _ = _pieces(starts, ends, self._bucket_m)
        length_m = np.hypot(*(ends - starts).T)
        direction = (ends - starts) / np.maximum(length_m, 1e-300)[:, None]
        found = [(np.empty(0, np.intp), np.empty(0), np.empty(0))]
        for piece, segment in self._buckets.pairs(_key(self._bucket(middle))):
            leg = piece_leg[piece]
            origin = starts.take(leg, 0)
            first = self._first.take(segment, 0) - origin
            last = self._last.take(segment, 0) - origin
            pair, along_m, angle_deg = _meetings(direction.take(leg, 0), first, last)
            leg = leg[pair]
            on_leg = (along_m >= -_TOUCH_M) & (along_m <= length_m[leg] + _TOUCH_M)
            along_m = along_m.clip(0, length_m[leg])
            found.append((leg[on_leg], along_m[on_leg], angle_deg[on_leg]))
        leg, along_m, angle_deg = map(np.concatenate, zip(*found))
        if not len(leg):
            return leg, along_m, angle_deg
        # Neighbouring pieces find a meeting twice, and so do two segments that join on the leg.
        order = np.lexsort((along_m, leg))
        leg = leg[order]
        along_m = along_m[order]
        is_new = (np.diff(leg) > 0) | (np.diff(along_m) > _SAME_MEETING_M)
        new = np.flatnonzero(np.r_[True, is_new])
        return leg[new], along_m[new], np.minimum.reduceat(angle_deg[order], new)

    def near(self, xy: np.ndarray) -> np.ndarray:
        """Whether each point (n, 2) is inside a polygon, or less than `reach_m` from a segment."""
        near = self.inside(xy)
        for point, segment in self._buckets.pairs(_key(self._bucket(xy))):
            first = self._first.take(segment, 0)
            points = xy.take(point, 0)
            gap = foot_on_segment(points, first, self._last.take(segment, 0) - first) - points
            near[point[gap[:, 0] ** 2 + gap[:, 1] ** 2 < self.reach_m**2]] = True
        return near

    def inside(self, xy: np.ndarray) -> np.ndarray:
        """Whether each point (n, 2) is inside a polygon."""
        inside = np.zeros(len(xy), bool)
        if self._polygons is not None:
            key = _key(self._bucket(xy))
            _, segment_counts = self._buckets.ranges(key)
            near_edge = segment_counts > 0
            inside[near_edge] = self._polygons.contain(xy[near_edge])
            # A bucket with no segment is wholly in or wholly out, so one of its points answers for
            # all.
            _, sample, bucket = np.unique(key[~near_edge], return_index=True, return_inverse=True)
            inside[~near_edge] = self._polygons.contain(xy[~near_edge][sample])[bucket]
        return inside

    def _bucket(self, xy: np.ndarray) -> np.ndarray:
        return np.floor(xy / self._bucket_m).astype(np.int64)


def _meetings(direction: np.ndarray, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which segments meet their line, how far along that line, and at what angle.

    Each line goes through the origin in its unit `direction`, and its segment runs from `first` to
    `last`.
    """
    east, north = direction.T
    first_left_m = east * first[:, 1] - north * first[:, 0]
    last_left_m = east * last[:, 1] - north * last[:, 0]
    meets = np.flatnonzero(_side(first_left_m) != _side(last_left_m))
    east = east[meets]
    north = north[meets]
    first_along_m = east * first[meets, 0] + north * first[meets, 1]
    last_along_m = east * last[meets, 0] + north * last[meets, 1]
    forward_m = last_along_m - first_along_m
    across_m = first_left_m[meets] - last_left_m[meets]
    along_m = first_along_m + forward_m * np.clip(first_left_m[meets] / across_m, 0, 1)
    return meets, along_m, np.degrees(np.arctan2(np.abs(across_m), np.abs(forward_m)))


def _side(left_m: np.ndarray) -> np.ndarray:
    """1 to the left of a line, -1 to the right, and 0 on it."""
    return np.sign(left_m) * (np.abs(left_m) > _TOUCH_M)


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

    Outer rings count +1 and holes -1, so polygons may overlap. The edges are indexed by strips that
    run east to west.
    """

    def __init__(self, polygons: list[list[np.ndarray]]) -> None:
        rings = []
        for outer, *holes in filter(None, polygons):
            rings.append(outer if _is_anticlockwise(outer) else outer[::-1])
            rings += [hole[::-1] if _is_anticlockwise(hole) else hole for hole in holes]
        self._edges = Shapes(rings).segments()
        south_strip, north_strip = np.sort(_strip(self._edges[:, :, 1]), axis=1).T
        edge, place = runs(north_strip - south_strip + 1)
        self._strips = _Table(south_strip[edge] + place, edge)

    def contain(self, xy: np.ndarray) -> np.ndarray:
        winding = np.zeros(len(xy))
        for point, edge in self._strips.pairs(_strip(xy[:, 1])):
            from_point = self._edges.take(edge, 0) - xy.take(point, 0)[:, None]
            x0, y0 = from_point[:, 0].T
            x1, y1 = from_point[:, 1].T
            # 1 for an edge that passes the point going south, -1 going north, and 0 for one that
            # does not pass it.
            southward = (y0 > 0).astype(int) - (y1 > 0)
            is_west = southward * (x0 * y1 - x1 * y0) > 0
            winding += np.bincount(point, southward * is_west, len(xy))
        return winding > 0


def _strip(y: np.ndarray) -> np.ndarray:
    return np.floor(y / _STRIP_M).astype(np.int64)


def _is_anticlockwise(ring: np.ndarray) -> bool:
    x, y = (ring - ring[0]).T
    return bool((x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 0)
