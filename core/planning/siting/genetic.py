"""NSGA-II with repair and local search."""

from __future__ import annotations

import numpy as np

from ...nsga2 import DeapRandom, Individual, evolve, tournament
from ...progress import Progress
from ..milp import Deadline
from .archive import Archive
from .breeding import Breeder
from .bundles import Bundles
from .problem import OBJECTIVES
from .relaxation import Weighted, relax

POPULATION = 40
GENERATIONS, STALL = 100, 15  # the most; and how many without a new plan on the front end the search
SINGLE_GENERATIONS, SINGLE_STALL = 30, 15  # with one objective, where every child works on the same plan
_RELAXATION_STEPS = 150
_LATE_ATTEMPTS = 3  # at a first plan, even though time is up
_RECOMBINE_EVERY = 3  # generations
_RECOMBINE_S = 3.0
_ALL_RECOMBINING_S = 12.0
_NEIGHBOURS = 4  # for each child; they cost far less

Member = Individual[np.ndarray]


class Genetic:
    """Every plan made goes to the archive, so the front is not limited to the size of the population."""

    def __init__(self, archive: Archive, seed: int, progress: Progress) -> None:
        self.archive = archive
        self.problem = archive.problem
        self.progress = progress
        self.random = np.random.default_rng(seed)
        self.stream = DeapRandom(seed)
        self.breeder = Breeder(self.problem, self.random, progress)
        self.founders: list[Member] = []
        self.generations = 0
        self._recombining_s = 0.0
        self._least_with: dict[bytes, float] = {}
        self._bundles: Bundles | None = None
        if len(contested := self.problem.contested) == 1:
            self._bundles = Bundles(self.problem, Weighted.of(self.problem, np.eye(len(OBJECTIVES))[contested[0]]))

    def found(self, deadline: Deadline) -> None:
        """First plans for each objective and for mixtures, from the sites that a relaxation favours."""
        contested = self.problem.contested
        favourites = [*contested, *[None] * (len(contested) > 1) * 4]
        for turn, favourite in enumerate(favourites):
            if deadline.passed and turn:
                return
            weighted = Weighted.of(self.problem, self.breeder.weights(self.archive.spread, favourite))
            share = deadline.within(deadline.left_s / min(len(favourites) - turn, 4))
            openness = relax(
                self.problem, weighted, _RELAXATION_STEPS, share.within(share.left_s / 2), self.progress
            ).openness
            for attempt in range(POPULATION // len(favourites)):
                founder = self.breeder.founder(weighted, openness)
                self.founders += self._members(founder)
                if founder is None:
                    openness = np.minimum(1.5 * openness + 0.1, 1)  # more sites leave more room
                if share.passed and (founder is not None or attempt >= _LATE_ATTEMPTS):
                    break

    def run(self, deadline: Deadline, progress: Progress) -> None:
        """The archive must hold a plan."""
        first = [Individual(plan, losses) for plan, losses in zip(self.archive.plans, self.archive.losses)]
        first = [first[index] for index in self.archive.spaced(2 * POPULATION, self.archive.ends())] + self.founders
        additions = self.archive.additions
        stalled = 0
        most, stall = (GENERATIONS, STALL) if len(self.problem.contested) > 1 else (SINGLE_GENERATIONS, SINGLE_STALL)
        for _ in evolve(first, lambda parents, _: self._breed(parents, deadline), POPULATION, most, progress):
            additions, stalled = self.archive.additions, (stalled + 1) * (self.archive.additions == additions)
            if stalled > stall or deadline.passed:
                break

    def _breed(self, population: list[Member], deadline: Deadline) -> list[Member]:
        self.generations += 1
        parents = tournament(population, 3 * POPULATION, self.stream)
        children = []
        for index in range(0, len(parents), 3):
            self.progress.check()
            if deadline.passed:
                break
            weights = self.breeder.weights(self.archive.spread)
            plans = [each.genome for each in sorted(parents[index : index + 3], key=lambda one: weights @ one.values)]
            if self.random.random() < (0.5 if len(self.problem.contested) > 1 else 0.1):
                plans.insert(0, self.archive.plans[int((self.archive.losses @ weights).argmin())])
            children += self._members(self.breeder.child(Weighted.of(self.problem, weights), *plans[:2]))
            for _ in range(_NEIGHBOURS * (len(self.problem.contested) > 1)):
                near = self.breeder.neighbour(self.archive.plans[self.random.integers(len(self.archive.plans))])
                if near is not None:
                    self.archive.add(near)
        if self._bundles and self.generations % _RECOMBINE_EVERY == 1 and self._recombining_s < _ALL_RECOMBINING_S:
            began_s = deadline.elapsed_s
            children += self._members(self._bundles.recombine(deadline.within(_RECOMBINE_S), self.progress))
            self._recombining_s += deadline.elapsed_s - began_s
        return children

    def _members(self, plan: np.ndarray | None) -> list[Member]:
        if plan is None or not self.problem.keeps_limits(plan):
            return []
        self.archive.add(plan)
        losses = self.problem.losses(plan)
        if self._bundles:
            self._bundles.add(plan)
            # With one objective, variants of one plan would fill the population, and no other sites be tried.
            sites = self.problem.opened(plan).tobytes()
            if losses.sum() >= self._least_with.get(sites, np.inf):
                return []
            self._least_with[sites] = losses.sum()
        return [Individual(plan, losses)]
