"""Recombines all the plans seen so far.

Where a site holds only a few demands, filling it well is a packing puzzle that local search seldom solves for every
site at once. So each site's bundle of demands is kept, from any plan, and a small MILP picks the cheapest cover.
"""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from ..milp import Deadline, just_below, solve
from ..program import Builder
from .problem import Problem
from .relaxation import Weighted

MOST_BUNDLES = 2500
MOST_IN_BUNDLE = 6  # on average; larger ones rarely fit together


class Bundles:
    def __init__(self, problem: Problem, weighted: Weighted) -> None:
        self._problem = problem
        self._link = weighted.link
        self._site = np.append(weighted.site, 0.0)
        self._seen: dict[tuple[int, tuple[int, ...]], float] = {}  # the cost of the best plan that had each

    def add(self, plan: np.ndarray) -> None:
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
        problem = self._problem
        build = Builder()
        scale = 1e4 / least
        bundles = sorted(self._seen, key=self._seen.__getitem__)[:MOST_BUNDLES]
        column = np.array([column for column, _ in bundles])
        owner = np.repeat(np.arange(len(bundles)), [len(demands) for _, demands in bundles])
        demand = np.concatenate([demands for _, demands in bundles])
        cost = self._site[column] + np.bincount(owner, self._link[demand, column[owner]])
        taken = build.variables(len(bundles), high=1.0, cost=np.minimum(cost * scale, 2e4), integer=True)
        build.put(build.rows(len(problem.demands), low=1.0)[demand], taken[owner])
        build.put(build.rows(problem.nowhere + 1, high=1.0)[column], taken)
        limits = problem.limits
        for each, most in ((np.ones(problem.nowhere), limits.max_sites), (problem.fixed_cost, limits.budget)):
            if 0 < most < each.sum():
                build.put(build.rows(1, high=1.0), taken, np.append(each / most, 0.0)[column])
        found = solve(build.program(), deadline, progress, just_below(1e4))
        if found.x is None:
            return None
        offered = np.full(self._link.shape, np.inf)
        links = demand[found.x[owner] > 0], column[owner][found.x[owner] > 0]
        offered[links] = self._link[links]
        return np.asarray(offered.argmin(axis=1))
