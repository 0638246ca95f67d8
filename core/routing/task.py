"""What the parts of a search share: the area, which serves many searches, and the task of one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..line.design.line_design import Design
from ..line.design.tower_family import economic_span_m
from ..line.objectives import Objective, Scoring
from ..line.terrain.site import Site
from ..nsga2 import Individual
from ..pareto import nondominated
from ..progress import Progress
from ..shapes import chainages_m
from .front.result import Generation
from .guide.guide_graph import Guide
from .network.candidate import Candidate, Line
from .network.solver import Solver
from .pricing.bend_prices import BendPrices
from .pricing.exact_ground import ExactGround
from .pricing.gantries import Gantries
from .pricing.leg_cache import LegCache
from .pricing.rough_ground import RoughGround
from .settings import Settings


class Area:
    """A site and a design, with the tables that depend on nothing else. The slow ones are made on first use."""

    def __init__(self, site: Site, search_site: Site, design: Design, objectives: Sequence[Objective] | None) -> None:
        self.site = site
        self.search_site = search_site
        self.design = design
        self.span_m = economic_span_m(design)
        self.scoring = Scoring(site, objectives)
        self.exact = ExactGround(self.scoring, design)
        self.exact_bends = BendPrices(self.exact, design)
        self._search_scoring = Scoring(search_site, self.scoring.objectives)
        self._guide: Guide | None = None

    @cached_property
    def rough(self) -> RoughGround:
        return RoughGround(self._search_scoring, self.design)

    def guide(self, progress: Progress) -> Guide:
        self._guide = self._guide or Guide(self._search_scoring, self.design, progress)
        return self._guide


@dataclass(frozen=True, eq=False)
class Task:
    """One search between given terminals."""

    area: Area
    terminals: np.ndarray
    names: Sequence[str]  # of the terminals, for messages
    settings: Settings
    initial_lines: list[Line]  # the user's own, fitted to the terminals
    rng: np.random.Generator  # the source of all chance in the search
    progress: Progress

    @property
    def straight_spans(self) -> float:
        """The length of the straight line through the terminals, in economic spans."""
        return chainages_m(self.terminals)[-1] / self.area.span_m

    @cached_property
    def gantries(self) -> Gantries:
        return Gantries(self.area.design, self.terminals[[0, -1]])

    @cached_property
    def cache(self) -> LegCache:
        return LegCache(self.area.exact, self.area.rough, self.area.design, self.gantries)

    def solver(self, most_bends: int | None) -> Solver:
        return Solver(self.cache, self.area.rough, self.area.design, self.area.exact_bends, most_bends)


class Found(NamedTuple):
    """What a search gives, before exact spotting."""

    best: list[Candidate]  # those that no other dominates
    reserve: list[Candidate]  # for the case that the exact spotter rejects all the best
    history: list[Generation]


def individuals(routes: Iterable[Candidate]) -> list[Individual[Candidate]]:
    """The feasible ones of these routes, as NSGA-II takes them."""
    return [Individual(route, route.values) for route in routes if route.feasible]


def summary(population: Sequence[Individual[Candidate]]) -> Generation:
    values = np.array([individual.values for individual in population])
    return Generation(values.min(axis=0), values.max(axis=0), len(nondominated(values)))
