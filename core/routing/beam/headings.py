"""The directions in which the beam search tries new legs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...shapes import chainages_m, points_along
from .cost_to_go import CostToGo
from .partial_lines import PartialLines
from .tuning import HEADINGS


class Headings:
    """Gives open-ended legs a random heading, and aimed legs a target: the goal, or a bend of one of the best lines."""

    def __init__(self, cost_to_go: CostToGo, earlier: Sequence[np.ndarray], rng: np.random.Generator) -> None:
        """`earlier` are the lines (n, 2) of the passes before, cheapest first."""
        self._cost_to_go = cost_to_go
        self._rng = rng
        best_bends = _points([line[1:-1] for line in earlier[: HEADINGS.best_lines]])
        self._targets = np.r_[cost_to_go.goal, np.unique(best_bends)]
        self._targets_to_go = cost_to_go(self._targets)
        spacing_m = cost_to_go.span_m / 2
        markers = _points([points_along(line, np.arange(0, chainages_m(line)[-1], spacing_m)) for line in earlier])
        self._markers = markers[np.argsort(cost_to_go(markers), kind="stable")]
        self._markers_to_go = cost_to_go(self._markers)

    def random(self, bends: PartialLines, bend: np.ndarray, at_start: bool) -> np.ndarray:
        """A heading for each item of `bend`, which indexes `bends`."""
        rng = self._rng
        downhill = self._cost_to_go.downhill(bends.point)[bend]
        is_wide = rng.random(len(bend)) < HEADINGS.wide_probability
        spread_rad = HEADINGS.spread_rad * np.where(is_wide, HEADINGS.wide_factor, 1)
        if at_start:
            spread_rad *= HEADINGS.at_start_factor
        headings = downhill + spread_rad * rng.standard_normal(len(bend))
        if len(self._markers):
            some = np.flatnonzero(rng.random(len(bend)) < HEADINGS.at_marker_probability)
            towards = self._towards_markers(bends.point[bend[some]], bends.to_go[bend[some]])
            is_ahead = np.cos(towards - downhill[some]) > np.cos(HEADINGS.most_aside_rad)
            headings[some[is_ahead]] = towards[is_ahead]
        return headings

    def targets(
        self, bends: PartialLines, on_target: np.ndarray, shortest_m: float, longest_m: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Indices of `bends`, which may repeat, and for each a target within these distances.

        All aim at the goal. Some, and all that are `on_target` already, also aim at the best lines' bends ahead.
        """
        distance_m = np.abs(self._targets - bends.point[:, None])
        wanted = (distance_m >= shortest_m) & (distance_m <= longest_m)
        aims_at_bends = on_target | (self._rng.random(len(distance_m)) < HEADINGS.at_bends_probability)
        wanted[:, 1:] &= aims_at_bends[:, None] & (self._targets_to_go[1:] < bends.to_go[:, None])
        bend, target = np.nonzero(wanted)
        return bend, self._targets[target]

    def _towards_markers(self, point: np.ndarray, to_go: np.ndarray) -> np.ndarray:
        """The heading from each point to near a random marker a few spans ahead of it."""
        rng = self._rng
        count = len(point)
        wanted_to_go = to_go - self._cost_to_go.span_cost * rng.uniform(*HEADINGS.marker_ahead_spans, count)
        marker = self._markers_to_go.searchsorted(wanted_to_go)
        marker += rng.integers(-HEADINGS.marker_choices, HEADINGS.marker_choices, count)
        miss = rng.normal(0, self._cost_to_go.span_m * HEADINGS.marker_miss_spans, 2 * count).view(complex)
        return np.angle(self._markers.take(marker, mode="clip") + miss - point)


def _points(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.vstack([np.empty((0, 2)), *parts]) @ [1, 1j]
