"""Khorasani and Rashidinejad's hybrid genetic algorithm: one child a step, repaired and pruned by the heuristics.

`published` keeps to their operators. Otherwise a mutation takes out several circuits and bars the repair from putting
them back, the repair sees noisy costs, and a child that resembles a member competes with that member alone. In the
DC model, good members are also polished: by a small branch and bound, and under a fixed dispatch by power flows.
"""

from __future__ import annotations

import numpy as np
from deap import base, tools

from ...nsga2 import DeapRandom
from .branching import Rebuilder
from .constructive import complete, prune
from .exchange import suits, wander
from .network import Model
from .study import Study

_NOISE = 0.4  # the spread of the logarithm of a noisy cost
_BREED, _REBUILD, _WANDER = range(3)
_MOST_MOVES = 150  # of one walk
_KIN = 0.25  # plans are kin if less than this share of their cost differs


class _Fitness(base.Fitness):
    weights = (-1.0, -1.0)  # avoidable shedding, then cost


class _Member:
    def __init__(self, study: Study, plan: np.ndarray) -> None:
        self.plan = plan
        self.fitness = _Fitness((study.excess_mw(study.shed_mw(plan)), study.cost(plan)))


class Evolution:
    """Call `step` until `stalled`. The study keeps the best plan."""

    def __init__(self, study: Study, rng: np.random.Generator, published: bool = False) -> None:
        self._study = study
        self._rng = rng
        self._published = published
        self._stream = DeapRandom(int(rng.integers(2**31)))
        self._genes = np.flatnonzero(study.network.max_new)
        self._size = int(np.clip(len(self._genes) // 4, 6, 30))
        self._moves = min(len(self._genes), _MOST_MOVES)
        self._members: list[_Member] = []
        self._steps = self._last_gain = 0
        self._rebuilder = Rebuilder(study, rng)
        self._shares = {_BREED: 1.0}
        if not published and study.model == Model.DC:
            self._shares.update({_REBUILD: 1.0, _WANDER: 2.0} if suits(study) else {_REBUILD: 2.0})
        self._spent = dict.fromkeys(self._shares, 0.0)

    @property
    def stalled(self) -> bool:
        """Larger plans get more patience, and so does a search that was still gaining late."""
        patience = self._size * max(int(self._study.best.sum()), 6) * (1 if len(self._shares) > 1 else 2)
        return self._steps - self._last_gain > max(patience, self._last_gain)

    def step(self) -> None:
        """Breed one child, or polish one member: whichever has had less than its share of the work."""
        study = self._study
        best = self._study.best
        effort = self._study.effort
        served = [member for member in self._members if member.fitness.values[0] == 0 and member.plan.any()]
        kind = min(self._shares, key=lambda kind: self._spent[kind] / self._shares[kind]) if served else _BREED
        if kind == _BREED:
            self._steps += 1
            founding = not self._members or self._steps <= self._size
            self.admit(self._founder() if founding else self._improved(self._child()))
        else:
            with self._stream:
                plan = tools.selTournament(served, 1, tournsize=1 + len(served) // 2)[0].plan
            self.admit(
                self._rebuilder.improved(plan) if kind == _REBUILD else wander(study, plan, self._rng, self._moves)
            )
        self._spent[kind] += study.effort - effort + 1
        if study.best is not best:
            self._last_gain = self._steps

    def admit(self, plan: np.ndarray) -> None:
        if any(np.array_equal(plan, member.plan) for member in self._members):
            return
        child = _Member(self._study, plan)
        rivals = [] if self._published else [each for each in self._members if self._akin(plan, each.plan)]
        if rivals and len(self._members) > 1:
            if child.fitness > tools.selBest(rivals, 1)[0].fitness:
                self._members = [each for each in self._members if each not in rivals] + [child]
        elif len(self._members) < self._size:
            self._members.append(child)
        else:
            worst = tools.selWorst(self._members, 1)[0]
            if child.fitness > worst.fitness:
                self._members[self._members.index(worst)] = child

    def _akin(self, one: np.ndarray, other: np.ndarray) -> bool:
        return self._study.cost(np.abs(one - other)) < _KIN * self._study.cost(one)

    def _noisy_price(self, spread: float) -> np.ndarray:
        price = self._study.network.price
        return price * self._rng.lognormal(0.0, spread, len(price))

    def _founder(self) -> np.ndarray:
        """A transport solution under noisy costs, rounded."""
        study = self._study
        network = self._study.network
        if self._published:
            price = 0.5 * self._rng.random(len(network.price)) * network.price.mean() + 0.5 * network.price
        else:
            price = self._noisy_price(2 * _NOISE)
        operation = study.operate(Model.TRANSPORT, study.nothing, network.max_new, price)
        if operation is None:
            return study.nothing
        plan = np.round(operation.wanted_mw / network.limit_mw).astype(int)
        return plan if self._published else prune(study, complete(study, plan, price))

    def _child(self) -> np.ndarray:
        crossover = tools.cxOnePoint if self._rng.random() < 0.5 else tools.cxTwoPoint
        # The lock is held for the operators alone, so that other searches need not wait for the LPs.
        with self._stream:
            parents = tools.selTournament(self._members, 2, tournsize=int(self._rng.integers(2, 4)))
            genes = [parent.plan[self._genes].tolist() for parent in parents]
            if len(self._genes) > 1:
                crossover(*genes)
        plan = self._study.nothing.copy()
        plan[self._genes] = genes[0]
        return plan

    def _improved(self, plan: np.ndarray) -> np.ndarray:
        """Mutate, repair and prune."""
        study = self._study
        rng = self._rng
        most = self._study.network.max_new.copy()
        if self._published:
            gene = rng.choice(self._genes)
            plan[gene] += 1 if plan[gene] == 0 or (plan[gene] < most[gene] and rng.random() < 0.5) else -1
            return prune(study, complete(study, plan))
        built = np.flatnonzero(plan)
        for gene in rng.permutation(built)[: rng.integers(1, 4)]:
            plan[gene] = most[gene] = rng.integers(plan[gene]) if rng.random() < 0.3 else plan[gene] - 1
        plan = complete(study, plan, self._noisy_price(_NOISE), most)
        return prune(study, complete(study, plan), self._noisy_price(_NOISE))
