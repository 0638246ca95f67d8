"""Solves a run under all the rules, by passes of label setting.

An exact pass is quick if its cost limit is close to the lower bound, since few labels stay within
it. So the limit starts low and is raised until a pass finds a solution, which is then the cheapest.
On a long run, above all a level one, very many labels cost almost the same, and exact passes would
take minutes. When they have used up their budget of work, a beam search takes over. Its time is
proportional to the length of the run, but it may miss the cheapest solution.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...progress import Progress
from .label_setting import LabelSetting, Solution
from .pruning import NO_COST_LIMIT, SETTINGS, Beam, OutOfWork, Pruning, WorkBudget
from .run import Run
from .shortest_path import ShortestPaths


class SearchResult(NamedTuple):
    """The cheapest solution for some of the end levels, among them the best of all."""

    solutions: dict[int, Solution]  # by end level
    bound_on_others: float  # no solution for another end level costs less, with its start and end costs


class LabelSearch:
    """The search of one run. `start_costs` and `end_costs` are added to a solution for the levels at its two ends."""

    def __init__(
        self, run: Run, paths: ShortestPaths, start_costs: np.ndarray, end_costs: np.ndarray, progress: Progress
    ) -> None:
        self._run = run
        self._start_costs = start_costs
        self._end_costs = end_costs
        self._progress = progress
        self._costs_to_go = paths.costs_to_go(end_costs)
        self._relaxed_cost = float((start_costs[:, None] + paths.costs + end_costs).min())
        self._lower_bound = self._relaxed_cost + run.sections.whole_run_cost

    def solve(self) -> SearchResult:
        try:
            solutions, gap = self._exact_search()
        except OutOfWork:
            solutions = self._beam_search()
            gap = 0.0
        if not solutions:
            return SearchResult(solutions, np.inf)
        # An exact pass would have found any solution within its gap. After a beam search, the end
        # levels that it did not reach are taken to be no better than those that it did.
        return SearchResult(solutions, max(self._relaxed_cost + gap, *self._totals(solutions).values()))

    def _exact_search(self) -> tuple[dict[int, Solution], float]:
        """The solutions of the first pass that finds any, and how far above the lower bound that pass looked."""
        run = self._run
        budget = WorkBudget(run.station_count, SETTINGS)
        gap_unit = max(run.sections.surcharge, SETTINGS.least_gap_unit * run.model.penalties.price_unit)
        for gap in np.multiply(SETTINGS.gaps, gap_unit).tolist():
            budget.start_pass()
            cost_limit = min(self._lower_bound + gap, NO_COST_LIMIT)
            if solutions := self._one_pass(Pruning(cost_limit, budget=budget)):
                return solutions, gap
        return {}, np.inf

    def _beam_search(self) -> dict[int, Solution]:
        for width in SETTINGS.beam_widths:
            if solutions := self._beam_pass(width, NO_COST_LIMIT):
                return self._improved(solutions, width)
        return {}

    def _improved(self, solutions: dict[int, Solution], width: float) -> dict[int, Solution]:
        """The result of a second pass with a wider beam, if that is needed and there is time for it."""
        totals = self._totals(solutions)
        best_level = min(totals, key=totals.__getitem__)
        is_close = totals[best_level] - self._lower_bound <= SETTINGS.accepted_gap * solutions[best_level].cost
        second_width = min(SETTINGS.second_beam_width, SETTINGS.second_beam_labels / self._run.station_count)
        if is_close or second_width < 2 * width:
            return solutions
        return self._beam_pass(second_width, totals[best_level]) or solutions

    def _beam_pass(self, width: float, cost_limit: float) -> dict[int, Solution]:
        return self._one_pass(Pruning(cost_limit, beam=Beam(width, SETTINGS)))

    def _one_pass(self, pruning: Pruning) -> dict[int, Solution]:
        return LabelSetting(self._run, self._costs_to_go, pruning, self._progress).solve(self._start_costs)

    def _totals(self, solutions: dict[int, Solution]) -> dict[int, float]:
        return {level: solution.cost + self._end_costs[level] for level, solution in solutions.items()}
