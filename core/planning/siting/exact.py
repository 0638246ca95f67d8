"""The best plan under one weighting and one set of ceilings: each objective's optimum, and the LP-metric compromise."""

from __future__ import annotations

import math

import numpy as np

from ...progress import Progress
from ..milp import Deadline, just_below
from .archive import Archive
from .formulation import NO_CEILING, Formulation
from .problem import OBJECTIVES
from .relaxation import Weighted, relax

AXES = np.eye(len(OBJECTIVES))
MOST_CHOICES = 12_000  # in one MILP, since Cancel has to wait for an LP
_FEW_CHOICES = 150  # HiGHS settles these sooner than the relaxation would thin them
_RELAXATION_STEPS = 250


class Solver:
    """Each plan found goes to the archive, whose best plan is the one to beat.

    `floor` holds what no plan's losses are below.
    """

    def __init__(self, archive: Archive, progress: Progress) -> None:
        self.archive = archive
        self.problem = archive.problem
        self.progress = progress
        self.floor = np.zeros(len(OBJECTIVES))
        self.compromise_proved = False
        self.solves = 0

    def minimise(self, weights: np.ndarray, deadline: Deadline, ceiling: np.ndarray = NO_CEILING) -> tuple[float, bool]:
        """A weighted loss that no plan within `ceiling` is below, and whether the archive has a plan that meets it.

        The bound is infinite, and proved, where there is no such plan.
        """
        problem = self.problem
        known = self._least(weights, ceiling)
        if not problem.allowed.any(axis=1).all():
            return math.inf, True
        if known <= weights @ self.floor:
            return known, True
        if deadline.passed:
            return float(weights @ self.floor), False
        self.solves += 1
        usable = problem.allowed
        least = 0.0
        beyond = math.inf
        cutoff = known * just_below(1.0)
        if usable.sum() > _FEW_CHOICES:
            relaxed = relax(problem, Weighted.of(problem, weights), _RELAXATION_STEPS, deadline, self.progress)
            usable = usable & (relaxed.link_bound <= known)
            least = relaxed.bound
            if usable.sum() > MOST_CHOICES:
                # The most promising choices alone. A plan with any other costs at least `beyond`.
                kept = relaxed.promising(usable, MOST_CHOICES)
                usable, beyond = kept, relaxed.link_bound[usable & ~kept].min(initial=math.inf)
        plan, bound, finished = Formulation(problem, usable, weights, ceiling, cutoff).minimise(deadline, self.progress)
        if plan is not None:
            self.archive.add(plan)
        known = self._least(weights, ceiling)
        if (finished and known <= beyond) or least >= known * just_below(1.0):
            return known, True
        return min(max(min(bound, beyond), least), known), False

    def optimise_each(self, deadline: Deadline) -> None:
        """Each objective alone; the cheapest plan among those that reach each optimum; and the compromise."""
        contested = self.problem.contested
        for turn, objective in enumerate(contested):
            share = deadline.within(deadline.left_s / (len(contested) - turn) / (1.5 if len(contested) > 1 else 1))
            self.floor[objective] = max(self.floor[objective], self.minimise(AXES[objective], share)[0])
        if not self.archive.plans or len(contested) == 1:
            return
        for turn, objective in enumerate(contested):
            ceiling = np.where(AXES[objective] > 0, self.archive.losses.min(axis=0), np.inf)
            second = next(other for other in contested if other != objective)
            self.minimise(AXES[second], deadline.within(deadline.left_s / (len(contested) + 1 - turn)), ceiling)
        self.compromise_proved = self.minimise(self.archive.compromise_weights(), deadline)[1] and self.all_proved

    @property
    def all_proved(self) -> bool:
        return bool(self.archive.plans and (self.archive.losses.min(axis=0) <= self.floor).all())

    def _least(self, weights: np.ndarray, ceiling: np.ndarray) -> float:
        losses = self.archive.losses
        return float((losses[(losses <= ceiling).all(axis=1)] @ weights).min(initial=math.inf))
