"""Khorasani and Rashidinejad's hybrid genetic algorithm.

Each step makes one child, which the constructive heuristics repair and prune. `published` uses
the paper's operators only. Otherwise there are these changes:

- A mutation removes several circuits, and the first repair may not put them back.
- The repair uses noisy prices.
- A child that is similar to some members competes only with those (crowding).
- In the DC model, local search improves good members: a small branch and bound, and under a
  fixed dispatch also a random walk by power flows.
"""

from __future__ import annotations

from enum import Enum, auto

import numpy as np
from deap import base, tools

from ...nsga2 import DeapRandom
from .branching import Rebuilder
from .constructive import complete, prune
from .exchange import can_walk, random_walk
from .network import Model
from .study import Study

_GENES_PER_MEMBER = 4
_LEAST_POPULATION = 6
_MOST_POPULATION = 30
_LEAST_STALL_GENERATIONS = 6
_PRICE_NOISE = 0.4  # the standard deviation of the logarithm of a noisy price
_MOST_MUTATED_GENES = 3
_LARGE_MUTATION_RATE = 0.3  # how often a mutated corridor may lose more than one circuit
_MOST_MOVES = 150  # of one random walk
_SIMILAR_SHARE = 0.25  # plans are similar if less than this share of their cost differs


class _Operator(Enum):
    BREED = auto()
    REBUILD = auto()
    WALK = auto()


class _Fitness(base.Fitness):
    weights = (-1.0, -1.0)  # avoidable shedding, then cost


class _Member:
    def __init__(self, study: Study, plan: np.ndarray) -> None:
        self.plan = plan
        excess_mw = study.excess_mw(study.shed_mw(plan))
        self.serves = excess_mw == 0
        self.fitness = _Fitness((excess_mw, study.cost(plan)))


def _effort_shares(study: Study, published: bool) -> dict[_Operator, float]:
    """The operators that apply, each with its relative share of the work."""
    if published or study.model != Model.DC:
        return {_Operator.BREED: 1.0}
    if can_walk(study):
        return {_Operator.BREED: 1.0, _Operator.REBUILD: 1.0, _Operator.WALK: 2.0}
    return {_Operator.BREED: 1.0, _Operator.REBUILD: 2.0}


