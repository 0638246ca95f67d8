"""The tables of one line in the towers report."""

from __future__ import annotations

from ..line.bill import bill_of_materials
from ..line.design.line_design import Design
from ..line.layout import SLIGHT_BEND_DEG, Layout
from ..line.objectives import COST, Sum
from ..line.rules.blow_out import blow_out_case
from ..line.rules.breach import texts_by_tower
from ..line.schedule import worst_loads
from ..line.terrain.site import Site
from .design import money_column, money_decimals
from .page import Column, Report, number

BEND_COLUMNS = (Column(f"Over {SLIGHT_BEND_DEG}°", group="Bends"), Column("Slight", group="Bends"))


def bend_counts(layout: Layout) -> tuple[int, int]:
    """The cells under `BEND_COLUMNS`."""
    return layout.bends - layout.slight_bends, layout.slight_bends


def towers_with_problems(layout: Layout) -> list[int]:
    """The indices of the towers where a rule is broken, at the tower or in the next span."""
    return layout.has_breach.nonzero()[0].tolist()


def add_problems(report: Report, layout: Layout) -> None:
    """Add a table of the rules that the line breaks, with a row for each tower."""
    if layout.buildable:
        report.text("None of the checks that were made found a problem.")
        return
    texts = texts_by_tower(layout.breaches, len(layout.xy))
    report.table(
        [Column("Tower"), Column("Chainage (m)"), "Rule broken, at the tower or in the next span"],
        [[tower + 1, layout.chainage_m[tower], text] for tower, text in enumerate(texts) if text],
    )


def add_cost(report: Report, layout: Layout, design: Design) -> None:
    """Add a table that divides the line's cost into towers, tower sites, conductor and crossings."""
    tension = layout.tension
    tower_count = number(len(tension))
    length = f"{number(layout.chainage_m[-1])} m"
    items = [
        ("Suspension towers", number((~tension).sum()), layout.tower_cost[~tension].sum()),
        ("Tension towers", number(tension.sum()), layout.tower_cost[tension].sum()),
        *[
            (term.title, length if term.sum is Sum.ALONG_LINE else tower_count, layout.costs[term.name])
            for term in COST.terms
        ],
        ("Conductor", f"{number(layout.wire_m)} m", layout.costs["wire_cost"]),
        ("Crossings", number(len(layout.crossings)), layout.costs["crossing_cost"]),
    ]

    def row(name: str, quantity: str, cost: float) -> list[object]:
        share_percent = 100 * cost / layout.cost if layout.cost else None
        return [name, quantity, cost, cost / layout.length_km, share_percent]

    report.table(
        [
            "Item",
            Column("Quantity"),
            money_column("Cost", design),
            Column("Per km", money_decimals(design)),
            Column("Share (%)", 1),
        ],
        [row(*item) for item in items],
        total=row("Total", "", layout.cost),
    )


def add_bill(report: Report, layout: Layout, design: Design) -> None:
    """Add the bill of materials: the towers by type and height, and the length of wire."""
    bill = bill_of_materials(design, layout)
    prices = [money_column(name, design) for name in ("Unit price", "Cost")]
    rows = [[item.type, item.kind, item.height_m, item.count, item.unit_cost, item.cost] for item in bill.towers]
    report.table(
        ["Tower type", "Kind", Column("Wire height (m)", 1), Column("Count"), *prices],
        rows,
        total=["All towers", "", "", len(layout.xy), "", layout.costs["tower_cost"]],
    )
    text = f"One wire is {number(layout.wire_m)} m long when hot."
    conductor = design.conductor
    if conductor and conductor.wires > 1:
        text += f" The {conductor.wires} wires of {conductor.name} total {number(bill.all_wires_m)} m."
    report.text(f"{text} Nothing is added for jumpers or waste.")


