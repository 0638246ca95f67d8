"""New plans from old: cross the parents' sites, change one or two, repair, and share the demands out again."""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from .assign import share_out
from .problem import INCLUSIVE, OBJECTIVES, Problem
from .relaxation import Weighted, earnings


class Breeder:
    """Each child is made as good as can be under one weighting of the objectives. `None` is a failed attempt."""

    def __init__(self, problem: Problem, random: np.random.Generator, progress: Progress) -> None:
        self.problem = problem
        self.random = random
        self.progress = progress
        self._rows = np.arange(len(problem.demands))

    def weights(self, spread: np.ndarray, favourite: int | None = None) -> np.ndarray:
        """A random weighting, often all but wholly on one objective, so that the ends of the front get their share."""
        contested = self.problem.contested
        shares = np.zeros(len(OBJECTIVES))
        shares[contested] = self.random.dirichlet(np.full(len(contested), 0.7))
        if favourite is None and self.random.random() < 0.2:
            favourite = int(self.random.choice(contested))
        if favourite is not None:
            shares[favourite] = 1e4
        return shares / shares.sum() / spread

    def founder(self, weighted: Weighted, openness: np.ndarray) -> np.ndarray | None:
        """A plan from nothing, each site open with its chance in `openness`."""
        opened = self.random.random(len(openness)) < openness
        return self._complete(weighted, opened, None, openness + 0.02)

    def child(self, weighted: Weighted, first: np.ndarray, second: np.ndarray) -> np.ndarray | None:
        """`first` is the better parent."""
        problem = self.problem
        random = self.random
        opened = problem.opened(first)
        plan = first
        way = random.random()
        if way < 0.4:
            # Whole sites pass on with their demands, since those fit together.
            taken = random.random(problem.nowhere + 1) < random.uniform(0.1, 0.5)
            plan = np.where(taken[second], second, first)
            opened = np.where(taken[:-1], problem.opened(second), opened)
        appeal = self._appeal(weighted, plan, opened)
        if way > 0.3 and random.random() < 0.75:
            self._change_sites(weighted, plan, opened, appeal)
        else:
            plan = np.where(random.random(len(plan)) < min(4 / len(plan), 0.4), -1, plan)
        return self._complete(weighted, opened, plan, appeal)

    def neighbour(self, plan: np.ndarray) -> np.ndarray | None:
        """One or two demands moved at random, which reaches the plans that are best under no weighting."""
        problem = self.problem
        random = self.random
        plan = plan.copy()
        first, second = random.integers(len(plan), size=2)
        if plan[first] != plan[second] and random.random() < 0.3:
            plan[[first, second]] = plan[[second, first]]
        else:
            choices = problem.allowed[first] & (np.append(problem.opened(plan), True) | (random.random() < 0.3))
            plan[first] = random.choice(np.flatnonzero(choices))
        return plan if problem.keeps_limits(plan) else None

    def _appeal(self, weighted: Weighted, plan: np.ndarray, opened: np.ndarray) -> np.ndarray:
        """Odds for each closed site, by its rank in what it would save."""
        loads = np.maximum(self.problem.loads(plan)[plan], 1e-300)
        overhead = np.append(weighted.site, 0.0)[plan] * self.problem.amount / loads
        price = weighted.link[self._rows, plan] + self.random.random() * overhead
        saving = earnings(self.problem, weighted.link, price)[0][:-1] - weighted.site
        return 1 / (2 + np.argsort(np.argsort(np.where(opened, np.inf, -saving))))

    def _change_sites(self, weighted: Weighted, plan: np.ndarray, opened: np.ndarray, appeal: np.ndarray) -> None:
        closed = ~opened
        way = self.random.random()
        if way < 0.75 and opened.any():
            site = self._draw(opened)
            opened[site] = False
            if way < 0.4 and (plan == site).any():
                fit = weighted.link[plan == site, :-1].sum(axis=0) + weighted.site
                appeal = 1 / (1 + np.argsort(np.argsort(np.where(closed, fit, np.inf)))) ** 1.5
        if not 0.55 < way < 0.75 and closed.any():
            opened[self._draw(closed * appeal)] = True

    def _draw(self, odds: np.ndarray) -> int:
        edges = odds.cumsum()
        return int(edges.searchsorted(self.random.random() * edges[-1], "right"))

    def _repair(self, opened: np.ndarray, appeal: np.ndarray) -> bool:
        """Open sites until they reach and hold the demand that must be served, and close some to stay in the limits."""
        problem = self.problem
        reaches = problem.allowed[:, :-1]
        may_wait = problem.room[-1] * INCLUSIVE
        for _ in range(2 * len(opened) + 10):
            while not problem.affords(opened):
                opened[self._draw(opened)] = False
            stranded = ~reaches[:, opened].any(axis=1)
            if problem.amount[stranded].sum() > may_wait:
                useful = problem.amount[stranded] @ reaches[stranded]
            elif problem.room[:-1] @ opened * INCLUSIVE + may_wait < problem.total:
                useful = problem.room[:-1] * ~opened
            else:
                return True
            if not useful.any():
                break
            opened[self._draw(appeal * useful)] = True
            self.progress.check()
        return False

    def _complete(
        self, weighted: Weighted, opened: np.ndarray, plan: np.ndarray | None, appeal: np.ndarray
    ) -> np.ndarray | None:
        """Demands keep their place in `plan` to start with, unless it is closed or -1."""
        problem = self.problem
        if not self._repair(opened, appeal):
            return None
        columns = np.append(np.flatnonzero(opened), problem.nowhere)
        cost = weighted.link[:, columns]
        start = cost.argmin(axis=1)
        if plan is not None:
            place = np.full(problem.nowhere + 2, -1)
            place[columns] = np.arange(len(columns))
            start = np.where(place[plan] < 0, start, place[plan])
        # What demands lose on their second choice is the scale of the price that a full site must charge.
        regret = np.diff(np.sort(np.minimum(cost, 1e300), axis=1)[:, :2], axis=1).ravel()
        regret = regret[(regret > 0) & (regret < 1e299)]
        fine = (regret.mean() if len(regret) else 1.0) / max(problem.amount.mean(), 1e-100)
        fine *= 2 ** self.random.uniform(-3, 1)
        room = problem.room[columns] * (1 + INCLUSIVE) / 2
        shared = share_out(cost, problem.amount, room, start, fine, self.random, self.progress)
        return None if shared is None else columns[shared]
