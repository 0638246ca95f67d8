"""The directions in which a sweep tries new legs. Points are x + iy, and headings are radians from east."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...shapes import chainages_m, points_along
from .cost_to_go import Outlook
from .partial_lines import Rays

_SPREAD_RAD = 0.25
_WIDE_SHARE = 0.25
_WIDE_FACTOR = 3
# The outlook is too coarse to see the way out of a pocket round the terminal.
_AT_START_FACTOR = 4
_AT_MARK_SHARE = 0.6
_AHEAD_SPANS = (1, 8)
_NEXT_MARKS = 8
_MISS_SPANS = 0.03
_MOST_ASIDE_RAD = 0.9
_AT_BENDS_SHARE = 0.5


class Headings:
    """Some are aimed at marks along earlier lines: those pass through the gaps that few random legs would hit."""

    def __init__(
        self, outlook: Outlook, earlier: Sequence[np.ndarray], best: Sequence[np.ndarray], rng: np.random.Generator
    ) -> None:
        """Legs may also end exactly on the bends of the `best` lines, and so take over any part of them."""
        self._outlook = outlook
        self._rng = rng
        self._targets = np.r_[
            outlook.goal, np.unique(np.vstack([np.empty((0, 2)), *(line[1:-1] for line in best)]) @ [1, 1j])
        ]
        along = (points_along(line, np.arange(0, chainages_m(line)[-1], outlook.span_m / 2)) for line in earlier)
        marks = np.vstack([np.empty((0, 2)), *along]) @ [1, 1j]
        self._marks = marks[np.argsort(outlook(marks), kind="stable")]
        self._to_go = outlook(self._marks)
        self._targets_to_go = outlook(self._targets)

    def draw(self, bends: Rays, bend: np.ndarray, at_start: bool) -> np.ndarray:
        """A heading for each item of `bend`, which indexes `bends`."""
        rng = self._rng
        outlook = self._outlook
        downhill = outlook.downhill(bends.point)[bend]
        wide = rng.random(len(bend)) < _WIDE_SHARE
        spread_rad = _SPREAD_RAD * np.where(wide, _WIDE_FACTOR, 1) * (_AT_START_FACTOR if at_start else 1)
        headings = downhill + spread_rad * rng.standard_normal(len(bend))
        if len(self._marks):
            some = np.flatnonzero(rng.random(len(bend)) < _AT_MARK_SHARE)
            to_go = bends.to_go[bend[some]] - outlook.span_cost * rng.uniform(*_AHEAD_SPANS, len(some))
            mark = self._to_go.searchsorted(to_go) + rng.integers(-_NEXT_MARKS, _NEXT_MARKS, len(some))
            miss = rng.normal(0, outlook.span_m * _MISS_SPANS, 2 * len(some)).view(complex)
            towards = np.angle(self._marks.take(mark, mode="clip") + miss - bends.point[bend[some]])
            ahead = np.cos(towards - downhill[some]) > np.cos(_MOST_ASIDE_RAD)
            headings[some[ahead]] = towards[ahead]
        return np.asarray(headings)

    def aims(self, bends: Rays, on_target: np.ndarray, bounds_m: tuple[float, float]) -> tuple[np.ndarray, ...]:
        """Indices of `bends`, and for each the goal or a best line's bend, which lies ahead and within the bounds."""
        away_m = np.abs(self._targets - bends.point[:, None])
        wanted = (away_m >= bounds_m[0]) & (away_m <= bounds_m[1])
        aiming = on_target | (self._rng.random(len(away_m)) < _AT_BENDS_SHARE)
        wanted[:, 1:] &= aiming[:, None] & (self._targets_to_go[1:] < bends.to_go[:, None])
        bend, target = np.nonzero(wanted)
        return bend, self._targets[target]
