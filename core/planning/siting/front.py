"""The whole front, by ε-constraints.

What no known plan beats is a union of boxes, each below one corner. A MILP minimises one objective with a corner's
other values as ceilings. It finds a new plan, which splits the boxes that it lies in, or proves that box empty, and
with it any box under the same ceilings. The front is complete when no box is left.
"""

from __future__ import annotations

import math

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from .exact import AXES, Solver
from .problem import OBJECTIVES

RESOLUTION = 2e-6  # HiGHS cannot tell apart values that are closer than this share
_HOPELESS_AFTER = 10  # MILPs, by when their speed is known


class FrontSearch:
    """Can be run, left and run again. Plans that reach the archive meanwhile are taken into account."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._archive = solver.archive
        problem = solver.problem
        self._corners = np.full((1, len(OBJECTIVES)), np.inf)  # inclusive
        self._known: set[bytes] = set()
        self._searched: list[np.ndarray] = []  # no plan but those known lies at or below one of these
        self._spent_s = 0.0
        self._solves = 0
        # Ties in the minimised objective give plans that are beaten later, so take the one with the most values.
        self._minimised = max(
            problem.contested,
            key=lambda each: len(np.unique(np.append(problem.link_losses[each], problem.site_losses[each]))),
        )

    @property
    def complete(self) -> bool:
        return not len(self._corners)

    def run(self, deadline: Deadline, progress: Progress, may_give_up: bool = False, most: float = math.inf) -> None:
        """With `may_give_up`, stop once the open boxes would clearly take longer than is left. `most` is of MILPs."""
        postponed: set[bytes] = set()
        while self._update(deadline, progress) and self._solves < most:
            mean_s = self._spent_s / max(self._solves, 1)
            if may_give_up and self._solves >= _HOPELESS_AFTER and len(self._corners) * mean_s > 4 * deadline.left_s:
                return
            waiting = [index for index in self._largest_first() if self._corners[index].tobytes() not in postponed]
            if not waiting:
                return
            corner = self._corners[waiting[0]]
            ceiling = np.where(AXES[self._minimised] > 0, np.inf, corner)
            share = deadline.within(deadline.left_s / min(len(waiting), 3))
            least, proved = self._solver.minimise(AXES[self._minimised], share, ceiling)
            self._spent_s = self._spent_s + share.elapsed_s
            self._solves = self._solves + 1
            if not proved:
                postponed.add(corner.tobytes())
                continue
            ceiling[self._minimised] = _below(np.array(least))
            self._searched.append(ceiling)
            self._corners = self._corners[~(self._corners <= ceiling).all(axis=1)]

    def _update(self, deadline: Deadline, progress: Progress) -> bool:
        """Split the boxes round the plans that are new. True if there is more to do, and time for it."""
        for losses in self._archive.losses:
            if losses.tobytes() not in self._known:
                progress.check()
                if deadline.passed:
                    return False
                self._known.add(losses.tobytes())
                self._split(losses)
        self._corners = self._corners[(self._corners >= self._solver.floor).all(axis=1)]
        return not self.complete and not deadline.passed

    def _split(self, losses: np.ndarray) -> None:
        below = _below(losses)
        inside = (self._corners > below).all(axis=1)
        split = self._corners[inside]
        self._corners = self._corners[~inside]
        for objective in np.flatnonzero(below >= self._solver.floor):
            parts = np.unique(np.where(AXES[objective] > 0, below, split), axis=0)
            others = np.vstack([self._corners[self._corners[:, objective] == below[objective]], *self._searched])
            covered = (parts[:, None] <= others).all(axis=2).any(axis=1)
            covered |= (parts[:, None] <= parts).all(axis=2).sum(axis=1) > 1
            self._corners = np.vstack([self._corners, parts[~covered]])

    def _largest_first(self) -> np.ndarray:
        """So that a front that is cut short is evenly spread."""
        losses = self._archive.losses
        contested = self._solver.problem.contested
        if not len(losses):
            return np.arange(len(self._corners))
        sides = (self._corners - losses.min(axis=0)) / self._archive.spread
        return np.argsort(-np.clip(sides[:, contested], 0.01, 1.1).prod(axis=1), kind="stable")


def _below(losses: np.ndarray) -> np.ndarray:
    return np.where(losses > 0, losses * (1 - RESOLUTION), -1.0)