class Evolution:
    """A steady-state population. Call `step` until `stalled`; the study keeps the best plan."""

    def __init__(self, study: Study, rng: np.random.Generator, published: bool = False) -> None:
        self._study = study
        self._rng = rng
        self._published = published
        self._stream = DeapRandom(int(rng.integers(2**31)))
        self._genes = np.flatnonzero(study.network.max_new)
        size = len(self._genes) // _GENES_PER_MEMBER
        self._size = int(np.clip(size, _LEAST_POPULATION, _MOST_POPULATION))
        self._moves = min(len(self._genes), _MOST_MOVES)
        self._members: list[_Member] = []
        self._births = 0
        self._births_at_last_gain = 0
        self._rebuilder = Rebuilder(study, rng)
        self._shares = _effort_shares(study, published)
        self._spent = dict.fromkeys(self._shares, 0.0)

    @property
    def stalled(self) -> bool:
        """Whether too many children have been bred since the best plan last improved.

        More are allowed for a larger plan, without local search, and after a late improvement.
        """
        generations = max(int(self._study.best.sum()), _LEAST_STALL_GENERATIONS)
        if len(self._shares) == 1:
            generations *= 2
        allowed = max(self._size * generations, self._births_at_last_gain)
        return self._births - self._births_at_last_gain > allowed

    def step(self) -> None:
        """Breed one child or improve one member, whichever has had less of its share of work."""
        study = self._study
        best_before = study.best
        effort_before = study.effort
        serving = [member for member in self._members if member.serves and member.plan.any()]
        operator = _Operator.BREED
        if serving:
            operator = min(self._shares, key=lambda each: self._spent[each] / self._shares[each])
        if operator == _Operator.BREED:
            self.admit(self._breed())
        else:
            self.admit(self._local_search(operator, serving))
        self._spent[operator] += study.effort - effort_before + 1
        if study.best is not best_before:
            self._births_at_last_gain = self._births

    def admit(self, plan: np.ndarray) -> None:
        """Add a plan to the population, if there is room or it beats those it would replace."""
        members = self._members
        if any(np.array_equal(plan, member.plan) for member in members):
            return
        child = _Member(self._study, plan)
        rivals = [] if self._published else [each for each in members if self._similar(plan, each)]
        if rivals and len(members) > 1:
            if child.fitness > tools.selBest(rivals, 1)[0].fitness:
                self._members = [each for each in members if each not in rivals] + [child]
        elif len(members) < self._size:
            members.append(child)
        else:
            worst = tools.selWorst(members, 1)[0]
            if child.fitness > worst.fitness:
                members[members.index(worst)] = child

    def _similar(self, plan: np.ndarray, member: _Member) -> bool:
        difference = self._study.cost(np.abs(plan - member.plan))
        return difference < _SIMILAR_SHARE * self._study.cost(plan)

    def _breed(self) -> np.ndarray:
        self._births += 1
        if not self._members or self._births <= self._size:
            return self._sample()
        child = self._crossover()
        return self._mutate_as_published(child) if self._published else self._mutate(child)

    def _local_search(self, operator: _Operator, serving: list[_Member]) -> np.ndarray:
        with self._stream:
            plan = tools.selTournament(serving, 1, tournsize=1 + len(serving) // 2)[0].plan
        if operator == _Operator.REBUILD:
            return self._rebuilder.improved(plan)
        return random_walk(self._study, plan, self._rng, self._moves)

    def _noisy_price(self, noise: float = _PRICE_NOISE) -> np.ndarray:
        price = self._study.network.price
        return price * self._rng.lognormal(0.0, noise, len(price))

    def _sample(self) -> np.ndarray:
        """A plan for the first population: the transport LP under noisy prices, rounded."""
        study = self._study
        network = study.network
        if self._published:
            random_part = 0.5 * self._rng.random(len(network.price)) * network.price.mean()
            price = random_part + 0.5 * network.price
        else:
            price = self._noisy_price(2 * _PRICE_NOISE)
        operation = study.operate(Model.TRANSPORT, study.empty_plan, network.max_new, price)
        if operation is None:
            return study.empty_plan
        plan = np.round(operation.wanted_mw / network.limit_mw).astype(int)
        return plan if self._published else prune(study, complete(study, plan, price))

    def _crossover(self) -> np.ndarray:
        crossover = tools.cxOnePoint if self._rng.random() < 0.5 else tools.cxTwoPoint
        entrants = int(self._rng.integers(2, 4))
        # The stream holds a lock, so no LP is solved inside it: other searches would have to wait.
        with self._stream:
            parents = tools.selTournament(self._members, 2, tournsize=entrants)
            genes = [parent.plan[self._genes].tolist() for parent in parents]
            if len(self._genes) > 1:
                crossover(*genes)
        plan = self._study.empty_plan.copy()
        plan[self._genes] = genes[0]
        return plan

    def _mutate_as_published(self, plan: np.ndarray) -> np.ndarray:
        """Add or remove one circuit, then repair and prune."""
        study = self._study
        gene = self._rng.choice(self._genes)
        has_room = plan[gene] < study.network.max_new[gene]
        adds = plan[gene] == 0 or (has_room and self._rng.random() < 0.5)
        plan[gene] += 1 if adds else -1
        return prune(study, complete(study, plan))

    def _mutate(self, plan: np.ndarray) -> np.ndarray:
        """Remove circuits from a few corridors, then repair and prune."""
        study = self._study
        rng = self._rng
        most = study.network.max_new.copy()
        built = rng.permutation(np.flatnonzero(plan))
        for gene in built[: rng.integers(1, _MOST_MUTATED_GENES + 1)]:
            is_large = rng.random() < _LARGE_MUTATION_RATE
            plan[gene] = rng.integers(plan[gene]) if is_large else plan[gene] - 1
            most[gene] = plan[gene]
        plan = complete(study, plan, self._noisy_price(), most)
        plan = complete(study, plan)  # now with the removed circuits allowed, in case they are needed
        return prune(study, plan, self._noisy_price())
