"""The field and the help for each key of a design file, in the groups in which the editor shows them."""

from __future__ import annotations

from ...algorithms.gis.compat import tr
from ...core.line.design.conductor import GLAZE_ICE_KG_PER_M3
from ...core.line.design.labels import LABELS
from .fields import Choice, Field, Flag, Group, Number, Paragraph, Price, Text


def line_group() -> Group:
    """The keys at the top level of the file that give the name, the spans and the price of the wire."""
    fields = _titled(
        "design",
        name=Text(tr("Shown in the reports")),
        note=Paragraph(tr("For example, the standard that gives the clearances")),
        currency=Text(tr("The unit of all prices in this design, and of the cost rasters")),
        voltage_kv=Number(tr("Between phases. It changes no clearance."), tr("not stated")),
        circuits=Number(tr("The circuits on each tower. It changes no price."), "1"),
        design_span_m=Number(tr("The usual span on level ground")),
        min_span_m=Number(tr("Measured horizontally")),
        max_span_m=Number(tr("Measured horizontally")),
        max_section_m=Number(tr("Measured along the line, from one tension tower to the next")),
        max_height_difference_m=Number(tr("Between the two ends of a span"), tr("no limit")),
        conductor_cost_per_m=Price(tr("The price of all wires together, for one metre of line")),
    )
    return Group(fields)


def clearance_group() -> Group:
    """The keys at the top level of the file that give the clearances and the width."""
    fields = _titled(
        "design",
        ground_clearance_m=Number(tr("The minimum height of the lowest wire above the ground")),
        obstacle_clearance_m=Number(
            tr("The minimum height of the lowest wire above trees and buildings"), tr("the ground clearance")
        ),
        side_clearance_m=Number(
            tr("From the blown-out wire to the ground, to obstacles and to the edge of the right-of-way"),
            tr("not checked"),
        ),
        outer_phase_m=Number(tr("From the centre line to the outermost wire, on each side"), "0"),
        right_of_way_m=Number(tr("The whole width of the strip of land under the line"), tr("no limit")),
    )
    return Group(fields)


def insulator_group() -> Group:
    fields = _titled(
        "insulator",
        length_m=Number(tr("The length of a suspension insulator string"), tr("no string")),
        weight_kg=Number(tr("The weight of one string, which resists its swing"), tr("no string")),
    )
    return Group(fields)


def conductor_group() -> Group:
    fields = _titled(
        "conductor",
        name=Text(),
        diameter_mm=Number(tr("The diameter of one bare wire"), tr("needed for wind and ice")),
        area_mm2=Number(tr("The whole cross-section, including the core")),
        weight_kg_per_km=Number(tr("The weight of one wire")),
        strength_kn=Number(tr("The rated tensile strength")),
        modulus_gpa=Number(tr("The final modulus of elasticity")),
        expansion_ppm_per_k=Number(tr("The coefficient of thermal expansion")),
        everyday_tension_percent=Number(
            tr("The initial horizontal tension at the everyday temperature, as a percentage of the strength")
        ),
        everyday_temperature_c=Number(),
        hot_temperature_c=Number(tr("Clearances are checked at this temperature")),
        cold_temperature_c=Number(tr("Uplift is checked at this temperature")),
        creep_k=Number(tr("The lasting stretch of the wire, as the warming that would stretch it as much"), "0"),
        ruling_span_m=Number(
            tr("The first guess of a search. Each section is then checked on its own ruling span."),
            tr("the design span"),
        ),
        bundle=Number(tr("The wires that hang from one insulator string"), "1"),
        wires=Number(tr("Phases × bundle × circuits. Only the bill of materials uses it."), "1"),
    )
    return Group(fields)


def constants_group() -> Group:
    """The catenary constants, for a design that has no conductor."""
    help = tr("Horizontal tension ÷ weight per metre")
    cold = Number(help, tr("uplift is not checked"))
    return Group(_titled("design", catenary_hot_m=Number(help), catenary_cold_m=cold))


def weather_fields() -> dict[str, Field]:
    return _titled(
        "weather case",
        name=Text(),
        temperature_c=Number(tr("The temperature of the wire")),
        wind_pa=Number(tr("The pressure on the wire, at right angles to the line"), "0"),
        ice_mm=Number(tr("The thickness of the ice all round the wire"), "0"),
        ice_kg_per_m3=Number(tr("Wet snow and rime are lighter than glaze ice"), f"{GLAZE_ICE_KG_PER_M3:g}"),
        k_n_per_m=Number(tr("The constant that the NESC adds to the load on the wire"), "0"),
        max_tension_percent=Number(
            tr("The horizontal tension, as a percentage of the strength. The wire is strung slack enough to keep it."),
            tr("no limit"),
        ),
        max_swing_deg=Number(tr("The angle of a suspension string from the vertical"), tr("no limit")),
        blow_out=Flag(tr("The swung wire must keep the side clearance in this case")),
    )


def tower_group() -> Group:
    kinds = {"suspension": tr("Suspension"), "tension": tr("Tension")}
    fields = _titled(
        "tower",
        name=Text(),
        kind=Choice(kinds, tr("A tension tower ends a section of the line")),
        max_angle_deg=Number(tr("The largest turn of the line at this type of tower")),
        max_wind_span_m=Number(tr("The wind span is half the sum of a tower's two spans"), tr("no limit")),
        min_weight_span_m=Number(
            tr("A negative weight span means that the wires pull the tower up"),
            tr("0 for suspension, no limit for tension"),
        ),
        max_weight_span_m=Number(
            tr("The weight span runs between the wire's low points on the two sides of a tower"), tr("no limit")
        ),
        terminal=Flag(tr("If no type has this, any tension type can end a line")),
    )
    return Group(fields)


def height_fields() -> dict[str, Field]:
    return _titled(
        "height",
        height_m=Number(tr("The height of the lowest wire at the tower")),
        cost=Price(tr("The price of one tower of this type and height")),
    )


def crossing_group() -> Group:
    """The rule for one kind of crossing."""
    return Group(_crossing_fields(required="", optional="0"))


def class_fields() -> dict[str, Field]:
    """The name of a class of crossing, and the values in which it differs from its kind."""
    name = Text(tr("A value of the crossing layer's class field, such as motorway"))
    name.set_title(tr("Class"))
    return {"name": name, **_crossing_fields(required=tr("as above"), optional=tr("as above"))}


def _crossing_fields(required: str, optional: str) -> dict[str, Field]:
    """The arguments say what an empty field means."""
    return _titled(
        "crossing",
        clearance_m=Number(tr("The minimum height of the lowest wire above the crossed feature"), required),
        obstacle_height_m=Number(tr("The height of the crossed feature above the ground"), optional),
        setback_m=Number(tr("The minimum distance from a tower to the crossed feature"), required),
        min_angle_deg=Number(tr("90° is a right angle. 0° allows any angle."), required),
        cost=Price(tr("The price of each crossing"), optional),
    )


def _titled(part: str, **fields: Field) -> dict[str, Field]:
    for key, field in fields.items():
        field.set_title(tr(LABELS[part][key]))
    return fields
