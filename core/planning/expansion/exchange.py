"""Local search without LPs, for a fixed dispatch, where a plan's flows follow from its circuits alone.

Let A be the incidence matrix, B the susceptance matrix, and H = A B⁻¹ Aᵀ. By the Sherman-Morrison
formula, adding susceptance b to corridor k lowers the angle differences δ by
H[k] b δ[k] / (1 + b H[k, k]). So one matrix operation tries a circuit in every corridor.

Empty corridors keep a tiny susceptance, so that B has an inverse and a disconnected bus shows as
an overload. A plan is returned only after the study's own power flow has checked it.
"""

from __future__ import annotations

import numpy as np

from .network import Network, noisy_hops
from .study import Study

_TINY_CIRCUIT = 1e-7  # the fraction of a circuit that an empty corridor keeps
_MOST_CORRIDORS = 1000  # H is dense
_PRICE_NOISE = 0.3  # the standard deviation of the logarithm of a noisy price
_LEAST_PRICE = 1e-6  # relief is divided by price, and a circuit may be free
_TEMPERATURE = 0.1  # the mean rise in cost that a move may make, as a share of a new circuit's cost
_MOST_REDUCED_CORRIDORS = 4  # in one move
_RANDOM_ADDITION_RATE = 0.5
_SPARE_ADDITIONS = 5  # a repair may add this many circuits more than the move removed
_MOST_UPDATE_RATIO = 1e3  # beyond this, a rank-one update loses too much precision
_ALL = slice(None)


def can_walk(study: Study) -> bool:
    """Whether `random_walk` can be used on this problem."""
    network = study.network
    only_lines = not network.shift_mw.any() and (network.reactance_pu > 0).all()
    small = max(len(network.start), len(network.buses)) <= _MOST_CORRIDORS
    return bool(study.fixed_dispatch and not study.least_shed_mw and only_lines and small)


def random_walk(study: Study, plan: np.ndarray, rng: np.random.Generator, moves: int) -> np.ndarray:
    """The cheapest other plan on a random walk from `plan`, which must serve the load.

    Each move removes some circuits, repairs the overloads and prunes. It is accepted as in
    simulated annealing at a fixed temperature. If no other plan is found, the result is `plan`.
    """
    network = study.network
    grid = _Grid(study)
    current = plan
    best = plan
    best_cost = np.inf
    for _ in range(moves):
        study.check()
        study.trial_count += 1
        if not current.any():
            break
        trial, reduced = _perturbed(network, current, rng)
        grid.load(trial)
        price = (network.price + _LEAST_PRICE) * rng.lognormal(0.0, _PRICE_NOISE, len(trial))
        removed_count = max(int((current - trial).sum()), 0)
        if not grid.repair(price, reduced, removed_count + _SPARE_ADDITIONS):
            continue
        grid.prune(price)
        cost = study.cost(grid.plan)
        allowed_rise = rng.exponential(_TEMPERATURE * study.cost(current) / current.sum())
        if cost <= study.cost(current) + allowed_rise:
            current = grid.plan
        is_new_best = cost < best_cost and not np.array_equal(grid.plan, plan)
        if is_new_best and study.evidently_serves(grid.plan):
            best = grid.plan
            best_cost = cost
    return best


