"""A Lagrangian relaxation, which shows cheaply which sites and links a good plan is made of.

Each demand offers a price for being served. Each site then takes the demands that pay it best, up to its capacity,
and opens if they cover its fixed cost. Prices rise for demands that nobody takes and fall for those taken twice.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from .problem import INCLUSIVE, Problem


@dataclass(frozen=True, eq=False)
class Weighted:
    """A problem under one weighting of its objectives. `link` is (demands, columns), infinite where not allowed."""

    link: np.ndarray
    site: np.ndarray

    @classmethod
    def of(cls, problem: Problem, weights: np.ndarray) -> Weighted:
        link = np.tensordot(weights, problem.link_losses, 1)
        return cls(np.where(problem.allowed, link, np.inf), weights @ problem.site_losses)


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float  # no plan has a lower weighted loss
    link_bound: np.ndarray  # (demands, columns): nor has any plan that uses this link a lower one than this
    openness: np.ndarray  # how often each site was open, lately

    def promising(self, usable: np.ndarray, count: int) -> np.ndarray:
        """About `count` of the usable choices, the best few of each demand."""
        ranks = np.where(usable, self.link_bound, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        return np.asarray(usable & (ranks < max(count // len(usable), 2)))


def earnings(problem: Problem, link: np.ndarray, price: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The most that each column earns, the share of each demand taken in all, by column, and its marginal earning."""
    demand, column = np.nonzero(link < price[:, None])
    gain = price[demand] - link[demand, column]
    amount = np.maximum(problem.amount[demand], 1e-300)
    order = np.lexsort([-gain / amount, column])
    demand = demand[order]
    column = column[order]
    gain = gain[order]
    amount = amount[order]
    load = np.bincount(column, amount, link.shape[1])
    before = amount.cumsum() - amount - (load.cumsum() - load)[column]
    share = np.clip(problem.room[column] * INCLUSIVE - before, 0, amount) / amount
    return np.bincount(column, share * gain, link.shape[1]), np.stack([demand, column]), share


def relax(problem: Problem, weighted: Weighted, steps: int, deadline: Deadline, progress: Progress) -> Relaxation:
    """Every demand must have an allowed choice."""
    link = weighted.link
    limits = problem.limits
    overhead = np.minimum(weighted.site / np.maximum(problem.room[:-1], 1e-100), 1e200)
    price = (link[:, :-1] + problem.amount[:, None] * overhead).min(axis=1)
    # Going unserved may be cheaper, but sets the price only where it is open to all.
    price = np.where(np.isinf(price) | (problem.room[-1] >= problem.total), np.minimum(price, link[:, -1]), price)
    # MAX_SITES and BUDGET are priced too, in units that make a site count about as much as a demand.
    per_site = np.stack([np.ones(len(weighted.site)), problem.fixed_cost / max(problem.fixed_cost.mean(), 1e-300)])
    most = np.minimum([limits.max_sites, limits.budget / max(problem.fixed_cost.mean(), 1e-300)], per_site.sum(axis=1))
    toll = np.zeros(2)
    direction = np.zeros(len(price) + 2)
    openness = np.zeros(len(weighted.site))
    best = (-np.inf, price, weighted.site)
    reach = 0.1
    failures = 0
    size = max(price.sum(), weighted.site.mean(), 1e-300)
    for _ in range(steps):
        progress.check()
        earned, (demand, column), share = earnings(problem, link, price)
        net = weighted.site + toll @ per_site - earned[:-1]
        opened = np.append(net < 0, True)
        bound = price.sum() + net[opened[:-1]].sum() - earned[-1] - toll @ most * INCLUSIVE
        openness += 0.04 * (opened[:-1] - openness)
        if bound > best[0]:
            best = (bound, price, net)
            failures = 0
        elif (failures := failures + 1) % 8 == 0:
            reach *= 0.6
        slack = per_site @ opened[:-1] - most
        untaken = 1 - np.bincount(demand, share * opened[column], len(price))
        direction = 0.6 * direction + np.append(untaken, np.where(toll > 0, slack, np.maximum(slack, 0)))
        step = reach * max(size, best[0]) / max(direction @ direction, 1.0) * direction
        price = price + step[:-2]
        toll = np.maximum(toll + step[-2:], 0)
        if deadline.passed:
            break
    bound, price, net = best
    link_bound = bound + np.maximum(link - price[:, None], 0) + np.append(np.maximum(net, 0), 0)
    return Relaxation(float(bound), link_bound, openness)
