"""Terminal towers that are lower than those along the line."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..line.design import Design
from ..line.legs import ROUNDING_M


def without_gantries(design: Design) -> Design:
    """Leaves out each terminal type that is lower than all the other types: its price would mislead at a bend."""
    others = [tower for tower in design.towers if not tower.terminal]
    if all(tower.kind != "tension" for tower in others):
        return design
    lowest_m = min(tower.heights_m[0] for tower in others)
    return replace(design, towers=tuple(tower for tower in design.towers if tower.heights_m[-1] >= lowest_m))


@dataclass(frozen=True, eq=False)
class Gantries:
    """The search ends a line on its tallest tension tower, as if sunk until it is no taller than a terminal type."""

    ends: np.ndarray
    sunk_m: float

    @staticmethod
    def of(design: Design, ends: np.ndarray) -> Gantries:
        tension = [tower for tower in design.towers if tower.kind == "tension"]
        at_bend_m, at_end_m = (max(each.heights_m[-1] for each in types) for types in (tension, design.terminal_types))
        return Gantries(ends, at_bend_m - at_end_m)

    def sink(self, ground_m: np.ndarray, starts: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> None:
        """Lowers a table [station, leg] where a leg starts at an end of the line, or is there after `counts` steps."""
        if self.sunk_m:
            ground_m[0, self._at_end(starts)] -= self.sunk_m
            arriving = np.flatnonzero(self._at_end(ends) & (counts < len(ground_m)))
            ground_m[counts[arriving], arriving] -= self.sunk_m

    def _at_end(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray((np.abs(xy[:, None] - self.ends).max(axis=2) < ROUNDING_M).any(axis=1))


NO_GANTRIES = Gantries(np.empty((0, 2)), 0.0)
