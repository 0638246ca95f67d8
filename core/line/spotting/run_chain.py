"""Joins the runs of a line, by choosing the level of the tower at each end of a run.

Each run has a table of costs [start level, end level], which starts as the lower bounds of its
relaxation. The cheapest levels under those tables are a small shortest path problem. If towers are
known for every entry that those levels use, the line is solved, since no other entry can turn out
lower than its bound. Otherwise a label search finds the missing towers and raises some bounds, and
the levels are chosen again. So the slow search runs only where it can matter.
"""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from .label_search import LabelSearch, SearchResult
from .run import Run, Tower
from .shortest_path import ShortestPaths, towers_at_lower_bound

# Added to a raised bound, as a share of the most expensive tower, so that a tie goes to towers that
# are known.
_TIE_BREAK = 1e-6

Levels = tuple[int, int]  # at the start and the end of a run


class RunSolver:
    """The two ways to solve a run. It keeps their results, because many lines may share the run."""

    def __init__(self, run: Run, paths: ShortestPaths) -> None:
        self.run = run
        self.lower_bounds = paths.costs + run.sections.whole_run_cost  # [start level, end level]
        self._paths = paths
        self._from_relaxation: dict[Levels, list[Tower] | None] = {}
        self._searched: dict[bytes, SearchResult] = {}

    def from_relaxation(self, levels: Levels) -> list[Tower] | None:
        """Towers that cost just the lower bound, if the shortest path gives them."""
        if levels not in self._from_relaxation:
            self._from_relaxation[levels] = towers_at_lower_bound(self.run, self._paths.nodes(*levels))
        return self._from_relaxation[levels]

    def search(self, start_costs: np.ndarray, end_costs: np.ndarray, progress: Progress) -> SearchResult:
        """The cheapest towers, if each level at the start and at the end costs this much more."""
        key = start_costs.tobytes() + end_costs.tobytes()
        if key not in self._searched:
            self._searched[key] = LabelSearch(self.run, self._paths, start_costs, end_costs, progress).solve()
        return self._searched[key]


def cheapest_chain(
    solvers: list[RunSolver], end_prices: list[np.ndarray], progress: Progress
) -> list[list[Tower]] | None:
    """The towers of each run, or None if there are none that keep the rules.

    `end_prices` has, for the start of each run and for the end of the line, the least price of a
    tower at each level.
    """
    tables = [_CostTable(solver) for solver in solvers]
    while True:
        progress.check()
        # [run end][level]: the least cost from there to the end of the line, with the tower there.
        cost_after = [end_prices[-1]]
        for table, prices in zip(tables[::-1], end_prices[-2::-1]):
            cost_after.append((table.costs + cost_after[-1]).min(axis=1) + prices)
        cost_after.reverse()
        if cost_after[0].min() == np.inf:
            return None

        chain = []
        cost_before = end_prices[0]
        start_level = int(cost_after[0].argmin())
        for end, table in enumerate(tables, 1):
            end_level = int((table.costs[start_level] + cost_after[end]).argmin())
            levels = (start_level, end_level)
            towers = table.known_towers(levels)
            if towers is None:
                table.search(levels, cost_before, cost_after[end], progress)
            else:
                chain.append(towers)
            cost_before = (cost_before[:, None] + table.costs).min(axis=0) + end_prices[end]
            start_level = end_level
        if len(chain) == len(tables):
            return chain


class _CostTable:
    """What is known of one run in one line. An entry of `costs` is exact if its towers are known, or else a bound."""

    def __init__(self, solver: RunSolver) -> None:
        self.costs = solver.lower_bounds.copy()
        self._solver = solver
        self._towers: dict[Levels, list[Tower]] = {}
        self._searched: set[Levels] = set()

    def known_towers(self, levels: Levels) -> list[Tower] | None:
        if levels not in self._towers and (towers := self._solver.from_relaxation(levels)):
            self._towers[levels] = towers
        return self._towers.get(levels)

    def search(self, wanted: Levels, cost_before: np.ndarray, cost_after: np.ndarray, progress: Progress) -> None:
        """Run the label search, because the towers of the `wanted` entry are not known.

        The first search covers all levels at once, each priced by what the rest of the line then
        costs. If the same entry is wanted again, the search covers that entry alone. That settles
        it, so the chain's loop always ends.
        """
        if wanted in self._searched:
            every_level = np.arange(len(self.costs))
            start_costs = np.where(every_level == wanted[0], 0.0, np.inf)
            end_costs = np.where(every_level == wanted[1], 0.0, np.inf)
        else:
            start_costs = cost_before - cost_before.min()
            end_costs = cost_after - cost_after.min()
        self._searched.add(wanted)
        self._record(self._solver.search(start_costs, end_costs, progress), start_costs, end_costs)

    def _record(self, result: SearchResult, start_costs: np.ndarray, end_costs: np.ndarray) -> None:
        """The best solution for an end level settles one entry, and bounds the entries of all other start levels."""
        tie_break = _TIE_BREAK * self._solver.run.model.penalties.price_unit
        for end in np.flatnonzero(end_costs < np.inf).tolist():
            solution = result.solutions.get(end)
            least_cost = solution.cost if solution else result.bound_on_others - end_costs[end]
            for start in np.flatnonzero(start_costs < np.inf).tolist():
                run_cost = least_cost - start_costs[start]
                if solution and solution.towers[0].level == start:
                    self.costs[start, end] = run_cost
                    self._towers[start, end] = solution.towers
                elif (start, end) not in self._towers:
                    self.costs[start, end] = max(self.costs[start, end], run_cost + tie_break)
