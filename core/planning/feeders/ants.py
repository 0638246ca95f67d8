"""The ant colony of Roshanfekr, Doostfatemeh and Sadoghi Yazdi (2010). All ants of a round walk at once.

As published, every ant lays Q / cost. Good designs differ by under 1 %, so chance, not cost, settles the last choices.
By default, therefore, only the best ants lay, ants favour cheap equipment, no trail fades out, and a colony that has
settled gives way to a new one.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from .model import FULL, NONE, Design, Model

ANTS = 600
PERSISTENCE = 0.7
TRACE = 1e-9  # pheromone never quite vanishes, or an ant could be left with nothing to choose
# As published
RESTARTS = 4
MAX_ROUNDS = 3000
STEADY_ROUNDS = 100
STEADY_CHANGE = 1e-4
# By default
LAYING, ELITE = 20, 10  # the best ants of a round lay, and the colony's best design lays for this many more
THRIFTS = (8, 2, 20, 0)  # of each colony in turn: the power of cost by which ants shun dear equipment
STALL_ROUNDS = 15
STALL_COLONIES = 4


@dataclass
class Colony:
    """The cheapest design that any ant found, and the ants' mean and least cost in each round that had one."""

    design: Design | None = None
    mean_cost: list[float] = field(default_factory=list)
    best_cost: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class _Walks:
    """Arrays of (nodes, ants), and for each ant its cost and the drop that it has too much."""

    conductor: np.ndarray
    transformer: np.ndarray
    cost: np.ndarray
    excess: np.ndarray

    def of(self, ants: np.ndarray) -> _Walks:
        return _Walks(*(values[..., ants] for values in vars(self).values()))

    def __add__(self, other: _Walks) -> _Walks:
        return _Walks(*map(np.hstack, zip(vars(self).values(), vars(other).values())))

    def best(self, count: int) -> _Walks:
        """Those that keep the limits come first, by cost. Of equals, the earlier."""
        return self.of(np.lexsort([self.cost, self.excess])[:count])


class _TimeUp(Exception):
    pass


def run_colony(
    model: Model, per_section: bool, published: bool, seed: int, deadline: Deadline, progress: Progress
) -> Colony:
    run = _Run(model, per_section, np.random.default_rng(seed), deadline, progress)
    try:
        if published:
            run.as_published()
        else:
            run.in_colonies()
    except _TimeUp:
        progress.warn("The ant colony reached TIME_LIMIT before it settled.")
    return run.colony


class _Run:
    def __init__(
        self, model: Model, per_section: bool, random: np.random.Generator, deadline: Deadline, progress: Progress
    ) -> None:
        self.colony = Colony()
        self._least = np.inf
        self._new_trails = lambda thrift: _Trails(model, per_section, thrift, random, progress)
        self._deadline = deadline
        self._progress = progress
        self._nodes = len(model.feeder)

    def as_published(self) -> None:
        trails = self._new_trails(0)
        for _ in range(MAX_ROUNDS):
            walks = trails.walk(ANTS)
            for _ in range(RESTARTS):
                if failed := ANTS - np.count_nonzero(walks.excess == 0):
                    walks += trails.walk(failed)
            self._record(walks)
            trails.lay(walks.of(walks.excess == 0), 0.0)
            if _is_steady(self.colony.mean_cost):
                return

    def in_colonies(self) -> None:
        stalled = 0
        for thrift in itertools.cycle(THRIFTS):
            before = self._least
            self._settle(self._new_trails(thrift))
            stalled = (stalled + 1) * (self._least >= before)
            if stalled >= STALL_COLONIES:
                return

    def _settle(self, trails: _Trails) -> None:
        best = trails.walk(1)
        stalled = 0
        while stalled < STALL_ROUNDS:
            walks = trails.walk(ANTS)
            self._record(walks)
            before = best
            best = (best + walks.best(1)).best(1)
            stalled = (stalled + 1) * (best.cost[0] == before.cost[0] and best.excess[0] == before.excess[0])
            trails.lay(walks.best(LAYING) + best.of(np.zeros(ELITE, int)), min(0.1, 0.5 / self._nodes))

    def _record(self, walks: _Walks) -> None:
        best = walks.best(1)
        if best.excess[0] == 0:
            if best.cost[0] < self._least:
                self.colony.design = Design(best.conductor[:, 0], best.transformer[:, 0])
                self._least = best.cost[0]
            self.colony.mean_cost.append(float(walks.cost[walks.excess == 0].mean()))
            self.colony.best_cost.append(float(self._least))
        self._progress.report(self._deadline.elapsed_s / (self._deadline.elapsed_s + self._deadline.left_s))
        if self._deadline.passed:
            raise _TimeUp


def _is_steady(means: list[float]) -> bool:
    """The mean is noisy, so two stretches of rounds are compared."""
    if len(means) < 2 * STEADY_ROUNDS:
        return False
    before = np.mean(means[-2 * STEADY_ROUNDS : -STEADY_ROUNDS])
    lately = np.mean(means[-STEADY_ROUNDS:])
    return bool(abs(before - lately) <= STEADY_CHANGE * lately)


