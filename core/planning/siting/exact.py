"""Finds the best plan under one weighting, and so each objective's optimum and the compromise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...pareto import no_worse
from ...progress import Progress
from ..milp import Deadline, just_below
from .archive import Archive
from .formulation import NO_CEILING, Formulation
from .problem import AXES, OBJECTIVES
from .relaxation import Weighted, relax

MOST_CHOICES = 12_000  # in one MILP, since Cancel has to wait for an LP
_FEW_CHOICES = 150  # HiGHS solves these sooner than the relaxation would reduce them
_RELAXATION_STEPS = 250


class Minimum(NamedTuple):
    """What is known of the least weighted loss."""

    bound: float  # no plan has less; infinite if there is no plan
    proved: bool  # the archive has a plan that meets the bound, or there is no plan


class Solver:
    """Solves MILPs that look for better plans than the archive's, and adds them to it."""

    def __init__(self, archive: Archive, progress: Progress) -> None:
        self.archive = archive
        self.problem = archive.problem
        self.progress = progress
        self.floor = np.zeros(len(OBJECTIVES))  # a proved lower bound on each loss
        self.compromise_proved = False
        self.solves = 0

    def minimise(self, weights: np.ndarray, deadline: Deadline, ceiling: np.ndarray = NO_CEILING) -> Minimum:
        """Seek the least weighted loss among the plans whose losses are all within `ceiling`."""
        problem = self.problem
        known = self._least_known(weights, ceiling)
        if not problem.allowed.any(axis=1).all():
            return Minimum(math.inf, True)
        if known <= weights @ self.floor:
            return Minimum(known, True)
        if deadline.passed:
            return Minimum(float(weights @ self.floor), False)
        self.solves += 1
        usable, relaxed_bound, omitted_bound = self._reduce(weights, known, deadline)
        formulation = Formulation(problem, usable, weights, ceiling, cutoff=known * just_below(1.0))
        plan, milp_bound, finished = formulation.minimise(deadline, self.progress)
        if plan is not None:
            self.archive.add(plan)
        known = self._least_known(weights, ceiling)
        if (finished and known <= omitted_bound) or relaxed_bound >= known * just_below(1.0):
            return Minimum(known, True)
        bound = max(min(milp_bound, omitted_bound), relaxed_bound)
        return Minimum(min(bound, known), False)

    def proves_infeasible(self, deadline: Deadline) -> bool:
        """Look for any plan at all. True if it is proved that there is none."""
        return self.minimise(np.zeros(len(OBJECTIVES)), deadline).bound == math.inf

    def optimise_each(self, deadline: Deadline) -> None:
        """Find each objective's optimum, a good plan among those that reach it, and the compromise."""
        contested = self.problem.contested
        # With several objectives, each leaves part of its share of time for the later steps.
        divisor = 1.5 if len(contested) > 1 else 1
        for turn, objective in enumerate(contested):
            turns_left = len(contested) - turn
            share = deadline.within(deadline.left_s / turns_left / divisor)
            bound = self.minimise(AXES[objective], share).bound
            self.floor[objective] = max(self.floor[objective], bound)
        if not self.archive.plans or len(contested) == 1:
            return
        for turn, objective in enumerate(contested):
            turns_left = len(contested) - turn + 1  # the last is the compromise
            ceiling = np.where(AXES[objective] > 0, self.archive.losses.min(axis=0), np.inf)
            tie_breaker = next(other for other in contested if other != objective)
            self.minimise(AXES[tie_breaker], deadline.within(deadline.left_s / turns_left), ceiling)
        compromise = self.minimise(self.archive.compromise_weights(), deadline)
        self.compromise_proved = compromise.proved and self.all_proved

    @property
    def all_proved(self) -> bool:
        """Whether the archive holds the proved optimum of every objective."""
        return bool(self.archive.plans and (self.archive.losses.min(axis=0) <= self.floor).all())

    def _reduce(self, weights: np.ndarray, known: float, deadline: Deadline) -> tuple[np.ndarray, float, float]:
        """Use the Lagrangian relaxation to leave choices out of the MILP.

        Returns a mask of the choices kept, a lower bound on all plans, and a lower bound on the
        plans that need a choice which was left out only to keep the MILP small.
        """
        problem = self.problem
        if problem.allowed.sum() <= _FEW_CHOICES:
            return problem.allowed, 0.0, math.inf
        weighted = Weighted.of(problem, weights)
        relaxed = relax(problem, weighted, _RELAXATION_STEPS, deadline, self.progress)
        usable = problem.allowed & (relaxed.link_bound <= known)
        if usable.sum() <= MOST_CHOICES:
            return usable, relaxed.bound, math.inf
        kept = relaxed.promising(usable, MOST_CHOICES)
        return kept, relaxed.bound, relaxed.link_bound[usable & ~kept].min(initial=math.inf)

    def _least_known(self, weights: np.ndarray, ceiling: np.ndarray) -> float:
        losses = self.archive.losses
        within = no_worse(losses, ceiling[None])[:, 0]
        return float((losses[within] @ weights).min(initial=math.inf))
