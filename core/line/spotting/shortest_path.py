"""The cheapest towers of a run: the legs between two vertices that must have tension towers.

Uplift and the section limit stop at a tension tower, so runs affect each other only through the heights at their ends.
A run is first solved without those two rules, as a shortest path over stations and levels, for each pair of end levels.
Where the line's best choice breaks one of them, `labels` searches that run again, with the first result as its bound.
"""

from __future__ import annotations

import math

import numpy as np

from ...progress import Progress
from ..catenary import weight_spans_m
from ..rules.breach import ROUNDING_M
from ..rules.clearance_tables import windows
from .family import TENSION, Family, Offer, tension_surcharge
from .label_setting import PRICE_ROUNDING, Ending, LabelSearch, Stop
from .legs import Leg

_SLAB_SPANS = 30_000
_BLOCK_VALUES = 40_000
_TIE_IN_TOWERS = 1e-6

Pair = tuple[int, int]  # the levels at a run's start and end


def cheapest_chain(runs: list[Run], anchors: list[np.ndarray], progress: Progress) -> list[list[Stop]] | None:
    """The stops of each run of a line. `anchors` are the prices, by level, of the towers at the runs' ends.

    `costs` [start level, end level] never overstate a run, and are exact for the pairs that have their `stops`.
    """
    costs = [run.least.copy() for run in runs]
    stops: list[dict[Pair, list[Stop]]] = [{} for _ in runs]
    searched: set[tuple[int, Pair]] = set()
    while True:
        progress.check()
        ahead = [anchors[-1]]
        for cost, anchor in zip(costs[::-1], anchors[-2::-1]):
            ahead.append((cost + ahead[-1]).min(1) + anchor)
        ahead.reverse()
        if ahead[0].min() == np.inf:
            return None
        behind = anchors[0]
        level = int(ahead[0].argmin())
        chain = []
        for index, (run, cost, known) in enumerate(zip(runs, costs, stops)):
            pair = level, int((cost[level] + ahead[index + 1]).argmin())
            if pair not in known and (plain := run.plain(pair)):
                known[pair] = plain
            chain.append(known.get(pair, []))
            if pair not in known:
                entry = behind
                leaving = ahead[index + 1]
                if (index, pair) in searched:
                    entry, leaving = np.where(np.eye(len(cost), dtype=bool)[list(pair)], 0, np.inf)
                searched.add((index, pair))
                run.tighten(cost, known, entry - entry.min(), leaving - leaving.min(), progress)
            behind = (behind[:, None] + cost).min(0) + anchors[index + 1]
            level = pair[1]
        if all(chain):
            return chain


class Run:
    def __init__(self, family: Family, legs: list[Leg], offers: list[Offer], progress: Progress) -> None:
        """`offers` are for the vertices between the legs."""
        self._family = family
        self._legs = legs
        self._offers = [family.in_line, *offers]
        self._plain: dict[Pair, list[Stop]] = {}
        self._searched: dict[bytes, tuple[dict[int, Ending], float]] = {}
        # For each leg, [station, level, level at the run's end]: the least cost beyond a tower, and the next span.
        self._to_go: list[np.ndarray] = []
        self._choices: list[np.ndarray] = []
        beyond = np.where(np.eye(len(family.heights_m)), 0.0, np.inf)
        for leg, offer in zip(legs[::-1], self._offers[::-1]):
            to_go, choices = _relax(leg, beyond, progress)
            self._to_go.insert(0, to_go)
            self._choices.insert(0, choices)
            beyond = to_go[0] + (offer.prices.min(0) + leg.footing[0])[:, None]
        self._starts_m = np.cumsum([0.0, *(leg.count * leg.step_m for leg in legs)])
        # The tension towers that the section limit needs at the very least, and the least that each adds.
        self._owed = math.ceil(self._starts_m[-1] / (family.design.max_section_m + 2 * ROUNDING_M)) - 1
        self._surcharge = tension_surcharge(self._offers)
        self.least = self._to_go[0][0] + self._owed * self._surcharge

    def plain(self, pair: Pair) -> list[Stop]:
        """The stops that cost `least`, or none if the shortest path cannot keep the two rules at that price."""
        if pair not in self._plain:
            self._plain[pair] = self._anchored(self._follow(*pair))
        return self._plain[pair]

    def tighten(
        self,
        costs: np.ndarray,
        known: dict[Pair, list[Stop]],
        entry: np.ndarray,
        leaving: np.ndarray,
        progress: Progress,
    ) -> None:
        """Add to `known` the best way through, at these prices for the end levels, and raise `costs` to match."""
        key = entry.tobytes() + leaving.tobytes()
        if key not in self._searched:
            self._searched[key] = self._search(entry, leaving, progress)
        endings, beyond = self._searched[key]
        starts = np.flatnonzero(entry < np.inf)
        ends = np.flatnonzero(leaving < np.inf).tolist()
        for end in ends:
            least = endings[end].cost if end in endings else beyond - leaving[end]
            for start in starts.tolist():
                if end in endings and start == endings[end].stops[0].level:
                    costs[start, end] = least - entry[start]
                    known[start, end] = endings[end].stops
                elif (start, end) not in known:
                    # A tie goes to the way that is known.
                    tied = least - entry[start] + _TIE_IN_TOWERS * self._family.dearest
                    costs[start, end] = max(costs[start, end], tied)

    def _search(self, entry: np.ndarray, leaving: np.ndarray, progress: Progress) -> tuple[dict[int, Ending], float]:
        """The cheapest ending at some levels, and a total that no other level reaches."""
        least = float((entry[:, None] + self._to_go[0][0] + leaving).min())
        bounds = [(to_go + leaving).min(2) - least for to_go in self._to_go]
        endings, slack = LabelSearch(self._legs, self._offers, entry, bounds, progress).solve()
        if not endings:
            return endings, np.inf
        return endings, max(least + slack, *(ending.cost + leaving[level] for level, ending in endings.items()))

    def _follow(self, level: int, end_level: int) -> list[Stop]:
        stops: list[Stop] = []
        in_line_kinds = self._family.in_line.cheaper_kinds
        for index, (leg, choices, offer) in enumerate(zip(self._legs, self._choices, self._offers)):
            station = 0
            fewest = int(leg.steps[0])
            kind = offer.cheaper_kinds[level] if index else TENSION
            while station < leg.count:
                stops.append(Stop(index, station, level, kind))
                level, span = divmod(int(choices[station, level, end_level]), len(leg.steps))
                station = station + fewest + span
                kind = in_line_kinds[level]
        return stops + [Stop(len(self._legs) - 1, self._legs[-1].count, level, TENSION)]

    def _anchored(self, stops: list[Stop]) -> list[Stop]:
        """With tension towers where they lift, and as late as sections allow; none if that adds more than is owed."""
        design = self._family.design
        legs = self._legs
        if len(stops) == 2 or (design.catenary_cold_m is None and not self._owed):
            return stops
        chainage_m = np.array([self._starts_m[stop.leg] + stop.station * legs[stop.leg].step_m for stop in stops])
        tension = np.array([stop.kind == TENSION for stop in stops])
        offers = [self._family.in_line if stop.station else self._offers[stop.leg] for stop in stops]
        added = np.where(tension, 0, [offer.surcharges[stop.level] for offer, stop in zip(offers, stops)])
        if design.catenary_cold_m is not None:
            bases_m = np.cumsum([0.0, *(leg.ground_m[leg.count] for leg in legs)])
            ground_m = np.array([bases_m[stop.leg] + legs[stop.leg].ground_m[stop.station] for stop in stops])
            top_m = ground_m + self._family.heights_m[[stop.level for stop in stops]]
            tension[1:-1] |= weight_spans_m(np.diff(chainage_m), np.diff(top_m), design.catenary_cold_m) < -ROUNDING_M
        anchor = 0
        while anchor < len(stops) - 1:
            reach = np.searchsorted(chainage_m, chainage_m[anchor] + design.max_section_m + ROUNDING_M, "right")
            within = np.arange(anchor + 1, reach)
            suited = within[tension[within] if tension[within].any() else added[within] <= self._surcharge]
            if not len(suited):
                return []
            anchor = int(suited[-1])
            tension[anchor] = True
        if added[tension].sum() > self._owed * self._surcharge * (1 + PRICE_ROUNDING):
            return []
        return [stop._replace(kind=TENSION) if anchored else stop for stop, anchored in zip(stops, tension)]


