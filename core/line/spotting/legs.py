"""The stations of straight legs, and the cost of every span between them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...progress import Progress
from ...shapes import runs
from ..design.line_design import Design
from ..objectives import Scoring, wire_cost
from ..rules import clearance, clearance_tables, placement, spans
from ..rules.breach import ROUNDING_M
from ..terrain.crossings import find_crossings
from ..terrain.ground import touches_no_line
from ..terrain.profile import ground_or_estimate_m, ground_profile
from ..terrain.site import Site
from .model import SpottingModel
from .stations import station_xy, step_counts

# A lenient search also tries spans from this share of the shortest allowed to this multiple of the
# longest.
_SHORT_SPAN_SHARE = 0.25
_LONG_SPAN_MULTIPLE = 3.0
# That is slow, so on a leg of more steps than this, about 15 spans, a lenient search uses half as
# many stations.
_LONG_LEG_STEPS = 1400
# A span that is this much too long or too short is as severe a breach as a wire that is 1 m too
# low.
LENGTH_SEVERITY_M = 100
# Its square overflows single precision.
_HUGE = np.float32(1e30)


@dataclass(frozen=True, eq=False)
class Leg:
    """A straight part of a line. Station 0 is its start, and station `step_count` is its end.

    A *span index* is an index into `span_steps`. The tables of ground, tops and no-line cells go on
    past the leg's end for the length of the longest span, so that every span from every station can
    be looked up.
    """

    model: SpottingModel
    step_count: int
    step_m: float
    span_steps: np.ndarray  # the lengths, in steps, of the spans to try; consecutive numbers
    ground_m: np.ndarray  # [station], above the leg's start
    site_costs: np.ndarray  # [station], with the penalty where no tower may stand
    least_height_m: np.ndarray  # [near level, near station, span index]: the far tower that makes the wire clear
    no_line_steps: np.ndarray | None  # [station], lenient only: how many steps before it touch a no-line cell

    @property
    def length_m(self) -> float:
        return self.step_count * self.step_m

    @property
    def block_size(self) -> int:
        """The steps of the shortest span. No span joins two of so many stations in a row, which make a *block*."""
        return int(self.span_steps[0])

    @cached_property
    def tops_m(self) -> np.ndarray:
        """[level, station], in single precision for speed."""
        return (self.ground_m + self.model.family.heights_m[:, None]).astype(np.float32)

    def span_costs(self, near: np.ndarray, span: np.ndarray, rise_m: np.ndarray, least_m: np.ndarray) -> np.ndarray:
        """The price of each span's wire, plus the penalties for the rules that a span can break by itself.

        `rise_m` and the result are [..., far level, far station]. The other arguments broadcast to
        that: the near station, the span index, and the span's entry in `least_height_m`.
        """
        design = self.model.design
        costs = wire_cost(design, self._span_m[span], rise_m)
        shortfall_m = least_m - self._far_heights_m
        excess_rise_m = spans.excess_rise_m(design, rise_m) - ROUNDING_M if self._may_be_too_steep else None
        if self.no_line_steps is None:
            worst_m = shortfall_m if excess_rise_m is None else np.maximum(shortfall_m, excess_rise_m)
            return _infinite_where_positive(costs, worst_m).astype(float)

        penalties = self.model.penalties
        span_m = self.span_steps[span] * self.step_m
        too_long_m = spans.excess_length_m(design, span_m) - ROUNDING_M
        too_short_m = spans.missing_length_m(design, span_m) - ROUNDING_M
        length_penalty = penalties.for_excess(np.maximum(too_long_m, too_short_m) / LENGTH_SEVERITY_M)
        touches_zone = self.no_line_steps[near + self.span_steps[span]] > self.no_line_steps[near]
        costs = costs + (length_penalty + penalties.for_count(touches_zone))
        costs += penalties.for_low_wire(shortfall_m)
        # A span that is too long is considered only if its wire clears the ground.
        np.putmask(costs, (too_long_m > 0) & (shortfall_m > 0), np.inf)
        if excess_rise_m is not None:
            costs += penalties.for_excess(excess_rise_m)
        return costs

    @cached_property
    def _span_m(self) -> np.ndarray:
        return (self.span_steps * self.step_m).astype(np.float32)

    @cached_property
    def _far_heights_m(self) -> np.ndarray:
        return (self.model.family.heights_m[:, None] + ROUNDING_M).astype(np.float32)

    @cached_property
    def _may_be_too_steep(self) -> bool:
        """Whether any span could break the limit on height difference. If none can, the test is skipped for speed."""
        # Cut the leg into parts as long as the longest span. Any span lies within two neighbouring
        # parts.
        part_starts = np.arange(0, len(self.ground_m), self.span_steps[-1])
        high_m = np.maximum.reduceat(self.ground_m, part_starts)
        low_m = np.minimum.reduceat(self.ground_m, part_starts)
        relief_m = np.maximum(high_m[1:], high_m[:-1]) - np.minimum(low_m[1:], low_m[:-1])
        greatest_rise_m = relief_m.max() + np.ptp(self.model.family.heights_m)
        return bool(spans.excess_rise_m(self.model.design, greatest_rise_m) > 0)


def _infinite_where_positive(costs: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The same as `np.where(excess > 0, np.inf, costs)` for costs of 0 or more, but quicker. It overwrites both."""
    with np.errstate(over="ignore"):
        excess *= _HUGE
        excess *= _HUGE
    return np.maximum(costs, excess, out=costs)


