"""The published method (Rastegar and others, 2015): NSGA-II on the x and y of a fixed number of bends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from deap import tools

from ..nsga2 import DeapRandom, Individual, evolve, tournament
from . import effort
from .front.archive import Archive
from .genetic.random_routes import RandomRoutes
from .guide.barriers import NoRouteError
from .network.candidate import Candidate
from .task import Found, Task, individuals, summary


@dataclass(frozen=True)
class ClassicTuning:
    """Our choices, where the paper is silent."""

    # These three are the values usual since Deb and others (2002).
    crossover_rate: float = 0.9
    crossover_index: float = 20.0
    mutation_index: float = 20.0
    # Children that cannot be built are replaced, up to this many times in a generation.
    matings_per_generation: int = 5
    # The method needs a number of bends. This gives one where the user did not.
    spans_per_bend: int = 6


CLASSIC = ClassicTuning()


def classic_search(task: Task) -> Found:
    size, generations = effort.classic_sizes(task.settings)
    method = _ClassicMethod(task, _bend_count(task), size)
    history = []
    for population in evolve(method.first_population(), method.children, size, generations, task.progress):
        history.append(summary(population))
    return Found(method.archive.routes, [individual.genome for individual in population], history)


def _bend_count(task: Task) -> int:
    """The number of bends, with the waypoints."""
    bends = task.settings.bends
    if not bends:
        bends = len(task.terminals) - 2 + round(task.straight_spans / CLASSIC.spans_per_bend)
        task.progress.warn(
            f"The classic method needs a number of bends. BENDS is 0, so it takes {bends} for this length."
        )
    if any(len(line.xy) != bends + 2 for line in task.initial_lines):
        task.progress.warn(
            f"Initial routes that do not have exactly {bends} bends are scored, but do not join the population."
        )
    return bends


class _ClassicMethod:
    """A route's genes are the x and y of each bend that is not a waypoint."""

    def __init__(self, task: Task, bends: int, size: int) -> None:
        self._task = task
        self._bends = bends
        self._size = size
        self._stream = DeapRandom(int(task.rng.integers(1 << 62)))
        self._random_routes = RandomRoutes(task, bends)
        self._is_terminal = self._random_routes.is_terminal
        bounds = task.area.search_site.grid.bounds
        free_bends = int((~self._is_terminal).sum())
        self._low = list(bounds[:2]) * free_bends
        self._high = list(bounds[2:]) * free_bends
        self.archive = Archive()

    def first_population(self) -> list[Individual[Candidate]]:
        """The user's own lines that can be built and have the right bends, and then random ones."""
        task = self._task
        lines = [line.xy for line in task.initial_lines if len(line.xy) == len(self._is_terminal)]
        own = self._evaluated([xy for xy in lines if (xy[self._is_terminal] == task.terminals).all()])
        drawn = self._random_routes.draw(self._size)
        self.archive.add(drawn)
        if not own and not drawn:
            raise NoRouteError(
                f"The classic method found no route with exactly {self._bends} bends among its random ones. "
                "Set BENDS to another number, or use the guided METHOD, which also says why if there is no route."
            )
        return (own + individuals(drawn))[: max(self._size, len(own))]

    def children(self, population: list[Individual[Candidate]], _generation: int) -> list[Individual[Candidate]]:
        """By binary tournament, simulated binary crossover and polynomial mutation."""
        children: list[Individual[Candidate]] = []
        for _ in range(CLASSIC.matings_per_generation if self._low else 0):
            pairs = (self._size - len(children) + 1) // 2
            parents = tournament(population, 2 * pairs, self._stream)
            lines = np.array([parent.genome.xy for parent in parents])
            genomes = [xy[~self._is_terminal].ravel().tolist() for xy in lines]
            self._vary(genomes)
            lines[:, ~self._is_terminal] = np.reshape(genomes, (len(genomes), -1, 2))
            children += self._evaluated(list(lines))
            if len(children) >= self._size:
                break
        return children[: self._size]

    def _vary(self, genomes: list[list[float]]) -> None:
        """Cross each pair, and mutate on average one gene of each, in place."""
        with self._stream:
            for one, other in zip(genomes[::2], genomes[1::2]):
                if self._task.rng.random() < CLASSIC.crossover_rate:
                    tools.cxSimulatedBinaryBounded(one, other, CLASSIC.crossover_index, self._low, self._high)
            for genes in genomes:
                tools.mutPolynomialBounded(genes, CLASSIC.mutation_index, self._low, self._high, 1 / len(genes))

    def _evaluated(self, lines: Sequence[np.ndarray]) -> list[Individual[Candidate]]:
        routes = self._random_routes.priced(lines)
        self.archive.add(routes)
        return individuals(routes)
