"""The extra price of a tower for the lie of its ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .slope import slope_deg


@dataclass(frozen=True)
class TerrainPrices:
    per_degree: float
    per_km_of_height: float
    base_height_m: float  # lower ground costs no less

    def __bool__(self) -> bool:
        return bool(self.per_degree or self.per_km_of_height)

    def of(self, ground_m: np.ndarray, cell_m: float) -> np.ndarray:
        """`ground_m` reaches one cell past the result on every side. NaN where it is unknown."""
        price = np.maximum(ground_m[1:-1, 1:-1] - self.base_height_m, 0) * (self.per_km_of_height / 1000)
        if self.per_degree:
            price += self.per_degree * slope_deg(ground_m, cell_m)
        return np.asarray(price, np.float32)
