"""Where on a straight leg a tower may stand.

Stations divide a leg evenly, so a line drawn backwards has the same ones. The route search uses
coarse stations, which are a subset of the spotter's. So the spotter can build any line that the
route search can.
"""

from __future__ import annotations

import numpy as np

from ..design.line_design import Design
from ..design.tower_family import economic_span_m

COARSE_STEPS_PER_SPAN = 11
# Keeps the longest level span on the safe side of rounding.
_SPAN_MARGIN = 0.9995


def coarse_step_m(design: Design) -> float:
    """A whole fraction of the economic span, so that stations waste no tower on level ground."""
    return economic_span_m(design) * _SPAN_MARGIN / COARSE_STEPS_PER_SPAN


def step_counts(design: Design, length_m: np.ndarray, fineness: int) -> np.ndarray:
    """The number of steps on legs of these lengths, with `fineness` steps to each coarse step."""
    coarse_counts = np.maximum(np.ceil(length_m / coarse_step_m(design)), 1)
    return fineness * coarse_counts.astype(np.intp)


def station_xy(starts: np.ndarray, ends: np.ndarray, station: np.ndarray, step_count: np.ndarray) -> np.ndarray:
    """The point of each station on its leg. The first and last stations are exactly the ends, with no rounding."""
    xy = starts + (station / step_count)[:, None] * (ends - starts)
    return np.where((station == step_count)[:, None], ends, xy)
