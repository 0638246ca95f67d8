"""The genetic operators: cross the parents' sites, mutate them, repair, and assign the demands."""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from .assign import assign
from .problem import INCLUSIVE, OBJECTIVES, TINY, Problem
from .relaxation import Weighted, fill_columns

_WEIGHT_CONCENTRATION = 0.7  # of the Dirichlet distribution; below 1, uneven weights are likelier
_FAVOURITE_RATE = 0.2  # how often one objective gets almost all the weight
_FAVOURITE_WEIGHT = 1e4  # against at most 1 for all the others
_LEAST_ODDS = 0.02  # so that a repair may open a site that the relaxation never opened

# One random number decides how a child is made, so these two ranges overlap a little.
_CROSSOVER_BELOW = 0.4
_SITE_MUTATION_ABOVE = 0.3
_SITE_MUTATION_RATE = 0.75  # within that range; otherwise a few demands are reassigned
_INHERITED_SHARES = (0.1, 0.5)  # the range of the share of sites taken from the second parent
_REASSIGNED_DEMANDS = 4  # on average
_MOST_REASSIGNED_SHARE = 0.4

# Another random number decides how the sites mutate. Above the last, one site is only opened.
_REPLACE_BY_SIMILAR_BELOW = 0.4
_REPLACE_BELOW = 0.55
_CLOSE_BELOW = 0.75

_NEIGHBOUR_SWAP_RATE = 0.3
_NEIGHBOUR_OPEN_RATE = 0.3  # how often a moved demand may choose a closed site
_PENALTY_EXPONENTS = (-3, 1)  # the first penalty is varied by a power of two in this range
_UNASSIGNED = -1


