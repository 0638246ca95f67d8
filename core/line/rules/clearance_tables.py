"""How tall the far tower of each span of a leg must be, for the hot wire to clear all that lies between.

Catenaries of one constant C from one point never cross, so one number orders them: w = exp(asinh(first slope)).
The one through a point x ahead and y higher has w = (q + sqrt(1 + q^2)) / e, with e = exp(x / 2C) and
q = y / (C (e - 1/e)). A span clears when its own w is at least the running maximum of its obstacles' w.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...progress import Progress
from ..terrain.profile import Profile

_SLAB_VALUES = 120_000
_NEAREST_M = 0.01
_LOWEST_W = 1e-3


def obstacles(profile: Profile, catenary_m: float) -> np.ndarray:
    """Which points can be the nearest to a wire. In a hollow that is more curved than the wire, none can."""
    run_m = np.diff(profile.along_m)
    climb_m = np.diff(profile.ground_m)
    behind_m = run_m[:-1]
    ahead_m = run_m[1:]
    # With twice the curvature of a level wire, which a wire has at a slope of 60 degrees.
    bulge = climb_m[:-1] * ahead_m - climb_m[1:] * behind_m + behind_m * ahead_m * (behind_m + ahead_m) / catenary_m
    kept = np.ones(len(profile.leg), bool)
    kept[1:-1] = (bulge > -1e-6) | (profile.leg[:-2] != profile.leg[2:])
    kept[profile.crossing_point] = True
    return kept


def windows(values: np.ndarray, width: int) -> np.ndarray:
    """A view [..., first, offset] of each run of `width` along the last axis."""
    shape = (*values.shape[:-1], values.shape[-1] - width + 1, width)
    return as_strided(values, shape, (*values.strides, values.strides[-1]))


def least_heights_m(
    catenary_m: float,
    heights_m: np.ndarray,
    step_m: float,
    steps: np.ndarray,
    ground_m: np.ndarray,
    along_m: np.ndarray,
    floor_m: np.ndarray,
    progress: Progress,
) -> np.ndarray:
    """[near level, near station, span], true to a millimetre. Spans that run past the leg's end hold nonsense.

    `ground_m` is at the stations, and goes on for `steps[-1]` past the last. The wire must be above `floor_m` at
    `along_m`. Single precision is twice as quick, so levels should be relative to the leg's own.
    """
    stations = len(ground_m) - steps[-1] - steps[0]
    fewest = steps[0]
    most = steps[-1]
    station_m = np.arange(len(ground_m)) * step_m
    passed = np.searchsorted(along_m, station_m, "right")
    far_passed, far_ground_m = (windows(values[fewest:], len(steps)) for values in (passed, ground_m))
    e = np.exp(steps * step_m / (2 * catenary_m))
    rising, falling = (catenary_m / 2 * np.array([e * e - 1, 1 - 1 / (e * e)])).astype(np.float32)
    heights_m = heights_m.astype(np.float32)[:, None]
    floor_m = floor_m.astype(np.float32)
    least_m = np.empty((len(heights_m), stations, len(steps)), np.float32)
    slab = max(_SLAB_VALUES // (len(heights_m) * most), 64)
    for first in range(0, stations, slab):
        progress.check()
        near = slice(first, min(first + slab, stations))
        tops_m = ground_m[near] + heights_m
        counts = far_passed[near] - passed[near, None]
        ahead = passed[near] + np.arange(counts[:, -1].max())[:, None]
        run_m = (along_m.take(ahead, mode="clip") - station_m[near]).astype(np.float32)
        running = _running_w(catenary_m, run_m, floor_m.take(ahead, mode="clip")[:, None] - tops_m)
        counts *= tops_m.size
        counts += np.arange(len(counts))[:, None]
        for level, heights in enumerate(least_m[:, near]):
            w = running.ravel()[level * len(counts) :].take(counts)
            np.multiply(w, rising, out=heights)
            heights -= np.divide(falling, w, out=w)
            heights += tops_m[level, :, None]
            heights -= far_ground_m[near]
    return least_m


def _running_w(catenary_m: float, run_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    """[obstacles passed, level, station], from `run_m` [obstacle, station] and `rise_m` [obstacle, level, station]."""
    half = np.maximum(run_m, _NEAREST_M)[:, None] / np.float32(2 * catenary_m)
    square = half * half
    # The series keeps the digits that e - 1/e would lose close to the tower.
    sinh = half * (1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040 + square / 362880))))
    q = rise_m
    q /= np.float32(2 * catenary_m) * sinh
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
