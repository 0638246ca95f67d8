"""A line with its towers placed, priced and checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .objectives import COST, Objective
from .polyline import ANGLE_TOLERANCE_DEG, left_turns_deg
from .rules.breach import Breach
from .rules.loads import TowerLoads
from .terrain.crossings import Crossing
from .wire import Wire

# A smaller turn comes from rounded coordinates, and is not counted as a bend.
_VISIBLE_TURN_DEG = 0.05
# The reports count the bends up to this angle apart from the others.
SLIGHT_BEND_DEG = 3


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays have a row for each tower, in order; those from `span_m` to `section` have one for each span."""

    xy: np.ndarray
    chainage_m: np.ndarray
    ground_m: np.ndarray
    height_m: np.ndarray
    types: tuple[str, ...]
    tension: np.ndarray
    angle_deg: np.ndarray
    tower_cost: np.ndarray
    site_cost: np.ndarray
    span_m: np.ndarray
    clearance_m: np.ndarray  # above the ground, under the centre line and the outer phases
    obstacle_clearance_m: np.ndarray  # infinite where the span passes over no obstacle
    # These two are for the blown wire. They are NaN if the design has no blow-out case.
    side_clearance_m: np.ndarray  # infinite where nothing is near: see `blow_out.MEASURED_BEYOND_M`
    width_m: np.ndarray  # the whole width of the right-of-way that the span needs
    section: np.ndarray  # of each span, from 0
    wire: Wire  # its arrays have a value for each section
    loads: TowerLoads
    wire_m: float  # the length of one hot wire
    costs: dict[str, float]  # for each of COST_ITEMS
    objectives: dict[str, float]  # by name; only those whose inputs were given
    breaches: tuple[Breach, ...]  # in order along the line
    crossings: tuple[Crossing, ...]  # each once, in order along the line
    near_passes: tuple[Crossing, ...]  # where a span is within the setback of a feature that it does not cross there

    @property
    def cost(self) -> float:
        return self.objectives[COST.name]

    @property
    def buildable(self) -> bool:
        return not self.breaches

    @property
    def has_breach(self) -> np.ndarray:
        """For each tower, whether a rule is broken there or in the span ahead."""
        return np.isin(np.arange(len(self.xy)), [breach.tower for breach in self.breaches])

    @property
    def vertices(self) -> np.ndarray:
        """The line through its ends, its turns and its tension towers. Spotting it again gives this layout."""
        kept = self.tension | (self.angle_deg > 0)
        kept[[0, -1]] = True
        return self.xy[kept]

    @property
    def catenary_m(self) -> np.ndarray:
        """For each span, the catenary constant of the lowest wire in still air. Clearances are those of this wire."""
        return self.wire.lowest_m[self.section]

    @property
    def top_m(self) -> np.ndarray:
        """The level at which the lowest wire hangs from each tower."""
        return self.ground_m + self.height_m

    @property
    def length_km(self) -> float:
        return float(self.chainage_m[-1]) / 1000

    @property
    def bends(self) -> int:
        return int((self.angle_deg > _VISIBLE_TURN_DEG).sum())

    @property
    def slight_bends(self) -> int:
        return self.bends - int((self.angle_deg > SLIGHT_BEND_DEG + ANGLE_TOLERANCE_DEG).sum())

    @property
    def turn_sides(self) -> list[str]:
        """For each tower, "left" or "right" as seen from the start. It is empty where the line has no bend."""
        sides = np.where(left_turns_deg(self.xy) > 0, "left", "right")
        return list(np.where(self.angle_deg > _VISIBLE_TURN_DEG, sides, "").tolist())


def values_of(layouts: Sequence[Layout], objectives: Sequence[Objective]) -> np.ndarray:
    """A table [layout, objective]."""
    rows = [[layout.objectives[objective.name] for objective in objectives] for layout in layouts]
    return np.array(rows, float).reshape(len(layouts), len(objectives))
