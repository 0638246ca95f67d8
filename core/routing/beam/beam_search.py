"""The cheapest lines between two points, by a beam search.

In each round, every partial line in the beam grows by one tower, and the best ones also try new legs. The beam then
keeps the lines with the lowest cost so far plus estimated cost to go. Lines share their beginnings, so this tries far
more legs than pricing each one could, and finds the long legs that happen to suit the ground.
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
from ..pricing.bend_prices import BendPrices
from ..pricing.gantries import Gantries
from ..pricing.levels import Levels
from ..pricing.rough_ground import RoughGround
from .cost_to_go import CostToGo
from .headings import Headings
from .next_tower import NextTower
from .partial_lines import NO_BEND, OPEN_ENDED, BendTree, PartialLines, as_xy, concatenated
from .selection import first_occurrences, ranked_with_crowding
from .tuning import BEAM


class _Finished(NamedTuple):
    cost: float  # without the site cost at its start
    xy: np.ndarray


class BeamSearch:
    """Seeks the least cost alone. It knows neither a limit on bends nor the turn at a waypoint."""

    def __init__(
        self, ground: RoughGround, design: Design, gantries: Gantries, guide: Guide, rng: np.random.Generator
    ) -> None:
        self._design = design
        self._gantries = gantries
        self._guide = guide
        self._rng = rng
        self._bends = BendPrices(ground, design)
        self._levels = Levels(design, rough=False)
        self._span_m = economic_span_m(design)
        self._next_tower = NextTower(ground, design, gantries, self._levels, rng)

    def lines(self, ends: np.ndarray, width: int, passes: int, progress: Progress) -> list[np.ndarray]:
        """The best lines from the first of two ends to the second, cheapest first. The beam holds `width` lines.

        The passes go back and forth. The cost of reaching a place in one pass corrects its cost to go in the next.
        """
        points = (ends @ [1, 1j]).tolist()
        cost_to_reach = [CostToGo(self._guide, point, self._span_m, self._levels.span_cost) for point in points]
        passes = min(passes, int(abs(points[1] - points[0]) / self._span_m) + 1)
        penalty_ratio = BEAM.last_large_square_penalty / BEAM.first_large_square_penalty
        found: list[_Finished] = []
        for number in range(passes):
            start = number % 2
            cost_to_go = cost_to_reach[1 - start]
            headings = Headings(cost_to_go, [line.xy for line in found], self._rng)
            crowding_penalty = BEAM.first_large_square_penalty * penalty_ratio ** ((number + 0.5) / passes)
            step = progress.part(number / passes, (number + 1) / passes)
            new, reached = self._one_pass(points[start], cost_to_go, headings, width, crowding_penalty, step)
            if number + 1 < passes:
                cost_to_reach[start].learn(reached.point, reached.cost)
            found += [line._replace(xy=line.xy[::-1].copy()) if start else line for line in new]
            found = sorted({line.xy.tobytes(): line for line in found}.values(), key=lambda line: line.cost)
        return [line.xy for line in found[: BEAM.most_lines]]

    def _one_pass(
        self,
        start: complex,
        cost_to_go: CostToGo,
        headings: Headings,
        width: int,
        crowding_penalty: float,
        progress: Progress,
    ) -> tuple[list[_Finished], PartialLines]:
        """The finished lines, and the best partial line that came to each large square in each round."""
        tree = BendTree()
        beam = self._at_start(start, cost_to_go)
        end_surcharges = self._end_tower_prices(cost_to_go.goal) - self._levels.in_line
        whole_to_go = float(beam.to_go[0])
        # Site costs and detours may make a span cost far more than on level ground.
        estimated_span_cost = whole_to_go / abs(cost_to_go.goal - start) * self._span_m
        span_cost = max(self._levels.span_cost, (self._levels.span_cost + estimated_span_cost) / 2)
        margin = (BEAM.margin_spans + BEAM.margin_per_penalty * crowding_penalty) * span_cost

        finished = [beam.none()]
        reached = [beam]
        least_cost = np.inf
        least_to_go = whole_to_go
        idle_rounds = 0
        while len(beam.point) and idle_rounds < BEAM.most_idle_rounds:
            progress.report(1 - least_to_go / (whole_to_go or 1))
            lines = self._next_tower.extend(self._with_new_legs(beam, headings, width, tree), cost_to_go)

            at_goal = lines.at_leg_end & (np.abs(lines.point - cost_to_go.goal) < ROUNDING_M)
            if at_goal.any():
                ended = lines.where(at_goal)
                ended = ended._replace(cost=ended.cost + end_surcharges[ended.level])
                finished.append(
                    ended.where(self._next_tower.clears_setbacks_and_no_line(ended) & np.isfinite(ended.cost))
                )
                least_cost = finished[-1].cost.min(initial=least_cost)

            scores = np.where(at_goal, np.inf, self._scores(lines))
            cutoff = min(scores.min(initial=np.inf) + margin, least_cost + span_cost)
            ranked, best_in_squares = ranked_with_crowding(
                lines, scores, cutoff, self._span_m, span_cost, crowding_penalty, self._rng
            )
            reached.append(lines.take(best_in_squares))
            beam = lines.take(ranked[:width])
            beam = beam.where(self._next_tower.clears_setbacks_and_no_line(beam))

            has_gained = beam.to_go.min(initial=np.inf) < least_to_go - span_cost * BEAM.least_gain_spans
            idle_rounds = 0 if has_gained else idle_rounds + 1
            least_to_go = beam.to_go.min(initial=least_to_go)
        return _cheapest_that_differ(concatenated(finished), tree, cost_to_go.goal), concatenated(reached)

    def _at_start(self, start: complex, cost_to_go: CostToGo) -> PartialLines:
        """One line for each height of the first tower."""
        levels = self._levels
        level = np.flatnonzero(np.isfinite(levels.at_bend))
        point = np.full(len(level), start)
        zeros = np.zeros_like(level)
        return PartialLines(
            point=point,
            step=np.zeros_like(point),
            station=zeros,
            last_station=zeros + OPEN_ENDED,
            level=level,
            # The first leg will add what a bend costs above a tower in line, so that is taken off here.
            cost=self._end_tower_prices(start)[level] - (levels.at_bend - levels.in_line)[level],
            to_go=cost_to_go(point),
            loads_m=np.zeros((len(level), len(self._next_tower.wires.assumed_limits))),
            unchecked_steps=zeros,
            bend=zeros + NO_BEND,
            leg=zeros,
        )

    def _end_tower_prices(self, point: complex) -> np.ndarray:
        """For each level, the price of a tension tower at one end of the lines."""
        surcharges = self._levels.height_surcharges(self._gantries, as_xy(np.array([point])))
        return self._levels.least_at_bend + surcharges[:, 0]

    def _scores(self, lines: PartialLines) -> np.ndarray:
        """The cost so far plus the cost to go, less two savings that the cost to go does not see."""
        levels = self._levels
        # Half of what a taller tower costs extra pays for a longer span ahead.
        height_credit = (levels.in_line - levels.in_line.min())[lines.level] / 2
        # An aimed leg needs no further bend to reach its target. A bend costs at least what a tension tower adds.
        aim_credit = lines.is_aimed * levels.section_surcharge
        return lines.cost + lines.to_go - height_credit - aim_credit

    def _with_new_legs(self, beam: PartialLines, headings: Headings, width: int, tree: BendTree) -> PartialLines:
        """The best of the beam as they are, and new legs from the very best. The beam is in order, best first."""
        at_start = beam.bend[0] == NO_BEND
        new_count = width if at_start else int(width * BEAM.turning_share)
        straight_on = beam.take(np.flatnonzero(~beam.at_leg_end)[: width - new_count])

        may_bend = np.flatnonzero(beam.station % self._levels.fineness == 0)[:new_count]
        east, north = (as_xy(beam.point[may_bend]) / (BEAM.same_bend_spans * self._span_m)).astype(np.int64).T
        # One key holds the square and the level.
        distinct = first_occurrences((east << 32) + (north << 3) + beam.level[may_bend])
        bends = tree.add_bends(beam.take(may_bend[distinct][: new_count // BEAM.headings_per_bend]))
        if not len(bends.point):
            return straight_on
        return concatenated([straight_on, self._new_legs(bends, headings, new_count, at_start, tree)])

    def _new_legs(
        self, bends: PartialLines, headings: Headings, open_count: int, at_start: bool, tree: BendTree
    ) -> PartialLines:
        """`open_count` open-ended legs from these bends, and some aimed ones. Each pays for its bend."""
        design = self._design
        levels = self._levels
        open_bend = np.arange(open_count) % len(bends.point)
        open_step = self._next_tower.step_m * np.exp(1j * headings.random(bends, open_bend, at_start))
        longest_m = min(design.max_section_m, BEAM.longest_aimed_spans * self._span_m)
        aimed_bend, target = headings.targets(bends, at_start | bends.at_leg_end, max(design.min_span_m, 1), longest_m)
        to_target = target - bends.point[aimed_bend]
        aimed_steps = step_counts(design, np.abs(to_target), levels.fineness)

        lines = bends.take(np.r_[open_bend, aimed_bend])
        step = np.r_[open_step, to_target / aimed_steps]
        cost = lines.cost + (levels.at_bend - levels.in_line)[lines.level]
        if self._bends.has_surcharges and not at_start:
            cost += self._bends.surcharge(np.abs(np.angle(step / lines.step, deg=True)))
        lines = lines._replace(
            step=step,
            station=np.zeros_like(lines.station),
            last_station=np.r_[np.full(open_count, OPEN_ENDED), aimed_steps],
            cost=cost,
            leg=tree.new_leg_numbers(len(step)),
        )
        return lines.where(np.isfinite(cost))


def _cheapest_that_differ(finished: PartialLines, tree: BendTree, goal: complex) -> list[_Finished]:
    """The cheapest few lines, without those that share more than about half of their bends with cheaper ones."""
    cheapest = finished.take(np.argsort(finished.cost, kind="stable")[: BEAM.finished_lines_examined])
    kept: list[_Finished] = []
    used_bends: set[int] = set()
    for cost, bends in zip(cheapest.cost.tolist(), tree.paths(cheapest.bend)):
        if len(kept) < BEAM.lines_per_pass and 2 * len(set(bends) - used_bends) >= max(len(bends) - 1, 1):
            used_bends.update(bends)
            kept.append(_Finished(cost, as_xy(np.r_[tree.points(bends), goal])))
    return kept
