"""Branch and bound for the DC model: a corridor gains one more rigid circuit, or no more at all.

A node's bound is the disjunctive MILP's relaxation without the big-M rows of undecided circuits,
which seldom bind. That LP is a tenth of the size. Unlike HiGHS's own search, this one can be
paused and resumed at any node.
"""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..milp import just_below
from .constructive import prune
from .models import relaxation
from .network import noisy_hops
from .study import Study

_EPSILON = 1e-6  # keeps one zero factor from making a whole branching score zero
_REBUILD_LPS = 120  # the most for one neighbourhood
_FIRST_REBUILD_SIZE = 1.5  # the mean number of corridors in a neighbourhood
_REBUILD_GROWTH = 0.25
_REBUILD_SHRINKAGE = 0.75


class _Node(NamedTuple):
    """The plans with between `least` and `most` new circuits in each corridor."""

    bound: float  # in the network's `price`
    order: int  # of creation, which breaks ties
    least: np.ndarray
    most: np.ndarray
    wanted: np.ndarray  # the corridors in which the LP buys more than `least`
    amount: np.ndarray  # and how many circuits


class Branching:
    """A search for the cheapest plan between `least` and `most` that costs less than `cutoff`.

    The plan may shed no more than the study's best. Half of the nodes are taken best-first, which
    raises the bound. The others are taken depth-first, in dives, which find plans.
    """

    def __init__(self, study: Study, least: np.ndarray, most: np.ndarray, cutoff: float) -> None:
        self._study = study
        self._shed_mw = study.allowed_shed_mw
        self._cutoff = just_below(cutoff / study.network.cost_unit)
        self._order = itertools.count()
        self._open: list[_Node] = []
        self._next: _Node | None = None  # where the present dive continues
        self._lost_bound = math.inf  # the least bound of a node that HiGHS failed on
        self._depth_first_count = 0
        self._best_first_count = 0
        self.found: np.ndarray | None = None
        self._keep(self._node(least.astype(np.int16), most.astype(np.int16), 0.0))

    @property
    def bound(self) -> float:
        """No plan that is below the cutoff, and not yet found, costs less."""
        waiting = [node.bound for node in (*self._open[:1], self._next) if node is not None]
        bound = min([*waiting, self._lost_bound])
        return bound * self._study.network.cost_unit if bound <= self._cutoff else math.inf

    @property
    def finished(self) -> bool:
        return self._next is None and not (self._open and self._open[0].bound <= self._cutoff)

    def lower_cutoff(self, cost: float) -> None:
        """Seek only plans that are cheaper than `cost`."""
        self._cutoff = min(self._cutoff, just_below(cost / self._study.network.cost_unit))

    def run(self, lps: int) -> None:
        """Solve about this many LPs. After `TimeUp`, a node is missing and `bound` is not valid."""
        last = self._study.lp_count + lps
        while not self.finished and self._study.lp_count < last:
            diving = self._next is not None or self._depth_first_count <= self._best_first_count
            node = self._next or heapq.heappop(self._open)
            self._next = None
            if diving:
                self._depth_first_count += 1
            else:
                self._best_first_count += 1
            if node.bound <= self._cutoff:
                children = sorted(self._children(node), key=lambda child: child.bound)
                if diving and children and children[0].bound <= self._cutoff:
                    self._next = children.pop(0)
                for child in children:
                    self._keep(child)

    def _keep(self, node: _Node | None) -> None:
        if node is not None and node.bound <= self._cutoff:
            heapq.heappush(self._open, node)

    def _node(self, least: np.ndarray, most: np.ndarray, parent_bound: float) -> _Node | None:
        """Solve a node's LP. The result is None if nothing is left to branch on."""
        study = self._study
        network = study.network
        relaxed = relaxation(network, least, most - least, self._shed_mw)
        solution = study.solve(relaxed.program)
        if solution.x is None:
            if not solution.proved:
                self._lost_bound = min(self._lost_bound, parent_bound)
            return None
        wanted_mw = np.abs(solution.x[relaxed.forward] - solution.x[relaxed.backward])
        bound = solution.value + float(network.price @ least)
        is_wanted = wanted_mw > network.tolerance_mw
        if bound <= self._cutoff and not is_wanted.any():
            if study.sheds_at_most(least.astype(int), self._shed_mw):
                self.found = prune(study, least.astype(int))
                self.lower_cutoff(study.cost(self.found))
                return None
            # The plan passed only within the LP's tolerances, so any candidate may be needed.
            is_wanted[:] = True
        if not is_wanted.any():
            return None
        wanted = relaxed.candidates[is_wanted]
        amount = wanted_mw[is_wanted] / network.limit_mw[wanted]
        return _Node(bound, next(self._order), least, most, wanted, amount)

    def _children(self, node: _Node) -> list[_Node]:
        """Split on the corridor whose pseudocosts predict the largest rise of both bounds."""
        study = self._study
        price = study.network.price[node.wanted]
        # About how many circuits each branch moves the LP's solution. Neither distance may be zero.
        distance = np.array([node.amount + _EPSILON, 1.1 - np.minimum(node.amount, 1)])
        counts = study.branch_counts[node.wanted]
        learned = study.pseudocost_sums[:, node.wanted] / np.maximum(counts, 1)
        pseudocost = np.where(counts > 0, learned, [price / 2, price])
        chosen = int(np.prod(pseudocost * distance + _EPSILON, axis=0).argmax())
        corridor = node.wanted[chosen]

        no_more = node.most.copy()
        no_more[corridor] = node.least[corridor]
        one_more = node.least.copy()
        one_more[corridor] += 1
        children = [
            self._node(node.least, no_more, node.bound),
            self._node(one_more, node.most, node.bound),
        ]
        for side, child in enumerate(children):
            rise = min(child.bound if child else math.inf, self._cutoff) - node.bound
            study.pseudocost_sums[side, corridor] += max(rise, 0.0) / distance[side, chosen]
        study.branch_counts[corridor] += 1
        return [child for child in children if child is not None]


class Rebuilder:
    """A large neighbourhood search, which replaces the new circuits of a few nearby corridors.

    The neighbourhood grows after a search that finished, and shrinks after one that did not.
    """

    def __init__(self, study: Study, rng: np.random.Generator) -> None:
        self._study = study
        self._rng = rng
        self._size = _FIRST_REBUILD_SIZE
        self._tried: set[tuple[bytes, float]] = set()

    def improved(self, plan: np.ndarray) -> np.ndarray:
        """A cheaper plan from one random neighbourhood, or else the same plan."""
        study = self._study
        rng = self._rng
        built = np.flatnonzero(plan)
        hops = study.network.hops_from(int(rng.choice(built)))
        nearest = built[np.argsort(noisy_hops(hops[built], rng))]
        count = max(round(self._size + rng.uniform(-1, 1)), 1)
        least = plan.copy()
        least[nearest[:count]] = 0
        subproblem = least.astype(np.int16).tobytes(), study.cost(plan)
        if subproblem in self._tried:
            return plan
        self._tried.add(subproblem)
        search = Branching(study, least, study.network.max_new, study.cost(plan))
        search.run(_REBUILD_LPS)
        change = _REBUILD_GROWTH if search.finished else -_REBUILD_SHRINKAGE
        self._size = float(np.clip(self._size + change, 1, len(built)))
        return plan if search.found is None else search.found
