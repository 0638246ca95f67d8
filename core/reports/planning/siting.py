"""The report of a siting study: how the plans compare, and the plants that each labelled plan builds."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...planning.siting.problem import OBJECTIVES
from ...planning.siting.study import Study
from ...progress import Progress
from ...text import listed
from ..page import Column, Report, number_range
from . import siting_figures as figures

_MAX_ROWS = 500
_MEANINGS = (
    "Cost is the fixed cost of the sites plus the cost of the links.",
    "Coverage is the demand served, and more is better.",
    "Disruption is the sum of each link's distance times its rate.",
    "Emissions are the total for the sites that are built.",
)


def siting_report(
    study: Study,
    places: figures.Places | None,
    inputs: Sequence[tuple[str, str]],
    warnings: Sequence[str],
    progress: Progress,
) -> str:
    """Return the report as an HTML page. Without `places`, it has no maps."""
    problem = study.problem
    objectives = np.flatnonzero(problem.given).tolist()
    columns = [_column(OBJECTIVES[each].capitalize(), study.values[:, each]) for each in objectives]
    sites = f"{len(problem.sites):,} candidate sites"
    demands = f"{len(problem.demands):,} demands with a total of {problem.total:,.10g}"
    report = Report("Plant siting", f"{sites}, and {demands}")
    values = study.values[:, objectives]
    ranges = [(column.title, _range(column, each)) for column, each in zip(columns, values.T)]
    report.key_figures([("Plans", len(study.plans)), *ranges])
    report.note(study.verdict)
    for warning in warnings:
        report.note(warning, warning=True)
    report.text(" ".join(_MEANINGS[each] for each in objectives))
    report.text(" ".join(study.remarks))

    def add_plan_table(rows: Sequence[int], caption: str) -> None:
        cells = []
        for row in rows:
            site_count = problem.opened(study.plans[row]).sum()
            cells.append([row + 1, study.labels[row], *values[row], site_count])
        report.table([Column("Plan"), "Label", *columns, Column("Sites")], cells, caption)

    plan_count = len(study.plans)
    labelled = figures.labelled_plans(study)
    if plan_count > 1:
        report.heading("Trade-off")
        add_plan_table(sorted(labelled), _compromise_caption(study))
        caption = "Each point is a plan. A plan that is better than another in one objective is worse in another."
        report.figure(figures.trade_off(study), caption)
    for row in labelled:
        progress.check()
        _add_plan(report, study, row, places)
    if plan_count > 1:
        report.heading("All plans")
        caption = ""
        if plan_count > _MAX_ROWS:
            caption = f"The {_MAX_ROWS} cheapest plans. The PLANS output contains all plans."
        add_plan_table(range(min(plan_count, _MAX_ROWS)), caption)
    report.heading("Inputs")
    report.pairs(inputs)
    return report.html()


def _compromise_caption(study: Study) -> str:
    meaning = "The compromise has the smallest sum of relative deviations from the best values (LP-metric)."
    if study.compromise_proved:
        return f"{meaning} It is proved to be the best plan by that measure."
    return f"{meaning} It is the best of the plans found."


def _add_plan(report: Report, study: Study, row: int, places: figures.Places | None) -> None:
    """Add a chapter with the map and the plants of one plan."""
    problem = study.problem
    plan = study.plans[row]
    report.heading(figures.plan_title(study, row))
    built = np.flatnonzero(problem.opened(plan))
    served = problem.loads(plan)
    if not len(built):
        report.text("This plan builds nothing.")
        return
    if places is not None:
        caption = "A larger circle is a larger demand. North is up."
        report.figure(figures.plan_map(study, row, places), caption)

    def demands_of(site: int) -> list[str]:
        return [problem.demands[demand] for demand in np.flatnonzero(plan == site)]

    table = {
        "Served": served[built],
        "Capacity": problem.capacity[built],
        "Fixed cost": problem.fixed_cost[built],
        "Link cost": np.array([problem.link_cost[plan == site, site].sum() for site in built]),
        "Emissions": problem.emissions[built],
    }
    # A column that holds only zeros and unlimited values is left out.
    table = {title: values for title, values in table.items() if values[np.isfinite(values)].any()}
    rows = []
    for index, site in enumerate(built):
        cells = [values[index] for values in table.values()]
        rows.append([problem.sites[site], *cells, listed(demands_of(site), most=12)])
    columns = [_column(title, values) for title, values in table.items()]
    totals = [values.sum() for values in table.values()]
    report.table(["Site", *columns, "Demands"], rows, total=["All", *totals, ""])
    if unserved := demands_of(problem.nowhere):
        report.text(f"Not served, with a total of {served[-1]:,.10g}: {listed(unserved, most=30)}.")


def _column(title: str, values: np.ndarray) -> Column:
    """A column with as many decimals as the values need, up to five significant figures."""
    values = values[np.isfinite(values)]
    max_decimals = max(4 - math.floor(math.log10(values.max() or 1.0)), 0)
    for decimals in range(max_decimals):
        if np.allclose(values.round(decimals), values, rtol=1e-9, atol=0):
            return Column(title, decimals)
    return Column(title, max_decimals)


def _range(column: Column, values: np.ndarray) -> str:
    decimals = 0 if values.max() >= 1000 else column.decimals
    return number_range(values.min(), values.max(), decimals)
