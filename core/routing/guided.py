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
        return evolve(self._individuals(first), breed, size, count, self._progress)

    def _breed(self, population: list[Candidate], size: int, fresh: float) -> list[Candidate]:
        rng, variation = self._rng, self._variation
        values = np.array([route.values for route in population])
        ends = [*self._corners, *[self._corners[0]] * int(size * T("cheap", 0.08))]
        weights = [
            self.archive.weights(shares) for shares in [*ends, *(self._shares() for _ in range(size - len(ends)))]
        ]
        networks = []
        for each in weights:
            ranked = np.argsort(values @ each, kind="stable")
            ranks = np.r_[0, 1 + (rng.random(T("mates", 3)) ** T("mp", 2.0) * (len(ranked) - 1)).astype(int)]
            parents = [population[index] for index in ranked[np.unique(ranks.clip(max=len(ranked) - 1))]]
            parents += [young.route for young in self._young if rng.random() < T("ym", 0.1)]
            networks.append(variation.crossover(parents, each))
        for young in self._young:
            weights.append(self.archive.weights(young.shares))
            networks.append(variation.crossover([self.archive.best(weights[-1]), young.route], weights[-1]))
        crossed = self._solver.solve(networks, self._progress)
        self.archive.add(crossed)
        mutations = [variation.mutation(route, each, T("size", 3)) for route, each in zip(crossed[:size], weights)]
        children = crossed + self._rear(mutations)
        self._sow([self._seed(self._shares(), noisy=True) for _ in range(int(fresh + rng.random()))])
        return children

    def _rear(self, others: list[Network]) -> list[Candidate]:
        """Solve these networks together with one for each young route."""
        self._young = [young for young in self._young if young.age < T("age", 2) and not self._gives_up(young)]
        networks = [
            self._variation.mutation(young.route, self.archive.weights(young.shares), T("ysize", 4))
            if young.route.sound
            else self._variation.repair(young.route, self.archive.weights(young.shares), young.repairs)
            for young in self._young
        ]
        routes = self._solver.solve([*networks, *others], self._progress)
        self._young = [
            _Young(route, young.shares, young.repairs + (not young.route.sound), young.age + young.route.sound)
            for young, route in zip(self._young, routes)
        ]
        self.archive.add(routes)
        return routes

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

    def _sow(self, seeds: Sequence[tuple[Line, np.ndarray]]) -> None:
        networks = [self._variation.along(line, self.archive.weights(shares)) for line, shares in seeds]
        routes = self._solver.solve(networks, self._progress)
        self._young += [_Young(route, shares) for route, (_, shares) in zip(routes, seeds)]
        self.archive.add(routes)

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
