"""The ant colony of Roshanfekr, Doostfatemeh and Sadoghi Yazdi (2010). All ants of a round walk at once."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from .model import FULL, NONE, Design, Model

ANTS = 600
PERSISTENCE = 0.7
RESTARTS = 4
MAX_ROUNDS = 3000
STEADY_ROUNDS, STEADY_CHANGE = 100, 1e-4
TRACE = 1e-9  # pheromone never quite vanishes, or an ant could be left with nothing to choose


@dataclass(frozen=True)
class Colony:
    """The cheapest design that any ant found, and the ants' mean and least cost in each round."""

    design: Design | None
    mean_cost: list[float]
    best_cost: list[float]


@dataclass(frozen=True)
class _Walks:
    """Arrays of (nodes, ants), but for `cost`, which is infinite for an ant that broke a limit."""

    conductor: np.ndarray
    transformer: np.ndarray
    cost: np.ndarray


def run_colony(model: Model, per_section: bool, seed: int, time_limit_s: float, progress: Progress) -> Colony:
    trails = _Trails(model, per_section, np.random.default_rng(seed), progress)
    started, best, best_cost = time.monotonic(), None, np.inf
    means: list[float] = []
    bests: list[float] = []
    for round_ in range(MAX_ROUNDS):
        walks = trails.walk_until_feasible()
        if len(walks.cost):
            ant = walks.cost.argmin()
            if walks.cost[ant] < best_cost:
                best, best_cost = Design(walks.conductor[:, ant], walks.transformer[:, ant]), walks.cost[ant]
            trails.lay(walks)
            means.append(float(walks.cost.mean()))
            bests.append(float(best_cost))
        spent = (time.monotonic() - started) / time_limit_s
        progress.report(max(spent, round_ / MAX_ROUNDS))
        if spent >= 1:
            progress.warn("The ant colony reached TIME_LIMIT before its mean cost settled.")
        if spent >= 1 or _is_steady(means):
            break
    return Colony(best, means, bests)


def _is_steady(means: list[float]) -> bool:
    """The mean is noisy, so two stretches of rounds are compared."""
    if len(means) < 2 * STEADY_ROUNDS:
        return False
    before, lately = np.mean(means[-2 * STEADY_ROUNDS : -STEADY_ROUNDS]), np.mean(means[-STEADY_ROUNDS:])
    return bool(abs(before - lately) <= STEADY_CHANGE * lately)


class _Trails:
    """Pheromone on each section's voltage, each section's (or the network's) conductors, and each node's ratings."""

    def __init__(self, model: Model, per_section: bool, random: np.random.Generator, progress: Progress) -> None:
        self.model, self.per_section, self.random, self.progress = model, per_section, random, progress
        feeder, is_low = model.feeder, model.conductors.is_low
        self.carries = np.isfinite(model.section_figures.cost)
        self.carries[feeder.downstream_kva > model.largest_load_kva] &= ~is_low
        self.levels = np.stack([~is_low, is_low])
        self.on_voltage = np.ones((len(feeder), 2))
        self.on_conductor = np.ones((len(feeder) if per_section else 1, len(is_low)))
        self.on_transformer = np.ones((len(feeder), len(model.transformers.cost)))
        self.scale = 0.0

    def walk_until_feasible(self) -> _Walks:
        """An ant that breaks a limit starts again, a few times at most."""
        tries, missing = [], ANTS
        for _ in range(1 + RESTARTS):
            tries.append(self._walk(missing))
            missing -= int(np.isfinite(tries[-1].cost).sum())
            if not missing:
                break
        cost = np.concatenate([walks.cost for walks in tries])
        home = np.isfinite(cost)
        conductor = np.hstack([walks.conductor for walks in tries])[:, home]
        return _Walks(conductor, np.hstack([walks.transformer for walks in tries])[:, home], cost[home])

    def lay(self, walks: _Walks) -> None:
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
            np.maximum(trail * PERSISTENCE, TRACE, out=trail)

    def _draw(self, weights: np.ndarray, ants: int) -> np.ndarray:
        """For each row of weights and each ant, a column in proportion to its weight."""
        edges = weights.cumsum(axis=1)
        throw = self.random.random((len(weights), ants)) * edges[:, -1:]
        drawn = np.zeros(throw.shape, np.int16)
        for edge in edges.T[:-1]:
            drawn += throw >= edge[:, None]
        return drawn

    def _walk(self, ants: int) -> _Walks:
        self.progress.check()
        model, feeder = self.model, self.model.feeder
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
        rating = self._draw(self.on_transformer[at] * (figures.loading <= FULL)[which], 1)[:, 0]
        transformer, across = np.full(is_low.shape, NONE, np.int16), np.zeros(is_low.shape)
        transformer[at, ant], across[at, ant] = rating, figures.drop[which, rating]
        cost += np.bincount(ant, figures.cost[which, rating], ants)
        for node, parent in enumerate(feeder.parent[1:].tolist(), 1):
            drop[node] += drop[parent] + is_low[node] * across[parent]
        cost[(drop + across).max(axis=0) > model.terms.max_drop * FULL] = np.inf
        return _Walks(conductor, transformer, cost)

    def _conductors(self, is_low: np.ndarray) -> np.ndarray:
        ants = is_low.shape[1]
        if self.per_section:
            high, low = (self._draw(self.on_conductor * (self.carries & level), ants) for level in self.levels)
        else:
            overloaded = (~self.carries[1:]).astype(float)
            high, low = (
                self._draw(self.on_conductor * (level & (sections[1:].T @ overloaded == 0)), 1).T
                for level, sections in zip(self.levels, (~is_low, is_low))
            )
        return np.where(is_low, low, high)
