"""Random tower sites, and random legs between them, from which the operators make their networks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.design.line_design import Design
from ...line.objectives import COST_COLUMN
from ...line.terrain.crossing_classes import rule_groups
from ..network.candidate import Network
from ..pricing.bend_prices import BendPrices
from ..pricing.rough_ground import RoughGround
from .tuning import SITES


@dataclass(frozen=True, eq=False)
class RandomSites:
    """All that an operator needs besides its parents. Each proposal gets a copy with a random stream of its own."""

    ground: RoughGround
    design: Design
    bends: BendPrices
    span_m: float  # the economic span
    bends_are_limited: bool  # then a leg may have to be as long as the line
    rng: np.random.Generator

    def log_uniform(self, bounds: tuple[float, float], count: int) -> np.ndarray:
        """Random numbers between the bounds, spread evenly on a logarithmic scale."""
        low, high = np.log(bounds)
        return np.exp(self.rng.uniform(low, high, count))

    def around(self, centres: np.ndarray, spread_m: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point around each centre, and whether a tower may stand there. Points that score well are favoured."""
        scoring = self.ground.scoring
        drawn = centres[:, None] + self.rng.normal(size=(len(centres), SITES.draws, 2)) * spread_m[:, None, None]
        cell = scoring.site.grid.cell(drawn)
        scores = np.zeros(drawn.shape[:2])
        for term in scoring.tower_terms:
            scores += weights[term.column] * term.source[cell]
        for term in scoring.line_terms:
            scores += weights[term.column] * term.source[cell] * self.span_m / term.unit_m
        scores[self.rng.random(len(centres)) < SITES.unscored_probability] = 0
        scores[~self.bends.allowed(drawn)] = np.inf
        xy = drawn[np.arange(len(drawn)), scores.argmin(axis=1)]
        if scoring.access_terms:
            self._move_some_to_access(xy, centres, spread_m, weights)
        return xy, self.bends.allowed(xy)

    def links(
        self, along_m: np.ndarray, nodes: np.ndarray, terminals: np.ndarray, count: int, longest_spans: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The tails and heads of `count` legs from or to each of the nodes, and of one between each two terminals.

        `along_m` is how far along the route each node of the network lies.
        """
        rng = self.rng
        # A terminal gets twice as many, since half of its legs lead off the end of its stage.
        node = np.repeat(np.concatenate([nodes, terminals, terminals]), count)
        shortest_m = max(self.design.min_span_m, self.span_m * SITES.shortest_link_spans)
        longest_m = max(along_m.max() if self.bends_are_limited else longest_spans * self.span_m, shortest_m)
        length_m = shortest_m * (longest_m / shortest_m) ** (rng.random(len(node)) ** SITES.short_link_bias)
        forward = rng.random(len(node)) < 0.5
        # The other end is one of the four nodes nearest to that distance along the route.
        order = np.argsort(along_m, kind="stable")
        place = np.searchsorted(along_m[order], along_m[node] + np.where(forward, length_m, -length_m))
        other = order[(place + rng.integers(-2, 2, len(node))).clip(0, len(order) - 1)]
        tail = np.where(forward, node, other)
        head = np.where(forward, other, node)
        return np.concatenate([tail, terminals[:-1]]), np.concatenate([head, terminals[1:]])

    def chance_of_trying(self, length_m: np.ndarray) -> np.ndarray:
        """The chance for legs this long. It falls with length, since pricing takes time in proportion to that."""
        long_m = np.inf if self.bends_are_limited else SITES.long_leg_spans * self.span_m
        return np.minimum(long_m / np.maximum(length_m, 1), 1)

    def _move_some_to_access(
        self, xy: np.ndarray, centres: np.ndarray, spread_m: np.ndarray, weights: np.ndarray
    ) -> None:
        """The more that one span's distance from a road weighs against half a tower, the more sites move onto one."""
        span_from_road = sum(
            weights[term.column] * self.span_m / term.unit_m for term in self.ground.scoring.access_terms
        )
        half_tower = weights[COST_COLUMN] * self.bends.price / 2
        chance = SITES.most_move_probability * span_from_road / (span_from_road + half_tower)
        moving = np.flatnonzero(self.rng.random(len(xy)) < chance)
        on_access = xy[moving] + self.ground.access.offset_m(xy[moving])[:, None].view(float)
        furthest_m = SITES.move_spreads * spread_m[moving] + SITES.move_spans * self.span_m
        is_near = np.hypot(*(on_access - centres[moving]).T) < furthest_m
        target = self._outside_setbacks(on_access, xy[moving])
        moved = is_near & self.bends.allowed(target)
        xy[moving[moved]] = target[moved]

    def _outside_setbacks(self, on_access: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """A road that gives access is often one to cross too. A tower then stands a metre outside its setback."""
        offset = origin - on_access
        outward = offset / np.maximum(np.hypot(*offset.T), 1e-9)[:, None]
        target = on_access.copy()
        for setback_m in sorted({group.rule.setback_m for group in rule_groups(self.ground.site, self.design)}):
            barred = ~self.bends.allowed(target)
            target[barred] = on_access[barred] + outward[barred] * (setback_m + 1)
        return target


def network_along(
    xy: np.ndarray,
    along_m: np.ndarray,
    base_is_terminal: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    weights: np.ndarray,
) -> Network:
    """A network whose first nodes are its base path. Legs that would skip a terminal are dropped."""
    is_terminal = np.concatenate([base_is_terminal, np.zeros(len(xy) - len(base_is_terminal), bool)])
    stage = np.searchsorted(along_m[is_terminal], along_m, "right") - 1
    kept = within_stage(stage, is_terminal, tail, head)
    return Network(xy, is_terminal, tail[kept], head[kept], np.arange(len(base_is_terminal)), weights)


def within_stage(stage: np.ndarray, is_terminal: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Whether each leg stays within one stage. A terminal has the number of the stage that starts there."""
    return stage[tail] == stage[head] - is_terminal[head]
