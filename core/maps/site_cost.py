"""The extra price of a tower on steep or high ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .slope import slope_deg


@dataclass(frozen=True)
class TerrainPrices:
    """The extra price of a tower for each degree of slope, and for each km above a base height."""

    per_degree: float
    per_km_of_height: float
    base_height_m: float  # ground below this has no extra price for its height

    def __bool__(self) -> bool:
        return bool(self.per_degree or self.per_km_of_height)

    def of(self, ground_m: np.ndarray, cell_m: float) -> np.ndarray:
        """The price in each cell, or NaN where the ground is unknown.

        `ground_m` has a margin of one cell on every side, which the result does not have.
        """
        above_base_m = np.maximum(ground_m[1:-1, 1:-1] - self.base_height_m, 0)
        price = above_base_m * (self.per_km_of_height / 1000)
        if self.per_degree:
            price += self.per_degree * slope_deg(ground_m, cell_m)
        return price.astype(np.float32, copy=False)
