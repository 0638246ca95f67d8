"""The bill of materials of a line."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from .design.line_design import Design
from .layout import Layout


@dataclass(frozen=True)
class TowerItem:
    type: str
    kind: str
    height_m: float
    count: int
    unit_cost: float

    @property
    def cost(self) -> float:
        return self.count * self.unit_cost


@dataclass(frozen=True)
class Bill:
    """The three costs add up to the layout's."""

    towers: list[TowerItem]  # in the design's order of types, then by height
    tower_cost: float
    site_cost: float
    wire_cost: float
    wire_m: float  # one hot wire from end to end; `conductor_cost_per_m` is the price of a metre of this
    all_wires_m: float | None  # times the conductor's `wires`, where the design has a conductor


def bill_of_materials(design: Design, layout: Layout) -> Bill:
    prices: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name, height_m, cost in zip(layout.types, layout.height_m.tolist(), layout.tower_cost.tolist()):
        prices[name][height_m].append(cost)
    return Bill(
        towers=[
            TowerItem(tower.name, tower.kind, height_m, len(costs), costs[0])
            for tower in design.towers
            for height_m, costs in sorted(prices[tower.name].items())
        ],
        tower_cost=float(layout.tower_cost.sum()),
        site_cost=float(layout.site_cost.sum()),
        wire_cost=design.conductor_cost_per_m * layout.wire_m,
        wire_m=layout.wire_m,
        all_wires_m=layout.wire_m * design.conductor.wires if design.conductor else None,
    )
