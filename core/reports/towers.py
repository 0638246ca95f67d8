"""The report of tower spotting: what a line engineer checks, and what an estimator prices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.terrain.site import Site
from ..progress import Progress
from . import tower_tables as tables
from .backdrop import overview_map
from .design import add_design, money_title
from .figures import BLUE, INK, VERMILION, legend_below
from .sheets import Sheet, divide, draw_sheet
from .shell import Column, Report, number

# A whole front would make hundreds of sheets. The first line gets its own however long it is.
MOST_SHEETS = 30
_MOST_NAMED_ON_MAP = 8
_SHEET_CAPTION = (
    "Above each tower: its number, type, wire height and turn. Under the ground: the span in metres. "
    "Each sheet has its own scales, and heights are not at the scale of distances."
)
_SCOPE = (
    "Checked: zones, spans, clearances of the hot wire, angles, sections, uplift and crossings, as far as the design "
    "and the inputs give them. Not checked: structure loads, wind swing and foundations."
)

Line = tuple[str, Layout]


def towers_report(
    lines: Sequence[Line],
    site: Site,
    design: Design,
    inputs: Sequence[tuple[str, str]],
    crs: str = "",
    progress: Progress | None = None,
) -> str:
    """`lines` are (route id, layout). `inputs` are the labels and values needed to run it again."""
    progress = progress or Progress()
    single = len(lines) == 1
    report = Report(f"Towers of route {lines[0][0]}" if single else f"Towers of {len(lines)} routes", design.name)
    _add_overview(report, lines, site, design, crs)
    sheets = [divide(layout, design) for _, layout in lines]
    totals = np.cumsum([len(each) for each in sheets])
    drawn = max(int((totals <= MOST_SHEETS).sum()), 1)
    if drawn < len(lines):
        report.note(
            f"Plan and profile sheets are drawn for the first {drawn} of the {len(lines)} routes; all have their "
            "tables. For the sheets of another route, select it and place its towers alone."
        )
    done = 0
    for place, (route_id, layout) in enumerate(lines):
        progress.check()
        if not single:
            report.heading(f"Route {route_id}", new_page=True)
            report.key_figures(_key_figures(layout, design))
        title = report.heading if single else report.subheading
        title("Problems")
        tables.add_problems(report, layout)
        title("Itemised cost")
        tables.add_cost(report, layout, design)
        title("Bill of materials")
        tables.add_bill(report, layout, design)
        if place < drawn:
            title("Plan and profile")
            report.text(_SHEET_CAPTION)
            for order, sheet in enumerate(sheets[place], 1):
                report.figure(
                    draw_sheet(sheet, layout, site, design), _caption(sheet, order, len(sheets[place]), layout)
                )
                done += 1
                progress.report(done / totals[drawn - 1])
        title("Tower schedule")
        tables.add_schedule(report, layout, design, crs)
        title("Sections")
        tables.add_sections(report, layout, design)
        title("Crossings")
        tables.add_crossings(report, layout, site, design)
    report.heading("Inputs")
    report.pairs(inputs)
    add_design(report, design)
    return report.html()


def _add_overview(report: Report, lines: Sequence[Line], site: Site, design: Design, crs: str) -> None:
    broken = sum(not layout.buildable for _, layout in lines)
    if len(lines) == 1:
        report.key_figures(_key_figures(lines[0][1], design))
    if broken:
        subject = "This line breaks" if len(lines) == 1 else f"{broken} of the {len(lines)} routes break"
        report.note(f"{subject} rules of the design, and cannot be built as shown. See “Problems”.", warning=True)
    report.text(_SCOPE)
    if len(lines) > 1:
        report.table(
            [
                "Route",
                Column("Length (km)", 2),
                Column("Towers"),
                Column("Bends"),
                Column(money_title("Cost", design), 1),
                Column("Impact (score × km)", 3),
                Column("Access (km)", 2),
                Column("Towers with problems"),
            ],
            [
                [name, line.length_km, len(line.xy), line.bends, line.cost, line.impact, line.access_km, _broken(line)]
                for name, line in lines
            ],
            marked={place for place, (_, layout) in enumerate(lines) if not layout.buildable},
        )
    report.figure(_map(lines, site, crs), "Over the relief and the zones. Grid north is up.")


def _broken(layout: Layout) -> int:
    return sum(map(bool, layout.problems))


def _key_figures(layout: Layout, design: Design) -> list[tuple[str, object]]:
    return [
        ("Length (km)", number(layout.length_km, 2)),
        ("Towers", f"{len(layout.xy)} ({int(layout.tension.sum())} tension)"),
        (money_title("Cost", design), number(layout.cost, 1)),
        ("Least clearance (m)", number(layout.clearance_m.min(), 2)),
        ("Towers with problems", _broken(layout)),
    ]


def _caption(sheet: Sheet, order: int, count: int, layout: Layout) -> str:
    from_km, to_km = layout.chainage_m[[sheet.first, sheet.last]] / 1000
    return f"Sheet {order} of {count}: towers {sheet.first + 1} to {sheet.last + 1}, {from_km:.2f} to {to_km:.2f} km."


def _map(lines: Sequence[Line], site: Site, crs: str) -> Figure:
    figure, axes, zones = overview_map(site, [layout.xy for _, layout in lines], crs)
    gap = np.full((1, 2), np.nan)
    path_km = np.vstack([part for _, layout in lines for part in (layout.xy, gap)]) / 1000
    axes.plot(*path_km.T, color=BLUE, linewidth=1.6 if len(lines) == 1 else 0.8, label="Line")
    labels = [(name[:20], layout.xy[len(layout.xy) // 2]) for name, layout in lines[:_MOST_NAMED_ON_MAP]]
    if len(lines) == 1:
        layout = lines[0][1]
        axes.plot(*layout.xy[layout.tension].T / 1000, "s", color=INK, markersize=3.5, label="Tension tower")
        # Where numbers would collide, the ends and the problems keep theirs.
        faulty = [tower for tower, problems in enumerate(layout.problems) if problems]
        numbered = [0, len(layout.xy) - 1, *faulty, *np.flatnonzero(layout.tension).tolist()]
        labels = [(str(tower + 1), layout.xy[tower]) for tower in numbered]
    broken = [xy for _, layout in lines for xy, problems in zip(layout.xy, layout.problems) if problems]
    if broken:
        axes.plot(*np.transpose(broken) / 1000, "o", color=VERMILION, fillstyle="none", markersize=9, label="Problem")
    placed = np.full((1, 2), np.inf)
    for text, xy in labels if len(lines) <= _MOST_NAMED_ON_MAP else ():
        if np.hypot(*(placed - xy / 1000).T).min() > np.ptp(axes.get_xlim()) / 25:
            style = {"textcoords": "offset points", "ha": "center", "fontsize": 9}
            axes.annotate(text, xy / 1000, (0, 7), path_effects=[withStroke(linewidth=3, foreground="white")], **style)
            placed = np.vstack([placed, xy / 1000])
    legend_below(figure, [*axes.get_legend_handles_labels()[0], *zones], 5)
    return figure
