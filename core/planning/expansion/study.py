"""The state that all methods share: each plan's shedding, the best plan, and the work done."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from ..milp import Deadline, Solution, solve_lp
from ..program import Program
from .models import Operation, operate
from .network import Model, Network
from .powerflow import within_ratings

PROVED_GAP = 1e-6  # a plan that is within this share of the bound is proved best
_MOST_CACHED_PLANS = 200_000
_TRIALS_PER_LP = 3  # this many plans tried by power flow count as the effort of one LP


class TimeUp(Exception):
    """The deadline came. The study holds the best plan so far."""


@dataclass(frozen=True)
class Milestone:
    """The state of the search at a moment when the best plan or the bound improved."""

    seconds: float
    lp_count: int
    cost: float
    shed_mw: float
    bound: float


class Study:
    """Evaluates the plans of one search, and keeps the best.

    A plan is an integer array: the new circuits of each corridor. Plans are ranked by the load
    that they shed, and then by cost. With `shortcuts`, each plan's shedding is cached, and a power
    flow replaces an LP where it can.
    """

    def __init__(
        self, network: Network, model: Model, deadline: Deadline, progress: Progress, shortcuts: bool = True
    ) -> None:
        self.network = network
        self.model = model
        self.deadline = deadline
        self.progress = progress
        self.shortcuts = shortcuts
        self.empty_plan = np.zeros_like(network.max_new)
        self.best = self.empty_plan
        self.best_shed_mw = math.inf
        self.least_shed_mw = 0.0  # no plan sheds less
        self.bound = 0.0  # no plan that sheds as little as the best costs less
        self.lp_count = 0
        self.trial_count = 0  # of plans tried by power flows alone
        self.lp_s = 0.0  # how long the last LP took
        self.timed_out = False
        self.history: list[Milestone] = []
        # Pseudocosts, which all branch and bound searches share: each corridor's number of splits,
        # and its summed rise of the bound per circuit, down and up.
        self.branch_counts = np.zeros(len(network.max_new))
        self.pseudocost_sums = np.zeros((2, len(network.max_new)))
        self._shed_mw: dict[bytes, float] = {}
        self._latest_key = b""
        # The dispatch at which power flows are tried. With redispatch, it is the last that worked.
        self._injection_mw = network.supply_mw - network.load_mw
        self.fixed_dispatch = abs(self._injection_mw.sum()) <= network.tolerance_mw

    @property
    def effort(self) -> float:
        """The work done, in LPs. Unlike the time taken, it is the same in every run."""
        return self.lp_count + self.trial_count / _TRIALS_PER_LP

    def cost(self, plan: np.ndarray) -> float:
        return float(self.network.cost @ plan)

    def excess_mw(self, shed_mw: float) -> float:
        """Shedding that might be avoided, rounded down so that solver noise does not rank plans."""
        tolerance_mw = 10 * self.network.tolerance_mw
        excess_mw = max(shed_mw - self.least_shed_mw, 0.0)
        return excess_mw // tolerance_mw * tolerance_mw if math.isfinite(excess_mw) else math.inf

    @property
    def served(self) -> bool:
        """Whether the best plan is known to shed the least."""
        return self.excess_mw(self.best_shed_mw) == 0

    @property
    def allowed_shed_mw(self) -> float:
        """The most that a plan may shed and still replace the best one."""
        if self.served and not self.least_shed_mw:
            return 0.0
        return max(self.best_shed_mw, self.least_shed_mw)

    @property
    def proved(self) -> bool:
        """Whether the best plan is known to be optimal."""
        return self.served and self.bound >= self.cost(self.best) * (1 - PROVED_GAP)

    def check(self) -> None:
        """Report progress, and raise `Cancelled` or `TimeUp` if the search must stop."""
        elapsed_s = self.deadline.elapsed_s
        self.progress.report(elapsed_s / (elapsed_s + self.deadline.left_s + 1e-9))
        if self.deadline.passed:
            raise TimeUp

    def solve(self, program: Program) -> Solution:
        """Solve and count one LP."""
        self.check()
        self.lp_count += 1
        solution = solve_lp(program, self.deadline)
        if not solution.proved:
            self.check()
        return solution

    def operate(
        self,
        model: Model,
        plan: np.ndarray,
        spare: np.ndarray | None = None,
        price: np.ndarray | None = None,
        overtime: bool = False,
    ) -> Operation | None:
        """Run `models.operate`, and record the plan's shedding if the result shows it.

        With `overtime` the LP runs even after the deadline, for a plan that must not be lost.
        """
        if not overtime:
            self.check()
        self.lp_count += 1
        clock = Deadline() if overtime else self.deadline.within(math.inf)
        operation = operate(self.network, model, plan, clock, spare, price)
        self.lp_s = clock.elapsed_s
        if operation is None:
            self.check()
        elif model == self.model and operation.wanted_mw.max() <= self.network.tolerance_mw:
            shed_mw = float(operation.shed_mw.sum())
            if spare is None or self.excess_mw(shed_mw) == 0:
                self._record(plan, shed_mw)
                if not self.fixed_dispatch and shed_mw <= self.network.tolerance_mw:
                    self._injection_mw = operation.injection_mw(self.network)
        return operation

    def shed_mw(self, plan: np.ndarray, overtime: bool = False) -> float:
        """The least load that the plan sheds. It is infinite if the network cannot run at all."""
        key = _key(plan)
        known = key in self._shed_mw and (self.shortcuts or key == self._latest_key)
        if not known and self.operate(self.model, plan, overtime=overtime) is None:
            return math.inf
        return self._shed_mw[key]

    def evidently_serves(self, plan: np.ndarray) -> bool | None:
        """Whether the plan sheds the least, or None if only an LP can tell."""
        if not self.shortcuts:
            return None
        key = _key(plan)
        if key in self._shed_mw:
            return self.excess_mw(self._shed_mw[key]) == 0
        if self.model != Model.DC or self.least_shed_mw > 0:
            return None
        self.check()
        if within_ratings(self.network, self.network.existing + plan, self._injection_mw):
            self._record(plan, 0.0)
            return True
        return False if self.fixed_dispatch else None

    def sheds_at_most(self, plan: np.ndarray, shed_mw: float) -> bool:
        verdict = self.evidently_serves(plan) if self.excess_mw(shed_mw) == 0 else None
        if verdict is not None:
            return verdict
        return self.shed_mw(plan) <= shed_mw + self.network.tolerance_mw

    def raise_bound(self, bound: float) -> None:
        """Take a newly proved lower bound on the cost, if it is better than the present one."""
        if bound > self.bound:
            self.bound = min(bound, self.cost(self.best))
            self._add_milestone()

    def _record(self, plan: np.ndarray, shed_mw: float) -> None:
        if len(self._shed_mw) > _MOST_CACHED_PLANS:
            self._shed_mw.clear()
        self._latest_key = _key(plan)
        self._shed_mw[self._latest_key] = shed_mw
        if self._rank(plan, shed_mw) < self._rank(self.best, self.best_shed_mw):
            self.best = plan.copy()
            self.best_shed_mw = shed_mw
            self.bound = min(self.bound, self.cost(plan))
            self._add_milestone()

    def _rank(self, plan: np.ndarray, shed_mw: float) -> tuple[float, float, int]:
        return self.excess_mw(shed_mw), self.cost(plan), plan.sum()

    def _add_milestone(self) -> None:
        cost = self.cost(self.best)
        elapsed_s = self.deadline.elapsed_s
        self.history.append(Milestone(elapsed_s, self.lp_count, cost, self.best_shed_mw, self.bound))


def _key(plan: np.ndarray) -> bytes:
    built = np.flatnonzero(plan)
    return np.concatenate([built, plan[built]]).astype(np.int32).tobytes()
