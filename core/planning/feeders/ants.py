"""The ant colony optimisation of Roshanfekr, Doostfatemeh and Sadoghi Yazdi (2010).

As published, every ant deposits Q / cost of pheromone. Good designs differ by under 1 %, so
chance, not cost, decides the last choices. The default method therefore differs in four ways:

- Only the best ants deposit pheromone.
- Ants prefer cheap equipment.
- The pheromone has a lower limit.
- A colony that has converged is replaced by a new one.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from .model import Design, Model
from .trails import Trails, Walks

ANTS = 600

# The published method
RETRIES = 4  # in each round, for the ants whose designs broke a limit
MAX_ROUNDS = 3000
STEADY_ROUNDS = 100  # it stops once the mean cost over this many rounds...
STEADY_CHANGE = 1e-4  # ...changes by less than this share

# The default method
DEPOSITING_ANTS = 20  # the best of each round
ELITE_ANTS = 10  # the colony's best design deposits as much as this many more ants
COST_EXPONENTS = (8, 2, 20, 0)  # of each colony in turn: how strongly ants prefer cheap equipment
LEAST_PHEROMONE = 0.1  # as a share of the strongest trail...
LEAST_PHEROMONE_IN_ALL = 0.5  # ...or this divided by the number of nodes, if that is less
STALL_ROUNDS = 15  # without a better design, after which a colony is replaced
STALL_COLONIES = 4  # without a better design, after which the search ends


@dataclass
class Colony:
    """The cheapest design that any ant found, and the progress of the search.

    The lists have one entry for each round in which some ant's design was within the limits.
    """

    design: Design | None = None
    mean_cost: list[float] = field(default_factory=list)
    best_cost: list[float] = field(default_factory=list)


class _TimeUp(Exception):
    pass


def run_colony(
    model: Model, per_section: bool, published: bool, seed: int, deadline: Deadline, progress: Progress
) -> Colony:
    """Run the published or the default method until it converges or the deadline passes."""
    run = _Run(model, per_section, np.random.default_rng(seed), deadline, progress)
    try:
        if published:
            run.as_published()
        else:
            run.with_restarts()
    except _TimeUp:
        progress.warn("The ant colony reached TIME_LIMIT before it converged.")
    return run.colony


class _Run:
    def __init__(
        self, model: Model, per_section: bool, random: np.random.Generator, deadline: Deadline, progress: Progress
    ) -> None:
        self.colony = Colony()
        self._least_cost = np.inf
        self._model = model
        self._per_section = per_section
        self._random = random
        self._deadline = deadline
        self._progress = progress

    def as_published(self) -> None:
        trails = self._new_trails(cost_exponent=0)
        for _ in range(MAX_ROUNDS):
            walks = trails.walk(ANTS)
            for _ in range(RETRIES):
                if failed := ANTS - np.count_nonzero(walks.feasible):
                    walks += trails.walk(int(failed))
            self._record(walks)
            trails.deposit(walks.of(walks.feasible), least_share=0.0)
            if _is_steady(self.colony.mean_cost):
                return

    def with_restarts(self) -> None:
        stalled = 0
        for cost_exponent in itertools.cycle(COST_EXPONENTS):
            cost_before = self._least_cost
            self._converge(self._new_trails(cost_exponent))
            stalled = 0 if self._least_cost < cost_before else stalled + 1
            if stalled >= STALL_COLONIES:
                return

    def _new_trails(self, cost_exponent: float) -> Trails:
        return Trails(self._model, self._per_section, cost_exponent, self._random, self._progress)

    def _converge(self, trails: Trails) -> None:
        least_share = min(LEAST_PHEROMONE, LEAST_PHEROMONE_IN_ALL / len(self._model.feeder))
        best = trails.walk(1)
        stalled = 0
        while stalled < STALL_ROUNDS:
            walks = trails.walk(ANTS)
            self._record(walks)
            before = best
            best = (best + walks.best(1)).best(1)
            unchanged = best.cost[0] == before.cost[0] and best.excess[0] == before.excess[0]
            stalled = stalled + 1 if unchanged else 0
            elite = best.of(np.zeros(ELITE_ANTS, int))
            trails.deposit(walks.best(DEPOSITING_ANTS) + elite, least_share)

    def _record(self, walks: Walks) -> None:
        best = walks.best(1)
        if best.feasible[0]:
            if best.cost[0] < self._least_cost:
                self.colony.design = Design(best.conductor[:, 0], best.transformer[:, 0])
                self._least_cost = best.cost[0]
            self.colony.mean_cost.append(float(walks.cost[walks.feasible].mean()))
            self.colony.best_cost.append(float(self._least_cost))
        elapsed_s = self._deadline.elapsed_s
        self._progress.report(elapsed_s / (elapsed_s + self._deadline.left_s))
        if self._deadline.passed:
            raise _TimeUp


def _is_steady(means: list[float]) -> bool:
    """Whether the mean cost has stopped changing. It is noisy, so two periods are compared."""
    if len(means) < 2 * STEADY_ROUNDS:
        return False
    earlier = np.mean(means[-2 * STEADY_ROUNDS : -STEADY_ROUNDS])
    recent = np.mean(means[-STEADY_ROUNDS:])
    return bool(abs(earlier - recent) <= STEADY_CHANGE * recent)
