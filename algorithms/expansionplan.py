"""Chooses the new circuits that serve the load at the lowest cost."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

import numpy as np

from ..core.errors import InputError
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.input_summary import describe_inputs
from .gis.planning import network_layers
from .gis.vector.tables import LayerTable, read_table

if TYPE_CHECKING:
    from ..core.planning.expansion.matpower import Case
    from ..core.planning.expansion.network import Network
    from ..core.planning.expansion.plan import Plan
    from ..core.planning.milp import Deadline

BUSES = "BUSES"
CORRIDORS = "CORRIDORS"
CASE_FILE = "CASE_FILE"
REDISPATCH = "REDISPATCH"
MODEL = "MODEL"
METHOD = "METHOD"
TIME_LIMIT = "TIME_LIMIT"
SEED = "SEED"
CHECK_OUTAGES = "CHECK_OUTAGES"
ANGLE_LIMITS = "ANGLE_LIMITS"
PUBLISHED = "PUBLISHED"
PLAN = "PLAN"
DISPATCH = "DISPATCH"
REPORT = "REPORT"

# Estimates of the work that follows the search. It must also fit in the time limit.
_REPORT_S = 1.3
_OUTAGE_S = 0.003  # the linear program of one outage, plus the time per bus below
_OUTAGE_S_PER_BUS = 0.00007
# The search and the N-1 check get this much time even if starting used up the limit.
_MIN_SEARCH_S = 0.7
_MIN_OUTAGES_S = 0.3


class ExpansionPlan(Algorithm):
    """Solves transmission network expansion planning, and checks the plan with a power flow."""

    GROUP = "planning"
    DOCS_PAGE = "expansion"

    def displayName(self) -> str:
        return tr("Plan network expansion")

    def tags(self) -> list[str]:
        return tr("transmission,tnep,tep,grid,matpower,power flow,n-1,circuits,investment").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses how many circuits to add to each corridor, so that the whole load is served "
            "at the lowest cost. Here, a corridor is a pair of buses that circuits can join. Give "
            "a table of buses and a table of corridors, such as the output of 'Price connections'. "
            "Or give a MATPOWER case instead.\n"
            "Every plan is checked by a separate DC power flow. If no plan serves the whole load, "
            "the plan that sheds the least load is returned, and the log names the buses that lose "
            "load.\n"
            "The report also gives the load that is shed when each circuit fails (N-1). The plan "
            "is not chosen to withstand these failures."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        buses = tr(
            "A table with the columns bus and load_mw. Give generation in gen_max_mw if REDISPATCH "
            "is on, or in gen_fixed_mw if it is off. The ID of a bus can be any text."
        )
        corridors = tr(
            "A table with the columns from_bus, to_bus, existing, max_new, reactance_pu, "
            "capacity_mw and cost. The last three are for one circuit. If two buses are joined by "
            "different kinds of circuit, give one row for each kind."
        )
        case = tr("A .m file with the candidate circuits in mpc.ne_branch. It is read as text, and is never run.")
        redispatch = tr(
            "If on, each generator may produce any amount up to gen_max_mw (Pmax). If off, it "
            "produces exactly gen_fixed_mw (Pg)."
        )
        model = tr(
            "Which circuits obey Kirchhoff's voltage law: all of them (DC), only the existing ones "
            "(Hybrid), or none (Transport). Only a plan from the DC model is certain to pass the "
            "power flow check."
        )
        method = tr(
            "Best combines the other three methods. Best and Exact stop when the plan is proved to "
            "be the cheapest. Genetic stops when it finds no more improvements. Constructive is "
            "the fastest, but its plan is often more expensive."
        )
        time_limit = tr(
            "When this time has passed, the best plan so far is returned. GAP then says how much "
            "cheaper the best possible plan could be."
        )
        outages = tr(
            "For each corridor, calculate the load that is shed when one of its circuits fails. "
            "This counts towards the time limit."
        )
        angles = tr(
            "Reduce the rating of each circuit in a case file, so that it stays within its angmin "
            "and angmax. If off, you get a warning where the plan exceeds them."
        )
        published = tr("With the genetic method, use only the operators of Khorasani and Rashidinejad (2011).")
        plan = tr(
            "The corridors, with the fields new (the number of new circuits), new_cost, flow_mw "
            "(positive from from_bus to to_bus), loading (1 is full capacity) and n1_shed_mw (the "
            "load shed when one circuit fails)."
        )
        dispatch = tr("The buses, with the fields gen_mw (generation) and shed_mw (load that is not served).")
        report = tr("The network, the plan, its flows, the N-1 check and the convergence of the search.")
        models = [tr("DC"), tr("Hybrid"), tr("Transport")]
        methods = [tr("Best"), tr("Genetic"), tr("Exact"), tr("Constructive")]
        self.add(
            p.source(BUSES, tr("Buses"), buses, p.TABLE, optional=True),
            p.source(CORRIDORS, tr("Corridors"), corridors, p.TABLE, optional=True),
            p.file(CASE_FILE, tr("MATPOWER case, instead of the tables"), case, "MATPOWER (*.m)", optional=True),
            p.flag(REDISPATCH, tr("Redispatch generation"), redispatch, default=True),
            p.choice(MODEL, tr("Network model"), model, models),
            p.choice(METHOD, tr("Method"), method, methods),
            p.number(TIME_LIMIT, tr("Time limit (s)"), time_limit, default=120, minimum=0.1),
            p.seed(),
            p.flag(CHECK_OUTAGES, tr("N-1 check"), outages, default=True, advanced=True),
            p.flag(ANGLE_LIMITS, tr("Keep a case file's angle limits"), angles, advanced=True),
            p.flag(PUBLISHED, tr("Genetic algorithm as published"), published, advanced=True),
            p.sink(PLAN, tr("Expansion plan"), plan),
            p.sink(DISPATCH, tr("Dispatch"), dispatch, optional=True, by_default=False),
            p.report(REPORT, tr("Expansion report"), report),
            p.result("TOTAL_COST", tr("Cost of the new circuits")),
            p.result("LOAD_SHED_MW", tr("Load shed in the chosen model (MW)")),
            p.result("LP_COUNT", tr("Linear programs solved")),
            p.result("GAP", tr("Optimality gap, as a fraction of the cost (0 means proved cheapest)")),
            p.result("DC_SHED_MW", tr("Load shed in the DC model (MW)")),
            p.result("NEW_CIRCUITS", tr("Number of new circuits")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.planning.expansion.network import Model
        from ..core.planning.expansion.plan import plan_expansion
        from ..core.planning.expansion.search import Method
        from ..core.planning.milp import Deadline

        limit_s = job.number(TIME_LIMIT)
        wants_report = job.outputs.wanted(REPORT)
        checks_outages = job.flag(CHECK_OUTAGES)
        deadline = Deadline(limit_s)
        warnings: list[str] = []
        if wants_report:
            # Imported now, so that the time for this is not added after the search.
            from ..core.reports.planning.expansion import expansion_report
            from ..core.reports.planning.network_map import Geography

        def warn(text: str) -> None:
            warnings.append(text)
            job.progress.warn(text)

        model = Model(job.choice(MODEL))
        method = Method(job.choice(METHOD))
        published = job.flag(PUBLISHED)
        if published and method != Method.GENETIC:
            raise InputError(tr("{0} needs METHOD 1, genetic.").format(job.label(PUBLISHED)))
        network, buses, corridors, case = _read(job, warn)
        search_s = _search_time_s(job, network, deadline)
        progress = job.progress.part(0, 0.9)
        plan = plan_expansion(network, model, method, Deadline(search_s), progress, job.integer(SEED), published)
        for warning in plan.warnings():
            warn(warning)
        if case:
            for warning in case.warnings(plan.circuits, plan.flow_mw):
                warn(warning)
        _log(job, plan)

        outage_mw = _outage_shed_mw(job, plan, deadline) if checks_outages else None
        extra_columns: dict[str, tuple[type, Any]] = {}
        if outage_mw is not None:
            extra_columns["n1_shed_mw"] = float, outage_mw
        if case:
            extra_columns["case_rows"] = str, case.rows
        places = network_layers.locate(job, plan, buses, corridors)
        network_layers.write_plan(job, PLAN, plan, corridors, places, extra_columns)
        network_layers.write_dispatch(job, DISPATCH, plan, buses)
        if wants_report:
            geography = Geography(*places.with_equal_scales())
            page = expansion_report(plan, outage_mw, geography, describe_inputs(job), warnings)
            job.outputs.text(REPORT, page)
        return {
            "TOTAL_COST": plan.cost,
            "LOAD_SHED_MW": float(plan.shed_mw.sum()),
            "LP_COUNT": plan.lp_count,
            "GAP": plan.gap,
            "DC_SHED_MW": min(plan.dc_shed_mw, float(network.load_mw.sum())),
            "NEW_CIRCUITS": int(plan.new.sum()),
        }


def _search_time_s(job: Job, network: Network, deadline: Deadline) -> float:
    """The time that is left, less up to a third of the limit for the N-1 check and the report."""
    limit_s = job.number(TIME_LIMIT)
    later_s = _REPORT_S if job.outputs.wanted(REPORT) else 0.0
    if job.flag(CHECK_OUTAGES):
        outage_s = _OUTAGE_S + _OUTAGE_S_PER_BUS * len(network.buses)
        later_s += int(np.count_nonzero(network.existing)) * outage_s
    reserved_s = min(later_s, limit_s / 3)
    return max(deadline.left_s - reserved_s, min(limit_s, _MIN_SEARCH_S))


def _outage_shed_mw(job: Job, plan: Plan, deadline: Deadline) -> np.ndarray:
    """The load shed when one circuit of each corridor fails. It is NaN where not calculated."""
    from ..core.planning.expansion.plan import outages
    from ..core.planning.milp import Deadline

    time_s = max(deadline.left_s, _MIN_OUTAGES_S)
    shed_mw = outages(plan, Deadline(time_s), job.progress.part(0.9, 1))
    if unchecked := np.count_nonzero(np.isnan(shed_mw) & (plan.circuits > 0)):
        message = tr("The time limit was reached, so {0} corridors are left out of the N-1 check.")
        job.progress.warn(message.format(unchecked))
    return shed_mw


def _log(job: Job, plan: Plan) -> None:
    if plan.gap:
        verdict = tr("The cheapest possible plan costs at most {0:.2%} less.").format(plan.gap)
    else:
        verdict = tr("It is proved to be the cheapest.")
    message = tr("New circuits: {0}, at a cost of {1:,.10g}. {2}")
    job.progress.info(message.format(plan.new.sum(), plan.cost, verdict))


def _read(job: Job, warn: Callable[[str], None]) -> tuple[Network, LayerTable | None, LayerTable | None, Case | None]:
    """Read the network, with either its tables of buses and corridors or its case file."""
    from ..core.planning.expansion import tables
    from ..core.planning.expansion.matpower import read_case

    given = job.given(BUSES), job.given(CORRIDORS), job.given(CASE_FILE)
    if given not in ((True, True, False), (False, False, True)):
        raise InputError(tr("Give either both BUSES and CORRIDORS, or a CASE_FILE alone."))
    redispatch = job.flag(REDISPATCH)
    if job.given(CASE_FILE):
        case = read_case(Path(job.text(CASE_FILE)), redispatch, job.flag(ANGLE_LIMITS), warn)
        return case.network, None, None, case
    buses = read_table(job, BUSES, tables.BUS_COLUMNS, tables.GENERATION_COLUMNS, ids=["bus"])
    corridors = read_table(job, CORRIDORS, tables.CORRIDOR_COLUMNS, ids=["from_bus", "to_bus"])
    assert buses is not None and corridors is not None
    return tables.read_network(buses, corridors, redispatch, warn), buses, corridors, None
