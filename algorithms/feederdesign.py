"""Choose the voltages, conductors and transformers of a radial feeder."""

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
_LEAST_RIAL_PER_KWH = 2  # a lower price is surely in another currency


class FeederDesign(Algorithm):
    GROUP = "planning"
    DOCS_PAGE = "feeders"

    def displayName(self) -> str:
        return tr("Design a feeder")

    def tags(self) -> list[str]:
        return tr("distribution,radial,conductor,cable,transformer,sizing,voltage drop,losses,ant colony").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses each section's voltage and conductor, and the place and size of each transformer, for the least "
            "investment plus present value of losses. Everything carries the last year's load, within the voltage "
            "drop allowed. A load flow then checks the design.\n"
            "The network is two tables, or drawn lines and load points, which are snapped together. It must be a tree "
            "with one source.\n"
            "The default equipment is that of Roshanfekr and others (2010), at 20 kV and 400 V. Its prices are 2010 "
            "rial, and its no-load losses are estimates. For real work, give your own equipment and energy price."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        nodes = tr("Columns node, load_kva (the first year's peak; empty is none) and is_source (1 on one node).")
        sections = tr(
            "Columns from_node and to_node, either way round, and length_m. Lines without the first two are snapped "
            "to each other and to the nodes. Without length_m, the geometry is measured."
        )
        conductors = tr(
            "Columns conductor, voltage_kv, ampacity_a, r_ohm_per_km, x_ohm_per_km and cost_per_km, at one or two "
            "voltages. If unset, the published ones, priced in 2010 rial."
        )
        transformers = tr(
            "Columns rating_kva, r_pu, x_pu, no_load_loss_kw and cost. If unset, the published ones, priced in 2010 "
            "rial, with estimated no-load losses."
        )
        price = tr("In the currency of the equipment. The default is in 2010 rial.")
        life = tr("Losses are counted for this long, and the equipment carries the load at the end of it.")
        load_factor = tr("The mean load over the peak, which sets the share of the peak's loss that is paid for.")
        drop = tr("From the source to any load, transformer included, at the greatest load of the life.")
        per_section = tr("If off, one conductor is chosen for each voltage, as in the published method.")
        method = tr("Exact proves the least cost. The ant colony is the published search, and is compared with it.")
        published = tr("With the ant colony, keep strictly to the paper: one colony, in which every ant lays Q / cost.")
        time_limit = tr("When it is up, the best design so far is returned with its proved gap.")
        snap = tr("Drawn line ends and load points join any line within this distance.")
        lines = tr(
            "The sections with voltage_kv, conductor, loading (1 is full), peak_kva, investment and loss_cost. Drawn "
            "lines are cut at each node."
        )
        buses = tr(
            "The nodes with role, drop_percent, flow_drop (the same by load flow), and their transformer's "
            "rating_kva, loading, investment and loss_cost."
        )
        self.add(
            p.source(NODES, tr("Nodes and loads"), nodes, p.TABLE),
            p.source(SECTIONS, tr("Sections"), sections, p.TABLE),
            p.source(CONDUCTORS, tr("Conductors"), conductors, p.TABLE, optional=True),
            p.source(TRANSFORMERS, tr("Transformers"), transformers, p.TABLE, optional=True),
            p.number(ENERGY_PRICE, tr("Price of a kWh"), price, 200, 0, 1e12),
            p.integer(LIFE_YEARS, tr("Life (years)"), life, 20, 1, 100),
            p.number(POWER_FACTOR, tr("Power factor"), tr("Of every load, lagging."), 0.9, 0.1, 1),
            p.number(PRICE_GROWTH, tr("Price growth (% a year)"), tr("Of the price of a kWh."), 10, -50, 200),
            p.number(LOAD_GROWTH, tr("Load growth (% a year)"), tr("Of every load."), 3, -50, 100),
            p.number(LOAD_FACTOR, tr("Load factor (%)"), load_factor, 60, 0, 100),
            p.number(INTEREST_RATE, tr("Interest rate (% a year)"), tr("It discounts the losses."), 10, -50, 200),
            p.number(MAX_DROP, tr("Most voltage drop (%)"), drop, 10, 0, 100),
            p.flag(PER_SECTION, tr("A conductor for each section"), per_section, True),
            p.choice(METHOD, tr("Method"), method, [tr("Exact"), tr("Ant colony")]),
            p.seed(),
            p.distance(SNAP_TOLERANCE, tr("Snapping tolerance"), snap, 1, advanced=True),
            p.number(TIME_LIMIT, tr("Time limit (s)"), time_limit, 60, 0.1, advanced=True),
            p.flag(PUBLISHED, tr("Ant colony as published"), published, advanced=True),
            p.sink(LINES, tr("Feeder lines"), lines),
            p.sink(BUSES, tr("Feeder buses"), buses, optional=True),
            p.report(REPORT, tr("Feeder report"), tr("Costs, the saving, the map, voltages and the equipment.")),
            p.result("TOTAL_COST", tr("Investment plus the present value of losses")),
            p.result("INVESTMENT", tr("Investment")),
            p.result("LOSS_COST", tr("Present value of losses")),
            p.result("WORST_DROP", tr("Greatest linear voltage drop (%)")),
            p.result("GAP", tr("Share of the cost that a better design might save: 0 is proved best")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.planning.feeders import reading
        from ..core.planning.feeders.model import Model
        from ..core.planning.feeders.study import Method, design_feeder
        from .gis.planning import feeder_layers

        method = Method(job.choice(METHOD))
        if job.flag(PUBLISHED):
            if method != Method.ANT_COLONY:
                raise InputError(tr("{0} needs METHOD 1, the ant colony.").format(job.label(PUBLISHED)))
            method = Method.PUBLISHED
        percentages = PRICE_GROWTH, LOAD_GROWTH, LOAD_FACTOR, INTEREST_RATE, MAX_DROP
        shares = {name.lower(): job.number(name) / 100 for name in percentages}
        terms = Terms(job.number(ENERGY_PRICE), job.integer(LIFE_YEARS), job.number(POWER_FACTOR), **shares)
        conductors = reading.read_conductors(_equipment(job, CONDUCTORS, reading.CONDUCTOR_COLUMNS))
        transformers = reading.read_transformers(_equipment(job, TRANSFORMERS, reading.TRANSFORMER_COLUMNS))
        nodes = read_table(job, NODES, ["load_kva", "is_source"], ["node"], ids=["node"])
        sections = read_table(job, SECTIONS, [], ["from_node", "to_node", "length_m"], ids=["from_node", "to_node"])
        if nodes is None or sections is None:
            raise InputError(tr("Give both NODES and SECTIONS."))
        feeder, lines, buses = feeder_layers.read_feeder(job, nodes, sections, job.number(SNAP_TOLERANCE))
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
            from ..core.reports.feeder import feeder_report

            page = feeder_report(
                study, feeder_layers.map_paths(lines, buses, job), describe_inputs(job), notes, job.progress
            )
            job.outputs.text(REPORT, page)
        return {
            "TOTAL_COST": chosen.cost,
            "INVESTMENT": chosen.investment,
            "LOSS_COST": chosen.losses,
            "WORST_DROP": 100 * float(chosen.drop.max()),
            "GAP": 0.0 if study.is_optimal else study.gap,
        }


def _equipment(job: Job, name: str, columns: tuple[str, ...]) -> Table:
    table = read_table(job, name, columns)
    return read_csv(EQUIPMENT / f"{name.lower()}.csv", columns) if table is None else table


def _notes(job: Job) -> list[str]:
    """Says where the prices come from, and warns of what looks like a slip."""
    in_rial = [name for name in (CONDUCTORS, TRANSFORMERS) if not job.given(name)]
    notes = []
    if in_rial:
        notes.append(tr("The default {0} are priced in 2010 rial.").format(" and ".join(in_rial).lower()))
        if TRANSFORMERS in in_rial:
            notes[0] += " " + tr("The no-load losses are estimates.")
        job.progress.info(notes[0])
    warnings = []
    price = job.number(ENERGY_PRICE)
    # The dialog passes the default price like any other, so only its value shows that it was left alone.
    price_differs = 0 < price < _LEAST_RIAL_PER_KWH if in_rial else price == Terms().energy_price
    if len(in_rial) == 1 or price_differs:
        message = tr("CONDUCTORS, TRANSFORMERS and ENERGY_PRICE must be in one currency. The default {0} is in rial.")
        warnings.append(message.format(in_rial[0] if in_rial else ENERGY_PRICE))
    for name in (LOAD_FACTOR, MAX_DROP):
        if 0 < job.number(name) < 1:
            warnings.append(tr("{0} is in per cent, and is only {1:g} %.").format(name, job.number(name)))
    for warning in warnings:
        job.progress.warn(warning)
    return notes + warnings
