"""The search of a run under uplift and the section limit.

A label is one way to reach a tower. Besides its cost it carries what the two rules need: the cold wire's slope on
arrival, which the wire must not exceed on leaving, and the chainage by which the next tension tower is due.

The exact search drops a label only if another is as good in all three, or if it cannot end within a limit, which grows
until one does. On a long run, above all a level one, near ties make that take minutes. There a beam search keeps the
most promising labels of every stretch, in time that is linear in length.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...progress import Progress
from ...shapes import runs
from ..catenary import level_length_m
from ..rules.breach import ROUNDING_M
from .dominance import cheapest, groups, undominated
from .family import SUSPENSION, TENSION, Offer, tension_surcharge
from .legs import MOST_EXACT_STATIONS, Leg

# The rows of an array of labels. FROM is the number of the label before; labels are numbered as they are made.
_STATION, _LEVEL, _KIND, _FROM, _COST, _SLOPE, _DUE, _NUMBER = range(8)
PRICE_ROUNDING = 1e-9
# How far above the bound each exact search looks, in what a tension tower adds. A narrow search is quick.
_SLACKS = (1 / 8, 0.5, 1.05, 1.6, 2.5, 4, 8, 32, np.inf)
# Work is counted in ways. The exact search of a short run may take seconds; of a long one, about as long as the beam.
_SHORT_RUN_WORK = 12_000_000
_WORK_PER_STATION = 500
_HEAD_START_STATIONS = 2500
_WORK_PER_BLOCK = 3000
# Labels of each sort that a beam keeps for each station. The wider ones are for when the first finds no way at all.
_BEAMS = (0.5, 4, 32)
# A result that may be further than this from the best gets a second try, as wide as a second or so allows.
_NEAR_ENOUGH = 0.005
_WIDE_BEAM = 6
_WIDE_BEAM_LABELS = 16_000
_FEWEST_KEPT = 8
_ANY_COST = 1e300  # finite, so that what is impossible never passes


class Stop(NamedTuple):
    """A tower of a run. A vertex is station 0 of the leg ahead, but for the run's end."""

    leg: int
    station: int
    level: int
    kind: int


class Ending(NamedTuple):
    cost: float  # up to, but without, the tower at the run's end
    stops: list[Stop]


class _Spans(NamedTuple):
    """In order of far station and level."""

    near: np.ndarray  # which of the towers that have labels
    row: np.ndarray  # which of the far stations
    level: np.ndarray
    cost: np.ndarray
    spare: np.ndarray  # the most that a label may promise and still take this span


class _TooWide(Exception):
    """The exact search has used up its work."""


