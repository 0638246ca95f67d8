"""The spans between the towers on offer: what each costs, and what it uses of the allowances at its two ends.

A *link* is two stations that a span may join. It has a span for each pair of levels.
"""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

import numpy as np

from ....progress import Progress
from ....shapes import batches, runs
from ...objectives import wire_cost
from ...rules import clearance_tables, loads, spans
from ...rules.breach import ROUNDING_M
from ...wire import Wire
from ..legs import LENGTH_SEVERITY_M, lenient_span_range_m
from .offers import Offer
from .span_wires import SpanWires

# The links are taken in batches whose tables have about so many values, to bound the memory.
_VALUES_AT_ONCE = 250_000


class Allow(Enum):
    """The spans that a pass may take. Any pass may pay to overload a tower."""

    SOUND_SPANS = 1  # those that break no rule by themselves
    LOW_SPANS = 2  # also those that are too low or too steep
    ANY_LENGTH = 3  # also those that are too short, or too long but not too low


class Spans(NamedTuple):
    """Each array has a value for each span. A node is an index into the offer's stations × levels + a level."""

    near: np.ndarray
    far: np.ndarray
    cost: np.ndarray  # of the wire, with the penalties for the rules that the span breaks by itself
    length_m: np.ndarray
    near_used_m: np.ndarray  # [limit, span]
    far_used_m: np.ndarray


