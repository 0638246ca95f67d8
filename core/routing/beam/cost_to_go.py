"""An estimate of what it costs to reach a terminal from anywhere. Points are x + iy."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..guide.guide_graph import Guide
from ..pricing.rough_ground import blend

# For each patch of distance from where lines have been, in the cost of one span.
_UNKNOWN_PER_PATCH = 0.25
_BLUR_PATCHES = 0.8


class Outlook:
    """It is smooth, so that it can tell apart towers that stand a few metres from each other."""

    def __init__(self, guide: Guide, goal: complex, span_m: float, span_cost: float) -> None:
        self.goal = goal
        self._blocks = guide.regions.blocks
        self.span_m = span_m
        self.span_cost = span_cost
        xy = np.array([goal.real, goal.imag])
        costs = np.full(self._blocks.shape, np.inf)
        graph = guide.graph(np.array([1.0, 0, 0]), 1 / guide.difficulty)
        np.minimum.at(costs, tuple(guide.regions.block.T), guide.costs_from(graph, xy))
        # The guide's 16 directions make most bearings up to 3 % too long. Its cost per metre has no such bias.
        short, long = np.sort(np.abs(np.indices(costs.shape) - np.reshape(self._blocks.cell(xy), (2, 1, 1))), axis=0)
        knights = np.minimum(short, long - short)
        steps = knights * np.sqrt(5) + (short - knights) * np.sqrt(2) + (long - short - knights)
        known = np.isfinite(costs) & (steps > 0)
        rates = _filled(costs / np.maximum(steps, 1) / self._blocks.cell_m, known)[0] if known.any() else 0 * steps
        # By block: the cost for each straight metre, and as the imaginary part what `learn` adds to the total.
        self._table = np.pad(rates, 1, "edge").astype(np.complex64)
        self._patch_m = max(span_m, self._blocks.cell_m)
        self._excess = np.full([int(size * self._blocks.cell_m / self._patch_m) + 1 for size in costs.shape], np.inf)

    def __call__(self, point: np.ndarray) -> np.ndarray:
        looked = self._looked_up(point)
        return np.asarray(looked.real * np.abs(point - self.goal) + looked.imag)

    def downhill(self, point: np.ndarray) -> np.ndarray:
        """The bearing in which the estimate falls fastest, in radians from east."""
        west, east, south, north = self(point + self.span_m / 2 * np.array([[-1], [1], [-1j], [1j]]))
        return np.asarray(np.arctan2(south - north, west - east))

    def learn(self, point: np.ndarray, costs: np.ndarray) -> None:
        """Corrects the estimate by what real lines from the goal cost as far as these points."""
        patch = tuple((at / self._patch_m).astype(np.intp) for at in self._offsets_m(point))
        np.minimum.at(self._excess, patch, costs - self._looked_up(point).real * np.abs(point - self.goal))
        excess, away = _filled(self._excess, np.isfinite(self._excess))
        # Unsmoothed, it would draw every line to the few lucky towers of the last sweep.
        excess = ndimage.gaussian_filter(excess + away * self.span_cost * _UNKNOWN_PER_PATCH, _BLUR_PATCHES)
        centres = (np.indices(self._table.shape) - 0.5) * (self._blocks.cell_m / self._patch_m) - 0.5
        self._table.imag = ndimage.map_coordinates(excess, centres, order=1, mode="nearest")

    def _offsets_m(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._blocks.north_m - point.imag, point.real - self._blocks.west_m

    def _looked_up(self, point: np.ndarray) -> np.ndarray:
        """Bilinear, and quicker than `map_coordinates`."""
        (down_m, right_m) = self._offsets_m(point)
        (rows, columns) = self._blocks.shape
        cell_m = self._blocks.cell_m
        row = np.minimum(np.maximum(down_m / cell_m + 0.5, 0), rows)
        column = np.minimum(np.maximum(right_m / cell_m + 0.5, 0), columns)
        north = row.astype(np.intp)
        west = column.astype(np.intp)
        width = columns + 2
        corner = north * width + west
        right = (column - west).astype(np.float32)
        table = self._table.ravel()
        upper, lower = (blend(table[at:].take(corner), table[at + 1 :].take(corner), right) for at in (0, width))
        return blend(upper, lower, (row - north).astype(np.float32))


def _filled(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest known value to each cell, and how many cells away it is."""
    away, nearest = ndimage.distance_transform_edt(~known, return_indices=True)
    return values[tuple(nearest)], away
