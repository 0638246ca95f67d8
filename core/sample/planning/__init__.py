"""The sample's inputs for the network planners, with one module for each planner.

Each module takes a finished `Landscape` and returns layers.
"""

from __future__ import annotations

from ..landscape import Landscape, Layer
from .feeder import feeder_layers
from .plants import plant_layers
from .power_grid import grid_layers


def planning_layers(landscape: Landscape) -> list[Layer]:
    """The layers for expansion planning, plant siting and feeder design."""
    return [*grid_layers(landscape), *plant_layers(landscape), *feeder_layers(landscape)]
