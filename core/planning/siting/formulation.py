"""The siting problem as a MILP: one binary for each site, and one for each choice that a demand has."""

from __future__ import annotations

import math

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from ..program import Builder, Program
from .branching import solve_by_sites
from .problem import INCLUSIVE, OBJECTIVES, Problem

NO_CEILING = np.full(len(OBJECTIVES), np.inf)


class Formulation:
    """The plans with losses up to `ceiling` and a weighted loss up to `cutoff`, made of the `usable` choices."""

    def __init__(
        self, problem: Problem, usable: np.ndarray, weights: np.ndarray, ceiling: np.ndarray, cutoff: float
    ) -> None:
        def fits(losses: np.ndarray) -> np.ndarray:
            return np.asarray((ceiling >= losses.T).all(axis=1) & (weights @ losses <= cutoff))

        # What is too dear by itself is left out, so a prohibitive price cannot drown the others in the tolerances.
        self.may_open = fits(problem.site_losses)
        demand, column = np.nonzero(usable & np.append(self.may_open, True))
        links = problem.link_losses[:, demand, column]
        kept = fits(links)
        self.problem = problem
        self.demand = demand[kept]
        self.column = column[kept]
        self.losses = np.hstack([problem.site_losses * self.may_open, links[:, kept]])
        self.ceiling = ceiling
        self.cutoff = cutoff
        self.cost = weights @ self.losses

    def minimise(self, deadline: Deadline, progress: Progress) -> tuple[np.ndarray | None, float, bool]:
        """The best plan found; a weighted loss that no plan is below; and whether the search finished."""
        problem = self.problem
        if len(np.unique(self.demand)) < len(problem.demands):
            return None, math.inf, True
        scale = _scale(self.cutoff if math.isfinite(self.cutoff) else self.cost.max(), 3, 6)
        cutoff = min(self.cutoff * scale, self.cost.sum() * scale + 1)
        excluded: list[np.ndarray] = []
        while True:
            program = self._program(scale, excluded)
            found = solve_by_sites(program, problem.nowhere, cutoff, deadline, progress)
            if found.x is None:
                return None, found.bound / scale, found.proved
            chosen = np.flatnonzero(found.x[problem.nowhere :])
            plan = self.column[chosen]
            if problem.keeps_limits(plan) and (problem.losses(plan) <= self.ceiling).all():
                return plan, found.bound / scale, found.proved
            excluded.append(chosen)  # it passed only within the solver's tolerance

    def _program(self, cost_scale: float, excluded: list[np.ndarray]) -> Program:
        problem = self.problem
        limits = self.problem.limits
        build = Builder()
        high = np.append(self.may_open, np.ones(len(self.demand)))
        every = build.variables(len(high), high=high, cost=self.cost * cost_scale, integer=True)
        sites = every[: problem.nowhere]
        choices = every[problem.nowhere :]
        build.put(build.rows(len(problem.demands), 1.0, 1.0)[self.demand], choices)
        served = self.column != problem.nowhere
        build.constrain((choices[served], 1.0), (sites[self.column[served]], -1.0), high=0.0)

        def cap(variables: np.ndarray, factors: np.ndarray, most: float) -> None:
            if most < np.maximum(factors, 0).sum():
                scale = _scale(abs(most), 1, 4)
                build.put(build.rows(1, high=most * scale), variables[factors != 0], factors[factors != 0] * scale)

        amount = problem.amount[self.demand]
        scale = _scale(problem.amount.max(), 1, 4)
        capacity = build.rows(problem.nowhere, high=0.0)
        build.put(capacity[self.column[served]], choices[served], amount[served] * scale)
        build.put(capacity, sites, -problem.room[:-1] * scale)
        cap(choices[~served], amount[~served], problem.room[-1])
        cap(sites, np.ones(len(sites)), limits.max_sites)
        cap(sites, problem.fixed_cost * self.may_open, limits.budget)
        if problem.room[-1] * INCLUSIVE < problem.total:
            # Implied by the rest, but HiGHS derives much stronger cuts when it is spelt out.
            cap(sites, -problem.room[:-1], problem.room[-1] - problem.total)
        for losses, most in zip(self.losses, self.ceiling):
            cap(every, losses, most)
        for chosen in excluded:
            cap(choices[chosen], np.ones(len(chosen)), len(chosen) - 1)
        return build.program()


def _scale(size: float, least: int, most: int) -> float:
    """The power of ten that brings `size` to between 10**least and 10**most.

    HiGHS's tolerances are absolute, and users' units are anything. Whole numbers mostly stay whole, which it uses.
    """
    digits = math.log10(size) if size > 0 else least
    return 10.0 ** (max(math.ceil(least - digits), 0) - max(math.ceil(digits - most), 0))
