"""Turns proposals into routes. It archives every route, and repairs the first routes that cannot be built."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..front.archive import Archive, Scale
from ..network.candidate import Candidate, Line, Network
from ..pricing.bend_prices import BendPrices
from ..task import Task
from .random_sites import RandomSites
from .repair import repair
from .tuning import REPAIR

# An operator with its parents and weights already chosen. It still needs a source of random sites.
Proposal = Callable[[RandomSites], Network]


class _Unfinished(NamedTuple):
    """A first route that breaks a rule, and the shares of the objectives that it was made for."""

    route: Candidate
    shares: np.ndarray
    attempts: int


class RouteMaker:
    """Only first routes are repaired. A child is nearly always feasible, since its network holds a feasible parent."""

    def __init__(self, task: Task, scale: Scale) -> None:
        area = task.area
        most_bends = task.settings.bends or None
        self._task = task
        self._solver = task.solver(most_bends)
        self.random_sites = RandomSites(
            area.rough, area.design, BendPrices(area.rough, area.design), area.span_m, bool(most_bends), task.rng
        )
        self.scale = scale
        self.archive = Archive()
        self.first_routes: list[Candidate] = []  # the feasible ones, even if they are dominated
        self.abandoned: list[Candidate] = []  # first routes that no repair made feasible
        self._unfinished: list[_Unfinished] = []

    def price(self, lines: Sequence[Line]) -> list[Candidate]:
        """The lines as they are."""
        return self._archived(self._solver.price(lines, self._task.progress))

    def make(self, proposals: Sequence[Proposal]) -> list[Candidate]:
        """The best route through each proposal's network.

        Each proposal has a random stream of its own, so a change to one operator does not alter what the others draw.
        """
        task = self._task
        seeds = task.rng.integers(1 << 62, size=len(proposals)).tolist()
        networks = []
        for proposal, seed in zip(proposals, seeds):
            task.progress.check()
            networks.append(proposal(replace(self.random_sites, rng=np.random.default_rng(seed))))
        return self._archived(self._solver.solve(networks, task.progress))

    def make_with_repairs(self, proposals: Sequence[Proposal]) -> list[Candidate]:
        """As `make`, and one more attempt on each first route that waits for repair. Those routes come first."""
        waiting = self._unfinished
        self._unfinished = []
        repairs = [partial(repair, each.route, self.scale.weights(each.shares), each.attempts) for each in waiting]
        routes = self.make([*repairs, *proposals])
        for before, route in zip(waiting, routes):
            self.add_first_route(route, before.shares, before.attempts + 1)
        return routes

    def add_first_route(self, route: Candidate, shares: np.ndarray, attempts: int = 0) -> None:
        """Keep it if it is feasible, and else put it up for repair."""
        if route.feasible:
            self.first_routes.append(route)
        elif attempts < REPAIR.attempts:
            self._unfinished.append(_Unfinished(route, shares, attempts))
        else:
            self.abandoned.append(route)

    def repair_until_feasible(self) -> bool:
        """Repair first routes until one is feasible, and say whether one is. The rest go on during the generations."""
        while self._unfinished and not self.first_routes:
            self.make_with_repairs([])
        return bool(self.first_routes)

    def _archived(self, routes: list[Candidate]) -> list[Candidate]:
        self.archive.add(routes)
        self.scale.follow(self.archive)
        return routes
