"""Every design of a feeder, as one AND/OR graph.

A *part* of the graph represents all the ways to build some of the feeder. Each way has a cost, and
a worst drop from the point where the part is fed. Parts are made of earlier parts in three ways:
`Series`, `Together` (and) and `Either` (or).

A *split* is the set of a node's children that leave it at the low voltage.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Union

import numpy as np

from ...pareto import nondominated_in_order
from ...progress import Progress
from .model import Model
from .splits import Split, SplitSearch

DROP_UNIT = 1e-13  # drops are whole numbers of this, so that their sums are the same in any order
MAX_SPLITS = 256  # at one node
END = 0  # the part with nothing to build
IMPOSSIBLE = 1  # the part that cannot be built


class Options(NamedTuple):
    """Equipment for one place, by rising drop and falling cost."""

    drop: np.ndarray
    cost: np.ndarray
    equipment: np.ndarray


class Series(NamedTuple):
    """A section or a transformer at `node`, and the part that it feeds."""

    parts: tuple[int]
    options: Options
    node: int
    is_transformer: bool


class Together(NamedTuple):
    """Two parts fed from one point."""

    parts: tuple[int, int]


class Either(NamedTuple):
    """One of several parts."""

    parts: tuple[int, ...]


Part = Union[Series, Together, Either]


def in_units(drop: np.ndarray) -> np.ndarray:
    """Drops as whole numbers of `DROP_UNIT`."""
    # Nothing can drop more than the whole voltage, and the cap keeps sums far from overflow.
    return (np.minimum(drop, 2.0) / DROP_UNIT).astype(np.int64)


def _best_options(drop: np.ndarray, cost: np.ndarray) -> list[Options]:
    """For each row, the equipment that carries the load and is not beaten on both drop and cost."""
    equipment = np.lexsort([cost, drop])
    drop = in_units(np.take_along_axis(drop, equipment, 1))
    cost = np.take_along_axis(cost, equipment, 1)
    keep = nondominated_in_order(cost)
    drop = drop[keep]
    cost = cost[keep]
    equipment = equipment[keep]
    stops = np.cumsum(keep.sum(axis=1)).tolist()
    rows = map(slice, [0, *stops], stops)
    return [Options(drop[row], cost[row], equipment[row]) for row in rows]


class Choices:
    """The graph of the designs that use only the conductors marked in `allowed`.

    `whole` is the part for the whole feeder. `floor` is each part's least cost if drop is ignored.
    At a junction of many sections, only the most promising splits are kept. No design with another
    split costs less than `floor_of_rest`.
    """

    def __init__(self, model: Model, allowed: np.ndarray, progress: Progress) -> None:
        self.parts: list[Part] = [Either(()), Either(())]  # END and IMPOSSIBLE
        self.floor = [0.0, math.inf]
        self._model = model
        self._progress = progress
        self._least_regret = math.inf  # the least that an omitted split adds to the cost
        self._transformer_options: dict[float, Options] = {}
        self._pairs: dict[tuple[int, int], int] = {}

        feeder = model.feeder
        figures = model.section_figures
        is_low = model.conductors.is_low
        low_options = _best_options(figures.drop, np.where(allowed & is_low, figures.cost, np.inf))
        high_options = _best_options(figures.drop, np.where(allowed & ~is_low, figures.cost, np.inf))
        # For each node, the part for its section at that voltage and everything downstream.
        self._low = [IMPOSSIBLE] * len(feeder)
        self._high = [IMPOSSIBLE] * len(feeder)
        for node in range(len(feeder) - 1, 0, -1):
            progress.check()
            if feeder.downstream_kva[node] <= model.largest_load_kva:
                below = self._together([self._low[child] for child in feeder.children[node]])
                self._low[node] = self._series(below, low_options[node], node)
            self._high[node] = self._series(self._fed_high(node), high_options[node], node)
        self.whole = self._fed_high(0)
        self.floor_of_rest = self.floor[self.whole] + self._least_regret

    def _fed_high(self, node: int) -> int:
        """The part for everything at and below a node that is fed at the source's voltage."""
        ways = [self._with_split(node, split) for split in self._splits(node)]
        ways = [way for way in ways if way != IMPOSSIBLE]
        if len(ways) < 2:
            return ways[0] if ways else IMPOSSIBLE
        return self._add(Either(tuple(ways)), min(self.floor[way] for way in ways))

    def _with_split(self, node: int, split: Split) -> int:
        feeder = self._model.feeder
        parts = [self._high[child] for child in feeder.children[node] if child not in split]
        if split or feeder.load_kva[node] > 0:
            load_kva = feeder.load_kva[node] + sum(feeder.downstream_kva[child] for child in split)
            low_side = self._together([self._low[child] for child in split])
            options = self._transformers(load_kva)
            parts.append(self._series(low_side, options, node, is_transformer=True))
        return self._together(parts)

    def _splits(self, node: int) -> list[Split]:
        """All the possible splits at a node, or the most promising if there are too many."""
        children = self._model.feeder.children[node]
        forced = tuple(child for child in children if self._high[child] == IMPOSSIBLE)
        free = [child for child in children if IMPOSSIBLE not in (self._low[child], self._high[child])]
        if 2 ** len(free) > MAX_SPLITS:
            return self._promising_splits(node, forced, free)
        splits = [forced]
        for child in free:
            splits += [(*split, child) for split in splits]
        return splits

    def _promising_splits(self, node: int, forced: Split, free: list[int]) -> list[Split]:
        saving = {child: self.floor[self._high[child]] - self.floor[self._low[child]] for child in free}
        search = SplitSearch(self._model, node, forced, saving, self._least_transformer_cost)
        cheapest, regret = search.cheapest(MAX_SPLITS, self._progress)
        self._least_regret = min(self._least_regret, regret)
        # The cheapest splits may all drop too much, so some that drop little are kept too.
        return [(*forced, *split) for split in (*cheapest, *search.by_rising_drop())]

    def _least_transformer_cost(self, load_kva: float) -> float:
        return float(self._transformers(load_kva).cost.min(initial=np.inf))

    def _transformers(self, load_kva: float) -> Options:
        if load_kva not in self._transformer_options:
            figures = self._model.transformer_figures(np.array([load_kva]))
            self._transformer_options[load_kva] = _best_options(figures.drop, figures.cost)[0]
        return self._transformer_options[load_kva]

    def _series(self, part: int, options: Options, node: int, is_transformer: bool = False) -> int:
        if part == IMPOSSIBLE or not len(options.cost):
            return IMPOSSIBLE
        floor = self.floor[part] + float(options.cost[-1])
        return self._add(Series((part,), options, node, is_transformer), floor)

    def _together(self, parts: list[int]) -> int:
        if IMPOSSIBLE in parts:
            return IMPOSSIBLE
        whole = parts[0] if parts else END
        for part in parts[1:]:
            pair = whole, part
            if pair not in self._pairs:
                self._pairs[pair] = self._add(Together(pair), self.floor[whole] + self.floor[part])
            whole = self._pairs[pair]
        return whole

    def _add(self, part: Part, floor: float) -> int:
        self.parts.append(part)
        self.floor.append(floor)
        return len(self.parts) - 1
