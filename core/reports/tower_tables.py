"""The tables of one line in the towers report."""

from __future__ import annotations

from ..line.bill import bill_of_materials
from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.polyline import ANGLE_TOLERANCE_DEG
from ..line.rules.clearance import CLEARANCE_TOLERANCE_M
from ..line.sections import sections
from ..line.terrain.site import Site
from .design import money_title
from .shell import Column, Report, number

_CROSSED = {"roads": "Road", "railways": "Railway", "lines": "Power line", "water": "Water"}


def add_problems(report: Report, layout: Layout) -> None:
    if layout.buildable:
        report.text("No rule is broken.")
        return
    report.table(
        [Column("Tower"), Column("Chainage (m)"), "Rule broken, at the tower or in the span ahead"],
        [[tower + 1, layout.chainage_m[tower], text] for tower, text in enumerate(layout.problems) if text],
    )


def add_cost(report: Report, layout: Layout, design: Design) -> None:
    bill = bill_of_materials(design, layout)
    tension = layout.tension
    items = [
        ("Suspension towers", number((~tension).sum()), layout.tower_cost[~tension].sum()),
        ("Tension towers", number(tension.sum()), layout.tower_cost[tension].sum()),
        ("Tower sites", number(len(tension)), bill.site_cost),
        ("Conductor", f"{number(bill.wire_m)} m", bill.wire_cost),
    ]

    def row(name: str, quantity: str, cost: float) -> list[object]:
        return [name, quantity, cost, cost / layout.length_km, 100 * cost / layout.cost if layout.cost else None]

    report.table(
        [
            "Item",
            Column("Quantity"),
            Column(money_title("Cost", design), 1),
            Column("Per km", 1),
            Column("Share (%)", 1),
        ],
        [row(*item) for item in items],
        total=row("Total", "", layout.cost),
    )


def add_bill(report: Report, layout: Layout, design: Design) -> None:
    bill = bill_of_materials(design, layout)
    prices = [Column(money_title(name, design), 1) for name in ("Each", "Cost")]
    report.table(
        ["Tower type", "Kind", Column("Wire height (m)", 1), Column("Count"), *prices],
        [[item.type, item.kind, item.height_m, item.count, item.unit_cost, item.cost] for item in bill.towers],
        total=["All towers", "", "", len(layout.xy), "", bill.tower_cost],
    )
    wire = f"One wire, hot, is {number(bill.wire_m)} m long."
    if design.conductor and design.conductor.wires > 1:
        wire += f" All {design.conductor.wires} wires of {design.conductor.name} are {number(bill.all_wires_m)} m."
    report.text(f"{wire} Nothing is added for jumpers or waste.")


def add_schedule(report: Report, layout: Layout, design: Design, crs: str) -> None:
    lengths = ("Chainage", 1), ("Easting", 1), ("Northing", 1), ("Ground", 1), ("Wire height", 1)
    columns: list[str | Column] = [
        Column("Tower"),
        "Type",
        "Kind",
        *[Column(f"{name} (m)", decimals) for name, decimals in lengths],
        Column("Turn (°)", 1),
        Column("Span (m)", 1),
        Column("Clearance (m)", 2),
        Column("Cost", 1),
    ]
    rows = zip(
        range(1, len(layout.xy) + 1),
        layout.types,
        ["tension" if tension else "susp." for tension in layout.tension],
        layout.chainage_m,
        *[[f"{value:.1f}" for value in axis] for axis in layout.xy.T],
        layout.ground_m,
        layout.height_m,
        layout.angle_deg,
        [*layout.span_m, None],
        [*layout.clearance_m, None],
        layout.tower_cost + layout.site_cost,
    )
    notes = [
        "Span and clearance are those of the span ahead.",
        f"Cost is the tower's and its site's{f', in {design.currency}' if design.currency else ''}.",
        f"Coordinates are in {crs}." if crs else "",
        "" if layout.buildable else "Rows in bold have problems.",
    ]
    marked = {tower for tower, text in enumerate(layout.problems) if text}
    report.table(columns, rows, " ".join(filter(None, notes)), marked=marked)


def add_sections(report: Report, layout: Layout, design: Design) -> None:
    found = sections(design, layout)
    columns = {
        "length_m": Column("Length (m)"),
        "ruling_span_m": Column("Ruling span (m)"),
        "sag_hot_m": Column("Sag, hot (m)", 2),
    }
    if design.catenary_cold_m is not None:
        columns["sag_cold_m"] = Column("Sag, cold (m)", 2)
    caption = "A section runs between two tension towers. Its sag is that of the span that sags most."
    if design.conductor:
        columns["tension_hot_kn"] = Column("Tension, hot (kN)", 1)
        columns["tension_cold_kn"] = Column("Tension, cold (kN)", 1)
        columns["strength_percent"] = Column("Peak (% of strength)", 1)
        columns["extra_sag_m"] = Column("Extra sag (m)", 2)
        caption += " Tensions are horizontal; the peak is the cold wire's at a tower, with no wind or ice."
        caption += " Extra sag is that on the section's own ruling span, over what the towers were placed with."
    columns["clearance_m"] = Column("Clearance (m)", 2)
    least_m = design.ground_clearance_m - CLEARANCE_TOLERANCE_M
    sagging = {place for place, each in enumerate(found) if each.sags_more_than_assumed and each.clearance_m < least_m}
    if design.conductor and sagging:
        report.note(
            f"The towers were placed with a ruling span of {design.conductor.ruling_span_m:g} m. On their own ruling "
            f"spans, {len(sagging)} of the {len(found)} sections (in bold) sag more, and their clearance may fall to "
            f"{min(found[place].clearance_m for place in sagging):.2f} m, where the design asks for "
            f"{design.ground_clearance_m:g} m. Place the towers again with a shorter ruling span in the design.",
            warning=True,
        )
    rows = [[f"{each.first_seq}–{each.last_seq}", *(getattr(each, name) for name in columns)] for each in found]
    report.table([Column("Towers"), *columns.values()], rows, caption, marked=sagging)


def add_crossings(report: Report, layout: Layout, site: Site, design: Design) -> None:
    unchecked = [name.lower() for kind, name in _CROSSED.items() if kind not in site.crossings]
    if unchecked:
        report.text(f"Not checked, since no layer was given or it has nothing near the line: {', '.join(unchecked)}.")
    if not layout.crossings:
        if site.crossings:
            report.text("The line crosses nothing in the layers that were given.")
        return
    rows = []
    marked = set()
    for place, each in enumerate(layout.crossings):
        least_deg = design.crossings[each.kind].min_angle_deg
        chainage = " to ".join(dict.fromkeys([number(each.from_m), number(each.to_m)]))
        towers = f"{each.span + 1}–{each.span + 2}"
        rows.append(
            [_CROSSED[each.kind], towers, chainage, each.angle_deg, least_deg, each.clearance_m, each.required_m]
        )
        if (
            each.clearance_m < each.required_m - CLEARANCE_TOLERANCE_M
            or each.angle_deg < least_deg - ANGLE_TOLERANCE_DEG
        ):
            marked.add(place)
    angles = Column("Angle (°)", 1), Column("Least allowed (°)")
    clearances = Column("Clearance (m)", 2), Column("Least allowed (m)", 2)
    report.table(
        ["Over", Column("Towers"), Column("Chainage (m)"), *angles, *clearances],
        rows,
        "90° is square. Clearance is that of the hot wire above what is crossed.",
        marked=marked,
    )
