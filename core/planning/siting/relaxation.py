"""A Lagrangian relaxation, which shows cheaply which sites and links a good plan is made of.

Each demand offers a price (its Lagrange multiplier) for being served. Each site then takes the
demands that pay it best, up to its capacity, and opens if they cover its fixed cost. By the
subgradient method, prices rise for demands that no site takes, and fall for those taken twice.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...progress import Progress
from ..milp import Deadline
from .problem import INCLUSIVE, TINY, Problem

_FIRST_STEP_SHARE = 0.1  # of the bound, by which a step aims to raise it
_STEP_DECAY = 0.6
_FAILURES_PER_DECAY = 8  # steps that do not raise the bound
_MOMENTUM = 0.6  # the share of the last direction that is added to the next
_OPEN_RATE_SMOOTHING = 0.04  # the weight of the latest step in the moving average


@dataclass(frozen=True, eq=False)
class Weighted:
    """The losses of a problem under one weighting of its objectives."""

    link: np.ndarray  # (demands, columns); infinite where a choice is not allowed
    site: np.ndarray

    @classmethod
    def of(cls, problem: Problem, weights: np.ndarray) -> Weighted:
        link = np.tensordot(weights, problem.link_losses, 1)
        return cls(np.where(problem.allowed, link, np.inf), weights @ problem.site_losses)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Lower bounds on the weighted loss, and the sites that the relaxation favours."""

    bound: float  # for every plan
    link_bound: np.ndarray  # (demands, columns): for every plan that makes this choice
    open_rate: np.ndarray  # how often each site was open in the latest steps

    def promising(self, usable: np.ndarray, count: int) -> np.ndarray:
        """A mask of about `count` of the usable choices: the best few of each demand."""
        bounds = np.where(usable, self.link_bound, np.inf)
        ranks = bounds.argsort(axis=1, kind="stable").argsort(axis=1)
        return usable & (ranks < max(count // len(usable), 2))


class Filling(NamedTuple):
    """What each column earns, and the `share` of each `demand` that each `column` takes."""

    earned: np.ndarray
    demand: np.ndarray
    column: np.ndarray
    share: np.ndarray


def fill_columns(problem: Problem, link: np.ndarray, price: np.ndarray) -> Filling:
    """Solve a fractional knapsack for each column: it takes the largest gains per amount first."""
    demand, column = np.nonzero(link < price[:, None])
    gain = price[demand] - link[demand, column]
    amount = np.maximum(problem.amount[demand], TINY)
    order = np.lexsort([-gain / amount, column])
    demand = demand[order]
    column = column[order]
    gain = gain[order]
    amount = amount[order]
    load = np.bincount(column, amount, link.shape[1])
    in_earlier_columns = (load.cumsum() - load)[column]
    already_taken = amount.cumsum() - amount - in_earlier_columns
    share = np.clip(problem.room[column] * INCLUSIVE - already_taken, 0, amount) / amount
    return Filling(np.bincount(column, share * gain, link.shape[1]), demand, column, share)


def relax(problem: Problem, weighted: Weighted, steps: int, deadline: Deadline, progress: Progress) -> Relaxation:
    """Raise the bound by up to `steps` subgradient steps. Every demand needs an allowed choice."""
    price = _first_prices(problem, weighted)
    site_use, site_limits = _site_limits(problem)
    limit_price = np.zeros(len(site_limits))
    direction = np.zeros(len(price) + len(limit_price))
    open_rate = np.zeros(len(weighted.site))
    best = _Dual(-np.inf, price, weighted.site)
    step_share = _FIRST_STEP_SHARE
    failures = 0
    typical_loss = max(price.sum(), weighted.site.mean(), TINY)
    for _ in range(steps):
        progress.check()
        filling = fill_columns(problem, weighted.link, price)
        reduced_cost = weighted.site + limit_price @ site_use - filling.earned[:-1]
        opened = reduced_cost < 0
        bound = price.sum() + reduced_cost[opened].sum() - filling.earned[-1]
        bound -= limit_price @ site_limits * INCLUSIVE
        open_rate += _OPEN_RATE_SMOOTHING * (opened - open_rate)
        if bound > best.bound:
            best = _Dual(bound, price, reduced_cost)
            failures = 0
        else:
            failures += 1
            if failures % _FAILURES_PER_DECAY == 0:
                step_share *= _STEP_DECAY

        taken = filling.share * np.append(opened, True)[filling.column]
        untaken = 1 - np.bincount(filling.demand, taken, len(price))
        overuse = site_use @ opened - site_limits
        overuse = np.where(limit_price > 0, overuse, np.maximum(overuse, 0))
        direction = _MOMENTUM * direction + np.append(untaken, overuse)
        length = step_share * max(typical_loss, best.bound) / max(direction @ direction, 1.0)
        step = length * direction
        price = price + step[: len(price)]
        limit_price = np.maximum(limit_price + step[len(price) :], 0)
        if deadline.passed:
            break
    link_excess = np.maximum(weighted.link - best.price[:, None], 0)
    site_excess = np.append(np.maximum(best.reduced_cost, 0), 0)
    return Relaxation(float(best.bound), best.bound + link_excess + site_excess, open_rate)


class _Dual(NamedTuple):
    bound: float
    price: np.ndarray  # of each demand
    reduced_cost: np.ndarray  # of opening each site


def _first_prices(problem: Problem, weighted: Weighted) -> np.ndarray:
    """Each demand's cheapest link, with its share of that site's loss when the site is full."""
    site_loss_per_amount = np.minimum(weighted.site / np.maximum(problem.room[:-1], 1e-100), 1e200)
    price = (weighted.link[:, :-1] + problem.amount[:, None] * site_loss_per_amount).min(axis=1)
    # Not serving a demand may be cheaper. That counts only if it has no site, or all may do the same.
    may_be_unserved = np.isinf(price) | (problem.room[-1] >= problem.total)
    return np.where(may_be_unserved, np.minimum(price, weighted.link[:, -1]), price)


def _site_limits(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """What each site uses of MAX_SITES and of BUDGET, as (2, sites), and those two limits.

    They get prices too, in units that make a site count about as much as a demand.
    """
    mean_cost = max(problem.fixed_cost.mean(), TINY)
    use = np.stack([np.ones(len(problem.sites)), problem.fixed_cost / mean_cost])
    limits = [problem.limits.max_sites, problem.limits.budget / mean_cost]
    return use, np.minimum(limits, use.sum(axis=1))
