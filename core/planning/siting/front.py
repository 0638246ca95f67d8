"""Finds the whole Pareto front by the ε-constraint method.

The region that no known plan dominates is a union of boxes, each lying below one *corner*. A MILP
minimises one objective, with a corner's other values as ceilings. Either it finds a new plan, which
splits the boxes that contain it, or it proves that box empty, together with any other box under
the same ceilings. The front is complete when no box is left.
"""

from __future__ import annotations

import math

import numpy as np

from ...pareto import no_worse
from ...progress import Progress
from ..milp import Deadline
from .exact import Solver
from .problem import AXES, OBJECTIVES, Problem

RESOLUTION = 2e-6  # HiGHS cannot tell apart values that are closer than this share
_TIMED_MILPS = 10  # after these, their mean time is used to predict the rest
_GIVE_UP_RATIO = 4  # of the predicted time to the time left
_MOST_TIME_SHARES = 3  # one MILP may use a third of the time left, or more if few boxes remain
_SIDE_LIMITS = (0.01, 1.1)  # of a box, in ranges of the front, so that its volume is finite and not 0


class FrontSearch:
    """A search that can be paused and resumed. It uses any plans that others add to the archive."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._archive = solver.archive
        problem = solver.problem
        self._corners = np.full((1, len(OBJECTIVES)), np.inf)  # each belongs to its box
        self._known: set[bytes] = set()  # the losses by which the boxes have been split
        self._searched: list[np.ndarray] = []  # the corners of boxes that hold no unknown plan
        self._spent_s = 0.0
        self._solves = 0
        # Ties in the minimised objective give plans that are dominated later, so few ties are best.
        self._minimised = max(problem.contested, key=lambda each: _distinct_losses(problem, each))

    @property
    def complete(self) -> bool:
        return not len(self._corners)

    def run(
        self, deadline: Deadline, progress: Progress, may_give_up: bool = False, most_milps: float = math.inf
    ) -> None:
        """Search the boxes, the largest first.

        With `may_give_up`, stop once they would clearly take more time than is left.
        """
        postponed: set[bytes] = set()
        while self._update(deadline, progress) and self._solves < most_milps:
            if may_give_up and self._cannot_finish(deadline):
                return
            corners = self._corners[self._largest_first()]
            waiting = [corner for corner in corners if corner.tobytes() not in postponed]
            if not waiting:
                return
            share = deadline.within(deadline.left_s / min(len(waiting), _MOST_TIME_SHARES))
            if not self._search_box(waiting[0], share):
                postponed.add(waiting[0].tobytes())

    def _cannot_finish(self, deadline: Deadline) -> bool:
        if self._solves < _TIMED_MILPS:
            return False
        mean_s = self._spent_s / self._solves
        return len(self._corners) * mean_s > _GIVE_UP_RATIO * deadline.left_s

    def _search_box(self, corner: np.ndarray, deadline: Deadline) -> bool:
        """Solve one MILP, and remove the boxes that it proves empty. False if time ran out."""
        axis = AXES[self._minimised]
        ceiling = np.where(axis > 0, np.inf, corner)
        least, proved = self._solver.minimise(axis, deadline, ceiling)
        self._spent_s += deadline.elapsed_s
        self._solves += 1
        if proved:
            ceiling[self._minimised] = _below(np.array(least))
            self._searched.append(ceiling)
            self._corners = self._corners[~no_worse(self._corners, ceiling[None])[:, 0]]
        return proved

    def _update(self, deadline: Deadline, progress: Progress) -> bool:
        """Split the boxes around the new plans. True if there is more to do, and time for it."""
        for losses in self._archive.losses:
            if losses.tobytes() not in self._known:
                progress.check()
                if deadline.passed:
                    return False
                self._known.add(losses.tobytes())
                self._split(losses)
        self._corners = self._corners[no_worse(self._solver.floor[None], self._corners)[0]]
        return not self.complete and not deadline.passed

    def _split(self, losses: np.ndarray) -> None:
        """Replace each box that contains this plan by its parts that beat the plan in one loss."""
        below = _below(losses)
        contains_plan = (self._corners > below).all(axis=1)
        split = self._corners[contains_plan]
        self._corners = self._corners[~contains_plan]
        for objective in np.flatnonzero(below >= self._solver.floor):
            parts = np.unique(np.where(AXES[objective] > 0, below, split), axis=0)
            # A part is redundant if it lies inside another part, an open box or a searched one.
            parts = parts[no_worse(parts, parts).sum(axis=1) == 1]
            same_height = self._corners[self._corners[:, objective] == below[objective]]
            covered = no_worse(parts, np.vstack([same_height, *self._searched])).any(axis=1)
            self._corners = np.vstack([self._corners, parts[~covered]])

    def _largest_first(self) -> np.ndarray:
        """The boxes in order of falling volume, so that an unfinished front is evenly spread."""
        losses = self._archive.losses
        if not len(losses):
            return np.arange(len(self._corners))
        sides = (self._corners - losses.min(axis=0)) / self._archive.spread
        volume = np.clip(sides[:, self._solver.problem.contested], *_SIDE_LIMITS).prod(axis=1)
        return np.argsort(-volume, kind="stable")


def _distinct_losses(problem: Problem, objective: int) -> int:
    losses = np.append(problem.link_losses[objective], problem.site_losses[objective])
    return len(np.unique(losses))


def _below(losses: np.ndarray) -> np.ndarray:
    """The largest losses that count as better than these. Nothing is better than 0."""
    return np.where(losses > 0, losses * (1 - RESOLUTION), -1.0)
