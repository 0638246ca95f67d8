"""The guided method: NSGA-II in which every route is the best path through a network of possible legs."""

from __future__ import annotations

from ..nsga2 import Individual, evolve
from . import effort
from .genetic.mating import propose_children
from .genetic.sampling import Sampler
from .genetic.tuning import MATING
from .network.candidate import Candidate
from .task import Found, Task, individuals, summary

# The part of the progress bar that sampling fills.
_SAMPLING_PROGRESS = 0.3


def guided_search(task: Task) -> Found:
    """Evolve routes between the task's terminals. It raises `NoRouteError` if sampling finds none that is feasible."""
    size = effort.population_size(task.settings, len(task.area.scoring.objectives))

    # Sampling: routes along guide paths, the user's own lines, and the beam search's lines.
    sampler = Sampler(task)
    first_routes, length_spans = sampler.sample(size, task.progress.part(0, _SAMPLING_PROGRESS))
    maker = sampler.maker

    # Mating: mutation and crossover each propose a network, and a child is the best route through it.
    def children(population: list[Individual[Candidate]], _generation: int) -> list[Individual[Candidate]]:
        parents = [individual.genome for individual in population]
        proposals = propose_children(parents, size, maker.scale, task.rng)
        return individuals(maker.make_with_repairs(proposals))

    # Survival: `evolve` keeps the best of parents and children, by non-dominated rank and then crowding distance.
    survivors = size * MATING.survivors_per_member
    generations = effort.generation_count(task.settings, length_spans)
    progress = task.progress.part(_SAMPLING_PROGRESS, 1)
    history = []
    for population in evolve(individuals(first_routes), children, survivors, generations, progress):
        history.append(summary(population))

    # The result: every route made that no other dominates, even if it did not survive.
    reserve = dict.fromkeys([*(individual.genome for individual in population), *maker.first_routes])
    return Found(maker.archive.routes, list(reserve), history)
