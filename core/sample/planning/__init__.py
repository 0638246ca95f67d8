"""The sample's inputs for the network planners, with one module for each planner.

Each module takes a finished `Landscape` and returns layers.
"""

from __future__ import annotations

from ..landscape import Landscape, Layer
from .feeder import feeder_layers
from .plants import plant_layers
from .power_grid import grid_layers

# This is no exchange rate. It is about the ratio between the prices of the two built-in 132 kV designs.
_DOLLARS_PER_MILLION_TOMAN = 3800


def planning_layers(landscape: Landscape, in_dollars: bool = False) -> list[Layer]:
    """The layers for expansion planning, plant siting and feeder design. Prices are in million toman by default."""
    price_factor = _DOLLARS_PER_MILLION_TOMAN if in_dollars else 1
    return [*grid_layers(landscape, price_factor), *plant_layers(landscape, price_factor), *feeder_layers(landscape)]
