"""The title and help of each key of a design file, in the groups in which the editor shows them."""

from __future__ import annotations

from ...algorithms.gis.compat import tr
from .fields import Group, Number, Paragraph, Text


def line_group() -> Group:
    return Group(
        name=Text(tr("Name"), tr("Shown in the reports")),
        note=Paragraph(tr("Note"), tr("For example, the code that the clearances come from")),
        currency=Text(tr("Currency"), tr("The unit of every price here, and of the site cost raster")),
        design_span_m=Number(tr("Design span (m)"), tr("The usual span on level ground")),
        min_span_m=Number(tr("Shortest span (m)"), tr("Measured in plan")),
        max_span_m=Number(tr("Longest span (m)"), tr("Measured in plan")),
        max_section_m=Number(tr("Longest section (m)"), tr("Along the line, from one tension tower to the next")),
        max_height_difference_m=Number(
            tr("Greatest height difference (m)"), tr("Between the two ends of a span"), tr("no limit")
        ),
        ground_clearance_m=Number(tr("Ground clearance (m)"), tr("Of the lowest wire when hot, at every point")),
        conductor_cost_per_m=Number(tr("Wire price per metre"), tr("Of all the wires of one metre of line together")),
    )


def conductor_group() -> Group:
    return Group(
        name=Text(tr("Name")),
        area_mm2=Number(tr("Area (mm²)"), tr("The whole cross-section, core included")),
        weight_kg_per_km=Number(tr("Weight (kg/km)"), tr("Of one wire")),
        strength_kn=Number(tr("Strength (kN)"), tr("The rated tensile strength")),
        modulus_gpa=Number(tr("Modulus (GPa)"), tr("The final modulus of elasticity")),
        expansion_ppm_per_k=Number(tr("Expansion (ppm/K)"), tr("The coefficient of thermal expansion")),
        everyday_tension_percent=Number(
            tr("Everyday tension (%)"), tr("Horizontal tension at the everyday temperature, as a share of the strength")
        ),
        everyday_temperature_c=Number(tr("Everyday temperature (°C)")),
        hot_temperature_c=Number(tr("Hot temperature (°C)"), tr("Clearances are checked at this temperature")),
        cold_temperature_c=Number(tr("Cold temperature (°C)"), tr("Uplift is checked at this temperature")),
        ruling_span_m=Number(tr("Ruling span (m)"), tr("Assumed while towers are placed"), tr("the design span")),
        wires=Number(tr("Wires"), tr("Phases × bundle × circuits. Only the bill of materials uses it."), "1"),
    )


def constants_group() -> Group:
    help = tr("Horizontal tension ÷ weight per metre")
    return Group(
        catenary_hot_m=Number(tr("Hot catenary constant (m)"), help),
        catenary_cold_m=Number(tr("Cold catenary constant (m)"), help, tr("uplift is not checked")),
    )


def crossing_names() -> dict[str, str]:
    return {"roads": tr("Roads"), "railways": tr("Railways"), "lines": tr("Power lines"), "water": tr("Water")}


def crossing_group() -> Group:
    return Group(
        clearance_m=Number(tr("Clearance (m)"), tr("Of the hot wire above what is crossed")),
        obstacle_height_m=Number(tr("Its height (m)"), tr("Of what is crossed, above the ground"), "0"),
        setback_m=Number(tr("Tower setback (m)"), tr("No tower stands nearer to it than this")),
        min_angle_deg=Number(tr("Least angle (°)"), tr("90° is square; 0 allows any angle")),
    )
