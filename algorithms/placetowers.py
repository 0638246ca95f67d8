"""Places the cheapest legal towers along given lines, or prices the towers of a line as built."""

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

_CLASSIC = 1
_MOST_LOGGED = 20


class PlaceTowers(Algorithm):
    GROUP = "route"
    DOCS_PAGE = "towers"

    def displayName(self) -> str:
        return tr("Place towers")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses the position, type and height of every tower along your lines, at the least cost that keeps the "
            "line design's rules: spans, ground clearance, angles, sections, uplift and crossings. A tower stands "
            "wherever a line turns.\n\n"
            "A line that cannot be built is laid out with the fewest breaches. Each is named in the field 'problems'. "
            "'As built' keeps a tower on each vertex, and prices and checks an existing line.\n\n"
            "Every feature of a layer to cross counts, so filter out tunnels, buried cables and culverts first, and "
            "the line itself if it is among the power lines.\n\n"
            "Structure loads, wind swing and foundations are not checked. The built-in designs are starting values "
            "to edit, not compliance values."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.add(
            p.source(ROUTES, tr("Routes"), tr("Any lines: drawn, imported, or from 'Pareto routes'."), p.LINES),
            *site_parameters(),
            p.distance(
                SIMPLIFY,
                tr("Straighten by up to"),
                tr("For a traced line, or a raster tool's staircase: how far it may move to lose vertices."),
                0,
            ),
            p.choice(
                METHOD,
                tr("Method"),
                tr("The classic method sets towers a design span apart, and moves them where the wire hangs too low."),
                [tr("Cheapest"), tr("Classic, as published")],
            ),
            p.flag(
                AS_BUILT,
                tr("As built: the vertices are the towers"),
                tr("No tower is added or moved. Types and heights that are not given are the cheapest that clear."),
            ),
            *built_tower_parameters(),
            p.flag(
                JOIN,
                tr("Join lines that meet end to end"),
                tr("A line that is stored in pieces becomes one. Lines with different route_id are never joined."),
                True,
                advanced=True,
            ),
            p.source(
                WAYPOINTS,
                tr("Waypoints"),
                tr("Zones are lifted round these points too, as 'Pareto routes' lifts them round its waypoints."),
                p.POINTS,
                optional=True,
                advanced=True,
            ),
            layout_layers.towers_output(optional=False),
            p.sink(
                SPANS,
                tr("Spans"),
                tr("The lowest wire when hot, in 3D, with its sag, clearance and tension. For 3D and profile views."),
                p.LINES,
                optional=True,
            ),
            p.sink(
                SUMMARY,
                tr("Summary"),
                tr("Each route with its own fields, its objectives, its itemised cost and the rules that it breaks."),
                p.LINES,
                optional=True,
            ),
            p.report(
                REPORT,
                tr("Report"),
                tr("Plan and profile sheets, the tower schedule, sections, crossings and the bill of materials."),
            ),
            p.result(BROKEN_ROUTES, tr("Routes that break a rule")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        as_built = job.flag(AS_BUILT)
        tolerance_m = job.number(SIMPLIFY)
        if as_built and tolerance_m:
            raise InputError(tr("SIMPLIFY would take towers out of a line that is AS_BUILT. Set SIMPLIFY to 0."))
        if job.given(BUILT_TOWERS) and not as_built:
            raise InputError(tr("{0} is used only with AS_BUILT. Switch that on.").format(job.label(BUILT_TOWERS)))
        inputs = SiteInputs(job)
        given, fields = read_lines(job, ROUTES, inputs, job.flag(JOIN))
        if not given:
            raise InputError(tr("{0} has no lines. Check its filter and selection.").format(job.label(ROUTES)))
        terminals = [line.xy[[0, -1]] for line in given]
        if job.given(WAYPOINTS):
            waypoints = read_points(job, WAYPOINTS, inputs.dem, None, MOST_TERMINALS).xy
            terminals.append(waypoints[inputs.grid.holds(waypoints)])
        site = inputs.site(np.vstack(terminals), np.vstack([line.xy for line in given]))
        if not as_built:
            given = simplified(job, given, site, inputs, tolerance_m)
        for line in given:
            job.progress.check()
            inputs.require_known(site, line.xy, line.name)

        spotted_share = 0.5 if job.outputs.wanted(REPORT) else 0.95
        found = _lay_out(job, given, site, inputs, job.progress.part(0.02, spotted_share))
        lines = [
            layout_layers.Line(route_id, layout, *_label_and_corridor(line, fields), line.attributes, as_built)
            for route_id, layout, line in zip(_route_ids(job, given), found, given)
        ]
        _log(job, lines, inputs.design.currency)
        layout_layers.warn_of_extra_sag(job, lines, inputs.design)
        layout_layers.write_towers(job, lines, inputs.design, inputs.crs)
        layout_layers.write_spans(job, SPANS, lines, inputs.design, inputs.crs)
        layout_layers.write_routes(job, SUMMARY, lines, inputs.design, inputs.crs, fields)
        if job.outputs.wanted(REPORT):
            from ..core.reports.towers import towers_report

            named = [(str(line.route_id), line.layout) for line in lines]
            progress = job.progress.part(spotted_share, 1)
            html = towers_report(named, site, inputs.design, describe_inputs(job), inputs.crs_name, progress)
            job.outputs.text(REPORT, html)
        return {BROKEN_ROUTES: sum(not layout.buildable for layout in found)}


def _lay_out(job: Job, given: Sequence[GivenLine], site: Site, inputs: SiteInputs, progress: Progress) -> list[Layout]:
    design = inputs.design
    is_classic = job.choice(METHOD) == _CLASSIC
    steps = [progress.part(place / len(given), (place + 1) / len(given)) for place in range(len(given))]
    if job.flag(AS_BUILT):
        known = read_built_towers(job, given, inputs)
        return [price_as_built(site, design, line.xy, step, each) for line, step, each in zip(given, steps, known)]
    if is_classic:
        return [spot_classic(site, design, line.xy, step) for line, step in zip(given, steps)]
    return spot_lines(site, design, [line.xy for line in given], progress)


def _route_ids(job: Job, given: Sequence[GivenLine]) -> list[int | str]:
    """A line keeps its own id. One that has none, or repeats another's, gets the first number that is free."""
    own = {str(line.route_id) for line in given}
    free = (number for number in count(1) if str(number) not in own)
    ids: dict[str, int | str] = {}
    repeated = []
    for line in given:
        route_id = next(free) if line.route_id is None or str(line.route_id) in ids else line.route_id
        if line.route_id not in (None, route_id):
            repeated.append(tr("{0} becomes {1}").format(line.route_id, route_id))
        ids[str(route_id)] = route_id
    if repeated:
        message = tr("{0} lines repeat the route_id of another that they do not join, and get a new one: {1}.")
        job.progress.warn(message.format(len(repeated), ", ".join(repeated[:_MOST_LOGGED])))
    return list(ids.values())


def _label_and_corridor(line: GivenLine, fields: QgsFields) -> tuple[str, int | None]:
    label, corridor = (
        plain(line.attributes[fields.lookupField(name)]) if fields.lookupField(name) >= 0 else None
        for name in ("label", "corridor")
    )
    return "" if label is None else str(label), int(str(corridor)) if str(corridor).isdecimal() else None


def _log(job: Job, lines: Sequence[layout_layers.Line], currency: str) -> None:
    for line in lines[:_MOST_LOGGED]:
        layout = line.layout
        message = tr("Route {0}: {1:.2f} km, {2} towers, cost {3:,.1f} {4}")
        job.progress.info(
            message.format(line.route_id, layout.length_km, len(layout.xy), layout.cost, currency).strip()
        )
    broken = [line for line in lines if not line.layout.buildable]
    for line in broken[:_MOST_LOGGED]:
        message = tr("Route {0} breaks rules of the design: {1}. The towers' field 'problems' says where.")
        job.progress.warn(message.format(line.route_id, layout_layers.problem_summary(line.layout)))
    if len(broken) > _MOST_LOGGED:
        job.progress.warn(tr("{0} more routes break rules.").format(len(broken) - _MOST_LOGGED))