def add_schedule(report: Report, layout: Layout, design: Design, crs: str) -> None:
    """Add the tower schedule, with a row for each tower."""
    lengths = ("Chainage", "Easting", "Northing", "Ground", "Wire height")
    columns: list[str | Column] = [
        Column("Tower"),
        "Type",
        *[Column(f"{name} (m)", 1) for name in lengths],
        Column("Turn (°)", 1),
        "Side",
        Column("Span (m)", 1),
        Column("Clearance (m)", 2),
        Column("Cost", money_decimals(design)),
    ]
    rows = zip(
        range(1, len(layout.xy) + 1),
        layout.types,
        layout.chainage_m,
        # Coordinates are given as text, so that they get no thousands separator.
        [f"{easting:.1f}" for easting in layout.xy[:, 0]],
        [f"{northing:.1f}" for northing in layout.xy[:, 1]],
        layout.ground_m,
        layout.height_m,
        layout.angle_deg,
        layout.turn_sides,
        [*layout.span_m, None],
        [*layout.clearance_m, None],
        layout.tower_cost + layout.site_cost,
    )
    currency = f", in {design.currency}" if design.currency else ""
    notes = [
        "The side of a turn is seen from the start.",
        "Span and clearance refer to the span to the next tower.",
        f"Cost is for the tower and its site{currency}.",
    ]
    if crs:
        notes.append(f"Coordinates are in {crs}.")
    if not layout.buildable:
        notes.append("Rows in bold have problems.")
    report.table(columns, rows, " ".join(notes), marked=set(towers_with_problems(layout)))


def add_loads(report: Report, layout: Layout, design: Design) -> None:
    """Add the second part of the schedule: what each tower carries, beside the limits of its type."""
    wind = "Wind span (m)"
    weight = "Weight span (m)"
    columns: list[str | Column] = [
        Column("Tower"),
        "Type",
        "Kind",
        Column("Turn (°)", 1),
        "Side",
        Column("Actual", 0, wind),
        Column("Limit", 0, wind),
        Column("Least", 0, weight),
        Column("Lower limit", 0, weight),
        Column("Greatest", 0, weight),
        Column("Upper limit", 0, weight),
        Column("Swing (°)", 1),
    ]
    by_name = {tower.name: tower for tower in design.towers}
    types = [by_name[name] for name in layout.types]
    worst = worst_loads(layout)
    rows = zip(
        range(1, len(layout.xy) + 1),
        layout.types,
        [tower.kind for tower in types],
        layout.angle_deg,
        layout.turn_sides,
        layout.loads.wind_span_m,
        [tower.max_wind_span_m for tower in types],
        worst.least_weight_span_m,
        [tower.least_weight_span_m for tower in types],
        worst.greatest_weight_span_m,
        [tower.max_weight_span_m for tower in types],
        worst.swing_deg,
    )
    caption = (
        "The loads on each tower. Weight span and swing are the extremes among the cases before creep. A negative "
        "weight span is uplift. Only a suspension string swings. A dash for a limit means that the design gives none."
    )
    report.table(columns, rows, caption, marked=set(towers_with_problems(layout)))


def add_widths(report: Report, layout: Layout, site: Site, design: Design) -> None:
    """Add each span's distance from obstacles and from what is beside it, if either was checked."""
    group = "Clearance (m)"
    values = {Column("Ground", 2, group): layout.clearance_m}
    notes = ["The room around each span."]
    if site.has("obstacles"):
        values[Column("Trees and buildings", 2, group)] = layout.obstacle_clearance_m
    if case := blow_out_case(design):
        values[Column("Side", 2, group)] = layout.side_clearance_m
        values[Column("Width (m)", 1)] = layout.width_m
        notes.append(f"The side clearance and the width of right-of-way that it needs are for the case “{case.name}”.")
    if len(values) == 1:
        return
    notes.append("A dash means that nothing is near the wire.")
    towers = [f"{span}–{span + 1}" for span in range(1, len(layout.xy))]
    rows = zip(towers, layout.span_m, *values.values())
    columns = [Column("Towers"), Column("Span (m)", 1), *values]
    report.table(columns, rows, " ".join(notes), marked=set(towers_with_problems(layout)))
