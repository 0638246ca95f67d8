"""The one NSGA-II loop, on DEAP's selection. A caller supplies the first population and the way to make children."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Callable, Generic, TypeVar

from deap import base, tools

from .progress import Progress

Genome = TypeVar("Genome")

_GLOBAL_RANDOM = threading.Lock()
# Above this many individuals, DEAP's standard sort, which takes quadratic time, would keep Cancel waiting.
_MOST_FOR_STANDARD_SORT = 100


class DeapRandom:
    """A private random stream for DEAP's operators, which draw on the global `random`.

    Call them inside `with stream:`, and keep the block short, because other runs wait for it.
    """

    def __init__(self, seed: int) -> None:
        self._state = random.Random(seed).getstate()  # nosec B311

    def __enter__(self) -> None:
        _GLOBAL_RANDOM.acquire()
        self._swap()

    def __exit__(self, *_: object) -> None:
        self._swap()
        _GLOBAL_RANDOM.release()

    def _swap(self) -> None:
        other = random.getstate()
        random.setstate(self._state)
        self._state = other


class _Minimised(base.Fitness):
    def __init__(self, values: tuple[float, ...]) -> None:
        self.weights = (-1.0,) * len(values)
        super().__init__(values)


class Individual(Generic[Genome]):
    """A solution and its objectives, which are finite and minimised."""

    def __init__(self, genome: Genome, values: Iterable[float]) -> None:
        self.genome = genome
        self.values = tuple(float(value) for value in values)
        self.fitness = _Minimised(self.values)


def evolve(
    first: Sequence[Individual[Genome]],
    mate: Callable[[list[Individual[Genome]], int], Sequence[Individual[Genome]]],
    size: int,
    generations: int,
    progress: Progress,
) -> Iterator[list[Individual[Genome]]]:
    """Yield the first population, and then the one after each generation.

    `mate(population, generation)` returns the children of a generation.
    """
    population = _survivors(first, size)
    yield population
    for generation in range(generations):
        progress.report(generation / generations)
        children = mate(population, generation)
        population = _survivors([*population, *children], size)
        yield population


def tournament(population: Sequence[Individual[Genome]], count: int, stream: DeapRandom) -> list[Individual[Genome]]:
    """Parents by binary tournament on dominance and then crowding, from a population that `evolve` gave."""
    entrants = list(population) * 4  # DEAP draws in fours
    winners: list[Individual[Genome]] = []
    with stream:
        while len(winners) < count:
            winners += tools.selTournamentDCD(entrants, len(entrants))
    return winners[:count]


def _survivors(individuals: Sequence[Individual[Genome]], size: int) -> list[Individual[Genome]]:
    """NSGA-II's survival: the best by non-dominated rank, and within the last rank by crowding distance.

    Individuals with equal objectives count once, so there may be fewer than `size`.
    """
    by_values = {individual.values: individual for individual in individuals[::-1]}
    distinct = list(by_values.values())[::-1]
    is_large = len(distinct) > _MOST_FOR_STANDARD_SORT
    if is_large and len(distinct[0].values) == 1:
        # DEAP's faster sort needs two objectives. Selecting each alone gives it the crowding that a tournament reads.
        best = sorted(distinct, key=lambda each: each.values)[:size]
        return [tools.selNSGA2([each], 1)[0] for each in best]
    return list(tools.selNSGA2(distinct, min(size, len(distinct)), "log" if is_large else "standard"))
