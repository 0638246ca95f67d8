"""The exact search of a run under uplift and the section limit.

A label is one way to reach a tower. Besides its cost it carries what the two rules need: the cold wire's slope on
arrival, which the wire must not exceed on leaving, and the chainage by which the next tension tower is due. A label
that is no better than another in any of the three is dropped, and so is one that cannot end within the limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Progress
from .catenary import level_length_m
from .family import SUSPENSION, TENSION, Offer
from .legs import ROUNDING_M, Leg

# The rows of an array of labels. FROM is the number of the label before; labels are numbered as they are made.
_STATION, _LEVEL, _KIND, _FROM, _COST, _SLOPE, _DUE, _NUMBER = range(8)
_PRICE_ROUNDING = 1e-9


class Stop(NamedTuple):
    """A tower of a run. A vertex is station 0 of the leg ahead, but for the run's end."""

    leg: int
    station: int
    level: int
    kind: int


class Ending(NamedTuple):
    cost: float  # up to, but without, the tower at the run's end
    stops: list[Stop]


def search_labels(
    legs: list[Leg], offers: list[Offer], entry: np.ndarray, bounds: list[np.ndarray], limit: float, progress: Progress
) -> dict[int, Ending]:
    """The cheapest ending at each level whose cost plus bound stays within `limit`.

    `offers` are for each leg's start. `bounds` [station, level] never overstate the cost beyond a tower.
    """
    search = _Search(legs, offers, limit)
    levels = np.flatnonzero(entry < np.inf)
    labels = search.record(0, _labels(0, levels, TENSION, -1, entry[levels], np.inf, search.due_m(0.0)))
    start_m = 0.0
    for index, leg in enumerate(legs):
        block = int(leg.steps[0])
        for first in range(block, leg.count - block + 1, block):
            progress.check()
            labels = labels[:, labels[_STATION] >= first - leg.steps[-1]]
            if not labels.size:
                return {}
            stations = np.arange(first, min(first + block, leg.count - block + 1))
            towers = leg.footing[stations, None] + leg.family.in_line.prices[:, None]
            new = search.extend(leg, start_m, labels, stations, towers, bounds[index][stations])
            labels = np.hstack([labels, search.record(index, new)])
        labels, end = labels[:, labels[_STATION] >= leg.count - leg.steps[-1]], np.array([leg.count])
        if not labels.size:
            return {}
        if index + 1 < len(legs):
            towers = leg.footing[-1] + offers[index + 1].prices[:, None]
            labels = search.extend(leg, start_m, labels, end, towers, bounds[index + 1][:1])
            labels[_STATION] = 0
            search.record(index + 1, labels)
        else:
            towers = np.stack([np.full((1, len(entry)), np.inf), np.zeros((1, len(entry)))])
            labels = search.record(index, search.extend(leg, start_m, labels, end, towers, bounds[index][-1:]))
        start_m += leg.count * leg.step_m
    return search.endings(labels)


def _labels(*rows: float | np.ndarray) -> np.ndarray:
    labels = np.empty((_NUMBER + 1, np.size(rows[_COST])))
    for row, values in enumerate(rows):
        labels[row] = values
    return labels


