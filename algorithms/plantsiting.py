"""Chooses which power plants to build, and which demands each one serves."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.errors import InputError
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.input_summary import describe_inputs
from .gis.planning import plant_layers
from .gis.vector.coordinate_tables import distances_m
from .gis.vector.tables import LayerTable, read_table

if TYPE_CHECKING:
    from ..core.planning.siting.problem import Limits

SITES = "SITES"
DEMANDS = "DEMANDS"
PAIRS = "PAIRS"
LINE_COST = "LINE_COST"
DISRUPTION_RATE = "DISRUPTION_RATE"
MAX_SITES = "MAX_SITES"
BUDGET = "BUDGET"
MAX_DISTANCE = "MAX_DISTANCE"
MAX_UNSERVED = "MAX_UNSERVED"
METHOD = "METHOD"
TIME_LIMIT = "TIME_LIMIT"
SEED = "SEED"
MAX_PLANS = "MAX_PLANS"
PUBLISHED = "PUBLISHED"
PLANS = "PLANS"
ASSIGNMENTS = "ASSIGNMENTS"
PLANTS = "PLANTS"
REPORT = "REPORT"


class PlantSiting(Algorithm):
    """Finds the Pareto front of plans that assign demands to candidate plant sites."""

    GROUP = "planning"
    DOCS_PAGE = "siting"

    def displayName(self) -> str:
        return tr("Site power plants")

    def tags(self) -> list[str]:
        return tr("facility,location,allocation,solar,generation,pareto,coverage,emissions").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses which candidate sites to build on, and assigns each demand to at most one of "
            "them. It returns the Pareto front: the plans for which no other plan is better in "
            "cost, demand covered, disruption or emissions without being worse in another of "
            "these. An objective with no data is left out.\n"
            "Distances come from the geometry of the layers, or from a table of pairs such as the "
            "output of 'Price connections'. If all demand must be served, set the maximum unserved "
            "demand to 0.\n"
            "Every plan meets all the limits. The log and the report say whether the front is "
            "proved to be complete. You can compare the plans in the Pareto explorer."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        method = tr(
            "Best returns the exact front if it can find it within the time limit. Otherwise it "
            "returns the front from NSGA-II, which starts from the exact optimum of each "
            "objective. Exact finds the optimum of each objective, then the compromise plan, and "
            "then the rest of the front."
        )
        time_limit = tr("When this time has passed, the plans found so far are returned.")
        max_plans = tr(
            "Keeps this many plans, spread over the front, and also every plan that has a label. "
            "If not set, a complete front is written in full, and an incomplete front is reduced "
            "to about 20,000 assignments."
        )
        published = tr("With NSGA-II, use the permutations and the penalty of Sarchahi, Bagheri and Pooya (2023).")
        plans = tr(
            "One row for each plan, with the cheapest first. It has the plan's label, objectives, "
            "number of sites and their fixed cost."
        )
        assignments = tr(
            "One row for each demand that a plan serves. If the inputs have geometry, it is a line "
            "between the demand and its site."
        )
        built = tr(
            "One row for each site that a plan builds. It has the demand served, as an amount and "
            "as a fraction of the site's capacity."
        )
        report = tr("What was proved, the trade-offs, and each labelled plan.")
        self.add(
            *_input_parameters(),
            *_limit_parameters(),
            p.choice(METHOD, tr("Method"), method, [tr("Best"), tr("NSGA-II"), tr("Exact")]),
            p.number(TIME_LIMIT, tr("Time limit (s)"), time_limit, default=60, minimum=0.1),
            p.seed(),
            p.integer(MAX_PLANS, tr("Maximum number of plans"), max_plans, minimum=1, advanced=True),
            p.flag(PUBLISHED, tr("NSGA-II as published"), published, advanced=True),
            p.sink(PLANS, tr("Siting plans"), plans, p.TABLE),
            p.sink(ASSIGNMENTS, tr("Assignments"), assignments, optional=True),
            p.sink(PLANTS, tr("Plants"), built, optional=True),
            p.report(REPORT, tr("Siting report"), report),
            p.result("PLAN_COUNT", tr("Number of plans written")),
            p.result("LEAST_COST", tr("Cost of the cheapest plan")),
            p.result("COMPLETE", tr("1 if the front is proved to be complete, otherwise 0")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.planning.siting.reading import Rates, read_pairs, read_problem
        from ..core.planning.siting.study import Method, site_plants

        method = Method(job.choice(METHOD))
        if job.flag(PUBLISHED):
            if method != Method.NSGA2:
                raise InputError(tr("{0} needs METHOD 1, NSGA-II.").format(job.label(PUBLISHED)))
            method = Method.PUBLISHED
        limits = _read_limits(job)
        rates = Rates(job.optional_number(LINE_COST), job.optional_number(DISRUPTION_RATE))
        sites = read_table(job, SITES, ["site"], ["capacity", "fixed_cost", "emissions"], ids=["site"])
        demands = read_table(job, DEMANDS, ["demand"], ["amount"])
        link_columns = ["distance", "cost", "disruption_rate"]
        pair_table = read_table(job, PAIRS, ["demand", "site"], link_columns)
        if sites is None or demands is None:
            raise InputError(tr("Give both SITES and DEMANDS."))

        warnings: list[str] = []

        def warn(text: str) -> None:
            warnings.append(text)
            job.progress.warn(text)

        progress = replace(job.progress, warn=warn)
        pairs = None if pair_table is None else read_pairs(pair_table, sites, demands, progress)
        measure_m = partial(_measure_m, job, sites, demands)
        problem = read_problem(sites, demands, pairs, measure_m, rates, limits, progress)
        limit_s = job.number(TIME_LIMIT)
        max_plans = job.optional_integer(MAX_PLANS)
        seed = job.integer(SEED)
        study = site_plants(problem, method, limit_s, seed, progress.part(0, 0.9), max_plans)
        for line in (study.verdict, *study.remarks):
            progress.info(line)

        links = plant_layers.Links(job, sites, demands, pair_table, pairs.row if pairs else None)
        plant_layers.write_plans(job, PLANS, study)
        plant_layers.write_assignments(job, ASSIGNMENTS, study, links)
        plant_layers.write_plants(job, PLANTS, study, sites)
        if job.outputs.wanted(REPORT):
            from ..core.reports.planning.siting import siting_report
            from ..core.reports.planning.siting_figures import Places

            places = None
            if links.have_points:
                places = Places(links.site_xy, links.demand_xy, links.path, links.map_scale)
            page = siting_report(study, places, describe_inputs(job), warnings, progress)
            job.outputs.text(REPORT, page)
        least_cost = float(np.nan_to_num(study.values[0, 0]))
        return {
            "PLAN_COUNT": len(study.plans),
            "LEAST_COST": least_cost,
            "COMPLETE": int(study.complete),
        }


def _input_parameters() -> list[p.Parameter]:
    sites = tr("A table with the column site, and optionally capacity, fixed_cost and emissions.")
    demands = tr(
        "A table with the columns demand and amount. The amount is in the same unit as the capacity of the sites."
    )
    pairs = tr(
        "A table with the columns demand and site, and optionally distance, cost and "
        "disruption_rate (per unit of that distance). Only the links in this table may be built. "
        "If not set, any link may be built, and its length is the straight distance."
    )
    line_cost = tr("The cost of one kilometre of link. It is used where the pairs give no cost.")
    rate = tr("The disruption of one kilometre of link. It is used where the pairs give no disruption_rate.")
    return [
        p.source(SITES, tr("Candidate sites"), sites, p.TABLE),
        p.source(DEMANDS, tr("Demands"), demands, p.TABLE),
        p.source(PAIRS, tr("Pairs"), pairs, p.TABLE, optional=True),
        p.number(LINE_COST, tr("Line cost per km"), line_cost),
        p.number(DISRUPTION_RATE, tr("Disruption per km"), rate),
    ]


def _limit_parameters() -> list[p.Parameter]:
    sites = tr("How many sites a plan may build. If not set, there is no limit.")
    budget = tr(
        "The maximum total of the sites' fixed costs. The cost of lines is not included. If not set, there is no limit."
    )
    distance = tr(
        "The maximum length of a link, in metres. If the pairs have a distance column, use its "
        "unit instead. If not set, there is no limit."
    )
    unserved = tr(
        "The amount of demand that a plan may leave unserved. With 0, all demand is served. If not "
        "set, the cheapest plan is to build nothing."
    )
    return [
        p.integer(MAX_SITES, tr("Maximum number of sites"), sites),
        p.number(BUDGET, tr("Budget for sites"), budget),
        p.distance(MAX_DISTANCE, tr("Longest link"), distance),
        p.number(MAX_UNSERVED, tr("Maximum unserved demand"), unserved),
    ]


def _read_limits(job: Job) -> Limits:
    from ..core.planning.siting.problem import Limits

    def or_unlimited(limit: float | None) -> float:
        return math.inf if limit is None else limit

    return Limits(
        max_sites=or_unlimited(job.optional_integer(MAX_SITES)),
        budget=or_unlimited(job.optional_number(BUDGET)),
        max_distance=or_unlimited(job.optional_number(MAX_DISTANCE)),
        max_unserved=or_unlimited(job.optional_number(MAX_UNSERVED)),
    )


def _measure_m(job: Job, sites: LayerTable, demands: LayerTable) -> np.ndarray:
    for table in (sites, demands):
        if not table.geometries:
            message = tr(
                "Distances are needed, but {0} has no geometry. Give PAIRS with a distance column, "
                "or use point layers ('Create points layer from table' makes one from x and y "
                "columns)."
            )
            raise InputError(message.format(table.name))
    return distances_m(job, demands, sites)
