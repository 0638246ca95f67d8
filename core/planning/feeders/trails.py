"""The pheromone of one ant colony, and the designs that ants draw from it.

All ants of a round are drawn at once, so most arrays here are (nodes, ants).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from .model import FULL, NONE, Model

PERSISTENCE = 0.7  # the share of the pheromone that is left after each round
_TINY = 1e-9  # the least pheromone, so that an ant always has a choice; also the least cost
_HUGE = 1e200  # a finite cost for what is not allowed
_COST_PER_Q = 10  # so an ant of the first round deposits about 0.1, on trails that start at 1


@dataclass(frozen=True)
class Walks:
    """The designs of several ants."""

    conductor: np.ndarray  # (nodes, ants)
    transformer: np.ndarray  # (nodes, ants)
    cost: np.ndarray  # of each ant
    excess: np.ndarray  # each ant's drop above the limit; infinite if its equipment is overloaded

    @property
    def feasible(self) -> np.ndarray:
        return self.excess == 0

    def of(self, ants: np.ndarray) -> Walks:
        """The walks that these indices, or this mask, select."""
        return Walks(self.conductor[:, ants], self.transformer[:, ants], self.cost[ants], self.excess[ants])

    def __add__(self, other: Walks) -> Walks:
        return Walks(
            np.hstack([self.conductor, other.conductor]),
            np.hstack([self.transformer, other.transformer]),
            np.hstack([self.cost, other.cost]),
            np.hstack([self.excess, other.excess]),
        )

    def best(self, count: int) -> Walks:
        """The walks with the least excess drop, and then the least cost. Ties go to the earlier."""
        return self.of(np.lexsort([self.cost, self.excess])[:count])


class Trails:
    """The pheromone on each section's voltage and conductor, and on each node's transformer.

    Without `per_section`, all sections share one trail for the conductors. An ant chooses
    equipment in proportion to pheromone × (least cost / cost) ** `cost_exponent`.
    """

    def __init__(
        self, model: Model, per_section: bool, cost_exponent: float, random: np.random.Generator, progress: Progress
    ) -> None:
        self._model = model
        self._per_section = per_section
        self._cost_exponent = cost_exponent
        self._random = random
        self._progress = progress
        feeder = model.feeder
        is_low = model.conductors.is_low
        self._usable = np.isfinite(model.section_figures.cost)  # (sections, conductors)
        self._usable[feeder.downstream_kva > model.largest_load_kva] &= ~is_low
        self._levels = np.stack([~is_low, is_low])  # the conductors at the high and the low voltage
        self._on_voltage = np.ones((len(feeder), 2))
        self._on_conductor = np.ones((len(feeder) if per_section else 1, len(is_low)))
        self._on_transformer = np.ones((len(feeder), len(model.transformers.cost)))
        self._q = 0.0

    def deposit(self, walks: Walks, least_share: float) -> None:
        """Add Q / cost for each walk, then evaporate, to at least `least_share` of the strongest."""
        walks = walks.of(np.isfinite(walks.cost))
        if not len(walks.cost):
            return
        cost = np.maximum(walks.cost, _TINY)
        # The published Q is in rial. Taking it from the first round's costs suits any currency.
        self._q = self._q or float(cost.mean()) / _COST_PER_Q
        amount = self._q / cost
        voltage = np.where(walks.conductor == NONE, NONE, self._model.is_low(walks.conductor))
        for trail, choice in (
            (self._on_voltage, voltage),
            (self._on_conductor, walks.conductor),
            (self._on_transformer, walks.transformer),
        ):
            node, ant = np.nonzero(choice != NONE)
            row = node % len(trail)  # 0 where all sections share one row
            cell = row * trail.shape[1] + choice[node, ant]
            trail += np.bincount(cell, amount[ant], trail.size).reshape(trail.shape)
            trail *= PERSISTENCE
            np.maximum(trail, max(least_share * trail.max(), _TINY), out=trail)

    def walk(self, ants: int) -> Walks:
        """Draw a design for each ant: the voltages, then the conductors, then the transformers."""
        model = self._model
        self._progress.check()
        is_low = self._draw_voltages(ants)
        conductor = self._draw_conductors(is_low)
        nodes = np.arange(len(model.feeder))[:, None]
        cost = model.section_figures.cost[nodes, conductor][1:].sum(axis=0)
        at_wrong_voltage = model.conductors.is_low[conductor] != is_low
        cost[at_wrong_voltage[1:].any(axis=0)] = np.inf
        drop = model.section_figures.drop[nodes, conductor]
        conductor[0] = NONE

        self._progress.check()
        transformer, transformer_drop, transformer_cost = self._draw_transformers(is_low)
        cost += transformer_cost
        for node, parent in enumerate(model.feeder.parent[1:].tolist(), 1):
            drop[node] += drop[parent] + is_low[node] * transformer_drop[parent]
        worst_drop = (drop + transformer_drop).max(axis=0)
        excess = np.maximum(worst_drop - model.terms.max_drop * FULL, 0)
        return Walks(conductor, transformer, cost, np.where(np.isfinite(cost), excess, np.inf))

    def _draw_voltages(self, ants: int) -> np.ndarray:
        """Which sections are at the low voltage. Everything downstream of such a section is too."""
        is_possible = self._usable @ self._levels.T
        is_low = self._draw(self._on_voltage * is_possible, ants) == 1
        is_low[0] = False
        for node, parent in enumerate(self._model.feeder.parent[1:].tolist(), 1):
            is_low[node] |= is_low[parent]
        return is_low

    def _draw_conductors(self, is_low: np.ndarray) -> np.ndarray:
        cost = np.where(self._usable, self._model.section_figures.cost, 0.0)
        drawn = []
        for level, sections in zip(self._levels, (~is_low, is_low)):
            if self._per_section:
                desirability = self._desirability(cost, self._usable & level)
                drawn.append(self._draw(self._on_conductor * desirability, is_low.shape[1]))
            else:
                used = sections[1:].T.astype(float)  # (ants, sections)
                carries_all = used @ ~self._usable[1:] == 0
                desirability = self._desirability(used @ cost[1:], level & carries_all)
                drawn.append(self._draw(self._on_conductor * desirability, 1).T)
        high, low = drawn
        return np.where(is_low, low, high)

    def _draw_transformers(self, is_low: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transformer at each node, the drop across it, and each ant's cost for them all."""
        feeder = self._model.feeder
        ants = is_low.shape[1]
        load_kva = np.repeat(feeder.load_kva[:, None], ants, axis=1)
        feeds_load = load_kva > 0
        for child, parent in enumerate(feeder.parent[1:].tolist(), 1):
            load_kva[parent] += is_low[child] * feeder.downstream_kva[child]
            feeds_load[parent] |= is_low[child]

        node, ant = np.nonzero(feeds_load & ~is_low)
        distinct_kva, which = np.unique(load_kva[node, ant], return_inverse=True)
        figures = self._model.transformer_figures(distinct_kva)
        desirability = self._desirability(figures.cost, figures.loading <= FULL)
        chosen = self._draw(self._on_transformer[node] * desirability[which], 1)[:, 0]
        transformer = np.full(is_low.shape, NONE, np.int16)
        transformer[node, ant] = chosen
        drop = np.zeros(is_low.shape)
        drop[node, ant] = figures.drop[which, chosen]
        return transformer, drop, np.bincount(ant, figures.cost[which, chosen], ants)

    def _desirability(self, cost: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """In each row: 1 for the cheapest choice, less for costlier ones, and 0 if not allowed."""
        cost = np.clip(np.where(allowed, cost, np.inf), _TINY, _HUGE)
        return allowed * (cost.min(axis=1, keepdims=True) / cost) ** self._cost_exponent

    def _draw(self, weights: np.ndarray, ants: int) -> np.ndarray:
        """For each row of weights and each ant, a column drawn in proportion to its weight."""
        edges = weights.cumsum(axis=1)
        sample = self._random.random((len(weights), ants)) * edges[:, -1:]
        drawn = np.zeros(sample.shape, np.int16)
        for edge in edges.T[:-1]:
            drawn += sample >= edge[:, None]
        return drawn
