"""The guided method: NSGA-II whose routes come from guide paths and from cheapest paths through their parents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..nsga2 import Individual, evolve
from ..progress import Progress
from ..shapes import points_along
from .archive import Archive
from .candidate import Candidate, Line, Network, joined
from .guide import Guide
from .solver import Solver
from .tune import T
from .variation import Variation

_REPAIRS = 4


@dataclass(frozen=True, eq=False)
class _Young:
    """A new route. It is mended and improved on its own for a while, since older routes would beat it at once."""

    route: Candidate
    shares: np.ndarray
    repairs: int = 0
    age: int = 0


class Guided:
    def __init__(
        self,
        guide: Guide,
        variation: Variation,
        solver: Solver,
        terminals: np.ndarray,
        given: np.ndarray,
        span_m: float,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._guide, self._variation, self._solver, self._terminals = guide, variation, solver, terminals
        self._span_m, self._rng, self._progress = span_m, rng, progress
        self._corners = np.eye(3)[given]
        self._avoided = np.ones(guide.regions.count)
        self._young: list[_Young] = []
        self.fewest_extra_bends: int | None = None
        self.archive = Archive(given, guide.rates.mean(axis=0, keepdims=True))
        self._first_paths = [self._guide_path(self.archive.weights(shares), 1.0) for shares in self._corners]
        self.archive = Archive(given, np.array([totals for _, totals in self._first_paths]))

    def start(self, count: float, lines: Sequence[Line]) -> None:
        """Make about `count` first routes. `lines` are further ones to start from."""
        seeds = [(line, shares) for (line, _), shares in zip(self._first_paths, self._corners)]
        seeds.append((joined(list(self._terminals[:, None])), self._corners[0]))
        while len(seeds) < count:
            shares = self._corners.mean(axis=0) if len(seeds) == len(self._corners) + 1 else self._shares()
            seeds.append(self._seed(shares, noisy=len(self._corners) == 1 or len(seeds) > T("plain", 6)))
        self._sow(seeds)
        self.adopt(lines)

    def adopt(self, lines: Sequence[Line]) -> None:
        """Add these routes as they are, and the best that can be built along them."""
        for route in self._solver.price(lines, self._progress):
            self.archive.add([route])
            self._young.append(_Young(route, self._corners.mean(axis=0)))
        self._sow([(line, shares) for line in lines for shares in self._corners])

    def mend(self) -> bool:
        """Repair the first routes until one can be built, and say whether one can."""
        while self._young and not self.archive.routes:
            self._rear([])
        return bool(self.archive.routes)

    def generations(self, size: int, count: int) -> Iterator[list[Individual[Candidate]]]:
        def breed(population: list[Individual[Candidate]], generation: int) -> list[Individual[Candidate]]:
            fresh = T("fresh", 0.05) * size if generation < count - T("age", 2) - 1 else 0
            return self._individuals(self._breed([each.genome for each in population], size, fresh))

        first = [*self.archive.routes, *(young.route for young in self._young)]
        return evolve(self._individuals(first), breed, T("keep", 2) * size, count, self._progress)

    def _breed(self, population: list[Candidate], size: int, fresh: float) -> list[Candidate]:
        rng, variation, archive = self._rng, self._variation, self.archive
        values = np.array([route.values for route in population])
        networks = []
        ends = [*self._corners, *[self._corners[0]] * int(size * T("cheap", 0.15))]
        for place in range(size):
            weights, ranked = self._mating(values, ends[place] if place < len(ends) else None)
            parent = population[ranked[0]]
            if len(self._corners) <= place < len(ends):
                # The cheapest route of another corridor may become the cheapest of all.
                leaning = self._corners[0] + self._corners[rng.integers(len(self._corners))] * rng.random() * T(
                    "lean", 0.4
                )
                parent = population[(values @ archive.weights(leaning)).argmin()]
            if rng.random() < T("ps", 0.2):
                networks.append(variation.rework(parent, weights, self._progress))
            else:
                networks.append(variation.mutation(parent, weights, T("size", 3)))
        for place in range(int(size * T("xs", 1.0))):
            weights, ranked = self._mating(values, ends[place] if place < len(self._corners) else None)
            ranks = np.r_[0, 1 + (rng.random(T("mates", 3)) ** T("mp", 2.0) * (len(ranked) - 1)).astype(int)]
            parents = [population[index] for index in ranked[np.unique(np.minimum(ranks, len(ranked) - 1))]]
            parents += [young.route for young in self._young if rng.random() < T("ym", 0.1)]
            networks.append(variation.crossover(parents, weights))
        for young in self._young:
            weights = archive.weights(young.shares)
            networks.append(variation.crossover([archive.best(weights), young.route], weights))
        return self._rear([self._seed(self._shares(), noisy=True) for _ in range(int(fresh + rng.random()))], networks)

    def _mating(self, values: np.ndarray, shares: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Weights, and the population in the order in which it suits as parents."""
        rng, archive = self._rng, self.archive
        if shares is not None or len(self._corners) == 1 or rng.random() > T("niche", 0.5):
            weights = archive.weights(self._shares() if shares is None else shares)
            return weights, np.argsort(values @ weights, kind="stable")
        # No weighting favours a route in a hollow of the front, so here the route is drawn first.
        scaled = archive.scaled(values)[:, archive.given]
        first = ((T("ref", 1.2) - scaled) / (np.abs(rng.normal(size=scaled.shape[1])) + 1e-9)).min(axis=1).argmax()
        options = np.array([archive.weights(self._shares()) for _ in range(T("opts", 3))])
        scores = options @ values.T
        regret = (scores[:, first] - scores.min(axis=1)) / (np.ptp(scores, axis=1) + 1e-12)
        return options[regret.argmin()], np.argsort(np.linalg.norm(scaled - scaled[first], axis=1), kind="stable")[
            : T("hood", 8)
        ]

    def _rear(
        self, seeds: Sequence[tuple[Line, np.ndarray]], others: Sequence[Network] = (), grow: bool = True
    ) -> list[Candidate]:
        """Solve these networks together with one for each seed and each young route."""
        variation, weights = self._variation, self.archive.weights
        waiting = [] if grow else self._young
        growing = [young for young in self._young if grow and young.age < T("age", 2) and not self._gives_up(young)]
        networks = [
            variation.mutation(young.route, weights(young.shares), T("ysize", 4))
            if young.route.sound
            else variation.repair(young.route, weights(young.shares), young.repairs)
            for young in growing
        ]
        # Where cost counts most, the guide knows least: it does not see the ground.
        networks += [
            variation.seed(line, weights(shares), T("sw", 1.0) * (1 + T("cw", 1.5) * shares[0]), self._progress)
            for line, shares in seeds
        ]
        routes = self._solver.solve([*networks, *others], self._progress)
        self._young = waiting + [
            _Young(route, young.shares, young.repairs + (not young.route.sound), young.age + young.route.sound)
            for young, route in zip(growing, routes)
        ]
        self._young += [_Young(route, shares) for route, (_, shares) in zip(routes[len(growing) :], seeds)]
        self.archive.add(routes)
        return routes

    def _sow(self, seeds):
        self._rear(seeds, grow=False)

    def _gives_up(self, young: _Young) -> bool:
        """Later guide paths keep away from the places where a route could not be mended."""
        route = young.route
        if route.sound or young.repairs < _REPAIRS:
            return False
        if not route.broken.any():
            self.fewest_extra_bends = min(self.fewest_extra_bends or route.extra_bends, route.extra_bends)
        for place in points_along(route.xy, ((route.vertex_m[:-1] + route.vertex_m[1:]) / 2)[route.broken][:20]):
            self._avoided[np.hypot(*(self._guide.xy - place).T) < 1.5 * self._span_m] += 2
        return True

    def _seed(self, shares: np.ndarray, noisy: bool) -> tuple[Line, np.ndarray]:
        patch_m = self._span_m * np.exp(self._rng.uniform(np.log(2), np.log(12)))
        factor = self._guide.noise(self._rng, patch_m, self._rng.uniform(0.03, T("noise", 0.3))) if noisy else 1.0
        return self._guide_path(self.archive.weights(shares), factor)[0], shares

    def _guide_path(self, weights: np.ndarray, factor: np.ndarray | float) -> tuple[Line, np.ndarray]:
        """A line through the terminals, and an estimate of its objectives."""
        guide, terminals = self._guide, self._terminals
        graph = guide.graph(weights, self._avoided * factor)
        parts, totals = [terminals[:1]], np.zeros(3)
        for start, end in zip(terminals, terminals[1:]):
            self._progress.check()
            path = guide.path(graph, start, end)
            parts.append(np.vstack([guide.xy[path[1:-1]], end]))
            totals += guide.totals(path)
        return joined(parts), totals

    def _shares(self) -> np.ndarray:
        if self._rng.random() < T("cs", 0.1):
            return np.asarray(self._corners[0])
        return np.asarray(self._rng.dirichlet(np.full(len(self._corners), T("alpha", 0.8))) @ self._corners)

    def _individuals(self, routes: Sequence[Candidate]) -> list[Individual[Candidate]]:
        return [Individual(route, route.values[self.archive.given]) for route in routes if route.sound]
