"""The cheapest lines between two points, by a beam search that places bends and towers together.

Thousands of lines grow by one tower at a time, and the most promising go on. They share their beginnings, so this
tries far more legs than pricing each could. Points are x + iy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.rules.breach import ROUNDING_M
from ...line.spotting.stations import step_counts
from ...progress import Progress
from ..guide.guide_graph import Guide
from ..pricing.gantries import Gantries
from ..pricing.leg_prices import Bends
from ..pricing.levels import tower_levels
from ..pricing.rough_ground import RoughGround
from .cost_to_go import Outlook
from .headings import Headings
from .partial_lines import ENDLESS, Rays, Stepper, as_xy, together

_BEND_SHARE = 0.45
_HEADINGS = 20
_BEND_SITES_PER_SPAN = 40
_LONGEST_AIMED_SPANS = 20
# Rays crowd each other on a spot, where they are nearly the same line, and in a patch, where they share a corridor.
_SPOT_SPANS = 0.1
_SPOT_CROWDING = 0.2
_PATCH_SPANS = 1.7
# In a patch, in the cost of a span. Early passes spread over the ground, and late ones close in.
_FIRST_CROWDING = 2.5
_LAST_CROWDING = 0.07
# A ray is dropped if it scores worse than the best by the cost of so many spans.
_LAG_SPANS = 2
_LAG_PER_CROWDING = 4
_MOST_IDLE_ROUNDS = 12
_BATCH_STATIONS = 100_000
_ODD_SCRAMBLER = 0x1E3779B97F4A7C15
_LINES_PER_PASS = 6
_LOOKED_THROUGH = 300
_BEST_LINES = 5
_MOST_LINES = 36


class _Found(NamedTuple):
    cost: float  # without the site cost at its start
    xy: np.ndarray


class _Trail:
    """The bends of all the lines so far, each with the number of the one before it."""

    def __init__(self) -> None:
        self._parts: list[tuple[np.ndarray, np.ndarray]] = []
        self._bends = self._legs = 0

    def bend(self, rays: Rays) -> Rays:
        """The same rays, each with a new bend at its last tower."""
        self._parts.append((rays.point, rays.bend))
        self._bends += len(rays.bend)
        return rays._replace(bend=np.arange(self._bends - len(rays.bend), self._bends))

    def new_legs(self, count: int) -> np.ndarray:
        self._legs += count
        return np.arange(self._legs - count, self._legs)

    def lines(self, arrived: Rays, goal: complex) -> list[_Found]:
        """The cheapest few that do not share most of their bends with cheaper ones."""
        points, before = map(np.concatenate, zip(*self._parts))
        lines: list[_Found] = []
        used: set[int] = set()
        for ray in np.argsort(arrived.spent, kind="stable")[:_LOOKED_THROUGH].tolist():
            chain = [int(arrived.bend[ray])]
            while before[chain[-1]] >= 0:
                chain.append(int(before[chain[-1]]))
            if len(lines) < _LINES_PER_PASS and 2 * len(set(chain) - used) >= max(len(chain) - 1, 1):
                used.update(chain)
                lines.append(_Found(float(arrived.spent[ray]), as_xy(np.r_[points[chain[::-1]], goal])))
        return lines


class Sweep:
    def __init__(
        self,
        ground: RoughGround,
        design: Design,
        gantries: Gantries,
        bends: Bends,
        guide: Guide,
        rng: np.random.Generator,
    ) -> None:
        self._design = design
        self._gantries = gantries
        self._bends = bends
        self._guide = guide
        self._rng = rng
        self._levels = tower_levels(design, rough=False)
        self._span_m = economic_span_m(design)
        self._stepper = Stepper(ground, design, gantries, self._levels)

    def lines(self, ends: np.ndarray, size: int, passes: int, progress: Progress) -> list[np.ndarray]:
        """The best lines of these passes of `size` rays, cheapest first.

        The passes go back and forth, and each is steered by what those the other way have cost.
        """
        points = (ends @ [1, 1j]).tolist()
        outlooks = [Outlook(self._guide, point, self._span_m, self._levels.span_cost) for point in points]
        lines: list[_Found] = []
        passes = min(passes, int(abs(points[1] - points[0]) / self._span_m) + 1)
        for number in range(passes):
            home = number % 2
            step = progress.part(number / passes, (number + 1) / passes)
            earlier = [line.xy for line in lines]
            headings = Headings(outlooks[1 - home], earlier, earlier[:_BEST_LINES], self._rng)
            crowding = _FIRST_CROWDING * (_LAST_CROWDING / _FIRST_CROWDING) ** ((number + 0.5) / passes)
            found, reached = self._pass(points[home], outlooks[1 - home], headings, size, crowding, step)
            if number + 1 < passes:
                outlooks[home].learn(reached.point, reached.spent)
            lines += [line._replace(xy=line.xy[::-1].copy()) if home else line for line in found]
            lines = sorted({line.xy.tobytes(): line for line in lines}.values(), key=lambda line: line.cost)
        return [line.xy for line in lines[:_MOST_LINES]]

    def _pass(
        self, start: complex, outlook: Outlook, headings: Headings, size: int, crowding: float, progress: Progress
    ) -> tuple[list[_Found], Rays]:
        """The lines found, and the best ray that came to each patch of ground."""
        trail = _Trail()
        levels = self._levels
        rays = self._at_start(start, outlook)
        at_goal = self._tension_prices(outlook.goal) - levels.in_line
        whole = nearest = float(rays.to_go[0])
        # Site costs and detours may make a span far dearer than on level ground.
        span_cost = max(levels.span_cost, (levels.span_cost + whole / abs(outlook.goal - start) * self._span_m) / 2)
        lag = (_LAG_SPANS + _LAG_PER_CROWDING * crowding) * span_cost
        arrived = [rays.take(slice(0))]
        reached = [rays]
        least = np.inf
        idle = 0
        while len(rays.point) and idle < _MOST_IDLE_ROUNDS:
            progress.report(1 - nearest / (whole or 1))
            rays = self._advanced(self._turned(rays, headings, size, trail), outlook)
            done = (rays.station == rays.last_station) & (np.abs(rays.point - outlook.goal) < ROUNDING_M)
            if done.any():
                ended = rays.take(np.flatnonzero(done))
                ended = ended._replace(spent=ended.spent + at_goal[ended.level])
                arrived.append(ended.take(self._stepper.sound(ended) & np.isfinite(ended.spent)))
                least = arrived[-1].spent.min(initial=least)
            scores = np.where(done, np.inf, self._scores(rays))
            order = np.flatnonzero(scores < min(scores.min(initial=np.inf) + lag, least + span_cost))
            order = order[_ranking(scores[order])]
            order = order[_firsts((rays.leg[order] << 24) + (rays.station[order] << 3) + rays.level[order])]
            for side_spans, strength in ((_SPOT_SPANS, _SPOT_CROWDING), (_PATCH_SPANS, crowding)):
                better = self._earlier_in_square(rays.point[order], side_spans * self._span_m)
                scores[order] += strength * span_cost * np.log1p(better)
                leaders = order[better == 0]
                order = order[_ranking(scores[order])]
            reached.append(rays.take(leaders))
            rays = rays.take(order[:size])
            rays = rays.take(np.flatnonzero(self._stepper.sound(rays)))
            # Lines that get no nearer have met ground that they cannot cross.
            idle = 0 if rays.to_go.min(initial=np.inf) < nearest - span_cost / 10 else idle + 1
            nearest = rays.to_go.min(initial=nearest)
        return trail.lines(together(arrived), outlook.goal), together(reached)

    def _at_start(self, start: complex, outlook: Outlook) -> Rays:
        level = np.flatnonzero(np.isfinite(self._levels.at_bend))
        # The first turn adds what a bend costs above a tower in line.
        spent = self._tension_prices(start)[level] - (self._levels.at_bend - self._levels.in_line)[level]
        point = np.full(len(level), start)
        zero = 0 * level
        return Rays(
            point, 0 * point, zero, zero + ENDLESS, level, spent, outlook(point), 0 * spent, zero, zero - 1, zero
        )

    def _tension_prices(self, point: complex) -> np.ndarray:
        premiums = self._levels.height_premiums(self._gantries, as_xy(np.array([point])))
        return np.asarray(self._levels.least_at_bend + premiums[:, 0])

    def _scores(self, rays: Rays) -> np.ndarray:
        """Half of a taller tower's price buys the span ahead, and an aimed leg is worth a bend."""
        levels = self._levels
        credit = (levels.in_line - levels.in_line.min())[rays.level] / 2
        return np.asarray(rays.spent + rays.to_go - credit - (rays.last_station < ENDLESS) * levels.section_premium)

    def _earlier_in_square(self, point: np.ndarray, side_m: float) -> np.ndarray:
        """For each point, how many before it lie in the same square of a lattice that is laid at random."""
        east, north = (as_xy(point) / side_m + self._rng.random(2)).astype(np.int64).T
        # The keys have 16 bits, as in `_ranking`. It matters little if two far squares share one.
        square = (east * 251 + north).astype(np.uint16)
        order = np.argsort(square, kind="stable")
        earlier = np.empty(len(point), np.float32)
        place = np.arange(len(point))
        square = square[order]
        earlier[order] = place - np.maximum.accumulate(place * (square != np.roll(square, 1)))
        return earlier

    def _turned(self, rays: Rays, headings: Headings, size: int, trail: _Trail) -> Rays:
        """The first rays as they are, and new legs from the very first: some endless, and some aimed at a point."""
        design = self._design
        fineness = self._levels.fineness
        starting = rays.bend[0] < 0
        count = size if starting else int(size * _BEND_SHARE)
        turning = np.flatnonzero(rays.station % fineness == 0)[:count]
        east, north = (as_xy(rays.point[turning]) * (_BEND_SITES_PER_SPAN / self._span_m)).astype(np.int64).T
        turning = turning[_firsts((east << 32) + (north << 3) + rays.level[turning])][: count // _HEADINGS]
        bends = trail.bend(rays.take(turning))
        straight_on = rays.take(np.flatnonzero(rays.station < rays.last_station)[: size - count])
        if not len(turning):
            return straight_on
        parent = np.arange(count) % len(turning)
        step = self._stepper.step_m * np.exp(1j * headings.draw(bends, parent, starting))
        bounds_m = max(design.min_span_m, 1), min(design.max_section_m, _LONGEST_AIMED_SPANS * self._span_m)
        aiming, targets = headings.aims(bends, starting | (bends.station == bends.last_station), bounds_m)
        aims = targets - bends.point[aiming]
        steps = step_counts(design, np.abs(aims), fineness)
        new = bends.take(np.r_[parent, aiming])
        step = np.r_[step, aims / steps]
        spent = new.spent + (self._levels.at_bend - self._levels.in_line)[new.level]
        if self._bends.angle_matters and not starting:
            spent += self._bends.surcharge(np.abs(np.angle(step / new.step, deg=True)))
        new = new._replace(step=step, station=0 * new.station, last_station=np.r_[np.full(count, ENDLESS), steps])
        new = new._replace(spent=spent, leg=trail.new_legs(len(step)))
        return together([straight_on, new.take(np.flatnonzero(np.isfinite(spent)))])

    def _advanced(self, rays: Rays, outlook: Outlook) -> Rays:
        aimed = rays.last_station < ENDLESS
        stations = self._stepper.longest_m / self._stepper.step_m
        groups = [group for group in (np.flatnonzero(~aimed), np.flatnonzero(aimed)) if len(group)]
        parts = [part for each in groups for part in np.array_split(each, len(each) * stations // _BATCH_STATIONS + 1)]
        return together(
            [rays.take(slice(0)), *(self._stepper.advance(rays.take(part), outlook, self._rng) for part in parts)]
        )


def _firsts(keys: np.ndarray) -> np.ndarray:
    """Where each distinct key first occurs, in order. Hashing lets a few repeats through, and is far quicker."""
    place = np.arange(len(keys))
    bits = len(keys).bit_length() + 3
    slot = (keys * _ODD_SCRAMBLER >> (64 - bits)) & ((1 << bits) - 1)
    table = np.empty(1 << bits, np.intp)
    table[slot[::-1]] = place[::-1]
    return np.flatnonzero((table[slot] == place) | (keys[table[slot]] != keys))


def _ranking(scores: np.ndarray) -> np.ndarray:
    """The order of the scores, told apart to 16 bits, which sort several times quicker."""
    above = scores - scores.min(initial=np.inf)
    return (above * (0xFFFF / (above.max(initial=0) or 1))).astype(np.uint16).argsort(kind="stable")
