"""Route and price a line between each pair of places."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Union

import numpy as np
from qgis.core import QgsFields

from ..core.errors import InputError
from ..core.line.design.line_design import Design
from ..core.line.layout import Layout
from ..core.line.terrain.site import Site
from ..core.planning.rows import unread_columns
from ..core.shapes import chainages_m
from ..core.table import Table
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.compat import Wkb, extend_fields, make_fields
from .gis.line.site_inputs import DESIGN, DESIGN_FILE, SiteInputs, site_parameters
from .gis.planning.connections import Connection, Place, choose_connections, find_faults, read_connections, read_places
from .gis.planning.network_layers import line_through
from .gis.styles import vector_styles

PLACES = "PLACES"
ID_FIELD = "ID_FIELD"
PAIRS = "PAIRS"
EXISTING = "EXISTING"
PLACES_CRS = "PLACES_CRS"
SITES = "SITES"
SITE_ID_FIELD = "SITE_ID_FIELD"
NEIGHBOURS = "NEIGHBOURS"
EFFORT = "EFFORT"
SEED = "SEED"
VOLTAGE_KV = "VOLTAGE_KV"
REACTANCE = "REACTANCE_OHM_PER_KM"
CAPACITY_MW = "CAPACITY_MW"
BASE_MVA = "BASE_MVA"
MAX_NEW = "MAX_NEW"
BAY_COST = "BAY_COST"
OUTPUT = "OUTPUT"
UNROUTED = "UNROUTED"

# For each DESIGN: kV, ohms per km and MW. Round starting values.
_TYPICAL = ((400.0, 0.33, 1000.0), (230.0, 0.40, 300.0), (132.0, 0.40, 100.0))
_FIELDS = {
    **dict.fromkeys(("from_bus", "to_bus"), str),
    "existing": int,
    **dict.fromkeys(("reactance_pu", "capacity_mw", "cost"), float),
    "max_new": int,
    **dict.fromkeys(("demand", "site"), str),
    **dict.fromkeys(("distance", "length_km", "straight_km", "impact", "access_km"), float),
    **dict.fromkeys(("route_id", "towers", "bends"), int),
    "problems": str,
}
Outcome = Union[Layout, str, None]  # the line; why there is none; or None where none was needed


class _Circuit(NamedTuple):
    reactance_pu_per_km: float
    capacity_mw: float
    bay_cost: float


class PriceConnections(Algorithm):
    GROUP = "planning"
    DOCS_PAGE = "expansion"

    def displayName(self) -> str:
        return tr("Price connections")

    def tags(self) -> list[str]:
        return tr("candidate,corridors,substations,pairs,route,cost,expansion,siting").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the cheapest buildable route between each pair of places, and prices it tower by tower. Name the "
            "pairs, or let it choose neighbours.\n"
            "The output is ready to be the corridors of 'Plan network expansion', or the pairs of plant siting. For "
            "the first, give the existing circuits too. For the second, give the demands as places, and the sites.\n"
            "A pair with no route is reported and left out, unless it has existing circuits."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        pairs = tr(
            "Columns from_bus and to_bus, or demand and site. Any existing, max_new, reactance_pu and capacity_mw "
            "are kept. If unset, neighbours are paired."
        )
        existing = tr(
            "Columns from_bus and to_bus, with existing (1 if empty), reactance_pu and capacity_mw. They are copied "
            "to the output without being routed."
        )
        ids = tr("If unset, the first of bus, demand, site, id and name.")
        sites = tr("For plant siting. Each place is then paired with sites, and not with other places.")
        neighbours = tr(
            "Without a table of pairs, each place is paired with this many of the nearest, and with any that has no "
            "third place between. 0 prices every pair."
        )
        crs = tr("For places and sites that have no CRS of their own, such as the x and y of a CSV file.")
        output = tr("A routed line for each pair, with the columns that expansion planning and plant siting read.")
        unrouted = tr("A straight line for each pair with no route. Its field problems says why.")
        effort = tr("How long to search for each pair's route.")
        self.add(
            p.source(PLACES, tr("Places"), tr("Substations, or demands: one point each."), p.POINTS),
            p.field(ID_FIELD, tr("Id of a place"), ids, PLACES, optional=True),
            p.source(PAIRS, tr("Pairs to price"), pairs, p.TABLE, optional=True),
            p.source(EXISTING, tr("Existing circuits"), existing, p.TABLE, optional=True),
            p.source(SITES, tr("Plant sites"), sites, p.POINTS, optional=True),
            p.field(
                SITE_ID_FIELD,
                tr("Id of a site"),
                tr("If unset, site, id or name."),
                SITES,
                optional=True,
                advanced=True,
            ),
            p.crs(PLACES_CRS, tr("CRS of a table of places"), crs, advanced=True),
            p.integer(NEIGHBOURS, tr("Nearest neighbours"), neighbours, 3),
            *site_parameters(),
            p.number(VOLTAGE_KV, tr("Voltage (kV)"), tr("If unset, that of the line design."), None, 0.1),
            p.number(
                REACTANCE, tr("Reactance (ohms per km)"), tr("If unset, 0.33 at 400 kV and 0.4 below."), None, 1e-6
            ),
            p.number(
                CAPACITY_MW,
                tr("Capacity of a circuit (MW)"),
                tr("If unset, 1,000 at 400 kV, 300 at 230 kV and 100 at 132 kV."),
                None,
                1e-3,
            ),
            p.integer(
                MAX_NEW, tr("Most new circuits of a pair"), tr("Each is priced as a line of its own."), 3, 1, 1000
            ),
            p.number(
                BAY_COST,
                tr("Substation cost of a circuit"),
                tr("Added to each line's price, for both ends together."),
                0,
                advanced=True,
            ),
            p.number(
                BASE_MVA,
                tr("Base power (MVA)"),
                tr("Of reactance_pu. It must be that of any reactances you give."),
                100,
                1e-3,
                advanced=True,
            ),
            p.choice(EFFORT, tr("Effort"), effort, [tr("Quick"), tr("Normal"), tr("Thorough")]),
            p.seed(),
            p.sink(OUTPUT, tr("Priced connections"), output, p.LINES),
            p.sink(UNROUTED, tr("Pairs with no route"), unrouted, p.LINES, optional=True, by_default=False),
            p.result("ROUTED_COUNT", tr("Number of pairs routed")),
            p.result("UNROUTED_COUNT", tr("Number of pairs with no route")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        inputs = SiteInputs(job)
        circuit = _read_circuit(job, inputs.design)
        for_siting = job.given(SITES)
        usual_ids = ("demand", "bus", "id", "name") if for_siting else ("bus", "demand", "site", "id", "name")
        places = read_places(job, PLACES, ID_FIELD, usual_ids, inputs)
        ends = places, read_places(job, SITES, SITE_ID_FIELD, ("site", "id", "name"), inputs) if for_siting else places
        connections = list[Connection]()
        existing = list[Connection]()
        fields = QgsFields()
        if job.given(PAIRS):
            connections, table = read_connections(job, PAIRS, ends, inputs, 0, job.integer(MAX_NEW))
            fields = table.fields
            _refuse_cut_names(table)
            if any(table.texts("disruption_rate")):
                job.progress.warn(tr("disruption_rate is copied, and must be per metre, as the output's distance is."))
        if job.given(EXISTING):
            circuits, table = read_connections(job, EXISTING, (places, places), inputs, 1, None)
            existing = [each for each in circuits if each.existing]
            _refuse_cut_names(table)
            _refuse_repeats(connections, existing)
        every = list(dict.fromkeys(place for each in ends for place in each.places))
        on_dem = [place for place in every if not place.fault]
        if not on_dem:
            raise InputError(every[0].fault)
        site, search_site = inputs.sites(np.array([place.xy for place in on_dem]))
        find_faults(on_dem, inputs, site)
        if not job.given(PAIRS):
            connections = choose_connections(ends, job.integer(NEIGHBOURS), job.integer(MAX_NEW))
        if not connections:
            raise InputError(tr("There is no pair to price. Give at least two PLACES, and a row of PAIRS if any."))
        outcomes = _route(job, connections, site, search_site, inputs.design)
        failed = [(each, why) for each, why in zip(connections, outcomes) if isinstance(why, str)]
        routed = sum(isinstance(outcome, Layout) for outcome in outcomes)
        if failed and not routed:
            raise InputError(tr("No pair has a route. {0}").format(failed[0][1]))
        job.progress.info(tr("Pairs routed: {0}. Pairs with no route: {1}.").format(routed, len(failed)))

        fields, kept = extend_fields(fields, _FIELDS)
        rows: list[Any] = []
        for connection, outcome in [*zip(connections, outcomes), *((each, None) for each in existing)]:
            if isinstance(outcome, Layout) or connection.existing:
                own = [None if connection in existing else connection.attributes[place] for place in kept]
                path, values = _row(connection, outcome, circuit, len(rows) + 1)
                if for_siting and connection in existing:  # between two places, so no link to a site
                    values.update(demand=None, site=None)
                rows.append((line_through(path), [*own, *(values.get(name) for name in _FIELDS)]))
        entries = (
            (
                tr("existing"),
                'coalesce("towers", 0) = 0',
                vector_styles.BLACK,
                0.3,
            ),  # on top, as a candidate may run along it
            (tr("candidate"), vector_styles.ELSE, vector_styles.ORANGE, 0.9),
        )
        job.outputs.features(OUTPUT, fields, Wkb.LineString, inputs.crs, rows, vector_styles.rules(entries))
        fields = make_fields(dict.fromkeys(("from_bus", "to_bus", "problems"), str))
        rows = [(line_through(each.straight), [each.start.name, each.end.name, why]) for each, why in failed]
        job.outputs.features(
            UNROUTED, fields, Wkb.LineString, inputs.crs, rows, vector_styles.single(vector_styles.RED, 0.5)
        )
        return {"ROUTED_COUNT": routed, "UNROUTED_COUNT": len(failed)}


def _read_circuit(job: Job, design: Design) -> _Circuit:
    """A design file states no voltage, unless in its name."""
    voltage_kv = job.optional_number(VOLTAGE_KV)
    if voltage_kv is None:
        named = re.search(r"(?<![\d.,])([1-9]\d*(\.\d+)?) ?kV", design.name, re.IGNORECASE)
        voltage_kv = float(named[1]) if named else _TYPICAL[job.choice(DESIGN)][0]
        if job.given(DESIGN_FILE) and not named and not job.given(SITES):
            message = tr("The design's name gives no voltage, so reactances and capacities are for {0:g} kV. Set {1}.")
            job.progress.warn(message.format(voltage_kv, VOLTAGE_KV))
    like_kv, ohm_per_km, capacity_mw = min(_TYPICAL, key=lambda typical: abs(math.log(typical[0] / voltage_kv)))
    ohm_per_km = job.optional_number(REACTANCE) or ohm_per_km
    capacity_mw = job.optional_number(CAPACITY_MW) or capacity_mw * voltage_kv / like_kv
    message = tr("Where a table does not say, a circuit has {0:g} kV, {1:g} ohms per km and {2:.4g} MW.")
    job.progress.info(message.format(voltage_kv, ohm_per_km, capacity_mw))
    return _Circuit(ohm_per_km * job.number(BASE_MVA) / voltage_kv**2, capacity_mw, job.number(BAY_COST))


def _refuse_cut_names(table: Table) -> None:
    """Or typical values would take the place of the user's own."""
    for message in unread_columns(table, "reactance_pu", "capacity_mw"):
        raise InputError(message)


