"""How high the wire must pass over stations, and which catenaries do. Tables are [station, leg]."""

from __future__ import annotations

import numpy as np

from ..line.design.line_design import Design
from ..line.terrain.crossings import Crossings
from ..shapes import runs

# Rounding must not turn a span that barely clears here into one that barely fails in the spotter.
SAFETY_M = 0.01


def raise_at_crests(floor_m: np.ndarray, ground_m: np.ndarray) -> None:
    """A crest between two stations shows as a downward turn at both. Adds its height above their chord."""
    if len(ground_m) > 3:
        rise_m = ground_m[1:] - ground_m[:-1]
        per_turn = rise_m[:-1] - rise_m[1:]
        np.divide(2, np.maximum(per_turn, 1e-6, out=per_turn), out=per_turn)
        crest_m = np.add(per_turn[:-1], per_turn[1:], out=rise_m[2:])
        np.divide(1, crest_m, out=crest_m)
        floor_m[1:-2] += crest_m
        floor_m[2:-1] += crest_m


def crossed_stations(
    found: Crossings, step_m: np.ndarray, counts: np.ndarray, nearest: bool
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The crossing at each of some places in a table: the stations on both sides of it, or only the nearest."""
    first = found.from_m / step_m[found.leg]
    last = found.to_m / step_m[found.leg]
    first, last = (first.round(), last.round()) if nearest else (np.floor(first), np.ceil(last))
    crossing, place = runs((np.minimum(last, counts[found.leg]) - first + 1).astype(np.intp))
    return crossing, (first.astype(np.intp)[crossing] + place, found.leg[crossing])


class Catenaries:
    """The hot wires from a tower top to the stations ahead. `place` picks from those, and 0 is one step ahead.

    `core.line.legs` explains w, the number that orders the catenaries from one tower top.
    """

    def __init__(self, design: Design, step_m: np.ndarray, steps: int) -> None:
        self.span_m = np.arange(1, steps + 1)[:, None] * step_m
        # Powers of one step's e: `exp` of the whole table would take longer than all the rest.
        e = np.broadcast_to(np.exp(step_m / (2 * design.catenary_hot_m)), self.span_m.shape).cumprod(axis=0)
        level_m = (e - 1 / e).astype(np.float32) * np.float32(design.catenary_hot_m)
        self._per_e = 1 / e.astype(np.float32)
        self._per_level_m = 1 / level_m
        self.level_m2 = level_m**2
        self._rising = level_m / 2 / self._per_e
        self._falling = level_m / 2 * self._per_e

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
