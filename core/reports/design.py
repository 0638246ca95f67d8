"""The chapter on the line design, which ends the routing report and the towers report."""

from __future__ import annotations

from ..line.design.conductor import Conductor
from ..line.design.line_design import Design
from ..line.objectives import COST, Objective
from .page import Column, Report, number


def money_title(name: str, design: Design) -> str:
    """The title of a column of prices, with the design's currency if it has one."""
    return f"{name} ({design.currency})" if design.currency else name


def money_decimals(design: Design) -> int:
    """Prices in a small unit, such as dollars, need no decimals."""
    return 0 if min(min(tower.costs) for tower in design.towers) >= 1000 else COST.decimals


def money_column(name: str, design: Design) -> Column:
    return Column(money_title(name, design), money_decimals(design))


def objective_column(objective: Objective, design: Design) -> Column:
    if objective.unit is None:
        return money_column(objective.title, design)
    return Column(f"{objective.title} ({objective.unit})", objective.decimals)


def add_design(report: Report, design: Design) -> None:
    """Add a chapter with the design's limits, conductor, tower types and crossing rules."""
    report.heading("Line design")
    limits = {
        "Design span": design.design_span_m,
        "Shortest span": design.min_span_m,
        "Longest span": design.max_span_m,
        "Longest section between tension towers": design.max_section_m,
        "Largest height difference in a span": design.max_height_difference_m,
        "Ground clearance": design.ground_clearance_m,
        "Catenary constant, hot": design.catenary_hot_m,
        "Catenary constant, cold": design.catenary_cold_m,
    }
    pairs = [("Name", design.name)]
    for name, value_m in limits.items():
        if value_m is not None:
            pairs.append((name, f"{_short_number(value_m)} m"))
    if design.conductor:
        pairs.append(("Conductor", _describe_conductor(design.conductor)))
    price_per_m = _short_number(design.conductor_cost_per_m, max_decimals=6)
    pairs.append((money_title("Conductor, per metre", design), price_per_m))
    report.pairs(pairs)
    _add_tower_types(report, design)
    if design.crossings:
        _add_crossing_rules(report, design)


def _add_tower_types(report: Report, design: Design) -> None:
    rows = []
    for tower in design.towers:
        heights = zip(tower.heights_m, tower.costs)
        prices = [f"{height_m:g} m: {_short_number(cost)}" for height_m, cost in heights]
        is_terminal = "yes" if tower.terminal else ""
        rows.append([tower.name, tower.kind, tower.max_angle_deg, is_terminal, "; ".join(prices)])
    prices_title = money_title("Height: price", design)
    max_turn = Column("Maximum turn (°)", 1)
    report.table(["Tower type", "Kind", max_turn, "Can end a line", prices_title], rows)


def _add_crossing_rules(report: Report, design: Design) -> None:
    columns = [Column("Clearance (m)", 2), Column("Tower setback (m)", 1), Column("Minimum angle (°)")]
    rules = design.crossings.items()
    rows = [[kind, rule.clearance_m, rule.setback_m, rule.min_angle_deg] for kind, rule in rules]
    report.table(["Crossing of", *columns], rows)


def _describe_conductor(wire: Conductor) -> str:
    return (
        f"{wire.name}: {wire.area_mm2:g} mm², {wire.weight_kg_per_km:g} kg/km, {wire.strength_kn:g} kN, "
        f"{wire.modulus_gpa:g} GPa, {wire.expansion_ppm_per_k:g} ppm/K. "
        f"It is strung to {wire.everyday_tension_percent:g} % of its strength "
        f"at {wire.everyday_temperature_c:g} °C, on a ruling span of {wire.ruling_span_m:g} m. "
        f"The hot wire is at {wire.hot_temperature_c:g} °C, and the cold wire at {wire.cold_temperature_c:g} °C."
    )


def _short_number(value: float, max_decimals: int = 2) -> str:
    """Format a number without zeros at the end of its decimals."""
    return number(value, max_decimals).rstrip("0").rstrip(".")
