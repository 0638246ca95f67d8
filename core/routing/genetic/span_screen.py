"""Picks out the most promising single spans among thousands of tower sites.

A single span needs no spotting, only a look at the ground under it, so far more can be tried than whole legs.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ...line.design.line_design import Design
from ...line.spotting.family import Family
from ...line.spotting.stations import COARSE_STEPS_PER_SPAN
from ...progress import Progress
from ..network.paths import FAULT
from ..pricing.gantries import without_gantries
from ..pricing.leg_prices import Bends
from ..pricing.rough_ground import RoughGround

_BATCH_SAMPLES = 60_000
_GLANCE_STEPS = 3
_LOOK_STEPS = COARSE_STEPS_PER_SPAN + 3
# Spans in each stretch: kept after a glance, given a close look in each round, and chosen.
_KEPT = 500
_LOOKED_AT = 100
_CHOSEN = 8
_LOOKS = 2


class SpanScreen:
    def __init__(self, ground: RoughGround, design: Design, bends: Bends, progress: Progress) -> None:
        self._progress = progress
        self._ground = ground
        self._design = design
        self._bends = bends
        family = Family(without_gantries(design))
        self._heights_m = family.heights_m
        self._prices = np.r_[np.minimum.accumulate(family.in_line.prices.min(axis=0)[::-1])[::-1], np.inf]

    def best(
        self,
        xy: np.ndarray,
        stretch: np.ndarray,
        weights: np.ndarray,
        bend_share: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Tails and heads of the spans in each stretch that lie on the cheapest ways from the first site to the last.

        `bend_share` is how much of a bend's extra price each tower pays, since some will end up in line.
        """
        design = self._design
        pairs = cKDTree(xy).query_pairs(min(design.max_span_m, design.max_section_m), output_type="ndarray")
        # Sorting 16-bit keys is several times quicker.
        one, other = pairs.take(pairs[:, 0].astype(np.min_scalar_type(len(xy))).argsort(kind="stable"), 0).T.copy()
        towers = self._bends.values(xy)
        towers[:, 0] += (self._bends.price - self._prices[0]) * bend_share - self._bends.price
        half = towers @ weights / 2
        sites = self._ground.sites(xy)
        costs = half[one] + half[other] + self._costs(xy, sites, one, other, weights, _GLANCE_STEPS)
        looked = np.zeros(len(one), bool)
        for look in range(_LOOKS + 1):
            self._progress.check()
            if look == _LOOKS:
                one, other, costs, looked = (each[looked] for each in (one, other, costs, looked))
            graph = sparse.csr_matrix((costs, other, one.searchsorted(np.arange(len(xy) + 1))), (len(xy), len(xy)))
            ahead, behind = csgraph.dijkstra(graph, directed=False, indices=[0, len(xy) - 1])
            forward = ahead[one] + behind[other]
            backward = ahead[other] + behind[one]
            through = np.minimum(forward, backward) + costs
            if look == _LOOKS:
                break
            if look == 0:
                kept = np.sort(_least(through, stretch[one], _KEPT))
                one, other, costs, through, looked = (each[kept] for each in (one, other, costs, through, looked))
            new = _least(np.where(looked, np.inf, through), stretch[one], _LOOKED_AT)
            near = one[new]
            far = other[new]
            costs[new] = half[near] + half[far] + self._costs(xy, sites, near, far, weights, _LOOK_STEPS)
            looked[new] = True
        chosen = _least(np.where(costs < FAULT, through, np.inf), stretch[one], _CHOSEN)
        turned = backward[chosen] < forward[chosen]
        return np.where(turned, other[chosen], one[chosen]), np.where(turned, one[chosen], other[chosen])

    def _costs(
        self, xy: np.ndarray, sites: np.ndarray, one: np.ndarray, other: np.ndarray, weights: np.ndarray, steps: int
    ) -> np.ndarray:
        """Each span's wire and impact, and one tower just tall enough; a `FAULT` if there is none."""
        design = self._design
        costs = np.empty(len(one))
        size = _BATCH_SAMPLES // steps
        share = (np.arange(1, steps, dtype=np.float32) / np.float32(steps))[:, None]
        for first in range(0, len(one), size):
            self._progress.check()
            near = one[first : first + size]
            far = other[first : first + size]
            length_m, rise_m, above_m, impact, blocked, near_wall = self._ground.under_spans(sites, near, far, share)
            if steps == _LOOK_STEPS:
                doubtful = np.flatnonzero(near_wall & ~blocked)
                blocked[doubtful] = self._ground.touches_no_line(xy[near[doubtful]], xy[far[doubtful]])
            wire_m = np.hypot(length_m, rise_m)
            above_m += share * (1 - share) * (length_m * wire_m / np.float32(2 * design.catenary_hot_m))
            price = self._prices[self._heights_m.searchsorted(above_m.max(axis=0) + design.ground_clearance_m)]
            blocked |= (length_m < design.min_span_m) | (np.abs(rise_m) > (design.max_height_difference_m or np.inf))
            cost = (price + wire_m * design.conductor_cost_per_m) * weights[0] + impact * length_m * (weights[1] / 1000)
            costs[first : first + size] = np.where(blocked, FAULT, np.minimum(cost, FAULT))
        return costs


def _least(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """Indices of up to `count` of the least finite values in each group. The groups are sorted."""
    edges = np.searchsorted(group, np.arange(group.max(initial=0) + 2)).tolist()
    parts = [
        low + (np.argpartition(values[low:high], count)[:count] if high - low > count else np.arange(high - low))
        for low, high in zip(edges, edges[1:])
    ]
    least = np.concatenate(parts)
    return np.asarray(least[np.isfinite(values[least])])
