"""The report of a route search: what was found, what each route gives up, and how to run it again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.terrain.site import Site
from ..progress import Progress
from ..routing.front.result import Front
from ..text import listed
from . import routing_figures as figures
from .design import add_design, money_title
from .shell import Column, Report, number

_MOST_PROBLEMS = 12


def routing_report(
    front: Front,
    site: Site,
    design: Design,
    inputs: Sequence[tuple[str, str]],
    crs: str = "",
    progress: Progress | None = None,
) -> str:
    """`inputs` are the labels and values needed to run the search again; `crs` names the grid's CRS."""
    progress = progress or Progress()
    columns = [_objective_column(name, design) for name in front.objectives]
    titles = [column.title for column in columns]
    values = figures.objective_values([route.layout for route in front.routes], front.objectives)

    report = Report("Route options", design.name)
    report.key_figures(
        [
            ("Routes", len(front.routes)),
            ("Corridors", len({route.corridor for route in front.routes})),
            *[(column.title, _range(column, objective)) for column, objective in zip(columns, values.T)],
        ]
    )
    report.text(_explanation(front))

    report.heading("Map")
    report.figure(figures.route_map(front, site, crs), "The routes over the relief and the zones. Grid north is up.")
    progress.report(0.3)

    report.heading("Routes compared")
    _add_comparison(report, front, columns, values.min(axis=0))

    if len(titles) > 1:
        report.heading("Trade-off")
        caption = "Each point is a route. Lower is better on every axis."
        report.figure(figures.front_in_pairs(front, titles), caption)
        progress.report(0.5)
        if len(titles) == 3:
            report.figure(figures.front_in_3d(front, titles), "The same routes against all three objectives.")
            progress.report(0.7)

    if front.history:
        report.heading("Search")
        caption = (
            "These are the search's own estimates; the routes returned had their towers placed again in full. "
            "If the best values are still falling at the right edge, run again with more effort."
        )
        report.figure(figures.search_history(front, titles), caption)
    progress.report(1)

    report.heading("All routes")
    report.table(
        [Column("Route"), "Label", Column("Corridor"), *columns, *_SIZE_COLUMNS],
        [
            [route_id, route.label, route.corridor, *row, *_size(route.layout)]
            for route_id, (route, row) in enumerate(zip(front.routes, values), 1)
        ],
    )

    report.heading("Inputs")
    report.text("The same inputs, seed and version give the same routes.")
    report.pairs(inputs)
    add_design(report, design)
    return report.html()


_SIZE_COLUMNS = (Column("Length (km)", 2), Column("Towers"), Column("Bends"))


def _size(layout: Layout) -> tuple[float, int, int]:
    return layout.chainage_m[-1] / 1000, len(layout.xy), layout.bends


def _objective_column(name: str, design: Design) -> Column:
    return {
        "cost": Column(money_title("Cost", design), 1),
        "impact": Column("Impact (score × km)", 3),
        "access_km": Column("Access (km)", 2),
    }[name]


def _range(column: Column, values: np.ndarray) -> str:
    decimals = 0 if values.min() >= 100 else min(column.decimals, 2)
    return " to ".join(dict.fromkeys(number(value, decimals) for value in (values.min(), values.max())))


def _explanation(front: Front) -> str:
    meanings = {
        "cost": "Cost is the price of the towers, their sites and the conductor.",
        "impact": "Impact is the impact score summed along the line.",
        "access_km": "Access is the sum of the towers' distances to the nearest road or line.",
    }
    if len(front.objectives) == 1:
        opening = "With no impact raster or access layer, the search looked for the cheapest route alone."
    else:
        opening = "None of these routes beats another in every objective: each gains in one by giving up another."
    return " ".join([opening, *(meanings[name] for name in front.objectives)])


def _add_comparison(report: Report, front: Front, columns: list[Column], best: np.ndarray) -> None:
    named = [
        (f"{route_id}: {route.label}", route.layout) for route_id, route in enumerate(front.routes, 1) if route.label
    ]
    initial = [(f"Initial route {index}", layout) for index, layout in enumerate(front.initial, 1)]
    rows = []
    for name, layout in named + initial:
        values = figures.objective_values([layout], front.objectives)[0]
        cells = [cell for value, least in zip(values, best) for cell in (value, _excess(value, least))]
        rows.append([name, *cells, *_size(layout)])
    report.table(
        ["Route", *[title for column in columns for title in (column, Column("Over best"))], *_SIZE_COLUMNS],
        rows,
        "“Over best” compares with the best route found for the objective on its left.",
    )
    for name, layout in initial:
        _add_verdict(report, name, layout, front)


def _excess(value: float, least: float) -> str | None:
    if value == least:
        return "best"
    return f"{100 * (value / least - 1):+,.1f} %" if least > 0 else None


def _add_verdict(report: Report, name: str, layout: Layout, front: Front) -> None:
    own = figures.objective_values([layout], front.objectives)
    found = figures.objective_values([route.layout for route in front.routes], front.objectives)
    better = int(((found <= own).all(axis=1) & (found < own).any(axis=1)).sum())
    if better:
        report.text(f"{name} is beaten, with no objective worse, by {better} of the {len(found)} routes found.")
    else:
        report.text(f"{name} is not beaten: no route found is better in one objective and as good in the others.")
    towers: dict[str, dict[str, None]] = defaultdict(dict)
    for seq, problems in enumerate(layout.problems, 1):
        for problem in filter(None, problems.split("; ")):
            towers[problem.partition(":")[0]][str(seq)] = None
    if towers:
        broken = "; ".join(f"{rule} at {_towers_named(list(seqs))}" for rule, seqs in towers.items())
        report.note(f"{name} breaks rules that the routes found all keep: {broken}.", warning=True)


def _towers_named(seqs: list[str]) -> str:
    return f"tower{'s' if len(seqs) > 1 else ''} {listed(seqs, _MOST_PROBLEMS)}"
