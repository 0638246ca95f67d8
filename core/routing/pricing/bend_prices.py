"""The objectives of the towers at the ends of legs. The search gives each of them a tension type."""

from __future__ import annotations

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import TowerFamily
from ...line.objectives import COST_COLUMN
from ...line.rules import placement
from .exact_ground import ExactGround
from .gantries import without_gantries
from .rough_ground import RoughGround


class BendPrices:
    """A bend costs `price`, plus a `surcharge` for its angle. What its height adds is in the price of its two legs."""

    def __init__(self, ground: RoughGround | ExactGround, design: Design) -> None:
        self._ground = ground
        self._design = design
        family = TowerFamily(without_gantries(design))
        max_angles_deg = np.array([tower.max_angle_deg for tower in family.types])
        self._limits_deg = np.unique(max_angles_deg[family.is_tension])
        # The least price of a turn up to each limit, and last that of a sharper one.
        prices = [family.cheapest(family.is_tension & (max_angles_deg >= limit)).min() for limit in self._limits_deg]
        self.price = float(prices[0])
        self._surcharges = np.array([*prices, np.inf]) - self.price
        self.sharpest_deg = float(self._limits_deg[-1])
        self.angle_matters = self.sharpest_deg < 180 or prices[-1] > self.price
        whole_family = TowerFamily(design)
        self.terminal_surcharge = float(whole_family.cheapest(whole_family.is_terminal).min()) - self.price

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

    def surcharge(self, angle_deg: np.ndarray) -> np.ndarray:
        """What these turns add to `price`. It is infinite where no type allows them."""
        return self._surcharges[np.searchsorted(self._limits_deg, angle_deg)]
