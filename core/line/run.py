"""The cheapest towers of a run: the legs between two vertices that must have tension towers.

Uplift and the section limit stop at a tension tower, so runs affect each other only through the heights at their ends.
A run is first solved without those two rules, as a shortest path over stations and levels. Where that breaks one of
them, `labels` searches again, with the first result as its bound.
"""

from __future__ import annotations

import numpy as np

from ..progress import Progress
from .catenary import weight_spans_m
from .family import SUSPENSION, TENSION, Family, Offer
from .labels import Ending, Stop, search_labels
from .legs import ROUNDING_M, Leg

_SLAB_SPANS = 60_000
# How far above the first result each search looks, as shares of the dearest tower. A narrow search is quick.
_SLACKS = (1 / 64, 1 / 16, 1 / 4, 1.0, 8.0, np.inf)


class Run:
    def __init__(self, family: Family, legs: list[Leg], offers: list[Offer], progress: Progress) -> None:
        """`offers` are for the vertices between the legs."""
        self._family, self._legs, self._offers = family, legs, [family.in_line, *offers]
        self._solved: dict[bytes, list[Ending | None]] = {}
        # For each leg, [station, level, level at the run's end]: the least cost beyond a tower, and the next span.
        self._to_go: list[np.ndarray] = []
        self._choices: list[np.ndarray] = []
        beyond = np.where(np.eye(len(family.heights_m)), 0.0, np.inf)
        for leg, offer in zip(legs[::-1], self._offers[::-1]):
            to_go, choices = _relax(leg, beyond, progress)
            self._to_go.insert(0, to_go)
            self._choices.insert(0, choices)
            beyond = to_go[0] + (offer.prices.min(0) + leg.footing[0])[:, None]

    def solve(self, entry: np.ndarray, progress: Progress) -> list[Ending | None]:
        """For each level at the end, the cheapest way there, given the cost of each level at the start."""
        key = entry.tobytes()
        if key not in self._solved:
            self._solved[key] = self._solve(entry, progress)
        return self._solved[key]

    def _solve(self, entry: np.ndarray, progress: Progress) -> list[Ending | None]:
        totals = entry[:, None] + self._to_go[0][0]
        least = totals.min(0)
        endings: list[Ending | None] = [None] * len(entry)
        unsolved = []
        for level in np.flatnonzero(least < np.inf).tolist():
            stops = self._follow(int(totals[:, level].argmin()), level)
            if self._holds_down_and_anchors(stops):
                endings[level] = Ending(float(least[level]), stops)
            else:
                unsolved.append(level)
        for slack in _SLACKS:
            if not unsolved:
                break
            bounds = [(to_go[:, :, unsolved] - least[unsolved]).min(2) for to_go in self._to_go]
            limit = slack * self._family.dearest
            for level, ending in search_labels(self._legs, self._offers, entry, bounds, limit, progress).items():
                if level in unsolved:
                    endings[level] = ending
                    unsolved.remove(level)
        return endings

    def _follow(self, level: int, end_level: int) -> list[Stop]:
        stops: list[Stop] = []
        in_line_kinds = self._family.in_line.cheaper_kinds
        for index, (leg, choices, offer) in enumerate(zip(self._legs, self._choices, self._offers)):
            station, fewest = 0, int(leg.steps[0])
            kind = offer.cheaper_kinds[level] if index else TENSION
            while station < leg.count:
                stops.append(Stop(index, station, level, kind))
                level, span = divmod(int(choices[station, level, end_level]), len(leg.steps))
                station, kind = station + fewest + span, in_line_kinds[level]
        return stops + [Stop(len(self._legs) - 1, self._legs[-1].count, level, TENSION)]

    def _holds_down_and_anchors(self, stops: list[Stop]) -> bool:
        """Whether no suspension tower lifts, and no section is too long."""
        design, legs = self._family.design, self._legs
        starts_m = [0.0]
        for leg in legs:
            starts_m.append(starts_m[-1] + leg.count * leg.step_m)
        if len(stops) == 2 or (design.catenary_cold_m is None and starts_m[-1] <= design.max_section_m):
            return True
        chainage_m = np.array([starts_m[stop.leg] + stop.station * legs[stop.leg].step_m for stop in stops])
        hanging = np.array([stop.kind == SUSPENSION for stop in stops])
        if np.diff(chainage_m[~hanging]).max() > design.max_section_m + ROUNDING_M:
            return False
        if design.catenary_cold_m is None:
            return True
        top_m = [legs[stop.leg].ground_m[stop.station] + self._family.heights_m[stop.level] for stop in stops]
        weight_m = weight_spans_m(np.diff(chainage_m), np.diff(top_m), design.catenary_cold_m)
        return not (weight_m[hanging[1:-1]] < -ROUNDING_M).any()


def _relax(leg: Leg, at_end: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """A shortest path backwards, where `at_end` [level, end level] is the cost from the leg's end, tower included.

    Stations nearer together than the shortest span cannot reach each other, so they are settled as one block.
    """
    heights_m, spans = leg.family.heights_m, np.arange(len(leg.steps))
    levels = len(heights_m)
    to_go = np.full((leg.count + 1, levels, levels), np.inf)
    to_go[-1] = at_end
    choices = np.zeros(to_go.shape, np.int32)
    if not len(spans):
        return to_go, choices
    # [end level, level, station], with the tower there. The extra station stands for all beyond the end.
    with_tower = np.full((levels, levels, leg.count + 2), np.inf)
    with_tower[:, :, leg.count] = at_end.T
    towers = (leg.footing[:, None] + leg.family.in_line.prices.min(0))[:, :, None]
    ground_m = np.append(leg.ground_m, 0.0)
    climb_m = (heights_m - heights_m[:, None])[:, :, None]
    block = int(leg.steps[0])
    slab = block * max(_SLAB_SPANS // (block * len(spans) * levels**2), 1)
    for top in range(leg.count - block + 1, 0, -slab):
        progress.check()
        # Only the leg's own start can be nearer to it than the shortest span.
        first = max(top - slab, 0) if top > block else 0
        near = np.arange(first, top if top > block else 1)
        far = np.minimum(near[:, None] + leg.steps, leg.count + 1)
        # [near, near level, far level, span]
        rise_m = (ground_m[far] - ground_m[near, None])[:, None, None] + climb_m
        shortfall_m = leg.least_height_m[near][:, :, None] - heights_m[:, None]
        costs = leg.span_costs(near[:, None, None, None], spans, rise_m, shortfall_m)
        costs = costs.reshape(len(near), levels, 1, -1)
        for end in range(len(near), 0, -block):
            rows = slice(max(end - block, 0), end)
            stations = slice(first + rows.start, first + end)
            ahead = with_tower.take(far[rows], 2).transpose(2, 0, 1, 3).reshape(end - rows.start, 1, levels, -1)
            totals = (costs[rows] + ahead).reshape(-1, costs.shape[3])
            best = totals.argmin(1)
            choices[stations] = best.reshape(-1, levels, levels)
            to_go[stations] = totals[np.arange(len(best)), best].reshape(-1, levels, levels)
            with_tower[:, :, stations] = (to_go[stations] + towers[stations]).T
    return to_go, choices
