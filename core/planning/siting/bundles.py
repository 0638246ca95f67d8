"""Recombines all the plans seen so far.

Where a site holds only a few demands, filling it well is a packing problem that local search seldom
solves for every site at once. So each site's *bundle* of demands is kept, from any plan, and a small
set covering MILP picks the cheapest bundles that serve every demand.
"""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from ..milp import Deadline, just_below, solve
from ..program import Builder, Program
from .problem import Problem
from .relaxation import Weighted

MOST_BUNDLES = 2500
MOST_IN_BUNDLE = 6  # on average; larger ones rarely fit together
_BEST_COST = 1e4  # costs are scaled so that the best plan has this, whatever the user's units


class Bundles:
    """The bundles of the plans seen so far, under one weighting of the objectives."""

    def __init__(self, problem: Problem, weighted: Weighted) -> None:
        self._problem = problem
        self._link = weighted.link
        self._site = np.append(weighted.site, 0.0)
        # For each bundle (a column and its demands), the cost of the best plan that had it.
        self._seen: dict[tuple[int, tuple[int, ...]], float] = {}

    def add(self, plan: np.ndarray) -> None:
        """Keep the plan's bundles, if they are small enough."""
        columns = np.unique(plan)
        if len(plan) <= MOST_IN_BUNDLE * len(columns):
            cost = self._link[np.arange(len(plan)), plan].sum() + self._site[columns].sum()
            for column in columns.tolist():
                bundle = column, tuple(np.flatnonzero(plan == column).tolist())
                self._seen[bundle] = min(cost, self._seen.get(bundle, cost))

    def recombine(self, deadline: Deadline, progress: Progress) -> np.ndarray | None:
        """A plan that beats all those added, if their bundles make one."""
        least = min(self._seen.values(), default=0.0)
        if not least:
            return None
        bundles = sorted(self._seen, key=self._seen.__getitem__)[:MOST_BUNDLES]
        column = np.array([column for column, _ in bundles])
        # `owner` and `demand` have one entry for each demand in each bundle.
        owner = np.repeat(np.arange(len(bundles)), [len(demands) for _, demands in bundles])
        demand = np.concatenate([demands for _, demands in bundles])
        cost = self._site[column] + np.bincount(owner, self._link[demand, column[owner]])
        scaled_cost = np.minimum(cost * (_BEST_COST / least), 2 * _BEST_COST)
        program = _cover(self._problem, scaled_cost, column, owner, demand)
        found = solve(program, deadline, progress, just_below(_BEST_COST))
        if found.x is None:
            return None
        # A demand that is in several of the chosen bundles takes the cheapest.
        chosen = found.x[owner] > 0
        links = demand[chosen], column[owner[chosen]]
        offered = np.full(self._link.shape, np.inf)
        offered[links] = self._link[links]
        return offered.argmin(axis=1)


def _cover(problem: Problem, cost: np.ndarray, column: np.ndarray, owner: np.ndarray, demand: np.ndarray) -> Program:
    """The MILP that covers every demand, with at most one bundle for each column."""
    builder = Builder()
    taken = builder.variables(len(cost), high=1.0, cost=cost, integer=True)
    covered = builder.rows(len(problem.demands), low=1.0)
    builder.put(covered[demand], taken[owner])
    used_once = builder.rows(problem.nowhere + 1, high=1.0)
    builder.put(used_once[column], taken)
    site_count = np.ones(problem.nowhere), problem.limits.max_sites
    budget = problem.fixed_cost, problem.limits.budget
    for per_site, most in (site_count, budget):
        if 0 < most < per_site.sum():
            builder.put(builder.rows(1, high=1.0), taken, np.append(per_site / most, 0.0)[column])
    return builder.program()
