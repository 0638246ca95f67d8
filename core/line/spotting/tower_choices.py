"""The towers among which a search chooses at one place.

The choice cannot be made in advance, because a stronger type may be needed once the spans are
known. Only the types that can never be the best are dropped.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...pareto import nondominated_in_groups


def undominated_towers(
    height: np.ndarray, prices: np.ndarray, is_tension: np.ndarray, allowances_m: np.ndarray
) -> np.ndarray:
    """The indices of the towers that no other of the same height beats in price, kind and every allowance.

    A tension tower is the better kind, since it also ends a section. `allowances_m` is [tower,
    limit].
    """
    # Of equal prices the last is taken first, so that must be the strongest tower, or else the
    # first in the design.
    order = np.lexsort((-np.arange(len(prices)), *allowances_m.T, is_tension, height))
    kept = nondominated_in_groups(height[order], prices[order], [is_tension[order], *allowances_m[order].T])
    return np.sort(order[kept])


@dataclass(frozen=True, eq=False)
class TowerChoices:
    """The price of each tower that is worth considering at one place."""

    prices: np.ndarray  # [type, level]; infinite for a tower that may not stand here, or that another beats
    is_tension: np.ndarray  # [type]
    is_unlimited: np.ndarray  # [type]: a tension type with no load limit

    @cached_property
    def types(self) -> list[int]:
        """The types that have a price at some level, with the unlimited ones first."""
        priced = np.flatnonzero((self.prices < np.inf).any(axis=1))
        return sorted(priced.tolist(), key=lambda tower_type: not self.is_unlimited[tower_type])

    @cached_property
    def least_prices(self) -> np.ndarray:
        """For each level, the price of the cheapest type."""
        return self.prices.min(axis=0)

    @cached_property
    def surcharges(self) -> TowerChoices:
        """The same choices, each priced at what it costs above the cheapest type of its level."""
        least_prices = np.where(self.least_prices < np.inf, self.least_prices, 0.0)
        return replace(self, prices=self.prices - least_prices)

    @cached_property
    def tension_surcharge(self) -> float:
        """The least that a tension tower costs above the cheapest type of its level."""
        return float(self.surcharges.prices[self.is_tension].min())

    @cached_property
    def needs_tension(self) -> bool:
        return bool(self.is_tension[self.types].all())

    @cached_property
    def all_unlimited(self) -> bool:
        return bool(self.is_unlimited[self.types].all())

    @cached_property
    def any_unlimited(self) -> bool:
        return bool(self.is_unlimited[self.types].any())
