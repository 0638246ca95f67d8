"""The bill of materials of a line."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from .design.line_design import Design
from .layout import Layout


@dataclass(frozen=True)
class TowerItem:
    """The towers of one type and height."""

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
    """What must be bought for a line. Its costs by item are in `Layout.costs`."""

    towers: list[TowerItem]  # in the design's order of types, then by height
    all_wires_m: float | None  # the hot length times the conductor's `wires`, where the design has a conductor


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
        all_wires_m=layout.wire_m * design.conductor.wires if design.conductor else None,
    )
