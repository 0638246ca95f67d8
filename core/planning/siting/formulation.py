"""The siting problem as a MILP, with one binary for each site and one for each choice."""

from __future__ import annotations

import math

import numpy as np

from ...pareto import no_worse
from ...progress import Progress
from ..milp import Deadline
from ..program import Builder, Program
from .branching import solve_by_sites
from .problem import INCLUSIVE, OBJECTIVES, Problem

NO_CEILING = np.full(len(OBJECTIVES), np.inf)
# HiGHS's tolerances are absolute, so values are scaled to lie between these powers of ten.
_COST_POWERS = (3, 6)
_ROW_POWERS = (1, 4)


class Formulation:
    """A MILP over the plans that are made of the `usable` choices.

    Their losses must be within `ceiling`, and their weighted loss within `cutoff`.
    """

    def __init__(
        self, problem: Problem, usable: np.ndarray, weights: np.ndarray, ceiling: np.ndarray, cutoff: float
    ) -> None:
        def fits(losses: np.ndarray) -> np.ndarray:
            return no_worse(losses.T, ceiling[None])[:, 0] & (weights @ losses <= cutoff)

        # A site or a choice that is too costly by itself is left out. A huge price would otherwise
        # make the differences between the others smaller than the solver's tolerances.
        self.may_open = fits(problem.site_losses)
        demand, column = np.nonzero(usable & np.append(self.may_open, True))
        links = problem.link_losses[:, demand, column]
        kept = fits(links)
        self.problem = problem
        self.demand = demand[kept]
        self.column = column[kept]
        # (objectives, variables): first the sites, then the choices.
        self.losses = np.hstack([problem.site_losses * self.may_open, links[:, kept]])
        self.ceiling = ceiling
        self.cutoff = cutoff
        self.cost = weights @ self.losses

    def minimise(self, deadline: Deadline, progress: Progress) -> tuple[np.ndarray | None, float, bool]:
        """The best plan found, a lower bound on the weighted loss, and whether the search ended."""
        problem = self.problem
        if len(np.unique(self.demand)) < len(problem.demands):
            return None, math.inf, True
        scale = _scale(self.cutoff if math.isfinite(self.cutoff) else self.cost.max(), *_COST_POWERS)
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
        builder = Builder()
        high = np.append(self.may_open, np.ones(len(self.demand)))
        variables = builder.variables(len(high), high=high, cost=self.cost * cost_scale, integer=True)
        sites = variables[: problem.nowhere]
        choices = variables[problem.nowhere :]
        served = self.column != problem.nowhere
        site = self.column[served]
        amount = problem.amount[self.demand]

        one_choice_each = builder.rows(len(problem.demands), 1.0, 1.0)
        builder.put(one_choice_each[self.demand], choices)
        builder.constrain((choices[served], 1.0), (sites[site], -1.0), high=0.0)  # only open sites
        scale = _scale(problem.amount.max(), *_ROW_POWERS)
        capacity = builder.rows(problem.nowhere, high=0.0)
        builder.put(capacity[site], choices[served], amount[served] * scale)
        builder.put(capacity, sites, -problem.room[:-1] * scale)

        max_unserved = problem.room[-1]
        _limit(builder, choices[~served], amount[~served], max_unserved)
        _limit(builder, sites, np.ones(len(sites)), problem.limits.max_sites)
        _limit(builder, sites, problem.fixed_cost * self.may_open, problem.limits.budget)
        if max_unserved * INCLUSIVE < problem.total:
            # The open sites must hold enough. That is implied, but gives HiGHS much stronger cuts.
            _limit(builder, sites, -problem.room[:-1], max_unserved - problem.total)
        for losses, most in zip(self.losses, self.ceiling):
            _limit(builder, variables, losses, most)
        for chosen in excluded:
            _limit(builder, choices[chosen], np.ones(len(chosen)), len(chosen) - 1)
        return builder.program()


def _limit(builder: Builder, binaries: np.ndarray, factors: np.ndarray, most: float) -> None:
    """Add the row Σ factor × binary <= most, unless it can never be broken."""
    if most < np.maximum(factors, 0).sum():
        scale = _scale(abs(most), *_ROW_POWERS)
        used = factors != 0
        builder.put(builder.rows(1, high=most * scale), binaries[used], factors[used] * scale)


def _scale(size: float, least: int, most: int) -> float:
    """The power of ten that brings `size` to between 10**least and 10**most.

    With a power of ten, most whole numbers stay whole, which helps HiGHS.
    """
    digits = math.log10(size) if size > 0 else least
    up = max(math.ceil(least - digits), 0)
    down = max(math.ceil(digits - most), 0)
    return 10.0 ** (up - down)
