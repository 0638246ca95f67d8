"""The fast form of clearance for the spotter: how tall the far tower of every span of a leg must be.

Catenaries of one constant C from one point never cross, so one number orders them from low to high:
w = exp(asinh(first slope)). The one through a point x ahead and y higher has w = (q + sqrt(1 + q^2)) / e, with
e = exp(x / 2C) and q = y / (C (e - 1/e)). A wire clears an *obstacle*, a point of the floor, if its w is at least the
obstacle's. So the running maximum of w gives the lowest wire that clears, for all spans from one tower top.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...progress import Progress
from ...shapes import runs
from ..terrain.profile import Profile

# The stations are taken in batches whose tables have about so many values, to bound the memory.
_VALUES_AT_ONCE = 120_000
_FEWEST_STATIONS_AT_ONCE = 64
# An obstacle right at the tower counts as this far from it, to avoid a division by 0.
_NEAREST_M = 0.01
# Below the w of any real wire. It stands for "nothing to clear yet".
_LOWEST_W = 1e-3


def obstacles(profile: Profile, floor_m: np.ndarray, catenary_m: float) -> np.ndarray:
    """Which points of a profile's floor can be the nearest to a wire. In a dip more curved than the wire, none can."""
    run_m = np.diff(profile.along_m)
    climb_m = np.diff(floor_m)
    behind_m = run_m[:-1]
    ahead_m = run_m[1:]
    # Both terms are a height above the chord between the two neighbours, times the length of that
    # chord. The wire is given twice the curvature of a level one, which it has at a slope of 60
    # degrees.
    floor_bulge = climb_m[:-1] * ahead_m - climb_m[1:] * behind_m
    wire_sag = behind_m * ahead_m * (behind_m + ahead_m) / catenary_m
    ends_leg = profile.leg[:-2] != profile.leg[2:]
    kept = np.ones(len(profile.leg), bool)
    kept[1:-1] = (floor_bulge + wire_sag > -1e-6) | ends_leg
    return kept


def windows(values: np.ndarray, width: int) -> np.ndarray:
    """A view [..., first, offset] of each `width` values in a row along the last axis."""
    shape = (*values.shape[:-1], values.shape[-1] - width + 1, width)
    return as_strided(values, shape, (*values.strides, values.strides[-1]))


