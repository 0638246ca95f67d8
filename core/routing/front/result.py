"""What a search returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.layout import Layout
from ...line.objectives import OBJECTIVES, Objective

BALANCED = "balanced"
LABELS = (*(objective.best_label for objective in OBJECTIVES), BALANCED)


@dataclass(frozen=True, eq=False)
class Route:
    """One route of a front, with its towers placed exactly."""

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
    """The routes found, of which none dominates another, and how the search went."""

    routes: list[Route]  # cheapest first; route_id counts from 1 in this order
    objectives: tuple[Objective, ...]  # those that were searched
    history: list[Generation]
    initial: list[Layout]  # the user's own routes as drawn, with any breaches
