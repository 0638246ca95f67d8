"""Lines that end on a gantry: a terminal type that is lower than the tallest tension tower."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import TowerFamily, economic_tower
from ...line.rules.breach import ROUNDING_M


def without_gantries(design: Design) -> Design:
    """The design without the low terminal types that a line has no other use for.

    The search prices a bend by the cheapest tension type, and a gantry's price would be too low for that.
    """
    others = [tower for tower in design.towers if not tower.terminal]
    sharpest_deg = max((tower.max_angle_deg for tower in others if tower.is_tension), default=-1.0)
    lowest_m = min((tower.heights_m[0] for tower in others), default=0.0)
    kept = [tower for tower in design.towers if tower.heights_m[-1] >= lowest_m or tower.max_angle_deg > sharpest_deg]
    reduced = replace(design, towers=tuple(kept))
    return reduced if economic_tower(reduced) == economic_tower(design) else design


class Gantries:
    """Corrects the heights and prices of the towers at a line's two ends.

    The search offers the same tension towers at both ends of every leg. At an end of the line it lowers the ground
    under them, until the tallest reaches only as high as the tallest terminal type.
    """

    def __init__(self, design: Design, line_ends: np.ndarray) -> None:
        family = TowerFamily(design)
        self._line_ends = line_ends
        self._heights_m = family.heights_m
        self._prices = family.cheapest(family.is_terminal)
        tallest_tension_m = family.heights_m[np.isfinite(family.cheapest(family.is_tension))][-1]
        tallest_terminal_m = family.heights_m[np.isfinite(self._prices)][-1]
        self._lowered_m = float(tallest_tension_m - tallest_terminal_m)

    def lower_ground(self, ground_m: np.ndarray, starts: np.ndarray, ends: np.ndarray, step_counts: np.ndarray) -> None:
        """Lower a table [station, leg] at the line's ends. A leg's last station may lie beyond the table."""
        if self._lowered_m:
            ground_m[0, self._is_line_end(starts)] -= self._lowered_m
            arriving = np.flatnonzero(self._is_line_end(ends) & (step_counts < len(ground_m)))
            ground_m[step_counts[arriving], arriving] -= self._lowered_m

    def height_surcharges(self, heights_m: np.ndarray, at_bend: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """A table [height, point] of `at_bend`, but at the line's ends what a terminal type that tall costs extra."""
        surcharges = np.tile(at_bend[:, None], len(xy))
        if self._lowered_m:
            tall_enough = self._heights_m >= heights_m[:, None] - self._lowered_m - ROUNDING_M
            at_end = np.where(tall_enough, self._prices, np.inf).min(axis=1) - self._prices.min()
            surcharges[:, self._is_line_end(xy)] = at_end[:, None]
        return surcharges

    def _is_line_end(self, xy: np.ndarray) -> np.ndarray:
        offset_m = np.abs(xy[:, None] - self._line_ends).max(axis=2)
        return (offset_m < ROUNDING_M).any(axis=1)