def least_heights_m(
    catenary_m: float,
    heights_m: np.ndarray,
    step_m: float,
    span_steps: np.ndarray,
    ground_m: np.ndarray,
    obstacle_m: np.ndarray,
    floor_m: np.ndarray,
    progress: Progress,
) -> np.ndarray:
    """The least height of the far tower, [near level, near station, span], true to a millimetre.

    Stations are `step_m` apart, and the spans are `span_steps` long, which are consecutive numbers.
    `ground_m` is at the stations, and goes on for the longest span past the leg's end. The values
    of spans that end there mean nothing. The wire must be above `floor_m` at the distances
    `obstacle_m`.

    The work is in single precision, which is twice as quick. So the ground and the floor should be
    measured from a point of the leg, and not from sea level.
    """
    shortest = span_steps[0]
    longest = span_steps[-1]
    near_count = len(ground_m) - longest - shortest
    station_m = np.arange(len(ground_m)) * step_m
    # For each station, the number of obstacles up to it.
    passed = np.searchsorted(obstacle_m, station_m, "right")
    # [near station, span]
    far_passed = windows(passed[shortest:], len(span_steps))
    far_ground_m = windows(ground_m[shortest:], len(span_steps))
    # At the end of each span, a wire is w * rising_m - falling_m / w above its start.
    e = np.exp(span_steps * step_m / (2 * catenary_m))
    rising_m = (catenary_m / 2 * (e * e - 1)).astype(np.float32)
    falling_m = (catenary_m / 2 * (1 - 1 / (e * e))).astype(np.float32)

    heights_m = heights_m.astype(np.float32)[:, None]
    floor_m = floor_m.astype(np.float32)
    least_m = np.empty((len(heights_m), near_count, len(span_steps)), np.float32)
    batch_size = max(_VALUES_AT_ONCE // (len(heights_m) * longest), _FEWEST_STATIONS_AT_ONCE)
    for first in range(0, near_count, batch_size):
        progress.check()
        near = slice(first, min(first + batch_size, near_count))
        tops_m = ground_m[near] + heights_m
        obstacle_counts = far_passed[near] - passed[near, None]
        # [obstacles passed, near station]
        obstacle = passed[near] + np.arange(obstacle_counts[:, -1].max())[:, None]
        run_m = (obstacle_m.take(obstacle, mode="clip") - station_m[near]).astype(np.float32)
        rise_m = floor_m.take(obstacle, mode="clip")[:, None] - tops_m
        running_w = _running_w(catenary_m, run_m, rise_m).ravel()

        # For each span, the index of [its obstacle count, level 0, its near station] in the flat
        # table.
        station_count = len(obstacle_counts)
        index = obstacle_counts * tops_m.size
        index += np.arange(station_count)[:, None]
        for level, far_height_m in enumerate(least_m[:, near]):
            w = running_w[level * station_count :].take(index)
            np.multiply(w, rising_m, out=far_height_m)
            far_height_m -= np.divide(falling_m, w, out=w)
            far_height_m += tops_m[level, :, None]
            far_height_m -= far_ground_m[near]
    return least_m


def least_rises_m(
    catenary_m: np.ndarray,
    near_m: np.ndarray,
    far_m: np.ndarray,
    near_ground_m: np.ndarray,
    heights_m: np.ndarray,
    obstacle_m: np.ndarray,
    floor_m: np.ndarray,
) -> np.ndarray:
    """The least rise of some spans, [span, near level]. This form is for spans that each have their own constant.

    The first four arrays have a value for each span, which goes from the distance `near_m` to `far_m`.
    """
    first = np.searchsorted(obstacle_m, near_m, "right")
    counts = np.searchsorted(obstacle_m, far_m, "right") - first
    span, obstacle = runs(counts)
    obstacle += first[span]
    twice_m = (2 * catenary_m).astype(np.float32)[span]
    half = np.maximum(obstacle_m[obstacle] - near_m[span], _NEAREST_M).astype(np.float32) / twice_m
    # [near level, obstacle of a span]
    q = (floor_m[obstacle] - near_ground_m[span]).astype(np.float32) - heights_m.astype(np.float32)[:, None]
    q /= twice_m * _sinh(half)
    each_w = (q + np.sqrt(q * q + 1)) * np.exp(-half)
    w = np.full((len(near_m), len(heights_m)), _LOWEST_W)
    if len(span):
        w[counts > 0] = np.maximum.reduceat(each_w, (np.cumsum(counts) - counts)[counts > 0], axis=1).T.clip(_LOWEST_W)
    growth = np.exp((far_m - near_m) / catenary_m)[:, None]
    return catenary_m[:, None] / 2 * (w * (growth - 1) - (1 - 1 / growth) / w)


def _sinh(half: np.ndarray) -> np.ndarray:
    """The series keeps the digits that e - 1/e would lose close to the tower."""
    square = half * half
    return half * (1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040 + square / 362880))))


def _running_w(catenary_m: float, run_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    """The greatest w of the first so many obstacles, [count, level, station].

    Each obstacle is `run_m` [obstacle, station] ahead of a tower top and `rise_m` [obstacle, level,
    station] above it. `rise_m` is overwritten, for speed.
    """
    half = np.maximum(run_m, _NEAREST_M)[:, None] / np.float32(2 * catenary_m)
    q = rise_m
    q /= np.float32(2 * catenary_m) * _sinh(half)
    running = np.empty((len(q) + 1, *q.shape[1:]), np.float32)
    running[0] = _LOWEST_W
    w = np.square(q, out=running[1:])
    w += 1
    np.sqrt(w, out=w)
    w += q
    w *= np.exp(-half)
    for before, row in zip(running, w):
        np.maximum(before, row, out=row)
    return running
