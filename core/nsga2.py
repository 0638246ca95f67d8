"""The one NSGA-II loop, on DEAP's selection. Callers supply the first population and the way to breed."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Callable, Generic, TypeVar

import numpy as np
from deap import base, tools

from .progress import Progress

Genome = TypeVar("Genome")

_GLOBAL_RANDOM = threading.Lock()
_MOST_SORTED_PLAINLY = 100


class DeapRandom:
    """A private stream for DEAP's operators, which draw on the global `random`.

    Call them inside `with stream:`, and keep the block short: other runs wait for it.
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
    breed: Callable[[list[Individual[Genome]], int], Sequence[Individual[Genome]]],
    size: int,
    generations: int,
    progress: Progress,
) -> Iterator[list[Individual[Genome]]]:
    """Yield the first population, then the one after each generation. `breed(population, generation)` gives children.

    Individuals with equal objectives count once, so a population may be smaller than `size`.
    """
    population = _select(first, size)
    yield population
    for generation in range(generations):
        progress.report(generation / generations)
        population = _select([*population, *breed(population, generation)], size)
        yield population


def tournament(population: Sequence[Individual[Genome]], count: int, stream: DeapRandom) -> list[Individual[Genome]]:
    """Parents by binary tournament on dominance, then crowding, from a population that `evolve` gave."""
    entrants = list(population) * 4  # DEAP draws in fours
    winners: list[Individual[Genome]] = []
    with stream:
        while len(winners) < count:
            winners += tools.selTournamentDCD(entrants, len(entrants))
    return winners[:count]


def nondominated(values: np.ndarray) -> np.ndarray:
    """Indices of the rows that no other dominates, in order of the first objective. Equal rows count once."""
    left = np.lexsort(np.asarray(values).T[::-1])
    kept = []
    while len(left):
        kept.append(left[0])
        left = left[(values[left] < values[left[0]]).any(axis=1)]
    return np.array(kept, np.intp)


def _select(individuals: Sequence[Individual[Genome]], size: int) -> list[Individual[Genome]]:
    distinct = list({individual.values: individual for individual in individuals[::-1]}.values())[::-1]
    # The standard sort is quadratic, and would keep Cancel waiting. The other needs two objectives.
    large = len(distinct) > _MOST_SORTED_PLAINLY
    if large and len(distinct[0].values) == 1:
        return [tools.selNSGA2([each], 1)[0] for each in sorted(distinct, key=lambda each: each.values)[:size]]
    return list(tools.selNSGA2(distinct, min(size, len(distinct)), "log" if large else "standard"))
