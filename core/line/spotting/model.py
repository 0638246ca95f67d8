"""A line design in the form that the searches use: tables of prices and allowances, and the price of a broken rule."""

from __future__ import annotations

import math

import numpy as np

from ..design.line_design import Design
from ..design.tower_family import TowerFamily
from ..rules import loads, towers
from .tower_choices import TowerChoices, undominated_towers

# A broken rule outweighs the price of any line, so a lenient search finds the fewest breaches
# first.
_BREACH_IN_TOWERS = 1e7
# A wire that is lower than this counts as only this low, so that one bad breach never outweighs two
# mild ones.
_WORST_SHORTFALL_M = 1000


class Penalties:
    """The prices that a search pays for broken rules.

    A *strict* search may break no rule, so each penalty is infinite. A *lenient* search is for a
    line that cannot be built. It pays a very high price for each breach, and a little more for a
    severe breach than for a mild one.
    """

    def __init__(self, design: Design, lenient: bool) -> None:
        self.lenient = lenient
        # The most expensive tower with the wire of the longest span. It is the unit of penalties
        # and tolerances.
        highest_price = max(max(tower.costs) for tower in design.towers)
        self.price_unit = highest_price + (design.conductor_cost_per_m * design.max_span_m or 1.0)
        self.per_breach = _BREACH_IN_TOWERS * self.price_unit if lenient else np.inf
        self._catenary_m = design.catenary_cold_m or design.catenary_hot_m

    def for_count(self, breach_count: np.ndarray) -> np.ndarray:
        """The price of so many breaches of rules that have nothing to measure."""
        return breach_count * self.per_breach if self.lenient else self.for_excess(breach_count)

    def for_excess(self, excess: np.ndarray) -> np.ndarray:
        """The price of exceeding a limit by so many metres or degrees. It is 0 for an excess of 0 or less."""
        if not self.lenient:
            return np.where(excess > 0, np.inf, 0.0)
        penalty = np.maximum(excess, 0).astype(float)
        penalty *= self.price_unit
        penalty += self.per_breach * (excess > 0)
        return penalty

    def for_low_wire(self, shortfall_m: np.ndarray) -> np.ndarray:
        return self.for_excess(np.minimum(shortfall_m, _WORST_SHORTFALL_M))

    def for_overload(self, excess_m: np.ndarray) -> np.ndarray:
        """The price of the loads [limit, ...] beyond a tower's allowances, summed over the limits."""
        # Divided by the catenary constant, a load in metres of wire is a force as a share of the
        # wire's tension.
        return self.for_excess(excess_m / self._catenary_m).sum(axis=0)


class SpottingModel:
    """All that the searches know of a design. They know its load limits only as the columns of `allowances_m`."""

    def __init__(self, design: Design, lenient: bool = False) -> None:
        self.design = design
        self.family = TowerFamily(design)
        self.penalties = Penalties(design, lenient)
        self.load_limits = loads.load_limits(design)
        # [type, limit]; infinite where the type has no such limit.
        self.allowances_m = loads.allowances_m(self.load_limits, design.towers).T
        # [type]: a tension type with no load limit. No rule links the spans on its two sides.
        self.is_unlimited = self.family.is_tension & np.isinf(self.allowances_m).all(axis=1)
        self._choices: dict[bytes, TowerChoices] = {}
        self.in_line = self.choices_at(0.0)
        self.terminal = self.choices_at(0.0, ends_line=True)

    def choices_at(self, angle_deg: float, ends_line: bool = False) -> TowerChoices:
        """The towers that may stand where the line turns by this angle. Equal choices are the same object."""
        family = self.family
        # In whole degrees, so that a few objects serve every angle.
        excess_deg = np.array([math.ceil(towers.excess_angle_deg(tower, angle_deg)) for tower in family.types])
        type_penalties = self.penalties.for_excess(excess_deg)
        # Even a lenient search puts a tension tower at a turn that is too sharp, and a terminal at
        # each end.
        type_penalties[(excess_deg > 0) & ~family.is_tension] = np.inf
        if ends_line:
            type_penalties[~family.is_terminal] = np.inf
        key = type_penalties.tobytes()
        if key not in self._choices:
            self._choices[key] = self._undominated(family.prices + type_penalties[:, None])
        return self._choices[key]

    def _undominated(self, prices: np.ndarray) -> TowerChoices:
        is_tension = self.family.is_tension
        tower_type, level = np.nonzero(prices < np.inf)
        kept = undominated_towers(
            level, prices[tower_type, level], is_tension[tower_type], self.allowances_m[tower_type]
        )
        is_kept = np.zeros(prices.shape, bool)
        is_kept[tower_type[kept], level[kept]] = True
        return TowerChoices(np.where(is_kept, prices, np.inf), is_tension, self.is_unlimited)
