"""Chooses which branches leave a junction at the low voltage, where there are too many ways to list.

It is a knapsack problem: each branch saves something at the low voltage, but adds its load to the
junction's transformer. A best-first branch and bound finds the cheapest sets.
"""

from __future__ import annotations

import heapq
import math
from typing import Callable

import numpy as np

from ...progress import Progress
from .model import Model

Split = tuple[int, ...]  # the children of a node that leave it at the low voltage

_LOAD_STEPS = 1024  # the bound takes a transformer's cost as a step function of its load
_DIVES_PER_SPLIT = 40  # limits the search
_LEAST_KVA = 1e-9  # savings are divided by loads, which may be zero


class SplitSearch:
    """A search among the free children of one node. `saving` is what each saves at the low voltage.

    The `forced` children are at the low voltage in any case, and the results leave them out.
    `transformer_cost` gives the cost of the cheapest transformer for a load.
    """

    def __init__(
        self,
        model: Model,
        node: int,
        forced: Split,
        saving: dict[int, float],
        transformer_cost: Callable[[float], float],
    ) -> None:
        load_kva = model.feeder.downstream_kva
        self._model = model
        self._load_kva = load_kva
        self._saving = saving
        self._transformer_cost = transformer_cost
        weight_kva = np.maximum(load_kva, _LEAST_KVA)
        self._free = sorted(saving, key=lambda child: -saving[child] / weight_kva[child])
        self._base_kva = model.feeder.load_kva[node] + sum(load_kva[child] for child in forced)
        self._needs_transformer = self._base_kva > 0 or bool(forced)
        self._steps_kva = np.linspace(0, model.largest_load_kva, _LOAD_STEPS + 1)
        self._step_cost = model.transformer_figures(self._steps_kva[:-1]).cost.min(axis=1)
        savers = [child for child in self._free if saving[child] > 0]
        self._saver_count = len(savers)
        self._cumulative_kva = np.r_[0, np.cumsum(weight_kva[savers])]
        self._cumulative_saving = np.r_[0, np.cumsum([saving[child] for child in savers])]

    def cheapest(self, count: int, progress: Progress) -> tuple[list[Split], float]:
        """Up to `count` cheap splits, and the least by which any other costs more than the best."""
        free = self._free
        # An entry is a bound, minus the number of children decided, and the split so far. Of equal
        # bounds the deepest comes first, or equal loads would be tried in every order.
        queue: list[tuple[float, int, Split]] = [(self._bound(0, ()), 0, ())]
        found: dict[Split, float] = {(): self._bound(len(free), ()) if self._needs_transformer else 0.0}
        for _ in range(_DIVES_PER_SPLIT * count):
            progress.check()
            if not queue or len(found) >= count:
                break
            _, minus_depth, split = heapq.heappop(queue)
            for decided in range(-minus_depth, len(free)):
                branches = [split, (*split, free[decided])]
                better, worse = sorted((self._bound(decided + 1, each), each) for each in branches)
                split = better[1]
                worse_bound, worse_split = worse
                if worse_bound < math.inf:
                    heapq.heappush(queue, (worse_bound, -decided - 1, worse_split))
            found.setdefault(split, self._bound(len(free), split))
        regret = queue[0][0] - min(found.values()) if queue else math.inf
        return list(found), regret

    def by_rising_drop(self) -> list[Split]:
        """The splits that take one more child each, in order of load × length."""
        length_m = self._model.feeder.length_m
        children = sorted(self._free, key=lambda child: self._load_kva[child] * length_m[child])
        return [tuple(children[:count]) for count in range(1, len(children) + 1)]

    def _bound(self, decided: int, split: Split) -> float:
        """A lower bound on the transformer's cost minus the savings, exact once all are decided.

        The undecided children may be taken in fractions, the largest saving per kVA first.
        """
        taken_kva = self._base_kva + sum(self._load_kva[child] for child in split)
        saved = sum(self._saving[child] for child in split)
        if taken_kva > self._model.largest_load_kva:
            return math.inf
        if decided == len(self._free):
            return self._transformer_cost(taken_kva) - saved
        start = min(decided, self._saver_count)
        spare_kva = self._steps_kva[1:] - taken_kva
        end_kva = self._cumulative_kva[start] + spare_kva
        saving_to_end = np.interp(end_kva, self._cumulative_kva, self._cumulative_saving)
        further_saving = saving_to_end - self._cumulative_saving[start]
        return float((self._step_cost - further_saving)[spare_kva >= 0].min()) - saved
