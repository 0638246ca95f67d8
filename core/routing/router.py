"""Runs one search from start to finish: it checks the terminals, searches, and places the towers of the best routes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..line.design.line_design import Design
from ..line.design.tower_family import TowerFamily
from ..line.layout import Layout
from ..line.objectives import Objective
from ..line.spotting.spotter import spot_buildable, spot_lines
from ..line.terrain.site import Site
from ..progress import Progress
from ..shapes import chainages_m
from . import effort
from .classic import classic_search
from .front.final_routes import FinalRoutes
from .front.result import Front, Route
from .genetic.initial_routes import through_terminals
from .guide.barriers import NoRouteError, require_passage, terminal_names
from .search import guided_search
from .settings import Settings
from .task import Area, Found, Task


class Router:
    """Prepares a site once, for any number of searches."""

    def __init__(
        self,
        site: Site,
        design: Design,
        search_site: Site | None = None,
        objectives: Sequence[Objective] | None = None,
    ) -> None:
        """`search_site` holds plain arrays, and is needed only where `site` reads tiles on demand.

        `objectives` start with the cost. By default they are all those for which the site has an input.
        """
        self._area = Area(site, search_site or site, design, objectives)

    def find(
        self,
        terminals: np.ndarray,
        settings: Settings,
        progress: Progress,
        initial: Sequence[np.ndarray] = (),
        names: Sequence[str] | None = None,
    ) -> Front:
        """`initial` are the user's own lines, and `names` those of the terminals. It may raise `NoRouteError`."""
        area = self._area
        names = names or terminal_names(len(terminals))
        _require_room(area.design, terminals, settings, names)
        as_drawn = spot_lines(area.site, area.design, initial, progress.part(0, 0.01)) if len(initial) else []
        lines = [through_terminals(line, terminals, area.design.min_span_m) for line in initial]
        fitted = spot_buildable(area.site, area.design, [line.xy for line in lines], progress.part(0.01, 0.01))
        own_layouts = [layout for layout in fitted if layout and settings.allows_bends(layout.bends)]

        rng = np.random.default_rng(settings.seed)
        task = Task(area, terminals, names, settings, lines, rng, progress.part(0.01, 0.85))
        found = _search(task, may_fail=bool(own_layouts))
        routes = _final_routes(task, found, own_layouts, progress.part(0.85, 1))
        if not routes:
            raise NoRouteError(
                f"Each route found from {names[0]} to {names[-1]} broke a rule once its towers were placed exactly. "
                "The ground leaves very little room: raise EFFORT, try another SEED, or use taller terminal towers."
            )
        return Front(routes, area.scoring.objectives, found.history, as_drawn)


def _search(task: Task, may_fail: bool) -> Found:
    """With `may_fail`, finding no route is no error, since the user's own lines can still be returned."""
    try:
        _require_passage(task)
        return classic_search(task) if task.settings.classic else guided_search(task)
    except NoRouteError:
        if not may_fail:
            raise
        return Found([], [], [])


def _final_routes(task: Task, found: Found, own_layouts: list[Layout], progress: Progress) -> list[Route]:
    area = task.area
    size = effort.affordable_routes(task.settings, task.straight_spans, len(TowerFamily(area.design).heights_m))
    if size < min(task.settings.max_routes, len(found.best)):
        progress.info(f"To save time, at most {size} routes get their towers. The thorough EFFORT has no such limit.")
    for candidates, step in ((found.best, progress), (found.reserve, progress.part(0.9, 1))):
        final = FinalRoutes(area.scoring, area.design, candidates, own_layouts)
        routes = final.choose(size, step)
        if not final.no_candidate_is_buildable:
            return routes
    if own_layouts:
        progress.warn("The search found no route of its own. Only initial routes are returned.")
    return routes


def _require_room(design: Design, terminals: np.ndarray, settings: Settings, names: Sequence[str]) -> None:
    waypoints = len(terminals) - 2
    if 0 < settings.bends < waypoints:
        raise InputError(
            f"BENDS is {settings.bends}, but each of the {waypoints} waypoints counts as a bend. Raise it."
        )
    for stage, apart_m in enumerate(np.diff(chainages_m(terminals))):
        if apart_m < design.min_span_m:
            raise NoRouteError(
                f"There is no route from {names[stage]} to {names[stage + 1]}: they are {apart_m:.0f} m apart, and the "
                f"design's shortest span is {design.min_span_m:g} m. Move one, or lower min_span_m in the design."
            )


def _require_passage(task: Task) -> None:
    area = task.area
    try:
        guide = area.guide(task.progress)
        require_passage(area.search_site, area.design, guide, task.terminals, task.names, task.progress)
    except NoRouteError as error:
        if area.search_site is area.site:
            raise
        raise NoRouteError(
            f"{error} This was judged around the terminals on cells of {area.search_site.grid.cell_m:g} m, which "
            "may close a narrow gap. Clip the DEM to the ground that the line may use, so that all of it is searched."
        ) from None
