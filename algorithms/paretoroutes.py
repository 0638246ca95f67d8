"""Finds the routes that best trade cost, impact and access, each with its towers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.line.terrain.site import Site
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.input_summary import describe_inputs
from .gis.line import layout_layers
from .gis.line.line_reader import read_lines, simplified, starting_near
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

_CLASSIC = 1


class ParetoRoutes(Algorithm):
    GROUP = "route"
    DOCS_PAGE = "routing"

    def displayName(self) -> str:
        return tr("Pareto routes")

    def shortHelpString(self) -> str:
        return tr(
            "Finds routes for an overhead line that trade cost, environmental impact and access, and places the "
            "towers of each. No route returned beats another in every objective, and each keeps every rule of the "
            "line design.\n\n"
            "Give an elevation model and two points for the cheapest route. Add an impact map or access layers for a "
            "front of alternatives. The cheapest, least impact, best access and balanced routes are labelled, and "
            "routes that run together share a corridor number.\n\n"
            "Every feature of a layer to cross counts, so filter out tunnels, buried cables and culverts first."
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
                tr("Drawn or existing lines. The search starts from them too, and the report compares them."),
                p.LINES,
                optional=True,
            ),
            p.choice(
                EFFORT,
                tr("Effort"),
                tr("Quick gives a first look, with at most 10 routes. Thorough takes several times as long."),
                [tr("Quick"), tr("Normal"), tr("Thorough")],
                1,
            ),
            p.integer(
                BENDS,
                tr("Bends"),
                tr(
                    "The most bends that a route may have; 0 for no limit. For the classic method, the exact number. "
                    "Each waypoint counts as one."
                ),
                0,
                maximum=1000,
            ),
            p.integer(
                MAX_ROUTES,
                tr("Most routes to return"),
                tr("The best in each objective are kept first, then the best of each corridor."),
                50,
                1,
                1000,
            ),
            p.choice(
                METHOD,
                tr("Method"),
                tr("The classic method moves a fixed number of bends at random. It finds much poorer routes."),
                [tr("Guided"), tr("Classic, as published")],
                advanced=True,
            ),
            p.integer(
                POPULATION,
                tr("Population"),
                tr("Sets how many routes each generation breeds and keeps. If unset, the effort decides."),
                minimum=2,
                maximum=1000,
                advanced=True,
            ),
            p.integer(
                GENERATIONS,
                tr("Generations"),
                tr("How many times the routes breed. If unset, the effort decides."),
                maximum=100_000,
                advanced=True,
            ),
            p.seed(),
            p.sink(
                ROUTES,
                tr("Routes"),
                tr("A line through each route's tension towers, with its objectives, label and corridor."),
                p.LINES,
            ),
            layout_layers.towers_output(optional=True),
            p.report(REPORT, tr("Report"), tr("A map, the trade-off, the labelled routes compared, and the inputs.")),
        )

    def compute(self, job: Job) -> None:
        from ..core.routing.search import Router, Settings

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
        names = [name[0].lower() + name[1:] for name in terminals.names]
        router = Router(site, design, search_site)
        front = router.find(terminals.xy, settings, job.progress.part(0.02, 0.95), initial, names)

        lines = [
            layout_layers.Line(at, route.layout, route.label, route.corridor)
            for at, route in enumerate(front.routes, 1)
        ]
        _log(job, front)
        layout_layers.warn_of_extra_sag(job, lines, design)
        layout_layers.write_routes(job, ROUTES, lines, design, inputs.crs)
        layout_layers.write_towers(job, lines, design, inputs.crs)
        if job.outputs.wanted(REPORT):
            from ..core.reports.routing import routing_report

            given = describe_inputs(job)
            progress = job.progress.part(0.95, 1)
            job.outputs.text(REPORT, routing_report(front, search_site, design, given, inputs.crs_name, progress))


def _initial_routes(job: Job, inputs: SiteInputs, site: Site, start: np.ndarray) -> list[np.ndarray]:
    lines = simplified(job, read_lines(job, INITIAL_ROUTES, inputs)[0], site, inputs, None)
    if job.given(INITIAL_ROUTES) and not lines:
        job.progress.warn(tr("{0} has no lines.").format(job.label(INITIAL_ROUTES)))
    for line in lines:
        inputs.require_known(site, line.xy, line.name)
    return [starting_near(line.xy, start) for line in lines]


def _log(job: Job, front: Front) -> None:
    corridors = len({route.corridor for route in front.routes})
    job.progress.info(tr("Routes: {0}. Corridors: {1}.").format(len(front.routes), corridors))
    named = [
        (tr("Route {0} ({1})").format(number, route.label), route.layout)
        for number, route in enumerate(front.routes, 1)
        if route.label
    ]
    named += [(tr("Initial route {0}").format(number), layout) for number, layout in enumerate(front.initial, 1)]
    for name, layout in named:
        values = ", ".join(f"{objective} {getattr(layout, objective):,.2f}" for objective in front.objectives)
        job.progress.info(
            tr("{0}: {1}; {2:.2f} km, {3} towers.").format(name, values, layout.length_km, len(layout.xy))
        )
        if not layout.buildable:
            job.progress.warn(
                tr("{0} breaks rules of the design: {1}.").format(name, layout_layers.problem_summary(layout))
            )
