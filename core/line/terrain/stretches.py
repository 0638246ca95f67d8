"""The stretches of straight legs that lie over or near the shapes of one index. This is geometry in plan only.

A *track* is one leg together with one part of the index, as the number `leg * part_count + part`. Stretches join only
on the same track, so that each belongs to one class of features.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .approaches import TOUCH_M, Approaches
from .shape_index import ShapeIndex

# Meetings this near to each other on a leg are one.
SAME_MEETING_M = 1000 * TOUCH_M


class Stretches(NamedTuple):
    """A row for each crossing and each near pass. `Crossings` describes the columns."""

    track: np.ndarray
    feature: np.ndarray
    from_m: np.ndarray
    to_m: np.ndarray
    at_m: np.ndarray
    over_to_m: np.ndarray
    angle_deg: np.ndarray
    distance_m: np.ndarray
    is_near_pass: np.ndarray


class _Crossed(NamedTuple):
    """The places where legs are right over shapes, in order of track and then along it."""

    track: np.ndarray
    feature: np.ndarray
    from_m: np.ndarray
    to_m: np.ndarray
    angle_deg: np.ndarray


def find_stretches(index: ShapeIndex, starts: np.ndarray, ends: np.ndarray) -> Stretches:
    """Those of the legs from `starts` (n, 2) to `ends`. They cover all that is within the index's reach of a shape."""
    near, near_from_m, near_to_m = index.approaches(starts, ends)
    near_track = near.leg * index.part_count + index.part_of[index.feature_of[near.segment]]
    length_m = np.hypot(*(ends - starts).T)
    # A track times this, plus a place on it, is one number that sorts by both.
    stride_m = float(length_m.max(initial=0)) + 1
    crossed = _meetings(index, near, near_track)
    if index.has_polygons:
        crossed = _join_over_polygons(index, starts, ends, crossed)

    stretch, from_m, to_m = _merge(
        np.concatenate([crossed.track, near_track]),
        np.concatenate([crossed.from_m, near_from_m]),
        np.concatenate([crossed.to_m, near_to_m]),
        stride_m,
    )
    crossed_stretch = stretch[: len(crossed.track)]
    near_stretch = stretch[len(crossed.track) :]
    crossings = _widened(crossed, crossed_stretch, from_m, to_m, index.reach_m)

    is_crossed = np.zeros(len(from_m), bool)
    is_crossed[crossed_stretch] = True
    beside = np.flatnonzero(~is_crossed[near_stretch])
    at_m, distance_m = near.take(beside).nearest()
    nearest = _least_of_each(near_stretch[beside], distance_m, len(from_m))
    row = beside[nearest]
    near_passes = Stretches(
        track=near_track[row],
        feature=index.feature_of[near.segment[row]],
        from_m=from_m[near_stretch[row]],
        to_m=to_m[near_stretch[row]],
        at_m=at_m[nearest],
        over_to_m=at_m[nearest],
        angle_deg=np.full(len(row), np.nan),
        distance_m=distance_m[nearest],
        is_near_pass=np.ones(len(row), bool),
    )
    return Stretches(*map(np.concatenate, zip(crossings, near_passes)))


def _meetings(index: ShapeIndex, near: Approaches, near_track: np.ndarray) -> _Crossed:
    """The points where legs meet segments. Two segments that join on a leg meet it once, at the flatter angle."""
    rows, along_m, angle_deg = near.meetings()
    order = np.lexsort((along_m, near_track[rows]))
    rows = rows[order]
    track = near_track[rows]
    along_m = along_m[order]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (track[1:] > track[:-1]) | (along_m[1:] - along_m[:-1] > SAME_MEETING_M)
    new = np.flatnonzero(is_new)
    feature = index.feature_of[near.segment[rows[new]]]
    return _Crossed(track[new], feature, along_m[new], along_m[new], np.minimum.reduceat(angle_deg[order], new))


