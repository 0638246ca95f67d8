"""The published spotting of Rastegar et al. (2015): a design span apart, moved where the wire comes too low."""

from __future__ import annotations

import heapq
import math
from itertools import count

import numpy as np

from ...progress import Progress
from ...shapes import chainages_m
from ..catenary import wire_rise_m
from ..design.line_design import Design
from ..design.tower_family import level_span_m
from ..layout import Layout
from ..polyline import require_length, turn_angles_deg, turning_points
from ..rules import clearance
from ..rules.breach import ROUNDING_M
from ..terrain.crossings import find_crossings, in_setback
from ..terrain.ground import ground_at
from ..terrain.profile import ground_profile
from ..terrain.site import Site
from .family import Family
from .fitting import Known, fit_towers, tower_options

SHORTEST_SHARE = 0.4
LONGEST_SHARE = 1.5
_STEPS_PER_SPAN = 40
_MOST_SPANS_UNDONE = 10
# Another height than the standard one is a last resort: worse than any price, and better than a broken rule.
_EXTENSION_IN_BREACHES = 2.0**-14


def spot_classic(site: Site, design: Design, line: np.ndarray, progress: Progress) -> Layout:
    """Tension towers stand at the ends, at each bend, before the section limit, and where they cure uplift."""
    require_length(line)
    family = Family(design, lenient=True)
    standard_m = standard_height_m(design)
    turns = turning_points(np.asarray(line, float))
    turns_m = chainages_m(turns)
    points = [turns[0]]
    at_turn = [True]
    for leg, (start, end) in enumerate(zip(turns, turns[1:])):
        step = progress.part(0.9 * turns_m[leg] / turns_m[-1], 0.9 * turns_m[leg + 1] / turns_m[-1])
        between = _Walk(site, family, standard_m, start, end).towers(step)
        points += [*between, end]
        at_turn += [False] * len(between) + [True]

    xy = np.array(points)
    chainage_m = chainages_m(xy)
    options = []
    anchor_m = 0.0
    for place, angle_deg in enumerate(turn_angles_deg(xy).tolist()):
        offered = tower_options(family, angle_deg, place in (0, len(xy) - 1), Known())
        if at_turn[place] or chainage_m[place + 1] > anchor_m + design.max_section_m + ROUNDING_M:
            offered = [each for each in offered if each.type.kind == "tension"]
            anchor_m = chainage_m[place]
        extension = _EXTENSION_IN_BREACHES * family.breach
        options.append(
            [each._replace(price=each.price + extension * (each.height_m != standard_m)) for each in offered]
        )
    return fit_towers(site, family, xy, options, progress.part(0.9, 1))


def standard_height_m(design: Design) -> float:
    """The method has one height: ours is the cheapest per metre of level ground, at spans up to the design span."""
    usual = [tower for tower in design.towers if tower.kind == "suspension"] or design.towers
    return min(
        (cost / min(level_span_m(design, height_m), design.design_span_m), height_m)
        for tower in usual
        for height_m, cost in zip(tower.heights_m, tower.costs)
    )[1]


class _Walk:
    """Along one leg. Each tower takes the place nearest to a design span ahead from which the walk can go on."""

    def __init__(self, site: Site, family: Family, standard_m: float, start: np.ndarray, end: np.ndarray) -> None:
        design = self._design = family.design
        self._shortest_m = max(SHORTEST_SHARE * design.design_span_m, design.min_span_m) - ROUNDING_M
        longest_m = min(LONGEST_SHARE * design.design_span_m, design.max_span_m, design.max_section_m)
        self._longest_m = longest_m + ROUNDING_M
        length_m = math.dist(start, end)
        step_m = min(design.design_span_m, longest_m) / _STEPS_PER_SPAN
        self._station_m = np.r_[np.arange(0, max(length_m - step_m / 100, ROUNDING_M), step_m), length_m]
        self._xy = start + (self._station_m / length_m)[:, None] * (end - start)

        crossings = find_crossings(site, design, start[None], end[None])
        profile = ground_profile(site, design, start[None], end[None], crossings)
        self._along_m = profile.along_m
        self._floor_m = clearance.floor_m(design, profile, crossings)
        ground_m = ground_at(site, self._xy)
        ground_m = np.where(np.isnan(ground_m), np.interp(self._station_m, profile.along_m, profile.ground_m), ground_m)

        heights_m = np.array(sorted(family.heights_m, key=lambda height_m: height_m != standard_m))
        self._top_m = ground_m[:, None] + heights_m
        barred = (site.zones[site.grid.cell(self._xy)] != 0) | in_setback(site, design, self._xy)
        barred[[0, -1]] = False
        self._tower_faults = barred[:, None] + _EXTENSION_IN_BREACHES * (heights_m != standard_m)

    def towers(self, progress: Progress) -> np.ndarray:
        """Those between the leg's ends. Depth first among the ways with the fewest faults."""
        order = count()
        last = len(self._station_m) - 1
        queue = [(faults, 0, 0, level, (-1, -1)) for level, faults in enumerate(self._tower_faults[0].tolist())]
        before: dict[tuple[int, int], tuple[int, int]] = {}
        least = np.full(self._top_m.shape, np.inf)
        reached = 0
        while True:
            faults, _, station, level, parent = heapq.heappop(queue)
            if (station, level) in before or station < reached - _MOST_SPANS_UNDONE * _STEPS_PER_SPAN:
                continue
            before[station, level] = parent
            if station == last:
                break
            reached = max(reached, station)
            progress.report(reached / last)
            far, more = self._spans(station, level)
            more += faults
            rows, levels = np.nonzero(more <= least[far])
            least[far[rows], levels] = more[rows, levels]
            for total, ahead, far_level in zip(more[rows, levels].tolist(), far[rows].tolist(), levels.tolist()):
                if (ahead, far_level) not in before:
                    heapq.heappush(queue, (total, -next(order), ahead, far_level, (station, level)))
        stations = []
        while parent[0] > 0:
            stations.append(parent[0])
            parent = before[parent]
        return self._xy[stations[::-1]]

    def _spans(self, near: int, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The stations within reach, the most wanted last, and the faults of going there: [station, level]."""
        design = self._design
        near_m = self._station_m[near]
        near_top_m = self._top_m[near, level]
        first, stop = np.searchsorted(self._station_m, [near_m + self._shortest_m, near_m + self._longest_m])
        far = np.arange(min(first, stop - 1), stop)
        off_m = self._station_m[far] - near_m - design.design_span_m
        far = far[np.lexsort((-off_m, -np.abs(off_m).round(3)))]
        span_m = (self._station_m[far] - near_m)[:, None]
        rise_m = self._top_m[far] - near_top_m
        points = slice(*np.searchsorted(self._along_m, [near_m, near_m + span_m.max()]))
        along_m = self._along_m[points] - near_m
        wire_m = near_top_m + wire_rise_m(along_m, span_m[:, :, None], rise_m[:, :, None], design.catenary_hot_m)
        low = ((wire_m < self._floor_m[points] - ROUNDING_M) & (along_m <= span_m[:, :, None])).any(2)
        steep = np.abs(rise_m) > (design.max_height_difference_m or np.inf) + ROUNDING_M
        return far, self._tower_faults[far] + low + steep + (span_m < self._shortest_m)
