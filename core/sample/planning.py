"""The sample's tables for network planning."""

from __future__ import annotations

from .feeder import feeder_layers
from .grid import grid_layers
from .landscape import Landscape, Layer
from .plants import plant_layers


def planning_layers(landscape: Landscape) -> list[Layer]:
    return [*grid_layers(landscape), *plant_layers(landscape), *feeder_layers(landscape)]
