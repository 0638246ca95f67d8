"""How the label search keeps its time short: a cost limit, a beam and a budget of work, with the settings of all three.

They trade time against cost. None of them lets a line break a rule.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .labels import Candidates

# It is finite, so that the infinite cost of what is impossible is still above it.
NO_COST_LIMIT = 1e300


@dataclass(frozen=True)
class SearchSettings:
    """The tuning of the label search.

    Work is counted and not timed, so that a result does not depend on the computer's speed. One
    unit of work is one label tried with one span.
    """

    # How far above the lower bound each exact pass looks, in tension surcharges (see
    # `SectionBound`). A small gap is quick to search, so the gaps grow from a fraction of one extra
    # tension tower, through just over one, to no limit.
    gaps: tuple[float, ...] = (0.25, 1.05, 1.6, 2.5, 4, 8, 32, math.inf)
    # The surcharge can be 0, so the unit of the gaps is at least this share of the most expensive
    # tower.
    least_gap_unit: float = 1 / 20

    # A run of up to this many stations, about 15 spans, is short. Its exact search may take some
    # seconds.
    short_run_stations: int = 1400
    short_run_work: int = 12_000_000
    # The exact search of a long run may take about as long as a beam search. It earns work for each
    # station that it passes, and starts with some in hand, so a search that stalls is stopped
    # early.
    work_per_station: int = 500
    head_start_stations: int = 2500
    # The fixed cost of the numpy calls for one block of stations.
    work_per_block: int = 3000

    # The labels of each type that a beam keeps for each station. A wider beam is tried only if the
    # last found nothing.
    beam_widths: tuple[float, ...] = (0.5, 4, 32)
    # A beam keeps at least this many, because a block of a short leg may have only one station.
    fewest_beam_labels: int = 8
    # A shortlist is this many times the beam. One that is too short is wasted work, since most
    # labels are dominated.
    shortlist_multiple: int = 8
    # A result that may be more than this share above the cheapest gets a second pass, with a wider
    # beam.
    accepted_gap: float = 0.005
    second_beam_width: float = 6
    # On a long run the second beam is narrower, so that it takes about a second: this is its width
    # times the stations.
    second_beam_labels: int = 16_000


SETTINGS = SearchSettings()


class OutOfWork(Exception):
    """The exact passes over a run have used up their budget."""


class WorkBudget:
    """The work that all the exact passes over one run may do together."""

    def __init__(self, station_count: int, settings: SearchSettings) -> None:
        self._settings = settings
        self._allowed = settings.short_run_work if station_count <= settings.short_run_stations else 0
        self._spent = 0
        self._stations_passed = 0

    def start_pass(self) -> None:
        self._stations_passed = 0
        self.earn(self._settings.head_start_stations)

    def earn(self, station_count: int) -> None:
        """Note that the pass has moved on by so many stations. Only the pass that gets furthest adds to the budget."""
        self._stations_passed += station_count
        self._allowed = max(self._allowed, self._settings.work_per_station * self._stations_passed)

    def spend(self, extension_count: int, span_count: int) -> None:
        """Count the work of one block, and raise `OutOfWork` if it is too much. Pricing a span is a quarter unit."""
        self._spent += self._settings.work_per_block + extension_count + span_count // 4
        if self._spent > self._allowed:
            raise OutOfWork


@dataclass(frozen=True)
class Beam:
    """Keeps only the most promising labels of a block: `width` for each station. A lower score is more promising."""

    width: float
    settings: SearchSettings

    def best(self, scores: np.ndarray, station_count: int) -> np.ndarray:
        """The indices of the lowest scores."""
        return scores.argsort(kind="stable")[: self._size(station_count)]

    def best_undominated(self, candidates: Candidates, rankings: list[np.ndarray], station_count: int) -> np.ndarray:
        """The indices of the undominated candidates that are among the best by any of the rankings, which are scores.

        Dominance is the slow part, so it is tested only on a shortlist of the best candidates. That
        loses nothing, because a label never has a worse score than one that it dominates. The list
        grows until it fills the beam.
        """
        size = self._size(station_count)
        length = size * self.settings.shortlist_multiple
        while length < len(candidates.cost):
            is_listed = np.array([scores <= np.partition(scores, length)[length] for scores in rankings])
            undominated = candidates.undominated(np.any(is_listed, axis=0))
            if is_listed[:, undominated].sum(axis=1).min() >= size:
                break
            length *= self.settings.shortlist_multiple
        else:
            undominated = candidates.undominated(np.ones(len(candidates.cost), bool))
        in_beam = np.zeros(len(undominated), bool)
        for scores in rankings:
            in_beam[self.best(scores[undominated], station_count)] = True
        return undominated[in_beam]

    def _size(self, station_count: int) -> int:
        return max(int(self.width * station_count), self.settings.fewest_beam_labels)


@dataclass(frozen=True)
class Pruning:
    """What one pass drops besides dominated labels. An exact pass has a budget, and any other has a beam."""

    cost_limit: float  # a label is dropped if its cost plus its cost-to-go is above this
    beam: Beam | None = None
    budget: WorkBudget | None = None
