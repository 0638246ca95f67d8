"""The guided method: NSGA-II whose routes come from guide paths and from cheapest paths through their parents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..nsga2 import Individual, evolve
from ..progress import Progress
from ..shapes import chainages_m, points_along
from .archive import Archive
from .candidate import Candidate, Line, Network, joined
from .guide import Guide
from .mating import Mating
from .pricing import Mapper
from .respanning import offshoot, rework, seed
from .scatter import Scatter
from .solver import Solver
from .span_screen import SpanScreen
from .variation import crossover, mutation, repair

_PLAIN_SEEDS = 7
_NOISE_PATCH_SPANS, _NOISE_STRENGTH = (2, 12), (0.03, 0.3)
_REPAIRS, _YOUNG_GENERATIONS = 4, 2
_CONTENDER_SHARE, _REWORK_SHARE, _YOUNG_MATES = 0.15, 0.2, 0.8
_OFFSHOOT_SHARE, _OLDEST, _LAG = 0.06, 9, 0.12

Recipe = Callable[[Scatter], Network]


@dataclass(frozen=True, eq=False)
class _Young:
    """A new route. It is mended and improved on its own for a while, since better ones would crowd it out."""

    route: Candidate
    shares: np.ndarray
    repairs: int = 0
    age: int = 0  # -1 while `route` is still the one that it is to branch off


class Guided:
    def __init__(
        self,
        guide: Guide,
        scatter: Scatter,
        screen: SpanScreen,
        solver: Solver,
        terminals: np.ndarray,
        given: np.ndarray,
        mapper: Mapper,
        progress: Progress,
    ) -> None:
        self._guide, self._scatter, self._screen, self._solver = guide, scatter, screen, solver
        self._terminals, self._rng, self._mapper, self._progress = terminals, scatter.rng, mapper, progress
        self._avoided = np.ones(guide.regions.count)
        self._young: list[_Young] = []
        self._seeds = 0
        self.fewest_extra_bends: int | None = None
        self.archive = Archive(given, guide.rates.max(axis=0) * scatter.span_m)
        self.archive.rescale(guide.rates.mean(axis=0, keepdims=True) * chainages_m(terminals)[-1])
        self._mating = Mating(self.archive, self._rng)
        paths = [self._guide_path(shares, 1.0) for shares in self._mating.ends]
        self._end_lines = [line for line, _ in paths]
        self.archive.rescale(np.array([totals for _, totals in paths]))

    def sow(self, count: int) -> None:
        """Make this many more first routes, and at least one for each objective."""
        ends, seeds = self._mating.ends, []
        if not self._seeds:
            seeds = [*zip(self._end_lines, ends), (joined(list(self._terminals[:, None])), ends[0])]
        while len(seeds) < count:
            number, factor = self._seeds + len(seeds), np.ones(1)
            if len(ends) == 1 or number >= _PLAIN_SEEDS:
                patch_m = self._scatter.span_m * self._scatter.log_uniform(_NOISE_PATCH_SPANS, 1)[0]
                factor = self._guide.noise(self._rng, patch_m, self._rng.uniform(*_NOISE_STRENGTH))
            shares = ends.mean(axis=0) if number == len(ends) + 1 else self._mating.shares()
            seeds.append((self._guide_path(shares, factor)[0], shares))
        self._seeds += len(seeds)
        self._plant(seeds)

    def adopt(self, lines: Sequence[Line]) -> None:
        """Add these routes as they are, and the best that can be built along them."""
        routes, ends = self._solver.price(lines, self._progress), self._mating.ends
        self.archive.add(routes)
        self._young += [_Young(route, ends.mean(axis=0)) for route in routes]
        shares = ends if len(lines) <= len(ends) else [ends.mean(axis=0)]
        self._plant([(line, each) for line in lines for each in shares])

    def mend(self) -> bool:
        """Repair the first routes until one can be built, and say whether one can."""
        while self._young and not self.archive.routes:
            self._rear([])
        return bool(self.archive.routes)

    def usual_spans(self) -> float:
        """The length of the first routes, to which the work of a generation is in proportion."""
        lengths_m = [route.vertex_m[-1] for route in (*self.archive.routes, *(young.route for young in self._young))]
        return float(np.median(lengths_m)) / self._scatter.span_m

    def generations(self, size: int, count: int) -> Iterator[list[Individual[Candidate]]]:
        """Each generation makes `size` children by mutation and as many by crossover. Twice `size` routes survive."""

        def breed(population: list[Individual[Candidate]], generation: int) -> list[Individual[Candidate]]:
            routes = [each.genome for each in population]
            recipes = self._recipes(routes, size)
            self._young += self._offshoots(routes, size) if generation < count - 3 else []
            return self._individuals(self._rear(recipes))

        first = [*self.archive.routes, *(young.route for young in self._young)]
        return evolve(self._individuals(first), breed, 2 * size, count, self._progress)

    def _recipes(self, population: list[Candidate], size: int) -> list[Recipe]:
        rng, mating, values = self._rng, self._mating, np.array([route.values for route in population])
        contenders = int(size * _CONTENDER_SHARE)
        drawn = (mating.draw(values, place) for place in range(size - contenders))
        chosen = [(weights, ranked[0]) for weights, ranked in drawn] + [
            mating.contender(values) for _ in range(contenders)
        ]
        recipes: list[Recipe] = [
            partial(rework, population[index], weights, self._screen)
            if rng.random() < _REWORK_SHARE
            else partial(mutation, population[index], weights)
            for weights, index in chosen
        ]
        for weights, ranked in (mating.draw(values, place) for place in range(size)):
            parents = [population[index] for index in mating.parents(ranked)]
            parents += [young.route for young in self._young if rng.random() < _YOUNG_MATES / len(self._young)]
            recipes.append(partial(crossover, parents, weights))
        for young in self._young:
            weights = self.archive.weights(young.shares)
            recipes.append(partial(crossover, [self.archive.best(weights), young.route], weights))
        return recipes

    def _offshoots(self, population: list[Candidate], size: int) -> list[_Young]:
        """Fresh starts beside nearly cheapest routes: no small change finds long legs that suit the ground better."""
        values = np.array([route.values for route in population])
        leanings = [self._mating.leaning() for _ in range(int(size * _OFFSHOOT_SHARE + self._rng.random()))]
        return [_Young(population[(values @ self.archive.weights(each)).argmin()], each, age=-1) for each in leanings]

    def _rear(self, others: list[Recipe]) -> list[Candidate]:
        """The routes of these recipes, and the next stage of each young route."""
        growing = [young for young in self._young if self._promising(young) and not self._gives_up(young)]
        routes = self._solved([*map(self._next_stage, growing), *others])
        self._young = [
            _Young(route, young.shares, young.repairs + (not young.route.sound), young.age + young.route.sound)
            for young, route in zip(growing, routes)
        ]
        return routes

    def _next_stage(self, young: _Young) -> Recipe:
        route, weights = young.route, self.archive.weights(young.shares)
        if young.age < 0:
            return partial(offshoot, route, weights, self._screen)
        return partial(mutation, route, weights) if route.sound else partial(repair, route, weights, young.repairs)

    def _promising(self, young: _Young) -> bool:
        """The older it is, the nearer it must be to the best route under its weights."""
        if young.age < _YOUNG_GENERATIONS:
            return True
        weights = self.archive.weights(young.shares)
        ratio = young.route.values @ weights / (self.archive.best(weights).values @ weights + 1e-300)
        return bool(young.age < _OLDEST and ratio < 1 + _LAG / young.age)

    def _gives_up(self, young: _Young) -> bool:
        """Later guide paths keep away from the places where a route could not be mended."""
        route = young.route
        if route.sound or young.repairs < _REPAIRS:
            return False
        if not route.broken.any():
            self.fewest_extra_bends = min(self.fewest_extra_bends or route.extra_bends, route.extra_bends)
        for place in points_along(route.xy, ((route.vertex_m[:-1] + route.vertex_m[1:]) / 2)[route.broken][:20]):
            self._avoided[np.hypot(*(self._guide.xy - place).T) < 1.5 * self._scatter.span_m] += 2
        return True

    def _plant(self, seeds: Sequence[tuple[Line, np.ndarray]]) -> None:
        # The strip is wider where cost counts more, since the guide does not see what the ground does to cost.
        recipes = [
            partial(seed, line, self.archive.weights(shares), 1 + 1.5 * shares[0], self._screen)
            for line, shares in seeds
        ]
        self._young += [_Young(route, shares) for route, (_, shares) in zip(self._solved(recipes), seeds)]

    def _solved(self, recipes: Sequence[Recipe]) -> list[Candidate]:
        """Each recipe has a random stream of its own, so the result does not depend on which thread runs it."""

        def make(task: tuple[Recipe, int]) -> Network:
            self._progress.check()
            return task[0](replace(self._scatter, rng=np.random.default_rng(task[1])))

        networks = list(self._mapper(make, zip(recipes, self._rng.integers(1 << 62, size=len(recipes)).tolist())))
        routes = self._solver.solve(networks, self._progress)
        self.archive.add(routes)
        return routes

    def _guide_path(self, shares: np.ndarray, factor: np.ndarray | float) -> tuple[Line, np.ndarray]:
        """A line through the terminals, and an estimate of its objectives."""
        guide, terminals = self._guide, self._terminals
        graph = guide.graph(self.archive.weights(shares), self._avoided * factor)
        parts, totals = [terminals[:1]], np.zeros(3)
        for start, end in zip(terminals, terminals[1:]):
            self._progress.check()
            path = guide.path(graph, start, end)
            parts.append(np.vstack([guide.xy[path[1:-1]], end]))
            totals += guide.totals(path)
        return joined(parts), totals

    def _individuals(self, routes: Sequence[Candidate]) -> list[Individual[Candidate]]:
        return [Individual(route, route.values[self.archive.given]) for route in routes if route.sound]
