"""Chooses the voltages, conductors and transformers of a radial feeder."""

from __future__ import annotations

from typing import Any

from .. import ROOT
from ..core.csv_text import read_csv
from ..core.errors import InputError
from ..core.planning.feeders.equipment import Terms
from ..core.table import Table
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.input_summary import describe_inputs
from .gis.vector.tables import read_table

NODES = "NODES"
SECTIONS = "SECTIONS"
CONDUCTORS = "CONDUCTORS"
TRANSFORMERS = "TRANSFORMERS"
ENERGY_PRICE = "ENERGY_PRICE"
LIFE_YEARS = "LIFE_YEARS"
POWER_FACTOR = "POWER_FACTOR"
PRICE_GROWTH = "PRICE_GROWTH"
LOAD_GROWTH = "LOAD_GROWTH"
LOAD_FACTOR = "LOAD_FACTOR"
INTEREST_RATE = "INTEREST_RATE"
MAX_DROP = "MAX_DROP"
PER_SECTION = "PER_SECTION"
METHOD = "METHOD"
SEED = "SEED"
SNAP_TOLERANCE = "SNAP_TOLERANCE"
TIME_LIMIT = "TIME_LIMIT"
PUBLISHED = "PUBLISHED"
LINES = "LINES"
BUSES = "BUSES"
REPORT = "REPORT"

EQUIPMENT = ROOT / "resources" / "equipment"
_MIN_RIAL_PER_KWH = 2  # a lower price is almost certainly in another currency


