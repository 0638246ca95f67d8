"""NSGA-II with repair and local search."""

from __future__ import annotations

import numpy as np

from ...nsga2 import DeapRandom, Individual, evolve, tournament
from ...progress import Progress
from ..milp import Deadline
from .archive import Archive
from .breeding import Breeder
from .bundles import Bundles
from .problem import AXES
from .relaxation import Weighted, relax

POPULATION = 40
GENERATIONS = 100  # at most
SINGLE_GENERATIONS = 30  # with one objective, where every child works on the same plan
STALL_GENERATIONS = 15  # without a new plan on the front, after which the search ends

# Sampling
_RELAXATION_STEPS = 150
_MIXED_WEIGHTINGS = 4  # besides one for each objective
_MOST_TIME_SHARES = 4  # one weighting may use a quarter of the time left, or more near the end
_LATE_ATTEMPTS = 3  # to find a first plan after the time is up

# Mating
_GROUP = 3  # tournament winners, of which the best two under a child's weights are its parents
_ELITE_RATE = 0.5  # how often the first parent is the archive's best plan under those weights
_SINGLE_ELITE_RATE = 0.1  # the same, with one objective
_NEIGHBOURS = 4  # tried for each child; they take far less time

# Recombining bundles, with one objective
_RECOMBINE_EVERY = 3  # generations
_RECOMBINE_S = 3.0
_ALL_RECOMBINING_S = 12.0

Member = Individual[np.ndarray]


class Genetic:
    """One run of NSGA-II. Call `sample`, and then `run`.

    Every plan made goes to the archive, so the front is not limited to the size of the population.
    """

    def __init__(self, archive: Archive, seed: int, progress: Progress) -> None:
        self.archive = archive
        self.problem = archive.problem
        self.progress = progress
        self.random = np.random.default_rng(seed)
        self.stream = DeapRandom(seed)
        self.breeder = Breeder(self.problem, self.random, progress)
        self.samples: list[Member] = []
        self.generations = 0
        contested = self.problem.contested
        self._single_objective = len(contested) == 1
        self._recombining_s = 0.0
        self._least_loss_by_sites: dict[bytes, float] = {}
        self._bundles: Bundles | None = None
        if self._single_objective:
            self._bundles = Bundles(self.problem, Weighted.of(self.problem, AXES[contested[0]]))

    def sample(self, deadline: Deadline) -> None:
        """Make the first plans, for each objective and for mixtures of them."""
        favourites: list[int | None] = [*self.problem.contested]
        if not self._single_objective:
            favourites += [None] * _MIXED_WEIGHTINGS
        for turn, favourite in enumerate(favourites):
            if deadline.passed and turn:
                return
            weights = self.breeder.weights(self.archive.spread, favourite)
            weighted = Weighted.of(self.problem, weights)
            share = deadline.within(deadline.left_s / min(len(favourites) - turn, _MOST_TIME_SHARES))
            self._sample_under(weighted, POPULATION // len(favourites), share)

    def run(self, deadline: Deadline, progress: Progress) -> None:
        """Evolve the samples and the archive's plans. The archive must not be empty."""
        archive = self.archive
        spaced = archive.spaced(2 * POPULATION, archive.extremes())
        first = [Individual(archive.plans[index], archive.losses[index]) for index in spaced]
        first += self.samples
        generations = SINGLE_GENERATIONS if self._single_objective else GENERATIONS

        def breed(population: list[Member], _: int) -> list[Member]:
            return self._breed(population, deadline)

        additions = archive.additions
        stalled = 0
        for _ in evolve(first, breed, POPULATION, generations, progress):
            stalled = stalled + 1 if archive.additions == additions else 0
            additions = archive.additions
            if stalled > STALL_GENERATIONS or deadline.passed:
                break

    def _sample_under(self, weighted: Weighted, count: int, deadline: Deadline) -> None:
        """Make plans from the sites that the Lagrangian relaxation favours."""
        relaxed = relax(self.problem, weighted, _RELAXATION_STEPS, deadline.share(1 / 2), self.progress)
        open_rate = relaxed.open_rate
        for attempt in range(count):
            plan = self.breeder.sample(weighted, open_rate)
            self.samples += self._members(plan)
            if plan is None:
                open_rate = np.minimum(1.5 * open_rate + 0.1, 1)  # more sites leave more room
            if deadline.passed and (plan is not None or attempt >= _LATE_ATTEMPTS):
                break

    def _breed(self, population: list[Member], deadline: Deadline) -> list[Member]:
        self.generations += 1
        winners = tournament(population, _GROUP * POPULATION, self.stream)
        children = []
        for index in range(0, len(winners), _GROUP):
            self.progress.check()
            if deadline.passed:
                break
            children += self._members(self._child(winners[index : index + _GROUP]))
            if not self._single_objective:
                self._try_neighbours()
        return children + self._members(self._recombined(deadline))

    def _child(self, group: list[Member]) -> np.ndarray | None:
        weights = self.breeder.weights(self.archive.spread)
        parents = [member.genome for member in sorted(group, key=lambda each: weights @ each.values)]
        elite_rate = _SINGLE_ELITE_RATE if self._single_objective else _ELITE_RATE
        if self.random.random() < elite_rate:
            best = int((self.archive.losses @ weights).argmin())
            parents.insert(0, self.archive.plans[best])
        return self.breeder.child(Weighted.of(self.problem, weights), parents[0], parents[1])

    def _try_neighbours(self) -> None:
        plans = self.archive.plans
        for _ in range(_NEIGHBOURS):
            neighbour = self.breeder.neighbour(plans[self.random.integers(len(plans))])
            if neighbour is not None:
                self.archive.add(neighbour)

    def _recombined(self, deadline: Deadline) -> np.ndarray | None:
        """A better plan from the bundles, in the generations when that is tried."""
        is_due = self.generations % _RECOMBINE_EVERY == 1 and self._recombining_s < _ALL_RECOMBINING_S
        if self._bundles is None or not is_due:
            return None
        began_s = deadline.elapsed_s
        plan = self._bundles.recombine(deadline.within(_RECOMBINE_S), self.progress)
        self._recombining_s += deadline.elapsed_s - began_s
        return plan

    def _members(self, plan: np.ndarray | None) -> list[Member]:
        """Archive a new plan. The result holds it if it may join the population, or is empty."""
        if plan is None or not self.problem.keeps_limits(plan):
            return []
        self.archive.add(plan)
        losses = self.problem.losses(plan)
        if self._bundles:
            self._bundles.add(plan)
            # With one objective, variants of one plan would fill the population. So a plan joins
            # only if it is the best so far with its set of sites.
            sites = self.problem.opened(plan).tobytes()
            if losses.sum() >= self._least_loss_by_sites.get(sites, np.inf):
                return []
            self._least_loss_by_sites[sites] = losses.sum()
        return [Individual(plan, losses)]
