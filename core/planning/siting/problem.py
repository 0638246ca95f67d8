"""Candidate sites, demands and the links between them, and the objectives and limits of a plan.

A *plan* is an array with each demand's *column*: a site, or `Problem.nowhere` for "not served".
That last column acts as a site whose capacity is MAX_UNSERVED. All four objectives then become
sums to be minimised, which are called *losses*. A *choice* is one demand with one column.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

OBJECTIVES = ("cost", "coverage", "disruption", "emissions")
COST, COVERAGE, DISRUPTION, EMISSIONS = range(len(OBJECTIVES))
AXES = np.eye(len(OBJECTIVES))  # for each objective, the weights that count it alone
LABELS = ("cheapest", "most coverage", "least disruption", "least emissions")
COMPROMISE = "compromise"
INCLUSIVE = 1 + 1e-10  # a sum that exceeds a limit only by rounding is within it
TINY = 1e-300  # replaces a zero divisor


@dataclass(frozen=True)
class Limits:
    """The limits on a plan. A value that equals its limit is allowed."""

    max_sites: float = math.inf
    budget: float = math.inf  # for the fixed costs alone
    max_distance: float = math.inf
    max_unserved: float = math.inf  # an amount of demand


@dataclass(frozen=True, eq=False)
class Problem:
    """The data of one siting problem.

    The arrays of links are (demands, sites). No value is negative. `given` says which objectives
    have data, and the values of the others are zero.
    """

    sites: list[str]
    capacity: np.ndarray
    fixed_cost: np.ndarray
    emissions: np.ndarray
    demands: list[str]
    amount: np.ndarray
    linked: np.ndarray
    distance: np.ndarray
    link_cost: np.ndarray
    disruption: np.ndarray
    given: tuple[bool, ...] = (True, True, True, True)
    limits: Limits = Limits()

    @property
    def nowhere(self) -> int:
        """The column of the demands that are not served."""
        return len(self.sites)

    @cached_property
    def total(self) -> float:
        """The amount of all the demands together."""
        return math.fsum(self.amount)

    @cached_property
    def room(self) -> np.ndarray:
        """How much demand each column can take."""
        return np.minimum(np.append(self.capacity, self.limits.max_unserved), self.total)

    @cached_property
    def allowed(self) -> np.ndarray:
        """A mask (demands, columns) of the choices that break no limit by themselves."""
        limits = self.limits
        too_far = self.distance > limits.max_distance * INCLUSIVE  # false for an unknown distance
        may_open = (self.fixed_cost <= limits.budget * INCLUSIVE) & (limits.max_sites >= 1)
        usable = self.linked & ~too_far & may_open
        fits = self.amount[:, None] <= self.room * INCLUSIVE
        return np.column_stack([usable, np.ones(len(usable), bool)]) & fits

    @cached_property
    def link_losses(self) -> np.ndarray:
        """Each choice's losses, as (objectives, demands, columns).

        The loss in coverage is the demand left unserved.
        """
        losses = np.zeros((len(OBJECTIVES), *self.allowed.shape))
        losses[COST, :, :-1] = np.where(self.linked, self.link_cost, 0.0)
        losses[DISRUPTION, :, :-1] = np.where(self.linked, self.disruption, 0.0)
        losses[COVERAGE, :, -1] = self.amount * self.given[COVERAGE]
        return losses

    @cached_property
    def site_losses(self) -> np.ndarray:
        """The losses of building each site, as (objectives, sites)."""
        losses = np.zeros((len(OBJECTIVES), len(self.sites)))
        losses[COST] = self.fixed_cost
        losses[EMISSIONS] = self.emissions
        return losses

    @cached_property
    def contested(self) -> list[int]:
        """The objectives in which plans can differ. Never empty."""
        by_links = (self.link_losses * self.allowed).any(axis=(1, 2))
        by_sites = self.site_losses.any(axis=1)
        return np.flatnonzero(by_links | by_sites).tolist() or [self.given.index(True)]

    @cached_property
    def typical(self) -> np.ndarray:
        """A rough size of each loss, which makes weights comparable before any plan is known."""
        to_sites = self.link_losses[:, :, :-1]
        best_link = np.min(to_sites, axis=2, where=self.allowed[:, :-1], initial=np.inf)
        sites_needed = np.clip(self.total / max(self.room[:-1].mean(), TINY), 1, len(self.sites))
        size = best_link.sum(axis=1, where=np.isfinite(best_link))
        size += sites_needed * self.site_losses.mean(axis=1)
        size[COVERAGE] = self.total
        return np.where(size > 0, size, np.maximum(self.link_losses.max(axis=(1, 2)), 1.0))

    def loads(self, plan: np.ndarray) -> np.ndarray:
        """The amount of demand in each column."""
        return np.bincount(plan, self.amount, self.nowhere + 1)

    def opened(self, plan: np.ndarray) -> np.ndarray:
        """A mask of the sites that are built: those that serve a demand."""
        return np.bincount(plan, minlength=self.nowhere + 1)[:-1] > 0

    def losses(self, plan: np.ndarray) -> np.ndarray:
        """The plan's loss in each objective."""
        links = self.link_losses[:, np.arange(len(plan)), plan].sum(axis=1)
        return _rounded(links + self.site_losses[:, self.opened(plan)].sum(axis=1))

    def values(self, plan: np.ndarray) -> np.ndarray:
        """The objectives for the user: coverage is the demand served, and one not given is NaN."""
        values = self.losses(plan)
        values[COVERAGE] = self.amount[plan != self.nowhere].sum()
        return np.where(self.given, _rounded(values), np.nan)

    def affords(self, opened: np.ndarray) -> bool:
        """Whether these sites are within MAX_SITES and BUDGET."""
        within_budget = self.fixed_cost @ opened <= self.limits.budget * INCLUSIVE
        return bool(within_budget and opened.sum() <= self.limits.max_sites)

    def keeps_limits(self, plan: np.ndarray) -> bool:
        if not self.allowed[np.arange(len(plan)), plan].all():
            return False
        within_capacity = (self.loads(plan) <= self.room * INCLUSIVE).all()
        return bool(within_capacity) and self.affords(self.opened(plan))


def _rounded(sums: np.ndarray) -> np.ndarray:
    """The sums to 13 digits, so that rounding noise does not rank two equal plans."""
    return np.array([float(f"{value:.13g}") for value in sums.tolist()])
