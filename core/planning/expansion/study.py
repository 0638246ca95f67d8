"""What all methods share while they search: the verdict on each plan, the best so far, and the count of LPs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from ..milp import Deadline, Solution, solve_lp
from ..program import Program
from .models import Operation, operate
from .network import Model, Network
from .powerflow import overloaded, power_flow

_MOST_REMEMBERED = 200_000
_TRIALS_PER_LP = 3


class TimeUp(Exception):
    """The deadline came. The study holds the best plan so far."""


@dataclass(frozen=True)
class Milestone:
    """A better plan, or a better bound."""

    seconds: float
    lp_count: int
    cost: float
    shed_mw: float
    bound: float


class Study:
    """A plan is an integer array: the new circuits of each corridor. Less shedding is better; then less cost.

    With `shortcuts`, verdicts are remembered, and a power flow stands in for an LP where it can.
    """

    def __init__(
        self, network: Network, model: Model, deadline: Deadline, progress: Progress, shortcuts: bool = True
    ) -> None:
        self.network = network
        self.model = model
        self.deadline = deadline
        self.progress = progress
        self.shortcuts = shortcuts
        self.nothing = np.zeros_like(network.max_new)
        self.best = self.nothing
        self.best_shed_mw = math.inf
        self.least_shed_mw = 0.0  # no plan sheds less
        self.bound = 0.0  # no plan that sheds as little as the best costs less
        self.lp_count = 0
        self.trial_count = 0  # of plans tried by power flows alone
        self.lp_s = 0.0  # how long the last LP took
        self.timed_out = False
        self.history: list[Milestone] = []
        # What branching has learnt: each corridor's splits, and the rise of the bound per circuit, down and up.
        self.splits = np.zeros(len(self.nothing))
        self.rises = np.zeros((2, len(self.nothing)))
        self._shed_mw: dict[bytes, float] = {}
        self._latest = b""
        self._injection_mw = network.supply_mw - network.load_mw
        self.one_dispatch = abs(self._injection_mw.sum()) <= network.tolerance_mw

    @property
    def effort(self) -> float:
        """The work done, in LPs. Unlike the time taken, it is the same in every run."""
        return self.lp_count + self.trial_count / _TRIALS_PER_LP

    def cost(self, plan: np.ndarray) -> float:
        return float(self.network.cost @ plan)

    def excess_mw(self, shed_mw: float) -> float:
        """Shedding that might be avoided, in whole tolerances so that rounding does not rank plans."""
        tolerance_mw = 10 * self.network.tolerance_mw
        excess_mw = max(shed_mw - self.least_shed_mw, 0.0)
        return excess_mw // tolerance_mw * tolerance_mw if math.isfinite(excess_mw) else math.inf

    @property
    def served(self) -> bool:
        """Whether the best plan is known to shed the least."""
        return self.excess_mw(self.best_shed_mw) == 0

    @property
    def allowed_shed_mw(self) -> float:
        """The most that a rival to the best plan may shed."""
        return max(self.best_shed_mw, self.least_shed_mw) if self.least_shed_mw or not self.served else 0.0

    @property
    def proved(self) -> bool:
        return self.served and self.bound >= self.cost(self.best) * (1 - 1e-6)

    def check(self) -> None:
        self.progress.report(self.deadline.elapsed_s / (self.deadline.elapsed_s + self.deadline.left_s + 1e-9))
        if self.deadline.passed:
            raise TimeUp

    def solve(self, program: Program) -> Solution:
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
        """One LP. With `overtime` it runs even after the deadline, for a plan that must not be lost."""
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
                if not self.one_dispatch and shed_mw <= self.network.tolerance_mw:
                    self._injection_mw = operation.generation_mw + operation.shed_mw - self.network.load_mw
        return operation

    def shed_mw(self, plan: np.ndarray, overtime: bool = False) -> float:
        known = _key(plan) in self._shed_mw and (self.shortcuts or _key(plan) == self._latest)
        if not known and self.operate(self.model, plan, overtime=overtime) is None:
            return math.inf
        return self._shed_mw[_key(plan)]

    def evidently_serves(self, plan: np.ndarray) -> bool | None:
        """Whether the plan sheds the least, where that can be told without an LP."""
        if not self.shortcuts:
            return None
        if _key(plan) in self._shed_mw:
            return self.excess_mw(self._shed_mw[_key(plan)]) == 0
        if self.model != Model.DC or self.least_shed_mw > 0:
            return None
        self.check()
        circuits = self.network.existing + plan
        flow_mw = power_flow(self.network, circuits, self._injection_mw)
        if flow_mw is not None and not overloaded(self.network, circuits, flow_mw).any():
            self._record(plan, 0.0)
            return True
        return False if self.one_dispatch else None

    def sheds_at_most(self, plan: np.ndarray, shed_mw: float) -> bool:
        verdict = self.evidently_serves(plan) if self.excess_mw(shed_mw) == 0 else None
        return self.shed_mw(plan) <= shed_mw + self.network.tolerance_mw if verdict is None else verdict

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = min(bound, self.cost(self.best))
            self._note()

    def _record(self, plan: np.ndarray, shed_mw: float) -> None:
        if len(self._shed_mw) > _MOST_REMEMBERED:
            self._shed_mw.clear()
        self._latest = _key(plan)
        self._shed_mw[self._latest] = shed_mw
        rank = self.excess_mw(shed_mw)
        best_rank = self.excess_mw(self.best_shed_mw)
        if (rank, self.cost(plan), plan.sum()) < (best_rank, self.cost(self.best), self.best.sum()):
            self.best = plan.copy()
            self.best_shed_mw = shed_mw
            self.bound = min(self.bound, self.cost(plan))
            self._note()

    def _note(self) -> None:
        cost = self.cost(self.best)
        self.history.append(Milestone(self.deadline.elapsed_s, self.lp_count, cost, self.best_shed_mw, self.bound))


def _key(plan: np.ndarray) -> bytes:
    built = np.flatnonzero(plan)
    return np.concatenate([built, plan[built]]).astype(np.int32).tobytes()
