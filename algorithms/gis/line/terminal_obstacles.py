"""Says when trees or buildings are too tall for the design's towers, above all at a terminal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.errors import InputError
from ....core.line.design.line_design import Design, TowerType
from ....core.line.rules.clearance import obstacle_clearance_m, too_low
from ....core.line.terrain.ground import ground_at
from ....core.line.terrain.site import Site
from ..compat import tr
from ..grids import around, slices
from .obstacle_rasters import ObstacleReader


def tallest_obstacle_m(design: Design, types: Sequence[TowerType]) -> float:
    """About the tallest obstacle that these types can carry the wire over, on the shortest level span."""
    sag_m = design.min_span_m**2 / (8 * design.catenary_hot_m)
    return _tallest_tower_m(types) - sag_m - obstacle_clearance_m(design)


def check_obstacles(
    name: str, xy: np.ndarray, is_end: bool, site: Site, design: Design, reader: ObstacleReader
) -> None:
    """Refuse a terminal under an obstacle that no tower rises above, and warn of such obstacles beside it."""
    if site.obstacles is None:
        return
    types = design.terminal_types if is_end else design.towers
    tower_m = _tallest_tower_m(types)
    clearance_m = obstacle_clearance_m(design)
    advice = tr(
        "Move it, or add taller towers to the design. If the trees will be felled, or the obstacle is "
        "the substation itself, remove it from a copy of that raster. TERMINAL_CLEARING removes only forbidden zones."
    )
    height_m = float(site.obstacles[site.grid.cell(xy)])
    if height_m and too_low(tower_m - height_m, clearance_m):
        message = tr(
            "{0} lies on an obstacle {1:.1f} m high in {2}. The wire must stay {3:g} m above it, but "
            "the tallest tower for this place holds it at {4:g} m. {5}"
        )
        raise InputError(message.format(name, height_m, reader.label, clearance_m, tower_m, advice))

    # No other tower can stand within the shortest span, so the terminal's own must lift the wire there.
    row, column = np.mgrid[slices(site.grid, around(site.grid, xy[None], design.min_span_m))].reshape(2, -1)
    centres = site.grid.centre(row, column)
    distance_m = np.hypot(*(centres - xy).T)
    heights_m = site.obstacles[row, column]
    # An obstacle down the slope is that much less in the way.
    drop_m = np.fmax(ground_at(site, xy) - ground_at(site, centres), 0)
    in_the_way = (heights_m > 0) & (heights_m - drop_m > tallest_obstacle_m(design, types))
    in_the_way &= distance_m <= design.min_span_m
    if in_the_way.any():
        message = tr(
            "{0} has obstacles beside it that are too tall for the wire to pass over: up to {1:.1f} m high "
            "in {2}, and the nearest is {3:.0f} m away. They may block every route. {4}"
        )
        found = heights_m[in_the_way].max(), reader.label, distance_m[in_the_way].min()
        reader.warn_once(name, message.format(name, *found, advice))


def _tallest_tower_m(types: Sequence[TowerType]) -> float:
    return max(tower.heights_m[-1] for tower in types)
