"""Scores from 0 to 1, and their weighted mean."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..features import Features
from ..grid import Grid
from ..progress import Progress
from . import burn
from .distance import distance_m


def nearness(features: Features, grid: Grid, reach_m: float, progress: Progress) -> np.ndarray:
    """Score each cell's centre by `decay`. If `reach_m` is 0, the features' own cells get 1 and all others 0."""
    if not features:
        return np.zeros(grid.shape, np.float32)
    if reach_m > 0:
        return decay(distance_m(features, grid, reach_m, progress), reach_m)
    ones = np.ones(features.path_feature[-1] + 1)
    return (burn.highest(features, ones, grid, progress, keep_thin=True) > 0).astype(np.float32)


def nearness_to_cells(marked: np.ndarray, cell_m: float, reach_m: float) -> np.ndarray:
    """Like `nearness`, but measured to the centres of the marked cells."""
    from scipy import ndimage

    if not reach_m or not marked.any():
        return marked.astype(np.float32)
    away_cells = ndimage.distance_transform_edt(~marked).astype(np.float32)
    return decay(away_cells * np.float32(cell_m), reach_m)


def decay(away_m: np.ndarray, reach_m: float) -> np.ndarray:
    """A score that falls in a straight line from 1 at distance 0 to 0 at `reach_m`."""
    return np.maximum(1 - away_m / np.float32(reach_m), 0)


def ramp(values: np.ndarray, zero: float, full: float) -> np.ndarray:
    """A score that goes in a straight line from 0 at `zero` to 1 at `full`, and is constant beyond them.

    `full` may be lower than `zero`. NaN stays NaN.
    """
    return np.clip((values.astype(float) - zero) / (full - zero), 0, 1).astype(np.float32)


def weighted_mean(scores: Iterable[np.ndarray], shares: Iterable[float], grid: Grid) -> np.ndarray:
    """The mean of the rasters, with `shares` that add up to 1. A cell that is NaN in any raster is NaN."""
    total = np.zeros(grid.shape, np.float32)
    for score, share in zip(scores, shares):
        total += np.float32(share) * score
    return np.minimum(total, 1, out=total)
