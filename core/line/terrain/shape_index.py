"""Finds what straight legs cross and what points are near, among many segments at once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...shapes import Shapes, batches, foot_on_segment, runs

_BUCKET_M = 100.0
_STRIP_M = 25.0
_BATCH_PAIRS = 100_000
_ROW_STRIDE = 1 << 32
_TOUCH_M = 1e-6


class ShapeIndex:
    """Square buckets that each list the segments within `reach_m`, or half a bucket if that is more."""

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
        east, north = (ends - starts).T / np.maximum(length_m, 1e-300)
        found = [(np.empty(0, np.intp), np.empty(0), np.empty(0))]
        for piece, segment in self._buckets.pairs(_key(self._bucket(middle))):
            leg = piece_leg[piece]
            origin = starts.take(leg, 0)
            first = self._first.take(segment, 0) - origin
            last = self._last.take(segment, 0) - origin
            first_off_m, last_off_m = (east[leg] * end[:, 1] - north[leg] * end[:, 0] for end in (first, last))
            sides = [np.sign(off_m) * (np.abs(off_m) > _TOUCH_M) for off_m in (first_off_m, last_off_m)]
            meets = np.flatnonzero(sides[0] != sides[1])
            leg, first_off_m, across_m = leg[meets], first_off_m[meets], (first_off_m - last_off_m)[meets]
            first_m, last_m = (east[leg] * end[meets, 0] + north[leg] * end[meets, 1] for end in (first, last))
            along_m = first_m + (last_m - first_m) * np.clip(first_off_m / across_m, 0, 1)
            angle_deg = np.degrees(np.arctan2(np.abs(across_m), np.abs(last_m - first_m)))
            on_leg = (along_m >= -_TOUCH_M) & (along_m <= length_m[leg] + _TOUCH_M)
            found.append((leg[on_leg], along_m.clip(0, length_m[leg])[on_leg], angle_deg[on_leg]))
        leg, along_m, angle_deg = (np.concatenate(column) for column in zip(*found))
        if not len(leg):
            return leg, along_m, angle_deg
        # Neighbouring pieces find a meeting twice, and so do two segments that join on the leg.
        order = np.lexsort((along_m, leg))
        leg = leg[order]
        along_m = along_m[order]
        new = np.flatnonzero(np.r_[True, (np.diff(leg) > 0) | (np.diff(along_m) > 1000 * _TOUCH_M)])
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
        inside = np.zeros(len(xy), bool)
        if self._polygons is not None:
            # A bucket with no segment is wholly in or wholly out, so one of its points answers for all.
            key = _key(self._bucket(xy))
            edged = self._buckets.ranges(key)[1] > 0
            _, first, same = np.unique(key[~edged], return_index=True, return_inverse=True)
            inside[~edged] = self._polygons.hold(xy[~edged][first])[same]
            inside[edged] = self._polygons.hold(xy[edged])
        return inside

    def _bucket(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray(np.floor(xy / self._bucket_m).astype(np.int64))


def _pieces(starts: np.ndarray, ends: np.ndarray, longest_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut segments evenly. For each piece: its segment, its middle, and the vector from there to its end."""
    counts = np.ceil(np.hypot(*(ends - starts).T) / longest_m).astype(np.intp).clip(1)
    segment, place = runs(counts)
    half = ((ends - starts) / (2 * counts[:, None])).take(segment, 0)
    return segment, starts.take(segment, 0) + (2 * place + 1)[:, None] * half, half


def _key(bucket: np.ndarray) -> np.ndarray:
    return np.asarray(bucket[:, 1] * _ROW_STRIDE + bucket[:, 0])


class _Table:
    """Items filed under integer keys."""

    def __init__(self, keys: np.ndarray, items: np.ndarray) -> None:
        order = np.lexsort((items, keys))
        keys = keys[order]
        items = items[order]
        new = np.r_[True, (np.diff(keys) > 0) | (np.diff(items) > 0)]
        self._items = items[new]
        self._keys, self._firsts, self._counts = np.unique(keys[new], return_index=True, return_counts=True)

    def ranges(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slot = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return self._firsts[slot], np.where(self._keys[slot] == keys, self._counts[slot], 0)

    def pairs(self, keys: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """In batches: the place of a key in `keys`, and an item filed under it."""
        firsts, counts = self.ranges(keys)
        for batch in batches(counts, _BATCH_PAIRS):
            query, place = runs(counts[batch])
            yield query + batch.start, self._items[firsts[batch][query] + place]


class _Polygons:
    """Winding numbers by a ray to the west. Outer rings count +1 and holes -1, so polygons may overlap."""

    def __init__(self, polygons: list[list[np.ndarray]]) -> None:
        rings = [
            ring if _is_anticlockwise(ring) == (place == 0) else ring[::-1]
            for polygon in polygons
            for place, ring in enumerate(polygon)
        ]
        self._edges = Shapes(rings).segments()
        strips = np.sort(np.floor(self._edges[:, :, 1] / _STRIP_M).astype(np.int64), axis=1)
        edge, place = runs(strips[:, 1] - strips[:, 0] + 1)
        self._strips = _Table(strips[edge, 0] + place, edge)

    def hold(self, xy: np.ndarray) -> np.ndarray:
        winding = np.zeros(len(xy))
        for point, edge in self._strips.pairs(np.floor(xy[:, 1] / _STRIP_M).astype(np.int64)):
            (x0, y0), (x1, y1) = (self._edges.take(edge, 0) - xy.take(point, 0)[:, None]).transpose(1, 2, 0)
            southward = (y0 > 0).astype(int) - (y1 > 0)
            winding += np.bincount(point, southward * (southward * (x0 * y1 - x1 * y0) > 0), len(xy))
        return winding > 0


def _is_anticlockwise(ring: np.ndarray) -> bool:
    x, y = (ring - ring[0]).T
    return bool((x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 0)