class Breeder:
    """Makes plans, each by local search under one weighting of the objectives.

    A method that makes a plan returns None if its attempt fails.
    """

    def __init__(self, problem: Problem, random: np.random.Generator, progress: Progress) -> None:
        self.problem = problem
        self.random = random
        self.progress = progress
        self._demands = np.arange(len(problem.demands))

    def weights(self, spread: np.ndarray, favourite: int | None = None) -> np.ndarray:
        """A random weighting. Some favour one objective, so that the front's extremes improve too."""
        contested = self.problem.contested
        shares = np.zeros(len(OBJECTIVES))
        shares[contested] = self.random.dirichlet(np.full(len(contested), _WEIGHT_CONCENTRATION))
        if favourite is None and self.random.random() < _FAVOURITE_RATE:
            favourite = int(self.random.choice(contested))
        if favourite is not None:
            shares[favourite] = _FAVOURITE_WEIGHT
        return shares / shares.sum() / spread

    def sample(self, weighted: Weighted, open_rate: np.ndarray) -> np.ndarray | None:
        """A plan without parents. Each site is opened with its probability in `open_rate`."""
        opened = self.random.random(len(open_rate)) < open_rate
        return self._complete(weighted, opened, None, open_rate + _LEAST_ODDS)

    def child(self, weighted: Weighted, first: np.ndarray, second: np.ndarray) -> np.ndarray | None:
        """A plan from two parents, of which `first` is the better."""
        problem = self.problem
        random = self.random
        opened = problem.opened(first)
        plan = first
        draw = random.random()
        if draw < _CROSSOVER_BELOW:
            # A site is inherited with all its demands, since those are known to fit in it.
            inherited = random.random(problem.nowhere + 1) < random.uniform(*_INHERITED_SHARES)
            plan = np.where(inherited[second], second, first)
            opened = np.where(inherited[:-1], problem.opened(second), opened)
        odds = self._opening_odds(weighted, plan, opened)
        if draw > _SITE_MUTATION_ABOVE and random.random() < _SITE_MUTATION_RATE:
            self._mutate_sites(weighted, plan, opened, odds)
        else:
            rate = min(_REASSIGNED_DEMANDS / len(plan), _MOST_REASSIGNED_SHARE)
            plan = np.where(random.random(len(plan)) < rate, _UNASSIGNED, plan)
        return self._complete(weighted, opened, plan, odds)

    def neighbour(self, plan: np.ndarray) -> np.ndarray | None:
        """The plan with one or two demands moved at random.

        This reaches the non-convex parts of the front, whose plans are best under no weighting.
        """
        problem = self.problem
        random = self.random
        plan = plan.copy()
        first, second = random.integers(len(plan), size=2)
        if plan[first] != plan[second] and random.random() < _NEIGHBOUR_SWAP_RATE:
            plan[[first, second]] = plan[[second, first]]
        else:
            may_open = random.random() < _NEIGHBOUR_OPEN_RATE
            available = np.append(problem.opened(plan), True) | may_open
            plan[first] = random.choice(np.flatnonzero(problem.allowed[first] & available))
        return plan if problem.keeps_limits(plan) else None

    def _opening_odds(self, weighted: Weighted, plan: np.ndarray, opened: np.ndarray) -> np.ndarray:
        """The odds of opening each site, which fall with its rank by estimated saving."""
        loads = np.maximum(self.problem.loads(plan)[plan], TINY)
        share_of_site = np.append(weighted.site, 0.0)[plan] * self.problem.amount / loads
        price = weighted.link[self._demands, plan] + self.random.random() * share_of_site
        saving = fill_columns(self.problem, weighted.link, price).earned[:-1] - weighted.site
        return 1 / (2 + _ranks(np.where(opened, np.inf, -saving)))

    def _mutate_sites(self, weighted: Weighted, plan: np.ndarray, opened: np.ndarray, odds: np.ndarray) -> None:
        """Close one site in `opened`, open one, or do both."""
        closed = ~opened
        draw = self.random.random()
        if draw < _CLOSE_BELOW and opened.any():
            site = self._draw(opened)
            opened[site] = False
            if draw < _REPLACE_BY_SIMILAR_BELOW and (plan == site).any():
                # Prefer the sites that would serve the closed site's demands cheaply.
                cost = weighted.link[plan == site, :-1].sum(axis=0) + weighted.site
                odds = 1 / (1 + _ranks(np.where(closed, cost, np.inf))) ** 1.5
        only_closes = _REPLACE_BELOW < draw < _CLOSE_BELOW
        if not only_closes and closed.any():
            opened[self._draw(closed * odds)] = True

    def _draw(self, odds: np.ndarray) -> int:
        """An index, drawn in proportion to its odds."""
        edges = odds.cumsum()
        return int(edges.searchsorted(self.random.random() * edges[-1], "right"))

    def _repair(self, opened: np.ndarray, odds: np.ndarray) -> bool:
        """Change `opened` until it is within the limits, and can reach and hold enough demand."""
        problem = self.problem
        reaches = problem.allowed[:, :-1]
        max_unserved = problem.room[-1] * INCLUSIVE
        attempts = 2 * len(opened) + 10
        for _ in range(attempts):
            while not problem.affords(opened):
                opened[self._draw(opened)] = False
            unreached = ~reaches[:, opened].any(axis=1)
            if problem.amount[unreached].sum() > max_unserved:
                benefit = problem.amount[unreached] @ reaches[unreached]
            elif problem.room[:-1] @ opened * INCLUSIVE + max_unserved < problem.total:
                benefit = problem.room[:-1] * ~opened
            else:
                return True
            if not benefit.any():
                break
            opened[self._draw(odds * benefit)] = True
            self.progress.check()
        return False

    def _complete(
        self, weighted: Weighted, opened: np.ndarray, plan: np.ndarray | None, odds: np.ndarray
    ) -> np.ndarray | None:
        """Repair the sites, and assign the demands to them.

        A demand starts at its site in `plan` if that is open, and otherwise at its cheapest column.
        """
        problem = self.problem
        if not self._repair(opened, odds):
            return None
        columns = np.append(np.flatnonzero(opened), problem.nowhere)
        cost = weighted.link[:, columns]
        start = cost.argmin(axis=1)
        if plan is not None:
            place = np.full(problem.nowhere + 2, -1)  # the extra, last entry is for _UNASSIGNED
            place[columns] = np.arange(len(columns))
            start = np.where(place[plan] < 0, start, place[plan])
        # What demands lose at their second choice shows how high a full site's penalty must be.
        penalty = _mean_regret(cost) / max(problem.amount.mean(), 1e-100)
        penalty *= 2 ** self.random.uniform(*_PENALTY_EXPONENTS)
        # Half of the allowance for rounding, so that the result passes `keeps_limits`.
        room = problem.room[columns] * (1 + INCLUSIVE) / 2
        assigned = assign(cost, problem.amount, room, start, penalty, self.random, self.progress)
        return None if assigned is None else columns[assigned]


def _ranks(values: np.ndarray) -> np.ndarray:
    """Each value's place in rising order, from 0."""
    return np.argsort(np.argsort(values))


def _mean_regret(cost: np.ndarray) -> float:
    """The mean gap between the two cheapest columns, over the demands that have such a gap."""
    not_allowed = 1e300  # finite, since the difference of two infinities is undefined
    two_cheapest = np.sort(np.minimum(cost, not_allowed), axis=1)[:, :2]
    regret = np.diff(two_cheapest, axis=1).ravel()
    regret = regret[(regret > 0) & (regret < not_allowed / 10)]
    return regret.mean() if len(regret) else 1.0
