"""The sample's tables for network planning."""

from __future__ import annotations

from .grid import grid_layers
from .landscape import Landscape, Layer


def planning_layers(landscape: Landscape) -> list[Layer]:
    return [*grid_layers(landscape)]
