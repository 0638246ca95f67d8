"""The report of tower spotting: problems, costs, plan and profile sheets and schedules of each line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..line.design.line_design import Design
from ..line.layout import SLIGHT_BEND_DEG, Layout
from ..line.objectives import OBJECTIVES
from ..line.scope import Scope
from ..line.terrain.site import Site
from ..progress import Progress
from . import tower_tables as tables
from .backdrop import overview_map
from .checks import add_checks, add_verdict
from .crossing_tables import add_crossings
from .design import add_design, money_decimals, money_title, objective_column
from .figures import BLUE, INK, VERMILION, halo, legend_below
from .page import Column, Report, number
from .section_tables import add_sections
from .sheet_division import Sheet, divide
from .sheets import draw_sheet

# A whole front would need hundreds of sheets. The first line always gets all of its sheets.
MAX_SHEETS = 30
_MAX_NAMED_ROUTES = 8  # with more routes than this, the map names none
_MAX_NAME_LETTERS = 20
_SHEET_CAPTION = (
    "Above each tower are its number, type, wire height and turn, to the left (L) or right (R). "
    "Below the ground is the span in metres. The strip under the profile shows the same curves as heights above "
    "the ground of the centre line, and cuts the wire off where it is high. "
    "The wire must stay above the clearance line, which allows for the ground, obstacles and crossings in still air. "
    "A problem is marked at its tower, or at the first tower of its span. "
    "Each sheet has its own scales, and the vertical scale differs from the horizontal scale."
)

Line = tuple[str, Layout]  # the route's id, and its towers


def towers_report(
    lines: Sequence[Line],
    site: Site,
    design: Design,
    scope: Scope,
    inputs: Sequence[tuple[str, str]],
    crs: str = "",
    progress: Progress | None = None,
) -> str:
    """Return the report as an HTML page.

    `inputs` are the labels and values needed to place the towers again. `crs` names the grid's CRS.
    """
    progress = progress or Progress()
    single = len(lines) == 1
    title = f"Towers of route {lines[0][0]}" if single else f"Towers of {len(lines)} routes"
    report = Report(title, design.name)
    _add_overview(report, lines, site, design, scope, crs)
    add_checks(report, scope)

    sheets = _sheets_to_draw(lines, design)
    if len(sheets) < len(lines):
        report.note(
            f"Plan and profile sheets are drawn for the first {len(sheets)} of the {len(lines)} routes. "
            "All routes have tables. To get the sheets of another route, select only that route and run again."
        )
    sheet_count = sum(map(len, sheets))
    sheets_drawn = 0
    heading = report.heading if single else report.subheading
    for index, (route_id, layout) in enumerate(lines):
        progress.check()
        if not single:
            report.heading(f"Route {route_id}", new_page=True)
            report.key_figures(_key_figures(layout, design))
        heading("Problems")
        tables.add_problems(report, layout)
        heading("Itemised cost")
        tables.add_cost(report, layout, design)
        heading("Bill of materials")
        tables.add_bill(report, layout, design)
        if index < len(sheets):
            heading("Plan and profile")
            report.text(_SHEET_CAPTION)
            for order, sheet in enumerate(sheets[index], 1):
                caption = f"Sheet {order} of {len(sheets[index])}: {_describe_sheet(sheet, layout)}."
                report.figure(draw_sheet(sheet, layout, site, design), caption)
                sheets_drawn += 1
                progress.report(sheets_drawn / sheet_count)
        heading("Tower schedule")
        tables.add_schedule(report, layout, design, crs)
        tables.add_loads(report, layout, design)
        tables.add_widths(report, layout, site, design)
        heading("Sags and tensions")
        add_sections(report, layout, design)
        heading("Crossings")
        add_crossings(report, layout, site, design)

    report.heading("Inputs")
    report.pairs(inputs)
    add_design(report, design)
    return report.html()


def _sheets_to_draw(lines: Sequence[Line], design: Design) -> list[list[Sheet]]:
    """The sheets of each of the first lines, for as many lines as MAX_SHEETS allows."""
    sheets = [divide(layout, design) for _, layout in lines]
    running_totals = np.cumsum([len(each) for each in sheets])
    line_count = int((running_totals <= MAX_SHEETS).sum())
    return sheets[: max(line_count, 1)]


def _describe_sheet(sheet: Sheet, layout: Layout) -> str:
    from_km, to_km = layout.chainage_m[[sheet.first, sheet.last]] / 1000
    return f"towers {sheet.first + 1} to {sheet.last + 1}, {from_km:.2f} to {to_km:.2f} km"


def _add_overview(report: Report, lines: Sequence[Line], site: Site, design: Design, scope: Scope, crs: str) -> None:
    single = len(lines) == 1
    unbuildable = sum(not layout.buildable for _, layout in lines)
    if single:
        report.key_figures(_key_figures(lines[0][1], design))
    if unbuildable:
        subject = "This line breaks" if single else f"{unbuildable} of the {len(lines)} routes break"
        warning = f"{subject} rules of the design, and cannot be built as shown. See “Problems”."
        report.note(warning, warning=True)
    passing = "This line passes" if single else "Each route passes"
    add_verdict(report, scope, "" if unbuildable else passing)
    if not single:
        _add_route_table(report, lines, design)
    caption = "The map shows the relief and the forbidden zones. Grid north is up."
    report.figure(_map(lines, site, crs), caption)


def _add_route_table(report: Report, lines: Sequence[Line], design: Design) -> None:
    columns: list[str | Column] = [
        "Route",
        Column("Length (km)", 2),
        Column("Towers"),
        *tables.BEND_COLUMNS,
        *[objective_column(objective, design) for objective in OBJECTIVES],
        Column("Towers with problems"),
    ]
    rows = []
    for route_id, layout in lines:
        size = [layout.length_km, len(layout.xy), *tables.bend_counts(layout)]
        objectives = [layout.objectives.get(objective.name) for objective in OBJECTIVES]
        rows.append([route_id, *size, *objectives, len(tables.towers_with_problems(layout))])
    unbuildable = {index for index, (_, layout) in enumerate(lines) if not layout.buildable}
    report.table(columns, rows, marked=unbuildable)


def _key_figures(layout: Layout, design: Design) -> list[tuple[str, object]]:
    sharper, slight = tables.bend_counts(layout)
    figures: list[tuple[str, object]] = [
        ("Length (km)", number(layout.length_km, 2)),
        ("Towers", f"{len(layout.xy)} ({int(layout.tension.sum())} tension)"),
        (f"Bends over {SLIGHT_BEND_DEG}°", f"{sharper} (and {slight} slight)" if slight else sharper),
        (money_title("Cost", design), number(layout.cost, money_decimals(design))),
        ("Least ground clearance (m)", number(layout.clearance_m.min(), 2)),
    ]
    if not layout.buildable:
        figures.append(("Towers with problems", len(tables.towers_with_problems(layout))))
    return figures


def _map(lines: Sequence[Line], site: Site, crs: str) -> Figure:
    layouts = [layout for _, layout in lines]
    single = len(layouts) == 1
    figure, axes, zone_entries = overview_map(site, [layout.xy for layout in layouts], crs)
    line_break = np.full((1, 2), np.nan)
    path_km = np.vstack([part for layout in layouts for part in (layout.xy, line_break)]) / 1000
    axes.plot(*path_km.T, color=BLUE, linewidth=1.6 if single else 0.8, label="Line")
    if single:
        tension_km = layouts[0].xy[layouts[0].tension] / 1000
        axes.plot(*tension_km.T, "s", color=INK, markersize=3.5, label="Tension tower")
    problems_km = np.vstack([each.xy[tables.towers_with_problems(each)] for each in layouts]) / 1000
    if len(problems_km):
        axes.plot(*problems_km.T, "o", color=VERMILION, fillstyle="none", markersize=9, label="Problem")
    _draw_labels(axes, _tower_labels(layouts[0]) if single else _route_labels(lines))
    legend_below(figure, [*axes.get_legend_handles_labels()[0], *zone_entries], columns=5)
    return figure


def _tower_labels(layout: Layout) -> list[tuple[str, np.ndarray]]:
    """Tower numbers and their positions, the most important first."""
    ends = [0, len(layout.xy) - 1]
    tension_towers = np.flatnonzero(layout.tension).tolist()
    towers = ends + tables.towers_with_problems(layout) + tension_towers
    return [(str(tower + 1), layout.xy[tower]) for tower in towers]


def _route_labels(lines: Sequence[Line]) -> list[tuple[str, np.ndarray]]:
    """Each route's id, and the position of its middle tower."""
    if len(lines) > _MAX_NAMED_ROUTES:
        return []
    return [(name[:_MAX_NAME_LETTERS], layout.xy[len(layout.xy) // 2]) for name, layout in lines]


def _draw_labels(axes: Any, labels: list[tuple[str, np.ndarray]]) -> None:
    """Draw the labels in order, and leave out any that is too near an earlier one."""
    min_distance_km = np.ptp(axes.get_xlim()) / 25
    style = {"textcoords": "offset points", "ha": "center", "fontsize": 9, "path_effects": halo()}
    drawn_km: list[np.ndarray] = []
    for text, xy in labels:
        xy_km = xy / 1000
        if all(np.hypot(*(other - xy_km)) > min_distance_km for other in drawn_km):
            axes.annotate(text, xy_km, (0, 7), **style)
            drawn_km.append(xy_km)
