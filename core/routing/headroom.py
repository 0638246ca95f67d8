"""How high the wire must pass over stations, and which catenaries do. Tables are [station, leg]."""

from __future__ import annotations

import numpy as np

from ..line.crossings import Crossings
from ..line.design import Design
from ..shapes import runs

# Rounding must not turn a span that barely clears here into one that barely fails in the spotter.
SAFETY_M = 0.01


def raise_at_crests(floor_m: np.ndarray, ground_m: np.ndarray) -> None:
    """A crest between two stations shows as a downward turn at both. Adds its height above their chord."""
    if len(ground_m) > 3:
        turn_m = np.maximum(2 * ground_m[1:-1] - ground_m[:-2] - ground_m[2:], np.float32(1e-6))
        crest_m = turn_m[:-1] * turn_m[1:] / (turn_m[:-1] + turn_m[1:]) * np.float32(0.5)
        floor_m[1:-2] += crest_m
        floor_m[2:-1] += crest_m


def crossed_stations(
    found: Crossings, step_m: np.ndarray, counts: np.ndarray, nearest: bool
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The crossing at each of some places in a table: the stations on both sides of it, or only the nearest."""
    first, last = found.from_m / step_m[found.leg], found.to_m / step_m[found.leg]
    first, last = (first.round(), last.round()) if nearest else (np.floor(first), np.ceil(last))
    crossing, place = runs((np.minimum(last, counts[found.leg]) - first + 1).astype(np.intp))
    return crossing, (first.astype(np.intp)[crossing] + place, found.leg[crossing])


class Catenaries:
    """The hot wires from a tower top to the stations ahead. `place` picks from those, and 0 is one step ahead.

    `core.line.legs` explains w, the number that orders the catenaries from one tower top.
    """

    def __init__(self, design: Design, step_m: np.ndarray, steps: int) -> None:
        self.span_m = np.arange(1, steps + 1)[:, None] * step_m
        e = np.exp(self.span_m / (2 * design.catenary_hot_m))
        level_m = design.catenary_hot_m * (e - 1 / e)
        self._per_level_m, self._per_e, self.level_m2, self._rising, self._falling = np.array(
            [1 / level_m, 1 / e, level_m**2, level_m * e / 2, level_m / e / 2], np.float32
        )

    def w(self, place: int | slice, rise_m: np.ndarray) -> np.ndarray:
        """Of the wire that passes this far above the tower top there. Overwrites `rise_m`, for speed."""
        rise_m *= self._per_level_m[place]
        w = np.square(rise_m)
        w += 1
        np.sqrt(w, out=w)
        w += rise_m
        w *= self._per_e[place]
        return np.asarray(w)

    def rise_m(self, place: int | slice, w: np.ndarray) -> np.ndarray:
        """How far above the tower top that wire passes there."""
        rise_m = w * self._rising[place]
        rise_m -= self._falling[place] / w
        return np.asarray(rise_m)


def weight_span_m(design: Design, span_m: np.ndarray, above_m: np.ndarray) -> np.ndarray:
    """One span's part of the cold weight span of a tower that stands this far above its other end."""
    return np.asarray(span_m / 2 + np.arcsinh(above_m / span_m) * design.catenary_cold_m)