def _relax(leg: Leg, at_end: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """A shortest path backwards, where `at_end` [level, end level] is the cost from the leg's end, tower included.

    Stations nearer together than the shortest span cannot reach each other, so they are settled as one block.
    """
    levels = len(leg.family.heights_m)
    to_go = np.full((leg.count + 1, levels, levels), np.inf)
    to_go[-1] = at_end
    choices = np.zeros(to_go.shape, np.int32)
    if not len(leg.steps):
        return to_go, choices
    block = int(leg.steps[0])
    spans = np.arange(len(leg.steps))
    # [end level, level, station], with the tower there.
    with_tower = np.full((levels, *leg.tops_m.shape), np.inf)
    with_tower[:, :, leg.count] = at_end.T
    towers = (leg.footing[:, None] + leg.family.in_line.prices.min(0))[:, :, None]
    # [near, end level, far level, span] and [near, 1, far level, span]
    ahead = windows(with_tower[:, :, block:], len(spans)).transpose(2, 0, 1, 3)
    far_tops_m = windows(leg.tops_m[:, block:], len(spans)).transpose(1, 0, 2)[:, None]
    near_tops_m = leg.tops_m.T[:, :, None, None]
    least_m = leg.least_height_m.transpose(1, 0, 2)[:, :, None]
    rows = min(max(_BLOCK_VALUES // (len(spans) * levels**3), 1), block)
    slab = rows * max(_SLAB_SPANS // (rows * len(spans) * levels**2), 1)
    totals = np.empty((rows, levels, levels, levels * len(spans)))
    row_starts = np.arange(0, totals.size, totals.shape[3]).reshape(totals.shape[:3])
    # Only the leg's own start can be nearer to it than the shortest span.
    slabs = [(max(top - slab, block), top) for top in range(leg.count - block + 1, block, -slab)]
    for first, top in [*slabs, (0, 1)]:
        progress.check()
        rise_m = np.subtract(far_tops_m[first:top], near_tops_m[first:top], order="C")
        costs = leg.span_costs(np.arange(first, top)[:, None, None, None], spans, rise_m, least_m[first:top].copy())
        costs = costs.reshape(top - first, levels, 1, -1)
        for end in range(top, first, -rows):
            start = max(end - rows, first)
            own = totals[: end - start]
            np.add(costs[start - first : end - first], ahead[start:end].reshape(end - start, 1, levels, -1), out=own)
            best = choices[start:end] = own.argmin(3)
            least = to_go[start:end] = own.take(best + row_starts[: end - start])
            with_tower[:, :, start:end] = (least + towers[start:end]).T
    return to_go, choices