class LabelSearch:
    def __init__(
        self, legs: list[Leg], offers: list[Offer], entry: np.ndarray, bounds: list[np.ndarray], progress: Progress
    ) -> None:
        """`offers` are for each leg's start. `bounds` [station, level] never overstate the cost beyond a tower."""
        self._legs = legs
        self._offers = offers
        self._entry = entry
        self._bounds = bounds
        self._progress = progress
        self._family = legs[0].family
        self._design = legs[0].family.design
        self._length_m = sum(leg.count * leg.step_m for leg in legs)
        self._surcharge = tension_surcharge(offers)
        self._limit = _ANY_COST
        self._beam = 0.0
        self._work = 0
        self._count = 0
        self._stations = sum(leg.count for leg in legs)
        is_short = self._stations <= MOST_EXACT_STATIONS
        self._budget = _SHORT_RUN_WORK if is_short else _WORK_PER_STATION * _HEAD_START_STATIONS
        self._history: list[np.ndarray] = []

    def solve(self) -> tuple[dict[int, Ending], float]:
        """The best ending at some levels, and how far above the bound all the other levels are."""
        try:
            for slack in np.multiply(_SLACKS, max(self._surcharge, self._family.dearest / 20)):
                self._limit = min(slack + float(self._owed(self._due_m(0.0))), _ANY_COST)
                if endings := self._sweep():
                    return endings, slack
            return {}, np.inf
        except _TooWide:
            self._limit = _ANY_COST
        return self._beam_search(), 0.0

    def _beam_search(self) -> dict[int, Ending]:
        for self._beam in _BEAMS:
            if endings := self._sweep():
                break
        else:
            return {}
        above, cost = min((ending.cost + self._bounds[-1][-1, level], ending.cost) for level, ending in endings.items())
        wide = min(_WIDE_BEAM, _WIDE_BEAM_LABELS / self._stations)
        if above - self._owed(self._due_m(0.0)) <= _NEAR_ENOUGH * cost or wide < 2 * self._beam:
            return endings
        self._beam = wide
        self._limit = above
        return self._sweep() or endings

    def _sweep(self) -> dict[int, Ending]:
        """Stations nearer together than the shortest span cannot reach each other, so they are settled as one block."""
        self._history = []
        self._count = 0
        passed = _HEAD_START_STATIONS
        levels = np.flatnonzero(self._entry < np.inf)
        start_m = 0.0
        labels = self._record(0, _labels(0, levels, TENSION, -1, self._entry[levels], np.inf, self._due_m(0.0)))
        for index, (leg, bound) in enumerate(zip(self._legs, self._bounds)):
            block = int(leg.steps[0])
            for first in range(block, leg.count - block + 1, block):
                stations = np.arange(first, min(first + block, leg.count - block + 1))
                labels = labels[:, np.searchsorted(labels[_STATION], first - leg.steps[-1]) :]
                towers = leg.footing[stations, None] + self._family.in_line.prices[:, None]
                new = self._extend(leg, start_m, labels, stations, towers, bound[stations])
                labels = np.hstack([labels, self._record(index, new)])
                if not labels.size:
                    return {}
                passed += block
                self._budget = max(self._budget, _WORK_PER_STATION * passed)
            labels = labels[:, labels[_STATION] >= leg.count - leg.steps[-1]]
            end = np.array([leg.count])
            if index + 1 < len(self._legs):
                towers = leg.footing[-1] + self._offers[index + 1].prices[:, None]
                labels = self._extend(leg, start_m, labels, end, towers, self._bounds[index + 1][:1])
                labels[_STATION] = 0
                self._record(index + 1, labels)
            else:
                towers = np.stack([np.full(bound[-1:].shape, np.inf), np.zeros(bound[-1:].shape)])
                labels = self._record(index, self._extend(leg, start_m, labels, end, towers, bound[-1:]))
            start_m += leg.count * leg.step_m
        return self._endings(labels)

    def _due_m(self, tension_m: float | np.ndarray) -> np.ndarray:
        """Capped at the run's end, so that labels tie where the section limit no longer matters."""
        return np.asarray(np.minimum(tension_m + self._design.max_section_m, self._length_m) + ROUNDING_M)

    def _sections_left(self, due_m: np.ndarray) -> np.ndarray:
        return np.asarray((self._length_m - due_m) / (self._design.max_section_m + 2 * ROUNDING_M))

    def _owed(self, due_m: np.ndarray) -> np.ndarray:
        """The least that the tension towers still to come add to the bound."""
        return np.asarray(np.ceil(self._sections_left(due_m)) * self._surcharge)

    def _record(self, leg: int, labels: np.ndarray) -> np.ndarray:
        labels[_NUMBER] = np.arange(self._count, self._count + labels.shape[1])
        self._count += labels.shape[1]
        self._history.append(np.vstack([np.full(labels.shape[1], leg), labels[: _FROM + 1]]).astype(np.int32))
        return labels

    def _endings(self, labels: np.ndarray) -> dict[int, Ending]:
        history = np.hstack(self._history)
        endings = {}
        for label in labels.T:
            stops = []
            number = int(label[_NUMBER])
            while number >= 0:
                leg, station, level, kind, number = history[:, number].tolist()
                stops.append(Stop(leg, station, level, kind))
            endings[int(label[_LEVEL])] = Ending(float(label[_COST]), stops[::-1])
        return endings

    def _extend(
        self, leg: Leg, start_m: float, labels: np.ndarray, stations: np.ndarray, towers: np.ndarray, bound: np.ndarray
    ) -> np.ndarray:
        """The labels of consecutive stations, whose prices are `towers` [kind, station, level].

        `bound` is [station, level]. Labels are kept in order of station and level.
        """
        self._progress.check()
        if not labels.size:
            return labels
        levels = bound.shape[1]
        chainage_m = start_m + stations * leg.step_m
        firsts, group = groups(labels[_STATION] * levels + labels[_LEVEL])
        near, near_level = labels[: _LEVEL + 1, firsts].astype(np.intp)
        promised = labels[_COST] + self._owed(labels[_DUE])
        spans = self._spans(leg, near, near_level, np.minimum.reduceat(promised, firsts), stations, towers, bound)
        arriving, leaving = self._slopes(
            leg, near[spans.near], near_level[spans.near], stations[spans.row], spans.level
        )

        # A way is a span with one of its near tower's labels.
        counts = np.bincount(group)[spans.near]
        self._work += _WORK_PER_BLOCK + int(counts.sum()) + len(near) * bound.size // 4
        if not self._beam and self._work > self._budget:
            raise _TooWide
        span, label = runs(counts)
        label += firsts[spans.near][span]
        allowed = (promised[label] <= spans.spare[span]) & (leaving[span] <= labels[_SLOPE][label])
        allowed = np.flatnonzero(allowed & (chainage_m[spans.row][span] <= labels[_DUE][label]))
        if not len(allowed):
            return labels[:, :0]
        span = span[allowed]
        label = label[allowed]
        far = (spans.row * levels + spans.level)[span]
        cost = labels[_COST][label] + spans.cost[span]
        best, group = cheapest(far, cost)
        row, level = np.divmod(far[best], levels)
        anchored = cost[best] + towers[TENSION, row, level]
        due_m = self._due_m(chainage_m[row])
        tension = _labels(stations[row], level, TENSION, labels[_NUMBER][label[best]], anchored, np.inf, due_m)
        outlook = bound[row, level]
        tension = tension[:, self._kept(anchored + outlook, due_m, leg.steps[0])]

        # A suspension tower must be cheaper than a tension tower in its place, which is better in every other way.
        cost += towers[SUSPENSION, row, level][group]
        ways = np.flatnonzero(cost < (anchored - PRICE_ROUNDING)[group])
        due_m = labels[_DUE][label]
        ways = ways[undominated(far[ways], cost[ways], arriving[span[ways]], due_m[ways])]
        ways = ways[self._kept(cost[ways] + outlook[group[ways]], due_m[ways], leg.steps[0])]
        row = row[group[ways]]
        level = level[group[ways]]
        before = labels[_NUMBER][label[ways]]
        hanging = _labels(stations[row], level, SUSPENSION, before, cost[ways], arriving[span[ways]], due_m[ways])
        new = np.hstack([tension, hanging])
        return np.asarray(new[:, np.argsort(new[_STATION] * levels + new[_LEVEL], kind="stable")])

    def _spans(
        self,
        leg: Leg,
        near: np.ndarray,
        near_level: np.ndarray,
        promised: np.ndarray,
        stations: np.ndarray,
        towers: np.ndarray,
        bound: np.ndarray,
    ) -> _Spans:
        """Those that are not too dear even for their near tower's best label. Arrays are [near, level, station]."""
        span = (stations - leg.steps[0] - near[:, None])[:, None]
        promised = np.where((span >= 0) & (span < len(leg.steps)), promised[:, None, None], np.inf)
        span = np.minimum(np.maximum(span, 0), len(leg.steps) - 1)
        near = near[:, None, None]
        near_level = near_level[:, None, None]
        rise_m = leg.tops_m[:, stations[0] : stations[-1] + 1] - leg.tops_m[near_level, near]
        costs = leg.span_costs(near, span, rise_m, leg.least_height_m[near_level, near, span])
        room = (self._limit - bound - towers.min(0)).T
        reached = promised + costs
        if self._beam:
            # Only the far towers that the beam is likely to keep.
            wanted = np.zeros(room.size, bool)
            least = reached.min(0)
            for prices in towers:
                wanted[self._best((least + (prices + bound).T).ravel(), 2 * leg.steps[0])] = True
            room = np.where(wanted.reshape(room.shape), room, -np.inf)
        row, level, tower = np.nonzero((reached <= room).T)
        costs = costs[tower, level, row]
        return _Spans(tower, row, level, costs, room[level, row] - costs)

    def _slopes(
        self, leg: Leg, near: np.ndarray, near_level: np.ndarray, far: np.ndarray, level: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of the cold wire where it arrives and where it leaves, as asinh(slope)."""
        cold_m = self._design.catenary_cold_m
        heights_m = self._family.heights_m
        if cold_m is None:
            return np.zeros(len(far)), np.zeros(len(far))
        rise_m = leg.ground_m[far] + heights_m[level] - leg.ground_m[near] - heights_m[near_level]
        lean = np.arcsinh(rise_m / level_length_m(leg.steps * leg.step_m, cold_m)[far - near - leg.steps[0]])
        curve = (far - near) * (leg.step_m / (2 * cold_m))
        return lean + curve, lean - curve - ROUNDING_M / cold_m

    def _kept(self, outlook: np.ndarray, due_m: np.ndarray, stations: int) -> np.ndarray:
        """Which labels go on. `outlook` is their cost with the bound. A vertex keeps as many as a whole block."""
        promised = outlook + self._owed(due_m)
        kept = promised <= self._limit
        if self._beam:
            # Far from the end, every metre by which a tension tower is put off counts; near it, only whole towers do.
            wanted = np.zeros(len(kept), bool)
            wanted[self._best(promised, stations)] = True
            wanted[self._best(outlook + self._sections_left(due_m) * self._surcharge, stations)] = True
            kept &= wanted
        return np.asarray(kept)

    def _best(self, scores: np.ndarray, stations: int) -> np.ndarray:
        return np.argsort(scores, kind="stable")[: max(int(self._beam * stations), _FEWEST_KEPT)]


def _labels(*rows: float | np.ndarray) -> np.ndarray:
    labels = np.empty((_NUMBER + 1, np.size(rows[_COST])))
    for row, values in enumerate(rows):
        labels[row] = values
    return labels
