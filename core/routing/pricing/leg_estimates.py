"""A first estimate of a leg's objectives, from a few cells under it. It decides which legs are worth pricing."""

from __future__ import annotations

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_tower
from ...line.objectives import COST_COLUMN
from .rough_ground import RoughGround
from .tuning import PRICING


def estimate_legs(ground: RoughGround, design: Design, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Values without the towers at the ends. The cost is infinite where a leg is seen to be unbuildable."""
    scoring = ground.scoring
    tower = economic_tower(design)
    length_m = np.hypot(*(ends - starts).T)
    towers = np.maximum(length_m / (tower.span_m * PRICING.estimate_span_factor) - 1, 0)
    share = (np.arange(PRICING.estimate_samples) + 0.5) / PRICING.estimate_samples
    samples = ground.along(starts, ends, share.astype(np.float32)[:, None])

    values = scoring.zeros(len(starts))
    values[:, COST_COLUMN] = length_m * design.conductor_cost_per_m + towers * tower.price
    for term in scoring.tower_terms:
        values[:, term.column] += towers * (PRICING.estimate_site_factor * ground.values(term, samples).mean(axis=0))
    for term in scoring.line_terms:
        values[:, term.column] += ground.values(term, samples).mean(axis=0) * length_m / term.unit_m
    for term in scoring.access_terms:
        # Every second sample is enough, since this distance changes slowly.
        access_m = np.abs(ground.access.from_cells_m(samples.cell[1::2])).mean(axis=0)
        values[:, term.column] += towers * PRICING.estimate_site_factor * access_m / term.unit_m
    blocked, _ = samples.blocked_and_doubtful()
    values[blocked | (length_m < design.min_span_m), COST_COLUMN] = np.inf
    return values