def _refuse_repeats(pairs: Sequence[Connection], existing: Sequence[Connection]) -> None:
    joined = {frozenset((each.start, each.end)) for each in existing}
    for each in pairs:
        if each.existing and frozenset((each.start, each.end)) in joined:
            message = tr("Both PAIRS and EXISTING have existing circuits from '{0}' to '{1}'. List them in one only.")
            raise InputError(message.format(each.start.name, each.end.name))


def _route(job: Job, connections: Sequence[Connection], site: Site, search_site: Site, design: Design) -> list[Outcome]:
    from ..core.routing.guide.barriers import NoRouteError
    from ..core.routing.search import Router, Settings

    router = Router(site, design, search_site)
    settings = Settings(effort=job.choice(EFFORT), seed=job.integer(SEED), max_routes=1, cost_only=True)
    known: dict[frozenset[Place], Layout | str] = {}
    outcomes: list[Outcome] = []
    job.progress.info(tr("Pairs to route: {0}.").format(sum(each.needs_route for each in connections)))
    for done, each in enumerate(connections):
        pair = frozenset((each.start, each.end))
        names = [f"'{each.start.name}'", f"'{each.end.name}'"]
        if each.needs_route and pair not in known:
            progress = job.progress.part(done / len(connections), (done + 1) / len(connections))
            try:
                fault = each.start.fault or each.end.fault
                known[pair] = fault or router.find(each.straight, settings, progress, names=names).routes[0].layout
            except NoRouteError as error:
                known[pair] = str(error)
            if isinstance(known[pair], str):
                job.progress.warn(tr("No route from {0} to {1}. {2}").format(*names, known[pair]))
        outcomes.append(known[pair] if each.needs_route else None)
    return outcomes


