"""The Pareto front of all the plans found so far."""

from __future__ import annotations

import numpy as np

from ...pareto import no_worse
from .problem import AXES, OBJECTIVES, Problem


class Archive:
    """The plans that are within the limits and that no other dominates. Every method adds to it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.plans: list[np.ndarray] = []
        self.losses = np.empty((0, len(OBJECTIVES)))
        self.additions = 0

    def add(self, plan: np.ndarray) -> None:
        """Keep the plan, unless it breaks a limit or a known plan is at least as good."""
        losses = self.problem.losses(plan)[None]
        if no_worse(self.losses, losses).any() or not self.problem.keeps_limits(plan):
            return
        dominated = no_worse(losses, self.losses)[0]
        for index in np.flatnonzero(dominated)[::-1]:
            del self.plans[index]
        self.plans.append(plan)
        self.losses = np.vstack([self.losses[~dominated], losses])
        self.additions += 1

    def best(self, weights: np.ndarray) -> int:
        """The index of the plan with the least weighted loss. Ties go by each objective in turn."""
        return int(np.lexsort([*self.losses.T[::-1], self.losses @ weights])[0])

    def extremes(self) -> list[int]:
        """The index of the best plan in each contested objective."""
        return [self.best(AXES[objective]) for objective in self.problem.contested]

    @property
    def spread(self) -> np.ndarray:
        """Each objective's range, or its typical size while it has none."""
        spread = np.ptp(self.losses, axis=0) if self.plans else np.zeros(len(OBJECTIVES))
        return np.where(spread > 0, spread, self.problem.typical)

    def compromise_weights(self) -> np.ndarray:
        """The weights under which the best plan has the least LP-metric.

        That metric is Σ |value - optimum| / optimum. Where an optimum is zero, the objective's range
        replaces it. The range is over the extreme plans, so it stays the same as the front grows.
        """
        extremes = [self.plans[index] for index in self.extremes()]
        values = np.nan_to_num([self.problem.values(plan) for plan in extremes])
        best = np.argmin([self.problem.losses(plan) for plan in extremes], axis=0)
        optimum = values[best, range(len(OBJECTIVES))]
        scale = np.where(optimum > 0, optimum, np.ptp(values, axis=0))
        return 1 / np.where(scale > 0, scale, self.problem.typical)

    def spaced(self, count: int, kept: list[int]) -> list[int]:
        """The indices in `kept`, filled up to `count` by farthest-point sampling."""
        points = self.losses / self.spread
        chosen = list(dict.fromkeys(kept))
        gaps = np.min([np.abs(points - points[index]).sum(axis=1) for index in chosen], axis=0)
        while len(chosen) < min(count, len(points)):
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.abs(points - points[chosen[-1]]).sum(axis=1))
        return chosen
