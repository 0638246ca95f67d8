"""The published method (Rastegar and others, 2015): NSGA-II on the x and y of a fixed number of bends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from deap import tools

from ..grid import Grid
from ..nsga2 import DeapRandom, Individual, evolve, tournament
from ..progress import Progress
from ..shapes import chainages_m
from .front.archive import Archive
from .guide.barriers import NoRouteError
from .network.candidate import Candidate, Line
from .network.solver import Solver
from .pricing.leg_cache import LegBook
from .pricing.leg_prices import Bends

# The paper gives no rates. These are the ones usual since Deb and others (2002).
_CROSSOVER_RATE = 0.9
_CROSSOVER_INDEX = 20.0
_MUTATION_INDEX = 20.0
_BROODS = 5
_PLACES_PER_BEND = (20, 60, 150, 400)
_MOST_LEGS = 1_000_000
_WALKS = 20


class Classic:
    def __init__(
        self,
        grid: Grid,
        book: LegBook,
        towers: Bends,
        solver: Solver,
        terminals: np.ndarray,
        bends: int,
        given: np.ndarray,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        """`bends` counts the waypoints. The others are shared among the stretches between terminals by length."""
        self._book = book
        self._towers = towers
        self._solver = solver
        self._rng = rng
        self._progress = progress
        self._terminals = terminals
        self._stream = DeapRandom(int(rng.integers(1 << 62)))
        along_m = chainages_m(terminals)
        free = bends - len(terminals) + 2
        self._pins = (along_m / along_m[-1] * free).round().astype(int) + np.arange(len(terminals))
        self._pinned = np.isin(np.arange(bends + 2), self._pins)
        self._low = list(grid.bounds[:2]) * free
        self._high = list(grid.bounds[2:]) * free
        self.archive = Archive(given, np.ones(3))

    def generations(self, size: int, count: int, lines: Sequence[np.ndarray]) -> Iterator[list[Individual[Candidate]]]:
        """Those of `lines` join the first population that can be built and have the right bends."""
        fitting = [line for line in lines if len(line) == len(self._pinned)]
        first = self._evaluated([line for line in fitting if (line[self._pins] == self._terminals).all()])
        found = self.random_routes(size)
        if not first + found:
            raise NoRouteError(
                f"The classic method found no route with exactly {len(self._pinned) - 2} bends among its random ones. "
                "Set BENDS to another number, or use the guided METHOD, which also says why if there is no route."
            )
        first = (first + found)[: max(size, len(first))]
        return evolve(first, lambda population, _: self._breed(population, size), size, count, self._progress)

    def random_routes(self, size: int) -> list[Individual[Candidate]]:
        """At least `size` buildable ones, if that many can be found."""
        found: list[Individual[Candidate]] = []
        for places in _PLACES_PER_BEND:
            if len(found) < size and places**2 * (len(self._pinned) - 3) <= _MOST_LEGS:
                found += self._evaluated(self._random_lines(places, 3 * size + 30))
        return found

    def _breed(self, population: list[Individual[Candidate]], size: int) -> list[Individual[Candidate]]:
        """A child that cannot be built is dropped, and others are bred in its place."""
        children: list[Individual[Candidate]] = []
        for _ in range(_BROODS if self._low else 0):
            parents = tournament(population, 2 * ((size - len(children) + 1) // 2), self._stream)
            genes = [parent.genome.xy[~self._pinned].ravel().tolist() for parent in parents]
            with self._stream:
                for one, other in zip(genes[::2], genes[1::2]):
                    if self._rng.random() < _CROSSOVER_RATE:
                        tools.cxSimulatedBinaryBounded(one, other, _CROSSOVER_INDEX, self._low, self._high)
                for each in genes:
                    tools.mutPolynomialBounded(each, _MUTATION_INDEX, self._low, self._high, 1 / len(each))
            lines = np.array([parent.genome.xy for parent in parents])
            lines[:, ~self._pinned] = np.reshape(genes, (len(genes), -1, 2))
            children += self._evaluated(list(lines))
            if len(children) >= size:
                break
        return children[:size]

    def _evaluated(self, lines: Sequence[np.ndarray]) -> list[Individual[Candidate]]:
        self._book.tidy()
        routes = self._solver.price([Line(xy, self._pinned) for xy in lines], self._progress)
        self.archive.add(routes)
        return [Individual(route, route.values[self.archive.given]) for route in routes if route.sound]

    def _random_lines(self, places: int, count: int) -> list[np.ndarray]:
        """Random walks through random places for each bend, over legs that look buildable.

        Bends that are drawn all at once almost never keep off the zones of real ground.
        """
        options = [self._places(vertex, places) for vertex in range(len(self._pinned))]
        ahead: list[np.ndarray] = []
        for vertex in range(len(options) - 2, -1, -1):
            here = options[vertex]
            there = options[vertex + 1]
            starts = np.repeat(here, len(there), axis=0)
            ends = np.tile(there, (len(here), 1))
            costs = self._book.estimate(starts, ends, self._progress)[:, 0]
            open_ = np.isfinite(costs).reshape(len(here), len(there))
            if not open_.any():
                return []
            options[vertex] = here[open_.any(axis=1)]
            ahead.insert(0, open_[open_.any(axis=1)])
        chosen = np.zeros(_WALKS * count, int)
        lines = np.repeat(self._terminals[None, :1], _WALKS * count, axis=0)
        for open_, there in zip(ahead, options[1:]):
            allowed = open_[chosen]
            if lines.shape[1] > 1:
                turn = ((there - lines[:, -1:]) @ [1, 1j]) * ((lines[:, -1:] - lines[:, -2:-1]) @ [1, -1j])
                allowed &= np.abs(np.angle(turn, deg=True)) <= self._towers.sharpest_deg
            going = allowed.any(axis=1)
            chosen = (allowed[going] * (1 + self._rng.random((going.sum(), len(there))))).argmax(axis=1)
            lines = np.hstack([lines[going], there[chosen, None]])
        return list(lines[:count])

    def _places(self, vertex: int, count: int) -> np.ndarray:
        stage = int(np.searchsorted(self._pins, vertex, "right")) - 1
        if self._pinned[vertex]:
            return self._terminals[stage : stage + 1]
        start, end = self._terminals[stage : stage + 2]
        draws = 10 * count
        along = (vertex - self._pins[stage] + self._rng.uniform(-1, 1, draws)) / np.diff(self._pins)[stage]
        across = self._rng.normal(0, self._rng.uniform(0, 0.3, draws))
        xy = start + along[:, None] * (end - start) + across[:, None] * (end - start)[::-1] * [1, -1]
        return np.asarray(xy[self._towers.allowed(xy)][:count])