def _row(each: Connection, outcome: Outcome, circuit: _Circuit, route_id: int) -> tuple[np.ndarray, dict[str, Any]]:
    values: dict[str, Any] = {"max_new": 0, "problems": "no route for new circuits" if isinstance(outcome, str) else ""}
    path = each.straight if each.path is None else each.path
    if isinstance(outcome, Layout):
        path = outcome.vertices
        path = path if math.dist(path[0], each.start.xy) <= math.dist(path[-1], each.start.xy) else path[::-1]
        values.update(max_new=each.max_new, cost=outcome.cost + circuit.bay_cost, towers=len(outcome.xy))
        values.update(bends=outcome.bends, impact=outcome.impact, access_km=outcome.access_km)
    length_m = float(chainages_m(path)[-1])
    reactance_pu = circuit.reactance_pu_per_km * length_m / 1000 if math.isnan(each.reactance_pu) else each.reactance_pu
    if not abs(reactance_pu) > 0:
        message = tr("The circuit from '{0}' to '{1}' has no length to work out a reactance from. Give reactance_pu.")
        raise InputError(message.format(each.start.name, each.end.name))
    values.update(from_bus=each.start.name, to_bus=each.end.name, demand=each.start.name, site=each.end.name)
    values.update(existing=each.existing, reactance_pu=reactance_pu, route_id=route_id)
    values.update(capacity_mw=circuit.capacity_mw if math.isnan(each.capacity_mw) else each.capacity_mw)
    values.update(distance=length_m, length_km=length_m / 1000, straight_km=math.dist(*each.straight) / 1000)
    return path, values
