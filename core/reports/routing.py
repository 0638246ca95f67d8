"""The report of a route search: the routes found, how they compare, and the inputs to run it again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..line.design.line_design import Design
from ..line.layout import Layout, values_of
from ..line.rules.breach import towers_by_rule
from ..line.scope import Scope
from ..line.terrain.site import Site
from ..pareto import dominates
from ..progress import Progress
from ..routing.front.result import Front
from ..text import listed
from . import routing_figures as figures
from .checks import add_checks, add_verdict
from .design import add_design, objective_column
from .page import Column, Report, number_range
from .tower_tables import BEND_COLUMNS, bend_counts

_MAX_TOWERS_LISTED = 12  # for each broken rule
_SIZE_COLUMNS = (Column("Length (km)", 2), Column("Towers"), *BEND_COLUMNS)
_MAP_CAPTION = "The routes, over the relief and the forbidden zones. Grid north is up."
_HISTORY_CAPTION = (
    "These values are estimates made during the search. The towers of the final routes were then placed exactly. "
    "If the best values are still falling at the right edge, run again with a higher effort."
)


def routing_report(
    front: Front,
    site: Site,
    design: Design,
    scope: Scope,
    inputs: Sequence[tuple[str, str]],
    crs: str = "",
    progress: Progress | None = None,
) -> str:
    """Return the report as an HTML page.

    `inputs` are the labels and values needed to run the search again. `crs` names the grid's CRS.
    """
    progress = progress or Progress()
    columns = [objective_column(objective, design) for objective in front.objectives]
    titles = [column.title for column in columns]
    values = figures.front_values(front)

    report = Report("Route options", design.name)
    _add_key_figures(report, front, columns, values)
    add_verdict(report, scope, "Each route found passes")
    report.text(_explanation(front))

    report.heading("Map")
    report.figure(figures.route_map(front, site, crs), _MAP_CAPTION)
    progress.report(0.3)

    report.heading("Routes compared")
    _add_comparison(report, front, columns, values.min(axis=0))

    if len(titles) > 1:
        report.heading("Trade-off")
        caption = "Each point is a route. Lower is better on every axis."
        report.figure(figures.front_in_pairs(front, titles), caption)
        progress.report(0.5)
    if len(titles) == 3:
        caption = "The same routes, with all three objectives in one chart."
        report.figure(figures.front_in_3d(front, titles), caption)
        progress.report(0.7)

    if front.history:
        report.heading("Search")
        report.figure(figures.search_history(front, titles), _HISTORY_CAPTION)
    progress.report(1)

    report.heading("All routes")
    _add_all_routes(report, front, columns, values)

    add_checks(report, scope)

    report.heading("Inputs")
    report.text(
        "The same inputs, seed and version give the same routes. "
        "Another installation may round numbers differently, and then find other routes."
    )
    report.pairs(inputs)
    add_design(report, design)
    return report.html()


def _add_key_figures(report: Report, front: Front, columns: list[Column], values: np.ndarray) -> None:
    groups = {route.corridor for route in front.routes}
    ranges = [(column.title, _range(column, each)) for column, each in zip(columns, values.T)]
    report.key_figures([("Routes", len(front.routes)), ("Route groups", len(groups)), *ranges])


def _add_all_routes(report: Report, front: Front, columns: list[Column], values: np.ndarray) -> None:
    rows = [
        [route_id, route.label, route.corridor, *row, *_size(route.layout)]
        for route_id, (route, row) in enumerate(zip(front.routes, values), 1)
    ]
    report.table([Column("Route"), "Label", Column("Route group"), *columns, *_SIZE_COLUMNS], rows)


def _size(layout: Layout) -> tuple[float, ...]:
    """The cells under `_SIZE_COLUMNS`."""
    return layout.chainage_m[-1] / 1000, len(layout.xy), *bend_counts(layout)


def _range(column: Column, values: np.ndarray) -> str:
    decimals = 0 if values.min() >= 100 else min(column.decimals, 2)
    return number_range(values.min(), values.max(), decimals)


def _explanation(front: Front) -> str:
    if len(front.objectives) == 1:
        opening = "No impact raster or access layer was given, so the search looked only for the cheapest route."
    else:
        opening = (
            "These routes form a Pareto front: where one route is better than another in one objective, "
            "it is worse in another objective."
        )
    return " ".join([opening, *(objective.meaning for objective in front.objectives)])


def _add_comparison(report: Report, front: Front, columns: list[Column], best: np.ndarray) -> None:
    """Compare the labelled routes and the user's initial routes with the best value of each objective."""
    labelled = [
        (f"{route_id}: {route.label}", route.layout) for route_id, route in enumerate(front.routes, 1) if route.label
    ]
    initial = [(f"Initial route {index}", layout) for index, layout in enumerate(front.initial, 1)]

    header: list[str | Column] = ["Route"]
    for column in columns:
        header += [column, Column("Above best")]
    rows = []
    for name, layout in labelled + initial:
        values = values_of([layout], front.objectives)[0]
        cells = []
        for value, lowest in zip(values, best):
            cells += [value, _excess(value, lowest)]
        rows.append([name, *cells, *_size(layout)])
    caption = "“Above best” compares the value on its left with the lowest value among the routes found."
    report.table([*header, *_SIZE_COLUMNS], rows, caption)

    for name, layout in initial:
        _add_dominance(report, name, layout, front)
        _add_broken_rules(report, name, layout)


def _excess(value: float, lowest: float) -> str | None:
    """How far a value is above the lowest one, as a percentage."""
    if value == lowest:
        return "best"
    return f"{100 * (value / lowest - 1):+,.1f} %" if lowest > 0 else None


def _add_dominance(report: Report, name: str, layout: Layout, front: Front) -> None:
    """Say how many of the routes found dominate an initial route."""
    own = values_of([layout], front.objectives)
    found = figures.front_values(front)
    count = dominates(found, own).sum()
    share = f"{count or 'none'} of the {len(found)} routes found"
    verb = "are" if count > 1 else "is"
    report.text(f"{name}: {share} {verb} better in at least one objective and no worse in any other.")


def _add_broken_rules(report: Report, name: str, layout: Layout) -> None:
    if not layout.buildable:
        broken = "; ".join(
            f"{rule} at {_towers_named(towers)}" for rule, towers in towers_by_rule(layout.breaches).items()
        )
        report.note(f"{name} breaks these rules: {broken}. The routes found keep them.", warning=True)


def _towers_named(towers: list[int]) -> str:
    numbers = [str(tower + 1) for tower in towers]
    return f"tower{'s' if len(numbers) > 1 else ''} {listed(numbers, _MAX_TOWERS_LISTED)}"
