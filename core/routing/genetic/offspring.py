"""The guided method: NSGA-II whose routes come from guide paths and from cheapest paths through their parents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ...nsga2 import Individual, evolve
from ...progress import Progress
from ...shapes import chainages_m, points_along
from ..front.archive import Archive
from ..guide.guide_graph import Guide
from ..network.candidate import Candidate, Line, Network, joined
from ..network.solver import Solver
from ..pricing.leg_prices import Mapper
from .mating import Mating
from .mutation import crossover, mutation, repair
from .random_sites import Scatter
from .span_networks import offshoot, rework, seed
from .span_screen import SpanScreen

_PLAIN_SEEDS = 7
_NOISE_PATCH_SPANS = (2, 12)
_NOISE_STRENGTH = (0.03, 0.3)
_REPAIRS = 4
# For each mutation in a generation.
_SURVIVORS = 5
_CROSSOVERS = 1.8
_OFFSHOOTS = 0.14
_POOLED_CROSSOVERS = 0.1
_REWORK_SHARE = 0.25
# With one objective, all mutations but those of contenders have the same parent: the best route.
_CONTENDER_SHARE = 0.05
_LONE_CONTENDER_SHARE = 0.4
_FROM_POOL_SHARE = 0.3
_POOL_TOURNAMENT = 5
_POOL_MATES = 16
_MATE_NOISE = 0.03
_POOL_PRICED = 0.5
# An offshoot that came later would have no time to breed.
_SETTLING_GENERATIONS = 3

Recipe = Callable[[Scatter], Network]


@dataclass(frozen=True, eq=False)
class _Fresh:
    """A fresh route or the one that it is to branch off, and the shares of the objectives that it is made for."""

    route: Candidate
    shares: np.ndarray
    repairs: int = 0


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
        self._guide = guide
        self._scatter = scatter
        self._screen = screen
        self._solver = solver
        self._terminals = terminals
        self._rng = scatter.rng
        self._mapper = mapper
        self._progress = progress
        self._avoided = np.ones(guide.regions.count)
        self._broken: list[_Fresh] = []
        # Every sound fresh route. Most are beaten at once, but each may hold a few legs that suit the ground well.
        self.pool: list[Candidate] = []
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
        ends = self._mating.ends
        seeds = []
        if not self._seeds:
            seeds = [*zip(self._end_lines, ends), (joined(list(self._terminals[:, None])), ends[0])]
        while len(seeds) < count:
            number = self._seeds + len(seeds)
            factor = np.ones(1)
            if len(ends) == 1 or number >= _PLAIN_SEEDS:
                patch_m = self._scatter.span_m * self._scatter.log_uniform(_NOISE_PATCH_SPANS, 1)[0]
                factor = self._guide.noise(self._rng, patch_m, self._rng.uniform(*_NOISE_STRENGTH))
            shares = ends.mean(axis=0) if number == len(ends) + 1 else self._mating.shares()
            seeds.append((self._guide_path(shares, factor)[0], shares))
        self._seeds += len(seeds)
        self._plant(seeds)

    def adopt(self, lines: Sequence[Line]) -> None:
        """Add these routes as they are, and the best that can be built along them."""
        routes = self._solver.price(lines, self._progress)
        ends = self._mating.ends
        self.archive.add(routes)
        self._admit([_Fresh(route, ends.mean(axis=0)) for route in routes])
        shares = ends if len(lines) <= len(ends) else [ends.mean(axis=0)]
        self._plant([(line, each) for line in lines for each in shares])

    def offer(self, lines: Sequence[Line]) -> None:
        """Add these lines, which were made for their cost, unless they have too many bends."""
        routes = [route for route in self._solver.price(lines, self._progress) if not route.extra_bends]
        self.archive.add(routes)
        self._admit([_Fresh(route, self._mating.ends[0]) for route in routes])

    def mend(self) -> bool:
        """Repair the first routes until one can be built, and say whether one can."""
        while self._broken and not self.archive.routes:
            self._rear([], [])
        return bool(self.archive.routes)

    def usual_spans(self) -> float:
        """The length of the first routes, to which the work of a generation is in proportion."""
        return float(np.median([route.vertex_m[-1] for route in self.pool])) / self._scatter.span_m

    def generations(self, size: int, count: int) -> Iterator[list[Individual[Candidate]]]:
        """Each generation makes `size` children by mutation, and the other kinds in proportion."""

        def breed(population: list[Individual[Candidate]], generation: int) -> list[Individual[Candidate]]:
            routes = [each.genome for each in population]
            values = np.array([route.values for route in routes])
            recipes = [*self._mutations(routes, values, size), *self._crossovers(routes, values, size)]
            offshoots = self._offshoots(routes, size) if generation < count - _SETTLING_GENERATIONS else []
            return self._individuals(self._rear(recipes, offshoots))

        return evolve(self._individuals(self.pool), breed, _SURVIVORS * size, count, self._progress)

    def _mutations(self, population: list[Candidate], values: np.ndarray, size: int) -> list[Recipe]:
        contenders = int(size * (_CONTENDER_SHARE if len(self._mating.ends) > 1 else _LONE_CONTENDER_SHARE))
        drawn = (self._mating.draw(values, place) for place in range(size - contenders))
        chosen = [(weights, ranked[0]) for weights, ranked in drawn]
        chosen += [self._mating.contender(values) for _ in range(contenders)]
        return [
            partial(rework, population[index], weights, self._screen)
            if self._rng.random() < _REWORK_SHARE
            else partial(mutation, population[index], weights)
            for weights, index in chosen
        ]

    def _crossovers(self, population: list[Candidate], values: np.ndarray, size: int) -> list[Recipe]:
        """Most join a few neighbours on the front. The rest offer a best route the legs of many in the pool."""
        recipes: list[Recipe] = []
        for weights, ranked in (self._mating.draw(values, place) for place in range(int(size * _CROSSOVERS))):
            recipes.append(partial(crossover, [population[index] for index in self._mating.parents(ranked)], weights))
        pooled = np.array([route.values for route in self.pool])
        for _ in range(self._rounded(size * _POOLED_CROSSOVERS)):
            weights = self.archive.weights(self._mating.mostly_leaning())
            scores = pooled @ weights * self._rng.normal(1, _MATE_NOISE, len(pooled))
            parents = [self.archive.best(weights), *(self.pool[index] for index in np.argsort(scores)[:_POOL_MATES])]
            recipes.append(partial(crossover, parents, weights, priced_share=_POOL_PRICED))
        return recipes

    def _offshoots(self, population: list[Candidate], size: int) -> list[_Fresh]:
        """Routes to start afresh beside: no small change finds long legs that suit the ground better."""
        parents = []
        for _ in range(self._rounded(size * _OFFSHOOTS)):
            shares = self._mating.mostly_leaning()
            among = population
            if self._rng.random() < _FROM_POOL_SHARE:
                among = [self.pool[index] for index in self._rng.integers(len(self.pool), size=_POOL_TOURNAMENT)]
            scores = np.array([route.values for route in among]) @ self.archive.weights(shares)
            parents.append(_Fresh(among[scores.argmin()], shares))
        return parents

    def _rounded(self, count: float) -> int:
        """Up or down at random, so that a small population still gets its share."""
        return int(count + self._rng.random())

    def _rear(self, recipes: list[Recipe], parents: list[_Fresh]) -> list[Candidate]:
        """The routes of these recipes, an offshoot of each parent, and a repair of each broken route."""
        broken = self._broken
        self._broken = []
        weights = self.archive.weights
        fresh: list[Recipe] = [partial(repair, each.route, weights(each.shares), each.repairs) for each in broken]
        fresh += [partial(offshoot, each.route, weights(each.shares), self._screen) for each in parents]
        # These networks are small, and a second thread would only wait for the interpreter.
        routes = self._solved([*fresh, *recipes], map)
        before = [*(replace(each, repairs=each.repairs + 1) for each in broken), *parents]
        self._admit([replace(each, route=route) for each, route in zip(before, routes)])
        return routes

    def _admit(self, fresh: list[_Fresh]) -> None:
        for each in fresh:
            if each.route.sound:
                self.pool.append(each.route)
            elif each.repairs < _REPAIRS:
                self._broken.append(each)
            else:
                self._give_up(each.route)

    def _give_up(self, route: Candidate) -> None:
        """Later guide paths keep away from the places where a route could not be mended."""
        if not route.broken.any():
            self.fewest_extra_bends = min(self.fewest_extra_bends or route.extra_bends, route.extra_bends)
        for place in points_along(route.xy, ((route.vertex_m[:-1] + route.vertex_m[1:]) / 2)[route.broken][:20]):
            self._avoided[np.hypot(*(self._guide.xy - place).T) < 1.5 * self._scatter.span_m] += 2

    def _plant(self, seeds: Sequence[tuple[Line, np.ndarray]]) -> None:
        # The strip is wider where cost counts more, since the guide does not see what the ground does to cost.
        recipes = [
            partial(seed, line, self.archive.weights(shares), 1 + 1.5 * shares[0], self._screen)
            for line, shares in seeds
        ]
        self._admit([_Fresh(route, shares) for route, (_, shares) in zip(self._solved(recipes, self._mapper), seeds)])

    def _solved(self, recipes: Sequence[Recipe], mapper: Mapper) -> list[Candidate]:
        """Each recipe has a random stream of its own, so the result does not depend on which thread runs it."""

        def make(task: tuple[Recipe, int]) -> Network:
            self._progress.check()
            return task[0](replace(self._scatter, rng=np.random.default_rng(task[1])))

        networks = list(mapper(make, zip(recipes, self._rng.integers(1 << 62, size=len(recipes)).tolist())))
        routes = self._solver.solve(networks, self._progress)
        self.archive.add(routes)
        return routes

    def _guide_path(self, shares: np.ndarray, factor: np.ndarray | float) -> tuple[Line, np.ndarray]:
        """A line through the terminals, and an estimate of its objectives."""
        guide = self._guide
        terminals = self._terminals
        graph = guide.graph(self.archive.weights(shares), self._avoided * factor)
        parts = [terminals[:1]]
        totals = np.zeros(3)
        for start, end in zip(terminals, terminals[1:]):
            self._progress.check()
            path = guide.path(graph, start, end)
            parts.append(np.vstack([guide.xy[path[1:-1]], end]))
            totals += guide.totals(path)
        return joined(parts), totals

    def _individuals(self, routes: Sequence[Candidate]) -> list[Individual[Candidate]]:
        return [Individual(route, route.values[self.archive.given]) for route in routes if route.sound]
