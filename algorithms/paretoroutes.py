"""Finds the routes with the best trade-offs of cost, impact and access, with their towers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.line.terrain.site import Site
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.input_summary import describe_inputs
from .gis.line import layout_layers
from .gis.line.line_reader import read_lines, simplified, starting_near
from .gis.line.run_scope import log_scope
from .gis.line.site_inputs import SiteInputs, site_parameters
from .gis.line.terminals import read_terminals, require_free, terminal_parameters

if TYPE_CHECKING:
    from ..core.routing.front.result import Front

INITIAL_ROUTES = "INITIAL_ROUTES"
METHOD = "METHOD"
BENDS = "BENDS"
EFFORT = "EFFORT"
POPULATION = "POPULATION"
GENERATIONS = "GENERATIONS"
SEED = "SEED"
MAX_ROUTES = "MAX_ROUTES"
ROUTES = "ROUTES"
REPORT = "REPORT"

_CLASSIC = 1  # its index among the choices of METHOD


class ParetoRoutes(Algorithm):
    """Searches for the Pareto front of buildable routes between the terminals."""

    GROUP = "route"
    DOCS_PAGE = "routing"

    def displayName(self) -> str:
        return tr("Pareto routes")

    def shortHelpString(self) -> str:
        return tr(
            "Finds routes for an overhead line with different trade-offs between cost, "
            "environmental impact and access, and places the towers of each. No route returned is "
            "better than another in every objective. Each route meets every rule of the line "
            "design. The log and the report say what was not checked because an input is missing.\n\n"
            "Give an elevation model and two points to get the cheapest route. Add an impact map "
            "or access layers to get a set of alternatives, called the Pareto front. The "
            "cheapest, least impact, best access and balanced routes are labelled. Routes that "
            "run close together have the same corridor number.\n\n"
            "Every feature in a layer to cross is treated as a crossing, so first filter out "
            "tunnels, buried cables and culverts."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *site = site_parameters()
        self.add(
            dem,
            *terminal_parameters(),
            *site,
            p.source(
                INITIAL_ROUTES,
                tr("Your own routes"),
                tr(
                    "Drawn or existing lines. The search also starts from these lines, and the "
                    "report compares them with the routes found."
                ),
                p.LINES,
                optional=True,
            ),
            *_search_parameters(),
            p.sink(
                ROUTES,
                tr("Routes"),
                tr("A line through each route's tension towers, with its objectives, label and corridor number."),
                p.LINES,
            ),
            layout_layers.towers_output(optional=True),
            p.report(
                REPORT,
                tr("Report"),
                tr("A map, the trade-offs, a comparison of the labelled routes, what was checked, and the inputs."),
            ),
        )

    def compute(self, job: Job) -> None:
        from ..core.routing.router import Router
        from ..core.routing.settings import Settings

        settings = Settings(
            effort=job.choice(EFFORT),
            seed=job.integer(SEED),
            classic=job.choice(METHOD) == _CLASSIC,
            bends=job.integer(BENDS),
            population=job.optional_integer(POPULATION),
            generations=job.optional_integer(GENERATIONS),
            max_routes=job.integer(MAX_ROUTES),
        )
        inputs = SiteInputs(job)
        terminals = read_terminals(job, inputs)
        design = inputs.design
        site, search_site = inputs.sites(terminals.xy)
        require_free(terminals, inputs, site)
        initial = _initial_routes(job, inputs, site, terminals.xy[0])
        # The search uses the names in the middle of its messages.
        names = [name[0].lower() + name[1:] for name in terminals.names]
        router = Router(site, design, search_site)
        front = router.find(terminals.xy, settings, job.progress.part(0.02, 0.95), initial, names)

        lines = [
            layout_layers.Line(route_id, route.layout, route.label, route.corridor)
            for route_id, route in enumerate(front.routes, 1)
        ]
        _log(job, front)
        scope = log_scope(job, site, design)
        layout_layers.write_routes(job, ROUTES, lines, design, inputs.crs)
        layout_layers.write_towers(job, lines, design, inputs.crs)
        if job.outputs.wanted(REPORT):
            from ..core.reports.routing import routing_report

            given = describe_inputs(job)
            progress = job.progress.part(0.95, 1)
            html = routing_report(front, search_site, design, scope, given, inputs.crs_name, progress)
            job.outputs.text(REPORT, html)


def _search_parameters() -> list[p.Parameter]:
    return [
        p.choice(
            EFFORT,
            tr("Effort"),
            tr("Quick gives a first result, with at most 10 routes. Thorough takes several times as long."),
            [tr("Quick"), tr("Normal"), tr("Thorough")],
            default=1,
        ),
        p.integer(
            BENDS,
            tr("Bends"),
            tr(
                "The maximum number of bends in a route, or 0 for no limit. For the classic "
                "method, it is the exact number. Each waypoint counts as one bend."
            ),
            default=0,
            maximum=1000,
        ),
        p.integer(
            MAX_ROUTES,
            tr("Maximum number of routes"),
            tr(
                "If more routes are found, the best route in each objective is kept first, and "
                "then the best route of each corridor."
            ),
            default=50,
            minimum=1,
            maximum=1000,
        ),
        p.choice(
            METHOD,
            tr("Method"),
            tr("The classic method moves a fixed number of bends at random. It finds much worse routes."),
            [tr("Guided"), tr("Classic, as published")],
            advanced=True,
        ),
        p.integer(
            POPULATION,
            tr("Population"),
            tr(
                "Sets how many routes the genetic search creates and keeps in each generation. "
                "If not set, it depends on the effort."
            ),
            minimum=2,
            maximum=1000,
            advanced=True,
        ),
        p.integer(
            GENERATIONS,
            tr("Generations"),
            tr("The number of generations of the genetic search. If not set, it depends on the effort."),
            maximum=100_000,
            advanced=True,
        ),
        p.seed(),
    ]


def _initial_routes(job: Job, inputs: SiteInputs, site: Site, start: np.ndarray) -> list[np.ndarray]:
    """The vertices of the user's own routes, each running from the end nearest to `start`."""
    drawn, _ = read_lines(job, INITIAL_ROUTES, inputs)
    lines = simplified(job, drawn, site, inputs, None)
    if job.given(INITIAL_ROUTES) and not lines:
        job.progress.warn(tr("{0} has no lines.").format(job.label(INITIAL_ROUTES)))
    for line in lines:
        inputs.require_known(site, line.xy, line.name)
    return [starting_near(line.xy, start) for line in lines]


def _log(job: Job, front: Front) -> None:
    groups = len({route.corridor for route in front.routes})
    job.progress.info(tr("Routes: {0}. Route groups: {1}.").format(len(front.routes), groups))
    named = [
        (tr("Route {0} ({1})").format(number, route.label), route.layout)
        for number, route in enumerate(front.routes, 1)
        if route.label
    ]
    for number, layout in enumerate(front.initial, 1):
        named.append((tr("Initial route {0}").format(number), layout))
    for name, layout in named:
        values = ", ".join(f"{each.name} {layout.objectives[each.name]:,.2f}" for each in front.objectives)
        message = tr("{0}: {1}; {2:.2f} km, {3} towers.")
        job.progress.info(message.format(name, values, layout.length_km, len(layout.xy)))
        if not layout.buildable:
            message = tr("{0} breaks rules of the design: {1}.")
            job.progress.warn(message.format(name, layout_layers.problem_summary(layout)))
