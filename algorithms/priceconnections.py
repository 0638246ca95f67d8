"""Routes and prices a line between each pair of places."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFields

from ..core.errors import InputError
from ..core.line.design.line_design import Design
from ..core.line.layout import Layout
from ..core.line.objectives import COST
from ..core.line.terrain.site import Site
from ..core.planning.rows import unread_columns
from ..core.table import Table
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.line.run_scope import log_scope
from .gis.line.site_inputs import DESIGN, SiteInputs, site_parameters
from .gis.planning.connection_layers import OUTPUT, UNROUTED, Circuit, Outcome, write_priced, write_unrouted
from .gis.planning.connections import (
    Connection,
    Place,
    Places,
    choose_connections,
    find_faults,
    read_connections,
    read_places,
)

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


class _Rating(NamedTuple):
    voltage_kv: float
    reactance_ohm_per_km: float
    capacity_mw: float


# Typical values, rounded, for the choices of DESIGN, which repeat these voltages in each currency.
_TYPICAL = (_Rating(400.0, 0.33, 1000.0), _Rating(230.0, 0.40, 300.0), _Rating(132.0, 0.40, 100.0))
_VOLTAGE_IN_NAME = re.compile(r"(?<![\d.,])([1-9]\d*(\.\d+)?) ?kV", re.IGNORECASE)


class PriceConnections(Algorithm):
    """Finds the cheapest route for each pair, as input for network planning or plant siting."""

    GROUP = "planning"
    DOCS_PAGE = "expansion"

    def displayName(self) -> str:
        return tr("Price connections")

    def tags(self) -> list[str]:
        return tr("candidate,corridors,substations,pairs,route,cost,expansion,siting").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the cheapest buildable route between each pair of places, and prices it with "
            "all its towers. List the pairs, or let the algorithm pair neighbouring places.\n"
            "The output can be used as the corridors of 'Plan network expansion': for that, also "
            "give the existing circuits. It can also be used as the pairs of plant siting: for "
            "that, give the demands as places, and give the plant sites.\n"
            "A pair with no route is reported and left out, unless it has existing circuits."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        effort = tr("How long to search for the route of each pair.")
        output = tr("A route for each pair, with the columns that expansion and plant siting need.")
        unrouted = tr("A straight line for each pair with no route. The field 'problems' says why.")
        self.add(
            *_pair_parameters(),
            *site_parameters(),
            *_circuit_parameters(),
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
        ends = _read_ends(job, inputs)
        pairs, pair_fields = _read_pairs(job, ends, inputs)
        existing = _read_existing(job, ends[0], inputs)
        _refuse_repeats(pairs, existing)
        site, search_site = _read_sites(ends, inputs)
        if not job.given(PAIRS):
            pairs = choose_connections(ends, job.integer(NEIGHBOURS), job.integer(MAX_NEW))
        if not pairs:
            message = tr(
                "There is no pair to price. Give at least two PLACES. If you give PAIRS, it needs at least one row."
            )
            raise InputError(message)

        outcomes = list(zip(pairs, _route(job, pairs, site, search_site, inputs.design)))
        failed = [(pair, outcome) for pair, outcome in outcomes if isinstance(outcome, str)]
        routed = sum(isinstance(outcome, Layout) for _, outcome in outcomes)
        if failed and not routed:
            raise InputError(tr("No pair has a route. {0}").format(failed[0][1]))
        message = tr("Pairs routed: {0}. Pairs with no route: {1}.")
        job.progress.info(message.format(routed, len(failed)))
        log_scope(job, site, inputs.design)
        write_priced(job, outcomes, existing, pair_fields, circuit, inputs.crs, job.given(SITES))
        write_unrouted(job, failed, inputs.crs)
        return {"ROUTED_COUNT": routed, "UNROUTED_COUNT": len(failed)}


def _pair_parameters() -> list[p.Parameter]:
    ids = tr("If not set, the first of these fields that exists: bus, demand, site, id, name.")
    pairs = tr(
        "A table with the columns from_bus and to_bus, or demand and site. Values in existing, "
        "max_new, reactance_pu and capacity_mw are kept. If not set, neighbours are paired."
    )
    existing = tr(
        "A table with the columns from_bus and to_bus, and optionally existing (1 if empty), "
        "reactance_pu and capacity_mw. These circuits are copied to the output and are not routed."
    )
    sites = tr("For plant siting. Each place is then paired with sites, and not with other places.")
    site_ids = tr("If not set, the first of these fields that exists: site, id, name.")
    crs = tr("For places and sites that have no CRS of their own, such as x and y in a CSV file.")
    neighbours = tr(
        "Used if there is no table of pairs. Each place is paired with this many of the nearest "
        "places. Two places are also paired if no third place lies between them. 0 prices every "
        "pair."
    )
    return [
        p.source(PLACES, tr("Places"), tr("One point for each substation or demand."), p.POINTS),
        p.field(ID_FIELD, tr("Place ID field"), ids, PLACES, optional=True),
        p.source(PAIRS, tr("Pairs to price"), pairs, p.TABLE, optional=True),
        p.source(EXISTING, tr("Existing circuits"), existing, p.TABLE, optional=True),
        p.source(SITES, tr("Plant sites"), sites, p.POINTS, optional=True),
        p.field(SITE_ID_FIELD, tr("Site ID field"), site_ids, SITES, optional=True, advanced=True),
        p.crs(PLACES_CRS, tr("CRS of a table of places"), crs, advanced=True),
        p.integer(NEIGHBOURS, tr("Nearest neighbours"), neighbours, default=3),
    ]


def _circuit_parameters() -> list[p.Parameter]:
    voltage = tr("If not set, the voltage of the line design.")
    reactance = tr("If not set, 0.33 at 400 kV, and 0.4 at lower voltages.")
    capacity = tr("If not set, 1,000 at 400 kV, 300 at 230 kV and 100 at 132 kV.")
    max_new = tr("Each new circuit is priced as a separate line.")
    bay_cost = tr("The cost at both ends together. It is added to the price of each line.")
    base = tr("The base of the field reactance_pu. Reactances that you give must use the same base.")
    return [
        p.number(VOLTAGE_KV, tr("Voltage (kV)"), voltage, minimum=0.1),
        p.number(REACTANCE, tr("Reactance (ohms per km)"), reactance, minimum=1e-6),
        p.number(CAPACITY_MW, tr("Capacity of a circuit (MW)"), capacity, minimum=1e-3),
        p.integer(MAX_NEW, tr("Maximum new circuits per pair"), max_new, 3, minimum=1, maximum=1000),
        p.number(BAY_COST, tr("Substation cost of a circuit"), bay_cost, 0, advanced=True),
        p.number(BASE_MVA, tr("Base power (MVA)"), base, 100, minimum=1e-3, advanced=True),
    ]


def _read_voltage_kv(job: Job, design: Design) -> float:
    voltage_kv = job.optional_number(VOLTAGE_KV)
    if voltage_kv is not None:
        return voltage_kv
    if design.voltage_kv is not None:
        return design.voltage_kv
    # A design that has no key for its voltage may state one in its name.
    if named := _VOLTAGE_IN_NAME.search(design.name):
        return float(named[1])
    voltage_kv = _TYPICAL[job.choice(DESIGN) % len(_TYPICAL)].voltage_kv
    if not job.given(SITES):
        message = tr("The design's name gives no voltage, so reactances and capacities are for {0:g} kV. Set {1}.")
        job.progress.warn(message.format(voltage_kv, VOLTAGE_KV))
    return voltage_kv


def _read_circuit(job: Job, design: Design) -> Circuit:
    voltage_kv = _read_voltage_kv(job, design)
    nearest = min(_TYPICAL, key=lambda rating: abs(math.log(rating.voltage_kv / voltage_kv)))
    typical_mw = nearest.capacity_mw * voltage_kv / nearest.voltage_kv
    ohm_per_km = job.optional_number(REACTANCE) or nearest.reactance_ohm_per_km
    capacity_mw = job.optional_number(CAPACITY_MW) or typical_mw
    message = tr("Where a table gives no value, a circuit has {0:g} kV, {1:g} ohms per km and {2:.4g} MW.")
    job.progress.info(message.format(voltage_kv, ohm_per_km, capacity_mw))
    reactance_pu_per_km = ohm_per_km * job.number(BASE_MVA) / voltage_kv**2
    return Circuit(reactance_pu_per_km, capacity_mw, job.number(BAY_COST))


def _read_ends(job: Job, inputs: SiteInputs) -> tuple[Places, Places]:
    """Where lines may start and end. Without SITES, both are the same object."""
    if job.given(SITES):
        demands = read_places(job, PLACES, ID_FIELD, ("demand", "bus", "id", "name"), inputs)
        return demands, read_places(job, SITES, SITE_ID_FIELD, ("site", "id", "name"), inputs)
    places = read_places(job, PLACES, ID_FIELD, ("bus", "demand", "site", "id", "name"), inputs)
    return places, places


def _read_pairs(job: Job, ends: tuple[Places, Places], inputs: SiteInputs) -> tuple[list[Connection], QgsFields]:
    if not job.given(PAIRS):
        return [], QgsFields()
    max_new = job.integer(MAX_NEW)
    pairs, table = read_connections(job, PAIRS, ends, inputs, existing=0, max_new=max_new)
    _refuse_truncated_names(table)
    if any(table.texts("disruption_rate")):
        message = tr("disruption_rate is copied, and must be per metre, like the output's distance.")
        job.progress.warn(message)
    return pairs, table.fields


def _read_existing(job: Job, places: Places, inputs: SiteInputs) -> list[Connection]:
    if not job.given(EXISTING):
        return []
    rows, table = read_connections(job, EXISTING, (places, places), inputs, existing=1, max_new=None)
    _refuse_truncated_names(table)
    return [row for row in rows if row.existing]


def _read_sites(ends: tuple[Places, Places], inputs: SiteInputs) -> tuple[Site, Site]:
    """Read the exact site and the site to search, and mark the places where no tower may stand."""
    places = list(dict.fromkeys(ends[0].places + ends[1].places))
    on_dem = [place for place in places if not place.fault]
    if not on_dem:
        raise InputError(places[0].fault)
    site, search_site = inputs.sites(np.array([place.xy for place in on_dem]))
    find_faults(on_dem, inputs, site)
    return site, search_site


def _refuse_truncated_names(table: Table) -> None:
    """A shapefile shortens column names. Typical values would then replace the user's own."""
    if messages := unread_columns(table, "reactance_pu", "capacity_mw"):
        raise InputError(messages[0])