class _Search:
    def __init__(self, legs: list[Leg], offers: list[Offer], limit: float) -> None:
        self._design = legs[0].family.design
        self._length_m = sum(leg.count * leg.step_m for leg in legs)
        # Finite, so that what is impossible never passes.
        self._limit = min(limit, 1e300)
        prices = np.hstack([offer.prices for offer in offers])
        prices = prices[:, prices[TENSION] < np.inf]
        self._surcharge = float((prices[TENSION] - prices.min(0)).min())
        self._history: list[np.ndarray] = []
        self._count = 0

    def due_m(self, tension_m: float | np.ndarray) -> np.ndarray:
        """Capped at the run's end, so that labels tie where the section limit no longer matters."""
        return np.asarray(np.minimum(tension_m + self._design.max_section_m, self._length_m) + ROUNDING_M)

    def _owed(self, due_m: np.ndarray) -> np.ndarray:
        """The least that the tension towers still to come add to the bound."""
        return np.asarray(np.ceil((self._length_m - due_m) / (self._design.max_section_m + 1e-3)) * self._surcharge)

    def record(self, leg: int, labels: np.ndarray) -> np.ndarray:
        labels[_NUMBER] = np.arange(self._count, self._count + labels.shape[1])
        self._count += labels.shape[1]
        self._history.append(np.vstack([np.full(labels.shape[1], leg), labels[: _FROM + 1]]).astype(np.int32))
        return labels

    def endings(self, labels: np.ndarray) -> dict[int, Ending]:
        history = np.hstack(self._history)
        endings = {}
        for label in labels.T:
            stops, number = [], int(label[_NUMBER])
            while number >= 0:
                leg, station, level, kind, number = history[:, number].tolist()
                stops.append(Stop(leg, station, level, kind))
            endings[int(label[_LEVEL])] = Ending(float(label[_COST]), stops[::-1])
        return endings

    def extend(
        self, leg: Leg, start_m: float, labels: np.ndarray, stations: np.ndarray, towers: np.ndarray, bound: np.ndarray
    ) -> np.ndarray:
        """The labels of these stations. `towers` [kind, station, level] are their prices; `bound` [station, level]."""
        heights_m = leg.family.heights_m
        room = self._limit + self._owed(self.due_m(0.0)) - bound
        row, level = np.nonzero(towers.min(0) + bound < np.inf)
        if not len(row):
            return labels[:, :0]
        station, room, towers = stations[row], room[row, level], towers[:, row, level]
        chainage_m = start_m + station * leg.step_m

        # Spans are [far tower, near tower]. A near tower has many labels, so they are spread over those afterwards.
        near, tower_of = np.unique(labels[_STATION] * len(heights_m) + labels[_LEVEL], return_inverse=True)
        near, near_level = np.divmod(near.astype(np.intp), len(heights_m))
        steps = station[:, None] - near
        span = (steps - leg.steps[0]).clip(0, len(leg.steps) - 1)
        rise_m = (leg.ground_m[station] + heights_m[level])[:, None] - (leg.ground_m[near] + heights_m[near_level])
        shortfall_m = leg.least_height_m[near, near_level, span] - heights_m[level, None]
        span_costs = np.where(leg.steps[span] == steps, leg.span_costs(near, span, rise_m, shortfall_m), np.inf)
        costs = span_costs.take(tower_of, 1)
        costs += labels[_COST]
        np.putmask(costs, chainage_m[:, None] > labels[_DUE], np.inf)
        arriving = np.zeros(rise_m.shape)
        if cold_m := self._design.catenary_cold_m:
            span_m = leg.steps * leg.step_m
            lean, curve = np.arcsinh(rise_m / level_length_m(span_m, cold_m)[span]), (span_m / (2 * cold_m))[span]
            arriving = lean + curve
            np.putmask(costs, (lean - curve - ROUNDING_M / cold_m).take(tower_of, 1) > labels[_SLOPE], np.inf)

        best = costs.argmin(1)
        anchored, due_m = costs[np.arange(len(best)), best] + towers[TENSION], self.due_m(chainage_m)
        kept = np.flatnonzero(anchored + self._owed(due_m) <= room)
        tension = _labels(
            station[kept], level[kept], TENSION, labels[_NUMBER, best[kept]], anchored[kept], np.inf, due_m[kept]
        )

        # A suspension tower must be cheaper than a tension tower in its place, which is better in every other way.
        worth = np.minimum(anchored - _PRICE_ROUNDING, room) - towers[SUSPENSION]
        far, label = np.nonzero(costs < worth[:, None])
        cost = costs[far, label] + towers[SUSPENSION, far]
        kept = np.flatnonzero(cost + self._owed(labels[_DUE])[label] <= room[far])
        far, label, cost = far[kept], label[kept], cost[kept]
        slope, due_m = arriving[far, tower_of[label]], labels[_DUE, label]
        kept = undominated(far, cost, slope, due_m)
        far, number = far[kept], labels[_NUMBER, label[kept]]
        hanging = _labels(station[far], level[far], SUSPENSION, number, cost[kept], slope[kept], due_m[kept])
        return np.hstack([tension, hanging])


def undominated(tower: np.ndarray, cost: np.ndarray, slope: np.ndarray, due_m: np.ndarray) -> np.ndarray:
    """Each round keeps the cheapest label of every tower, and drops those that it is as good as. `tower` is sorted."""
    place, kept = np.arange(len(tower)), [np.empty(0, np.intp)]
    while len(place):
        new = np.empty(len(place), bool)
        new[0], new[1:] = True, tower[1:] != tower[:-1]
        firsts = new.nonzero()[0]
        group = new.cumsum() - 1
        cheapest = (cost == np.minimum.reduceat(cost, firsts)[group]).nonzero()[0]
        # Among equals the last: it comes from the latest station, so its tension tower is seldom due sooner.
        winner = np.empty(len(firsts), np.intp)
        winner[group[cheapest]] = cheapest
        kept.append(place[winner])
        left = ((slope > slope[winner][group]) | (due_m > due_m[winner][group])).nonzero()[0]
        place, tower, cost, slope, due_m = place[left], tower[left], cost[left], slope[left], due_m[left]
    return np.concatenate(kept)
