"""Local search without LPs, for a fixed dispatch, where a plan's flows follow from its circuits alone.

With H = A B⁻¹ Aᵀ, adding susceptance b to corridor k lowers every angle difference δ by H[k] b δ[k] / (1 + b H[k, k]).
One matrix operation so tries a circuit in each corridor. Empty corridors keep a trace of susceptance, so that B has
an inverse and a cut-off bus shows as an overload. Only the study's own power flow accepts a plan.
"""

from __future__ import annotations

import numpy as np

from .study import Study

_TRACE = 1e-7
_MOST_CORRIDORS = 1000
_NOISE = 0.3  # the spread of the logarithm of a noisy cost
_WARMTH = 0.1  # of a new circuit's mean cost: how much dearer a plan may typically be and still be moved to
_SPARE_ADDITIONS = 5


def suits(study: Study) -> bool:
    network = study.network
    plain = not network.shift_mw.any() and (network.reactance_pu > 0).all()
    small = max(len(network.start), len(network.buses)) <= _MOST_CORRIDORS
    return bool(study.one_dispatch and not study.least_shed_mw and plain and small)


def wander(study: Study, plan: np.ndarray, rng: np.random.Generator, moves: int) -> np.ndarray:
    """The cheapest other plan met on a random walk from one that serves the load; or that one, if none is met."""
    grid = _Grid(study)
    network = study.network
    here = plan
    best = plan
    best_cost = np.inf
    for _ in range(moves):
        study.check()
        study.trial_count += 1
        built = np.flatnonzero(here)
        if not len(built):
            break
        hops = network.hops_from(int(rng.choice(built)))
        trial = here.copy()
        barred = built[np.argsort(hops[built] + rng.uniform(0, 4, len(built)))][: rng.integers(1, 5)]
        trial[barred] = rng.integers(here[barred])
        # Circuits that only help in series are never the best next step, so one is sometimes put in by chance.
        if rng.random() < 0.5:
            chosen = np.where(trial < network.max_new, hops + rng.uniform(0, 4, len(hops)), np.inf).argmin()
            trial[chosen] += 1
        grid.load(trial)
        price = (network.price + 1e-6) * rng.lognormal(0.0, _NOISE, len(trial))
        if not grid.repair(price, barred, max(int((here - trial).sum()), 0) + _SPARE_ADDITIONS):
            continue
        grid.prune(price)
        cost = study.cost(grid.plan)
        if cost <= study.cost(here) + rng.exponential(_WARMTH * study.cost(here) / here.sum()):
            here = grid.plan
        if cost < best_cost and not np.array_equal(grid.plan, plan) and study.evidently_serves(grid.plan):
            best = grid.plan
            best_cost = cost
    return best


class _Grid:
    """The angle differences under a plan, kept up to date as it changes by a circuit at a time."""

    def __init__(self, study: Study) -> None:
        self._network = network = study.network
        self._injection_mw = network.supply_mw - network.load_mw
        self._tied = np.unique(network.islands(np.ones(len(network.start))), return_index=True)[1]
        self._leak_mw = 100 * network.tolerance_mw  # more than a trace of susceptance carries between joined buses

    def load(self, plan: np.ndarray) -> None:
        network = self._network
        size = len(self._network.buses)
        start = network.start
        end = network.end
        weight = (network.existing + plan + _TRACE) * network.susceptance
        places = np.concatenate([start * (size + 1), end * (size + 1), start * size + end, end * size + start])
        matrix = np.bincount(places, np.concatenate([weight, weight, -weight, -weight]), size**2).reshape(size, size)
        matrix[self._tied, self._tied] += 1
        inverse = np.linalg.inv(matrix)
        across = inverse[start] - inverse[end]
        self.plan = plan
        self._angle = across @ self._injection_mw
        self._coupling = across[:, start] - across[:, end]

    def repair(self, price: np.ndarray, barred: np.ndarray, most_additions: int) -> bool:
        """Add the circuits that relieve the most overload for their price, and at first none that is `barred`."""
        for added in range(most_additions + 1):
            overload_mw = self._excess_mw(self._angle, self._network.existing + self.plan, slice(None)).sum()
            if overload_mw <= self._network.tolerance_mw:
                return True
            allowed = self.plan < self._network.max_new
            allowed[barred] &= added > 0
            corridors = np.flatnonzero(allowed)
            relief = (overload_mw - self._overload_mw(corridors, 1)) / price[corridors]
            if relief.max(initial=0) <= 0:
                break
            self._change(corridors[relief.argmax()], 1)
        return False

    def prune(self, price: np.ndarray) -> None:
        while True:
            built = np.flatnonzero(self.plan)
            idle = built[self._overload_mw(built, -1) <= self._network.tolerance_mw]
            if not len(idle):
                return
            self._change(idle[price[idle].argmax()], -1)

    def _excess_mw(self, angle: np.ndarray, circuits: np.ndarray, corridors: np.ndarray | slice) -> np.ndarray:
        flow_mw = np.abs(angle)
        flow_mw *= (circuits + _TRACE) * self._network.susceptance[corridors]
        flow_mw -= np.where(circuits > 0, circuits * self._network.limit_mw[corridors], self._leak_mw)
        return np.maximum(flow_mw, 0.0, out=flow_mw)

    def _overload_mw(self, corridors: np.ndarray, step: int) -> np.ndarray:
        """The whole network's, if each of these corridors alone gained or lost a circuit."""
        circuits = self._network.existing + self.plan
        own = (np.arange(len(corridors)), corridors)
        change = step * self._network.susceptance[corridors]
        angle = self._coupling[corridors]
        angle *= (-change * self._angle[corridors] / np.maximum(1 + change * angle[own], 1e-12))[:, None]
        angle += self._angle
        excess_mw = self._excess_mw(angle, circuits, slice(None))
        excess_mw[own] = self._excess_mw(angle[own], circuits[corridors] + step, corridors)
        return excess_mw.sum(axis=1)

    def _change(self, corridor: int, step: int) -> None:
        self.plan[corridor] += step
        change = step * self._network.susceptance[corridor]
        row = self._coupling[corridor].copy()
        divisor = 1 + change * row[corridor]
        if 1e-3 < divisor < 1e3:
            self._angle -= row * (change * self._angle[corridor] / divisor)
            self._coupling -= np.outer(row, row * (change / divisor))
        else:  # it joins or parts two islands, where an update would lose its precision
            self.load(self.plan)
