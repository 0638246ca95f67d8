"""Every route of a search that no other dominates, and the scale of each objective over them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...pareto import nondominated, weighted_sum
from ..network.candidate import Candidate
from .tuning import SCALING


class Archive:
    """The population has a fixed size, and so loses good routes. The archive keeps them all."""

    def __init__(self) -> None:
        self.routes: list[Candidate] = []
        self.values = np.empty((0, 0))

    def add(self, candidates: Iterable[Candidate]) -> None:
        """Add those that are feasible, and drop the routes that are then dominated."""
        routes = [*self.routes, *(candidate for candidate in candidates if candidate.feasible)]
        if routes:
            values = np.array([route.values for route in routes])
            kept = nondominated(values)
            self.routes = [routes[index] for index in kept]
            self.values = values[kept]


class Scale:
    """The best value and the range of each objective, by which shares become weights.

    Shares say how much each objective counts, whatever its unit, and add up to 1.
    """

    def __init__(self, values: np.ndarray, worst_span: np.ndarray) -> None:
        """It starts from the `values` of some routes. `worst_span` is the most that one span may add to each."""
        self._least_range = SCALING.least_range * worst_span + 1e-9
        self.fit(values)

    def fit(self, values: np.ndarray) -> None:
        """Take the best values and the ranges from these routes."""
        self._best = values.min(axis=0)
        mostly_one_objective = np.maximum(np.eye(values.shape[1]), SCALING.other_objectives_weight)
        extremes = values
        for _ in range(SCALING.rounds):
            worst = extremes.max(axis=0)
            self._range = np.max([worst - self._best, SCALING.least_range * worst, self._least_range], axis=0)
            scaled = self.scaled(values)
            extremes = values[[weighted_sum(scaled, weights).argmin() for weights in mostly_one_objective]]

    def follow(self, archive: Archive) -> None:
        """Fit the archive's routes, once there are enough of them."""
        if len(archive.routes) >= SCALING.fewest_routes:
            self.fit(archive.values)

    def weights(self, shares: np.ndarray) -> np.ndarray:
        """Weights per unit that give each objective's range this share. A whole route then scores about 1."""
        weights = np.maximum(shares, SCALING.least_share) / self._range
        return weights / weighted_sum(self._best + self._range, weights)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The values as 0 at each objective's best, and about 1 at its worst."""
        return (values - self._best) / self._range
