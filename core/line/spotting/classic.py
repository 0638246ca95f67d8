"""The published spotting of Rastegar et al. (2015): towers a design span apart, moved where the wire is too low.

The positions are found one leg at a time. `fitting` then chooses the types and heights.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from ...progress import Progress
from ...shapes import chainages_m
from ..design.line_design import Design
from ..design.tower_family import level_span_m
from ..layout import Layout
from ..polyline import require_length, turning_points
from ..rules import clearance, loads, placement, spans
from ..rules.breach import ROUNDING_M
from ..terrain.crossings import find_crossings
from ..terrain.profile import ground_or_estimate_m, ground_profile
from ..terrain.site import Site
from ..wire import assumed_wire, wire_on
from .fitting import fit_towers, tower_options
from .fixed.fitting_pass import Option
from .model import SpottingModel

# The range of a span, as shares of the design span.
SHORTEST_SHARE = 0.4
LONGEST_SHARE = 1.5
# A tower is moved in steps of this fraction of the design span.
_STEPS_PER_SPAN = 40
# The search goes back by at most so many design spans to avoid a breach, which bounds its time.
_MOST_SPANS_UNDONE = 10
# Another height than the standard one is a last resort: worse than any price, and better than a
# broken rule.
_OTHER_HEIGHT_IN_BREACHES = 2.0**-14
# The part of the progress bar for finding the positions.
_POSITIONS_SHARE = 0.9
# With a conductor, the positions are found up to so many times. A wire whose constant is at least
# this share of the assumed one gives no reason to try again.
_MOST_TRIES = 3
_SAME_WIRE_SHARE = 0.999

_Node = tuple[int, int]  # a station and a level
_NO_NODE = (-1, -1)


def spot_classic(site: Site, design: Design, line: np.ndarray, progress: Progress) -> Layout:
    """The classic layout of a line (n, 2).

    Tension towers stand at the ends, at each bend, before the section limit, and where a load limit
    needs them.
    """
    require_length(line)
    model = SpottingModel(design, lenient=True)
    turns = turning_points(np.asarray(line, float))
    turn_m = chainages_m(turns)
    # A leg that is shorter than the design span is one span, and so a section of its own.
    catenary_m = wire_on(design, np.minimum(np.diff(turn_m), assumed_wire(design).ruling_span_m)).lowest_m
    tries = _MOST_TRIES if design.conductor else 1
    layouts = []
    for number in range(tries):
        layout = _layout(site, model, turns, catenary_m, progress.part(1 - 0.5**number, 1 - 0.5 ** (number + 1)))
        layouts.append(layout)
        # Where a leg needed a last resort because its real wire is slacker, it is spotted again with that wire.
        is_poor = layout.has_breach | (layout.height_m != standard_height_m(design))
        leg = np.searchsorted(turn_m, layout.chainage_m[:-1] + layout.span_m / 2) - 1
        is_to_redo = (is_poor[:-1] | is_poor[1:]) & (layout.catenary_m < catenary_m[leg] * _SAME_WIRE_SHARE)
        if not is_to_redo.any():
            break
        np.minimum.at(catenary_m, leg[is_to_redo], layout.catenary_m[is_to_redo])
    progress.report(1)
    return min(layouts, key=lambda each: (len(each.breaches), (each.height_m != standard_height_m(design)).sum()))


def _layout(site: Site, model: SpottingModel, turns: np.ndarray, catenary_m: np.ndarray, progress: Progress) -> Layout:
    """The layout whose positions suit a wire of this constant on each leg."""
    standard_m = standard_height_m(model.design)
    turn_m = chainages_m(turns)
    done = _POSITIONS_SHARE * turn_m / turn_m[-1]
    points = [turns[0]]
    is_turn = [True]
    for leg, (start, end) in enumerate(zip(turns, turns[1:])):
        search = _LegSearch(site, model, standard_m, start, end, float(catenary_m[leg]))
        between = search.positions(progress.part(done[leg], done[leg + 1]))
        points += [*between, end]
        is_turn += [False] * len(between) + [True]

    xy = np.array(points)
    options = _classic_options(model, xy, is_turn, standard_m)
    return fit_towers(site, model, xy, options, progress.part(_POSITIONS_SHARE, 1))


def standard_height_m(design: Design) -> float:
    """The method's one height. Here it is the cheapest per metre of level ground, with spans up to the design span."""
    usual_types = [tower for tower in design.towers if not tower.is_tension] or design.towers
    _, height_m = min(
        (price / min(level_span_m(design, height_m), design.design_span_m), height_m)
        for tower in usual_types
        for height_m, price in zip(tower.heights_m, tower.costs)
    )
    return height_m


