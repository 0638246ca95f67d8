"""The ends of a line, where the terminal types are lower than the tallest tension tower."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_tower
from ...line.rules.breach import ROUNDING_M
from ...line.spotting.family import TENSION, Family


def without_gantries(design: Design) -> Design:
    """Leaves out the low terminal types that a line has no other use for: their price would mislead at a bend."""
    others = [tower for tower in design.towers if not tower.terminal]
    sharpest_deg = max((tower.max_angle_deg for tower in others if tower.kind == "tension"), default=-1.0)
    lowest_m = min((tower.heights_m[0] for tower in others), default=0.0)
    kept = (tower for tower in design.towers if tower.heights_m[-1] >= lowest_m or tower.max_angle_deg > sharpest_deg)
    rest = replace(design, towers=tuple(kept))
    return rest if economic_tower(rest) == economic_tower(design) else design


class Gantries:
    """At an end, the search sinks its tension towers until the tallest is as tall as the tallest terminal type."""

    def __init__(self, design: Design, line_ends: np.ndarray) -> None:
        self._line_ends = line_ends
        family = Family(design)
        self._heights_m = family.heights_m
        self._prices = family.terminal.prices[TENSION]
        at_bend_m, at_end_m = (
            family.heights_m[np.isfinite(offer.prices[TENSION])][-1] for offer in (family.in_line, family.terminal)
        )
        self._sunk_m = float(at_bend_m - at_end_m)

    def sink(self, ground_m: np.ndarray, starts: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> None:
        """Lowers a table [station, leg] at the line's ends. Each leg has `counts` steps, and may outrun the table."""
        if self._sunk_m:
            ground_m[0, self._at_end(starts)] -= self._sunk_m
            arriving = np.flatnonzero(self._at_end(ends) & (counts < len(ground_m)))
            ground_m[counts[arriving], arriving] -= self._sunk_m

    def height_premiums(self, heights_m: np.ndarray, at_bend: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """[height, point]: `at_bend`, but at the line's ends what a terminal type that tall costs above the least."""
        premiums = np.tile(at_bend[:, None], len(xy))
        if self._sunk_m:
            tall_enough = self._heights_m >= heights_m[:, None] - self._sunk_m - ROUNDING_M
            at_end = np.where(tall_enough, self._prices, np.inf).min(axis=1) - self._prices.min()
            premiums[:, self._at_end(xy)] = at_end[:, None]
        return premiums

    def _at_end(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray((np.abs(xy[:, None] - self._line_ends).max(axis=2) < ROUNDING_M).any(axis=1))
