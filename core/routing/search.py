"""Finds the front of routes between terminals. docs/routing.md gives the method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..line.design.line_design import Design
from ..line.design.tower_family import economic_span_m
from ..line.spotting.spotter import spot_buildable, spot_lines
from ..line.terrain.site import Site
from ..nsga2 import Individual
from ..pareto import nondominated
from ..progress import Progress
from ..shapes import chainages_m
from .beam.beam_search import Sweep
from .classic import Classic
from .front.result import OBJECTIVES, Front, Generation
from .front.thinning import final_routes
from .genetic.initial_routes import through_terminals
from .genetic.offspring import Guided
from .genetic.random_sites import Scatter
from .genetic.span_screen import SpanScreen
from .genetic.span_trees import Reach
from .guide.barriers import NoRouteError, require_passage, terminal_names
from .guide.guide_graph import Guide
from .network.candidate import Candidate, Line, joined
from .network.solver import Solver
from .pricing.gantries import Gantries
from .pricing.leg_cache import LegBook
from .pricing.leg_estimates import Shortlist
from .pricing.leg_prices import Bends, Mapper
from .pricing.levels import tower_levels
from .pricing.rough_ground import ExactGround, RoughGround

# Population and generations, for the quick, normal and thorough efforts.
_GUIDED_SIZES = ((6, 1), (28, 10), (40, 40))
# The sweep's rays and passes, by effort. Passes of 0 stand for one, however short the line.
_SWEEP_SIZES = ((600, 0), (2700, 6), (5000, 14))
# Those sizes are for routes of so many spans. A longer line gets less of each, to keep the wait in bounds.
# It needs less of the sweep, since its luck evens out along the way.
_USUAL_SPANS = 42
_GENERATION_FACTORS = (0.27, 1.0)
_RAY_FACTORS = (0.3, 1.3)
_PASS_FACTORS = (0.3, 2.4)
# Placing the towers of more routes exactly would take as long as a quick search.
_MOST_QUICK_ROUTES = 10
# At normal effort, the spans of all the routes returned, times the design's tower heights.
_MOST_SPOTTED = 24_000
# So many routes get their towers at normal effort, however long the line.
_ALWAYS_SPOTTED = 15
# A ray takes far longer with several tower heights, or with layers to cross.
_DEAR_RAYS_SHARE = 0.5
_SWEEP_PROGRESS = 0.3
_CLASSIC_SIZES = ((20, 20), (50, 50), (100, 200))
_COST_ONLY_SHARE = 0.5
# First routes for each of the population, by effort.
_SEEDS_SHARES = (0.85, 1.25, 1.5)
# Up to half of them are left out if they would have more spans than this: a long line gains little from them.
_MOST_SOWN_SPANS = 4500
_MOST_RESOWN = 12
_RANDOM_LINES = 3
_CLASSIC_SPANS_PER_BEND = 6
_THREADS = 2
# All the routes of a search may share one leg that the exact spotter turns down by a hair.
_ATTEMPTS = 2


@dataclass(frozen=True)
class Settings:
    effort: int = 1  # 0 quick, 1 normal, 2 thorough
    seed: int = 1
    classic: bool = False
    bends: int = 0  # guided: the most allowed; classic: the exact count; 0 leaves it open
    population: int | None = None
    generations: int | None = None
    max_routes: int = 50
    cost_only: bool = False


@dataclass(frozen=True, eq=False)
class _Task:
    terminals: np.ndarray
    names: Sequence[str]
    settings: Settings
    given: np.ndarray  # which of the OBJECTIVES are searched
    lines: list[Line]  # the user's own, fitted to the terminals
    gantries: Gantries
    book: LegBook
    mapper: Mapper
    rng: np.random.Generator
    progress: Progress

    def sizes(self, size: float, count: float) -> tuple[int, int]:
        """The population and generations: these, unless the user set others."""
        generations = self.settings.generations
        return self.settings.population or round(size), max(round(count), 1) if generations is None else generations


class _Found(NamedTuple):
    best: list[Candidate]
    reserve: list[Candidate]  # beaten ones, for when the exact spotter turns down all the best
    history: list[Generation]


class Router:
    """Prepares a site once, for any number of searches."""

    def __init__(self, site: Site, design: Design, search_site: Site | None = None) -> None:
        """`search_site` holds plain arrays. It is needed only where `site` reads tiles on demand."""
        self._site = site
        self._design = design
        self._search_site = search_site or site
        self._span_m = economic_span_m(design)
        self._bends = Bends(ExactGround(site, design), design)
        self._guide: Guide | None = None

    def find(
        self,
        terminals: np.ndarray,
        settings: Settings,
        progress: Progress,
        initial: Sequence[np.ndarray] = (),
        names: Sequence[str] | None = None,
    ) -> Front:
        """`initial` are the user's own lines, and `names` those of the terminals. May raise `NoRouteError`."""
        site = self._site
        design = self._design
        names = names or terminal_names(len(terminals))
        self._require_room(terminals, settings, names)
        given = np.array([True, site.impact is not None, bool(site.access)]) & [True, *[not settings.cost_only] * 2]
        scored = spot_lines(site, design, initial, progress.part(0, 0.01)) if len(initial) else []
        lines = [through_terminals(line, terminals, design.min_span_m) for line in initial]
        fitted = spot_buildable(site, design, [line.xy for line in lines], progress.part(0.01, 0.01))
        rivals = [layout for layout in fitted if layout and self._has_its_bends(layout.bends, settings)]
        rng = np.random.default_rng(settings.seed)
        step = progress.part(0.01, 0.85)
        gantries = Gantries(design, terminals[[0, -1]])
        with ThreadPoolExecutor(_THREADS) as threads:
            book = LegBook(ExactGround(site, design), self._rough, design, gantries, threads.map)
            task = _Task(terminals, names, settings, given, lines, gantries, book, threads.map, rng, step)
            for attempt in range(_ATTEMPTS):
                if attempt:
                    progress.info("No route passed the exact check of its towers, so the search starts again.")
                found = self._search(task, bool(rivals))
                most = self._most_routes(terminals, settings, len(found.best), progress)
                tiers = [found.best, found.reserve]
                if routes := final_routes(site, design, tiers, rivals, given, most, progress.part(0.85, 1)):
                    return Front(routes, tuple(np.array(OBJECTIVES)[given].tolist()), found.history, scored)
        raise NoRouteError(
            f"Each route found from {names[0]} to {names[-1]} broke a rule once its towers were placed exactly. "
            "The ground leaves very little room: raise EFFORT, try another SEED, or use taller terminal towers."
        )

    def _search(self, task: _Task, has_rivals: bool) -> _Found:
        try:
            return self._classic(task) if task.settings.classic else self._guided(task)
        except NoRouteError:
            if not has_rivals:
                raise
            return _Found([], [], [])

    @cached_property
    def _rough(self) -> RoughGround:
        return RoughGround(self._search_site, self._design)

    def _guided(self, task: _Task) -> _Found:
        design = self._design
        terminals = task.terminals
        most_bends = task.settings.bends
        progress = task.progress
        guide = self._passable_guide(task)
        bends = Bends(self._rough, design)
        size, count = _GUIDED_SIZES[task.settings.effort]
        size = task.settings.population or round(size * (1 if task.given.sum() > 1 else _COST_ONLY_SHARE))
        seeds = round(size * _SEEDS_SHARES[task.settings.effort])
        affordable = int(_MOST_SOWN_SPANS * self._span_m / chainages_m(terminals)[-1])
        seeds = min(seeds, max(affordable, seeds // 2))
        scatter = Scatter(self._rough, design, bends, self._span_m, bool(most_bends), task.rng)
        screen = SpanScreen(self._rough, design, bends, progress)
        solver = Solver(task.book, Shortlist(self._rough, design), self._bends, self._span_m, most_bends or None)
        breeding = progress.part(_SWEEP_PROGRESS, 1)
        search = Guided(guide, scatter, screen, solver, terminals, task.given, task.mapper, breeding)
        search.sow(seeds)
        search.adopt(task.lines)
        if not search.mend():
            search.sow(min(seeds, _MOST_RESOWN))
        if not search.mend() and search.fewest_extra_bends is None:
            progress.info("No guide path can be built on, so the search spreads from the terminals span by span.")
            reach = Reach(self._site, design, task.gantries, guide, task.rng, progress)
            parts = [reach.line(terminals[at : at + 2], task.names[at : at + 2]) for at in range(len(terminals) - 1)]
            search.adopt([joined([terminals[:1], *(part[1:] for part in parts)])])
        if not search.mend() and most_bends:
            # With very few bends, the only way may be a wide detour that no guide path takes.
            found = self._classic_search(task, most_bends).random_routes(_RANDOM_LINES)
            search.adopt([Line(each.genome.xy, each.genome.pinned) for each in found[:_RANDOM_LINES]])
        if not search.mend():
            raise NoRouteError(self._too_constrained(task.settings, search.fewest_extra_bends))
        shortness = _USUAL_SPANS / search.usual_spans()
        search.offer(self._swept(task, guide, bends, shortness))
        factor = float(np.clip(shortness**1.5, *_GENERATION_FACTORS))
        history, last = _evolved(search.generations(*task.sizes(size, count * factor)))
        return _Found(search.archive.routes, list(dict.fromkeys([*last, *search.pool])), history)

    def _swept(self, task: _Task, guide: Guide, bends: Bends, shortness: float) -> list[Line]:
        """Cheap lines through all the terminals."""
        rays, passes = _SWEEP_SIZES[task.settings.effort]
        dear = self._site.crossings or tower_levels(self._design, rough=False).heights_m.size > 1
        rays = round(rays * float(np.clip(shortness, *_RAY_FACTORS)) * (_DEAR_RAYS_SHARE if dear else 1))
        passes = max(round(passes * float(np.clip(shortness**1.5, *_PASS_FACTORS))), 1)
        sweep = Sweep(self._rough, self._design, task.gantries, bends, guide, task.rng)
        terminals = task.terminals
        done = np.linspace(0, _SWEEP_PROGRESS, len(terminals))
        stages = [
            sweep.lines(terminals[at : at + 2], rays, passes, task.progress.part(done[at], done[at + 1]))
            for at in range(len(terminals) - 1)
        ]
        ranks = range(max(map(len, stages)) if all(stages) else 0)
        return [joined([terminals[:1], *(lines[rank % len(lines)][1:] for lines in stages)]) for rank in ranks]

    def _classic(self, task: _Task) -> _Found:
        self._passable_guide(task)
        bends = task.settings.bends
        warn = task.progress.warn
        if not bends:
            spans = chainages_m(task.terminals)[-1] / self._span_m
            bends = len(task.terminals) - 2 + round(spans / _CLASSIC_SPANS_PER_BEND)
            warn(f"The classic method needs a number of bends. BENDS is 0, so it takes {bends} for this length.")
        if any(len(line.xy) != bends + 2 for line in task.lines):
            warn(f"Initial routes that do not have exactly {bends} bends are scored, but do not breed.")
        search = self._classic_search(task, bends)
        history, last = _evolved(
            search.generations(*task.sizes(*_CLASSIC_SIZES[task.settings.effort]), [line.xy for line in task.lines])
        )
        return _Found(search.archive.routes, last, history)

    def _classic_search(self, task: _Task, bends: int) -> Classic:
        grid = self._search_site.grid
        solver = Solver(task.book, Shortlist(self._rough, self._design), self._bends, self._span_m, None)
        return Classic(grid, task.book, self._bends, solver, task.terminals, bends, task.given, task.rng, task.progress)

    def _passable_guide(self, task: _Task) -> Guide:
        self._guide = self._guide or Guide(self._search_site, self._design, task.progress)
        try:
            require_passage(self._search_site, self._design, self._guide, task.terminals, task.names, task.progress)
        except NoRouteError as error:
            if self._search_site is self._site:
                raise
            raise NoRouteError(
                f"{error} This was judged round the terminals on cells of {self._search_site.grid.cell_m:g} m, which "
                "may close a narrow gap. Clip the DEM to the ground that the line may use to search it whole."
            ) from None
        return self._guide

    def _require_room(self, terminals: np.ndarray, settings: Settings, names: Sequence[str]) -> None:
        if 0 < settings.bends < len(terminals) - 2:
            raise InputError(
                f"BENDS is {settings.bends}, but each of the {len(terminals) - 2} waypoints counts as a bend. Raise it."
            )
        apart_m = np.diff(chainages_m(terminals))
        for at in np.flatnonzero(apart_m < self._design.min_span_m)[:1]:
            raise NoRouteError(
                f"There is no route from {names[at]} to {names[at + 1]}: they are {apart_m[at]:.0f} m apart, and the "
                f"design's shortest span is {self._design.min_span_m:g} m. Move one, or lower min_span_m in the design."
            )

    def _most_routes(self, terminals: np.ndarray, settings: Settings, found: int, progress: Progress) -> int:
        """Placing towers exactly takes most of the time on a long line with many tower heights."""
        heights = len({height_m for tower in self._design.towers for height_m in tower.heights_m})
        affordable = int(_MOST_SPOTTED * self._span_m / chainages_m(terminals)[-1] / heights)
        most = (_MOST_QUICK_ROUTES, max(affordable, _ALWAYS_SPOTTED), settings.max_routes)[settings.effort]
        if most < min(settings.max_routes, found):
            progress.info(
                f"To save time, at most {most} routes get their towers. The thorough EFFORT has no such limit."
            )
        return min(most, settings.max_routes)

    def _has_its_bends(self, bends: int, settings: Settings) -> bool:
        return not settings.bends or bends == settings.bends or (bends < settings.bends and not settings.classic)

    def _too_constrained(self, settings: Settings, extra_bends: int | None) -> str:
        if extra_bends is None:
            return (
                f"No route was found that turns by at most {self._bends.sharpest_deg:g}° at each waypoint, which is "
                "the design's limit. Move or remove a waypoint."
            )
        return (
            f"No route was found with at most {settings.bends} bends. The straightest one found has "
            f"{settings.bends + extra_bends}. Raise BENDS, or set it to 0 for no limit."
        )


def _evolved(generations: Iterator[list[Individual[Candidate]]]) -> tuple[list[Generation], list[Candidate]]:
    """Runs the generations, and gives a summary of each and the routes of the last."""
    history = []
    for population in generations:
        values = np.array([individual.values for individual in population])
        history.append(Generation(values.min(axis=0), values.max(axis=0), len(nondominated(values))))
    return history, [individual.genome for individual in population]
