"""An estimate of what it costs to reach a terminal from anywhere."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...line.terrain.ground import bilinear_fast
from ..guide.guide_graph import Guide
from .tuning import COST_TO_GO


class CostToGo:
    """The straight distance to the goal times a cost per metre from the guide, plus a correction that it learns.

    It is smooth, so that it can tell apart towers that stand a few metres from each other.
    """

    def __init__(self, guide: Guide, goal: complex, span_m: float, span_cost: float) -> None:
        """`span_m` is the economic span, and `span_cost` its cost."""
        self.goal = goal
        self.span_m = span_m
        self.span_cost = span_cost
        self._blocks = guide.regions.blocks
        # For each block: the cost per metre as the real part, and the correction as the imaginary part. One look-up
        # then gives both.
        self._table = np.pad(_costs_per_metre(guide, goal), 1, "edge").astype(np.complex64)
        self._patch_m = max(span_m, self._blocks.cell_m)
        patches = [int(size * self._blocks.cell_m / self._patch_m) + 1 for size in self._blocks.shape]
        self._least_excess = np.full(patches, np.inf)

    def __call__(self, point: np.ndarray) -> np.ndarray:
        entry = self._look_up(point)
        return entry.real * np.abs(point - self.goal) + entry.imag

    def downhill(self, point: np.ndarray) -> np.ndarray:
        """The heading in which the estimate falls fastest."""
        west, east, south, north = self(point + self.span_m / 2 * np.array([[-1], [1], [-1j], [1j]]))
        return np.arctan2(south - north, west - east)

    def learn(self, point: np.ndarray, costs: np.ndarray) -> None:
        """Correct the estimate by what real lines, which started at the goal, cost as far as these points."""
        patch = tuple((offset_m / self._patch_m).astype(np.intp) for offset_m in self._south_and_east_m(point))
        excess = costs - self._look_up(point).real * np.abs(point - self.goal)
        np.minimum.at(self._least_excess, patch, excess)
        correction, patches_away = _nearest_known(self._least_excess, np.isfinite(self._least_excess))
        correction = correction + patches_away * self.span_cost * COST_TO_GO.unknown_cost_spans
        correction = ndimage.gaussian_filter(correction, COST_TO_GO.blur_patches)
        block_centres = (np.indices(self._table.shape) - 0.5) * (self._blocks.cell_m / self._patch_m) - 0.5
        self._table.imag = ndimage.map_coordinates(correction, block_centres, order=1, mode="nearest")

    def _south_and_east_m(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._blocks.north_m - point.imag, point.real - self._blocks.west_m

    def _look_up(self, point: np.ndarray) -> np.ndarray:
        blocks = self._blocks
        south_m, east_m = self._south_and_east_m(point)
        # Beyond the centres of the outer blocks, the table is level.
        row = np.minimum(np.maximum(south_m / blocks.cell_m, 0), blocks.rows - 0.5)
        column = np.minimum(np.maximum(east_m / blocks.cell_m, 0), blocks.columns - 0.5)
        return bilinear_fast(self._table, row, column)


def _costs_per_metre(guide: Guide, goal: complex) -> np.ndarray:
    """For each block: the cost of the guide path to the goal, over the length of the most direct such path.

    The guide's 16 directions make most paths up to 3 % too long. This ratio has no such bias.
    """
    blocks = guide.regions.blocks
    xy = np.array([goal.real, goal.imag])
    costs = np.full(blocks.shape, np.inf)
    np.minimum.at(costs, tuple(guide.regions.block.T), guide.costs_from(xy, 1 / guide.difficulty))
    offsets = np.abs(np.indices(blocks.shape) - np.reshape(blocks.cell(xy), (2, 1, 1)))
    short, long = np.sort(offsets, axis=0)
    knight_moves = np.minimum(short, long - short)
    diagonal_moves = short - knight_moves
    straight_moves = long - short - knight_moves
    length_blocks = knight_moves * np.sqrt(5) + diagonal_moves * np.sqrt(2) + straight_moves
    known = np.isfinite(costs) & (length_blocks > 0)
    if not known.any():
        return np.zeros(blocks.shape)
    return _nearest_known(costs / np.maximum(length_blocks, 1) / blocks.cell_m, known)[0]


def _nearest_known(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest known value to each cell, and how many cells away it is."""
    cells_away, nearest = ndimage.distance_transform_edt(~known, return_indices=True)
    return values[tuple(nearest)], cells_away
