"""The towers that the search has placed on a batch of legs, and the spans between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...line.wire import inclined_ruling_spans_m


class Spotted(NamedTuple):
    """`cost` has a value for each leg. The other arrays list all the towers of the buildable legs, in order."""

    cost: np.ndarray  # without the base price of the towers at the leg's ends; infinite where it cannot be built
    leg: np.ndarray
    station: np.ndarray
    level: np.ndarray

    def replaced(self, legs: np.ndarray, new: Spotted) -> Spotted:
        """With other towers on some legs, which `new` numbers by their place in `legs`."""
        cost = self.cost.copy()
        cost[legs] = new.cost
        kept = ~np.isin(self.leg, legs)
        leg = np.r_[self.leg[kept], legs[new.leg]]
        order = np.argsort(leg, kind="stable")
        station = np.r_[self.station[kept], new.station]
        level = np.r_[self.level[kept], new.level]
        return Spotted(cost, leg[order], station[order], level[order])


class Spans(NamedTuple):
    """The spans between `Spotted` towers, in order."""

    leg: np.ndarray
    far_tower: np.ndarray  # the near tower is the one before it
    to_inner_tower: np.ndarray  # whether another span of the same leg follows
    length_m: np.ndarray
    rise_m: np.ndarray

    def ruling_spans_m(self, leg_count: int) -> np.ndarray:
        """For each leg as one section. It is 0 for a leg with no spans."""
        return inclined_ruling_spans_m(self.length_m, self.rise_m, self.leg, leg_count)


def spans_of(towers: Spotted, step_m: np.ndarray, ground_m: np.ndarray, heights_m: np.ndarray) -> Spans:
    """`ground_m` is a table [station, leg], and `heights_m` has the height of each level."""
    far = np.flatnonzero(towers.station > 0)
    leg = towers.leg[far]
    top_m = ground_m[towers.station, towers.leg] + heights_m[towers.level]
    length_m = (towers.station[far] - towers.station[far - 1]) * step_m[leg]
    return Spans(leg, far, np.r_[towers.station, 0][far + 1] > 0, length_m, top_m[far] - top_m[far - 1])