def _join_over_polygons(index: ShapeIndex, starts: np.ndarray, ends: np.ndarray, points: _Crossed) -> _Crossed:
    """Points with nothing but polygon between them belong to one crossing."""
    vector = ends - starts
    length_m = np.hypot(*vector.T)
    # A leg that meets no edge of a polygon may still lie wholly over it.
    inner_leg, polygon = index.polygons_at(starts)
    tracks = np.union1d(points.track, inner_leg * index.part_count + index.part_of[polygon])
    if not len(tracks):
        return points

    # A leg may start or end over a polygon, so its ends are points too. They have no angle and no feature.
    no_angle = np.full(len(tracks), np.nan)
    no_feature = np.full(len(tracks), -1)
    track = np.concatenate([tracks, points.track, tracks])
    order = np.argsort(track, kind="stable")
    track = track[order]
    along_m = np.concatenate([np.zeros(len(tracks)), points.from_m, length_m[tracks // index.part_count]])[order]
    angle_deg = np.concatenate([no_angle, points.angle_deg, no_angle])[order]
    feature = np.concatenate([no_feature, points.feature, no_feature])[order]

    # Test the middle between each point and the next one on its track.
    point = np.flatnonzero(np.diff(track) == 0)
    leg, part = np.divmod(track[point], index.part_count)
    middle_share = (along_m[point] + along_m[point + 1]) / 2 / np.maximum(length_m[leg], 1e-300)
    middle, polygon = index.polygons_at(starts[leg] + middle_share[:, None] * vector[leg])
    is_own = index.part_of[polygon] == part[middle]
    polygon_follows = np.zeros(len(track), bool)
    polygon_follows[point[middle[is_own]]] = True
    feature[point[middle[is_own]]] = polygon[is_own]

    last = np.flatnonzero(~polygon_follows)
    first = np.r_[0, last[:-1] + 1]
    # A leg's end by itself is no crossing.
    is_crossing = (last > first) | ~np.isnan(angle_deg[first])
    first = first[is_crossing]
    last = last[is_crossing]
    flatter_deg = np.fmin(angle_deg[first], angle_deg[last])
    return _Crossed(track[first], feature[first], along_m[first], along_m[last], flatter_deg)


def _merge(
    track: np.ndarray, from_m: np.ndarray, to_m: np.ndarray, stride_m: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join the intervals of a track that overlap: the stretch of each interval, and each stretch's from and to."""
    start_m = track * stride_m + from_m
    order = np.argsort(start_m, kind="stable")
    reached_m = np.maximum.accumulate((track * stride_m + to_m)[order])
    is_new = np.ones(len(order), bool)
    is_new[1:] = start_m[order[1:]] > reached_m[:-1] + SAME_MEETING_M
    stretch = np.empty(len(order), np.intp)
    stretch[order] = np.cumsum(is_new) - 1
    new = np.flatnonzero(is_new)
    return stretch, np.minimum.reduceat(from_m[order], new), np.maximum.reduceat(to_m[order], new)


def _widened(crossed: _Crossed, stretch: np.ndarray, from_m: np.ndarray, to_m: np.ndarray, reach_m: float) -> Stretches:
    """Each crossing with its stretch.

    Crossings in the same stretch divide it halfway between them, but each keeps at least what lies within reach of a
    straight feature at its angle.
    """
    own_from_m = from_m[stretch]
    own_to_m = to_m[stretch]
    before = np.flatnonzero(stretch[1:] == stretch[:-1])
    after = before + 1
    halfway_m = (crossed.to_m[before] + crossed.from_m[after]) / 2
    within_m = reach_m / np.fmax(np.sin(np.radians(crossed.angle_deg)), 1e-9)
    own_to_m[before] = np.clip(crossed.to_m[before] + within_m[before], halfway_m, own_to_m[before])
    own_from_m[after] = np.clip(crossed.from_m[after] - within_m[after], own_from_m[after], halfway_m)
    return Stretches(
        track=crossed.track,
        feature=crossed.feature,
        from_m=own_from_m,
        to_m=own_to_m,
        at_m=crossed.from_m,
        over_to_m=crossed.to_m,
        angle_deg=crossed.angle_deg,
        distance_m=np.zeros(len(stretch)),
        is_near_pass=np.zeros(len(stretch), bool),
    )


def _least_of_each(group: np.ndarray, values: np.ndarray, group_count: int) -> np.ndarray:
    """For each group that has any rows, one row with its least value."""
    order = np.argsort(-values)
    least = np.full(group_count, -1)
    # Of several values that go to one place, the last stays.
    least[group[order]] = order
    return least[least >= 0]
