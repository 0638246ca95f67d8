"""The cheapest tower of a design for each height, kind and angle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..design.line_design import Design, TowerType
from ..polyline import ANGLE_TOLERANCE_DEG

SUSPENSION = 0
TENSION = 1
# A broken rule outweighs any price, and among equally many the milder breaches win.
_BREACH_IN_TOWERS = 1e7
_SEVERITY_IN_TOWERS = 1.0


@dataclass(frozen=True, eq=False)
class Offer:
    """What can stand at one angle. Both are indexed [SUSPENSION or TENSION, level]."""

    prices: np.ndarray  # infinite where there is no such tower
    types: dict[tuple[int, int], TowerType]

    @cached_property
    def cheaper_kinds(self) -> list[int]:
        """For each level. A tension tower wins a tie, since it breaks fewer rules."""
        return [TENSION if tension <= suspension else SUSPENSION for suspension, tension in self.prices.T]

    @cached_property
    def surcharges(self) -> list[float]:
        """For each level: what a tension tower costs above the cheapest tower."""
        pairs = self.prices.T.tolist()
        return [tension - min(suspension, tension) if tension < np.inf else np.inf for suspension, tension in pairs]

    @cached_property
    def needs_tension(self) -> bool:
        return bool(np.isinf(self.prices[SUSPENSION]).all())


def tension_surcharge(offers: list[Offer]) -> float:
    """The least that a tension tower costs above the cheapest tower of its height."""
    return min(min(offer.surcharges) for offer in offers)


class Family:
    """A level is an index into `heights_m`, the heights of all the types together."""

    def __init__(self, design: Design, lenient: bool = False) -> None:
        """`lenient` puts a high price on what a strict family forbids."""
        self.design = design
        self.lenient = lenient
        self.heights_m = np.unique([height_m for tower in design.towers for height_m in tower.heights_m])
        self.dearest = max(max(tower.costs) for tower in design.towers) + (
            design.conductor_cost_per_m * design.max_span_m or 1.0
        )
        self.breach = _BREACH_IN_TOWERS * self.dearest if lenient else np.inf
        self._offers: dict[tuple[tuple[float, ...], bool], Offer] = {}
        self.in_line = self.offer(0.0)
        self.terminal = self.offer(0.0, end=True)

    def penalty(self, excess: np.ndarray) -> np.ndarray:
        """The price of breaking a limit by so many metres or degrees; nothing at 0 or less."""
        if not self.lenient:
            return np.where(excess > 0, np.inf, 0.0)
        penalty = np.maximum(excess, 0).astype(float)
        penalty *= _SEVERITY_IN_TOWERS * self.dearest
        penalty += self.breach * (excess > 0)
        return np.asarray(penalty)

    def offer(self, angle_deg: float, end: bool = False) -> Offer:
        towers = self.design.terminal_types if end else self.design.towers
        excess_deg = [angle_deg - tower.max_angle_deg - ANGLE_TOLERANCE_DEG for tower in towers]
        # Whole degrees, so that a few offers serve every angle.
        key = tuple(float(-(-max(excess, 0) // 1)) if self.lenient else float(excess > 0) for excess in excess_deg), end
        if key not in self._offers:
            self._offers[key] = self._cheapest(towers, self.penalty(np.array(key[0])))
        return self._offers[key]

    def _cheapest(self, towers: tuple[TowerType, ...], penalties: np.ndarray) -> Offer:
        prices = np.full((2, len(self.heights_m)), np.inf)
        types = {}
        for tower, penalty in zip(towers, penalties):
            kind = TENSION if tower.kind == "tension" else SUSPENSION
            for level, cost in zip(np.searchsorted(self.heights_m, tower.heights_m), tower.costs):
                if cost + penalty < prices[kind, level] and (kind == TENSION or not penalty):
                    prices[kind, level] = cost + penalty
                    types[kind, int(level)] = tower
        return Offer(prices, types)
