"""The tables of what a line crosses, and of what it passes near, in the towers report."""

from __future__ import annotations

from collections.abc import Sequence

from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.rules import crossings
from ..line.terrain.crossings import Crossing
from ..line.terrain.site import Site
from .design import money_column
from .page import Column, Report, number_range

_CLEARANCE_COLUMNS = (Column("Actual", 2, "Clearance (m)"), Column("Required", 2, "Clearance (m)"))


def add_crossings(report: Report, layout: Layout, site: Site, design: Design) -> None:
    if layout.crossings:
        _add_crossed(report, layout, design)
    elif site.crossings:
        report.text("The line crosses nothing in the layers that were given.")
    else:
        report.text("No layer to cross was given, or none has a feature near the line.")
    if layout.near_passes:
        _add_near_passes(report, layout.near_passes)


def _add_crossed(report: Report, layout: Layout, design: Design) -> None:
    columns: list[str | Column] = [
        "Over",
        Column("Towers"),
        Column("Chainage (m)"),
        Column("Actual", 1, "Angle (°)"),
        Column("Required", 0, "Angle (°)"),
        *_CLEARANCE_COLUMNS,
        money_column("Price", design),
    ]
    rows = [
        [
            *_what_and_span(each),
            number_range(each.from_m, each.to_m),
            each.angle_deg,
            each.min_angle_deg,
            each.clearance_m,
            each.required_m,
            each.cost,
        ]
        for each in layout.crossings
    ]
    caption = (
        "90° is a right angle. Clearance is the least height of the lowest wire above the feature, "
        "over it and within its setback."
    )
    total = ["All crossings", *[""] * (len(columns) - 2), layout.costs["crossing_cost"]]
    report.table(columns, rows, caption, total, _broken(layout.crossings))


def _add_near_passes(report: Report, passes: Sequence[Crossing]) -> None:
    columns: list[str | Column] = [
        "Beside",
        Column("Towers"),
        Column("Chainage (m)"),
        Column("Distance (m)", 1),
        *_CLEARANCE_COLUMNS,
    ]
    rows = [
        [
            *_what_and_span(each),
            number_range(each.stretch_from_m, each.stretch_to_m),
            each.distance_m,
            each.clearance_m,
            each.required_m,
        ]
        for each in passes
    ]
    caption = (
        "Near passes. Here a span comes within the setback of a feature without crossing it, so it keeps the same "
        "clearance. Distance is the least in plan, from the centre line."
    )
    report.table(columns, rows, caption, marked=_broken(passes))


def _what_and_span(crossing: Crossing) -> tuple[str, str]:
    name = crossing.name
    return name[0].upper() + name[1:], f"{crossing.span + 1}–{crossing.span + 2}"


def _broken(measured: Sequence[Crossing]) -> set[int]:
    return {row for row, each in enumerate(measured) if any(crossings.breaches([each]))}
