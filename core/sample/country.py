"""The land while it is being settled: its ground, and the room that is left on it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..features import Features
from ..grid import Grid
from ..maps import burn
from ..progress import Progress
from ..shapes import Shapes
from .drainage import Drainage
from .surfaces import Window, around, centres, distance_m, slope
from .water import STREAM_KM2, Lake

_POCKET_KM2 = 100.0
_WIDEST_M = 3000.0  # nothing asks for more room than this


class Country:
    def __init__(self, drainage: Drainage, lakes: list[Lake], progress: Progress) -> None:
        self.grid = drainage.grid
        self.ground_m = drainage.ground_m
        self.slope = slope(self.grid, self.ground_m)
        self.hilliness = ndimage.gaussian_filter(self.slope, 250 / self.grid.cell_m)
        self.lake = covered(self.grid, [lake.shore for lake in lakes], 0, progress)
        self.river = drainage.area_km2 >= STREAM_KM2
        self.to_water_m = self.distance_to(self.river | self.lake)
        progress.check()
        self.room_m = self.distance_to(np.pad(self.lake[1:-1, 1:-1], 1, constant_values=True))

    def distance_to(self, cells: np.ndarray) -> np.ndarray:
        return ndimage.distance_transform_edt(~cells) * self.grid.cell_m

    def impassable(self) -> np.ndarray:
        return ndimage.binary_dilation(self.lake | (self.slope > 0.45))

    def mainland(self, closed: np.ndarray) -> np.ndarray:
        """The cells that are not closed, nor in a pocket. On a long map, ridges part them into several stretches."""
        parts, _ = ndimage.label(~closed)
        area_km2 = np.bincount(parts.ravel()) * (self.grid.cell_m / 1000) ** 2
        area_km2[0] = 0
        return (area_km2 >= min(area_km2.max(), _POCKET_KM2))[parts]

    def best_site(self, window: Window, score: np.ndarray, radius_m: float) -> tuple[np.ndarray, bool]:
        """The point of the highest score with this much room, else with the most; and whether it has the room."""
        lack_m = np.maximum(radius_m - self.room_m[window], 0)
        best = np.argmax(np.where(lack_m > 0, -1e6 - lack_m, score))
        row, column = np.unravel_index(best, lack_m.shape)
        return self.grid.centre(row + window[0].start, column + window[1].start), not lack_m.flat[best]

    def take(self, centre: np.ndarray, radius_m: float) -> None:
        window = around(self.grid, centre, radius_m + _WIDEST_M)
        room_m = self.room_m[window]
        np.minimum(room_m, distance_m(centres(self.grid, window), centre) - radius_m, out=room_m)


def covered(grid: Grid, rings: list[np.ndarray], buffer_m: float, progress: Progress) -> np.ndarray:
    """The cells that these outlines, so widened, touch."""
    return burn.near(Features.of(Shapes(polygons=[[ring]]) for ring in rings), grid, buffer_m, progress)
