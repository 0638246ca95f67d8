"""The sample's tables for network planning."""

from __future__ import annotations

from .landscape import Landscape, Layer


def planning_layers(landscape: Landscape) -> list[Layer]:
    return []
