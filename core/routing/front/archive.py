"""Every route of a search that no other beats, and the weightings that steer the search over them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...pareto import nondominated
from ..network.candidate import Candidate

# No objective is ever ignored: of two routes that tie in one, the better in the others should win.
_LEAST_SHARE = 0.003
_LEAST_RANGE = 0.05
_TRIFLE = 0.02
_FEWEST_TO_SCALE_BY = 6


class Archive:
    def __init__(self, given: np.ndarray, worst_span: np.ndarray) -> None:
        """`given` marks the objectives in use. `worst_span` is the most that one span may add to each."""
        self.given = given
        # Where all the routes so far avoid an impact, its range is 0, and it would outweigh any cost.
        self._least_range = _LEAST_RANGE * worst_span + 1e-9
        self.rescale(worst_span[None])
        self.routes: list[Candidate] = []
        self.values = np.empty((0, 3))

    def add(self, candidates: Iterable[Candidate]) -> None:
        routes = [*self.routes, *(candidate for candidate in candidates if candidate.sound)]
        values = np.array([route.values for route in routes]).reshape(-1, 3)
        kept = nondominated(values[:, self.given])
        self.routes = [routes[index] for index in kept]
        self.values = values[kept]
        if len(kept) >= _FEWEST_TO_SCALE_BY:
            self.rescale(self.values)

    def weights(self, shares: np.ndarray) -> np.ndarray:
        """Weights per unit that give each objective's range over the front this share. A route scores about 1."""
        weights = np.maximum(shares, _LEAST_SHARE) * self.given / self._range
        return np.asarray(weights / (weights @ (self._ideal + self._range)))

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """0 at each objective's best, and about 1 at its worst."""
        return np.asarray((values - self._ideal) / self._range)

    def rescale(self, values: np.ndarray) -> None:
        """A route that gives up much for the last trifle of one objective must not stretch the others' ranges."""
        self._ideal = values.min(axis=0)
        kept = values
        for _ in range(3):
            worst = kept.max(axis=0)
            self._range = np.max([worst - self._ideal, _LEAST_RANGE * worst, self._least_range], axis=0)
            kept = values[(self.scaled(values) @ np.maximum(np.eye(3), _TRIFLE)).argmin(axis=0)]

    def best(self, weights: np.ndarray) -> Candidate:
        return self.routes[int(np.argmin(self.values @ weights))]
