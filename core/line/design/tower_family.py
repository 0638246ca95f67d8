"""The price of each tower of a design, and the tower that covers level ground most cheaply."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..catenary import level_span_for_sag_m
from .line_design import Design, TowerType

# Two heights that differ by no more than this are the same height.
HEIGHT_TOLERANCE_M = 0.005


def tower_price(tower: TowerType, height_m: float) -> float:
    """A height that the type does not have is priced as the next taller one, or else as the tallest."""
    for made_m, price in zip(tower.heights_m, tower.costs):
        if made_m >= height_m - HEIGHT_TOLERANCE_M:
            return price
    return tower.costs[-1]


class TowerFamily:
    """The prices of all the towers as one table. A level is an index into `heights_m`, the heights of all the types."""

    def __init__(self, design: Design) -> None:
        self.types = design.towers
        self.heights_m = np.unique([height_m for tower in self.types for height_m in tower.heights_m])
        self.is_tension = np.array([tower.is_tension for tower in self.types])
        self.is_terminal = np.array([tower in design.terminal_types for tower in self.types])
        # [type, level]; infinite where the type is not made in that height.
        self.prices = np.full((len(self.types), len(self.heights_m)), np.inf)
        for prices, tower in zip(self.prices, self.types):
            prices[np.searchsorted(self.heights_m, tower.heights_m)] = tower.costs

    def cheapest(self, usable: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each level, the least price among the usable types. It is infinite where none is made that tall."""
        return self.prices[usable].min(axis=0, initial=np.inf)


class EconomicTower(NamedTuple):
    """The tower that covers level ground at the least price per metre, and the span that it then has."""

    price: float
    span_m: float


def level_span_m(design: Design, height_m: float) -> float:
    """The longest span between two towers of this height on level ground."""
    clearing_m = level_span_for_sag_m(height_m - design.ground_clearance_m, design.catenary_hot_m)
    return min(max(clearing_m, design.min_span_m), design.longest_span_m)


def type_span_m(design: Design, tower: TowerType, height_m: float) -> float:
    """As `level_span_m`, in a row of towers of one type, which must also carry their spans."""
    return min(level_span_m(design, height_m), tower.max_wind_span_m, tower.max_weight_span_m)


def economic_tower(design: Design) -> EconomicTower:
    options = [
        EconomicTower(price, type_span_m(design, tower, height_m))
        for tower in design.towers
        for height_m, price in zip(tower.heights_m, tower.costs)
    ]
    return min(options, key=lambda option: (option.price / option.span_m, -option.span_m))


def economic_span_m(design: Design) -> float:
    """The span of the economic tower. The searches measure distances in it, so that they suit any design."""
    return economic_tower(design).span_m
