"""Every design of a feeder, as one graph of choices.

A part of the graph stands for all the ways to build some of the feeder. Each way has a cost, and a worst drop
from where the part is fed. Parts are made of earlier parts in three ways: `Series`, `Together` and `Either`.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple, Union

import numpy as np

from ...progress import Progress
from .model import Model

DROP_UNIT = 1e-13  # drops are whole numbers of this, so that their sums are the same in any order
MAX_SPLITS = 256
END = 0
IMPOSSIBLE = 1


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
    # Nothing can drop more than the whole voltage, and the cap keeps sums far from overflow.
    return (np.minimum(drop, 2.0) / DROP_UNIT).astype(np.int64)


def worthwhile(drop: np.ndarray, cost: np.ndarray) -> list[Options]:
    """For each row, the equipment that carries the load and that no other beats on both drop and cost."""
    order = np.lexsort([cost, drop])
    drop = in_units(np.take_along_axis(drop, order, 1))
    cost = np.take_along_axis(cost, order, 1)
    keep = cost < np.minimum.accumulate(np.c_[np.full(len(cost), np.inf), cost[:, :-1]], axis=1)
    drop = drop[keep]
    cost = cost[keep]
    order = order[keep]
    stops = np.cumsum(keep.sum(axis=1)).tolist()
    return [Options(drop[start:stop], cost[start:stop], order[start:stop]) for start, stop in zip([0, *stops], stops)]


class Choices:
    """The graph for the conductors marked in `allowed`. `floor` is each part's least cost if drop did not matter.

    At a junction of many sections, only the most promising splits between the two voltages are kept.
    No design with another split costs less than `floor_of_rest`.
    """

    def __init__(self, model: Model, allowed: np.ndarray, progress: Progress) -> None:
        self.parts: list[Part] = [Either(()), Either(())]
        self.floor = [0.0, math.inf]
        self._model = model
        self._progress = progress
        self._least_regret = math.inf
        self._transformer_options: dict[float, Options] = {}
        self._known: dict[tuple[int, int], int] = {}

        feeder = model.feeder
        figures = model.section_figures
        is_low = model.conductors.is_low
        low_options = worthwhile(figures.drop, np.where(allowed & is_low, figures.cost, np.inf))
        high_options = worthwhile(figures.drop, np.where(allowed & ~is_low, figures.cost, np.inf))
        self._low = [IMPOSSIBLE] * len(feeder)
        self._high = [IMPOSSIBLE] * len(feeder)
        for node in range(len(feeder) - 1, 0, -1):
            progress.check()
            if feeder.downstream_kva[node] <= model.largest_load_kva:
                below = self._together([self._low[child] for child in feeder.children[node]])
                self._low[node] = self._series(below, low_options[node], node, False)
            self._high[node] = self._series(self._fed_high(node), high_options[node], node, False)
        self.whole = self._fed_high(0)
        self.floor_of_rest = self.floor[self.whole] + self._least_regret

    def _fed_high(self, node: int) -> int:
        """All below a node that is fed at the source's voltage."""
        feeder = self._model.feeder
        ways = []
        children = feeder.children[node]
        for stepped_down in self._splits(node):
            parts = [self._high[child] for child in children if child not in stepped_down]
            if stepped_down or feeder.load_kva[node] > 0:
                load_kva = feeder.load_kva[node] + sum(feeder.downstream_kva[child] for child in stepped_down)
                behind = self._together([self._low[child] for child in stepped_down])
                parts.append(self._series(behind, self._transformers(load_kva), node, True))
            ways.append(self._together(parts))
        ways = [way for way in ways if way != IMPOSSIBLE]
        if len(ways) < 2:
            return ways[0] if ways else IMPOSSIBLE
        return self._add(Either(tuple(ways)), min(self.floor[way] for way in ways))

    def _splits(self, node: int) -> list[tuple[int, ...]]:
        """The sets of children that may leave a node at low voltage."""
        children = self._model.feeder.children[node]
        forced = tuple(child for child in children if self._high[child] == IMPOSSIBLE)
        free = [child for child in children if IMPOSSIBLE not in (self._low[child], self._high[child])]
        if 2 ** len(free) > MAX_SPLITS:
            return self._promising_splits(node, forced, free)
        splits = [forced]
        for child in free:
            splits += [(*split, child) for split in splits]
        return splits

    def _promising_splits(self, node: int, forced: tuple[int, ...], free: list[int]) -> list[tuple[int, ...]]:
        """The cheapest splits by best-first search, and a ladder of ever lighter ones in case those drop too much."""
        model = self._model
        load_kva = self._model.feeder.downstream_kva
        saving = {child: self.floor[self._high[child]] - self.floor[self._low[child]] for child in free}
        free = sorted(free, key=lambda child: -saving[child] / max(load_kva[child], 1e-9))
        own_kva = model.feeder.load_kva[node] + sum(load_kva[child] for child in forced)
        steps_kva = np.linspace(0, model.largest_load_kva, 1025)
        step_cost = model.transformer_figures(steps_kva[:-1]).cost.min(axis=1)
        gainful = [child for child in free if saving[child] > 0]
        sum_kva = np.r_[0, np.cumsum([max(load_kva[child], 1e-9) for child in gainful])]
        sum_saved = np.r_[0, np.cumsum([saving[child] for child in gainful])]

        def bound(decided: int, split: tuple[int, ...]) -> float:
            """The undecided children may be taken in part, the best for their load first."""
            taken_kva = own_kva + sum(load_kva[child] for child in split)
            saved = sum(saving[child] for child in split)
            if taken_kva > model.largest_load_kva:
                return math.inf
            if decided == len(free):
                return float(self._transformers(taken_kva).cost.min(initial=np.inf)) - saved
            start = min(decided, len(gainful))
            room_kva = steps_kva[1:] - taken_kva
            more = np.interp(sum_kva[start] + room_kva, sum_kva, sum_saved) - sum_saved[start]
            return float((step_cost - more)[room_kva >= 0].min()) - saved

        # Deeper first among equals, or identical loads would be tried in every order before any split is whole.
        queue: list[tuple[float, int, tuple[int, ...]]] = [(bound(0, ()), 0, ())]
        found: dict[tuple[int, ...], float] = {(): bound(len(free), ()) if own_kva > 0 or forced else 0.0}
        for _ in range(40 * MAX_SPLITS):
            self._progress.check()
            if not queue or len(found) >= MAX_SPLITS:
                break
            _, depth, split = heapq.heappop(queue)
            for decided in range(-depth, len(free)):
                (_, split), (other, left) = sorted(
                    (bound(decided + 1, way), way) for way in (split, (*split, free[decided]))
                )
                if other < math.inf:
                    heapq.heappush(queue, (other, -decided - 1, left))
            found.setdefault(split, bound(len(free), split))
        if queue:
            self._least_regret = min(self._least_regret, queue[0][0] - min(found.values()))
        by_drop = sorted(free, key=lambda child: load_kva[child] * model.feeder.length_m[child])
        ladder = [tuple(by_drop[:count]) for count in range(1, len(free) + 1)]
        return [(*forced, *split) for split in (*found, *ladder)]

    def _transformers(self, load_kva: float) -> Options:
        if load_kva not in self._transformer_options:
            figures = self._model.transformer_figures(np.array([load_kva]))
            self._transformer_options[load_kva] = worthwhile(figures.drop, figures.cost)[0]
        return self._transformer_options[load_kva]

    def _series(self, part: int, options: Options, node: int, is_transformer: bool) -> int:
        if part == IMPOSSIBLE or not len(options.cost):
            return IMPOSSIBLE
        return self._add(Series((part,), options, node, is_transformer), self.floor[part] + float(options.cost[-1]))

    def _together(self, parts: list[int]) -> int:
        if IMPOSSIBLE in parts:
            return IMPOSSIBLE
        whole = parts[0] if parts else END
        for part in parts[1:]:
            pair = whole, part
            if pair not in self._known:
                self._known[pair] = self._add(Together(pair), self.floor[whole] + self.floor[part])
            whole = self._known[pair]
        return whole

    def _add(self, part: Part, floor: float) -> int:
        self.parts.append(part)
        self.floor.append(floor)
        return len(self.parts) - 1