class SpanGraph:
    """The spans of one pass, and the allowances [type, limit] against which their loads are counted."""

    def __init__(self, offer: Offer, wires: SpanWires, allow: Allow, progress: Progress) -> None:
        line = wires.line
        self._line = line
        self._offer = offer
        self._wires = wires
        self._allow = allow
        self._has_tower = offer.prices.min(axis=2) < np.inf
        self._longest_m = spans.longest_span_m(line.model.design)
        limits = self._limits(wires.table.on(np.empty(0)))
        self.allowances_m = loads.allowances_m(limits, line.model.family.types).T + ROUNDING_M

        near, far, is_in_row = self._links()
        points = np.diff(np.searchsorted(line.obstacle_m, line.chainage_m[offer.station[[near, far]]]), axis=0)[0]
        level_count = offer.prices.shape[1]
        parts = []
        for batch in batches((points + level_count * len(limits) + 1) * level_count, _VALUES_AT_ONCE):
            progress.check()
            parts.append(self._spans(near[batch], far[batch], is_in_row[batch]))
        self.spans = Spans(*(np.concatenate(each, axis=-1) for each in zip(*parts))) if parts else None

    def _limits(self, wire: Wire) -> list[loads.LoadLimit]:
        limits_of = loads.limits_in_each_case if self._wires.in_each_case else loads.load_limits
        return limits_of(self._line.model.design, wire)

    def _links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two ends of each link, as indices into the offer's stations, and whether the offer's row has it."""
        line = self._line
        station, _, row, is_settled = self._offer
        shortest_m = line.model.design.min_span_m
        longest_m = self._longest_m
        if self._allow is Allow.ANY_LENGTH:
            shortest_m, longest_m = lenient_span_range_m(line.model.design)
        chainage_m = line.chainage_m[station]
        place = np.arange(len(station))
        # No span passes a vertex or a settled tower.
        is_stop = np.isin(station, line.vertices)
        next_in_row = np.full(len(station), -1)
        if row is not None and is_settled is not None:
            in_row = np.searchsorted(station, row.station)
            next_in_row[in_row[:-1]] = in_row[1:]
            is_stop[in_row[is_settled]] = True
        next_stop = np.r_[place[is_stop][1:], -1][np.cumsum(is_stop) - 1]

        first = np.maximum(np.searchsorted(chainage_m, chainage_m + shortest_m - ROUNDING_M), place + 1)
        last = np.minimum(np.searchsorted(chainage_m, chainage_m + longest_m + ROUNDING_M, "right") - 1, next_stop)
        if self._allow is Allow.ANY_LENGTH:
            # However short a leg is, one span may cover it.
            first[is_stop] = np.minimum(first, next_stop)[is_stop]
        near, offset = runs(np.maximum(last - first + 1, 0) * (next_stop >= 0))
        far = first[near] + offset
        is_usable = is_stop | (next_in_row >= 0) | line.is_clear_of_vertices(station, shortest_m - ROUNDING_M)
        kept = is_usable[near] & is_usable[far] & (far != next_in_row[near])
        row_near = np.flatnonzero(next_in_row >= 0)
        near = np.r_[near[kept], row_near]
        far = np.r_[far[kept], next_in_row[row_near]]
        return near, far, np.arange(len(near)) >= kept.sum()

    def _spans(self, near: np.ndarray, far: np.ndarray, is_in_row: np.ndarray) -> Spans:
        """The spans of some links."""
        line = self._line
        design = line.model.design
        penalties = line.model.penalties
        heights_m = line.model.family.heights_m
        near_station = self._offer.station[near]
        far_station = self._offer.station[far]
        span_m = line.chainage_m[far_station] - line.chainage_m[near_station]
        wires = list(self._wires.of(near_station, far_station))

        # These tables are [link, near level, far level].
        shortfall_m = self._shortfalls_m(near_station, far_station, wires)
        shortfall_m[is_in_row & self._is_settled(near) & self._is_settled(far)] = 0
        climb_m = line.ground_m[far_station] - line.ground_m[near_station]
        rise_m = climb_m[:, None, None] + (heights_m - heights_m[:, None])
        too_steep_m = spans.excess_rise_m(design, rise_m) - ROUNDING_M
        too_long_m = span_m - self._longest_m - ROUNDING_M
        if self._allow is Allow.SOUND_SPANS:
            is_allowed = (shortfall_m <= 0) & (too_steep_m <= 0)
        else:
            is_allowed = (shortfall_m <= 0) | (too_long_m <= 0)[:, None, None]
        is_allowed[is_in_row] = True
        is_allowed &= self._has_tower[near, :, None] & self._has_tower[far, None]

        too_short_m = spans.missing_length_m(design, span_m) - ROUNDING_M
        link_cost = penalties.for_excess(np.maximum(too_long_m, too_short_m) / LENGTH_SEVERITY_M)
        link_cost += penalties.for_count(line.no_line_steps[far_station] > line.no_line_steps[near_station])
        link, near_level, far_level = is_allowed.nonzero()
        cost = link_cost[link] + wire_cost(design, span_m[link], rise_m[is_allowed])
        cost += penalties.for_low_wire(shortfall_m[is_allowed]) + penalties.for_excess(too_steep_m[is_allowed])

        # [end, limit, near level, far level, link]
        used_m = np.full((2, self.allowances_m.shape[1], *rise_m.shape[1:], len(near)), -np.inf, np.float32)
        for links, wire in wires:
            limits = self._limits(wire)
            at_ends_m = loads.used_at_ends_m(limits, span_m[links], np.moveaxis(rise_m[links], 0, -1))
            for end_used_m, straight_m, station in zip(used_m, at_ends_m, (near_station, far_station)):
                turn_m = loads.turn_used_m(limits, line.angle_deg[station[links]])
                end_used_m[..., links] = np.maximum(end_used_m[..., links], straight_m + turn_m[:, None, None])
        near_node = near[link] * len(heights_m) + near_level
        far_node = far[link] * len(heights_m) + far_level
        return Spans(near_node, far_node, cost, span_m[link], *used_m[:, :, near_level, far_level, link])

    def _shortfalls_m(self, near: np.ndarray, far: np.ndarray, wires: list[tuple[np.ndarray, Wire]]) -> np.ndarray:
        """By how much a tower is too low for each span between these stations, [link, near level, far level]."""
        line = self._line
        heights_m = line.model.family.heights_m
        catenary_m = np.full(len(near), np.inf)
        for links, wire in wires:
            catenary_m[links] = np.minimum(catenary_m[links], wire.lowest_m)
        least_rise_m = clearance_tables.least_rises_m(
            catenary_m,
            line.chainage_m[near],
            line.chainage_m[far],
            line.ground_m[near],
            heights_m,
            line.obstacle_m,
            line.floor_m,
        )
        least_far_m = least_rise_m + heights_m + (line.ground_m[near] - line.ground_m[far])[:, None]
        least_far_m = np.maximum(least_far_m, line.least_height_m[far, None])
        near_shortfall_m = line.least_height_m[near, None] - heights_m
        return np.maximum(least_far_m[:, :, None] - heights_m, near_shortfall_m[:, :, None]) - ROUNDING_M

    def _is_settled(self, place: np.ndarray) -> np.ndarray:
        station, _, row, is_settled = self._offer
        if row is None:
            return np.zeros(len(place), bool)
        return np.isin(station[place], row.station[is_settled])
