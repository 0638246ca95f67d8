"""The ground and the land that a line is laid over."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...grid import Grid
from ...shapes import Shapes
from .access import AccessIndex
from .dem_surface import DemSurface, Raster


@dataclass(frozen=True, eq=False)
class Site:
    """The inputs of a line. All rasters lie on `grid`. An input that was not given is None."""

    grid: Grid
    ground_m: Raster  # float32; NaN where unknown
    zones: Raster  # uint8 FREE, NO_LINE or NO_TOWER; NO_LINE wherever the ground is unknown
    impact: Raster | None = None  # float32, finite
    site_cost: Raster | None = None  # float32, finite
    access: Shapes | None = None
    crossings: dict[str, Shapes] = field(default_factory=dict)  # keys: roads, railways, lines, water
    published_impact: bool = False  # a span's impact is the mean of its tower cells times its 3D length
    obstacles: Raster | None = None  # float32, finite: the height of trees and buildings above the ground, or 0
    # For a kind whose layer has CROSS_FIELD: the same features as in `crossings`, divided by that field's value.
    crossing_classes: dict[str, dict[str, Shapes]] = field(default_factory=dict)
    # Where `ground_m` had to be resampled: the DEM as given, which `ground_at` then follows.
    dem_surface: DemSurface | None = None

    def has(self, name: str) -> bool:
        """Whether the input in the field of this name was given. A layer with no features counts as not given."""
        value = getattr(self, name)
        return bool(value) if isinstance(value, Shapes) else value is not None

    @cached_property
    def access_index(self) -> AccessIndex:
        """It is built on first use. Ask for it only where `access` was given."""
        return AccessIndex(self.access or Shapes())

    @cached_property
    def crossing_indexes(self) -> list[Any]:
        """Where `crossing_classes.rule_groups` keeps the indexes that it has built for this site."""
        return []
