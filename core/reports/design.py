"""The line design, as both line reports state it."""

from __future__ import annotations

from ..line.design.conductor import Conductor
from ..line.design.line_design import Design
from .page import Column, Report, number


def money_title(name: str, design: Design) -> str:
    return f"{name} ({design.currency})" if design.currency else name


def add_design(report: Report, design: Design) -> None:
    report.heading("Line design")
    limits = {
        "Design span": design.design_span_m,
        "Shortest span": design.min_span_m,
        "Longest span": design.max_span_m,
        "Longest section between tension towers": design.max_section_m,
        "Greatest height difference of a span": design.max_height_difference_m,
        "Ground clearance": design.ground_clearance_m,
        "Catenary constant, hot": design.catenary_hot_m,
        "Catenary constant, cold": design.catenary_cold_m,
    }
    report.pairs(
        [
            ("Name", design.name),
            *[(name, f"{_figure(value_m)} m") for name, value_m in limits.items() if value_m is not None],
            *([("Conductor", _described(design.conductor))] if design.conductor else []),
            (money_title("Conductor, per metre", design), _figure(design.conductor_cost_per_m, 6)),
        ]
    )
    report.table(
        ["Tower type", "Kind", Column("Turns up to (°)", 1), "Ends a line", money_title("Height: price", design)],
        [
            [
                tower.name,
                tower.kind,
                tower.max_angle_deg,
                "yes" if tower.terminal else "",
                "; ".join(f"{height_m:g} m: {_figure(cost)}" for height_m, cost in zip(tower.heights_m, tower.costs)),
            ]
            for tower in design.towers
        ],
    )
    if design.crossings:
        report.table(
            ["Crossing of", Column("Clearance (m)", 2), Column("Tower setback (m)", 1), Column("Least angle (°)")],
            [[kind, rule.clearance_m, rule.setback_m, rule.min_angle_deg] for kind, rule in design.crossings.items()],
        )


def _described(wire: Conductor) -> str:
    return (
        f"{wire.name}: {wire.area_mm2:g} mm², {wire.weight_kg_per_km:g} kg/km, {wire.strength_kn:g} kN, "
        f"{wire.modulus_gpa:g} GPa, {wire.expansion_ppm_per_k:g} ppm/K. Strung to {wire.everyday_tension_percent:g} % "
        f"of its strength at {wire.everyday_temperature_c:g} °C, on a ruling span of {wire.ruling_span_m:g} m. "
        f"Hot is {wire.hot_temperature_c:g} °C, and cold {wire.cold_temperature_c:g} °C."
    )


def _figure(value: float, most_decimals: int = 2) -> str:
    return number(value, most_decimals).rstrip("0").rstrip(".")
