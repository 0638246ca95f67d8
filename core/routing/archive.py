"""Every route of a search that no other beats, and the weightings that steer the search over them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..nsga2 import nondominated
from .candidate import Candidate
from .tune import T

# No objective is ever ignored: of two routes that tie in one, the better in the others should win.
_LEAST_SHARE = T("eps", 0.003)


class Archive:
    def __init__(self, given: np.ndarray, estimates: np.ndarray) -> None:
        """`given` marks the objectives in use. `estimates` are the values of some unlike routes, for a first scale."""
        self.given, self._estimates = given, estimates
        self.routes: list[Candidate] = []
        self.values = np.empty((0, 3))

    def add(self, candidates: Iterable[Candidate]) -> None:
        routes = [*self.routes, *(candidate for candidate in candidates if candidate.sound)]
        values = np.array([route.values for route in routes]).reshape(-1, 3)
        kept = nondominated(values[:, self.given])
        self.routes, self.values = [routes[index] for index in kept], values[kept]

    def weights(self, shares: np.ndarray) -> np.ndarray:
        """Weights per unit that give each objective's range over the front this share. A route scores about 1."""
        values = self.values if len(self.values) >= 6 else self._estimates
        worst = np.maximum(values.max(axis=0), 1e-9)
        weights = np.maximum(shares, _LEAST_SHARE) * self.given / np.maximum(np.ptp(values, axis=0), 0.05 * worst)
        return np.asarray(weights / (weights @ worst))

    def best(self, weights: np.ndarray) -> Candidate:
        return self.routes[int(np.argmin(self.values @ weights))]
