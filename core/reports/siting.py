"""The report of a siting study: what was proved, what each plan gives up, and what the labelled ones build."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..planning.siting.problem import OBJECTIVES
from ..planning.siting.study import Study
from ..progress import Progress
from ..text import listed
from . import siting_figures as figures
from .page import Column, Report, number

_MOST_ROWS = 500
_MEANINGS = (
    "Cost is the sites' fixed costs and the links' costs.",
    "Coverage is the demand served, and more is better.",
    "Disruption is the sum of each link's distance times its rate.",
    "Emissions are those of the sites built.",
)


def siting_report(
    study: Study,
    places: figures.Places | None,
    inputs: Sequence[tuple[str, str]],
    warnings: Sequence[str],
    progress: Progress,
) -> str:
    problem = study.problem
    given = np.flatnonzero(problem.given).tolist()
    columns = [_column(OBJECTIVES[each].capitalize(), study.values[:, each]) for each in given]
    size = (
        f"{len(problem.sites):,} candidate sites and {len(problem.demands):,} demands of {problem.total:,.10g} in all"
    )
    report = Report("Plant siting", size)
    ranges = [(column.title, _range(column, study.values[:, each])) for column, each in zip(columns, given)]
    report.key_figures([("Plans", len(study.plans)), *ranges])
    report.note(study.verdict)
    for warning in warnings:
        report.note(warning, warning=True)
    report.text(" ".join(_MEANINGS[each] for each in given))
    report.text(" ".join(study.remarks))

    def plan_rows(rows: Sequence[int]) -> list[list[object]]:
        return [
            [row + 1, study.labels[row], *study.values[row, given], problem.opened(study.plans[row]).sum()]
            for row in rows
        ]

    titles: list[str | Column] = [Column("Plan"), "Label", *columns, Column("Sites")]
    if len(study.plans) > 1:
        report.heading("Trade-off")
        proved = "It is proved the best by that measure." if study.compromise_proved else "It is the best one found."
        caption = f"The compromise has the least sum of relative deviations from the best values (LP-metric). {proved}"
        report.table(titles, plan_rows(sorted(figures.labelled(study))), caption)
        report.figure(figures.trade_off(study), "Each point is a plan. None beats another in every objective.")
    for row in figures.labelled(study):
        progress.check()
        _add_plan(report, study, row, places)
    if len(study.plans) > 1:
        report.heading("All plans")
        caption = f"The cheapest {_MOST_ROWS}; PLANS has them all." if len(study.plans) > _MOST_ROWS else ""
        report.table(titles, plan_rows(range(min(len(study.plans), _MOST_ROWS))), caption)
    report.heading("Inputs")
    report.pairs(inputs)
    return report.html()


def _add_plan(report: Report, study: Study, row: int, places: figures.Places | None) -> None:
    problem = study.problem
    plan = study.plans[row]
    report.heading(figures.plan_title(study, row))
    built = np.flatnonzero(problem.opened(plan))
    served = problem.loads(plan)
    if not len(built):
        report.text("It builds nothing.")
        return
    if places is not None:
        report.figure(figures.plan_map(study, row, places), "A demand's circle grows with its amount. North is up.")

    def demands_of(column: int) -> list[str]:
        return [problem.demands[demand] for demand in np.flatnonzero(plan == column)]

    link_cost = np.array([problem.link_cost[plan == site, site].sum() for site in built])
    table = {
        "Served": served[built],
        "Capacity": problem.capacity[built],
        "Fixed cost": problem.fixed_cost[built],
        "Link cost": link_cost,
        "Emissions": problem.emissions[built],
    }
    table = {title: values for title, values in table.items() if values[np.isfinite(values)].any()}
    report.table(
        ["Site", *(_column(title, values) for title, values in table.items()), "Demands"],
        [
            [problem.sites[site], *(values[index] for values in table.values()), listed(demands_of(site), 12)]
            for index, site in enumerate(built)
        ],
        total=["All", *(values.sum() for values in table.values()), ""],
    )
    if unserved := demands_of(problem.nowhere):
        report.text(f"Not served, {served[-1]:,.10g} in all: {listed(unserved, 30)}.")


def _column(title: str, values: np.ndarray) -> Column:
    """With the decimals that the values have, up to five significant figures."""
    values = values[np.isfinite(values)]
    most = max(4 - math.floor(math.log10(values.max() or 1.0)), 0)
    return Column(
        title, next((count for count in range(most) if np.allclose(values.round(count), values, 1e-9, 0)), most)
    )


def _range(column: Column, values: np.ndarray) -> str:
    decimals = 0 if values.max() >= 1000 else column.decimals
    return " to ".join(dict.fromkeys(number(value, decimals) for value in (values.min(), values.max())))
