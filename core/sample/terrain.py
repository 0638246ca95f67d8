"""The terrain while the sample is being built, and the room that is still free on it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..features import Features
from ..grid import Grid
from ..maps import burn
from ..progress import Progress
from ..shapes import Shapes
from .curves import distance_m
from .drainage import Drainage
from .rasters import Window, around, centres, slope
from .water import STREAM_KM2, Lake

_MIN_MAINLAND_KM2 = 100.0
_MAX_PASSABLE_SLOPE = 0.45
_MAX_ROOM_M = 3000.0  # no feature needs more room than this


class Terrain:
    """Rasters of the ground and the water, from which the sites of all other features are chosen.

    `room_m` is each cell's distance to the nearest lake, edge of the map, or area that is already taken.
    """

    def __init__(self, drainage: Drainage, lakes: list[Lake], progress: Progress) -> None:
        self.grid = drainage.grid
        self.ground_m = drainage.ground_m
        self.slope = slope(self.grid, self.ground_m)
        self.hilliness = ndimage.gaussian_filter(self.slope, 250 / self.grid.cell_m)
        self.lake = covered(self.grid, [lake.shore for lake in lakes], 0, progress)
        self.river = drainage.area_km2 >= STREAM_KM2
        self.to_water_m = self.distance_to(self.river | self.lake)
        progress.check()
        lake_or_edge = np.pad(self.lake[1:-1, 1:-1], 1, constant_values=True)
        self.room_m = self.distance_to(lake_or_edge)

    def distance_to(self, cells: np.ndarray) -> np.ndarray:
        """Each cell's distance in metres to the nearest cell of a mask."""
        return ndimage.distance_transform_edt(~cells) * self.grid.cell_m

    def impassable(self) -> np.ndarray:
        """A mask of the lakes and the steep ground, with a margin of one cell."""
        return ndimage.binary_dilation(self.lake | (self.slope > _MAX_PASSABLE_SLOPE))

    def mainland(self, closed: np.ndarray) -> np.ndarray:
        """A mask of the open cells, without small enclosed areas. On a long map it may have several parts."""
        parts, _ = ndimage.label(~closed)
        area_km2 = np.bincount(parts.ravel()) * (self.grid.cell_m / 1000) ** 2
        area_km2[0] = 0
        return (area_km2 >= min(area_km2.max(), _MIN_MAINLAND_KM2))[parts]

    def best_site(self, window: Window, score: np.ndarray, radius_m: float) -> tuple[np.ndarray, bool]:
        """Return the point with the highest score that has `radius_m` of room, and True.

        If no point has enough room, return the one with the most, and False.
        """
        shortfall_m = np.maximum(radius_m - self.room_m[window], 0)
        best = np.argmax(np.where(shortfall_m > 0, -1e6 - shortfall_m, score))
        row, column = np.unravel_index(best, shortfall_m.shape)
        xy = self.grid.centre(row + window[0].start, column + window[1].start)
        return xy, not shortfall_m.flat[best]

    def take(self, centre: np.ndarray, radius_m: float) -> None:
        """Reserve a circle, so that later features stay out of it."""
        window = around(self.grid, centre, radius_m + _MAX_ROOM_M)
        room_m = self.room_m[window]
        np.minimum(room_m, distance_m(centres(self.grid, window), centre) - radius_m, out=room_m)


def covered(grid: Grid, rings: list[np.ndarray], buffer_m: float, progress: Progress) -> np.ndarray:
    """A mask of the cells that these polygons touch, with a buffer of `buffer_m`."""
    features = Features.of(Shapes(polygons=[[ring]]) for ring in rings)
    return burn.near(features, grid, buffer_m, progress)


def point_ring(xy: np.ndarray) -> np.ndarray:
    """A point as a ring with no area, for `covered`."""
    return np.tile(xy, (4, 1))
