"""Who breeds with whom, and under which weights."""

from __future__ import annotations

import numpy as np

from ..front.archive import Archive

_COST_ALONE_SHARE = 0.15
_CONCENTRATION = 0.8
_HOLLOW_SHARE = 0.6
_NEIGHBOURS = 8
_PUSH = (0.0, 0.6)
_BEYOND_WORST = 1.2
_MATES = 5
_MOST_LEANING = 0.4
_UNBIASED_SHARE = 0.2


class Mating:
    """`values` are those of a population, (routes, 3). Shares say how much each objective counts, and add up to 1."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self._archive = archive
        self._rng = rng
        self.ends = np.eye(3)[archive.given]  # the shares of each objective alone, cost first

    def shares(self) -> np.ndarray:
        if self._rng.random() < _COST_ALONE_SHARE:
            return np.asarray(self.ends[0])
        return np.asarray(self._rng.dirichlet(np.full(len(self.ends), _CONCENTRATION)) @ self.ends)

    def draw(self, values: np.ndarray, place: int) -> tuple[np.ndarray, np.ndarray]:
        """Weights, and the routes in the order in which they suit them. The first places polish the front's ends."""
        rng = self._rng
        archive = self._archive
        if place < len(self.ends) or len(self.ends) == 1 or rng.random() > _HOLLOW_SHARE:
            weights = archive.weights(self.ends[place] if place < len(self.ends) else self.shares())
            return weights, np.argsort(values @ weights, kind="stable")
        # No weighting favours a route in a hollow of the front. So here the route is drawn first, about as often as it
        # adds hypervolume, and it breeds with its neighbours.
        scaled = archive.scaled(values)[:, archive.given]
        reach = (_BEYOND_WORST - scaled) / (np.abs(rng.normal(size=scaled.shape[1])) + 1e-9)
        first = reach.min(axis=1).argmax()
        # The objective that holds it back in that direction is the one in which it has most hypervolume to gain.
        push = rng.uniform(*_PUSH)
        weights = archive.weights(push * self.ends[reach[first].argmin()] + (1 - push) * self.shares())
        return weights, np.argsort(np.linalg.norm(scaled - scaled[first], axis=1), kind="stable")[:_NEIGHBOURS]

    def contender(self, values: np.ndarray) -> tuple[np.ndarray, int]:
        """The weights of cost alone, and a route that is nearly the cheapest: another corridor may yet win."""
        rng = self._rng
        cost = self.ends[0]
        if len(self.ends) == 1:
            ranked = np.argsort(values[:, 0], kind="stable")
            return self._archive.weights(cost), int(ranked[int(rng.random() ** 2 * len(ranked))])
        return self._archive.weights(cost), int((values @ self._archive.weights(self.leaning())).argmin())

    def leaning(self) -> np.ndarray:
        """Shares that are mostly cost's."""
        share = self._rng.random() * _MOST_LEANING
        return np.asarray((self.ends[0] + self.ends[self._rng.integers(len(self.ends))] * share) / (1 + share))

    def mostly_leaning(self) -> np.ndarray:
        return self.shares() if self._rng.random() < _UNBIASED_SHARE else self.leaning()

    def parents(self, ranked: np.ndarray) -> np.ndarray:
        """The first route and a few others, mostly from near the top."""
        ranks = 1 + (self._rng.random(_MATES) ** 2 * (len(ranked) - 1)).astype(int)
        return np.asarray(ranked[np.unique(np.minimum([0, *ranks], len(ranked) - 1))])
