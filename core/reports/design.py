"""The chapter on the line design, which ends the routing report and the towers report."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ..line.design.conductor import Conductor
from ..line.design.labels import LABELS
from ..line.design.line_design import Design
from ..line.objectives import COST, Objective
from ..line.rules.loads import TYPE_LIMITS
from .page import Column, Report, number

_LINE_KEYS = (
    "voltage_kv",
    "circuits",
    "design_span_m",
    "min_span_m",
    "max_span_m",
    "max_section_m",
    "max_height_difference_m",
    "ground_clearance_m",
    "obstacle_clearance_m",
    "side_clearance_m",
    "outer_phase_m",
    "right_of_way_m",
)
_CROSSING_KEYS = ("clearance_m", "obstacle_height_m", "setback_m", "min_angle_deg")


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
    """Add a chapter with every value of the design, under the names that the editor gives them."""
    report.heading("Line design")
    report.pairs(_line_pairs(design))
    if design.conductor:
        _add_conductor(report, design.conductor)
    if design.weather:
        _add_weather(report, design)
    _add_tower_types(report, design)
    if design.crossings:
        _add_crossing_rules(report, design)


def _line_pairs(design: Design) -> list[tuple[str, str]]:
    labels = LABELS["design"]
    pairs = [(labels["name"], design.name)]
    if design.note:
        pairs.append((labels["note"], design.note))
    # Format 1 cannot state these, so their defaults say nothing about the line.
    unstated = ("circuits", "outer_phase_m") if design.format == 1 else ()
    pairs += _pairs("design", design, [key for key in _LINE_KEYS if key not in unstated])
    if design.insulator:
        pairs += _pairs("insulator", design.insulator, LABELS["insulator"])
    # With a conductor, each section has its own constants.
    if not design.conductor:
        pairs += _pairs("design", design, ("catenary_hot_m", "catenary_cold_m"))
    pairs.append((money_title(labels["conductor_cost_per_m"], design), _short_number(design.conductor_cost_per_m)))
    return pairs


def _add_conductor(report: Report, conductor: Conductor) -> None:
    report.subheading(LABELS["design"]["conductor"])
    figures = [key for key in LABELS["conductor"] if key != "name"]
    report.pairs([(LABELS["conductor"]["name"], conductor.name), *_pairs("conductor", conductor, figures)])


def _add_weather(report: Report, design: Design) -> None:
    report.subheading(LABELS["design"]["weather"])
    labels = LABELS["weather case"]
    figures = [key for key in labels if key not in ("name", "blow_out")]
    rows = []
    for case in design.weather:
        cells = {key: _cell(getattr(case, key)) for key in figures}
        if not case.ice_mm:
            cells["ice_kg_per_m3"] = None
        rows.append([case.name, *cells.values(), "yes" if case.blow_out else ""])
    report.table(["Weather case", *(Column(labels[key]) for key in figures), labels["blow_out"]], rows)


def _add_tower_types(report: Report, design: Design) -> None:
    report.subheading(LABELS["design"]["towers"])
    labels = LABELS["tower"]
    limits = [limit.key for limit in TYPE_LIMITS if any(map(limit.is_set, design.towers))]
    figures = ["max_angle_deg", *limits]
    rows = []
    for tower in design.towers:
        heights = zip(tower.heights_m, tower.costs)
        prices = [f"{height_m:g} m: {_short_number(cost)}" for height_m, cost in heights]
        is_terminal = "yes" if tower in design.terminal_types else ""
        cells = [_cell(getattr(tower, key)) for key in figures]
        rows.append([tower.name, tower.kind, *cells, is_terminal, "; ".join(prices)])
    columns = [Column(labels[key]) for key in figures]
    prices_title = money_title("Height: price", design)
    report.table(["Tower type", labels["kind"], *columns, labels["terminal"], prices_title], rows)


def _add_crossing_rules(report: Report, design: Design) -> None:
    report.subheading(LABELS["design"]["crossings"])
    labels = LABELS["crossing"]
    rows = []
    for kind, kind_rule in design.crossings.items():
        for name, rule in [("any other" if kind_rule.classes else "any", kind_rule), *kind_rule.classes.items()]:
            cells = [_cell(getattr(rule, key)) for key in (*_CROSSING_KEYS, "cost")]
            rows.append([LABELS["crossings"][kind], name, *cells])
    columns = [Column(labels[key]) for key in _CROSSING_KEYS]
    report.table(["Crossing of", "Class", *columns, Column(money_title(labels["cost"], design))], rows)


def _pairs(part: str, record: object, keys: Iterable[str]) -> list[tuple[str, str]]:
    """The label and the value of each of these keys that is set."""
    cells = {key: _cell(getattr(record, key)) for key in keys}
    return [(LABELS[part][key], cell) for key, cell in cells.items() if cell is not None]


def _cell(value: float | None) -> str | None:
    """None for a limit that is not set."""
    return None if value is None or math.isinf(value) else _short_number(value)


def _short_number(value: float) -> str:
    """Format a number without zeros at the end of its decimals."""
    return number(value, 6).rstrip("0").rstrip(".")
