"""Choose the new circuits that serve the load at the least cost."""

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

_REPORT_S = 1.3
_OUTAGE_S, _OUTAGE_S_PER_BUS = 0.003, 0.00007  # about what the LP of one outage takes
_LEAST_SEARCH_S, _LEAST_OUTAGES_S = 0.7, 0.3  # however long it took to start


class ExpansionPlan(Algorithm):
    GROUP = "planning"
    DOCS_PAGE = "expansion"

    def displayName(self) -> str:
        return tr("Plan network expansion")

    def tags(self) -> list[str]:
        return tr("transmission,tnep,tep,grid,matpower,power flow,n-1,circuits,investment").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses how many circuits to add to each corridor so that the whole load is served at the least cost. "
            "Give a table of buses and one of corridors, such as the output of 'Price connections', or else a "
            "MATPOWER case.\n"
            "Every plan is checked by a separate DC power flow. Where no plan serves the load, the one that sheds the "
            "least is returned, and the buses are named.\n"
            "The report also gives the load shed on losing each circuit. The plan is not chosen to withstand that."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        buses = tr("Columns bus, load_mw, and gen_max_mw with redispatch or gen_fixed_mw without. An id is any text.")
        corridors = tr(
            "Columns from_bus, to_bus, existing, max_new, and for one circuit reactance_pu, capacity_mw and cost. "
            "Unlike circuits between the same buses take a row each."
        )
        case = tr("A .m file with the candidate circuits in mpc.ne_branch. It is read as text, and never run.")
        redispatch = tr("Generators run anywhere up to gen_max_mw (Pmax). If off, they give gen_fixed_mw (Pg).")
        model = tr(
            "Which circuits obey Kirchhoff's voltage law: all, the existing ones, or none. Only a DC plan is sure to "
            "pass the power flow."
        )
        method = tr(
            "Best combines the others. It and exact stop once the plan is proved the cheapest. Genetic stops when it "
            "no longer gains. Constructive is the quickest, and often dearer."
        )
        time_limit = tr("When it is up, the best plan so far is returned with its proved gap.")
        outages = tr("Work out the load shed on losing one circuit of each corridor, within the time limit.")
        angles = tr(
            "Lower each rating of a case file so that its angmin and angmax hold. If off, a breach is warned of."
        )
        published = tr("With the genetic method, keep to the operators of Khorasani and Rashidinejad (2011).")
        plan = tr(
            "The corridors with new (circuits), new_cost, flow_mw (from from_bus to to_bus), loading (1 is full) and "
            "n1_shed_mw (the load shed on losing one circuit)."
        )
        dispatch = tr("The buses with gen_mw and shed_mw.")
        self.add(
            p.source(BUSES, tr("Buses"), buses, p.TABLE, optional=True),
            p.source(CORRIDORS, tr("Corridors"), corridors, p.TABLE, optional=True),
            p.file(CASE_FILE, tr("MATPOWER case, in place of the tables"), case, "MATPOWER (*.m)", optional=True),
            p.flag(REDISPATCH, tr("Redispatch generation"), redispatch, True),
            p.choice(MODEL, tr("Network model"), model, [tr("DC"), tr("Hybrid"), tr("Transport")]),
            p.choice(METHOD, tr("Method"), method, [tr("Best"), tr("Genetic"), tr("Exact"), tr("Constructive")]),
            p.number(TIME_LIMIT, tr("Time limit (s)"), time_limit, 120, 0.1),
            p.seed(),
            p.flag(CHECK_OUTAGES, tr("N-1 check"), outages, True, advanced=True),
            p.flag(ANGLE_LIMITS, tr("Keep a case file's angle limits"), angles, advanced=True),
            p.flag(PUBLISHED, tr("Genetic algorithm as published"), published, advanced=True),
            p.sink(PLAN, tr("Expansion plan"), plan),
            p.sink(DISPATCH, tr("Dispatch"), dispatch, optional=True, by_default=False),
            p.report(REPORT, tr("Expansion report"), tr("The network, the plan, its flows, N-1 and the convergence.")),
            p.result("TOTAL_COST", tr("Cost of the new circuits")),
            p.result("LOAD_SHED_MW", tr("Load shed in the chosen model (MW)")),
            p.result("LP_COUNT", tr("Linear programs solved")),
            p.result("GAP", tr("Share of the cost that a better plan might save: 0 is proved best")),
            p.result("DC_SHED_MW", tr("Load shed in the DC model (MW)")),
            p.result("NEW_CIRCUITS", tr("Number of new circuits")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.planning.expansion.network import Model
        from ..core.planning.expansion.plan import outages, plan_expansion
        from ..core.planning.expansion.search import Method
        from ..core.planning.milp import Deadline

        limit_s = job.number(TIME_LIMIT)
        reports = job.outputs.wanted(REPORT)
        checks = job.flag(CHECK_OUTAGES)
        deadline = Deadline(limit_s)
        warnings = list[str]()
        if reports:
            from ..core.reports.expansion import expansion_report
            from ..core.reports.network_map import Geography

        def warn(text: str) -> None:
            warnings.append(text)
            job.progress.warn(text)

        model = Model(job.choice(MODEL))
        method = Method(job.choice(METHOD))
        published = job.flag(PUBLISHED)
        if published and method != Method.GENETIC:
            raise InputError(tr("{0} needs METHOD 1, genetic.").format(job.label(PUBLISHED)))
        network, buses, corridors, case = _read(job, warn)
        outages_s = np.count_nonzero(network.existing) * (_OUTAGE_S + _OUTAGE_S_PER_BUS * len(network.buses))
        kept_s = min(checks * outages_s + reports * _REPORT_S, limit_s / 3)
        searching = Deadline(max(deadline.left_s - kept_s, min(limit_s, _LEAST_SEARCH_S)))
        plan = plan_expansion(
            network, model, method, searching, job.progress.part(0, 0.9), job.integer(SEED), published
        )
        for warning in [*plan.warnings(), *(case.warnings(plan.circuits, plan.flow_mw) if case else ())]:
            warn(warning)
        verdict = (
            tr("It is proved the cheapest.") if not plan.gap else tr("The proved gap is {0:.2%}.").format(plan.gap)
        )
        job.progress.info(
            tr("New circuits: {0}, at a cost of {1:,.10g}. {2}").format(plan.new.sum(), plan.cost, verdict)
        )

        outage_mw = None
        more = dict[str, tuple[type, Any]]()
        if checks:
            outage_mw = outages(plan, Deadline(max(deadline.left_s, _LEAST_OUTAGES_S)), job.progress.part(0.9, 1))
            more["n1_shed_mw"] = float, outage_mw
            if left := np.count_nonzero(np.isnan(outage_mw) & (plan.circuits > 0)):
                job.progress.warn(tr("Time ran out with {0} corridors left out of the N-1 check.").format(left))
        if case:
            more["case_rows"] = str, case.rows
        places = network_layers.locate(job, plan, buses, corridors)
        network_layers.write_plan(job, PLAN, plan, corridors, places, more)
        network_layers.write_dispatch(job, DISPATCH, plan, buses)
        if reports:
            page = expansion_report(plan, outage_mw, Geography(*places.squared()), describe_inputs(job), warnings)
            job.outputs.text(REPORT, page)
        return {
            "TOTAL_COST": plan.cost,
            "LOAD_SHED_MW": float(plan.shed_mw.sum()),
            "LP_COUNT": plan.lp_count,
            "GAP": plan.gap,
            "DC_SHED_MW": min(plan.dc_shed_mw, float(network.load_mw.sum())),
            "NEW_CIRCUITS": int(plan.new.sum()),
        }


def _read(job: Job, warn: Callable[[str], None]) -> tuple[Network, LayerTable | None, LayerTable | None, Case | None]:
    from ..core.planning.expansion import tables
    from ..core.planning.expansion.matpower import read_case

    given = job.given(BUSES), job.given(CORRIDORS), job.given(CASE_FILE)
    if given not in ((True, True, False), (False, False, True)):
        raise InputError(tr("Give either both BUSES and CORRIDORS, or a CASE_FILE alone."))
    if job.given(CASE_FILE):
        case = read_case(Path(job.text(CASE_FILE)), job.flag(REDISPATCH), job.flag(ANGLE_LIMITS), warn)
        return case.network, None, None, case
    buses = read_table(job, BUSES, tables.BUS_COLUMNS, tables.GENERATION_COLUMNS, ids=["bus"])
    corridors = read_table(job, CORRIDORS, tables.CORRIDOR_COLUMNS, ids=["from_bus", "to_bus"])
    assert buses is not None and corridors is not None
    return tables.read_network(buses, corridors, job.flag(REDISPATCH), warn), buses, corridors, None
