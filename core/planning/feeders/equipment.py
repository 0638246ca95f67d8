"""What can be bought, and the terms on which it is compared."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...text import listed

HOURS_PER_YEAR = 8760
LOW_VOLTAGE_LIMIT_KV = 1.0


@dataclass(frozen=True)
class Conductors:
    """The conductors that may be chosen, at one or two voltages. Each array has one entry for each."""

    names: list[str]
    voltage_kv: np.ndarray
    ampacity_a: np.ndarray
    r_ohm_per_km: np.ndarray
    x_ohm_per_km: np.ndarray
    cost_per_km: np.ndarray

    def __post_init__(self) -> None:
        levels_kv = np.unique(self.voltage_kv)
        if len(levels_kv) > 2:
            levels = listed([f"{level:g}" for level in levels_kv])
            raise InputError(
                f"CONDUCTORS has the voltages {levels} kV. Keep the rows of only two: "
                "the source's voltage and the one that the transformers step down to."
            )

    @cached_property
    def is_low(self) -> np.ndarray:
        """A mask of the conductors for the low-voltage side of a transformer."""
        if np.ptp(self.voltage_kv) > 0:
            return self.voltage_kv < self.voltage_kv.max()
        return self.voltage_kv <= LOW_VOLTAGE_LIMIT_KV

    @property
    def capacity_kva(self) -> np.ndarray:
        return math.sqrt(3) * self.voltage_kv * self.ampacity_a


@dataclass(frozen=True)
class Transformers:
    """The transformers that may be chosen. Impedances are per unit of each one's own rating."""

    rating_kva: np.ndarray
    r_pu: np.ndarray
    x_pu: np.ndarray
    no_load_loss_kw: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class Terms:
    """The economic and electrical assumptions of a design.

    Rates are fractions, not per cent. The defaults are those of Roshanfekr and others (2010).
    """

    energy_price: float = 200.0
    life_years: int = 20
    power_factor: float = 0.9
    price_growth: float = 0.10
    load_growth: float = 0.03
    load_factor: float = 0.60
    interest_rate: float = 0.10
    max_drop: float = 0.10

    @property
    def peak_growth(self) -> float:
        """The greatest load of the life, divided by the first year's. It is 1 if the load shrinks."""
        return max((1 + self.load_growth) ** self.life_years, 1.0)

    @property
    def reactive_factor(self) -> float:
        """sin φ, where the power factor is cos φ."""
        return math.sqrt(1 - self.power_factor**2)

    @property
    def no_load_price_per_kw(self) -> float:
        """The present value of a kilowatt that is lost all the time."""
        return HOURS_PER_YEAR * self.energy_price * self._present_value(self.price_growth)

    @property
    def load_price_per_kw(self) -> float:
        """The present value of a kilowatt lost at the first year's peak.

        This loss grows with the square of the load.
        """
        loss_factor = 0.3 * self.load_factor + 0.7 * self.load_factor**2
        growth = (1 + self.load_growth) ** 2 * (1 + self.price_growth) - 1
        return HOURS_PER_YEAR * self.energy_price * loss_factor * self._present_value(growth)

    def _present_value(self, growth: float) -> float:
        # Summed year by year, since the closed form is 0/0 where growth equals interest.
        ratio = (1 + growth) / (1 + self.interest_rate)
        return sum(ratio**year for year in range(self.life_years)) / (1 + self.interest_rate)