def _refuse_repeats(pairs: Sequence[Connection], existing: Sequence[Connection]) -> None:
    joined = {frozenset((row.start, row.end)) for row in existing}
    for pair in pairs:
        if pair.existing and frozenset((pair.start, pair.end)) in joined:
            message = tr("Both PAIRS and EXISTING have existing circuits from '{0}' to '{1}'. List them in one only.")
            raise InputError(message.format(pair.start.name, pair.end.name))


def _route(job: Job, pairs: Sequence[Connection], site: Site, search_site: Site, design: Design) -> list[Outcome]:
    """One outcome for each pair. Two places that are listed more than once are routed once."""
    from ..core.routing.guide.barriers import NoRouteError
    from ..core.routing.router import Router
    from ..core.routing.settings import Settings

    router = Router(site, design, search_site, objectives=[COST])
    settings = Settings(effort=job.choice(EFFORT), seed=job.integer(SEED), max_routes=1)
    known: dict[frozenset[Place], Layout | str] = {}
    outcomes: list[Outcome] = []
    job.progress.info(tr("Pairs to route: {0}.").format(sum(pair.needs_route for pair in pairs)))
    for done, pair in enumerate(pairs):
        key = frozenset((pair.start, pair.end))
        names = [f"'{pair.start.name}'", f"'{pair.end.name}'"]
        if pair.needs_route and key not in known:
            progress = job.progress.part(done / len(pairs), (done + 1) / len(pairs))
            if fault := pair.start.fault or pair.end.fault:
                known[key] = fault
            else:
                try:
                    front = router.find(pair.straight, settings, progress, names=names)
                    known[key] = front.routes[0].layout
                except NoRouteError as error:
                    known[key] = str(error)
            if isinstance(known[key], str):
                job.progress.warn(tr("No route from {0} to {1}. {2}").format(*names, known[key]))
        outcomes.append(known[key] if pair.needs_route else None)
    return outcomes
