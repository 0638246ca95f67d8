"""The plans that no other plan found so far beats."""

from __future__ import annotations

import numpy as np

from .problem import OBJECTIVES, Problem


class Archive:
    """Every method hands its plans in here, and only those that keep the limits get through."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.plans: list[np.ndarray] = []
        self.losses = np.empty((0, len(OBJECTIVES)))
        self.additions = 0

    def add(self, plan: np.ndarray) -> None:
        losses = self.problem.losses(plan)
        if (self.losses <= losses).all(axis=1).any() or not self.problem.keeps_limits(plan):
            return
        beaten = (losses <= self.losses).all(axis=1)
        for index in np.flatnonzero(beaten)[::-1]:
            del self.plans[index]
        self.plans.append(plan)
        self.losses = np.vstack([self.losses[~beaten], losses])
        self.additions += 1

    def best(self, weights: np.ndarray) -> int:
        """The plan with the least weighted loss. A tie goes to the lower objectives in their order."""
        return int(np.lexsort([*self.losses.T[::-1], self.losses @ weights])[0])

    def ends(self) -> list[int]:
        """The best plan in each contested objective."""
        return [self.best(axis) for axis in np.eye(len(OBJECTIVES))[self.problem.contested]]

    @property
    def spread(self) -> np.ndarray:
        """Each objective's range, or its typical size while it has none."""
        spread = np.ptp(self.losses, axis=0) if self.plans else np.zeros(len(OBJECTIVES))
        return np.where(spread > 0, spread, self.problem.typical)

    def compromise_weights(self) -> np.ndarray:
        """The LP-metric is Σ |value - optimum| / optimum. Where an optimum is zero, the range stands in for it.

        That range is over the plans that are best in one objective, so it does not change as the front fills in.
        """
        corners = [self.plans[index] for index in self.ends()]
        values = np.nan_to_num([self.problem.values(plan) for plan in corners])
        optimum = values[np.argmin([self.problem.losses(plan) for plan in corners], axis=0), range(len(OBJECTIVES))]
        scale = np.where(optimum > 0, optimum, np.ptp(values, axis=0))
        return 1 / np.where(scale > 0, scale, self.problem.typical)

    def spaced(self, count: int, kept: list[int]) -> list[int]:
        """`kept`, and then each time the plan farthest from all those chosen, up to `count`."""
        points = self.losses / self.spread
        chosen = list(dict.fromkeys(kept))
        gaps = np.min([np.abs(points - points[index]).sum(axis=1) for index in chosen], axis=0)
        while len(chosen) < min(count, len(points)):
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.abs(points - points[chosen[-1]]).sum(axis=1))
        return chosen
