"""The title and help of each key of a design file, in the groups in which the editor shows them."""

from __future__ import annotations

from ...algorithms.gis.compat import tr
from .fields import Group, Number, Paragraph, Text


def line_group() -> Group:
    """The keys at the top level of the file: name, spans, clearance and prices."""
    return Group(
        name=Text(tr("Name"), tr("Shown in the reports")),
        note=Paragraph(tr("Note"), tr("For example, the standard that gives the clearances")),
        currency=Text(
            tr("Currency"),
            tr("The unit of all prices in this design, and of the site cost raster"),
        ),
        design_span_m=Number(tr("Design span (m)"), tr("The usual span on level ground")),
        min_span_m=Number(tr("Shortest span (m)"), tr("Measured horizontally")),
        max_span_m=Number(tr("Longest span (m)"), tr("Measured horizontally")),
        max_section_m=Number(
            tr("Longest section (m)"),
            tr("Measured along the line, from one tension tower to the next"),
        ),
        max_height_difference_m=Number(
            tr("Largest height difference (m)"),
            tr("Between the two ends of a span"),
            tr("no limit"),
        ),
        ground_clearance_m=Number(
            tr("Ground clearance (m)"),
            tr("The minimum height of the lowest wire, when hot, above the ground"),
        ),
        conductor_cost_per_m=Number(
            tr("Wire price per metre"),
            tr("The price of all wires together, for one metre of line"),
        ),
    )


def conductor_group() -> Group:
    return Group(
        name=Text(tr("Name")),
        area_mm2=Number(tr("Area (mm²)"), tr("The whole cross-section, including the core")),
        weight_kg_per_km=Number(tr("Weight (kg/km)"), tr("The weight of one wire")),
        strength_kn=Number(tr("Strength (kN)"), tr("The rated tensile strength")),
        modulus_gpa=Number(tr("Modulus (GPa)"), tr("The final modulus of elasticity")),
        expansion_ppm_per_k=Number(
            tr("Expansion (ppm/K)"),
            tr("The coefficient of thermal expansion"),
        ),
        everyday_tension_percent=Number(
            tr("Everyday tension (%)"),
            tr("Horizontal tension at the everyday temperature, as a percentage of the strength"),
        ),
        everyday_temperature_c=Number(tr("Everyday temperature (°C)")),
        hot_temperature_c=Number(
            tr("Hot temperature (°C)"),
            tr("Clearances are checked at this temperature"),
        ),
        cold_temperature_c=Number(
            tr("Cold temperature (°C)"),
            tr("Uplift is checked at this temperature"),
        ),
        ruling_span_m=Number(
            tr("Ruling span (m)"),
            tr("Used to calculate the sag when towers are placed"),
            tr("the design span"),
        ),
        wires=Number(
            tr("Wires"),
            tr("Phases × bundle × circuits. Only the bill of materials uses it."),
            "1",
        ),
    )


def constants_group() -> Group:
    """The catenary constants, for a design that has no conductor."""
    help = tr("Horizontal tension ÷ weight per metre")
    return Group(
        catenary_hot_m=Number(tr("Hot catenary constant (m)"), help),
        catenary_cold_m=Number(tr("Cold catenary constant (m)"), help, tr("uplift is not checked")),
    )


def crossing_names() -> dict[str, str]:
    return {"roads": tr("Roads"), "railways": tr("Railways"), "lines": tr("Power lines"), "water": tr("Water")}


def crossing_group() -> Group:
    """The rule for one kind of crossing."""
    return Group(
        clearance_m=Number(
            tr("Clearance (m)"),
            tr("The minimum height of the hot wire above the crossed feature"),
        ),
        obstacle_height_m=Number(
            tr("Feature height (m)"),
            tr("The height of the crossed feature above the ground"),
            "0",
        ),
        setback_m=Number(
            tr("Tower setback (m)"),
            tr("The minimum distance from a tower to the crossed feature"),
        ),
        min_angle_deg=Number(
            tr("Minimum angle (°)"),
            tr("90° is a right angle. 0° allows any angle."),
        ),
    )