def _classic_options(
    model: SpottingModel, xy: np.ndarray, is_turn: list[bool], standard_m: float
) -> list[list[Option]]:
    """The options of each position: only tension towers where the method wants one, and the standard height first."""
    chainage_m = chainages_m(xy)
    deadline_after_m = spans.section_deadline_m(model.design, chainage_m) + ROUNDING_M
    other_height_penalty = _OTHER_HEIGHT_IN_BREACHES * model.penalties.per_breach
    deadline_m = deadline_after_m[0]
    options = []
    for place, offered in enumerate(tower_options(model, xy, {})):
        if is_turn[place] or chainage_m[place + 1] > deadline_m:
            offered = [option for option in offered if option.type.is_tension]
            deadline_m = deadline_after_m[place]
        prices = [option.price + other_height_penalty * (option.height_m != standard_m) for option in offered]
        options.append([option._replace(price=price) for option, price in zip(offered, prices)])
    return options


class _LegSearch:
    """Finds the positions on one leg. Each tower stands as near to a design span ahead as the rest of the leg allows.

    It is a best-first search by *faults*: a breach counts as 1, and a height other than the
    standard one as far less. Among nodes with equal faults it takes the newest, so it goes depth
    first and turns back only when it must.
    """

    def __init__(
        self, site: Site, model: SpottingModel, standard_m: float, start: np.ndarray, end: np.ndarray, catenary_m: float
    ) -> None:
        design = model.design
        self._model = model
        self._design = replace(design, catenary_hot_m=catenary_m)
        longest_m = min(LONGEST_SHARE * design.design_span_m, spans.longest_span_m(design))
        self._shortest_m = max(SHORTEST_SHARE * design.design_span_m, design.min_span_m) - ROUNDING_M
        self._longest_m = longest_m + ROUNDING_M
        length_m = math.dist(start, end)
        step_m = min(design.design_span_m, longest_m) / _STEPS_PER_SPAN
        # The leg's end is a station too, so one that would almost coincide with it is left out.
        stop_m = max(length_m - step_m / 100, ROUNDING_M)
        self._station_m = np.r_[np.arange(0, stop_m, step_m), length_m]
        self._xy = start + (self._station_m / length_m)[:, None] * (end - start)

        crossings = find_crossings(site, design, start[None], end[None])
        profile = ground_profile(site, design, start[None], end[None], crossings)
        self._along_m = profile.along_m
        self._floor_m = clearance.floor_m(design, profile, crossings)
        ground_m = ground_or_estimate_m(site, profile, self._xy, np.zeros(len(self._xy), np.intp), self._station_m)

        # Here the standard height is level 0.
        heights_m = np.array(sorted(model.family.heights_m, key=lambda height_m: height_m != standard_m))
        self._top_m = ground_m[:, None] + heights_m
        is_barred = ~placement.may_stand(site, design, self._xy)
        is_barred[[0, -1]] = False
        self._tower_faults = is_barred[:, None] + _OTHER_HEIGHT_IN_BREACHES * (heights_m != standard_m)

    def positions(self, progress: Progress) -> np.ndarray:
        """The points of the towers between the leg's ends."""
        last = len(self._station_m) - 1
        newest_first = count(0, -1)
        queue = [(faults, 0, (0, level), _NO_NODE) for level, faults in enumerate(self._tower_faults[0].tolist())]
        parents: dict[_Node, _Node] = {}
        least_faults = np.full(self._top_m.shape, np.inf)
        furthest = 0
        while True:
            faults, _, node, parent = heapq.heappop(queue)
            station = node[0]
            if node in parents or station < furthest - _MOST_SPANS_UNDONE * _STEPS_PER_SPAN:
                continue
            parents[node] = parent
            if station == last:
                return self._xy[_stations_before(node, parents)]
            furthest = max(furthest, station)
            progress.report(furthest / last)

            far, far_faults = self._spans(*node)
            far_faults += faults
            if not self._model.is_unlimited.any():
                far_faults += self._is_overloaded(parent, node, far)
            row, level = np.nonzero(far_faults <= least_faults[far])
            totals = far_faults[row, level]
            least_faults[far[row], level] = totals
            for total, far_node in zip(totals.tolist(), zip(far[row].tolist(), level.tolist())):
                if far_node not in parents:
                    heapq.heappush(queue, (total, next(newest_first), far_node, node))

    def _is_overloaded(self, parent: _Node, node: _Node, far: np.ndarray) -> np.ndarray:
        """[far station, level]: whether no type could carry the tower at `node`, with a span to there."""
        limits = self._model.load_limits
        span_m = self._station_m[far, None] - self._station_m[node[0]]
        used_m, _ = loads.used_at_ends_m(limits, span_m, self._top_m[far] - self._top_m[node])
        if parent != _NO_NODE:
            behind_m = self._station_m[node[0]] - self._station_m[parent[0]]
            rise_m = np.full((1, 1), self._top_m[node] - self._top_m[parent])
            used_m += loads.used_at_ends_m(limits, behind_m, rise_m)[1]
        # [type, far station, level]
        excess_m = (used_m - self._model.allowances_m[:, :, None, None]).max(axis=1, initial=0)
        return excess_m.min(axis=0) > ROUNDING_M

    def _spans(self, near: int, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The stations within reach, with the most wanted last, and the faults [station, level] of going to each."""
        design = self._design
        near_m = self._station_m[near]
        near_top_m = self._top_m[near, level]
        first, stop = np.searchsorted(self._station_m, [near_m + self._shortest_m, near_m + self._longest_m])
        far = np.arange(min(first, stop - 1), stop)
        # The nearest to a design span is the most wanted, and of two as near, the shorter span.
        beyond_design_m = self._station_m[far] - near_m - design.design_span_m
        far = far[np.lexsort((-beyond_design_m, -np.abs(beyond_design_m).round(3)))]
        span_m = (self._station_m[far] - near_m)[:, None]
        rise_m = self._top_m[far] - near_top_m

        points = slice(*np.searchsorted(self._along_m, [near_m, near_m + span_m.max()]))
        along_m = self._along_m[points] - near_m
        # [station, level, point]
        wire_m = clearance.hot_wire_m(design, along_m, span_m[:, :, None], near_top_m, rise_m[:, :, None])
        is_in_span = along_m <= span_m[:, :, None]
        too_low = (is_in_span & (wire_m < self._floor_m[points] - ROUNDING_M)).any(axis=2)
        too_steep = spans.excess_rise_m(design, rise_m) > ROUNDING_M
        too_short = span_m < self._shortest_m
        return far, self._tower_faults[far] + too_low + too_steep + too_short


def _stations_before(node: _Node, parents: dict[_Node, _Node]) -> list[int]:
    """The stations on the path to a node, without the leg's start and the node itself."""
    stations = []
    node = parents[node]
    while node[0] > 0:
        stations.append(node[0])
        node = parents[node]
    return stations[::-1]
