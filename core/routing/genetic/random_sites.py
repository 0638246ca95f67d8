"""Random tower sites, and random legs between them, from which networks are made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.design.line_design import Design
from ..network.candidate import Network
from ..pricing.leg_prices import Bends
from ..pricing.rough_ground import RoughGround

_TRIES = 3
_BLIND_SHARE = 0.4
_MOST_MOVED_TO_ACCESS = 0.8


@dataclass(frozen=True, eq=False)
class Scatter:
    """Distances are set in spans, so that the search suits any design. One object serves one thread."""

    ground: RoughGround
    design: Design
    bends: Bends
    span_m: float
    few_bends: bool  # then a leg may have to be as long as the line
    rng: np.random.Generator

    def log_uniform(self, bounds: tuple[float, float], count: int) -> np.ndarray:
        return np.exp(self.rng.uniform(*np.log(bounds), count))

    def sites(self, centres: np.ndarray, spread_m: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point round each centre, and whether a tower may stand there. Sites that score well are favoured."""
        rng = self.rng
        site = self.ground.site
        xy = centres[:, None] + rng.normal(size=(len(centres), _TRIES, 2)) * spread_m[:, None, None]
        cell = site.grid.cell(xy)
        score = np.zeros(xy.shape[:2])
        if site.site_cost is not None:
            score += weights[0] * site.site_cost[cell]
        if site.impact is not None:
            score += weights[1] * site.impact[cell] * self.span_m / 1000
        score[rng.random(len(centres)) < _BLIND_SHARE] = 0
        score[~self.bends.allowed(xy.reshape(-1, 2)).reshape(score.shape)] = np.inf
        chosen = xy[np.arange(len(xy)), score.argmin(axis=1)]
        if site.access and weights[2]:
            # The more that a span's distance from a road weighs beside half a tower, the more sites move onto one.
            pull = weights[2] * self.span_m / 1000
            chance = _MOST_MOVED_TO_ACCESS * pull / (pull + weights[0] * self.bends.price / 2)
            moving = np.flatnonzero(rng.random(len(chosen)) < chance)
            target = chosen[moving] + self.ground.to_access_m(chosen[moving])[:, None].view(float)
            near = np.hypot(*(target - centres[moving]).T) < 3 * spread_m[moving] + self.span_m / 4
            target = self._clear_of_setbacks(target, chosen[moving])
            near &= self.bends.allowed(target)
            chosen[moving[near]] = target[near]
        return chosen, self.bends.allowed(chosen)

    def links(
        self, along_m: np.ndarray, nodes: np.ndarray, terminals: np.ndarray, count: int, longest_spans: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Tails and heads of `count` legs from or to each of the nodes, mostly short ones."""
        rng = self.rng
        order = np.argsort(along_m, kind="stable")
        node = np.repeat(np.concatenate([nodes, terminals, terminals]), count)
        shortest_m = max(self.design.min_span_m, self.span_m / 3)
        longest_m = max(along_m.max() if self.few_bends else longest_spans * self.span_m, shortest_m)
        gap_m = shortest_m * (longest_m / shortest_m) ** (rng.random(len(node)) ** 1.5)
        forward = rng.random(len(node)) < 0.5
        at = np.searchsorted(along_m[order], along_m[node] + np.where(forward, gap_m, -gap_m))
        other = order[(at + rng.integers(-2, 2, len(node))).clip(0, len(order) - 1)]
        tail = np.where(forward, node, other)
        head = np.where(forward, other, node)
        return np.concatenate([tail, terminals[:-1]]), np.concatenate([head, terminals[1:]])

    def _clear_of_setbacks(self, on_access: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """A road that gives access is often one to cross too, and then a tower stands as near as its setback."""
        offset = origin - on_access
        outward = offset / np.maximum(np.hypot(*offset.T), 1e-9)[:, None]
        target = on_access.copy()
        for setback_m in sorted({self.design.crossings[kind].setback_m for kind in self.ground.site.crossings}):
            barred = ~self.bends.allowed(target)
            target[barred] = on_access[barred] + outward[barred] * (setback_m + 1)
        return target


def network_along(
    xy: np.ndarray,
    along_m: np.ndarray,
    spine_pinned: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    weights: np.ndarray,
) -> Network:
    """The spine's nodes come first in `xy`. Legs that would pass over a terminal are dropped."""
    pinned = np.concatenate([spine_pinned, np.zeros(len(xy) - len(spine_pinned), bool)])
    stage = np.searchsorted(along_m[pinned], along_m, "right") - 1
    kept = stage[tail] == stage[head] - pinned[head]
    return Network(xy, pinned, tail[kept], head[kept], np.arange(len(spine_pinned)), weights)
