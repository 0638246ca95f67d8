"""NSGA-II as in Sarchahi, Bagheri and Pooya (2023): permutations, and a penalty instead of repair.

A chromosome is an order of the demands and the sites. Each site serves the demands just before it,
and those after the last site are not served.
"""

from __future__ import annotations

import numpy as np
from deap import tools

from ...nsga2 import DeapRandom, Individual, evolve, tournament
from ...progress import Progress
from ..milp import Deadline
from .archive import Archive
from .problem import Problem

POPULATION = 100
GENERATIONS = 200
MUTATION_RATE = 0.2
PENALTY = 2.0

Member = Individual[list[int]]


def run_published(archive: Archive, seed: int, deadline: Deadline, progress: Progress) -> int:
    """Add every plan made to the archive, and return the number of generations."""
    problem = archive.problem
    random = np.random.default_rng(seed)
    stream = DeapRandom(seed)
    genes = len(problem.demands) + len(problem.sites)

    def member(order: list[int]) -> Member:
        progress.check()
        plan = decode(np.array(order), len(problem.demands))
        archive.add(plan)
        # Violations and losses are both relative, so the user's units do not matter.
        relative_losses = problem.losses(plan) / problem.typical
        return Individual(order, relative_losses + PENALTY * _violation(problem, plan))

    def breed(population: list[Member], _: int) -> list[Member]:
        orders = [list(parent.genome) for parent in tournament(population, POPULATION, stream)]
        with stream:
            for first, second in zip(orders[::2], orders[1::2]):
                tools.cxOrdered(first, second)
        for order in orders:
            if random.random() < MUTATION_RATE:
                here, there = random.integers(genes, size=2)
                order[here], order[there] = order[there], order[here]
        return [member(order) for order in orders]

    first = [member(random.permutation(genes).tolist()) for _ in range(POPULATION)]
    for generation, _ in enumerate(evolve(first, breed, POPULATION, GENERATIONS, progress)):
        if deadline.passed:
            return generation
    return GENERATIONS


def decode(order: np.ndarray, demands: int) -> np.ndarray:
    """The plan of a chromosome. Genes below `demands` are demands, and the rest are the sites."""
    is_site = order >= demands
    columns = np.append(order[is_site] - demands, is_site.sum())
    plan = np.empty(demands, np.intp)
    plan[order[~is_site]] = columns[is_site.cumsum()[~is_site]]
    return plan


def _violation(problem: Problem, plan: np.ndarray) -> float:
    """The sum of the shares by which the plan breaks each limit."""
    opened = problem.opened(plan)
    limits = problem.limits
    overload = np.maximum(problem.loads(plan) - problem.room, 0).sum() / (problem.total or 1.0)
    not_allowed = 1 - problem.allowed[np.arange(len(plan)), plan].mean()
    too_many = max(opened.sum() - limits.max_sites, 0) / len(opened)
    overspent = max(problem.fixed_cost @ opened - limits.budget, 0)
    over_budget = overspent / (problem.fixed_cost.sum() or 1.0)
    return float(overload + not_allowed + too_many + over_budget)