def _perturbed(network: Network, plan: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The plan with fewer circuits in a few nearby corridors, and those corridors."""
    built = np.flatnonzero(plan)
    hops = network.hops_from(int(rng.choice(built)))
    nearest = built[np.argsort(noisy_hops(hops[built], rng))]
    reduced = nearest[: rng.integers(1, _MOST_REDUCED_CORRIDORS + 1)]
    trial = plan.copy()
    trial[reduced] = rng.integers(plan[reduced])
    # A greedy repair never adds a circuit that helps only in series with another, so chance does.
    if rng.random() < _RANDOM_ADDITION_RATE:
        added = np.where(trial < network.max_new, noisy_hops(hops, rng), np.inf).argmin()
        trial[added] += 1
    return trial, reduced


class _Grid:
    """The angle differences under a plan, kept up to date as it changes by a circuit at a time."""

    def __init__(self, study: Study) -> None:
        network = study.network
        self._network = network
        self._injection_mw = network.supply_mw - network.load_mw
        island = network.islands(np.ones(len(network.start)))
        self._grounded = np.unique(island, return_index=True)[1]
        # The limit of an empty corridor: more than its tiny circuit carries between joined buses.
        self._empty_limit_mw = 100 * network.tolerance_mw

    def load(self, plan: np.ndarray) -> None:
        """Calculate δ and H for this plan. Later changes are made to the same array."""
        network = self._network
        size = len(network.buses)
        start = network.start
        end = network.end
        susceptance = (network.existing + plan + _TINY_CIRCUIT) * network.susceptance
        rows = np.concatenate([start, end, start, end])
        columns = np.concatenate([start, end, end, start])
        entries = np.concatenate([susceptance, susceptance, -susceptance, -susceptance])
        matrix = np.bincount(rows * size + columns, entries, size**2).reshape(size, size)
        matrix[self._grounded, self._grounded] += 1
        inverse = np.linalg.inv(matrix)
        angle_per_mw = inverse[start] - inverse[end]
        self.plan = plan
        self._angle = angle_per_mw @ self._injection_mw
        self._coupling = angle_per_mw[:, start] - angle_per_mw[:, end]

    def repair(self, price: np.ndarray, tabu: np.ndarray, most_additions: int) -> bool:
        """Add the circuits that relieve the most overload for their price. True if none is left.

        The first circuit may not be in a `tabu` corridor.
        """
        network = self._network
        for added in range(most_additions + 1):
            overload_mw = self._excess_mw(self._angle, network.existing + self.plan).sum()
            if overload_mw <= network.tolerance_mw:
                return True
            allowed = self.plan < network.max_new
            if not added:
                allowed[tabu] = False
            corridors = np.flatnonzero(allowed)
            relief = (overload_mw - self._overload_mw(corridors, 1)) / price[corridors]
            if relief.max(initial=0) <= 0:
                break
            self._change(corridors[relief.argmax()], 1)
        return False

    def prune(self, price: np.ndarray) -> None:
        """Remove the circuits whose loss overloads nothing, the most expensive first."""
        while True:
            built = np.flatnonzero(self.plan)
            unneeded = built[self._overload_mw(built, -1) <= self._network.tolerance_mw]
            if not len(unneeded):
                return
            self._change(unneeded[price[unneeded].argmax()], -1)

    def _excess_mw(self, angle: np.ndarray, circuits: np.ndarray, corridors: np.ndarray | slice = _ALL) -> np.ndarray:
        """By how much each corridor's flow exceeds its limit."""
        network = self._network
        limit_mw = circuits * network.limit_mw[corridors]
        flow_mw = np.abs(angle)
        flow_mw *= (circuits + _TINY_CIRCUIT) * network.susceptance[corridors]
        flow_mw -= np.where(circuits > 0, limit_mw, self._empty_limit_mw)
        return np.maximum(flow_mw, 0.0, out=flow_mw)

    def _overload_mw(self, corridors: np.ndarray, step: int) -> np.ndarray:
        """For each of these corridors, the network's total overload if it gained `step` circuits."""
        circuits = self._network.existing + self.plan
        own = (np.arange(len(corridors)), corridors)
        change = step * self._network.susceptance[corridors]
        angle = self._coupling[corridors]
        divisor = np.maximum(1 + change * angle[own], 1e-12)
        angle *= (-change * self._angle[corridors] / divisor)[:, None]
        angle += self._angle
        excess_mw = self._excess_mw(angle, circuits)
        excess_mw[own] = self._excess_mw(angle[own], circuits[corridors] + step, corridors)
        return excess_mw.sum(axis=1)

    def _change(self, corridor: int, step: int) -> None:
        self.plan[corridor] += step
        change = step * self._network.susceptance[corridor]
        row = self._coupling[corridor].copy()
        divisor = 1 + change * row[corridor]
        if 1 / _MOST_UPDATE_RATIO < divisor < _MOST_UPDATE_RATIO:
            self._angle -= row * (change * self._angle[corridor] / divisor)
            self._coupling -= np.outer(row, row * (change / divisor))
        else:  # the circuit joins or separates two islands
            self.load(self.plan)