class FeederDesign(Algorithm):
    """Sizes the equipment of a distribution feeder for the lowest cost over its life."""

    GROUP = "planning"
    DOCS_PAGE = "feeders"

    def displayName(self) -> str:
        return tr("Design a feeder")

    def tags(self) -> list[str]:
        return tr("distribution,radial,conductor,cable,transformer,sizing,voltage drop,losses,ant colony").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses the voltage and conductor of each section, and the position and size of each "
            "transformer. It minimises the investment plus the present value of the losses. All "
            "equipment can carry the load of the last year, within the allowed voltage drop. A "
            "load flow then checks the design.\n"
            "Give the network as two tables, or as drawn lines and load points, which are snapped "
            "together. It must be a tree with one source.\n"
            "The default equipment comes from Roshanfekr and others (2010), at 20 kV and 400 V. "
            "Its prices are in rial of 2010, and its no-load losses are estimates. For real work, "
            "give your own equipment and energy price."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        per_section = tr(
            "If on, each section can have its own conductor. If off, one conductor is chosen for "
            "each voltage, as in the published method."
        )
        method = tr(
            "Exact finds the lowest cost and proves it. Ant colony is the published search. Its "
            "result is compared with that of Exact."
        )
        published = tr(
            "With the ant colony method, follow the paper exactly. There is then one colony, and "
            "every ant deposits pheromone equal to Q / cost."
        )
        time_limit = tr(
            "When this time has passed, the best design so far is returned. GAP then says how much "
            "cheaper the best possible design could be."
        )
        snap = tr("The ends of drawn lines, and load points, are joined to any line within this distance.")
        lines = tr(
            "The sections, with the fields voltage_kv, conductor, loading (1 is full capacity), "
            "peak_kva, investment and loss_cost. Drawn lines are split at each node."
        )
        buses = tr(
            "The nodes, with the fields role, drop_percent and flow_drop (the voltage drop from "
            "the load flow). A node with a transformer also has its rating_kva, loading, "
            "investment and loss_cost."
        )
        report = tr("The costs, the saving, a map, the voltages and the equipment.")
        self.add(
            *_table_parameters(),
            *_term_parameters(),
            p.flag(PER_SECTION, tr("A conductor for each section"), per_section, default=True),
            p.choice(METHOD, tr("Method"), method, [tr("Exact"), tr("Ant colony")]),
            p.seed(),
            p.distance(SNAP_TOLERANCE, tr("Snapping tolerance"), snap, default=1, advanced=True),
            p.number(TIME_LIMIT, tr("Time limit (s)"), time_limit, 60, minimum=0.1, advanced=True),
            p.flag(PUBLISHED, tr("Ant colony as published"), published, advanced=True),
            p.sink(LINES, tr("Feeder lines"), lines),
            p.sink(BUSES, tr("Feeder buses"), buses, optional=True),
            p.report(REPORT, tr("Feeder report"), report),
            p.result("TOTAL_COST", tr("Investment plus the present value of losses")),
            p.result("INVESTMENT", tr("Investment")),
            p.result("LOSS_COST", tr("Present value of losses")),
            p.result("WORST_DROP", tr("Largest voltage drop, by the linear formula (%)")),
            p.result("GAP", tr("Optimality gap, as a fraction of the cost (0 means proved cheapest)")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.planning.feeders import reading
        from ..core.planning.feeders.model import Model
        from ..core.planning.feeders.study import Method, design_feeder
        from .gis.planning import feeder_layers
        from .gis.planning.feeder_reader import read_feeder

        method = Method(job.choice(METHOD))
        if job.flag(PUBLISHED):
            if method != Method.ANT_COLONY:
                message = tr("{0} needs METHOD 1, the ant colony.")
                raise InputError(message.format(job.label(PUBLISHED)))
            method = Method.PUBLISHED
        terms = _read_terms(job)
        conductor_table = _equipment(job, CONDUCTORS, reading.CONDUCTOR_COLUMNS)
        conductors = reading.read_conductors(conductor_table)
        transformer_table = _equipment(job, TRANSFORMERS, reading.TRANSFORMER_COLUMNS)
        transformers = reading.read_transformers(transformer_table)
        nodes = read_table(job, NODES, ["load_kva", "is_source"], ["node"], ids=["node"])
        ends = ["from_node", "to_node"]
        sections = read_table(job, SECTIONS, optional=[*ends, "length_m"], ids=ends)
        if nodes is None or sections is None:
            raise InputError(tr("Give both NODES and SECTIONS."))
        feeder, lines, buses = read_feeder(job, nodes, sections, job.number(SNAP_TOLERANCE))
        notes = _notes(job)
        study = design_feeder(
            Model(feeder, conductors, transformers, terms),
            method,
            job.flag(PER_SECTION),
            job.progress.part(0, 0.9),
            job.integer(SEED),
            job.number(TIME_LIMIT),
        )
        chosen = study.chosen
        job.progress.info(tr("{0} It costs {1:,.10g}.").format(study.verdict, chosen.cost))
        feeder_layers.write_lines(job, LINES, study, lines)
        feeder_layers.write_buses(job, BUSES, study, buses)
        if job.outputs.wanted(REPORT):
            from ..core.reports.planning.feeder import feeder_report

            paths = feeder_layers.map_paths(lines, buses, job)
            page = feeder_report(study, paths, describe_inputs(job), notes, job.progress)
            job.outputs.text(REPORT, page)
        return {
            "TOTAL_COST": chosen.cost,
            "INVESTMENT": chosen.investment,
            "LOSS_COST": chosen.losses,
            "WORST_DROP": 100 * float(chosen.drop.max()),
            "GAP": 0.0 if study.is_optimal else study.gap,
        }


def _table_parameters() -> list[p.Parameter]:
    nodes = tr(
        "A table with the columns node, load_kva and is_source. load_kva is the peak load of the "
        "first year, and is empty for no load. is_source is 1 on exactly one node."
    )
    sections = tr(
        "A table with the columns from_node and to_node, in either order, and length_m. If a layer "
        "of lines has no from_node and to_node, its lines are snapped to each other and to the "
        "nodes. Without length_m, the length is measured from the geometry."
    )
    conductors = tr(
        "A table with the columns conductor, voltage_kv, ampacity_a, r_ohm_per_km, x_ohm_per_km "
        "and cost_per_km, for one or two voltages. If not set, the published conductors are used, "
        "priced in 2010 rial."
    )
    transformers = tr(
        "A table with the columns rating_kva, r_pu, x_pu, no_load_loss_kw and cost. If not set, "
        "the published transformers are used, priced in 2010 rial and with estimated no-load "
        "losses."
    )
    return [
        p.source(NODES, tr("Nodes and loads"), nodes, p.TABLE),
        p.source(SECTIONS, tr("Sections"), sections, p.TABLE),
        p.source(CONDUCTORS, tr("Conductors"), conductors, p.TABLE, optional=True),
        p.source(TRANSFORMERS, tr("Transformers"), transformers, p.TABLE, optional=True),
    ]


def _term_parameters() -> list[p.Parameter]:
    """Each number has a default, a minimum and a maximum, in that order."""
    price = tr("Use the same currency as for the equipment. The default is in 2010 rial.")
    life = tr("Losses are counted for this many years. The equipment must carry the load at the end of this time.")
    power_factor = tr("The power factor of every load, lagging.")
    price_growth = tr("How much the price of a kWh rises each year.")
    load_growth = tr("How much every load grows each year.")
    load_factor = tr(
        "The mean load divided by the peak load. It is used to calculate the yearly energy loss "
        "from the loss at peak load."
    )
    interest = tr("The rate at which the cost of future losses is discounted.")
    drop = tr("The limit from the source to any load, including the transformer, in the year with the highest load.")
    return [
        p.number(ENERGY_PRICE, tr("Price of a kWh"), price, 200, 0, 1e12),
        p.integer(LIFE_YEARS, tr("Life (years)"), life, 20, 1, 100),
        p.number(POWER_FACTOR, tr("Power factor"), power_factor, 0.9, 0.1, 1),
        p.number(PRICE_GROWTH, tr("Price growth (% a year)"), price_growth, 10, -50, 200),
        p.number(LOAD_GROWTH, tr("Load growth (% a year)"), load_growth, 3, -50, 100),
        p.number(LOAD_FACTOR, tr("Load factor (%)"), load_factor, 60, 0, 100),
        p.number(INTEREST_RATE, tr("Interest rate (% a year)"), interest, 10, -50, 200),
        p.number(MAX_DROP, tr("Maximum voltage drop (%)"), drop, 10, 0, 100),
    ]


def _read_terms(job: Job) -> Terms:
    return Terms(
        energy_price=job.number(ENERGY_PRICE),
        life_years=job.integer(LIFE_YEARS),
        power_factor=job.number(POWER_FACTOR),
        price_growth=job.number(PRICE_GROWTH) / 100,
        load_growth=job.number(LOAD_GROWTH) / 100,
        load_factor=job.number(LOAD_FACTOR) / 100,
        interest_rate=job.number(INTEREST_RATE) / 100,
        max_drop=job.number(MAX_DROP) / 100,
    )


def _equipment(job: Job, name: str, columns: tuple[str, ...]) -> Table:
    """The user's table for this parameter, or else the one that comes with the plugin."""
    table = read_table(job, name, columns)
    return read_csv(EQUIPMENT / f"{name.lower()}.csv", columns) if table is None else table


def _notes(job: Job) -> list[str]:
    """Log where the prices come from, warn of likely mistakes, and return both for the report."""
    in_rial = [name for name in (CONDUCTORS, TRANSFORMERS) if not job.given(name)]
    notes = []
    if in_rial:
        note = tr("The default {0} are priced in 2010 rial.").format(" and ".join(in_rial).lower())
        if TRANSFORMERS in in_rial:
            note += " " + tr("The no-load losses are estimates.")
        job.progress.info(note)
        notes.append(note)
    warnings = []
    price = job.number(ENERGY_PRICE)
    # The dialog always passes a price, so only its value shows whether the default was changed.
    is_default_price = price == Terms().energy_price
    other_currency = 0 < price < _MIN_RIAL_PER_KWH if in_rial else is_default_price
    if len(in_rial) == 1 or other_currency:
        message = tr("CONDUCTORS, TRANSFORMERS and ENERGY_PRICE must be in one currency. The default {0} is in rial.")
        warnings.append(message.format(in_rial[0] if in_rial else ENERGY_PRICE))
    for name in (LOAD_FACTOR, MAX_DROP):
        if 0 < job.number(name) < 1:
            message = tr("{0} is a percentage, and is only {1:g} %. Check that it is not a fraction.")
            warnings.append(message.format(name, job.number(name)))
    for warning in warnings:
        job.progress.warn(warning)
    return notes + warnings
