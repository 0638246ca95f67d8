"""The objectives of the towers at the ends of legs. The search gives each of them a tension type."""

from __future__ import annotations

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import TowerFamily
from ...line.objectives import COST_COLUMN
from ...line.rules import loads, placement
from .exact_ground import ExactGround
from .gantries import without_gantries
from .rough_ground import RoughGround


class BendPrices:
    """A bend costs `price`, plus a `surcharge` for its angle and loads. Its two legs pay for its height."""

    def __init__(self, ground: RoughGround | ExactGround, design: Design) -> None:
        self._ground = ground
        self._design = design
        family = TowerFamily(without_gantries(design))
        max_angles_deg = np.array([tower.max_angle_deg for tower in family.types])
        tension = np.flatnonzero(family.is_tension)
        self._max_angles_deg = max_angles_deg[tension]
        least_prices = family.prices[tension].min(axis=1)
        self.price = float(least_prices.min())
        self._type_surcharges = least_prices - self.price
        limits = loads.load_limits(design)
        self._allowances_m = loads.allowances_m(limits, family.types)[:, tension]
        self.loads_matter = bool(np.isfinite(self._allowances_m).any())
        self.sharpest_deg = float(self._max_angles_deg.max())
        # For speed, the surcharge of a turn up to each limit with no load, and last that of a sharper one.
        self._limits_deg = np.unique(self._max_angles_deg)
        by_limit = [self._type_surcharges[self._max_angles_deg >= limit].min() for limit in self._limits_deg]
        self._surcharges = np.array([*by_limit, np.inf])
        self.has_surcharges = self.sharpest_deg < 180 or by_limit[-1] > 0 or self.loads_matter

        terminals = design.terminal_types
        self._terminal_surcharges = np.array([min(tower.costs) for tower in terminals]) - self.price
        self._terminal_allowances_m = loads.allowances_m(limits, terminals)

    def allowed(self, xy: np.ndarray) -> np.ndarray:
        """Whether a tower may stand at each point."""
        return placement.may_stand(self._ground.site, self._design, xy)

    def values(self, xy: np.ndarray) -> np.ndarray:
        """The objectives of the cheapest tension tower at each point. The cost is infinite where none may stand."""
        scoring = self._ground.scoring
        values = scoring.zeros(len(xy))
        values[:, COST_COLUMN] = np.where(self.allowed(xy), self.price, np.inf)
        for term in scoring.tower_terms:
            values[:, term.column] += scoring.under_towers(term, xy)
        for term in scoring.access_terms:
            values[:, term.column] += self._ground.access_m(xy) / term.unit_m
        return values

    def surcharge(self, angle_deg: np.ndarray, loads_m: np.ndarray | None = None) -> np.ndarray:
        """What these turns add to `price`. It is infinite where no type allows them.

        `loads_m` [bend, load limit] is what the spans on both sides use of each tower's allowance.
        """
        if loads_m is None or not self.loads_matter:
            return self._surcharges[np.searchsorted(self._limits_deg, angle_deg)]
        unfit = loads.overloaded(self._allowances_m, loads_m) | (angle_deg > self._max_angles_deg[:, None])
        return np.where(unfit, np.inf, self._type_surcharges[:, None]).min(axis=0)

    def terminal_surcharge(self, loads_m: np.ndarray) -> np.ndarray:
        """As `surcharge`, for the towers at the ends of a line. It may be negative."""
        overloaded = loads.overloaded(self._terminal_allowances_m, loads_m)
        return np.where(overloaded, np.inf, self._terminal_surcharges[:, None]).min(axis=0)
