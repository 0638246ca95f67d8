"""Candidate sites, demands and the links between them; what a plan scores, and whether it keeps the limits.

A plan is an array with each demand's site. One column past the last site, `Problem.nowhere`, stands for "not served".
It acts as a site whose capacity is MAX_UNSERVED, so that all four objectives become sums to be minimised.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

OBJECTIVES = ("cost", "coverage", "disruption", "emissions")
COST, COVERAGE, DISRUPTION, EMISSIONS = range(4)
LABELS = ("cheapest", "most coverage", "least disruption", "least emissions")
COMPROMISE = "compromise"
INCLUSIVE = 1 + 1e-10  # a sum that equals a limit but for rounding keeps it


@dataclass(frozen=True)
class Limits:
    """All inclusive. `budget` is for the fixed costs alone, and `max_unserved` is an amount of demand."""

    max_sites: float = math.inf
    budget: float = math.inf
    max_distance: float = math.inf
    max_unserved: float = math.inf


@dataclass(frozen=True, eq=False)
class Problem:
    """The arrays of links are (demands, sites). All values are zero or more, and zero in an objective not `given`."""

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
        return len(self.sites)

    @cached_property
    def total(self) -> float:
        return math.fsum(self.amount)

    @cached_property
    def room(self) -> np.ndarray:
        """How much demand each column takes."""
        return np.minimum(np.append(self.capacity, self.limits.max_unserved), self.total)

    @cached_property
    def allowed(self) -> np.ndarray:
        """(demands, columns): the choices that break no limit by themselves."""
        usable = self.linked & ~(self.distance > self.limits.max_distance * INCLUSIVE)
        usable &= (self.fixed_cost <= self.limits.budget * INCLUSIVE) & (self.limits.max_sites >= 1)
        fits = self.amount[:, None] <= self.room * INCLUSIVE
        return np.column_stack([usable, np.ones(len(usable), bool)]) & fits

    @cached_property
    def link_losses(self) -> np.ndarray:
        """(objectives, demands, columns). The loss in coverage is the demand left unserved."""
        losses = np.zeros((len(OBJECTIVES), *self.allowed.shape))
        losses[COST, :, :-1] = np.where(self.linked, self.link_cost, 0.0)
        losses[DISRUPTION, :, :-1] = np.where(self.linked, self.disruption, 0.0)
        losses[COVERAGE, :, -1] = self.amount * self.given[COVERAGE]
        return losses

    @cached_property
    def site_losses(self) -> np.ndarray:
        """(objectives, sites)."""
        losses = np.zeros((len(OBJECTIVES), len(self.sites)))
        losses[COST] = self.fixed_cost
        losses[EMISSIONS] = self.emissions
        return losses

    @cached_property
    def contested(self) -> list[int]:
        """The objectives in which plans can differ. Never empty."""
        differs = (self.link_losses * self.allowed).any(axis=(1, 2)) | self.site_losses.any(axis=1)
        return np.flatnonzero(differs).tolist() or [self.given.index(True)]

    @cached_property
    def typical(self) -> np.ndarray:
        """A rough size of each objective, by which weights are made comparable before any plan is known."""
        nearest = np.min(self.link_losses[:, :, :-1], axis=2, where=self.allowed[:, :-1], initial=np.inf)
        needed = min(max(self.total / max(self.room[:-1].mean(), 1e-300), 1.0), len(self.sites))
        size = nearest.sum(axis=1, where=np.isfinite(nearest)) + needed * self.site_losses.mean(axis=1)
        size[COVERAGE] = self.total
        return np.where(size > 0, size, np.maximum(self.link_losses.max(axis=(1, 2)), 1.0))

    def loads(self, plan: np.ndarray) -> np.ndarray:
        return np.bincount(plan, self.amount, self.nowhere + 1)

    def opened(self, plan: np.ndarray) -> np.ndarray:
        """A site is built if it serves a demand."""
        return np.bincount(plan, minlength=self.nowhere + 1)[:-1] > 0

    def losses(self, plan: np.ndarray) -> np.ndarray:
        links = self.link_losses[:, np.arange(len(plan)), plan].sum(axis=1)
        return tidy(links + self.site_losses[:, self.opened(plan)].sum(axis=1))

    def values(self, plan: np.ndarray) -> np.ndarray:
        """The objectives as planners read them: coverage is the demand served, and NaN marks one not given."""
        values = self.losses(plan)
        values[COVERAGE] = self.amount[plan != self.nowhere].sum()
        return np.where(self.given, tidy(values), np.nan)

    def affords(self, opened: np.ndarray) -> bool:
        limits = self.limits
        return bool(opened.sum() <= limits.max_sites and self.fixed_cost @ opened <= limits.budget * INCLUSIVE)

    def keeps_limits(self, plan: np.ndarray) -> bool:
        fits = self.allowed[np.arange(len(plan)), plan].all() and (self.loads(plan) <= self.room * INCLUSIVE).all()
        return bool(fits) and self.affords(self.opened(plan))


def tidy(sums: np.ndarray) -> np.ndarray:
    """Without the noise of adding floats, by which one of two equal plans would seem to beat the other."""
    return np.array([float(f"{value:.13g}") for value in sums.tolist()])
