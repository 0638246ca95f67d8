"""Extends each partial line straight on by one span, to the best places for its next tower.

Tables are [station, line], and station 0 is the line's last tower.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.objectives import COST_COLUMN, wire_cost
from ...line.rules import placement, spans
from ...line.rules.clearance_sampled import LOWEST_W, SAFETY_M, Catenaries, raise_at_crossings, sampled_floor_m
from ...line.spotting.stations import coarse_step_m
from ...line.terrain.crossings import find_crossings, in_setback
from ...line.terrain.ground import touches_no_line
from ..pricing.gantries import Gantries
from ..pricing.leg_wires import LegWires
from ..pricing.levels import Levels
from ..pricing.rough_ground import RoughGround, Samples
from .cost_to_go import CostToGo
from .partial_lines import PartialLines, as_xy, concatenated
from .tuning import BEAM

# The score of a station that cannot take the next tower, and the floor of one that no wire may pass.
_BARRED = np.float32(1e15)
_OUT_OF_REACH_M = 1e6


class NextTower:
    """Places towers as the close price does, so that a leg costs here what it will cost there."""

    def __init__(
        self, ground: RoughGround, design: Design, gantries: Gantries, levels: Levels, rng: np.random.Generator
    ) -> None:
        self._ground = ground
        self._design = design
        self._gantries = gantries
        self._levels = levels
        self._rng = rng
        self.wires = LegWires(design)
        self._span_m = economic_span_m(design)
        self._longest_m = min(spans.longest_span_m(design), BEAM.longest_span_spans * self._span_m)
        # Of an open-ended leg. It is very slightly short, so that rounding never gives the leg one more coarse step.
        self.step_m = coarse_step_m(design) / levels.fineness * (1 - 1e-9)

    def extend(self, lines: PartialLines, cost_to_go: CostToGo) -> PartialLines:
        """Up to three longer lines for each line and height. They must still pass `clears_setbacks_and_no_line`."""
        stations_per_line = self._longest_m / self.step_m
        extended = [lines.none()]
        for group in (np.flatnonzero(~lines.is_aimed), np.flatnonzero(lines.is_aimed)):
            if len(group):
                parts = np.array_split(group, int(len(group) * stations_per_line // BEAM.batch_stations) + 1)
                extended += [self._extend_batch(lines.take(part), cost_to_go) for part in parts]
        return concatenated(extended)

    def clears_setbacks_and_no_line(self, lines: PartialLines) -> np.ndarray:
        """Whether each last tower and span pass the two tests that are too slow for every station."""
        site = self._ground.site
        xy = as_xy(lines.point)
        passes = ~in_setback(site, self._design, xy)
        unchecked = np.flatnonzero(lines.unchecked_steps)
        tower_before = lines.point[unchecked] - lines.step[unchecked] * lines.unchecked_steps[unchecked]
        passes[unchecked] &= ~touches_no_line(site, as_xy(tower_before), xy[unchecked])
        return passes

    def _extend_batch(self, lines: PartialLines, cost_to_go: CostToGo) -> PartialLines:
        """Either all these lines are aimed, or none is."""
        design = self._design
        heights_m = self._levels.heights_m.astype(np.float32)
        aimed = bool(lines.is_aimed[0])
        step_m = np.abs(lines.step) if aimed else np.full(1, self.step_m)
        fewest_steps = max(int(np.ceil(design.min_span_m / step_m.max())), 1)
        most_steps = int(self._longest_m / step_m.min())
        if most_steps < fewest_steps:
            return lines.none()
        steps_left = lines.last_station - lines.station
        starts = as_xy(lines.point)
        ends = as_xy(lines.point + most_steps * lines.step)
        samples = self._ground.along_rays(starts, ends, most_steps)
        land_cost = self._land_cost(samples, step_m)
        ground_m, floor_m = self._ground_and_floor_m(samples, starts, ends, land_cost)
        self._gantries.lower_ground(ground_m, starts, as_xy(lines.point + steps_left * lines.step), steps_left)

        # From here on, levels are measured from the last tower's top, and tables start at the shortest span.
        top_m = ground_m[0] + heights_m[lines.level]
        wires = Catenaries(design.catenary_hot_m, step_m, most_steps)
        floor_m -= top_m
        ground_m = ground_m[fewest_steps:] - top_m
        least_height_m = _lowest_wire_m(wires, floor_m, fewest_steps) - ground_m
        land_cost = land_cost[fewest_steps:]
        closed = samples.no_tower[fewest_steps:]
        steps = np.arange(fewest_steps, most_steps + 1, dtype=np.float32)[:, None]
        if aimed:
            span_m = wires.span_m[fewest_steps - 1 :]
            closed |= ~spans.length_allowed(design, span_m) | (span_m > self._longest_m)
            # A tower stands on the target, or at least a shortest span before it.
            closed |= (steps > steps_left - design.min_span_m / step_m) & (steps != steps_left)

        # The gain is how much each step lowers the cost-to-go, on average over about a span.
        look_ahead = np.minimum(self._span_m / step_m, steps_left)
        gain = (lines.to_go - cost_to_go(lines.point + lines.step * look_ahead)) / look_ahead
        scores = land_cost - steps * (gain - design.conductor_cost_per_m * step_m).astype(np.float32)
        if self._levels.limits_wind_span:
            scores += self._load_charges(lines, wires.span_m[fewest_steps - 1 :], ground_m + heights_m[lines.level])
        chosen = []
        for level, height_m in enumerate(heights_m):
            barred = closed | (least_height_m > height_m)
            if spans.greatest_rise_m(design) < np.inf:
                barred |= spans.excess_rise_m(design, ground_m + height_m) > 0
            row, line = self._best_stations(scores + barred * _BARRED, lines.station + fewest_steps, gain)
            chosen.append(np.array([row, line, np.full(len(line), level)]))
        rows, line, new_level = np.hstack(chosen)

        span_steps = rows + fewest_steps
        rise_m = ground_m[rows, line] + heights_m[new_level]
        longer = self._with_span(lines.take(line), span_steps, new_level, rise_m, land_cost[rows, line])
        _, near_no_line = samples.blocked_and_doubtful()
        return longer._replace(to_go=cost_to_go(longer.point), unchecked_steps=span_steps * near_no_line[line])

    def _ground_and_floor_m(
        self, samples: Samples, starts: np.ndarray, ends: np.ndarray, land_cost: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ground, and the lowest level that the wire may have. The price of crossings is added to `land_cost`."""
        site = self._ground.site
        # Twice the close price's margin, since the ground here is in single precision.
        margin_m = 2 * SAFETY_M
        extra_m = self._ground.extra_clearance_m(samples)
        if extra_m is not None:
            # As in the close price, a station takes the most that is needed within a step of it.
            extra_m = ndimage.maximum_filter1d(extra_m, 3, axis=0)
        ground_m = self._ground.ground_m(samples)
        floor_m = sampled_floor_m(self._design, ground_m, margin_m, True, extra_m)
        floor_m[samples.no_line] = _OUT_OF_REACH_M
        if site.crossings:
            steps = len(ground_m) - 1
            step_m = np.hypot(*(ends - starts).T) / steps
            crossings = find_crossings(site, self._design, starts, ends)
            height_m = np.where(placement.too_flat(crossings), _OUT_OF_REACH_M, crossings.wire_height_m + margin_m)
            step_counts = np.full(len(starts), steps)
            raise_at_crossings(floor_m, ground_m, crossings, height_m, step_m, step_counts, nearest_only=False)
            if crossings.cost.any():
                paid = np.zeros_like(land_cost)
                first_beyond = np.minimum(np.ceil(crossings.at_m / step_m[crossings.leg]), steps).astype(np.intp)
                np.add.at(paid, (first_beyond, crossings.leg), crossings.cost)
                land_cost += paid.cumsum(axis=0)
        return ground_m, floor_m

    def _load_charges(self, lines: PartialLines, span_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
        """A guess at what a span to each station adds for stronger towers, if both its towers have the same height."""
        span_m = span_m.astype(np.float32)
        overloaded = np.zeros(rise_m.shape, bool)
        left_m = (self._levels.cheapest_allowances_m - lines.loads_m).astype(np.float32)
        for limit, each_left_m in zip(self.wires.assumed_limits, left_m.T):
            overloaded |= limit.used_m(span_m, rise_m) > each_left_m
        # A bend has a tension tower already. The far tower's other span is not known yet.
        overloaded &= lines.station > 0
        at_far_tower = self._levels.long_span_charges(span_m) / 2
        return overloaded * np.float32(self._levels.section_surcharge) + at_far_tower

    def _land_cost(self, samples: Samples, step_m: np.ndarray) -> np.ndarray:
        """What the terms of the cost add for a tower at each station, and for the span that leads to it."""
        scoring = self._ground.scoring
        cost = np.zeros(samples.cell.shape, np.float32)
        for term in scoring.tower_terms:
            if term.column == COST_COLUMN:
                cost += self._ground.values(term, samples)
        for term in scoring.line_terms:
            if term.column == COST_COLUMN:
                cost[1:] += self._ground.values(term, samples)[1:].cumsum(axis=0) * (step_m / term.unit_m)
        return cost

    def _best_stations(
        self, scores: np.ndarray, first_station: np.ndarray, gain: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows and lines of `scores`: each line's best station, its best for a bend, and its best for an early bend.

        A leg may end only after a whole number of coarse steps, since the close price divides it anew.
        """
        fineness = self._levels.fineness
        row_count, line_count = scores.shape
        every_line = np.arange(line_count)
        coarse_rows = np.arange(0, row_count, fineness)[:, None]
        bend_rows = np.minimum(coarse_rows + -first_station % fineness, row_count - 1)
        bend_scores = scores.take(bend_rows * line_count + every_line)
        best = scores.argmin(axis=0)
        best_bend = bend_rows[bend_scores.argmin(axis=0), every_line]
        ignored_gain = (gain * self._rng.uniform(*BEAM.early_bend_range, line_count)).astype(np.float32)
        bend_scores += coarse_rows.astype(np.float32) * ignored_gain
        early_bend = bend_rows[bend_scores.argmin(axis=0), every_line]

        row = np.concatenate([best, best_bend, early_bend])
        line = np.tile(every_line, 3)
        early_is_new = (early_bend != best) & (early_bend != best_bend)
        kept = np.concatenate([np.ones(line_count, bool), best_bend != best, early_is_new])
        kept &= scores.take(row * line_count + line) < _BARRED / 2
        return row[kept], line[kept]

    def _with_span(
        self, lines: PartialLines, steps: np.ndarray, level: np.ndarray, rise_m: np.ndarray, land_cost: np.ndarray
    ) -> PartialLines:
        """The lines with one more span and tower each, and with what those cost."""
        design = self._design
        levels = self._levels
        step_m = np.abs(lines.step)
        span_m = steps * step_m
        station = lines.station + steps
        cost = lines.cost + levels.in_line[level] + land_cost + wire_cost(design, span_m, rise_m)
        sections_before = np.maximum(spans.fewest_sections(design, lines.station * step_m), 1)
        cost += (spans.fewest_sections(design, station * step_m) - sections_before) * levels.section_surcharge
        if self.wires.assumed_limits:
            # Both spans of the tower before are now known. At a bend it has a tension type already, so there
            # only a load that no type can carry counts.
            surcharges = levels.load_surcharges(lines.level, lines.loads_m + self.wires.loads_m(span_m, rise_m))
            cost += np.where((lines.station > 0) | np.isinf(surcharges), surcharges, 0)
        return lines._replace(
            point=lines.point + lines.step * steps,
            station=station,
            level=level,
            cost=cost,
            loads_m=self.wires.loads_m(span_m, -rise_m),
        )


def _lowest_wire_m(wires: Catenaries, floor_m: np.ndarray, fewest_steps: int) -> np.ndarray:
    """At each station from `fewest_steps` on: the lowest end of a wire that stays above the floor all the way there."""
    w = wires.w(slice(None), floor_m[1:])
    np.maximum(w[0], LOWEST_W, out=w[0])
    # This loop over rows is faster than `np.maximum.accumulate`.
    for place in range(1, len(w)):
        np.maximum(w[place], w[place - 1], out=w[place])
    in_reach = slice(fewest_steps - 1, None)
    return wires.rise_m(in_reach, w[in_reach])
