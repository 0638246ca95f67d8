"""Choose which plants to build, and which demands each serves."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.input_summary import describe_inputs
from .gis.planning import plant_layers
from .gis.vector.coordinate_tables import distances_m
from .gis.vector.tables import LayerTable, read_table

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
    GROUP = "planning"
    DOCS_PAGE = "siting"

    def displayName(self) -> str:
        return tr("Site power plants")

    def tags(self) -> list[str]:
        return tr("facility,location,allocation,solar,generation,pareto,coverage,emissions").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Chooses which candidate sites to build on, and gives each demand to at most one of them. It returns the "
            "plans that no other beats in cost, demand covered, disruption and emissions. An objective with no data "
            "is left out.\n"
            "Distances come from the layers' geometry, or from a table of pairs such as the output of 'Price "
            "connections'. Set the most demand left unserved to 0 if all must be served.\n"
            "No plan breaks a limit. The log and the report say whether the front is proved complete. Compare the "
            "plans in the Pareto explorer."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        sites = tr("Columns site, capacity, fixed_cost and emissions. All but site may be left out.")
        demands = tr("Columns demand and amount, in the unit of the sites' capacity.")
        pairs = tr(
            "Columns demand, site, and any of distance, cost and disruption_rate (per unit of that distance). Only "
            "the links listed may be built. If unset, every link may, at its straight distance."
        )
        line_cost = tr("The cost of a kilometre of link, where the pairs have no cost.")
        rate = tr("The disruption of a kilometre of link, where the pairs have no disruption_rate.")
        distance = tr("The longest link: in metres, or in the unit of the pairs' own distance. Unset: no limit.")
        unserved = tr("An amount of demand; 0 serves all. If unset, the cheapest plan is to build nothing.")
        method = tr(
            "Best gives the exact front if that fits the time limit, and otherwise NSGA-II's, seeded by the exact "
            "optima. Exact finds each objective's optimum, the compromise, and then the rest of the front."
        )
        time_limit = tr("When it is up, the plans found so far are returned.")
        most = tr(
            "Keep this many, well spread, and all that have a label. If unset, a complete front is written whole, and "
            "another is thinned to about 20,000 assignments."
        )
        published = tr("With NSGA-II, keep to the permutations and penalty of Sarchahi, Bagheri and Pooya (2023).")
        plans = tr("A row for each plan, cheapest first: its label, its objectives, its sites and their fixed cost.")
        assignments = tr("A row for each demand that a plan serves: a line, where the inputs have geometry.")
        built = tr("A row for each site that a plan builds, with the demand served and its share of the capacity.")
        self.add(
            p.source(SITES, tr("Candidate sites"), sites, p.TABLE),
            p.source(DEMANDS, tr("Demands"), demands, p.TABLE),
            p.source(PAIRS, tr("Pairs"), pairs, p.TABLE, optional=True),
            p.number(LINE_COST, tr("Line cost per km"), line_cost),
            p.number(DISRUPTION_RATE, tr("Disruption per km"), rate),
            p.integer(MAX_SITES, tr("Most sites"), tr("How many sites a plan may build. Unset: no limit.")),
            p.number(BUDGET, tr("Budget for sites"), tr("The most fixed cost, without the lines. Unset: no limit.")),
            p.distance(MAX_DISTANCE, tr("Longest link"), distance),
            p.number(MAX_UNSERVED, tr("Most demand left unserved"), unserved),
            p.choice(METHOD, tr("Method"), method, [tr("Best"), tr("NSGA-II"), tr("Exact")]),
            p.number(TIME_LIMIT, tr("Time limit (s)"), time_limit, 60, 0.1),
            p.seed(),
            p.integer(MAX_PLANS, tr("Most plans to write"), most, minimum=1, advanced=True),
            p.flag(PUBLISHED, tr("NSGA-II as published"), published, advanced=True),
            p.sink(PLANS, tr("Siting plans"), plans, p.TABLE),
            p.sink(ASSIGNMENTS, tr("Assignments"), assignments, optional=True),
            p.sink(PLANTS, tr("Plants"), built, optional=True),
            p.report(REPORT, tr("Siting report"), tr("What was proved, the trade-off, and each labelled plan.")),
            p.result("PLAN_COUNT", tr("Number of plans written")),
            p.result("LEAST_COST", tr("Cost of the cheapest plan")),
            p.result("COMPLETE", tr("1 if the front is proved complete, otherwise 0")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.planning.siting.problem import Limits
        from ..core.planning.siting.reading import Rates, read_pairs, read_problem
        from ..core.planning.siting.study import Method, site_plants

        method = Method(job.choice(METHOD))
        if job.flag(PUBLISHED):
            if method != Method.NSGA2:
                raise InputError(tr("{0} needs METHOD 1, NSGA-II.").format(job.label(PUBLISHED)))
            method = Method.PUBLISHED
        given = job.optional_integer(MAX_SITES), *map(job.optional_number, (BUDGET, MAX_DISTANCE, MAX_UNSERVED))
        limits = Limits(*(math.inf if limit is None else limit for limit in given))
        rates = Rates(job.optional_number(LINE_COST), job.optional_number(DISRUPTION_RATE))
        sites = read_table(job, SITES, ["site"], ["capacity", "fixed_cost", "emissions"], ids=["site"])
        demands = read_table(job, DEMANDS, ["demand"], ["amount"])
        pair_table = read_table(job, PAIRS, ["demand", "site"], ["distance", "cost", "disruption_rate"])
        if sites is None or demands is None:
            raise InputError(tr("Give both SITES and DEMANDS."))

        warnings: list[str] = []

        def warn(text: str) -> None:
            warnings.append(text)
            job.progress.warn(text)

        progress = replace(job.progress, warn=warn)
        pairs = None if pair_table is None else read_pairs(pair_table, sites, demands, progress)
        problem = read_problem(sites, demands, pairs, lambda: _measure_m(job, sites, demands), rates, limits, progress)
        limit_s = job.number(TIME_LIMIT)
        max_plans = job.optional_integer(MAX_PLANS)
        study = site_plants(problem, method, limit_s, job.integer(SEED), progress.part(0, 0.9), max_plans)
        for line in (study.verdict, *study.remarks):
            progress.info(line)

        links = plant_layers.Links(job, sites, demands, pair_table, pairs.row if pairs else None)
        plant_layers.write_plans(job, PLANS, study)
        plant_layers.write_assignments(job, ASSIGNMENTS, study, links)
        plant_layers.write_plants(job, PLANTS, study, sites)
        if job.outputs.wanted(REPORT):
            from ..core.reports.siting import siting_report
            from ..core.reports.siting_figures import Places

            places = Places(links.site_xy, links.demand_xy, links.path, links.map_scale) if links.have_points else None
            job.outputs.text(REPORT, siting_report(study, places, describe_inputs(job), warnings, progress))
        least_cost = float(np.nan_to_num(study.values[0, 0]))
        return {"PLAN_COUNT": len(study.plans), "LEAST_COST": least_cost, "COMPLETE": int(study.complete)}


def _measure_m(job: Job, sites: LayerTable, demands: LayerTable) -> np.ndarray:
    for table in (sites, demands):
        if not table.geometries:
            message = tr(
                "Distances are needed, but {0} has no geometry. Give PAIRS with a distance column, or use point "
                "layers ('Create points layer from table' makes one from x and y columns)."
            )
            raise InputError(message.format(table.name))
    return distances_m(job, demands, sites)