def survey_legs(
    site: Site, model: SpottingModel, starts: np.ndarray, ends: np.ndarray, fineness: int, progress: Progress
) -> list[Leg]:
    """The legs from `starts` (n, 2) to `ends`. The site is read for all of them at once, which is quicker.

    With a strict model, these may be any legs that touch no no-line cell. With a lenient one, they
    are the legs of one line, in order, because ground that the DEM lacks is estimated from the
    ground before and after.
    """
    survey = _Survey(site, model, starts, ends, fineness)
    return [survey.leg(index, progress) for index in range(len(starts))]


class _Survey:
    """What the site holds along some legs. Each array has one leg after another."""

    def __init__(self, site: Site, model: SpottingModel, starts: np.ndarray, ends: np.ndarray, fineness: int) -> None:
        design = model.design
        self._model = model
        length_m = np.hypot(*(ends - starts).T)
        counts = step_counts(design, length_m, fineness)
        if model.penalties.lenient and fineness % 2 == 0:
            counts = np.where(counts > _LONG_LEG_STEPS, counts // 2, counts)
        self._step_counts = counts
        self._step_m = length_m / counts
        self._first_station = np.cumsum(counts + 1) - (counts + 1)
        leg, station = runs(counts + 1)
        xy = station_xy(starts.take(leg, 0), ends.take(leg, 0), station, counts[leg])

        crossings = find_crossings(site, design, starts, ends)
        profile = ground_profile(site, design, starts, ends, crossings)
        self._ground_m = ground_or_estimate_m(site, profile, xy, leg, station * self._step_m[leg])
        floor_m = clearance.floor_m(design, profile, crossings)
        kept = clearance_tables.obstacles(profile, floor_m, design.catenary_hot_m)
        self._obstacle_m = profile.along_m[kept]
        self._floor_m = floor_m[kept]
        self._first_obstacle = np.searchsorted(profile.leg[kept], np.arange(len(starts) + 1))

        breach_counts = placement.breach_counts(site, design, xy)
        self._site_costs = model.penalties.for_count(breach_counts) + Scoring(site).site_cost(xy)
        self._no_line_steps = None
        if model.penalties.lenient:
            self._no_line_steps = np.r_[0, np.cumsum(touches_no_line(site, xy[:-1], xy[1:]))]

    def leg(self, index: int, progress: Progress) -> Leg:
        model = self._model
        first = int(self._first_station[index])
        step_count = int(self._step_counts[index])
        step_m = float(self._step_m[index])
        span_steps = _span_steps(model, step_count, step_m)
        # The last station is repeated for the length of the longest span.
        padded = first + np.minimum(np.arange(step_count + 1 + span_steps.max(initial=0)), step_count)
        base_m = self._ground_m[first]
        ground_m = self._ground_m[padded] - base_m
        least_height_m = np.empty(0)
        if len(span_steps):
            obstacles = slice(self._first_obstacle[index], self._first_obstacle[index + 1])
            least_height_m = clearance_tables.least_heights_m(
                model.design.catenary_hot_m,
                model.family.heights_m,
                step_m,
                span_steps,
                ground_m.astype(np.float32),
                self._obstacle_m[obstacles],
                self._floor_m[obstacles] - base_m,
                progress,
            )
        site_costs = self._site_costs[first : first + step_count + 1]
        no_line_steps = None if self._no_line_steps is None else self._no_line_steps[padded]
        return Leg(model, step_count, step_m, span_steps, ground_m, site_costs, least_height_m, no_line_steps)


def lenient_span_range_m(design: Design) -> tuple[float, float]:
    """The shortest and the longest span that is tried on a line that cannot be built."""
    return design.min_span_m * _SHORT_SPAN_SHARE, min(design.max_span_m * _LONG_SPAN_MULTIPLE, design.max_section_m)


def _span_steps(model: SpottingModel, step_count: int, step_m: float) -> np.ndarray:
    """The lengths, in steps, of the spans to try on a leg. A strict model may find none."""
    design = model.design
    lenient = model.penalties.lenient
    shortest_m = design.min_span_m
    longest_m = spans.longest_span_m(design)
    if lenient:
        shortest_m, longest_m = lenient_span_range_m(design)
    fewest = max(math.ceil((shortest_m - ROUNDING_M) / step_m), 1)
    most = min(math.floor((longest_m + ROUNDING_M) / step_m), step_count)
    if lenient:
        # However short the leg is, one span may cover it.
        fewest = min(fewest, step_count)
    return np.arange(fewest, most + 1)
