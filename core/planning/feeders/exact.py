"""The least-cost design, by dynamic programming over the graph of choices.

Each part gets a curve of its least cost against its worst drop. A long run of sections makes that
curve exponentially long, so the search repeats three steps, with longer curves each time:

1. Build the curves from the loads up, thinned optimistically. This gives a lower bound.
2. Build them again, thinned to real points only. This gives a design, and so an upper bound.
3. From the source down, bound the cost of everything outside each part. In the next round, that
   rules out most of every curve.

It stops when the two bounds meet.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ...pareto import nondominated_in_order
from ...progress import Progress
from ..milp import Deadline
from .choices import END, Choices, Either, Options, Series, Together, in_units
from .model import FULL, NONE, Design, Model

PROVED_GAP = 1e-6  # a design that is within this share of the bound is proved best
_CURVE_GROWTH = 4
CURVE_SIZES = tuple(48 * _CURVE_GROWTH**step for step in range(6))  # points, in each round
MAX_POINTS = 20_000_000  # of all curves together, which bounds memory


class Curve(NamedTuple):
    """A step function of cost against drop, as points with rising drops and falling costs."""

    drop: np.ndarray
    cost: np.ndarray

    def cost_within(self, drop: np.ndarray) -> np.ndarray:
        """The least cost with at most each of these drops. It is infinite where there is none."""
        return np.concatenate((_INFINITY, self.cost))[self.drop.searchsorted(drop, "right")]


_INFINITY = np.array([np.inf])
_EMPTY = Curve(np.zeros(0, np.int64), np.zeros(0))
_FREE = Curve(np.zeros(1, np.int64), np.zeros(1))


@dataclass(frozen=True)
class Optimum:
    """The best design found, if any, and a lower bound on the cost of every design."""

    design: Design | None
    cost: float
    bound: float


class _TimeUp(Exception):
    pass


def optimise(model: Model, per_section: bool, deadline: Deadline, progress: Progress) -> Optimum:
    """Find the cheapest design. The deadline applies only once some design is known."""

    def search(allowed: np.ndarray, ceiling: float) -> Optimum:
        return _Search(model, Choices(model, allowed, progress), ceiling, deadline, progress).run()

    if per_section:
        return search(np.ones(len(model.conductors.names), bool), math.inf)
    return _with_one_conductor_per_voltage(model, search)


def _with_one_conductor_per_voltage(model: Model, search: Callable[[np.ndarray, float], Optimum]) -> Optimum:
    """Try each pair of a low-voltage and a high-voltage conductor, the most promising first."""
    is_low = model.conductors.is_low
    best = Optimum(None, math.inf, math.inf)
    bounds = []

    def floor(allowed: np.ndarray) -> float:
        return float(np.where(allowed, model.section_figures.cost[1:], np.inf).min(axis=1).sum())

    everything = np.ones(len(is_low), bool)
    for with_low in sorted(_keep_one(is_low, everything), key=floor):
        # A free choice of high-voltage conductors bounds every pair with this low-voltage one.
        relaxed = search(with_low, best.cost)
        used = set() if relaxed.design is None else set(relaxed.design.conductor[1:].tolist())
        if sum(not is_low[conductor] for conductor in used) <= 1:
            bounds.append(relaxed.bound)
            best = min(best, relaxed, key=lambda optimum: optimum.cost)
            continue
        for pair in sorted(_keep_one(~is_low, with_low), key=floor):
            if floor(pair) < best.cost:
                found = search(pair, best.cost)
                bounds.append(found.bound)
                best = min(best, found, key=lambda optimum: optimum.cost)
    return Optimum(best.design, best.cost, min([best.cost, *bounds]))


def _keep_one(level: np.ndarray, allowed: np.ndarray) -> list[np.ndarray]:
    """Each mask that narrows `allowed` to one of the conductors marked in `level`."""
    other_level = allowed & ~level
    indices = np.arange(len(level))
    return [other_level | (indices == conductor) for conductor in np.flatnonzero(level)] or [allowed]


class _Search:
    """A search of one graph for a design that costs less than `ceiling`."""

    def __init__(self, model: Model, choices: Choices, ceiling: float, deadline: Deadline, progress: Progress) -> None:
        self.model = model
        self.choices = choices
        self.ceiling = ceiling  # falls to the cost of each design found
        self.progress = progress
        self.deadline = deadline
        self.best: Design | None = None
        self.bound = choices.floor[choices.whole]
        self.max_drop = in_units(np.array([model.terms.max_drop * FULL]))
        self.outside = [_FREE] * len(choices.parts)  # see `_bound_outside`
        self.thinned = False  # whether the last curves lost any points

    def run(self) -> Optimum:
        if self.bound < self.ceiling:
            self._try_cheapest()
        with suppress(_TimeUp):
            self._refine()
        cost = math.inf if self.best is None else self.ceiling
        return Optimum(self.best, cost, min(self.bound, self.choices.floor_of_rest))

    @property
    def _proved(self) -> bool:
        return self.bound >= self.ceiling * (1 - PROVED_GAP)

    def _try_cheapest(self) -> None:
        """The design that ignores drop is the optimum, if its drop is within the limit."""
        design = self._trace(lambda part, drop: np.full(len(drop), self.choices.floor[part]))
        if self.model.appraise(design).drop.max() <= self.model.terms.max_drop * FULL:
            self.best = design
            self.ceiling = self.bound

    def _refine(self) -> None:
        for size in CURVE_SIZES:
            if self._proved:
                return
            lower = self._curves(size, optimistic=True)
            self.bound = max(self.bound, lower[self.choices.whole].cost.min(initial=self.ceiling))
            if self._proved:
                return
            self._improve(self._curves(size, optimistic=False) if self.thinned else lower)
            next_points = _CURVE_GROWTH * sum(len(curve.drop) for curve in lower)
            if self._proved or next_points > MAX_POINTS:
                return
            self._bound_outside(lower, size)

    def _check(self) -> None:
        self.progress.check()
        if self.ceiling < math.inf and self.deadline.passed:
            raise _TimeUp

    def _improve(self, curves: list[Curve]) -> None:
        """Take the best design on these curves, whose points are real, if it beats the ceiling."""
        if curves[self.choices.whole].cost.min(initial=np.inf) < self.ceiling:
            self.best = self._trace(lambda part, drop: curves[part].cost_within(drop))
            self.ceiling = self.model.appraise(self.best).cost

    def _curves(self, size: int, optimistic: bool) -> list[Curve]:
        """From the loads up: the least cost of each part against its worst drop."""
        curves = [_EMPTY] * len(self.outside)
        self.thinned = False
        curves[END] = _FREE
        for index, (part, outside) in enumerate(zip(self.choices.parts, self.outside)):
            if not part.parts or not len(outside.drop):
                continue
            self._check()
            below = [curves[member] for member in part.parts]
            if isinstance(part, Series):
                drop, cost = _in_series(below[0], part.options)
            elif isinstance(part, Together):
                drop = np.concatenate((below[0].drop, below[1].drop))
                cost = below[0].cost_within(drop) + below[1].cost_within(drop)
            else:
                drop, cost = _pooled(below)
            curves[index] = self._curve(drop, cost, outside, size, optimistic)
        return curves

    def _bound_outside(self, lower: list[Curve], size: int) -> None:
        """From the source down, set each part's `outside`.

        That is the least cost of the rest of the feeder, against the drop on the way to the part.
        """
        ways: list[list[Curve]] = [[] for _ in lower]  # to reach each part
        ways[self.choices.whole].append(_FREE)
        for index in range(len(lower) - 1, END, -1):
            self._check()
            part = self.choices.parts[index]
            reached = ways.pop()
            outside = _EMPTY
            if reached:
                outside = self._curve(*_pooled(reached), lower[index], size, optimistic=True)
            self.outside[index] = outside
            if not len(outside.drop):
                continue
            if isinstance(part, Series):
                ways[part.parts[0]].append(Curve(*_in_series(outside, part.options)))
            elif isinstance(part, Together):
                for member, other in (part.parts, part.parts[::-1]):
                    other_cost = lower[other].cost_within(self.max_drop - outside.drop)
                    ways[member].append(Curve(outside.drop, outside.cost + other_cost))
            else:
                for member in part.parts:
                    ways[member].append(outside)

    def _curve(self, drop: np.ndarray, cost: np.ndarray, rest: Curve, size: int, optimistic: bool) -> Curve:
        """The curve of the points that, with the `rest` of the feeder, might beat the ceiling."""
        total_cost = cost + rest.cost_within(self.max_drop - drop)
        useful = (total_cost < self.ceiling).nonzero()[0]
        useful = useful[drop[useful].argsort(kind="stable")]
        if len(useful) > 1:
            useful = useful[nondominated_in_order(cost[useful])]
        curve = Curve(drop[useful], cost[useful])
        if len(useful) <= size:
            return curve
        self.thinned = True
        return _thinned(curve, size, optimistic)

    def _trace(self, cost_within: Callable[[int, np.ndarray], np.ndarray]) -> Design:
        """From the source down, take the cheapest choice at each part within the drop left."""
        size = len(self.model.feeder)
        design = Design(np.full(size, NONE), np.full(size, NONE))
        waiting = [(self.choices.whole, self.max_drop)]
        while waiting:
            index, drop_left = waiting.pop()
            part = self.choices.parts[index]
            if isinstance(part, Series):
                options = part.options
                below = part.parts[0]
                best = (options.cost + cost_within(below, drop_left - options.drop)).argmin()
                chosen = design.transformer if part.is_transformer else design.conductor
                chosen[part.node] = options.equipment[best]
                waiting.append((below, drop_left - options.drop[best]))
            elif isinstance(part, Either) and part.parts:
                costs = [cost_within(way, drop_left)[0] for way in part.parts]
                waiting.append((part.parts[np.argmin(costs)], drop_left))
            else:
                waiting += [(member, drop_left) for member in part.parts]
        return design


def _thinned(curve: Curve, size: int, optimistic: bool) -> Curve:
    """The curve with one point for each of about `size` bands.

    An optimistic point has its band's least drop and least cost. Otherwise it is a real point.
    """
    drop, cost = curve
    # Bands are narrow in both cost and drop, so that neither end of a steep curve is lost.
    cost_share = (cost[0] - cost) / (cost[0] - cost[-1])
    drop_share = (drop - drop[0]) / max(drop[-1] - drop[0], 1)
    band = ((cost_share + drop_share) * (size / 2)).astype(np.intp)
    last = np.append((band[1:] != band[:-1]).nonzero()[0], len(band) - 1)
    first = np.append(0, last[:-1] + 1)
    if optimistic:
        return Curve(drop[first], cost[last])
    kept = np.append(0, last)
    return Curve(drop[kept], cost[kept])


def _in_series(curve: Curve, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """The drop and the cost of each option with each point of the curve."""
    drop = options.drop[:, None] + curve.drop
    cost = options.cost[:, None] + curve.cost
    return drop.ravel(), cost.ravel()


def _pooled(curves: list[Curve]) -> tuple[np.ndarray, np.ndarray]:
    """The drops and the costs of all the curves' points."""
    drop = np.concatenate([curve.drop for curve in curves])
    cost = np.concatenate([curve.cost for curve in curves])
    return drop, cost
