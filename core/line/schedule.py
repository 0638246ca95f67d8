"""The loads that a tower schedule lists: for each tower, the worst among the weather cases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .layout import Layout


class WorstLoads(NamedTuple):
    """Each array has a value for each tower. It is NaN where the design does not allow it to be calculated."""

    least_weight_span_m: np.ndarray
    greatest_weight_span_m: np.ndarray
    swing_deg: np.ndarray  # the greatest; NaN at a tension tower


def worst_loads(layout: Layout) -> WorstLoads:
    loads = layout.loads
    if not len(loads.weight_span_m):
        unknown = np.full(len(layout.xy), np.nan)
        return WorstLoads(unknown, unknown, unknown)
    return WorstLoads(loads.weight_span_m.min(axis=0), loads.weight_span_m.max(axis=0), loads.swing_deg.max(axis=0))
