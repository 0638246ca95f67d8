"""Where on a straight leg a tower may stand.

Stations divide a leg evenly, so a line drawn backwards has the same ones. The search uses a subset of the spotter's
stations, so what the search can build, the spotter can too.
"""

from __future__ import annotations

import numpy as np

from ..design.line_design import Design

COARSE_STEPS_PER_SPAN = 11
# Keeps the longest level span on the safe side of rounding.
_SPAN_MARGIN = 0.9995


def level_span_m(design: Design, height_m: float) -> float:
    """The longest span between two towers of this height on level ground."""
    sag_m = max(height_m - design.ground_clearance_m, 0.0)
    clearing_m = 2 * design.catenary_hot_m * float(np.arccosh(1 + sag_m / design.catenary_hot_m))
    return min(max(clearing_m, design.min_span_m), design.max_span_m, design.max_section_m)


def economic_tower(design: Design) -> tuple[float, float]:
    """The price and level span of the tower that covers level ground at the least price per metre."""
    options = [
        (cost, level_span_m(design, height_m))
        for tower in design.towers
        for height_m, cost in zip(tower.heights_m, tower.costs)
    ]
    return min(options, key=lambda option: (option[0] / option[1], -option[1]))


def economic_span_m(design: Design) -> float:
    return economic_tower(design)[1]


def coarse_step_m(design: Design) -> float:
    """A whole fraction of the economic span, so that stations waste no tower on level ground."""
    return economic_span_m(design) * _SPAN_MARGIN / COARSE_STEPS_PER_SPAN


def step_counts(design: Design, length_m: np.ndarray, fineness: int) -> np.ndarray:
    """Steps on legs of these lengths: `fineness` to each coarse step."""
    return fineness * np.maximum(np.ceil(length_m / coarse_step_m(design)), 1).astype(np.intp)
