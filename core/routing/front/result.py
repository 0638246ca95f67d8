"""What a search returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.layout import Layout

OBJECTIVES = ("cost", "impact", "access_km")
LABELS = ("cheapest", "least impact", "best access", "balanced")


@dataclass(frozen=True, eq=False)
class Route:
    layout: Layout
    label: str  # its LABELS, joined by ", "; may be empty
    corridor: int  # from 1; routes that run together share it


@dataclass(frozen=True, eq=False)
class Generation:
    """The population after one generation. The arrays follow `Front.objectives`."""

    lowest: np.ndarray
    highest: np.ndarray
    first_front_size: int


@dataclass(frozen=True, eq=False)
class Front:
    routes: list[Route]  # cheapest first; route_id counts from 1 in this order
    objectives: tuple[str, ...]  # the OBJECTIVES whose inputs were given
    history: list[Generation]
    initial: list[Layout]  # the user's own routes as scored, with any problems
