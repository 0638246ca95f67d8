"""A run: a part of a line that can be solved alone, once the heights of the towers at its two ends are given.

Two kinds of rule link a span to its neighbours: the load limits and the section limit. Neither
reaches past a tension tower that has no load limit. So a line is cut into runs at each vertex where
only such towers can stand. A vertex where a tower may have a load limit lies inside a run, even if
that tower must be a tension tower.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..catenary import Metres
from ..rules import spans
from ..rules.breach import ROUNDING_M
from .legs import Leg
from .tower_choices import TowerChoices

# Two sums of the same prices may differ by this much, through rounding.
PRICE_ROUNDING = 1e-9


class Node(NamedTuple):
    """The position and height of a tower. A vertex is station 0 of the leg ahead, except at the end of the run."""

    leg: int
    station: int
    level: int


class Tower(NamedTuple):
    """A node with the type of its tower."""

    leg: int
    station: int
    level: int
    type: int


class Run:
    """The legs of a run, and the towers that may stand at its vertices.

    The *cost of a run* covers its spans and the towers between its ends. A tower at an end may be
    shared with the next run, so `run_chain` pays for its site and for the cheapest type of its
    level. The run pays only for a stronger type.
    """

    def __init__(self, legs: list[Leg], vertex_choices: list[TowerChoices]) -> None:
        self.model = legs[0].model
        self.legs = legs
        self.vertex_choices = [vertex_choices[0].surcharges, *vertex_choices[1:-1], vertex_choices[-1].surcharges]
        self.vertex_m = np.cumsum([0.0, *(leg.length_m for leg in legs)])  # the chainage of each vertex
        self.station_count = sum(leg.step_count for leg in legs)
        self.sections = SectionBound(self)

    def choices_at(self, node: Node) -> TowerChoices:
        if node.station == 0:
            return self.vertex_choices[node.leg]
        if node.station == self.legs[node.leg].step_count:
            return self.vertex_choices[node.leg + 1]
        return self.model.in_line

    def chainages_m(self, nodes: list[Node]) -> np.ndarray:
        return np.array([self.vertex_m[node.leg] + node.station * self.legs[node.leg].step_m for node in nodes])

    def tops_m(self, nodes: list[Node]) -> np.ndarray:
        """The top of each tower, above the ground at the start of the run."""
        vertex_ground_m = np.cumsum([0.0, *(leg.ground_m[leg.step_count] for leg in self.legs)])
        ground_m = [vertex_ground_m[node.leg] + self.legs[node.leg].ground_m[node.station] for node in nodes]
        return ground_m + self.model.family.heights_m[[node.level for node in nodes]]


class SectionBound:
    """A lower bound on what the section limit adds to the cost of a run.

    A *fixed* vertex is one that has a tension tower in any case. Between two of them, the distance
    alone says how many more tension towers are needed. Each of those costs at least `surcharge`
    more than the cheapest tower in its place.

    A *deadline* is the chainage by which the next tension tower must stand. In each method, `leg`
    is the leg ahead of the tower in question.
    """

    def __init__(self, run: Run) -> None:
        self._design = run.model.design
        is_fixed = np.array([choices.needs_tension for choices in run.vertex_choices])
        optional = [choices for choices in run.vertex_choices if not choices.needs_tension]
        self.surcharge = min(choices.tension_surcharge for choices in (run.model.in_line, *optional))
        # For each leg: the chainage of the next fixed vertex, and the tension towers that are
        # needed beyond that.
        self._next_fixed_m = [0.0] * len(run.legs)
        self._needed_beyond = [0.0] * len(run.legs)
        next_fixed_m = float(run.vertex_m[-1])
        needed = 0.0
        for leg in reversed(range(len(run.legs))):
            self._next_fixed_m[leg] = next_fixed_m
            self._needed_beyond[leg] = needed
            if is_fixed[leg]:
                needed = float(np.ceil(self._needed(leg, self.deadline_m(leg, run.vertex_m[leg]))))
                next_fixed_m = float(run.vertex_m[leg])
        self.whole_run_cost = needed * self.surcharge

    def deadline_m(self, leg: int, tension_m: Metres) -> np.ndarray:
        """The deadline after a tension tower at this chainage.

        It is never beyond the next fixed vertex, so that labels tie where the section limit no
        longer matters.
        """
        return spans.section_deadline_m(self._design, tension_m, self._next_fixed_m[leg]) + ROUNDING_M

    def cost_to_go(self, leg: int, deadline_m: np.ndarray) -> np.ndarray:
        """The least that the tension towers still to come add, after a tower with this deadline."""
        return np.ceil(self._needed(leg, deadline_m)) * self.surcharge

    def smooth_cost_to_go(self, leg: int, deadline_m: np.ndarray) -> Metres:
        """As `cost_to_go`, but counting fractions of a tower, so that a later deadline is always better."""
        return self._needed(leg, deadline_m) * self.surcharge

    def _needed(self, leg: int, deadline_m: np.ndarray) -> Metres:
        return spans.length_in_sections(self._design, self._next_fixed_m[leg] - deadline_m) + self._needed_beyond[leg]
