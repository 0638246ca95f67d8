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
    """max(0, 1 - distance / reach) at each cell's centre. With no reach, 1 in the features' own cells."""
    if not features:
        return np.zeros(grid.shape, np.float32)
    if reach_m > 0:
        return decay(distance_m(features, grid, reach_m, progress), reach_m)
    ones = np.ones(features.path_feature[-1] + 1)
    return (burn.highest(features, ones, grid, progress, keep_thin=True) > 0).astype(np.float32)


def nearness_to_cells(marked: np.ndarray, cell_m: float, reach_m: float) -> np.ndarray:
    """As `nearness`, to the centres of the marked cells."""
    from scipy import ndimage

    if not reach_m or not marked.any():
        return marked.astype(np.float32)
    return decay(ndimage.distance_transform_edt(~marked).astype(np.float32) * np.float32(cell_m), reach_m)


def decay(away_m: np.ndarray, reach_m: float) -> np.ndarray:
    return np.asarray(np.maximum(1 - away_m / np.float32(reach_m), 0))


def ramp(values: np.ndarray, zero: float, full: float) -> np.ndarray:
    """0 at `zero` and 1 at `full`, which may be the lower of the two; level beyond them. NaN stays."""
    return np.asarray(np.clip((values.astype(float) - zero) / (full - zero), 0, 1), np.float32)


def weighted_mean(scores: Iterable[np.ndarray], shares: Iterable[float], grid: Grid) -> np.ndarray:
    """The shares add up to 1. A cell that one score does not know stays unknown."""
    total = np.zeros(grid.shape, np.float32)
    for score, share in zip(scores, shares):
        total += np.float32(share) * score
    return np.minimum(total, 1, out=total)