class _Trails:
    """Pheromone on each section's voltage, each section's (or the network's) conductors, and each node's ratings."""

    def __init__(
        self, model: Model, per_section: bool, thrift: float, random: np.random.Generator, progress: Progress
    ) -> None:
        self.model = model
        self.per_section = per_section
        self.random = random
        self.progress = progress
        feeder = model.feeder
        is_low = model.conductors.is_low
        self.carries = np.isfinite(model.section_figures.cost)
        self.carries[feeder.downstream_kva > model.largest_load_kva] &= ~is_low
        self.levels = np.stack([~is_low, is_low])
        self.on_voltage = np.ones((len(feeder), 2))
        self.on_conductor = np.ones((len(feeder) if per_section else 1, len(is_low)))
        self.on_transformer = np.ones((len(feeder), len(model.transformers.cost)))
        self.thrift = thrift
        self.scale = 0.0

    def lay(self, walks: _Walks, least_share: float) -> None:
        """No trail falls below `least_share` of the strongest."""
        walks = walks.of(np.isfinite(walks.cost))
        if not len(walks.cost):
            return
        # The published Q is in rial. Taking it from the first round's costs makes the colony work in any currency.
        cost = np.maximum(walks.cost, TRACE)
        self.scale = self.scale or float(cost.mean()) / 10
        amount = self.scale / cost
        voltage = np.where(walks.conductor == NONE, NONE, self.model.is_low(walks.conductor))
        for trail, choice in (
            (self.on_voltage, voltage),
            (self.on_conductor, walks.conductor),
            (self.on_transformer, walks.transformer),
        ):
            node, ant = np.nonzero(choice != NONE)
            spot = node % len(trail) * trail.shape[1] + choice[node, ant]
            trail += np.bincount(spot, amount[ant], trail.size).reshape(trail.shape)
            trail *= PERSISTENCE
            np.maximum(trail, max(least_share * trail.max(), TRACE), out=trail)

    def _appeal(self, cost: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """For each row: 1 for the cheapest choice allowed, less for dearer ones, and 0 for those not allowed."""
        cost = np.clip(np.where(allowed, cost, np.inf), TRACE, 1e200)
        return np.asarray(allowed * (cost.min(axis=1, keepdims=True) / cost) ** self.thrift)

    def _draw(self, weights: np.ndarray, ants: int) -> np.ndarray:
        """For each row of weights and each ant, a column in proportion to its weight."""
        edges = weights.cumsum(axis=1)
        throw = self.random.random((len(weights), ants)) * edges[:, -1:]
        drawn = np.zeros(throw.shape, np.int16)
        for edge in edges.T[:-1]:
            drawn += throw >= edge[:, None]
        return drawn

    def walk(self, ants: int) -> _Walks:
        self.progress.check()
        model = self.model
        feeder = self.model.feeder
        nodes = np.arange(len(feeder))[:, None]
        is_low = self._draw(self.on_voltage * (self.carries @ self.levels.T), ants) == 1
        is_low[0] = False
        load_kva = np.repeat(feeder.load_kva[:, None], ants, axis=1)
        needs_transformer = load_kva > 0
        for node, parent in enumerate(feeder.parent[1:].tolist(), 1):
            is_low[node] |= is_low[parent]
            load_kva[parent] += is_low[node] * feeder.downstream_kva[node]
            needs_transformer[parent] |= is_low[node]
        needs_transformer &= ~is_low

        conductor = self._conductors(is_low)
        cost = model.section_figures.cost[nodes, conductor][1:].sum(axis=0)
        cost[(model.conductors.is_low[conductor] != is_low)[1:].any(axis=0)] = np.inf
        drop = model.section_figures.drop[nodes, conductor]
        conductor[0] = NONE

        self.progress.check()
        at, ant = np.nonzero(needs_transformer)
        loads_kva, which = np.unique(load_kva[at, ant], return_inverse=True)
        figures = model.transformer_figures(loads_kva)
        appeal = self._appeal(figures.cost, figures.loading <= FULL)
        rating = self._draw(self.on_transformer[at] * appeal[which], 1)[:, 0]
        transformer = np.full(is_low.shape, NONE, np.int16)
        across = np.zeros(is_low.shape)
        transformer[at, ant] = rating
        across[at, ant] = figures.drop[which, rating]
        cost += np.bincount(ant, figures.cost[which, rating], ants)
        for node, parent in enumerate(feeder.parent[1:].tolist(), 1):
            drop[node] += drop[parent] + is_low[node] * across[parent]
        excess = np.maximum((drop + across).max(axis=0) - model.terms.max_drop * FULL, 0)
        return _Walks(conductor, transformer, cost, np.where(np.isfinite(cost), excess, np.inf))

    def _conductors(self, is_low: np.ndarray) -> np.ndarray:
        cost = np.where(self.carries, self.model.section_figures.cost, 0.0)
        drawn = []
        for level, sections in zip(self.levels, (~is_low, is_low)):
            if self.per_section:
                appeal = self._appeal(cost, self.carries & level)
                drawn.append(self._draw(self.on_conductor * appeal, is_low.shape[1]))
            else:
                used = sections[1:].T.astype(float)
                appeal = self._appeal(used @ cost[1:], level & (used @ ~self.carries[1:] == 0))
                drawn.append(self._draw(self.on_conductor * appeal, 1).T)
        return np.where(is_low, drawn[1], drawn[0])
