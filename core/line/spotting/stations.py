"""Where on a straight leg a tower may stand.

Stations divide a leg evenly, so a line drawn backwards has the same ones. The search uses a subset of the spotter's
stations, so what the search can build, the spotter can too.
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
    """Steps on legs of these lengths: `fineness` to each coarse step."""
    return fineness * np.maximum(np.ceil(length_m / coarse_step_m(design)), 1).astype(np.intp)
