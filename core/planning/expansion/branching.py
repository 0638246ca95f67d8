"""Branch and bound on the DC model's disjunctions: a corridor gains one more rigid circuit, or no more at all.

A node's bound is the disjunctive MILP's relaxation without the big-M rows of undecided circuits, which seldom bind.
That LP is a tenth of the size. Unlike a call to HiGHS's own search, this one can be left and resumed at any node.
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
from .study import Study

_TINY = 1e-6
_REBUILD_LPS = 120


class _Node(NamedTuple):
    bound: float  # in the network's `price`
    order: int
    least: np.ndarray
    most: np.ndarray
    wanted: np.ndarray  # the corridors in which the LP buys more than `least`
    amount: np.ndarray  # and how many circuits


class Branching:
    """Seeks the cheapest plan from `least` to `most` below a `cutoff` in cost, shedding no more than the best plan."""

    def __init__(self, study: Study, least: np.ndarray, most: np.ndarray, cutoff: float) -> None:
        self._study = study
        self._shed_mw = study.allowed_shed_mw
        self._cutoff = just_below(cutoff / study.network.cost_unit)
        self._order = itertools.count()
        self._open: list[_Node] = []
        self._next: _Node | None = None  # of a dive, which is how plans are found
        self._lost_bound = math.inf  # the least bound of a node that HiGHS failed on
        self._dived = self._climbed = 0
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
        self._cutoff = min(self._cutoff, just_below(cost / self._study.network.cost_unit))

    def run(self, lps: int) -> None:
        """Solve about this many LPs. After `TimeUp`, a node is missing and `bound` no longer holds."""
        last = self._study.lp_count + lps
        while not self.finished and self._study.lp_count < last:
            diving = self._next is not None or self._dived <= self._climbed
            node = self._next or heapq.heappop(self._open)
            self._next = None
            self._dived = self._dived + diving
            self._climbed = self._climbed + (not diving)
            if node.bound <= self._cutoff:
                children = sorted(self._children(node), key=lambda child: child.bound)
                if diving and children and children[0].bound <= self._cutoff:
                    self._next = children.pop(0)
                for child in children:
                    self._keep(child)

    def _keep(self, node: _Node | None) -> None:
        if node is not None and node.bound <= self._cutoff:
            heapq.heappush(self._open, node)

    def _node(self, least: np.ndarray, most: np.ndarray, floor: float) -> _Node | None:
        study = self._study
        network = self._study.network
        program, for_sale, forward, backward = relaxation(network, least, most - least, self._shed_mw)
        solution = study.solve(program)
        if solution.x is None:
            if not solution.proved:
                self._lost_bound = min(self._lost_bound, floor)
            return None
        wanted_mw = np.abs(solution.x[forward] - solution.x[backward])
        bound = solution.value + float(network.price @ least)
        kept = wanted_mw > network.tolerance_mw
        if bound <= self._cutoff and not kept.any():
            if study.sheds_at_most(least.astype(int), self._shed_mw):
                self.found = prune(study, least.astype(int))
                self.lower_cutoff(study.cost(self.found))
                return None
            kept[:] = True  # only the LP's tolerances let it through
        amount = (wanted_mw / network.limit_mw[for_sale])[kept]
        return _Node(bound, next(self._order), least, most, for_sale[kept], amount) if kept.any() else None

    def _children(self, node: _Node) -> list[_Node]:
        """Split on the corridor that promises to raise both bounds the most, going by earlier splits."""
        study = self._study
        price = self._study.network.price[node.wanted]
        moved = np.array([node.amount + _TINY, 1.1 - np.minimum(node.amount, 1)])
        splits = study.splits[node.wanted]
        rate = np.where(splits > 0, study.rises[:, node.wanted] / np.maximum(splits, 1), [price / 2, price])
        chosen = int(np.prod(rate * moved + _TINY, axis=0).argmax())
        corridor = node.wanted[chosen]
        closed = node.most.copy()
        raised = node.least.copy()
        closed[corridor] = node.least[corridor]
        raised[corridor] = node.least[corridor] + 1
        children = [self._node(node.least, closed, node.bound), self._node(raised, node.most, node.bound)]
        for side, child in enumerate(children):
            rise = min(child.bound if child else math.inf, self._cutoff) - node.bound
            study.rises[side, corridor] += max(rise, 0.0) / moved[side, chosen]
        study.splits[corridor] += 1
        return [child for child in children if child is not None]


class Rebuilder:
    """Takes out the new circuits of a few corridors near each other, and seeks a cheaper way to do without them.

    It takes out more after a search that ran to its end, and fewer after one that did not.
    """

    def __init__(self, study: Study, rng: np.random.Generator) -> None:
        self._study = study
        self._rng = rng
        self._size = 1.5
        self._tried: set[tuple[bytes, float]] = set()

    def improved(self, plan: np.ndarray) -> np.ndarray:
        study = self._study
        rng = self._rng
        built = np.flatnonzero(plan)
        hops = study.network.hops_from(int(rng.choice(built)))[built]
        nearest = built[np.argsort(hops + rng.uniform(0, 4, len(built)))]
        least = plan.copy()
        least[nearest[: max(round(self._size + rng.uniform(-1, 1)), 1)]] = 0
        question = least.astype(np.int16).tobytes(), study.cost(plan)
        if question in self._tried:
            return plan
        self._tried.add(question)
        search = Branching(study, least, study.network.max_new, study.cost(plan))
        search.run(_REBUILD_LPS)
        self._size = float(np.clip(self._size + (0.25 if search.finished else -0.75), 1, len(built)))
        return plan if search.found is None else search.found
