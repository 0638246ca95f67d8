"""The data types of a generated sample."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..grid import Grid


@dataclass(frozen=True, eq=False)
class Layer:
    """One layer of the sample. Each column holds one str, int, float or None for each feature."""

    name: str
    geometry: str  # point, line or polygon; empty for a plain table
    # A point is (2,), a line is (n, 2), and a polygon is one closed ring (n, 2). A plain table has no shapes.
    shapes: list[np.ndarray]
    columns: dict[str, list[Any]]
    holes: dict[int, list[np.ndarray]] = field(default_factory=dict)  # of the polygons that have any, by row


@dataclass(frozen=True, eq=False)
class Place:
    """A town or a village, as the planning tables use it."""

    name: str
    kind: str  # town or village
    xy: np.ndarray  # its centre, which lies in a forbidden zone
    population: int
    substation_xy: np.ndarray  # the nearest open ground where a line can end; no two places share it


@dataclass(frozen=True, eq=False)
class Landscape:
    """A complete sample: the DEM, the vector layers, and the points at which a line can end."""

    grid: Grid
    ground_m: np.ndarray  # float32
    terminals: np.ndarray  # start and end, (2, 2)
    places: list[Place]  # at least six, west to east
    open_sites: np.ndarray  # (n >= 12, 2), west to east: gentle ground, well spread, that a line can reach
    layers: dict[str, Layer]
