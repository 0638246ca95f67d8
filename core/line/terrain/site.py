"""The ground and the land that a line is laid over."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from ...grid import Grid
from ...shapes import Shapes

if TYPE_CHECKING:
    from .access import AccessIndex
    from .shape_index import ShapeIndex


class Raster(Protocol):
    """A 2D array, or a stand-in that reads tiles on demand. Index it as `raster[rows, columns]`, by integer arrays."""

    def __getitem__(self, cells: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class Site:
    """All rasters lie on `grid`. An input that was not given is None."""

    grid: Grid
    ground_m: Raster  # float32; NaN where unknown
    zones: Raster  # uint8 FREE, NO_LINE or NO_TOWER; NO_LINE wherever the ground is unknown
    impact: Raster | None = None  # float32, finite
    site_cost: Raster | None = None  # float32, finite
    access: Shapes | None = None
    crossings: dict[str, Shapes] = field(default_factory=dict)  # keys: roads, railways, lines, water
    published_impact: bool = False  # a span's impact is the mean of its tower cells times its 3D length

    @cached_property
    def access_index(self) -> AccessIndex:
        """Built on first use. Ask for it only where `access` was given."""
        from .access import AccessIndex  # needs SciPy, which the plugin must load without

        return AccessIndex(self.access or Shapes())

    @cached_property
    def crossing_indexes(self) -> dict[tuple[str, float], ShapeIndex]:
        """By kind and setback. `crossings` fills it on first use."""
        return {}
