"""The fast form of clearance for the route search, which knows the ground only at evenly spaced stations.

Tables are [station, leg], in single precision. `clearance_tables` explains w, the number that orders the catenaries
from one tower top.
"""

from __future__ import annotations

import numpy as np

from ...shapes import runs
from ..catenary import Metres
from ..design.line_design import Design
from ..terrain.crossings import Crossings

# Rounding must not turn a span that barely clears here into one that barely fails in the spotter.
SAFETY_M = 0.01
# Below the w of any real wire. It stands for "nothing to clear yet".
LOWEST_W = 1e-6


def sampled_floor_m(
    design: Design, ground_m: np.ndarray, margin_m: float, with_crests: bool, extra_m: np.ndarray | None = None
) -> np.ndarray:
    """The lowest level that the hot wire may have at each station, with a margin added.

    With `with_crests`, the floor also allows for the crests that lie unseen between two stations. `extra_m` is
    what the outer phases and the obstacles add to the ground clearance.
    """
    floor_m = ground_m + np.float32(design.ground_clearance_m + margin_m)
    if extra_m is not None:
        floor_m += extra_m
    if with_crests and len(ground_m) > 3:
        crest_m = _crests_m(ground_m)
        floor_m[1:-2] += crest_m
        floor_m[2:-1] += crest_m
    return floor_m


def _crests_m(ground_m: np.ndarray) -> np.ndarray:
    """For each step but the first and the last: how far a crest in it could stand above its chord.

    Such a crest shows as a downward turn of the slope at both stations. If the slopes before and after go on
    straight, they meet at 1 / (1/a + 1/b) above the chord, where a and b are the two turns. Half of that is
    taken, as a real crest is rounded.
    """
    rise_m = ground_m[1:] - ground_m[:-1]
    turn_m = rise_m[:-1] - rise_m[1:]
    np.maximum(turn_m, 1e-6, out=turn_m)
    inverse = np.divide(2, turn_m, out=turn_m)
    crest_m = np.add(inverse[:-1], inverse[1:], out=rise_m[2:])
    return np.divide(1, crest_m, out=crest_m)


def raise_at_crossings(
    floor_m: np.ndarray,
    ground_m: np.ndarray,
    crossings: Crossings,
    height_m: np.ndarray,
    step_m: np.ndarray,
    step_counts: np.ndarray,
    nearest_only: bool,
) -> None:
    """Raise the floor to `height_m` above the ground at each crossing.

    That is at the stations over it and on both sides of it, or with `nearest_only` at those nearest to it.
    """
    first = crossings.from_m / step_m[crossings.leg]
    last = crossings.to_m / step_m[crossings.leg]
    first = first.round() if nearest_only else np.floor(first)
    last = last.round() if nearest_only else np.ceil(last)
    last = np.minimum(last, step_counts[crossings.leg])
    crossing, offset = runs((last - first + 1).astype(np.intp))
    at = (first.astype(np.intp)[crossing] + offset, crossings.leg[crossing])
    np.maximum.at(floor_m, at, ground_m[at] + height_m[crossing])


def equal_towers_height_m(
    design: Design, above_chord_m: np.ndarray, share: np.ndarray, span_m: np.ndarray, chord_m: np.ndarray
) -> np.ndarray:
    """The roughest form: how tall two towers of one height must be, if the wire is taken as a parabola.

    `above_chord_m` [sample, span] is the ground above the straight line between the towers' feet, at each `share` of
    the way. `chord_m` is that line's length.
    """
    sag_m = share * (1 - share) * (span_m * chord_m / np.float32(2 * design.catenary_hot_m))
    return (above_chord_m + sag_m).max(axis=0) + design.ground_clearance_m


class Catenaries:
    """The hot wires from a tower top to the stations ahead. `place` picks from those, and 0 is one step ahead."""

    def __init__(self, catenary_m: Metres, step_m: np.ndarray, steps: int) -> None:
        """`catenary_m` is one constant for all the legs, or one for each."""
        self.span_m = np.arange(1, steps + 1)[:, None] * step_m
        # Powers of one step's e: `exp` of the whole table would take longer than all the rest.
        one_step_e = np.exp(step_m / (2 * catenary_m))
        e = np.broadcast_to(one_step_e, self.span_m.shape).cumprod(axis=0)
        level_length_m = (e - 1 / e).astype(np.float32) * np.asarray(catenary_m, np.float32)
        self.level_length_m2 = level_length_m**2
        self._inverse_e = 1 / e.astype(np.float32)
        self._inverse_length = 1 / level_length_m
        self._rising_m = level_length_m / 2 / self._inverse_e
        self._falling_m = level_length_m / 2 * self._inverse_e

    def w(self, place: int | slice, rise_m: np.ndarray) -> np.ndarray:
        """The w of the wire that passes this far above the tower top there. It overwrites `rise_m`, for speed."""
        rise_m *= self._inverse_length[place]
        w = np.square(rise_m)
        w += 1
        np.sqrt(w, out=w)
        w += rise_m
        w *= self._inverse_e[place]
        return w

    def rise_m(self, place: int | slice, w: np.ndarray) -> np.ndarray:
        """How far above the tower top the wire with this w passes there."""
        rise_m = w * self._rising_m[place]
        rise_m -= self._falling_m[place] / w
        return rise_m
