"""Places the cheapest towers that meet the design along given lines, or prices a built line."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from qgis.core import QgsFields

from ..core.errors import InputError
from ..core.line.layout import Layout
from ..core.line.spotting.classic import spot_classic
from ..core.line.spotting.fitting import price_as_built
from ..core.line.spotting.spotter import spot_lines
from ..core.line.terrain.site import Site
from ..core.progress import Progress
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.compat import plain
from .gis.input_summary import describe_inputs
from .gis.line import layout_layers
from .gis.line.built_towers import BUILT_TOWERS, built_tower_parameters, read_built_towers
from .gis.line.line_reader import GivenLine, read_lines, simplified
from .gis.line.run_scope import log_scope
from .gis.line.site_inputs import SiteInputs, site_parameters
from .gis.line.terminals import MOST_TERMINALS
from .gis.vector.points import read_points

ROUTES = "ROUTES"
SIMPLIFY = "SIMPLIFY"
METHOD = "METHOD"
AS_BUILT = "AS_BUILT"
JOIN = "JOIN"
WAYPOINTS = "WAYPOINTS"
SPANS = "SPANS"
SUMMARY = "SUMMARY"
REPORT = "REPORT"
BROKEN_ROUTES = "BROKEN_ROUTES"

_CLASSIC = 1  # its index among the choices of METHOD
_MAX_LOGGED_ROUTES = 20


class PlaceTowers(Algorithm):
    """Spots towers along the user's lines, and reports the rules that each line breaks."""

    GROUP = "route"
    DOCS_PAGE = "towers"

    def displayName(self) -> str:
        return tr("Place towers")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses the position, type and height of every tower along your lines. It finds the "
            "lowest cost that meets the rules of the line design: spans, angles, sections, "
            "clearances to the ground, trees and crossings, and the wind span, weight span and swing "
            "at each tower. A tower stands wherever a line turns.\n\n"
            "If a line cannot be built, its towers are placed so that they break as few rules as "
            "possible. The field 'problems' names each broken rule. To price and check an "
            "existing line, use 'As built', which keeps a tower on each vertex.\n\n"
            "Every feature in a layer to cross is treated as a crossing, so first filter out "
            "tunnels, buried cables and culverts. Also filter out the line itself if it is among "
            "the power lines.\n\n"
            "The log and the report say what was checked, and what was not because an input or a key "
            "of the design is missing. Tower members and foundations are never checked. The built-in "
            "designs are starting values for you to edit. They do not show compliance with any standard."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        routes = tr("Any lines: drawn, imported, or from 'Pareto routes'.")
        self.add(
            p.source(ROUTES, tr("Routes"), routes, p.LINES),
            *site_parameters(),
            *_placement_parameters(),
            *_outputs(),
            p.result(BROKEN_ROUTES, tr("Routes that break a rule")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        as_built = job.flag(AS_BUILT)
        tolerance_m = job.number(SIMPLIFY)
        if as_built and tolerance_m:
            message = tr("SIMPLIFY would remove towers from an AS_BUILT line. Set SIMPLIFY to 0.")
            raise InputError(message)
        if job.given(BUILT_TOWERS) and not as_built:
            message = tr("{0} is used only with AS_BUILT. Switch that on.")
            raise InputError(message.format(job.label(BUILT_TOWERS)))
        inputs = SiteInputs(job)
        design = inputs.design
        given, fields = read_lines(job, ROUTES, inputs, job.flag(JOIN))
        if not given:
            message = tr("{0} has no lines. Check its filter and selection.")
            raise InputError(message.format(job.label(ROUTES)))
        site = _read_site(job, given, inputs)
        if not as_built:
            given = simplified(job, given, site, inputs, tolerance_m)
        for line in given:
            job.progress.check()
            inputs.require_known(site, line.xy, line.name)

        spotting_share = 0.5 if job.outputs.wanted(REPORT) else 0.95
        layouts = _lay_out(job, given, site, inputs, job.progress.part(0.02, spotting_share))
        lines = []
        for route_id, layout, line in zip(_route_ids(job, given), layouts, given):
            label, corridor = _label_and_corridor(line, fields)
            lines.append(layout_layers.Line(route_id, layout, label, corridor, line.attributes, as_built))
        _log(job, lines, design.currency)
        scope = log_scope(job, site, design)
        layout_layers.write_towers(job, lines, design, inputs.crs)
        layout_layers.write_spans(job, SPANS, lines, design, inputs.crs)
        layout_layers.write_routes(job, SUMMARY, lines, design, inputs.crs, fields)
        if job.outputs.wanted(REPORT):
            from ..core.reports.towers import towers_report

            named = [(str(line.route_id), line.layout) for line in lines]
            progress = job.progress.part(spotting_share, 1)
            html = towers_report(named, site, design, scope, describe_inputs(job), inputs.crs_name, progress)
            job.outputs.text(REPORT, html)
        return {BROKEN_ROUTES: sum(not layout.buildable for layout in layouts)}


def _placement_parameters() -> list[p.Parameter]:
    simplify = tr(
        "How far a line may move when vertices are removed from it. Use this for a traced line, "
        "or for a line from a raster tool that follows the cells in small steps."
    )
    method = tr("The classic method places towers one design span apart, and moves them where the wire hangs too low.")
    as_built = tr(
        "No tower is added or moved. A tower with no given type or height gets the cheapest one "
        "that gives the required clearance."
    )
    join = tr("A line that is stored in pieces becomes one line. Lines with different route_id are never joined.")
    waypoints = tr(
        "Forbidden zones are also removed around these points, in the same way as around the "
        "waypoints of 'Pareto routes'."
    )
    return [
        p.distance(SIMPLIFY, tr("Simplification tolerance"), simplify, default=0),
        p.choice(METHOD, tr("Method"), method, [tr("Cheapest"), tr("Classic, as published")]),
        p.flag(AS_BUILT, tr("As built: the vertices are the towers"), as_built),
        *built_tower_parameters(),
        p.flag(JOIN, tr("Join lines that meet end to end"), join, default=True, advanced=True),
        p.source(WAYPOINTS, tr("Waypoints"), waypoints, p.POINTS, optional=True, advanced=True),
    ]


def _outputs() -> list[p.Parameter]:
    spans = tr(
        "The lowest wire of each span in still air, as a 3D line, with its sag, clearance, width and "
        "tension. Use it in 3D and profile views."
    )
    summary = tr("Each route with its own fields, its objectives, the parts of its cost, and the rules that it breaks.")
    report = tr(
        "What was checked, plan and profile sheets, the tower schedule, sags and tensions, crossings and materials."
    )
    return [
        layout_layers.towers_output(optional=False),
        p.sink(SPANS, tr("Spans"), spans, p.LINES, optional=True),
        p.sink(SUMMARY, tr("Summary"), summary, p.LINES, optional=True),
        p.report(REPORT, tr("Report"), report),
    ]


def _read_site(job: Job, given: Sequence[GivenLine], inputs: SiteInputs) -> Site:
    """The ends of every line, and the waypoints, count as terminals for TERMINAL_CLEARING."""
    terminals = [line.xy[[0, -1]] for line in given]
    if job.given(WAYPOINTS):
        waypoints = read_points(job, WAYPOINTS, inputs.dem, None, MOST_TERMINALS).xy
        terminals.append(waypoints[inputs.grid.holds(waypoints)])
    return inputs.site(np.vstack(terminals), np.vstack([line.xy for line in given]))


def _lay_out(job: Job, given: Sequence[GivenLine], site: Site, inputs: SiteInputs, progress: Progress) -> list[Layout]:
    design = inputs.design
    is_classic = job.choice(METHOD) == _CLASSIC
    steps = [progress.part(done / len(given), (done + 1) / len(given)) for done in range(len(given))]
    if job.flag(AS_BUILT):
        built = read_built_towers(job, given, inputs)
        return [price_as_built(site, design, line.xy, step, towers) for line, step, towers in zip(given, steps, built)]
    if is_classic:
        return [spot_classic(site, design, line.xy, step) for line, step in zip(given, steps)]
    return spot_lines(site, design, [line.xy for line in given], progress)


def _route_ids(job: Job, given: Sequence[GivenLine]) -> list[int | str]:
    """Each line keeps its own id. A missing or repeated id becomes the first unused number."""
    own = {str(line.route_id) for line in given}
    unused = (number for number in count(1) if str(number) not in own)
    ids: dict[str, int | str] = {}
    repeated = []
    for line in given:
        route_id = line.route_id
        if route_id is None:
            route_id = next(unused)
        elif str(route_id) in ids:
            route_id = next(unused)
            repeated.append(tr("{0} becomes {1}").format(line.route_id, route_id))
        ids[str(route_id)] = route_id
    if repeated:
        message = tr("{0} lines repeat the route_id of another line that they do not join, so they get a new one: {1}.")
        job.progress.warn(message.format(len(repeated), ", ".join(repeated[:_MAX_LOGGED_ROUTES])))
    return list(ids.values())


def _label_and_corridor(line: GivenLine, fields: QgsFields) -> tuple[str, int | None]:
    """The two fields that a line has if it comes from 'Pareto routes'."""

    def text(name: str) -> str:
        index = fields.lookupField(name)
        value = plain(line.attributes[index]) if index >= 0 else None
        return "" if value is None else str(value)

    corridor = text("corridor")
    return text("label"), int(corridor) if corridor.isdecimal() else None


def _log(job: Job, lines: Sequence[layout_layers.Line], currency: str) -> None:
    for line in lines[:_MAX_LOGGED_ROUTES]:
        layout = line.layout
        message = tr("Route {0}: {1:.2f} km, {2} towers, cost {3:,.1f} {4}")
        text = message.format(line.route_id, layout.length_km, len(layout.xy), layout.cost, currency)
        job.progress.info(text.strip())
    broken = [line for line in lines if not line.layout.buildable]
    for line in broken[:_MAX_LOGGED_ROUTES]:
        message = tr("Route {0} breaks rules of the design: {1}. The towers' field 'problems' says where.")
        job.progress.warn(message.format(line.route_id, layout_layers.problem_summary(line.layout)))
    if len(broken) > _MAX_LOGGED_ROUTES:
        message = tr("{0} more routes break rules.")
        job.progress.warn(message.format(len(broken) - _MAX_LOGGED_ROUTES))
