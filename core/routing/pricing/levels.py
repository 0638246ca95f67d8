"""The few tower heights with which the search prices legs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m, level_span_m
from ...line.spotting.family import TENSION, Family
from .gantries import Gantries, without_gantries

_MOST_LEVELS = 5


@dataclass(frozen=True, eq=False)
class Levels:
    """The arrays have a value for each height."""

    heights_m: np.ndarray
    in_line: np.ndarray  # the cheapest tower
    at_bend: np.ndarray  # the cheapest tension tower; infinite if there is none
    least_at_bend: float  # at any of the design's heights
    tension_premium: np.ndarray  # what it adds to make a tower in line a tension tower
    section_premium: float  # the same at the economic height
    span_cost: float  # of one level span with its tower; never 0
    fineness: int  # stations to a coarse step

    def height_premiums(self, gantries: Gantries, xy: np.ndarray) -> np.ndarray:
        """[level, point]: what its height adds to the price of a tension tower there."""
        return gantries.height_premiums(self.heights_m, self.at_bend - self.least_at_bend, xy)


def tower_levels(design: Design, rough: bool) -> Levels:
    family = Family(without_gantries(design))
    in_line = family.in_line.prices.min(axis=0)
    tension = family.in_line.prices[TENSION]
    economic = int(np.argmin(in_line / [level_span_m(design, height_m) for height_m in family.heights_m]))
    spread = np.linspace(0, len(in_line) - 1, _MOST_LEVELS).round().astype(int)
    tallest_tension = np.flatnonzero(np.isfinite(tension))[-1]
    used = np.unique([economic, tallest_tension, *(spread[-1:] if rough else spread)])
    premiums = np.where(np.isfinite(tension), tension - in_line, tension.min())
    return Levels(
        family.heights_m[used],
        in_line[used],
        tension[used],
        float(tension.min()),
        premiums[used],
        float(premiums[economic]),
        float(in_line[economic]) + design.conductor_cost_per_m * economic_span_m(design) or 1.0,
        1 if rough else 4 if len(used) == 1 else 2,
    )
