"""The least-cost design, by dynamic programming over the graph of choices.

Each part gets a curve of its least cost against its worst drop. A long run of sections makes that curve
exponentially long, so curves are thinned: towards cheaper for a lower bound, and towards dearer for a real design.
A pass from the source down then bounds the cost of all that lies outside each part, which rules out most of
every curve, and the rest is worked out again more finely until the two bounds meet.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from .choices import END, Choices, Either, Options, Series, Together, in_units
from .model import FULL, NONE, Design, Model

PROVED_GAP = 1e-6
CURVE_SIZES = (48, 192, 768, 3072, 12288, 49152)
MAX_POINTS = 20_000_000  # of all curves together, which bounds memory


class Curve(NamedTuple):
    """Rising drops and falling costs."""

    drop: np.ndarray
    cost: np.ndarray

    def cost_within(self, drop: np.ndarray) -> np.ndarray:
        return np.concatenate((_NEVER, self.cost))[self.drop.searchsorted(drop, "right")]


_NEVER = np.array([np.inf])
_EMPTY = Curve(np.zeros(0, np.int64), np.zeros(0))
_FREE = Curve(np.zeros(1, np.int64), np.zeros(1))


@dataclass(frozen=True)
class Optimum:
    """The best design found, if any beat the ceiling, and a cost that no design is below."""

    design: Design | None
    cost: float
    bound: float


class _TimeUp(Exception):
    pass


def optimise(model: Model, per_section: bool, deadline: Deadline, progress: Progress) -> Optimum:
    """The deadline acts only once a design is known."""
    is_low = model.conductors.is_low
    everything = np.ones(len(is_low), bool)
    if per_section:
        return _Search(model, Choices(model, everything, progress), math.inf, deadline, progress).run()

    best = Optimum(None, math.inf, math.inf)
    bounds = []

    def one_of(level: np.ndarray, others: np.ndarray) -> list[np.ndarray]:
        return [others & ~level | (np.arange(len(level)) == wire) for wire in np.flatnonzero(level)] or [others]

    def floor(allowed: np.ndarray) -> float:
        return float(np.where(allowed, model.section_figures.cost[1:], np.inf).min(axis=1).sum())

    # With the low-voltage conductor fixed, a free choice of the others bounds all that pair with it.
    for with_low in sorted(one_of(is_low, everything), key=floor):
        free = _Search(model, Choices(model, with_low, progress), best.cost, deadline, progress).run()
        used = set() if free.design is None else set(free.design.conductor[1:].tolist())
        if sum(not is_low[wire] for wire in used) <= 1:
            bounds.append(free.bound)
            best = min(best, free, key=lambda optimum: optimum.cost)
            continue
        for pair in sorted(one_of(~is_low, with_low), key=floor):
            if floor(pair) < best.cost:
                found = _Search(model, Choices(model, pair, progress), best.cost, deadline, progress).run()
                bounds.append(found.bound)
                best = min(best, found, key=lambda optimum: optimum.cost)
    return Optimum(best.design, best.cost, min([best.cost, *bounds]))


class _Search:
    def __init__(self, model: Model, choices: Choices, ceiling: float, deadline: Deadline, progress: Progress) -> None:
        self.model = model
        self.choices = choices
        self.ceiling = ceiling
        self.progress = progress
        self.deadline = deadline
        self.limit = in_units(np.array([model.terms.max_drop * FULL]))
        self.outside = [_FREE] * len(choices.parts)
        self.thinned = False

    def run(self) -> Optimum:
        choices = self.choices
        best = None
        bound = choices.floor[choices.whole]
        if bound < self.ceiling:
            regardless = self._trace(lambda part, room: np.full(len(room), choices.floor[part]))
            if self.model.appraise(regardless).drop.max() <= self.model.terms.max_drop * FULL:
                best = regardless
                self.ceiling = bound
        with suppress(_TimeUp):
            for size in CURVE_SIZES:
                if bound >= self.ceiling * (1 - PROVED_GAP):
                    break
                lower = self._curves(size, optimistic=True)
                bound = max(bound, lower[choices.whole].cost.min(initial=self.ceiling))
                if bound >= self.ceiling * (1 - PROVED_GAP):
                    break
                best = self._improve(self._curves(size, optimistic=False) if self.thinned else lower) or best
                if bound >= self.ceiling * (1 - PROVED_GAP) or 4 * sum(len(curve.drop) for curve in lower) > MAX_POINTS:
                    break
                self._bound_outside(lower, size)
        return Optimum(best, math.inf if best is None else self.ceiling, min(bound, choices.floor_of_rest))

    def _check(self) -> None:
        self.progress.check()
        if self.ceiling < math.inf and self.deadline.passed:
            raise _TimeUp

    def _improve(self, curves: list[Curve]) -> Design | None:
        if curves[self.choices.whole].cost.min(initial=np.inf) >= self.ceiling:
            return None
        design = self._trace(lambda part, room: curves[part].cost_within(room))
        self.ceiling = self.model.appraise(design).cost
        return design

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
            curves[index] = self._tidy(drop, cost, outside, size, optimistic)
        return curves

    def _bound_outside(self, lower: list[Curve], size: int) -> None:
        """From the source down: the least cost of the rest of the feeder against the drop on the way to each part."""
        ways: list[list[Curve]] = [[] for _ in lower]
        ways[self.choices.whole].append(_FREE)
        for index in range(len(lower) - 1, END, -1):
            self._check()
            part = self.choices.parts[index]
            reached = ways.pop()
            outside = self._tidy(*_pooled(reached), lower[index], size, True) if reached else _EMPTY
            self.outside[index] = outside
            if not len(outside.drop):
                continue
            if isinstance(part, Series):
                ways[part.parts[0]].append(Curve(*_in_series(outside, part.options)))
            elif isinstance(part, Together):
                for member, other in (part.parts, part.parts[::-1]):
                    beside = lower[other].cost_within(self.limit - outside.drop)
                    ways[member].append(Curve(outside.drop, outside.cost + beside))
            else:
                for member in part.parts:
                    ways[member].append(outside)

    def _tidy(self, drop: np.ndarray, cost: np.ndarray, rest: Curve, size: int, optimistic: bool) -> Curve:
        """The curve through those points that, with the `rest` of the feeder, might still beat the ceiling."""
        hopeful = (cost + rest.cost_within(self.limit - drop) < self.ceiling).nonzero()[0]
        order = hopeful[drop[hopeful].argsort(kind="stable")]
        drop = drop[order]
        cost = cost[order]
        if len(cost) > 1:
            cheaper = cost < np.minimum.accumulate(np.concatenate((_NEVER, cost[:-1])))
            drop = drop[cheaper]
            cost = cost[cheaper]
        if len(cost) <= size:
            return Curve(drop, cost)
        self.thinned = True
        # Bands are narrow in cost and in drop alike, so that neither end of a steep curve is lost.
        along = (cost[0] - cost) / (cost[0] - cost[-1]) + (drop - drop[0]) / max(drop[-1] - drop[0], 1)
        band = (along * (size / 2)).astype(np.intp)
        last = np.append((band[1:] != band[:-1]).nonzero()[0], len(band) - 1)
        first = np.append(0, last[:-1] + 1)
        if optimistic:
            return Curve(drop[first], cost[last])
        kept = np.append(0, last)
        return Curve(drop[kept], cost[kept])

    def _trace(self, cost_within: Callable[[int, np.ndarray], np.ndarray]) -> Design:
        """From the source down, the cheapest choice at each part within the drop that is left."""
        design = Design(np.full(len(self.model.feeder), NONE), np.full(len(self.model.feeder), NONE))
        waiting = [(self.choices.whole, self.limit)]
        while waiting:
            index, room = waiting.pop()
            part = self.choices.parts[index]
            if isinstance(part, Series):
                options = part.options
                best = (options.cost + cost_within(part.parts[0], room - options.drop)).argmin()
                (design.transformer if part.is_transformer else design.conductor)[part.node] = options.equipment[best]
                waiting.append((part.parts[0], room - options.drop[best]))
            elif isinstance(part, Either) and part.parts:
                waiting.append((part.parts[np.argmin([cost_within(way, room)[0] for way in part.parts])], room))
            else:
                waiting += [(member, room) for member in part.parts]
        return design


def _in_series(curve: Curve, options: Options) -> tuple[np.ndarray, np.ndarray]:
    return (options.drop[:, None] + curve.drop).ravel(), (options.cost[:, None] + curve.cost).ravel()


def _pooled(curves: list[Curve]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([curve.drop for curve in curves]), np.concatenate([curve.cost for curve in curves])
