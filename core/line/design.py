"""A line design: the limits, the wire and the family of towers."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TowerType:
    name: str
    kind: str  # suspension or tension
    max_angle_deg: float
    heights_m: tuple[float, ...]  # rising
    costs: tuple[float, ...]  # one for each height
    terminal: bool = False


@dataclass(frozen=True)
class CrossingRule:
    clearance_m: float  # of the hot wire above the ground at the crossing
    setback_m: float
    min_angle_deg: float


@dataclass(frozen=True)
class Design:
    name: str
    currency: str
    design_span_m: float
    min_span_m: float
    max_span_m: float
    max_section_m: float
    ground_clearance_m: float
    catenary_hot_m: float
    conductor_cost_per_m: float
    towers: tuple[TowerType, ...]
    catenary_cold_m: float | None = None
    max_height_difference_m: float | None = None
    crossings: dict[str, CrossingRule] = field(default_factory=dict)
