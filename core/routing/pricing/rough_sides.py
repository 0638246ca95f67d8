"""The fast form of what the ground beside a line, and the obstacles on it, add to the height that the wire needs."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...line.design.line_design import Design
from ...line.rules import clearance
from ...line.terrain.site import Site


class RoughSides:
    """Takes the ground across the line as a plane with the slope of the cell under it."""

    def __init__(self, site: Site, design: Design, ground_m: np.ndarray) -> None:
        """`ground_m` is the site's ground with no unknown cells."""
        self._clearance_m = design.ground_clearance_m
        self._requirements = clearance.side_requirements(design)
        cell_m = site.grid.cell_m
        # The rise for each metre southwards and eastwards.
        self._slopes = [_slope(ground_m, axis, cell_m).ravel() for axis in (0, 1)]
        self._obstacles_m = None
        if site.obstacles is not None:
            reach_cells = round(design.outer_phase_m / cell_m)
            self._obstacles_m = ndimage.maximum_filter(np.asarray(site.obstacles), 2 * reach_cells + 1).ravel()

    def extra_m(self, cell: np.ndarray, southward: np.ndarray, eastward: np.ndarray) -> np.ndarray:
        """The height needed above the centre line's ground clearance, at a table [point, leg] of flat cell indices.

        `southward` and `eastward` are the parts of any vector along each leg.
        """
        length = np.maximum(np.hypot(southward, eastward), 1e-9)
        slope_across = self._slopes[0].take(cell) * (eastward / length).astype(np.float32)
        slope_across -= self._slopes[1].take(cell) * (southward / length).astype(np.float32)
        np.abs(slope_across, out=slope_across)
        needed_m = np.full(cell.shape, self._clearance_m, np.float32)
        for side in self._requirements:
            np.maximum(
                needed_m, slope_across * np.float32(side.aside_m) + np.float32(side.above_ground_m), out=needed_m
            )
        if self._obstacles_m is not None:
            obstacle_m = self._obstacles_m.take(cell)
            for side in self._requirements:
                over_obstacle_m = obstacle_m + (
                    slope_across * np.float32(side.aside_m) + np.float32(side.above_obstacle_m)
                )
                np.maximum(needed_m, over_obstacle_m * (obstacle_m > 0), out=needed_m)
        needed_m -= self._clearance_m
        return needed_m


def _slope(ground_m: np.ndarray, axis: int, cell_m: float) -> np.ndarray:
    return ndimage.correlate1d(ground_m, np.array([-1, 0, 1]) / (2 * cell_m), axis, mode="nearest")
